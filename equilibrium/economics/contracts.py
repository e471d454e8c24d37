"""What contracts pay, and who signs them."""

import math
from collections.abc import Sequence

import numpy as np

from equilibrium.economics.finance import internal_rate_of_return
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.economics.risk import risk_adjusted_value
from kkt.market import Array, Contract, ContractType, Market, Pricing, Scenario, Store, Technology
from kkt.point import Operation, Point

ROUNDING = 1e-12  # share of annual cost below which a guaranteed profit is no profit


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


def signing_gain(market: Market, index: int, margins: Array, payout: Array) -> float:
    """$/MW-year of risk-adjusted value that a MW with these margins gains from this payout."""
    risk, probabilities = market.technologies[index].risk, market.probabilities
    signed = risk_adjusted_value(risk, margins + payout, probabilities)
    return signed - risk_adjusted_value(risk, margins, probabilities)


def settle(market: Market, capacity: Array, operations: Sequence[Operation]) -> Point:
    """Complete a dispatch into a Point. An investor signs only if it strictly gains."""
    if market.pricing not in (None, Pricing.ZERO_PREMIUM):
        raise NotImplementedError(f"{market.pricing} pricing cannot be settled yet")
    payout = np.zeros((0, len(market.scenarios)))
    volume = np.zeros((len(market.contracts), len(market.technologies)))
    if market.contracts:
        margins = margins_by_scenario(market, [operation.price for operation in operations])
        payout = payouts(market, operations, margins)
        for row, contract in enumerate(market.contracts):
            index = underlying(contract)
            if signing_gain(market, index, margins[index], payout[row]) > 0:
                volume[row, index] = min(capacity[index], contract.max_volume)
    return Point(
        capacity=np.array(capacity, dtype=float),
        operations=tuple(operations),
        payout=payout,
        premium=np.zeros(len(market.contracts)),
        volume=volume,
        consumer_volume=0.0 - volume.sum(axis=1),
    )


def unbounded_reason(market: Market) -> str | None:
    """Why entry would never stop, or None.

    Margins are never negative and a contracted MW's cash rises with its margin, so a free floor
    that covers the annual cost at a margin of zero pays for any amount of capacity.
    """
    reasons = []
    for contract in market.contracts:
        free = contract.pricing is Pricing.ZERO_PREMIUM
        if not free or contract.type is not ContractType.CAP_AND_FLOOR:
            continue
        technology = market.technologies[underlying(contract)]
        guaranteed = float(cap_and_floor_payout(contract, technology, np.zeros(1))[0])
        unlimited = math.isinf(min(contract.max_volume, technology.max_capacity))
        if unlimited and guaranteed > technology.annual_cost * (1 + ROUNDING):
            reasons.append(_endless_entry(contract, technology, guaranteed))
    return "\n".join(reasons) or None


def _endless_entry(contract: Contract, technology: Technology, guaranteed: float) -> str:
    key = f"contracts.{contract.name}"
    table = "storage" if isinstance(technology, Store) else "generators"
    floor, target = "", ""
    if technology.financing:
        rate = internal_rate_of_return(contract.floor, technology.financing)
        floor = f" of {100 * rate:.6g}%"
        target = f" to the wacc of {100 * technology.financing.wacc:.6g}% or below"
    return (
        f"The floor{floor} in {key} guarantees {technology.name} {guaranteed / 1e3:.6g} $/kW-year "
        f"against an annual cost of {technology.annual_cost / 1e3:.6g}, so every further MW "
        f"profits and there is no equilibrium. Lower {key}.floor_rate{target}, or set "
        f"{key}.max_volume_mw or {table}.{technology.name}.max_capacity_mw."
    )
