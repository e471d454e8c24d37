"""What each type of contract pays per MW-year. A new type is one function here."""

import math

import numpy as np

from kkt.conditions.dispatch import Dispatch, Spot
from kkt.conditions.risk import along_scenarios
from kkt.conditions.system import System, Terms
from kkt.market import Contract, ContractType, Market


def payout(system: System, market: Market, contract: Contract, dispatches: list[Dispatch]) -> Terms:
    """(scenarios,) What one MW of the contract pays its holder."""
    if contract.type is ContractType.CAP_AND_FLOOR:
        value = cap_and_floor(system, market, contract, dispatches)
    else:
        spots = [dispatch.spot for dispatch in dispatches]
        hourly = _HOURLY[contract.type]
        value = np.array([np.dot(s.year_share, hourly(system, contract, s)) for s in spots])
    return system.define("payout", along_scenarios(market, contract=contract.name), value)


def written_on(contract: Contract) -> int:
    if contract.technology is None:
        raise ValueError(f"Contract {contract.name} needs a technology, and names none.")
    return contract.technology


def cap_and_floor(
    system: System, market: Market, contract: Contract, dispatches: list[Dispatch]
) -> Terms:
    """A share of the cash flow's gap below the floor, less a share of its excess over the cap."""
    row, places = written_on(contract), along_scenarios(market, contract=contract.name)
    cash = np.array([d.margins[row] for d in dispatches]) - market.technologies[row].fixed_om
    paid = np.zeros(len(dispatches))
    if math.isfinite(contract.floor):
        below = system.positive_part("below_floor", places, contract.floor - cash)
        paid = paid + (1 - contract.floor_sharing) * below
    if math.isfinite(contract.cap):
        above = system.positive_part("above_cap", places, cash - contract.cap)
        paid = paid - (1 - contract.cap_sharing) * above
    return paid


def future(system: System, contract: Contract, spot: Spot) -> Terms:
    return spot.price - contract.strike


def call_option(system: System, contract: Contract, spot: Spot) -> Terms:
    places = spot.places(contract=contract.name)
    return system.positive_part("above_strike", places, spot.price - contract.strike)


def unit_contingent(system: System, contract: Contract, spot: Spot) -> Terms:
    return spot.scenario.availability[written_on(contract)] * (spot.price - contract.strike)


_HOURLY = {
    ContractType.FUTURE: future,
    ContractType.CALL_OPTION: call_option,
    ContractType.UNIT_CONTINGENT: unit_contingent,
}
