from dataclasses import replace

import numpy as np
import pytest

import equilibrium as eq
from equilibrium.dispatch.dispatcher import Dispatcher
from equilibrium.economics.consumer import consumer_costs
from equilibrium.economics.earnings import Earnings
from tests.confirmation import dispatch_cost, dispatch_with_piqp
from tests.linear_programs import margins_by_linprog
from tests.random_markets import random_capacity, random_market

GB_MIX = np.array(
    [20_000, 5_000, 100_000, 30_000, 40_000, 24_000, 9_000.0]
)  # short of gas, so that prices move


@pytest.fixture(scope="module")
def long_market():
    market = eq.load_case("gb2035", {"series.steps": 365}).to_market()
    return replace(market, scenarios=market.scenarios[::15])


def dispatched(market, capacity, threads=None):
    with Dispatcher(market, threads) as dispatcher:
        result = dispatcher.run(capacity, start=dispatcher.run(capacity))
        return result, dispatcher.operations(result)


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_costs_what_piqp_costs_and_its_margins_are_a_price_takers(seed):
    market = random_market(seed, None)
    capacity = random_capacity(market, seed)
    result, operations = dispatched(market, capacity)
    for scenario, ours, margins in zip(market.scenarios, operations, result.margins.T, strict=True):
        theirs = dispatch_with_piqp(market, scenario, capacity)
        year_at_cap = 8760 * scenario.price_cap.max()
        peak = (scenario.fixed_demand + scenario.flexible_demand).max()
        assert dispatch_cost(scenario, ours) == pytest.approx(
            dispatch_cost(scenario, theirs), abs=1e-7 * year_at_cap * peak
        )
        expected = margins_by_linprog(market, scenario, ours.price)
        assert margins == pytest.approx(expected, abs=1e-7 * year_at_cap)


def test_prices_match_piqps_where_flexible_demand_makes_them_unique(long_market):
    _, operations = dispatched(long_market, GB_MIX)
    for scenario, ours in zip(long_market.scenarios, operations, strict=True):
        theirs = dispatch_with_piqp(long_market, scenario, GB_MIX)
        assert ours.price == pytest.approx(theirs.price, abs=0.01)


@pytest.mark.parametrize("steps", [1, 2, 7, 8, 9, 15, 16, 17, 57])
def test_steps_that_do_not_fill_the_lanes_cost_what_piqp_costs(steps):
    market = eq.load_case("gb2035", {"series.steps": steps, "series.years": [2101]}).to_market()
    _, operations = dispatched(market, GB_MIX)
    for scenario, ours in zip(market.scenarios, operations, strict=True):
        theirs = dispatch_with_piqp(market, scenario, GB_MIX)
        assert dispatch_cost(scenario, ours) == pytest.approx(dispatch_cost(scenario, theirs))


def test_the_number_of_threads_changes_no_bit(long_market):
    (one, _), (three, _) = (dispatched(long_market, GB_MIX, threads) for threads in (1, 3))
    assert np.array_equal(one.accounts, three.accounts)
    assert np.array_equal(one.changes, three.changes)


def test_a_failed_dispatch_leaves_nothing_behind_for_the_next(long_market):
    with Dispatcher(long_market, threads=1) as dispatcher:
        before = dispatcher.run(GB_MIX)
        assert np.isnan(dispatcher.run(GB_MIX * np.nan).changes).any()
        after = dispatcher.run(GB_MIX)
    assert np.array_equal(before.accounts, after.accounts)
    assert np.array_equal(before.changes, after.changes)


def test_slopes_match_central_differences(long_market):
    with Dispatcher(long_market) as dispatcher:
        here = dispatcher.run(GB_MIX, start=dispatcher.run(GB_MIX))
        for column, index in enumerate(dispatcher.fleet.movable):
            nudge = 0.1 * np.eye(len(GB_MIX))[index]
            up, down = (dispatcher.run(GB_MIX + side, start=here) for side in (nudge, -nudge))
            slope = (up.margins - down.margins) / 0.2
            found = here.changes[: len(GB_MIX), :, 2 + column]
            assert found == pytest.approx(slope, abs=1e-3 * np.abs(slope).max())


@pytest.mark.parametrize("seed", range(8))
def test_accounts_hold_the_price_indices_and_the_consumers_cost(seed):
    market = random_market(seed, "market")
    capacity = random_capacity(market, seed)
    result, operations = dispatched(market, capacity)
    indices = Earnings.of(market, capacity, operations).indices
    expected = np.reshape(list(indices.values()), (-1, len(operations)))
    assert result.accounts[len(capacity) : -1] == pytest.approx(expected, rel=1e-6, abs=0.01)
    bills = consumer_costs(market, operations)
    assert result.accounts[-1] == pytest.approx(bills, abs=1e-6 * max(bills) + 1)
