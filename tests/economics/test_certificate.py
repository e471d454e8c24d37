from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from equilibrium.economics.certificate import certify
from equilibrium.methods import planner
from equilibrium.methods.base import Settings
from kkt.market import Store
from tests.economics.clearing import settle
from tests.economics.two_years import NEUTRAL, YEAR, collar, future, operations, two_years
from tests.random_markets import random_market, with_neutral_investors

# Each capacity solves: the risk-adjusted price, with payouts and premium, is 30.
EQUILIBRIA = {
    "no contract": (two_years(), 800),
    "at its limit": (two_years(max_capacity=500), 500),
    "held above its size": (two_years(min_capacity=900), 900),
    # 0.75 x 25 + 0.25 (100 - c / 20)
    "free floor": (two_years(collar("zero_premium", 25)), 1100),
    "free floor, limited": (two_years(collar("zero_premium", 25, max_volume=900)), 900),
    "merchants beside it": (two_years(collar("zero_premium", 25, max_volume=300)), 800),
    "stays out": (two_years(collar("zero_premium", 21, 40)), 800),
    # The floor pays c / 10 - 75, and the plant keeps half of (0.75 - 0.5) times that.
    "negotiated": (two_years(collar("negotiated", 25), consumer=NEUTRAL), 2425 / 3),
    "traded": (two_years(future(), consumer=NEUTRAL), 2800 / 3),
    "traded, limited": (two_years(future(max_volume=100), consumer=NEUTRAL), 800),
}
CONTRACTED = [name for name, (market, _) in EQUILIBRIA.items() if market.contracts]


def at(market, capacity):
    return settle(market, np.array([capacity], dtype=float), operations(capacity))


def failures(market, point):
    return {c.condition for c in certify(market, point).checks if c.residual > 1e-6}


def with_volume(point, volume):
    return replace(point, volume=np.array([[volume]]), consumer_volume=np.array([-volume]))


def with_operation(point, index, **changes):
    changed = list(point.operations)
    changed[index] = replace(changed[index], **changes)
    return replace(point, operations=tuple(changed))


@cache
def planned(seed):
    market = with_neutral_investors(random_market(seed, None))
    return market, planner.solve(market, Settings()).point


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_a_closed_form_equilibrium_is_accepted(name):
    market, capacity = EQUILIBRIA[name]
    assert certify(market, at(market, capacity)).residual < 1e-9


@pytest.mark.parametrize("factor", [0, 0.9999, 1.0001])
@pytest.mark.parametrize("name", EQUILIBRIA)
def test_another_capacity_is_rejected_with_or_without_a_dispatch_to_match(name, factor):
    market, capacity = EQUILIBRIA[name]
    assert failures(market, replace(at(market, capacity), capacity=np.array([capacity * factor])))
    assert failures(market, at(market, capacity * factor)) & {"free entry", "capacity limits"}


@pytest.mark.parametrize("change", [-0.01, 0.01])
@pytest.mark.parametrize("name", CONTRACTED)
def test_an_altered_payout_premium_or_volume_is_rejected(name, change):
    market, capacity = EQUILIBRIA[name]
    point = at(market, capacity)
    assert "payouts" in failures(market, replace(point, payout=point.payout + change * YEAR))
    assert failures(market, replace(point, premium=point.premium + change * YEAR))
    assert failures(market, with_volume(point, point.volume[0, 0] + 100 * change))
    unbalanced = replace(point, consumer_volume=point.consumer_volume + change)
    assert "contract clearing" in failures(market, unbalanced)


@pytest.mark.parametrize("seed", range(15))
def test_any_altered_capacity_or_price_is_rejected_in_a_random_market(seed):
    market, point = planned(seed)
    assert not failures(market, point)
    peak = max((s.fixed_demand + s.flexible_demand).max() for s in market.scenarios)
    for technology in np.eye(len(point.capacity)):
        for change in (-0.01 * peak, 0.01 * peak):
            assert failures(market, replace(point, capacity=point.capacity + change * technology))
    for index, scenario in enumerate(market.scenarios):
        operation = point.operations[index]
        for step in np.flatnonzero(operation.flexible_served > 0.01 * peak):
            price = operation.price + 1e-3 * scenario.price_cap * np.eye(scenario.steps)[step]
            assert "best dispatch" in failures(market, with_operation(point, index, price=price))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, -1e300])
@pytest.mark.parametrize("name", ["free floor", "negotiated", "traded"])
def test_absurd_values_are_rejected_without_an_error(name, value):
    market, capacity = EQUILIBRIA[name]
    point = at(market, capacity)
    for field in ("capacity", "payout", "premium", "volume", "consumer_volume"):
        absurd = np.full_like(getattr(point, field), value)
        assert failures(market, replace(point, **{field: absurd}))
    for field in ("price", "output", "flexible_served", "fixed_served"):
        absurd = np.full_like(getattr(point.operations[0], field), value)
        assert failures(market, with_operation(point, 0, **{field: absurd}))


def test_arrays_of_the_wrong_shape_are_rejected():
    market, point = two_years(), at(two_years(), 800)
    for wrong in (
        replace(point, operations=point.operations[:1]),
        replace(point, capacity=np.array([800.0, 0.0])),
        with_operation(point, 1, price=np.zeros(2)),
    ):
        assert failures(market, wrong) == {"well-formed values"}


class TestStore:
    """10 MW beside a plant that costs 10 and then 50 $/MWh, with 100 MW of demand in both hours."""

    scenario = replace(
        two_years().scenarios[0],
        probability=1.0,
        hours=np.ones(2),
        fixed_demand=np.full(2, 100.0),
        flexible_demand=np.zeros(2),
        price_cap=np.full(2, 100.0),
        availability=np.ones((1, 2)),
        variable_cost=np.array([[10.0, 50.0]]),
    )

    def failures(self, charge, discharge, stock, cost=15 * YEAR, size=10.0):
        store = Store(
            name="store",
            annual_cost=cost,
            duration_hours=1,
            charge_efficiency=0.8,
            discharge_efficiency=1,
        )
        market = two_years(min_capacity=500, max_capacity=500)
        market = replace(market, scenarios=(self.scenario,), stores=(store,))
        flows = np.array([[charge, 0.0]]), np.array([[0.0, discharge]])
        operation = replace(
            operations(0)[0],
            price=np.array([10.0, 50.0]),
            fixed_served=np.full(2, 100.0),
            flexible_served=np.zeros(2),
            output=100 + flows[0] - flows[1],
            charge=flows[0],
            discharge=flows[1],
            state_of_charge=np.array([stock], dtype=float),
            stored_energy_value=np.zeros((1, 2)),
        )
        return failures(market, settle(market, np.array([500.0, size]), [operation]))

    def test_full_arbitrage_is_accepted(self):
        assert not self.failures(10, 8, [8, 0])

    def test_an_idle_store_leaves_a_duality_gap(self):
        assert self.failures(0, 0, [0, 0]) == {"duality gap"}

    def test_energy_from_nowhere_is_rejected(self):
        assert self.failures(10, 10, [8, 0]) == {"storage balance"}

    def test_an_overfull_store_is_rejected(self):
        assert self.failures(10, 8, [11, 3]) == {"storage limits"}

    def test_an_unbuilt_store_is_judged_by_what_its_first_mw_would_earn(self):
        assert self.failures(0, 0, [0, 0], cost=14.9 * YEAR, size=0) == {"free entry"}
        assert not self.failures(0, 0, [0, 0], cost=15.1 * YEAR, size=0)


@pytest.mark.parametrize("share", [0, 0.3, 1])
@pytest.mark.parametrize("pricing", ["negotiated", "market"])
def test_indifferent_agents_may_sign_any_part(pricing, share):
    market = two_years(collar(pricing, 25), investor=NEUTRAL, consumer=NEUTRAL)
    assert not failures(market, with_volume(at(market, 2800 / 3), share * 2800 / 3))


def test_a_refused_deal_is_accepted_and_signing_it_is_not():
    market = two_years(collar("negotiated", 100), investor=NEUTRAL, min_capacity=1200)
    refused = at(market, 1200)
    assert not failures(market, refused)
    assert failures(market, with_volume(refused, 1200.0)) == {"contract choice"}


def test_leaving_a_good_deal_unsigned_is_rejected():
    market = two_years(collar("negotiated", 25), consumer=NEUTRAL, min_capacity=900)
    assert failures(market, with_volume(at(market, 900), 0.0)) == {"contract choice"}


@pytest.mark.parametrize(("premium", "clears"), [(29, False), (31, True), (39, True), (41, False)])
def test_every_premium_that_clears_is_accepted(premium, clears):
    # Both sides are at a limit. The plant values the future at 30, and the consumer at 40.
    contract = future(min_volume_per_mw=-0.5, max_volume=400)
    market = two_years(contract, consumer=NEUTRAL, min_capacity=800, max_capacity=800)
    point = replace(at(market, 800), premium=np.array([premium * YEAR]))
    assert failures(market, point) == (set() if clears else {"contract choice"})


def test_an_unbuilt_plant_enters_if_it_would_profit_with_a_hedge():
    # At prices of 20 and 60, a MW is worth 30 unhedged and 40 hedged.
    market = two_years(future(holders=(0, 1)), consumer=NEUTRAL, min_capacity=800, max_capacity=800)
    doubled = {"availability": np.ones((2, 1)), "variable_cost": np.zeros((2, 1))}
    market = replace(market, scenarios=tuple(replace(s, **doubled) for s in market.scenarios))
    dispatch = [replace(o, output=np.array([[800.0], [0.0]])) for o in operations(800)]
    for cost, expected in ((39, {"free entry"}), (41, set())):
        entrant = replace(two_years().generators[0], name="entrant", annual_cost=cost * YEAR)
        both = replace(market, generators=(market.generators[0], entrant))
        assert failures(both, settle(both, np.array([800.0, 0.0]), dispatch)) == expected
