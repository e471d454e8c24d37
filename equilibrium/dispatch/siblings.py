"""Scenarios that differ only in constant running costs, as a year's weather does at each gas price.

Their quantities are almost the same, and their prices almost linear in those costs. So while a
dispatch need only be rough, one of them leads, and the others are predicted from it.
"""

import zlib
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from equilibrium.economics.memo import once_per_scenario
from kkt.market import Market, Scenario

FEWEST_STEPS = 2000  # that are predicted, over all scenarios; fewer take no time to dispatch


@dataclass(frozen=True, eq=False)
class Siblings:
    leaders: tuple[Scenario, ...]  # for each scenario, perhaps itself
    varied: NDArray[np.intp]  # the generators whose costs differ; none if each leads itself
    # The most MW of flexible demand that a difference in cost moves. Margins are predicted to about
    # this share of peak demand, unless costs change places. Then the later rounds take longer.
    drift: float

    @classmethod
    def of(cls, market: Market) -> "Siblings":
        scenarios, links = market.scenarios, list(market.interconnectors)
        families = defaultdict[Hashable, list[int]](list)
        costs = np.array([scenario.variable_cost[:, 0] for scenario in scenarios])
        for place, scenario in enumerate(scenarios):
            families[_likeness(scenario), *costs[place, links]].append(place)
        leaders, drift = np.arange(len(scenarios)), 0.0
        for family in families.values():
            distances = np.abs(costs[family] - costs[family].mean(axis=0)).sum(axis=1)
            leaders[family] = leader = family[distances.argmin()]
            if gap := np.abs(costs[family] - costs[leader]).max(initial=0.0):
                drift = max(drift, gap * _flexibility(scenarios[leader]))
        if sum(s.steps for n, s in enumerate(scenarios) if leaders[n] != n) < FEWEST_STEPS:
            leaders = np.arange(len(scenarios))
        varied = np.flatnonzero((costs != costs[leaders]).any(axis=0))
        return cls(tuple(scenarios[place] for place in leaders), varied, float(drift))


@once_per_scenario
def _likeness(scenario: Scenario) -> Hashable:
    """Siblings have the same. A false match would only cost time."""
    cost = scenario.variable_cost
    swings = (cost - cost[:, :1]).round(6) + 0.0  # with no negative zeros
    demand = scenario.fixed_demand, scenario.flexible_demand, scenario.price_cap
    series = scenario.hours, *demand, scenario.availability, swings
    return scenario.steps, scenario.periods, *(zlib.crc32(each.tobytes()) for each in series)


def _flexibility(scenario: Scenario) -> float:
    """MW per $/MWh."""
    return float(scenario.flexible_demand.sum() / (scenario.price_cap.sum() or np.inf))
