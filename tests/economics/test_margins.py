from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from equilibrium.economics.arbitrage import arbitrage
from equilibrium.economics.margins import margins
from equilibrium.economics.rents import rents
from kkt.market import Scenario, Store
from tests.linear_programs import margins_by_linprog, store_margin_by_linprog
from tests.random_markets import random_market

LEAKS = [0, 1e-9, 0.002, 0.1, 0.9, 1]


def steps_of(hours):
    none, no_plant = np.zeros(len(hours)), np.zeros((0, len(hours)))
    series = dict.fromkeys(("fixed_demand", "flexible_demand", "price_cap"), none)
    return Scenario(
        name="only",
        probability=1,
        hours=hours,
        availability=no_plant,
        variable_cost=no_plant,
        **series,
    )


def profit_per_cycle(unit, price, hours):
    return arbitrage((unit,), steps_of(hours), price)[0][0] * hours.sum() / 8760


def store(duration, charging, discharging):
    return Store(
        name="store",
        duration_hours=duration,
        charge_efficiency=charging,
        discharge_efficiency=discharging,
    )


def test_a_store_buys_low_and_sells_high_across_the_end_of_the_cycle():
    # Two stored MWh cost 2.5 MWh at 10 and deliver 1 MWh at 100.
    profit = profit_per_cycle(store(2, 0.8, 0.5), np.array([100.0, 10.0]), np.full(2, 12.0))
    assert profit == pytest.approx(75)


def test_a_lossy_store_is_paid_to_burn_energy_at_a_negative_price():
    # It draws 1 MW and returns 0.4 MW.
    profit = profit_per_cycle(store(2, 0.8, 0.5), np.array([-10.0]), np.ones(1))
    assert profit == pytest.approx(6)


def random_trades(seed, duration, leak):
    rng = np.random.default_rng(seed)
    for trial in range(24):
        steps = rng.choice([1, 2, 3, 10, 40])
        price = rng.normal(rng.choice([-50, 0, 100]), 50, steps).round(rng.choice([-2, 6]))
        hours = rng.uniform(0.2, 8, steps) if trial % 3 else np.ones(steps)
        unit = store(duration, *(rng.uniform(0.4, 1, 2) if trial % 4 else (1, 1)))
        if trial % 5:
            unit = replace(unit, charge_ratio=rng.uniform(0.2, 3), variable_cost=rng.uniform(0, 20))
        yield replace(unit, self_discharge=leak), price, hours


# HiGHS cannot solve the least leak from the largest store.
@pytest.mark.parametrize(
    ("duration", "leak"), sorted({*product([0, 1e-6, 0.5, 4, 30, 1e7], LEAKS)} - {(1e7, 1e-9)})
)
def test_arbitrage_equals_the_linear_program(duration, leak):
    for unit, price, hours in random_trades(1, duration, leak):
        annual = arbitrage((unit,), steps_of(hours), price)[0][0]
        expected = store_margin_by_linprog(unit, price, hours)
        assert annual == pytest.approx(expected, rel=1e-9, abs=1e-6)


def test_margins_are_annual_and_in_the_order_of_the_technologies():
    rng = np.random.default_rng(2)
    for seed in range(20):
        market = random_market(seed)
        scenario = market.scenarios[0]
        price = rng.uniform(-20, 300, scenario.steps)
        expected = margins_by_linprog(market, scenario, price)
        assert margins(market, scenario, price) == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("duration", [0, 0.5, 4, 30, 1e4])
@pytest.mark.parametrize("leak", LEAKS)
def test_stored_energy_values_price_the_stores_limits_at_its_profit(duration, leak):
    # The rents bound the profit for any values, and equal it only for optimal multipliers.
    for unit, price, hours in random_trades(3, duration, leak):
        (margin,), (value,) = arbitrage((unit,), steps_of(hours), price)
        bound = rents(unit, steps_of(hours), price, value) @ [1, *unit.design]
        assert bound == pytest.approx(margin, rel=1e-9, abs=1e-4)


def test_a_leak_that_leaves_nothing_of_a_cycle_is_no_harder():
    # Half is lost in each of 3,000 hours. A MWh bought at 10 sells as half a MWh at 100.
    price, unit = np.tile([10.0, 100.0], 1500), replace(store(5, 1, 1), self_discharge=0.5)
    assert profit_per_cycle(unit, price, np.ones(3000)) == pytest.approx(1500 * 40)
