"""Markets in which ample gas sets each price, so that a store's choices can be worked on paper."""

from dataclasses import replace

import numpy as np

from kkt.market import Design, DesignChoice, Market, Risk, Scenario, Store
from tests.contracts import strike_contract
from tests.one_hour import existing


def cheap_then_dear(name, probability, *steps):
    """Each step is its hours and its price."""
    hours, price = np.array(steps, dtype=float).T
    one = np.ones(len(steps))
    return Scenario(
        name=name,
        probability=probability,
        hours=hours,
        fixed_demand=50 * one,
        flexible_demand=0 * one,
        price_cap=100 * one,
        availability=one[None],
        variable_cost=price[None],
    )


def store(capacity=10, **keys):
    """Without losses."""
    keys = {"duration_hours": 4.0, "charge_efficiency": 1.0, "discharge_efficiency": 1.0} | keys
    return Store(name="store", min_capacity=capacity, max_capacity=capacity, **keys)


def with_gas(years, plant):
    return Market(scenarios=tuple(years), generators=(existing("gas", 200),), stores=(plant,))


def on_a_tie(capacity, hedge=0.0):
    """A store of D hours earns 20 D a day in one year, and 60 in the other, whatever its duration.

    An hour costs 5 a day, and the investor looks only at its worse year. So it builds up to 3
    hours, where the years change places. A MW of futures sold moves 90 a day from the first year
    to the second, so if it may sell `hedge` MW, they change places 9 x `hedge` hours later.
    """
    years = [
        cheap_then_dear("long", 0.5, (12, 10), (12, 30)),
        cheap_then_dear("short", 0.5, (23, 10), (1, 70)),
    ]
    choice = DesignChoice(Design(2, 1), Design(8, 1), Design(5 * 365, 0), Design(0, 0))
    market = with_gas(
        years, store(capacity, annual_cost=40 * 365, choice=choice, risk=Risk(0, 0.5))
    )
    future = strike_contract(
        "future",
        strike=0.0,
        technology=None,
        holders=(1,),
        min_volume_per_mw=-hedge,
        max_volume_per_mw=0.0,
    )
    return replace(market, contracts=(future,)) if hedge else market
