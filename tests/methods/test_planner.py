from dataclasses import replace

import numpy as np
import pytest

import equilibrium
from equilibrium.economics.certificate import certify
from equilibrium.methods import planner
from equilibrium.methods.base import Settings
from kkt.market import Technology
from tests.economics.two_years import NEUTRAL, two_years
from tests.random_markets import random_market, with_neutral_investors


def planned(market):
    point = planner.solve(market, Settings()).point
    assert certify(market, point).residual < 1e-6
    return point


@pytest.mark.parametrize(
    ("limits", "capacity"),
    [({}, 2800 / 3), ({"max_capacity": 500}, 500), ({"min_capacity": 1500}, 1500)],
)
def test_the_mean_price_covers_the_cost_unless_a_limit_binds(limits, capacity):
    assert planned(two_years(investor=NEUTRAL, **limits)).capacity == pytest.approx([capacity])


def test_without_flexible_demand_the_mix_follows_the_screening_curve():
    # Base load pays from 2,000 hours a year, and the peaker beats lost load from 50.
    scenario = replace(
        two_years().scenarios[0],
        probability=1.0,
        hours=np.array([10.0, 990.0, 7760.0]),
        fixed_demand=np.array([1000.0, 900.0, 600.0]),
        flexible_demand=np.zeros(3),
        price_cap=np.full(3, 1070.0),
        availability=np.ones((2, 3)),
        variable_cost=np.array([[20.0] * 3, [70.0] * 3]),
    )
    plants = Technology(name="base", annual_cost=150e3), Technology(name="peak", annual_cost=50e3)
    point = planned(replace(two_years(), scenarios=(scenario,), generators=plants))
    assert point.capacity == pytest.approx([600, 300])


@pytest.mark.parametrize("seed", range(40))
def test_a_random_neutral_market_is_certified(seed):
    market = with_neutral_investors(random_market(seed, None))
    assert certify(market, planner.solve(market, Settings()).point).residual < 1e-6


def test_the_shared_toy_gives_its_risk_neutral_row(shared):
    solution = equilibrium.solve(equilibrium.load_case(shared / "cases/toy"), "planner")
    assert solution.status == "solved"
    assert solution.point.capacity == pytest.approx([2462.93, 791.24], abs=0.1)
