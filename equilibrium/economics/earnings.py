"""All that the first stage knows of the second: yearly accounts, by scenario."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import assert_never

import numpy as np

from equilibrium.economics.consumer import consumer_costs
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.economics.memo import once_per_dispatch
from equilibrium.economics.rents import rents
from kkt.market import Array, Market, Scenario
from kkt.payout import DailySpread, PriceIndex, PriceSum
from kkt.point import Operation


@dataclass(frozen=True, eq=False)
class Earnings:
    """Each array is a jet."""

    capacity: Array  # (technologies, jet) MW
    margins: Array  # (technologies, scenarios, jet) $/MW-year
    indices: Mapping[PriceIndex, Array]  # (scenarios, jet) $/MW-year
    consumer_cost: Callable[[], Array]  # (scenarios, jet) $/year; many markets never ask for it
    # (scenarios, jet) $/t; no rows without a carbon cap
    allowance_price: Array = field(default_factory=lambda: np.zeros((0, 1)))
    # (design choices, 2, jet) duration and charge ratio
    design: Array = field(default_factory=lambda: np.zeros((0, 2, 1)))
    # (design choices, 2, scenarios, jet) $/year for a MWh of level, and for a MW of charging
    rents: Array = field(default_factory=lambda: np.zeros((0, 2, 0, 1)))

    @cached_property
    def one(self) -> Array:
        """(jet,) A constant."""
        one = np.zeros(self.capacity.shape[1])
        one[0] = 1.0
        return one

    @classmethod
    def of(
        cls,
        market: Market,
        capacity: Array,
        operations: Sequence[Operation],
        margins: Array | None = None,
    ) -> "Earnings":
        """From the prices. Give the (technologies, scenarios) `margins` if they are at hand."""
        indices = market.price_indices
        values = _index_values(market, operations, indices) if indices else np.zeros(0)
        if margins is None:
            margins = margins_by_scenario(market, operations)
        capped = operations if math.isfinite(market.carbon_cap) else ()
        designs = [store.design for store in market.stores if store.choice]
        return cls(
            capacity=np.array(capacity, dtype=float)[:, None],
            margins=margins[..., None],
            indices=dict(zip(indices, values[..., None], strict=True)),
            consumer_cost=lambda: consumer_costs(market, operations)[:, None],
            allowance_price=np.array([each.allowance_price for each in capped]).reshape(-1, 1),
            design=np.array(designs, dtype=float).reshape(-1, 2, 1),
            rents=_design_rents(market, operations)[..., None],
        )


@once_per_dispatch
def _index_values(
    market: Market, operations: Sequence[Operation], indices: tuple[PriceIndex, ...]
) -> Array:
    """(indices, scenarios) $/MW-year."""
    operated = list(zip(market.scenarios, operations, strict=True))
    return np.array([[index_value(index, s, o.price) for s, o in operated] for index in indices])


@once_per_dispatch
def _design_rents(market: Market, operations: Sequence[Operation]) -> Array:
    """(design choices, 2, scenarios)"""
    operated = list(zip(market.scenarios, operations, strict=True))
    table = [
        [rents(store, s, o.price, o.stored_energy_value[row])[1:] for s, o in operated]
        for row, store in enumerate(market.stores)
        if store.choice
    ]
    return np.array(table).reshape(-1, len(operated), 2).swapaxes(1, 2)


def index_value(index: PriceIndex, scenario: Scenario, price: Array) -> float:
    """$/MW-year."""
    match index:
        case PriceSum():
            hourly = np.maximum(price - index.strike, 0.0 if index.excess_only else -np.inf)
            if index.generator is not None:
                hourly *= scenario.availability[index.generator]
            return float(scenario.annual_hours @ hourly)
        case DailySpread():
            from equilibrium.economics.spreads import spread_exposure  # loads numba

            return float(spread_exposure(index, scenario, price) @ price)
        case _:
            assert_never(index)
