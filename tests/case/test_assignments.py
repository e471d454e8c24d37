import pytest

from equilibrium import InputError, load_case
from equilibrium.case import parse_assignments
from tests.case.samples import CASE, assert_says, faults_of, market_of, write_case


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.8", 0.8),
        (" .5 ", 0.5),
        ("1_000", 1000),
        ("1e3", 1000),
        ("negotiated", "negotiated"),
        ('"none"', "none"),
        ("None", None),
        ("a=b.csv", "a=b.csv"),
        ("2035-01-01", "2035-01-01"),
        ("[1, 2]", [1, 2]),
        ("{expectation_weight = 1}", {"expectation_weight": 1}),
    ],
)
def test_a_value_is_toml_or_bare_text(text, value):
    assert parse_assignments([f"a.b={text}"]) == {"a.b": value}


def test_all_malformed_assignments_are_refused_at_once():
    with pytest.raises(InputError) as raised:
        parse_assignments(["wacc", "a=", "b=[1,"])
    assert len(raised.value.faults) == 3


def test_a_dotted_key_changes_one_value(tmp_path):
    values = parse_assignments(["storage.ldes.risk.expectation_weight=0.8"])
    risk = market_of(tmp_path, values=values).stores[0].risk
    assert (risk.expectation_weight, risk.tail_probability) == (0.8, 0.4)


def test_none_is_also_a_demand_adjustment(tmp_path):
    values = parse_assignments(["consumer.demand_adjustment=none"])
    assert market_of(tmp_path, values=values).demand_adjustment == "none"


def test_values_can_repair_a_case(tmp_path):
    write_case(tmp_path, case=CASE.replace("0.071", "7.1"))
    market = load_case(tmp_path, {"storage.ldes.wacc": 0.07}).to_market()
    assert market.stores[0].financing.wacc == 0.07


def test_values_can_add_and_remove_technologies(tmp_path):
    values = {'generators."oil.1".capacity_mw': 5, "generators.gas": None}
    assert [g.name for g in market_of(tmp_path, values=values).generators] == ["wind", "oil.1"]


def test_a_new_file_is_read_from_the_cases_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_case(tmp_path))
    case = load_case(".")
    (tmp_path / "other.csv").write_text("scenario,demand,wind\nonly,1,1\n")
    monkeypatch.chdir(tmp_path.parent)
    assert case.with_values({"series.file": "other.csv"}).to_market().scenarios[0].name == "only"


def test_a_change_of_pricing_drops_the_keys_of_the_former_one(tmp_path):
    keys = {"pricing": "negotiated", "investor_bargaining_power": 0.2}
    case = load_case(write_case(tmp_path), {f"contracts.support.{k}": v for k, v in keys.items()})
    assert case.with_values({"contracts.support.pricing": "market"}).to_market().pricing == "market"


@pytest.mark.parametrize(
    ("assignment", "remedy"),
    [
        ("storage.ldse.wacc=0.08", "did you mean 'ldes'?"),
        ("storage.ldse=none", "did you mean 'ldes'?"),
        ("storage.ldes.wac=0.08", "did you mean 'wacc'?"),
        ("storage.ldes.rsik=none", "did you mean 'risk'?"),
        ("contracts.suport.floor_rate=0.05", "did you mean 'support'?"),
        ("name.first=1", "not a table"),
        ("storage..wacc=1", "give a dotted key"),
        ("storage.ldes.wacc=7%", "7.1% is 0.071"),
        ("scenarios.fuel=78,150", "[78, 150]"),
    ],
)
def test_a_slip_gets_one_fault_with_its_remedy(tmp_path, assignment, remedy):
    assert_says(faults_of(tmp_path, values=parse_assignments([assignment])), remedy)
