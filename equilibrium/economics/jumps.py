"""Whether a market's prices can jump as capacities change, and so need not be unique."""

import math

from equilibrium.economics.margins import export_value
from kkt.market import Market, Pricing


def energy_prices_may_jump(market: Market) -> bool:
    """Flexible demand pins every price from zero to the cap, but not that of a carbon cap."""
    return math.isfinite(market.carbon_cap) or any(
        (scenario.flexible_demand == 0).any()
        or (scenario.variable_cost < 0).any()
        or (export_value(market, scenario) > scenario.price_cap).any()
        for scenario in market.scenarios
    )


def prices_may_jump(market: Market) -> bool:
    """Of energy, contracts, capacity, room in a scheme, or risk."""
    return (
        energy_prices_may_jump(market)
        or market.pricing is Pricing.MARKET
        or not market.capacity_market.is_fixed
        or bool(market.schemes)
        or market.complete_risk_trading
    )
