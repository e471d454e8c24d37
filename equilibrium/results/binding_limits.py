"""Limits on capacity that hold a technology at a gain or a loss.

The point is then an equilibrium of the case, and need not be one of the market without them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from equilibrium.case.labels import Labels
from equilibrium.economics.margins import emission_rates
from equilibrium.economics.outlook import Outlook
from equilibrium.economics.regimes import regime_of
from equilibrium.economics.regimes.base import Trade
from equilibrium.economics.totals import production
from equilibrium.economics.welfare import Accounts
from kkt.market import HOURS_PER_YEAR, KW_PER_MW, Array, Market, Pricing, Scenario
from kkt.point import Operation, Point

if TYPE_CHECKING:
    import pandas as pd

LEAST_TOLERANCE = 1e-6  # a quantity this near a limit, in peak demands, is on it


@dataclass(frozen=True)
class BindingLimit:
    technology: str
    limit: str  # its key
    capacity_mw: float
    profit_per_kw_year: float  # risk-adjusted, of the next MW if a gain, and of the last if a loss
    prices_are_unique: bool  # False where that cannot be told from the point


def find(
    outlook: Outlook, point: Point, accounts: Accounts, tolerance: float
) -> Iterator[BindingLimit]:
    market, agents, regime = outlook.market, outlook.agents, regime_of(outlook.market)
    tolerance = max(tolerance, LEAST_TOLERANCE)
    near = tolerance * agents.scales.power
    # In a contract market every MW holds the same mix, so the next is worth what the average is.
    average = agents.annual_cost + [each.risk_adjusted_profit for each in accounts.investors]
    trade = Trade(point.premium, point.volume, average[:, None], 0.0, None)
    contracted, merchant, _ = regime.values(outlook, lambda: trade)
    room_to_sign = regime.signing_limits() - point.capacity
    next_mw, last_mw = (
        np.where(room_to_sign > least, contracted[:, 0], merchant[:, 0]) - agents.annual_cost
        for least in (near, -near)
    )
    for index, plant in enumerate(market.technologies):
        capacity, negligible = point.capacity[index], tolerance * agents.scales.annual_cost[index]
        if plant.is_existing:
            continue
        if next_mw[index] > negligible and capacity >= plant.max_capacity - near:
            key, limit, profit = "max_capacity_mw", plant.max_capacity, next_mw[index]
        elif (
            last_mw[index] < -negligible
            and plant.min_capacity
            and (capacity <= plant.min_capacity + near)
        ):
            key, limit, profit = "min_capacity_mw", plant.min_capacity, last_mw[index]
        else:
            continue
        is_unique = _prices_are_unique(outlook, point, near)
        yield BindingLimit(plant.name, key, float(limit), float(profit / KW_PER_MW), is_unique)


def table(limits: tuple[BindingLimit, ...]) -> pd.DataFrame:
    import pandas as pd

    columns = [each.name for each in fields(BindingLimit)]
    return pd.DataFrame(map(vars, limits), columns=columns).set_index("technology")


def sentences(limits: tuple[BindingLimit, ...], labels: Labels) -> Iterator[str]:
    for held in limits:
        profit = held.profit_per_kw_year
        amount = f"{abs(profit):,.0f}" if abs(profit) >= 1000 else f"{abs(profit):.4g}"
        yield (
            f"{held.limit} holds {labels.technology(held.technology)} at "
            f"{held.capacity_mw:,.10g} MW, where it {'gains' if profit > 0 else 'loses'} {amount} "
            f"{labels.symbol}/kW-year on the marginal MW"
            f"{'' if held.prices_are_unique else ', at the prices found'}."
        )
    if not limits:
        return
    if limits[0].prices_are_unique:
        yield (
            "So this is an equilibrium only under the limits on capacity. "
            "`equilibrium assess` judges a mix in the case without them."
        )
    else:
        yield (
            "Prices may not be unique at this mix, and others may give quite another amount, even "
            "zero. `equilibrium assess`, on the case without these limits, allows for that."
        )


def _prices_are_unique(outlook: Outlook, point: Point, near: float) -> bool:
    """A sufficient test. Premiums that clear a market, and common weights, often have a range."""
    market = outlook.market
    if market.pricing is Pricing.MARKET or market.complete_risk_trading:
        return False
    terms = market.capacity_market
    excess = (
        [] if terms.is_fixed else [outlook.agents.derating @ point.capacity - terms.requirement]
    )
    for number, scheme in enumerate(market.schemes):
        signed = point.volume[[contract.scheme == number for contract in market.contracts]].sum()
        excess.append(signed - scheme.max_volume)
    return (
        all(abs(each) > near for each in excess)
        and _has_spare_allowances(market, point, near)
        and all(
            _has_price_setter(market, scenario, operation, point.capacity, near).all()
            for scenario, operation in zip(market.scenarios, point.operations, strict=True)
        )
    )


def _has_spare_allowances(market: Market, point: Point, near: float) -> bool:
    rounding = near * HOURS_PER_YEAR * emission_rates(market).max(initial=0.0)
    return bool(
        production(market, point.operations).emissions.max() <= market.carbon_cap - rounding
    )


def _has_price_setter(
    market: Market, scenario: Scenario, operation: Operation, capacity: Array, near: float
) -> Array:
    """(steps,) Whether some demand, generator or export is strictly within its limits."""
    available = scenario.availability * capacity[: len(scenario.availability), None]
    used = np.vstack(
        [operation.fixed_served, operation.flexible_served, operation.output, operation.export]
    )
    links = available[list(market.interconnectors)]
    most = np.vstack([scenario.fixed_demand, scenario.flexible_demand, available, links])
    return np.asarray(((used > near) & (used < most - near)).any(axis=0))
