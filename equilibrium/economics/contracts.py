"""Who signs which contract, and at what premium, at given capacities and prices."""

import math
from collections.abc import Sequence

import numpy as np

from equilibrium.case.finance import internal_rate_of_return
from equilibrium.economics.bargaining import acceptable_range, signing_gain
from equilibrium.economics.clearing import clear_market
from equilibrium.economics.consumer import consumer_outcomes
from equilibrium.economics.margins import margins_by_scenario
from equilibrium.economics.payouts import cap_and_floor_payout, payouts, strike_payout, underlying
from kkt.market import Array, Contract, ContractType, Market, Pricing, Store, Technology
from kkt.point import Operation, Point

__all__ = [
    "acceptable_range",
    "cap_and_floor_payout",
    "payouts",
    "settle",
    "settle_terms",
    "signing_gain",
    "strike_payout",
    "unbounded_reason",
    "underlying",
]

ROUNDING = 1e-12  # share of annual cost below which a guaranteed profit is no profit


def settle(market: Market, capacity: Array, operations: Sequence[Operation]) -> Point:
    """Complete a dispatch into a Point, with the premiums and volumes of the market's regime."""
    capacity = np.array(capacity, dtype=float)
    payout = np.zeros((0, len(market.scenarios)))
    premium, volume = np.zeros(0), np.zeros((0, len(capacity)))
    if market.contracts:
        margins = margins_by_scenario(market, [operation.price for operation in operations])
        payout = payouts(market, operations, margins)
        outcomes = consumer_outcomes(market, operations)
        premium, volume = settle_terms(market, capacity, margins, payout, outcomes)
    return Point(
        capacity=capacity,
        operations=tuple(operations),
        payout=payout,
        premium=premium,
        volume=volume,
        consumer_volume=0.0 - volume.sum(axis=1),
    )


def settle_terms(
    market: Market, capacity: Array, margins: Array, payout: Array, outcomes: Array
) -> tuple[Array, Array]:
    """(contracts,) premiums in $/MW-year, and (contracts, technologies) volumes in MW.

    `outcomes` are the consumer's, before contracts. A free contract is signed only for a strict
    gain. A negotiation without a deal still has a premium: the one that was not agreed.
    """
    if market.pricing is Pricing.MARKET:
        return clear_market(market, capacity, margins, payout, outcomes)
    premium = np.zeros(len(market.contracts))
    volume = np.zeros((len(market.contracts), len(capacity)))
    for row, contract in enumerate(market.contracts):
        index = underlying(contract)
        offered = min(capacity[index], contract.max_volume)
        if contract.pricing is Pricing.NEGOTIATED:
            terms = acceptable_range(market, index, margins[index], payout[row], outcomes, offered)
            premium[row] = terms.premium(contract.investor_bargaining_power)
            signs = terms.has_deal
        else:
            signs = signing_gain(market, index, margins[index], payout[row]) > 0
        volume[row, index] = offered if signs else 0.0
    return premium, volume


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
