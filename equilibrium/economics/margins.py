"""Each technology's best yearly earnings per MW, from the prices alone."""

import numpy as np

from kkt.market import HOURS_PER_YEAR, Array, Market, Scenario


def margins(market: Market, scenario: Scenario, price: Array) -> Array:
    """(technologies,) $/MW-year, net of variable cost. It holds at zero capacity too."""
    rent = scenario.availability * np.maximum(price - scenario.variable_cost, 0.0)
    per_cycle = rent @ scenario.hours
    if market.stores:
        from equilibrium.economics.arbitrage import arbitrage_profits  # loads numba

        stores = arbitrage_profits(market.stores, price, scenario.hours)
        per_cycle = np.concatenate([per_cycle, stores])
    return per_cycle * (HOURS_PER_YEAR / scenario.hours.sum())


def margins_by_scenario(market: Market, prices: list[Array]) -> Array:
    """(technologies, scenarios) $/MW-year."""
    pairs = zip(market.scenarios, prices, strict=True)
    return np.column_stack([margins(market, scenario, price) for scenario, price in pairs])
