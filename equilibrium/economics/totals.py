"""What a dispatch adds up to in a year: costs, emissions, lost load and curtailment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from equilibrium.economics.batches import Batch, yearly_sums
from equilibrium.economics.margins import emission_rates, export_value
from equilibrium.economics.memo import once_per_dispatch
from kkt.market import HOURS_PER_YEAR, Array, Market
from kkt.point import Operation

LEAST_SHORTFALL = 1e-6  # of peak demand; a certified balance may be out by this much


class Production(NamedTuple):
    """Each is (scenarios,)."""

    variable_cost: Array  # $/year, less what exports earn
    carbon_tax: Array  # $/year at the case's own carbon price, which is part of variable cost
    emissions: Array  # t/year


class Performance(NamedTuple):
    """Each is (scenarios,)."""

    mean_price: Array  # $/MWh
    mean_carbon_price: Array  # $/t, the case's own
    flexible_curtailed: Array  # MWh/year of flexible demand that chose not to buy at the price
    loss_of_load: Array  # hours a year in which fixed demand is not fully met
    curtailed: Array  # MWh/year that plant with no variable cost could have produced, and did not


@once_per_dispatch
def production(market: Market, operations: Sequence[Operation]) -> Production:
    def hourly(batch: Batch) -> list[Array]:
        cost = (batch.variable_cost * batch.output).sum(axis=0)
        if any(store_costs := [store.variable_cost for store in market.stores]):
            cost += store_costs @ batch.discharge
        if market.interconnectors:
            cost -= (export_value(market, batch) * batch.export).sum(axis=0)
        emitted = emission_rates(market) @ batch.output
        return [cost, batch.carbon_price * emitted, emitted]

    return Production(*yearly_sums(hourly, market, operations))


def performance(market: Market, operations: Sequence[Operation], capacity: Array) -> Performance:
    def hourly(batch: Batch) -> list[Array]:
        return [
            batch.price / HOURS_PER_YEAR,
            batch.carbon_price / HOURS_PER_YEAR,
            np.maximum(batch.flexible_demand - batch.flexible_served, 0.0),
            _is_short(batch),
            _curtailed(market, batch, capacity),
        ]

    return Performance(*yearly_sums(hourly, market, operations))


def _is_short(batch: Batch) -> Array:
    """(steps,) 1 where fixed demand is not fully met.

    Load is shed only at the price cap, so a shortfall that is smaller than the price's distance
    from the cap, each as a share, is a solver's rounding.
    """
    peak = batch.by_step(batch.highest(batch.fixed_demand))
    rounding = peak * np.maximum(1 - batch.price / batch.price_cap, LEAST_SHORTFALL)
    return (batch.fixed_demand - batch.fixed_served > rounding).astype(float)


def _curtailed(market: Market, batch: Batch, capacity: Array) -> Array:
    """(steps,) MW."""
    is_free = batch.highest(batch.variable_cost) <= 0
    is_free[list(market.interconnectors)] = False
    unused = capacity[: len(is_free), None] * batch.availability - batch.output
    return np.maximum(unused.sum(axis=0, where=batch.by_step(is_free)), 0.0)
