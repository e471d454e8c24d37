import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.methods import newton
from equilibrium.methods.grid import curve
from tests.command_line import run_command
from tests.two_winds import per_kw_year, two_winds, two_winds_equilibria

NEUTRAL = {"storage.ldes.risk.expectation_weight": 1}
NEGOTIATED = {"contracts.support.pricing": "negotiated"}


@pytest.mark.parametrize("cost", [24, 26.5], ids=["far apart", "two between the same nodes"])
def test_every_equilibrium_is_found_with_its_stability(cost):
    solution = eq.solve(two_winds(cost), "grid")
    found, expected = solution.equilibria, two_winds_equilibria(cost)
    assert found["stability"].tolist() == ["stable", "unstable", "stable"]
    assert found["certified"].all()
    np.testing.assert_allclose(found.filter(like="capacity_mw"), expected, atol=1e-3)
    np.testing.assert_allclose(solution.capacity_mw, expected[2], atol=1e-3)
    assert eq.validate(solution)


def test_all_equilibria_are_printed_saved_and_loaded(capsys, tmp_path):
    two_winds(24).save(tmp_path / "case")
    status, out, _ = run_command(
        capsys, "solve", tmp_path / "case", "--method", "grid", "--out", tmp_path / "out"
    )
    assert status == 0
    assert "unstable" in out
    assert "there may be others" in out
    assert all(f"{east:.1f}" in out for east in two_winds_equilibria(24)[:, 0])
    found = eq.solve(two_winds(24), "grid").equilibria
    pd.testing.assert_frame_equal(eq.load_solution(tmp_path / "out").equilibria, found)


def test_other_methods_list_no_equilibria():
    assert eq.solve(two_winds(24)).equilibria.empty


@pytest.mark.parametrize(
    ("values", "wind", "ldes"),
    [
        (NEUTRAL | {"contracts": None}, 2462.93, 791.24),
        ({"contracts": None}, 2383.44, 678.93),
        ({}, 2471.28, 802.87),
        (NEGOTIATED, 2412.24, 720.64),
    ],
)
def test_the_outside_toy_gives_its_known_answers(shared, values, wind, ldes):
    solution = eq.solve(eq.load_case(shared / "cases/toy", values), "grid")
    assert solution.status == "solved"
    assert solution.capacity_mw.tolist() == pytest.approx([wind, ldes], abs=0.1)


@pytest.mark.parametrize(
    "values",
    [
        {},
        NEGOTIATED,
        NEGOTIATED | {"contracts.support.max_volume_mw": 300},
        {"contracts.support.floor_rate": 0.06, "contracts.support.max_volume_mw": 900},
        {"contracts.support.floor_rate": 0.09, "contracts.support.max_volume_mw": 1e5},
        {"contracts.support.floor_rate": 0.09, "storage.ldes.max_capacity_mw": 5000},
        {"storage.ldes.min_capacity_mw": 2000},
        {"storage.ldes.max_capacity_mw": 100},
        {"storage.ldes.min_capacity_mw": 500, "storage.ldes.max_capacity_mw": 500},
        {"storage.ldes.capex_per_kw": 1e5, "contracts": None},
        {"demand.flexible_mw": 0},
    ],
    ids=str,
)
def test_the_grid_agrees_with_newton_at_crossings_limits_and_jumps(values):
    case = eq.load_case("toy", values)
    solution = eq.solve(case, "grid")
    assert solution.status == "solved"
    assert solution.equilibria["stability"].tolist() == ["stable"]
    np.testing.assert_allclose(solution.capacity_mw, eq.solve(case).capacity_mw, atol=0.01)
    assert eq.validate(solution)


def test_a_jump_in_prices_is_crossed_by_blending_both_sides(monkeypatch):
    """Demand is inflexible, so the plant meets it exactly, at a price that just pays its cost."""
    monkeypatch.setattr("equilibrium.methods.grid.crossings.Search._within", lambda *_: None)
    case = eq.Case(
        demand={"fixed_mw": 700, "flexible_mw": 0, "price_cap_per_mwh": 100},
        generators={"plant": {"annual_cost_per_kw_year": per_kw_year(40)}},
    )
    solution = eq.solve(case, "grid")
    assert solution.status == "solved"
    assert solution.capacity_mw["plant"] == pytest.approx(700, abs=1e-3)
    assert solution.prices.iloc[0] == pytest.approx(40, abs=1e-4)


def test_a_floor_at_the_cost_of_capital_gives_a_range_of_equilibria():
    """It starts where even the good year's margin, 210 - 0.2 K, falls to the cost of 29.881188."""
    limited = {"contracts.support.floor_rate": 0.07, "generators.entrant.max_capacity_mw": 3000}
    found = eq.solve(eq.load_case("risk-averse-floor", limited), "grid").equilibria
    assert found["stability"].tolist() == ["neutral", "neutral"]
    assert found["certified"].all()
    assert found["capacity_mw[entrant]"].tolist() == pytest.approx([900.594, 3000], abs=0.05)


def test_one_curve_serves_every_design_and_leaves_the_answers_unchanged(monkeypatch):
    first = eq.load_case("toy", {"contracts.support.floor_rate": 0.06})
    other = first.with_values(NEGOTIATED | {"storage.ldes.risk.expectation_weight": 0.8})
    monkeypatch.setattr(curve, "_kept", {})
    alone = eq.solve(other, "grid")
    monkeypatch.setattr(curve, "_kept", {})
    eq.solve(first, "grid")
    solves, solve = [], newton.solve
    monkeypatch.setattr(newton, "solve", lambda *given: solves.append(1) or solve(*given))
    reused = eq.solve(other, "grid")
    assert len(solves) <= 8 < reused.iterations == alone.iterations
    assert reused.capacity_mw.tolist() == alone.capacity_mw.tolist()


def test_a_different_system_gets_its_own_curve():
    eq.solve(eq.load_case("toy"), "grid")
    eq.solve(eq.load_case("toy", {"demand.price_cap_per_mwh": 401}), "grid")
    first, second = list(curve._kept.values())[-2:]
    assert first.nodes[0].earnings.margins[-1].max() < second.nodes[0].earnings.margins[-1].max()


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"contracts.support.pricing": "market"}, "pricing of support is 'market'"),
        (
            {"generators.wind.risk": {"expectation_weight": 0.5, "tail_probability": 0.5}},
            "wind is risk-averse, ldes has a contract",
        ),
    ],
)
def test_a_case_that_does_not_fit_is_refused_with_the_reason(values, reason):
    with pytest.raises(eq.InputError, match=f"{reason}.*Choose newton"):
        eq.solve(eq.load_case("toy", values), "grid")
