"""Several equilibria, from several starts."""

import numpy as np
import pandas as pd
import pytest

import equilibrium as eq
from equilibrium.methods import newton
from equilibrium.methods.base import Settings
from equilibrium.methods.starts import explore
from kkt.market import Pricing
from tests.command_line import run_command
from tests.random_markets import random_market
from tests.two_winds import two_winds, two_winds_equilibria, varied_winds


def capacities(found):
    return found.filter(like="capacity_mw").to_numpy()


@pytest.mark.parametrize("cost", [24, 26.5], ids=["far apart", "two close together"])
def test_all_three_are_found_with_their_stability(cost):
    solution = eq.solve(two_winds(cost), starts=8)
    found = solution.equilibria
    assert found["stability"].tolist() == ["stable", "unstable", "stable"]
    assert found["certified"].all()
    np.testing.assert_allclose(capacities(found), two_winds_equilibria(cost), atol=1e-3)
    assert solution.capacity_mw.equals(eq.solve(two_winds(cost)).capacity_mw)


@pytest.mark.parametrize("seed", range(4))
def test_the_starts_find_what_the_grid_does(seed):
    case = varied_winds(seed)
    found, expected = eq.solve(case, starts=8).equilibria, eq.solve(case, "grid").equilibria
    assert found["stability"].tolist() == expected["stability"].tolist()
    size = capacities(expected).max()
    np.testing.assert_allclose(capacities(found), capacities(expected), atol=1e-5 * size)


def test_a_loose_tolerance_does_not_blur_the_list():
    found = eq.solve(two_winds(24), starts=8, tolerance=0.05).equilibria
    np.testing.assert_allclose(capacities(found), two_winds_equilibria(24), atol=1e-3)


def test_an_equilibrium_on_a_jump_in_prices_is_one_and_stable():
    found = eq.solve(eq.load_case("screening-curve"), starts=3).equilibria
    assert found["stability"].tolist() == ["stable"]
    np.testing.assert_allclose(capacities(found), [[700, 200]], atol=1e-3)


def test_a_floor_at_the_cost_of_capital_gives_two_rows_of_one_range():
    """It starts where even the good year's margin, 210 - 0.2 K, falls to the cost of 29.881188."""
    limited = {"contracts.support.floor_rate": 0.07, "generators.entrant.max_capacity_mw": 3000}
    found = eq.solve(eq.load_case("risk-averse-floor", limited), starts=8).equilibria
    assert found["stability"].tolist() == ["neutral", "neutral"]
    assert found["capacity_mw[entrant]"].between(900.59, 3000).all()


def test_ranges_side_by_side_are_kept_apart():
    """West's twin turns each of the three equilibria into a range."""
    case = two_winds(24)
    case = case.with_values({"generators.twin": case.to_dict()["generators"]["west"]})
    found = eq.solve(case, starts=8).equilibria
    assert found["stability"].tolist() == ["neutral"] * 2 + ["unstable"] + ["neutral"] * 2
    summed = capacities(found) @ [[1, 0], [0, 1], [0, 1]]
    np.testing.assert_allclose(summed, two_winds_equilibria(24)[[0, 0, 1, 2, 2]], atol=1e-3)


def test_a_range_is_one_though_smoothing_drifts_along_it():
    """Smoothed, the contract market tells these twins apart."""
    market = random_market(27, Pricing.MARKET)
    first = newton.solve(market, Settings()).point.capacity
    found, _ = explore(market, first, Settings(starts=2))
    assert [each.stability for each in found] == ["neutral", "neutral"]


def test_a_market_with_no_choice_has_its_one_equilibrium():
    demand = {"fixed_mw": 0, "flexible_mw": 100, "price_cap_per_mwh": 100}
    case = eq.Case(demand=demand, generators={"old": {"capacity_mw": 50}})
    assert eq.solve(case, starts=2).equilibria["stability"].tolist() == ["stable"]


def test_another_start_stands_in_for_a_method_that_fails(monkeypatch):
    monkeypatch.setattr("equilibrium.methods.gauss_seidel.MOST_FIXED_STEPS", 1)
    case, options = eq.load_case("peak-load"), {"fixed_step": 0.01}
    assert eq.solve(case, "gauss-seidel", **options).status == "not_converged"
    solution = eq.solve(case, "gauss-seidel", starts=1, **options)
    assert solution.status == "solved"
    assert eq.validate(solution)


@pytest.mark.parametrize("more", [0, 1, 20])
def test_a_limit_covers_the_starts_and_keeps_what_they_found(more):
    rounds, seen = eq.solve(two_winds(24)).iterations + more, []
    solution = eq.solve(two_winds(24), starts=50, max_rounds=rounds, progress=seen.append)
    assert (solution.status, len(seen)) == ("solved", rounds)
    assert solution.message == f"Stopped at the limit of {rounds} rounds."
    assert solution.equilibria.empty == (more < 20)


def test_the_command_prints_and_saves_the_same_list_each_time(capsys, tmp_path):
    two_winds(24).save(tmp_path / "case")
    arguments = "solve", tmp_path / "case", "--starts", 8, "--out", tmp_path / "out"
    status, out, _ = run_command(capsys, *arguments)
    assert status == 0
    assert all(text in out for text in ("unstable", "445.7", "there may be others"))
    again = eq.solve(two_winds(24), starts=8).equilibria
    pd.testing.assert_frame_equal(eq.load_solution(tmp_path / "out").equilibria, again, rtol=0)


@pytest.mark.parametrize(
    ("method", "starts"), [("newton", 0), ("newton", 1.5), ("grid", 4), ("planner", 4)]
)
def test_bad_starts_are_refused(method, starts):
    with pytest.raises(eq.InputError, match=f"starts: found {starts}"):
        eq.solve(two_winds(24), method, starts=starts)
