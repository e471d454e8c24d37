"""The one boundary at which a market is scaled, so that every condition is of order one."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kkt.market import (
    HOURS_PER_YEAR,
    CapacityMarket,
    Contract,
    Design,
    Market,
    Scenario,
    Scheme,
    Store,
    Technology,
)
from kkt.payout import Leg, Payout, PriceSum


@dataclass(frozen=True)
class Units:
    """What 1 stands for in the conditions."""

    power: float  # MW
    price: float  # $/MWh
    emissions: float = field(default=1.0, repr=False)  # t/MWh

    @property
    def allowance_price(self) -> float:
        """$/t"""
        return self.price / self.emissions

    @property
    def money(self) -> float:
        """$/MW-year: the unit price, earned all year."""
        return self.price * HOURS_PER_YEAR


def solving_units(market: Market) -> Units:
    """Round numbers near peak demand, and midway in ratio between a typical price and the cap."""
    typical = typical_units(market)
    price = math.sqrt(typical.price * _highest_cap(market))
    return Units(float(f"{typical.power:.0e}"), float(f"{price:.0e}"), typical.emissions)


def typical_units(market: Market) -> Units:
    """Peak demand, and the median cost of running a technology all year. Points are judged so."""
    scenarios, technologies = market.scenarios, market.technologies
    peaks = np.array([np.max(s.fixed_demand + s.flexible_demand) for s in scenarios])
    peak = min(peaks.max(), 100 * np.average(peaks, weights=market.probabilities))
    existing = max((technology.min_capacity for technology in technologies), default=0.0)
    highest_cap = _highest_cap(market)
    fuel = sum(
        s.probability * np.average(np.abs(s.variable_cost), axis=1, weights=s.annual_hours)
        for s in scenarios
        if market.generators
    )
    costs = np.array([technology.annual_cost for technology in technologies]) / HOURS_PER_YEAR
    costs[: len(market.generators)] += fuel
    price = np.median(costs[costs > 0]) if costs.any() else highest_cap / 1e3
    return Units(
        float(peak or existing or 1),
        float(np.clip(price, highest_cap / 1e6, highest_cap)),
        max((abs(technology.emissions) for technology in technologies), default=0.0) or 1.0,
    )


def _highest_cap(market: Market) -> float:
    return max(float(scenario.price_cap.max()) for scenario in market.scenarios) or 1.0


def scaled(market: Market, units: Units) -> Market:
    """The same market in these units. A year's money is then a mean over its hours, not a sum."""
    return replace(
        market.with_technologies(lambda _, technology: _technology(technology, units)),
        scenarios=tuple(_scenario(scenario, units) for scenario in market.scenarios),
        contracts=tuple(_contract(contract, units) for contract in market.contracts),
        schemes=tuple(Scheme(s.name, s.max_volume / units.power) for s in market.schemes),
        carbon_cap=market.carbon_cap / (units.emissions * units.power * HOURS_PER_YEAR),
        capacity_market=CapacityMarket(
            market.capacity_market.requirement / units.power,
            market.capacity_market.lowest_price / units.money,
            market.capacity_market.highest_price / units.money,
        ),
    )


def _scenario(scenario: Scenario, units: Units) -> Scenario:
    return replace(
        scenario,
        fixed_demand=scenario.fixed_demand / units.power,
        flexible_demand=scenario.flexible_demand / units.power,
        price_cap=scenario.price_cap / units.price,
        variable_cost=scenario.variable_cost / units.price,
    )


def _technology(technology: Technology, units: Units) -> dict[str, Any]:
    changes: dict[str, Any] = {
        "annual_cost": technology.annual_cost / units.money,
        "fixed_om": technology.fixed_om / units.money,
        "min_capacity": technology.min_capacity / units.power,
        "max_capacity": technology.max_capacity / units.power,
        "emissions": technology.emissions / units.emissions,
        "financing": None,
    }
    if isinstance(technology, Store):
        changes["variable_cost"] = technology.variable_cost / units.price
        if choice := technology.choice:
            costs = Design(*(cost / units.money for cost in choice.annual_cost))
            changes["choice"] = replace(choice, annual_cost=costs)
    return changes


def _contract(contract: Contract, units: Units) -> Contract:
    legs = tuple(_leg(leg, units) for leg in contract.payout.legs)
    payout = Payout(contract.payout.constant / units.money, legs)
    return replace(contract, max_volume=contract.max_volume / units.power, payout=payout)


def _leg(leg: Leg, units: Units) -> Leg:
    index = leg.index
    if isinstance(index, PriceSum):
        index = replace(index, strike=index.strike / units.price)
    kinks = tuple(replace(kink, level=kink.level / units.money) for kink in leg.kinks)
    return Leg(index, leg.slope, kinks)
