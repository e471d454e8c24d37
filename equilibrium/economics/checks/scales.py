"""One condition's residual, and the sizes that bring residuals to order one."""

from dataclasses import dataclass
from statistics import median_low

import numpy as np

from kkt.market import HOURS_PER_YEAR, Array, Market


@dataclass(frozen=True)
class Check:
    condition: str
    residual: float
    where: str  # agent, scenario and step, as far as they apply


@dataclass(frozen=True, eq=False)
class Scales:
    """Taken from the market alone, so that no point can loosen its own test."""

    power: float  # MW
    price: float  # $/MWh
    annual_cost: Array  # (technologies,) $/MW-year


def market_scales(market: Market) -> Scales:
    price = _typical_price(market)
    yearly = price * HOURS_PER_YEAR
    cost = np.array([technology.annual_cost for technology in market.technologies])
    return Scales(
        power=_peak_demand(market),
        price=price,
        annual_cost=np.where(cost > 0, np.maximum(cost, 0.01 * yearly), yearly),
    )


def _peak_demand(market: Market) -> float:
    peak = max(float((s.fixed_demand + s.flexible_demand).max()) for s in market.scenarios)
    return peak or max((t.min_capacity for t in market.technologies), default=0.0) or 1.0


def _typical_price(market: Market) -> float:
    """The median technology's cost per MWh when it runs all year, kept within the price cap."""
    cap = max(float(scenario.price_cap.max()) for scenario in market.scenarios) or 1.0
    cost = np.array([t.annual_cost / HOURS_PER_YEAR for t in market.technologies])
    for scenario in market.scenarios:
        running = np.abs(scenario.variable_cost) @ scenario.hours / scenario.hours.sum()
        cost[: len(running)] += scenario.probability * running
    typical = median_low(cost[cost > 0]) if (cost > 0).any() else 1e-3 * cap
    return float(np.clip(typical, 1e-6 * cap, cap))
