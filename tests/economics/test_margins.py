import numpy as np
import pytest

from equilibrium.economics.arbitrage import arbitrage_profits, stored_energy_values
from equilibrium.economics.margins import margins
from kkt.market import Store
from tests.linear_programs import margins_by_linprog, store_margin_by_linprog
from tests.random_markets import random_market


def store(duration, charging, discharging):
    return Store(
        name="store",
        duration_hours=duration,
        charge_efficiency=charging,
        discharge_efficiency=discharging,
    )


def test_a_store_buys_low_and_sells_high_across_the_end_of_the_cycle():
    # Two stored MWh cost 2.5 MWh at 10 and deliver 1 MWh at 100.
    profit = arbitrage_profits((store(2, 0.8, 0.5),), np.array([100.0, 10.0]), np.full(2, 12.0))
    assert profit == pytest.approx([75])


def test_a_lossy_store_is_paid_to_burn_energy_at_a_negative_price():
    # It draws 1 MW and returns 0.4 MW.
    profit = arbitrage_profits((store(2, 0.8, 0.5),), np.array([-10.0]), np.ones(1))
    assert profit == pytest.approx([6])


def random_trades(seed, duration):
    rng = np.random.default_rng(seed)
    for trial in range(40):
        steps = rng.choice([1, 2, 3, 10, 40])
        price = rng.normal(rng.choice([-50, 0, 100]), 50, steps).round(rng.choice([-2, 6]))
        hours = rng.uniform(0.2, 8, steps) if trial % 3 else np.ones(steps)
        unit = store(duration, *(rng.uniform(0.4, 1, 2) if trial % 4 else (1, 1)))
        yield unit, price, hours


@pytest.mark.parametrize("duration", [0, 1e-6, 0.5, 4, 30, 1e7])
def test_arbitrage_equals_the_linear_program(duration):
    for unit, price, hours in random_trades(1, duration):
        annual = arbitrage_profits((unit,), price, hours)[0] * 8760 / hours.sum()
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
def test_stored_energy_values_price_the_stores_limits_at_its_profit(duration):
    # The rents bound the profit for any values, and equal it only for optimal multipliers.
    for unit, price, hours in random_trades(3, duration):
        (value,) = stored_energy_values((unit,), price, hours)
        rents = (
            hours @ np.maximum(value * unit.charge_efficiency - price, 0)
            + hours @ np.maximum(price - value / unit.discharge_efficiency, 0)
            + duration * np.maximum(np.roll(value, -1) - value, 0).sum()
        )
        expected = store_margin_by_linprog(unit, price, hours)
        assert rents * 8760 / hours.sum() == pytest.approx(expected, rel=1e-9, abs=1e-4)
