"""The first stage: how premiums and volumes are set under each pricing, and what a MW is worth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, assert_never

import numpy as np

from kkt.conditions.consumer import (
    consumer_attitude,
    consumer_hedging,
    consumer_surplus,
    lowest_premium,
)
from kkt.conditions.contracts import payout, written_on
from kkt.conditions.design import chosen_stores, design_choice
from kkt.conditions.dispatch import Dispatch
from kkt.conditions.investor import free_entry, hedging, in_or_out, investor_attitude
from kkt.conditions.risk import Attitude, Valuation, risk_adjusted
from kkt.conditions.shared_prices import (
    capacity_price,
    common_weights,
    scheme_limits,
    scheme_prices,
)
from kkt.conditions.system import Places, System, Terms
from kkt.market import Contract, Market, Pricing, Risk


@dataclass(frozen=True)
class Earnings:
    """All that the first stage knows of the second. Each entry runs along the scenarios."""

    revenues: list[Terms]  # by technology, per MW and before contracts
    design_rents: dict[int, Terms]  # (2, scenarios), of each store with a choice
    payouts: list[Terms]  # by contract
    surplus: Terms  # the consumer's; None where it makes no choice
    investors: list[Attitude]  # by technology
    consumer: Attitude


def earnings(
    system: System, market: Market, capacity: list[Terms], dispatches: list[Dispatch]
) -> Earnings:
    price = capacity_price(system, market, capacity)
    margins = [np.array(row) for row in zip(*(d.margins for d in dispatches), strict=True)]
    plants = list(zip(market.technologies, margins, strict=True))
    revenues = [np.array([m + t.derating * price for m in row]) for t, row in plants]
    payouts = [payout(system, market, c, dispatches, revenues, price) for c in market.contracts]
    attitudes = [*(investor_attitude(market, t) for t, _ in plants), consumer_attitude(market)]
    chooses = market.complete_risk_trading or market.pricing in (Pricing.NEGOTIATED, Pricing.MARKET)
    surplus: Terms = consumer_surplus(system, market, dispatches) if chooses else None
    if market.complete_risk_trading:
        total = surplus + sum(row * size for row, size in zip(margins, capacity, strict=True))
        total = total + np.array([d.allowance_worth for d in dispatches])
        weights = common_weights(system, market, total)
        attitudes = [replace(each, risk=Risk(), probabilities=weights) for each in attitudes]
    rents = {
        row: np.array([d.design_rents[row] for d in dispatches]).T for row in market.design_choices
    }
    return Earnings(revenues, rents, payouts, surplus, attitudes[:-1], attitudes[-1])


def first_stage(
    system: System,
    market: Market,
    capacity: list[Terms],
    designs: dict[int, list[Terms]],
    earned: Earnings,
) -> None:
    match market.pricing:
        case None | Pricing.ZERO_PREMIUM:
            values = _signed(system, market, capacity, earned, _zero_premium)
        case Pricing.NEGOTIATED:
            values = _signed(system, market, capacity, earned, _bargain)
        case Pricing.MARKET:
            values = _traded(system, market, capacity, earned)
        case _:
            assert_never(market.pricing)
    stores = chosen_stores(market)
    for row, (technology, attitude) in enumerate(
        zip(market.technologies, earned.investors, strict=True)
    ):
        if row not in values:
            values[row] = risk_adjusted(system, "merchant", attitude, earned.revenues[row])
        value, weights = values[row].value, values[row].weights
        if row in stores:
            rents = earned.design_rents[row]
            value = value - design_choice(
                system, attitude, stores[row], designs[row], rents, weights
            )
        free_entry(system, attitude, technology, capacity[row], value)


class _Signing(NamedTuple):
    contract: Contract
    paid: Terms  # (scenarios,)
    capacity: Terms
    highest: Terms  # the premium that leaves the investor no better off
    premium: Terms
    scale: float


def investors_share(contract: Contract) -> float:
    """Of the gain from signing."""
    return contract.investor_bargaining_power if contract.pricing is Pricing.NEGOTIATED else 1.0


def _signed(
    system: System,
    market: Market,
    capacity: list[Terms],
    earned: Earnings,
    set_premium: Callable[[System, Earnings, _Signing], Terms],
) -> dict[int, Valuation]:
    """Each MW is in or out. Returns the value of one more MW of each holder."""
    values, volumes, room_prices = {}, [], scheme_prices(system, market)
    for contract, paid, room_price in zip(
        market.contracts, earned.payouts, room_prices, strict=True
    ):
        row, place = written_on(contract), Places(contract=contract.name)
        if row in market.design_choices:
            raise ValueError(f"Contract {contract.name} is signed, so it needs a fixed design.")
        attitude, revenues = earned.investors[row], earned.revenues[row]
        merchant = risk_adjusted(system, "merchant", attitude, revenues)
        contracted = risk_adjusted(system, "contracted", attitude, revenues + paid)
        highest = contracted.value - merchant.value
        premium = system.variable("premium", place)
        signing = _Signing(contract, paid, capacity[row], highest, premium, attitude.scale)
        gain = system.define("signing_gain", place, set_premium(system, earned, signing))
        volume = system.variable("volume", Places(attitude.places.agent, contract.name))
        option = in_or_out(system, attitude, contract, capacity[row], volume, gain - room_price)
        values[row] = replace(merchant, value=merchant.value + investors_share(contract) * option)
        taken = system.variable("consumer_volume", place)
        system.complements("contract_clearing", place, taken, taken + volume)
        volumes.append(volume)
    scheme_limits(system, market, room_prices, volumes)
    return values


def _zero_premium(system: System, earned: Earnings, signing: _Signing) -> Terms:
    """Returns the gain from signing, like `_bargain`."""
    place, premium = Places(contract=signing.contract.name), signing.premium
    system.complements("zero_premium", place, premium, premium, scale=signing.scale)
    return signing.highest


def _bargain(system: System, earned: Earnings, signing: _Signing) -> Terms:
    contract, paid, capacity, highest, premium, scale = signing
    offered = _offered_volume(system, contract, capacity)
    lowest = lowest_premium(system, earned.consumer, contract, earned.surplus, paid, offered)
    agreed = highest - investors_share(contract) * (highest - lowest)
    system.complements(
        "bargain", Places(contract=contract.name), premium, premium - agreed, scale=scale
    )
    return highest - lowest


def _offered_volume(system: System, contract: Contract, capacity: Terms) -> Terms:
    """The whole volume that the bargain is about: the capacity, up to the contract's limit."""
    place, beyond = Places(contract=contract.name), 0.0
    if math.isfinite(contract.max_volume):
        beyond = system.positive_part("beyond_limit", place, capacity - contract.max_volume)
    return system.expression("offered_volume", place, capacity - beyond)


def _traded(
    system: System, market: Market, capacity: list[Terms], earned: Earnings
) -> dict[int, Valuation]:
    """Market contracts: each premium is complementary to minus the sum of all volumes."""
    offers = [
        (contract, paid, system.variable("premium", Places(contract=contract.name)))
        for contract, paid in zip(market.contracts, earned.payouts, strict=True)
    ]
    held = consumer_hedging(system, earned.consumer, earned.surplus, offers)
    values = {}
    for row, attitude in enumerate(earned.investors):
        if own := [offer for offer in offers if row in offer[0].holders]:
            values[row], per_mw = hedging(
                system, attitude, earned.revenues[row], own, capacity[row]
            )
            held |= {name: held[name] + capacity[row] * volume for name, volume in per_mw.items()}
    for contract, _, premium in offers:
        place = Places(contract=contract.name)
        system.complements("contract_clearing", place, premium, -held[contract.name])
    return values
