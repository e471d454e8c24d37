"""Each technology's best yearly earnings per MW, from the prices alone."""

from collections.abc import Sequence

import numpy as np

from equilibrium.economics.batches import Batch, map_batches
from equilibrium.economics.memo import once_per_dispatch
from kkt.market import Array, Market, Scenario
from kkt.point import Operation


def margins(
    market: Market, scenario: Scenario, price: Array, allowance_price: float = 0.0
) -> Array:
    """(technologies,) $/MW-year, net of variable cost. It holds at zero capacity too."""
    yearly = _hourly_rents(market, scenario, price, allowance_price) @ scenario.annual_hours
    return np.concatenate([yearly, _store_margins(market, scenario, price).sum(axis=1)])


@once_per_dispatch
def margins_by_scenario(
    market: Market, operations: Sequence[Operation], *, threads: int | None = 1
) -> Array:
    """(technologies, scenarios) $/MW-year."""

    def of(batch: Batch) -> Array:
        rents = _hourly_rents(market, batch, batch.price, batch.allowance_price)
        stores = _store_margins(market, batch, batch.price)
        return np.vstack([batch.yearly(rents), batch.over_cycles(stores)])

    return np.hstack(map_batches(of, market, operations, threads))


def _hourly_rents(
    market: Market, scenario: Scenario | Batch, price: Array, allowance_price: float | Array
) -> Array:
    """(generators, steps) $/MWh of capacity."""
    cost = running_cost(market, scenario, allowance_price)
    rent = scenario.availability * np.maximum(price - cost, 0.0)
    if links := list(market.interconnectors):
        rent[links] += np.maximum(export_value(market, scenario) - price, 0.0)
    return rent


def _store_margins(market: Market, scenario: Scenario | Batch, price: Array) -> Array:
    """(stores, cycles) $/MW-year."""
    if not market.stores:
        return np.zeros((0, len(scenario.cycles)))
    from equilibrium.economics.arbitrage import margins_by_cycle  # loads numba

    return margins_by_cycle(market.stores, scenario, price)


def emission_rates(market: Market) -> Array:
    """(generators,) t/MWh."""
    return np.array([generator.emissions for generator in market.generators], dtype=float)


def running_cost(
    market: Market, scenario: Scenario | Batch, allowance_price: float | Array
) -> Array:
    """(generators, steps) $/MWh, with the allowances that a MWh needs."""
    if isinstance(allowance_price, float) and not allowance_price:
        return scenario.variable_cost
    return scenario.variable_cost + allowance_price * emission_rates(market)[:, None]


def export_value(market: Market, scenario: Scenario | Batch) -> Array:
    """(interconnectors, steps) $/MWh that a MWh sent abroad earns."""
    links = market.interconnectors
    round_trip = np.array([link.efficiency**2 for link in links.values()])
    return scenario.variable_cost[len(market.generators) - len(links) :] * round_trip[:, None]


def price_range(market: Market, scenario: Scenario) -> tuple[float, float]:
    """$/MWh. Beyond this range a price is not unique, and the range's end serves as well."""
    lowest = float(scenario.variable_cost.min(initial=0.0))
    return lowest, float(export_value(market, scenario).max(initial=scenario.price_cap.max()))
