"""The representative consumer's surplus, and the probabilities it judges that by."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibrium.economics.batches import Batch, yearly_sums
from equilibrium.economics.memo import once_per_dispatch, once_per_scenario
from kkt.market import Array, DemandAdjustment, Market, Scenario
from kkt.point import Operation


@once_per_scenario
def full_service_utility(scenario: Scenario) -> float:
    """$/year of utility if all demand were served."""
    demand = scenario.fixed_demand + scenario.flexible_demand / 2
    return float(scenario.annual_hours @ (scenario.price_cap * demand))


def lost_utility(scenario: Scenario | Batch, operation: Operation | Batch) -> Array:
    """(steps,) $/h by which utility falls short of full service."""
    flexible = scenario.flexible_demand
    curtailed = flexible - operation.flexible_served
    triangle = np.divide(curtailed**2, 2 * flexible, np.zeros(scenario.steps), where=flexible > 0)
    return scenario.price_cap * (scenario.fixed_demand - operation.fixed_served + triangle)


class Purchases(NamedTuple):
    """Each is (scenarios,)."""

    served: Array  # MWh/year
    unserved: Array  # MWh/year of fixed demand
    spent: Array  # $/year
    lost_utility: Array  # $/year


@once_per_dispatch
def purchases(market: Market, operations: Sequence[Operation]) -> Purchases:
    def hourly(batch: Batch) -> list[Array]:
        served = batch.fixed_served + batch.flexible_served
        unserved = np.maximum(batch.fixed_demand - batch.fixed_served, 0.0)
        return [served, unserved, batch.price * served, lost_utility(batch, batch)]

    return Purchases(*yearly_sums(hourly, market, operations))


def consumer_costs(market: Market, operations: Sequence[Operation]) -> Array:
    """(scenarios,) $/year of energy bills and lost utility: full-service utility less surplus.

    Surplus itself is too large to difference accurately, so comparisons work with this.
    """
    bought = purchases(market, operations)
    return bought.spent + bought.lost_utility


@once_per_scenario
def _fixed_energy(scenario: Scenario) -> float:
    return float(scenario.annual_hours @ scenario.fixed_demand)


def consumer_probabilities(market: Market) -> Array:
    """The paper's adjustment weights each scenario by its fixed demand."""
    probabilities = market.probabilities
    if market.demand_adjustment is not DemandAdjustment.REWEIGHT:
        return probabilities
    weighted = probabilities * [_fixed_energy(scenario) for scenario in market.scenarios]
    return weighted / weighted.sum() if weighted.sum() > 0 else probabilities


def surplus_baseline(market: Market) -> Array:
    """(scenarios,) $/year. The consumer ranks scenarios by this less its cost."""
    if market.demand_adjustment is DemandAdjustment.RECENTRE:
        return np.zeros(len(market.scenarios))
    return np.array([full_service_utility(scenario) for scenario in market.scenarios])
