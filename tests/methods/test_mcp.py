import logging
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import equilibrium as eq
from equilibrium.case.bundled import bundled_names, bundled_path
from equilibrium.economics.certificate import certify
from equilibrium.methods import mcp, newton
from equilibrium.methods.base import Settings
from kkt import solvers
from kkt.market import Market, Pricing, Risk, Technology
from kkt.residuals import residuals
from kkt.size import count_variables
from kkt.solvers.catalogue import findings
from tests.one_hour import existing, hour, negotiated_floor
from tests.random_markets import random_market

TOYS = [name for name in bundled_names() if (bundled_path(name) / "expected.toml").is_file()]
SHARED_TOY = [
    ({"contracts.support": None, "storage.ldes.risk.expectation_weight": 1}, [2462.93, 791.24]),
    ({"contracts.support": None}, [2383.44, 678.93]),
    ({}, [2471.28, 802.87]),
    ({"contracts.support.pricing": "negotiated"}, [2412.24, 720.64]),
]


@pytest.fixture(params=["path", "ipopt", "embedded"])
def solver(request):
    if any(found.solver == request.param and not found.place for found in findings()):
        pytest.skip(f"needs the {request.param} solver; see `equilibrium solvers`")
    return request.param


@pytest.fixture
def without_path(monkeypatch):
    monkeypatch.setattr(solvers.path, "locate", lambda: None)


@pytest.mark.parametrize(("values", "expected"), SHARED_TOY)
def test_each_solver_gives_the_outside_toys_known_answers(shared, solver, values, expected):
    case = eq.load_case(shared / "cases/toy").with_values(values)
    solution = eq.solve(case, "mcp", solver=solver)
    assert (solution.status, solution.solver) == ("solved", solver)
    assert list(solution.capacity_mw) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", TOYS)
def test_each_solver_gives_a_bundled_toys_known_answer(solver, name):
    expected = tomllib.loads((bundled_path(name) / "expected.toml").read_text(encoding="utf-8"))
    solution = eq.solve(eq.load_case(name), "mcp", solver=solver)
    assert solution.status == "solved"
    assert solution.capacity_mw.to_dict() == pytest.approx(expected["capacity_mw"], abs=0.01)


@pytest.mark.parametrize("pricing", [None, *Pricing])
@pytest.mark.parametrize("seed", [4, 9, 24])
def test_random_markets_agree_with_newton_and_both_answers_validate(seed, pricing):
    market = random_market(seed, pricing)
    ours = mcp.solve(market, Settings(solver="embedded")).point
    theirs = newton.solve(market, Settings(threads=1)).point
    assert certify(market, ours).residual <= 1e-6
    assert ours.capacity == pytest.approx(theirs.capacity, abs=1e-4 * theirs.capacity.max())
    for point in (ours, theirs):
        assert max(found.residual for found in residuals(market, point)) <= 1e-6


def test_the_embedded_solver_agrees_with_newton_on_twenty_thousand_variables():
    case = eq.load_case("gb2035", {"series.years": [2101, 2102], "series.steps": 128})
    assert count_variables(case.to_market()) > 20_000
    solution = eq.solve(case, "mcp", solver="embedded")
    assert solution.status == "solved"
    assert list(solution.capacity_mw) == pytest.approx(list(eq.solve(case).capacity_mw), abs=1)


def test_a_contract_on_a_plant_that_is_not_built_has_a_price_takers_terms():
    values = {"storage.ldes.capex_per_kw": 3e4, "contracts.support.pricing": "negotiated"}
    case = eq.load_case("toy").with_values(values)
    ours, theirs = eq.solve(case, "mcp", solver="embedded"), eq.solve(case)
    assert ours.status == "solved"
    assert ours.capacity_mw["ldes"] == pytest.approx(0, abs=1e-6)
    assert ours.point.premium == pytest.approx(theirs.point.premium, rel=1e-5)


@pytest.mark.parametrize("order", [1, -1])
def test_where_the_consumer_is_level_the_first_mw_costs_it_the_larger_payout(order):
    """Gas sets a price of 20, so wind earns 2 or 18 $/MWh, and a floor of 15 pays 13 or 0."""
    years = [
        replace(hour(name, 0.5, 100, [0, 20]), availability=np.array([[wind], [1.0]]))
        for name, wind in (("calm", 0.1), ("windy", 0.9))
    ]
    wind = Technology(name="wind", annual_cost=30 * 8760, risk=Risk(0.5, 0.5))
    market = Market(
        scenarios=tuple(years[::order]),
        generators=(wind, existing("gas", 200)),
        contracts=(negotiated_floor(15),),
        consumer_risk=Risk(0.0, 0.5),
    )
    point = mcp.solve(market, Settings(solver="embedded")).point
    assert point.premium / 8760 == pytest.approx([(13 + 0.75 * 13) / 2])


def failing_at_first(monkeypatch, failures):
    """Make the first solves return without a step, as a solver that is lost would."""
    real, calls = solvers.solve, []

    def solve(model, solver, tolerance):
        calls.append(solver)
        if len(calls) <= failures:
            return solvers.Result(solvers.Status.NOT_CONVERGED, 1.0, solver, 1, "lost")
        return real(model, solver, tolerance=tolerance)

    monkeypatch.setattr(solvers, "solve", solve)


@pytest.mark.parametrize("failures", [1, 2, 4, 5, 7])
def test_a_later_start_reaches_the_answer_when_earlier_solves_fail(monkeypatch, failures):
    failing_at_first(monkeypatch, failures)
    solution = eq.solve(eq.load_case("toy"), "mcp", solver="embedded")
    assert solution.status == "solved"
    assert len(solution.history) > 1
    assert list(solution.capacity_mw) == pytest.approx([2354.777, 730.614], abs=0.01)


def test_when_every_solve_fails_the_best_point_is_returned_as_not_converged(monkeypatch):
    failing_at_first(monkeypatch, 100)
    solution = eq.solve(eq.load_case("toy"), "mcp", solver="embedded")
    assert solution.status == "not_converged"
    assert solution.residual == pytest.approx(min(step.residual for step in solution.history))
    assert not eq.validate(solution)


def test_auto_says_which_solver_it_took(without_path, caplog):
    with caplog.at_level(logging.INFO, "equilibrium"):
        assert eq.solve(eq.load_case("peak-load"), "mcp").solver == "embedded"
    assert "took is embedded" in caplog.text


def test_an_absent_solver_is_an_input_error_with_the_remedy(without_path):
    with pytest.raises(eq.InputError, match="pathampl"):
        eq.solve(eq.load_case("peak-load"), "mcp", solver="path")


@pytest.mark.parametrize("name", ["auto", "path", "ipopt", "embedded"])
def test_a_case_too_large_is_refused_with_its_size_before_a_model_is_built(monkeypatch, name):
    monkeypatch.setattr(mcp, "build_model", None)
    market = eq.load_case("peak-load").to_market()
    year = market.scenarios[0]
    long = {k: v.repeat(20_000, axis=-1) for k, v in vars(year).items() if hasattr(v, "repeat")}
    with pytest.raises(eq.InputError, match=r"has \d{3},\d{3} variables.*newton"):
        mcp.solve(replace(market, scenarios=(replace(year, **long),)), Settings(solver=name))
