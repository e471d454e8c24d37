"""What one MW of each type of contract pays its holder in a year."""

from collections.abc import Sequence

import numpy as np

from kkt.market import Array, Contract, ContractType, Market, Scenario, Technology
from kkt.point import Operation


def cap_and_floor_payout(contract: Contract, technology: Technology, margins: Array) -> Array:
    """$/MW-year to the holder, for each of the underlying technology's margins."""
    cash_flow = margins - technology.fixed_om
    shortfall = np.maximum(contract.floor - cash_flow, 0.0)
    excess = np.maximum(cash_flow - contract.cap, 0.0)
    return (1 - contract.floor_sharing) * shortfall - (1 - contract.cap_sharing) * excess


def strike_payout(contract: Contract, scenario: Scenario, price: Array) -> float:
    """$/MW-year to the holder of a future, a call option or a unit-contingent contract."""
    spread = price - contract.strike
    if contract.type is ContractType.CALL_OPTION:
        spread = np.maximum(spread, 0.0)
    elif contract.type is ContractType.UNIT_CONTINGENT:
        spread = spread * scenario.availability[underlying(contract)]
    return float(scenario.annual_hours @ spread)


def underlying(contract: Contract) -> int:
    """The index of the technology that the contract is written on."""
    if contract.technology is None:
        raise ValueError(f"contract {contract.name} names no technology")
    return contract.technology


def payouts(market: Market, operations: Sequence[Operation], margins: Array) -> Array:
    """(contracts, scenarios) $/MW-year, from margins of shape (technologies, scenarios)."""
    result = np.empty((len(market.contracts), len(market.scenarios)))
    for row, contract in enumerate(market.contracts):
        if contract.type is ContractType.CAP_AND_FLOOR:
            index = underlying(contract)
            result[row] = cap_and_floor_payout(contract, market.technologies[index], margins[index])
        else:
            pairs = zip(market.scenarios, operations, strict=True)
            result[row] = [strike_payout(contract, s, operation.price) for s, operation in pairs]
    return result
