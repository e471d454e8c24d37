"""A limit on capacity that holds a technology at a gain or a loss."""

import json

import pytest

import equilibrium as eq
from tests.command_line import run_command

PROFIT = "profit_per_kw_year"


def pinned(case, **capacities):
    kinds = {
        name: kind for kind in ("generators", "storage") for name in case.to_dict().get(kind, ())
    }
    return case.with_values(
        {
            f"{kinds[name]}.{name}.{end}_capacity_mw": float(mw)
            for name, mw in capacities.items()
            for end in ("min", "max")
        }
    )


def screening(**capacities):
    return eq.solve(pinned(eq.load_case("screening-curve"), **capacities))


def test_a_wrong_mix_is_named_with_its_limit_and_its_profit():
    """Load is shed at 10,000 $/MWh for 760 hours, and the peaker sets 100 for 3,000 more."""
    solution = screening(baseload=600, peaker=250)
    held = solution.binding_limits
    assert solution.status == "solved"
    assert held["limit"].tolist() == ["max_capacity_mw"] * 2
    assert held["capacity_mw"].tolist() == [600, 250]
    expected = [(9980 * 760 + 80 * 3000) / 1000 - 220, 9900 * 760 / 1000 - 60]
    assert held[PROFIT].tolist() == pytest.approx(expected, rel=1e-6)
    assert held["prices_are_unique"].all()
    checked = eq.validate(solution)
    assert checked.binding_limits.equals(held)
    assert "max_capacity_mw holds peaker at 250 MW, where it gains 7,464" in repr(checked)
    assert "not be unique" not in checked.message


def test_a_least_capacity_that_forces_a_loss_is_named():
    """The peaker is never at its limit, so it earns nothing and loses its annual cost."""
    case = eq.load_case("screening-curve", {"generators.peaker.min_capacity_mw": 500})
    solution = eq.solve(case)
    assert solution.binding_limits.index.tolist() == ["peaker"]
    assert solution.binding_limits.loc["peaker", PROFIT] == pytest.approx(-60, abs=1e-3)
    assert "min_capacity_mw holds peaker at 500 MW, where it loses 60" in (
        eq.validate(solution).message
    )


def test_the_true_mix_on_a_jump_in_prices_is_not_accused():
    solution = screening(baseload=700, peaker=200)
    assert not solution.binding_limits["prices_are_unique"].any()
    message = eq.validate(solution).message
    assert "may not be unique" in message
    assert "equilibrium assess" in message


def test_a_mix_that_just_meets_a_requirement_leaves_the_capacity_price_open():
    market = {"capacity_market": {"requirement_mw": 2000, "price_cap_per_kw_year": 900}}
    case = eq.load_case("risk-averse", market | {"generators.entrant.derating": 1})
    held = eq.solve(pinned(case, entrant=2000)).binding_limits
    assert held["prices_are_unique"].tolist() == [False]


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"contracts.support.max_volume_mw": 300},  # the average MW gains, and the last does not
        {"contracts.support.pricing": "negotiated"},
        {"contracts.support.pricing": "market"},
    ],
    ids=str,
)
def test_only_a_limit_that_moves_the_equilibrium_is_named(values):
    case = eq.load_case("toy", values)
    ldes = eq.solve(case, tolerance=1e-8).capacity_mw["ldes"]
    assert eq.solve(pinned(case, ldes=ldes)).binding_limits.empty
    assert eq.solve(pinned(case, ldes=0.9 * ldes)).binding_limits.loc["ldes", PROFIT] > 0
    assert eq.solve(pinned(case, ldes=1.1 * ldes)).binding_limits.loc["ldes", PROFIT] < 0


def test_existing_plant_and_a_candidate_that_is_not_built_are_not_named():
    generators = {"old": {"capacity_mw": 50}, "dear": {"annual_cost_per_kw_year": 5000}}
    demand = {"fixed_mw": 0, "flexible_mw": 100, "price_cap_per_mwh": 100}
    solution = eq.solve(eq.Case(demand=demand, generators=generators))
    assert solution.technologies["risk_adjusted_profit_per_kw_year"].abs().min() > 1
    assert solution.binding_limits.empty


def test_both_commands_and_the_summary_say_so(capsys, tmp_path):
    limit, out = "generators.peaker.max_capacity_mw=50", tmp_path / "out"
    solved = run_command(capsys, "solve", "screening-curve", "--set", limit, "--out", out)
    for status, text, _ in (solved, run_command(capsys, "validate", out)):
        assert status == 0
        assert "max_capacity_mw holds peaker at 50 MW" in text
    saved = json.loads((out / "summary.json").read_text(encoding="utf-8"))["binding_limits"]
    assert saved == eq.load_solution(out).binding_limits.to_dict("index")
