import math

import pytest

from equilibrium import InputError, load_case
from equilibrium.cli import main
from tests.case.samples import CASE, SERIES, assert_says, faults_of, market_of, write_case

SUPPORT = "contracts.support"
FUTURE = {"type": "future", "pricing": "market", "strike_per_mwh": 50, "holders": ["wind"]}
FLOOR = {"type": "cap_and_floor", "pricing": "zero_premium", "technology": "ldes", "floor_rate": 0}


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("format", 2, "needs an upgrade"),
        ("genrators", {}, "did you mean 'generators'?"),
        ("series.steps", 0, "whole number"),
        ("series.steps", 2.5, "whole number"),
        ("series.years", [2019, 2019], "only once"),
        ("series.years", [2019], "remove series.years"),
        ("scenarios.fuel", [], "at least one"),
        ("scenarios.wind", [1], "also a column"),
        ("demand.fixed_mw", -1, "0 or more"),
        ("demand.fixed_mw", "demnad", "did you mean 'demand'?"),
        ("demand.fixed_mw", [1, 2], "[scenarios]"),
        ("demand.price_cap_per_mwh", 0, "above 0"),
        ("demand.price_cap_per_mwh", None, "missing"),
        ("consumer.demand_adjustment", "recenter", "did you mean 'recentre'?"),
        ("generators.wind.availability", 35, "35% is 0.35"),
        ("generators.wind.capex", 1, "did you mean 'capex_per_kw'?"),
        ("generators.wind.capex_per_kw", math.nan, "finite"),
        ("generators.wind.capex_per_kw", 1e308, "up to 1e+30"),
        ("generators.wind.capex_per_kw", 10**400, "finite"),
        ("generators.wind.capex_per_kw", True, "is true"),
        ("generators.wind.lifetime_years", 5e-324, "above 0"),
        ("generators.wind.wacc", None, "missing"),
        ("generators.wind.wacc", "0.06", "no quotes"),
        ("generators.consumer", {"capacity_mw": 1}, "rename"),
        ("generators.ldes", {"capacity_mw": 1}, "share a name"),
        ("generators.free", {"annual_cost_per_kw_year": 0}, "nothing limits its size"),
        ("storage.ldes.max_capacity_mw", math.inf, "leave the key out"),
        (f"{SUPPORT}.max_volume_mw", math.inf, "leave the key out"),
        ("storage.ldes.wacc", 7.1, "7.1% is 0.071"),
        ("storage.ldes.charge_efficiency", 80, "80% is 0.8"),
        ("storage.ldes.risk.tail_probability", None, "missing"),
        ("storage.ldes.risk", 0.6, "table"),
        (f"{SUPPORT}.technology", "lds", "did you mean 'ldes'?"),
        (f"{SUPPORT}.technology", "gas", "no capex"),
        (f"{SUPPORT}.floor_rate", 0.2, "above cap_rate"),
        (f"{SUPPORT}.strike_per_mwh", 50, "remove it"),
        (f"{SUPPORT}.investor_bargaining_power", 0.3, "'negotiated'"),
        (SUPPORT, FUTURE | {"pricing": "negotiated"}, "give 'market'"),
        (SUPPORT, FUTURE | {"holders": None}, "holders is missing"),
        (SUPPORT, FUTURE | {"max_volume_per_mw": -1}, "above max_volume_per_mw"),
        (SUPPORT, FUTURE | {"min_volume_per_mw": 0.5, "max_volume_mw": 9}, "unable to clear"),
        ("contracts.second", FLOOR, "a technology can have one"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_impossible_value_is_refused_with_its_key_and_remedy(tmp_path, key, value, remedy):
    assert_says(faults_of(tmp_path, values={key: value}), key, remedy)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"generators.gas.wacc": 0.05}, "remove one or the other"),
        ({"generators.wind.annual_cost_per_kw_year": 9}, "remove one or the other"),
        ({"storage.ldes.min_capacity_mw": 2, "storage.ldes.max_capacity_mw": 1}, "above max"),
        ({"contracts.other": FUTURE}, "differ in pricing"),
        ({"demand.fixed_mw": 0, "demand.flexible_mw": 0}, "give some demand"),
        ({"demand.fixed_mw": 5, "demand.scale_to_peak_mw": 9}, "would overwrite"),
        ({"scenarios.up": [1, 90], "generators.gas.availability": "up"}, "scenarios.up holds 90"),
    ],
)
def test_keys_that_disagree_are_refused(tmp_path, values, words):
    assert_says(faults_of(tmp_path, values=values), words)


def test_holders_may_be_obliged_to_trade(tmp_path):
    market = market_of(tmp_path, values={SUPPORT: FUTURE | {"min_volume_per_mw": 0.5}})
    assert market.contracts[0].min_volume_per_mw == 0.5


def test_faults_in_keys_rules_and_series_come_at_once_with_status_2(tmp_path, capsys):
    case = CASE.replace("0.071", "7.1").replace("flexible_", "flexibel_").replace("0.13", "0.01")
    write_case(tmp_path, SERIES.replace("0.85", "85").replace("1300", ""), case)
    with pytest.raises(SystemExit) as stopped:
        main(["solve", str(tmp_path), "--set", "storage.lds.wacc=0.1"])
    assert stopped.value.code == 2
    message = capsys.readouterr().err
    assert "6 faults" in message
    for part in ("wacc is 7.1", "flexibel_mw", "above cap_rate", "row 2", "row 6", "'lds'"):
        assert part in message


def test_a_missing_case_lists_the_bundled_ones(tmp_path):
    with pytest.raises(InputError, match=r"does not exist.*toy"):
        load_case(tmp_path / "absent")
    with pytest.raises(InputError, match=r"holds no case\.toml"):
        load_case(tmp_path)
