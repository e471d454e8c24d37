from dataclasses import replace

import numpy as np
import pytest

from equilibrium.economics.certificate import certify
from equilibrium.methods import planner
from equilibrium.methods.base import Settings
from kkt.market import Store
from tests.confirmation import dispatch_with_piqp
from tests.economics.clearing import settle
from tests.economics.two_years import two_years
from tests.random_markets import random_capacity, random_market


def dispatch_residual(market, capacity):
    operations = [dispatch_with_piqp(market, s, capacity) for s in market.scenarios]
    checks = certify(market, settle(market, capacity, operations)).checks
    return max(check.residual for check in checks if check.condition != "free entry")


@pytest.mark.parametrize(("capacity", "price"), [(0, 100), (800, 20), (1500, 0)])
def test_flexible_demand_sets_the_price(capacity, price):
    market = two_years()
    operation = dispatch_with_piqp(market, market.scenarios[0], np.array([capacity]))
    assert operation.price == pytest.approx([price], abs=1e-3)


def test_a_store_carries_the_price_across_steps_of_unequal_length():
    # The plant runs only in the last step, at 10 $/MWh; 0.8 x 0.5 of what is stored returns.
    store = Store(name="store", duration_hours=9, charge_efficiency=0.8, discharge_efficiency=0.5)
    scenario = replace(
        two_years().scenarios[0],
        hours=np.array([2.0, 10.0]),
        fixed_demand=np.full(2, 40.0),
        flexible_demand=np.zeros(2),
        price_cap=np.full(2, 100.0),
        availability=np.array([[0.0, 1.0]]),
        variable_cost=np.full((1, 2), 10.0),
    )
    market = replace(two_years(), scenarios=(scenario,), stores=(store,))
    operation = dispatch_with_piqp(market, scenario, np.array([100.0, 50.0]))
    assert operation.price == pytest.approx([25, 10])
    assert operation.stored_energy_value[0] == pytest.approx([12.5, 12.5])
    assert operation.output[0] == pytest.approx([0, 60])


@pytest.mark.parametrize("seed", range(30))
def test_dispatch_is_feasible_and_closes_the_duality_gap(seed):
    market = random_market(seed, None)
    assert dispatch_residual(market, random_capacity(market, seed)) < 1e-6


@pytest.mark.parametrize("change", [-1e-8, 0, 1e-8])
@pytest.mark.parametrize("seed", [87, 97, 447, 563])
def test_dispatch_is_right_where_capacity_just_meets_demand(seed, change):
    market = random_market(seed, None)
    capacity = planner.solve(market, Settings()).point.capacity * (1 + change)
    assert dispatch_residual(market, capacity) < 1e-6
