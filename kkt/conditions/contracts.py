"""What a contract pays per MW-year: one complementarity for each kink of each leg."""

from typing import assert_never

import numpy as np

from kkt.conditions.dispatch import Dispatch, Spot
from kkt.conditions.risk import along_scenarios
from kkt.conditions.spreads import daily_spread, leg_place
from kkt.conditions.system import System, Terms
from kkt.market import Contract, Market
from kkt.payout import CapacityPrice, DailySpread, NetRevenue, PriceSum


def payout(
    system: System,
    market: Market,
    contract: Contract,
    dispatches: list[Dispatch],
    revenues: list[Terms],
    capacity_price: Terms,
) -> Terms:
    """(scenarios,) What one MW of the contract pays its holder."""
    places, spots = along_scenarios(market, contract=contract.name), [d.spot for d in dispatches]
    paid = np.full(len(spots), contract.payout.constant)
    for number, leg in enumerate(contract.payout.legs):
        match leg.index:
            case NetRevenue(technology=row):
                index = revenues[row] - market.technologies[row].fixed_om
            case PriceSum():
                index = np.array([price_sum(system, contract, leg.index, spot) for spot in spots])
            case DailySpread():
                legs = [(leg_place(contract.name, number, spot.scenario), spot) for spot in spots]
                index = np.array([daily_spread(system, at, leg.index, spot) for at, spot in legs])
            case CapacityPrice():
                index = np.array([capacity_price] * len(spots))
            case _:
                assert_never(leg.index)
        paid = paid + leg.slope * index
        for kink in leg.kinks:
            beyond = int(kink.side) * (index - kink.level)
            paid = paid + kink.weight * system.positive_part(kink.name, places, beyond)
    return system.define("payout", places, paid)


def written_on(contract: Contract) -> int:
    if contract.technology is None:
        raise ValueError(f"Contract {contract.name} needs a technology, and names none.")
    return contract.technology


def price_sum(system: System, contract: Contract, index: PriceSum, spot: Spot) -> Terms:
    hourly = spot.price - index.strike
    if index.excess_only:
        hourly = system.positive_part("above_strike", spot.places(contract=contract.name), hourly)
    weights = 1.0 if index.generator is None else spot.scenario.availability[index.generator]
    return np.dot(spot.year_share * weights, hourly)
