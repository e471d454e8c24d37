import pytest

import equilibrium as eq
from equilibrium.studies.compare import compare
from tests.command_line import run_command


def test_every_method_gives_the_closed_form_and_the_planner_its_own():
    table = compare(eq.load_case("risk-averse-floor"))
    assert table.index.tolist() == ["newton", "gauss-seidel", "grid", "mcp", "planner"]
    assert (table["status"] == "solved").all()
    assert (table["kkt_residual"] <= 1e-6).all()
    expected = [820.7911] * 4 + [800.5941]
    assert table["capacity_mw[entrant]"].tolist() == pytest.approx(expected, abs=0.01)
    assert table["benchmark"].tolist() == [False] * 4 + [True]
    assert table["distance_mw"].isna().tolist() == table["benchmark"].tolist()
    assert table["distance_mw"].max() < 0.01


def test_the_planner_is_compared_where_the_case_has_no_risk_or_contract():
    table = compare(eq.load_case("peak-load"), ["newton", "planner"])
    assert table.loc["planner", "distance_mw"] < 0.01


def test_a_method_that_does_not_fit_gives_its_reason_and_the_others_run(capsys):
    market = "--set", "contracts.support.pricing=market"
    status, out, _ = run_command(
        capsys, "compare", "toy", *market, "--method=grid", "--method=newton"
    )
    assert status == 0
    assert "grid does not fit: " in out
    assert all(line in out for line in ("KKT residual", "Rounds", "Seconds", "support premium"))
    assert run_command(capsys, "compare", "toy", *market, "--method=grid")[0] == 2


def test_an_unbounded_case_exits_with_1(capsys):
    status, out, _ = run_command(
        capsys, "compare", "toy", "--set=contracts.support.floor_rate=0.09"
    )
    assert status == 1
    assert "no equilibrium" in out


@pytest.mark.parametrize(
    "options",
    [{"methods": ["simplex"]}, {"methods": []}, {"methods": "newton", "solver": "ipopt"}],
)
def test_bad_options_are_refused_rather_than_reported_as_misfits(options):
    with pytest.raises(eq.InputError):
        compare(eq.load_case("toy"), **options)
