"""The first stage: how premiums and volumes are set under each pricing, and what a MW is worth."""

import math
from dataclasses import dataclass

import numpy as np

from kkt.conditions.consumer import consumer_hedging, consumer_surplus, lowest_premium
from kkt.conditions.contracts import payout, written_on
from kkt.conditions.dispatch import Dispatch
from kkt.conditions.investor import free_entry, hedging, in_or_out, investor_attitude
from kkt.conditions.risk import risk_adjusted
from kkt.conditions.system import Places, System, Terms
from kkt.market import Contract, Market, Pricing


@dataclass(frozen=True)
class Earnings:
    """All that the first stage knows of the second. Each entry runs along the scenarios."""

    revenues: list[Terms]  # by technology, per MW and before contracts
    payouts: list[Terms]  # by contract
    surplus: Terms  # the consumer's; None where it makes no choice


def earnings(system: System, market: Market, dispatches: list[Dispatch]) -> Earnings:
    chooses = market.pricing in (Pricing.NEGOTIATED, Pricing.MARKET)
    revenues = [np.array(row) for row in zip(*(d.margins for d in dispatches), strict=True)]
    return Earnings(
        revenues=revenues,
        payouts=[payout(system, market, c, dispatches, revenues) for c in market.contracts],
        surplus=consumer_surplus(system, market, dispatches) if chooses else None,
    )


def first_stage(system: System, market: Market, capacity: list[Terms], earned: Earnings) -> None:
    regime = _traded if market.pricing is Pricing.MARKET else _signed
    values = regime(system, market, capacity, earned)
    for row, technology in enumerate(market.technologies):
        if row not in values:
            attitude = investor_attitude(market, technology)
            values[row] = risk_adjusted(system, "merchant", attitude, earned.revenues[row]).value
        free_entry(system, market, technology, capacity[row], values[row])


def _signed(
    system: System, market: Market, capacity: list[Terms], earned: Earnings
) -> dict[int, Terms]:
    """Zero-premium and negotiated contracts. Returns the value of one more MW of each holder."""
    values = {}
    for contract, paid in zip(market.contracts, earned.payouts, strict=True):
        row, place = written_on(contract), Places(contract=contract.name)
        technology, margins = market.technologies[row], earned.revenues[row]
        attitude = investor_attitude(market, technology)
        merchant = risk_adjusted(system, "merchant", attitude, margins).value
        contracted = risk_adjusted(system, "contracted", attitude, margins + paid).value
        highest, premium = contracted - merchant, system.variable("premium", place)
        if contract.pricing is Pricing.ZERO_PREMIUM:
            gain, kept = highest, 1.0
            system.complements("zero_premium", place, premium, premium, scale=attitude.scale)
        else:
            offered = _offered_volume(system, contract, capacity[row])
            lowest = lowest_premium(system, market, contract, earned.surplus, paid, offered)
            gain, kept = highest - lowest, contract.investor_bargaining_power
            agreed = (1 - kept) * highest + kept * lowest
            system.complements("bargain", place, premium, premium - agreed, scale=attitude.scale)

        gain = system.define("signing_gain", place, gain)
        volume = system.variable("volume", Places(technology.name, contract.name))
        option = in_or_out(system, attitude, contract, capacity[row], volume, gain)
        values[row] = merchant + kept * option
        taken = system.variable("consumer_volume", place)
        system.complements("contract_clearing", place, taken, taken + volume)
    return values


def _offered_volume(system: System, contract: Contract, capacity: Terms) -> Terms:
    """The whole volume that the bargain is about: the capacity, up to the contract's limit."""
    place, beyond = Places(contract=contract.name), 0.0
    if math.isfinite(contract.max_volume):
        beyond = system.positive_part("beyond_limit", place, capacity - contract.max_volume)
    return system.expression("offered_volume", place, capacity - beyond)


def _traded(
    system: System, market: Market, capacity: list[Terms], earned: Earnings
) -> dict[int, Terms]:
    """Market contracts: each premium is complementary to minus the sum of all volumes."""
    offers = [
        (contract, paid, system.variable("premium", Places(contract=contract.name)))
        for contract, paid in zip(market.contracts, earned.payouts, strict=True)
    ]
    held = consumer_hedging(system, market, earned.surplus, offers)
    values = {}
    for row, technology in enumerate(market.technologies):
        if own := [offer for offer in offers if row in offer[0].holders]:
            attitude = investor_attitude(market, technology)
            values[row], per_mw = hedging(
                system, attitude, earned.revenues[row], own, capacity[row]
            )
            held |= {name: held[name] + capacity[row] * volume for name, volume in per_mw.items()}
    for contract, _, premium in offers:
        place = Places(contract=contract.name)
        system.complements("contract_clearing", place, premium, -held[contract.name])
    return values
