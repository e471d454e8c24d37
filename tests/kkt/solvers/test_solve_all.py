import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.environ import inequality

import equilibrium as eq
import kkt
from equilibrium.economics.certificate import certify
from kkt.solvers import RefusalError
from kkt.values import read_point
from tests.kkt.solvers.models import model_of, nonnegative, values

# Gérard, Leclère and Philpott, "On risk averse competitive equilibrium" (2018).
PUBLISHED_PRICES = [(1.225578, 2.069841), (1.235783, 2.109527), (1.247828, 2.156369)]


def profits(p, q, x, y, z):
    ahead = 5.75 * x**2
    return p * (x + y) - ahead - 0.5 * y**2, q * (x + z) - ahead - 1.75 * z**2


def by_inverse_demand(p, q, x, y, z, odds):
    return [
        p == 4 - 2 * (x + y),
        q == 9.6 - 10 * (x + z),
        (x >= 0, 11.5 * x >= odds * p + (1 - odds) * q),
        (y >= 0, y >= p),
        (z >= 0, 3.5 * z >= q),
    ]


def odds_in_a_box(p, q, x, y, z, odds):
    first, second = profits(p, q, x, y, z)
    return [*by_inverse_demand(p, q, x, y, z, odds), (inequality(0.25, odds, 0.75), first - second)]


def prices_alone(p, q, odds):
    x, y, z = (odds * p + (1 - odds) * q) / 11.5, p, q / 3.5
    first, second = profits(p, q, x, y, z)
    return [
        (p >= 0, x + y >= (4 - p) / 2),
        (q >= 0, x + z >= (9.6 - q) / 10),
        (inequality(0.25, odds, 0.75), first - second),
    ]


def epigraph(p, q, x, y, z, worst, a, b):
    first, second = profits(p, q, x, y, z)
    return [
        *by_inverse_demand(p, q, x, y, z, 0.25 * a + 0.75 * b),
        (a >= 0, 0.25 * first + 0.75 * second >= worst),
        (b >= 0, 0.75 * first + 0.25 * second >= worst),
        a + b == 1,
    ]


def every_agents_conditions(p, q, x, y, z, worst, a, b, u, v):
    first, second = profits(p, q, x, y, z)
    one, two = 0.25 * a + 0.75 * b, 0.75 * a + 0.25 * b
    return [
        (p >= 0, x + y >= u),
        (q >= 0, x + z >= v),
        (u >= 0, p >= 4 - 2 * u),
        (v >= 0, q >= 9.6 - 10 * v),
        (x >= 0, one * (11.5 * x - p) + two * (11.5 * x - q) >= 0),
        (y >= 0, one * (y - p) >= 0),
        (z >= 0, two * (3.5 * z - q) >= 0),
        (a >= 0, 0.25 * first + 0.75 * second >= worst),
        (b >= 0, 0.75 * first + 0.25 * second >= worst),
        (worst, a + b == 1),
    ]


def tail_value(p, q, x, y, z, at_risk, a, b, short_a, short_b):
    """Half the mean and half the CVaR. The value at risk is any number between the two profits."""
    first, second = profits(p, q, x, y, z)
    return [
        *by_inverse_demand(p, q, x, y, z, 0.25 + a),
        (a >= 0, short_a >= at_risk - first),
        (b >= 0, short_b >= at_risk - second),
        (short_a >= 0, a <= 0.5),
        (short_b >= 0, b <= 0.5),
        a + b == 0.5,
    ]


FORMULATIONS = [odds_in_a_box, prices_alone, epigraph, every_agents_conditions, tail_value]


def problem(conditions, start=None):
    return model_of(conditions, conditions.__code__.co_argcount, start)


def points(model, solver="embedded", read=values, **options):
    """The solutions, in order."""
    found = []
    for solution in kkt.solve_all(model, solver, **options):
        assert solution.status == "solved"
        assert solution.residual <= 1e-8
        solution.load()
        found.append(read(model))
    return np.array(sorted(found, key=lambda point: np.round(point, 5).tolist()))


@pytest.mark.parametrize("conditions", FORMULATIONS)
def test_the_three_published_equilibria_are_found_however_the_market_is_written(conditions):
    assert points(problem(conditions))[:, :2] == pytest.approx(np.array(PUBLISHED_PRICES), abs=1e-4)


def test_every_solver_finds_the_three_published_equilibria(solver):
    found = points(problem(epigraph), solver, most=3)
    assert found[:, :2] == pytest.approx(np.array(PUBLISHED_PRICES), abs=1e-4)


def kojima_shindo(x):
    a, b, c, d = x
    return [
        3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
        2 * a * a + a + b * b + 10 * c + 2 * d - 2,
        3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
        a * a + 3 * b * b + 2 * c + 3 * d - 3,
    ]


def test_both_solutions_of_kojima_and_shindo_are_found():
    expected = np.array([[1, 0, 3, 0], [1.5**0.5, 0, 0, 0.5]])
    assert points(nonnegative(kojima_shindo, [0.0] * 4)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        (lambda x: [x**3 == x], [-1, 0, 1]),
        (lambda x: [(x - 1) * (x - 1.001) == 0], [1, 1.001]),
        (lambda x: [(x - 1) ** 2 * (x + 2) == 0], [-2, 1]),
        (lambda x, y: [(x - 1) * pyo.exp(-x) == y, y == 0], [1]),
        (lambda x: [(x >= 0, x >= 2)], [2]),
    ],
    ids=["symmetric", "close", "double root", "beside a runaway", "unique"],
)
def test_each_root_is_reported_once(conditions, expected):
    assert points(problem(conditions), starts=12)[:, 0] == pytest.approx(expected, abs=1e-6)


def test_solutions_at_bounds_are_found_with_those_between():
    model = problem(lambda x: [(inequality(0, x, 10), pyo.sin(x))])
    assert points(model)[:, 0] == pytest.approx([0, np.pi, 2 * np.pi, 3 * np.pi, 10])


def test_the_three_equilibria_of_our_own_market_are_those_of_the_grid():
    averse = {"expectation_weight": 0, "tail_probability": 0.5}
    case = eq.Case(
        series=pd.DataFrame({"scenario": ["a", "b"], "east": [0.5, 1], "west": [1, 0.25]}),
        demand={"fixed_mw": 0, "flexible_mw": 1000, "price_cap_per_mwh": 100},
        generators={
            "east": {"availability": "east", "annual_cost_per_kw_year": 210.24, "risk": averse},
            "west": {"availability": "west", "annual_cost_per_kw_year": 262.8},
        },
    )
    market = case.to_market()

    def capacity(model):
        point = read_point(model, market)
        assert certify(market, point).residual < 1e-6
        return point.capacity

    by_grid = np.array([[0, 611.8], [445.7, 297.1], [737.1, 91.4]])
    assert points(kkt.build_model(market), read=capacity) == pytest.approx(by_grid, abs=0.05)


def test_a_line_of_solutions_counts_once():
    assert len(points(problem(lambda x, y: [x + y == 1, 2 * x + 2 * y == 2]), starts=12)) == 1


def test_with_no_solution_the_list_is_empty():
    assert kkt.solve_all(problem(lambda x: [(x >= 0, -x - 1 >= 0)]), starts=3) == []


def test_the_model_changes_only_on_load():
    model = problem(lambda x: [x * x == 4], 1.0)
    first, second = kkt.solve_all(model)
    assert values(model) == [1.0]
    assert first != second
    second.load()
    assert values(model) == pytest.approx([-2])


def test_endless_solutions_stop_at_the_limit():
    assert len(points(problem(lambda x: [pyo.sin(x) == 0]), most=4)) == 4


@pytest.mark.parametrize("option", [{"starts": 0}, {"most": 2.5}, {"tolerance": -1}])
def test_a_bad_option_is_named(option):
    with pytest.raises(RefusalError, match=next(iter(option))):
        kkt.solve_all(problem(lambda x: [x == 1]), **option)
