"""INV: each investor's contract position, and free entry."""

import numpy as np

from kkt.conditions.risk import Attitude, Valuation, along_scenarios, risk_adjusted
from kkt.conditions.system import SMALL, Places, System, Terms
from kkt.market import Contract, Market, Technology

CHEAP = 0.01  # of the unit of money; no profit is compared with a smaller annual cost


def money_scale(technology: Technology) -> float:
    """What the gains of one MW are compared with."""
    return max(technology.annual_cost, CHEAP) if technology.annual_cost > 0 else 1.0


def investor_attitude(market: Market, technology: Technology) -> Attitude:
    places = along_scenarios(market, technology.name)
    return Attitude(places, technology.risk, market.probabilities, money_scale(technology))


def free_entry(
    system: System, attitude: Attitude, technology: Technology, capacity: Terms, value: Terms
) -> None:
    """min <= capacity <= max, complementary to minus the risk-adjusted profit of one MW."""
    profit = system.expression("profit", attitude.place, value - technology.annual_cost)
    system.complements(
        "free_entry",
        attitude.place,
        capacity,
        -profit,
        lower=technology.min_capacity,
        upper=technology.max_capacity,
        scale=attitude.scale,
    )


def in_or_out(
    system: System,
    attitude: Attitude,
    contract: Contract,
    capacity: Terms,
    volume: Terms,
    gain: Terms,
) -> Terms:
    """Every MW signs if the gain is positive, as far as the volume limit allows.

    0 <= volume <= limit is complementary to option - gain, and 0 <= option to capacity - volume.
    Returns the option: what the right to sign is worth to one more MW.
    """
    place = Places(attitude.places.agent, contract.name)
    option = system.variable("signing_option", place)
    system.complements(
        "signing_choice",
        place,
        volume,
        option - gain,
        lower=0.0,
        upper=contract.max_volume,
        scale=attitude.scale,
    )
    system.complements("signing_limit", place, option, capacity - volume, lower=0.0)
    return option


def hedging(
    system: System,
    attitude: Attitude,
    margins: Terms,
    offers: list[tuple[Contract, Terms, Terms]],
    capacity: Terms,
) -> tuple[Valuation, dict[str, Terms]]:
    """A price-taker's volumes per MW, each complementary to premium - risk-weighted payout.

    `offers` holds each contract with its payouts and premium. Returns the value of one hedged MW,
    and its volumes by contract.
    """
    agent = attitude.places.agent
    volumes = {c.name: system.variable("volume_per_mw", Places(agent, c.name)) for c, *_ in offers}
    outcomes = margins + sum(payout * volumes[c.name] for c, payout, _ in offers)
    size = float(np.clip(capacity / SMALL, 0.0, 1.0)) if isinstance(capacity, float) else 1.0
    hedged = risk_adjusted(system, "hedged", attitude, outcomes, size)
    for contract, payout, premium in offers:
        system.complements(
            "hedging_choice",
            Places(agent, contract.name),
            volumes[contract.name],
            premium - np.dot(hedged.weights, payout),
            lower=contract.min_volume_per_mw,
            upper=contract.max_volume_per_mw,
            scale=attitude.scale,
            size=size,
        )
    premiums = sum(premium * volumes[c.name] for c, _, premium in offers)
    return Valuation(hedged.value - premiums, hedged.weights), volumes
