"""Parts of markets with one step a scenario, small enough to solve on paper."""

import numpy as np

from kkt.market import Scenario, Technology
from tests.contracts import floor_contract


def hour(name, probability, demand, costs):
    """One step in which every generator is fully available, with a price cap of 100."""
    one = np.ones(1)
    return Scenario(
        name=name,
        probability=probability,
        hours=one,
        fixed_demand=demand * one,
        flexible_demand=0 * one,
        price_cap=100 * one,
        availability=np.ones((len(costs), 1)),
        variable_cost=np.array(costs, dtype=float)[:, None],
    )


def existing(name, capacity, **keys):
    return Technology(name=name, min_capacity=capacity, max_capacity=capacity, **keys)


def negotiated_floor(per_mwh, **terms):
    """On the first technology, at this level in $/MWh all year."""
    return floor_contract("negotiated", per_mwh * 8760, **terms)
