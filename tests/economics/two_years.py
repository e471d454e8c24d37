"""A market small enough for paper: one plant with no running cost, and two equally likely years.

Demand is all flexible, 1,000 MW in one year and 2,000 MW in the other, under a cap of 100 $/MWh.
So the prices at c MW are 100 - c / 10 and 100 - c / 20, and the plant needs 30 $/MWh. An AVERSE
agent puts a weight of 0.75 on its worse year, so with no contract it builds 800 MW, at prices of
20 and 60. A neutral one builds 2,800 / 3 MW. Consumer surplus is c^2 / 20 and c^2 / 40 $/h.
"""

import numpy as np

from kkt.market import (
    DemandAdjustment,
    Market,
    Risk,
    Scenario,
    Technology,
)
from kkt.point import Operation
from tests.contracts import floor_contract, strike_contract

YEAR = 8760.0
AVERSE, NEUTRAL = Risk(0.5, 0.5), Risk()
DEMANDS = (1000.0, 2000.0)


def two_years(*contracts, investor=AVERSE, consumer=AVERSE, **limits):
    scenarios = tuple(
        Scenario(
            name=name,
            probability=0.5,
            hours=np.ones(1),
            fixed_demand=np.zeros(1),
            flexible_demand=np.array([demand]),
            price_cap=np.array([100.0]),
            availability=np.ones((1, 1)),
            variable_cost=np.zeros((1, 1)),
        )
        for name, demand in zip(("slack", "tight"), DEMANDS, strict=True)
    )
    return Market(
        scenarios=scenarios,
        generators=(Technology(name="plant", annual_cost=30 * YEAR, risk=investor, **limits),),
        contracts=contracts,
        consumer_risk=consumer,
        demand_adjustment=DemandAdjustment.NONE,
    )


def collar(pricing, floor, cap=np.inf, **terms):
    """The levels are in $/MWh."""
    return floor_contract(pricing, floor * YEAR, cap * YEAR, name="collar", **terms)


def future(**terms):
    terms = {"holders": (0,), "min_volume_per_mw": -2, "max_volume_per_mw": 0} | terms
    return strike_contract("future", **terms)


def operations(capacity):
    no_stores = np.zeros((0, 1))
    return [
        Operation(
            price=np.array([100 * max(1 - capacity / demand, 0)]),
            fixed_served=np.zeros(1),
            flexible_served=np.array([min(capacity, demand)]),
            output=np.array([[min(capacity, demand)]]),
            charge=no_stores,
            discharge=no_stores,
            state_of_charge=no_stores,
            stored_energy_value=no_stores,
        )
        for demand in DEMANDS
    ]
