"""The variables of the first stage: tails, the option to sign, the bargain and hedges."""

from typing import NamedTuple

import numpy as np

from kkt.conditions.contracts import written_on
from kkt.conditions.design import chosen_stores, design_terms
from kkt.conditions.regimes import Earnings
from kkt.conditions.risk import Attitude
from kkt.conditions.system import Places
from kkt.evaluation import Values
from kkt.market import Array, Market
from kkt.recovery.programs import best_hedge

FIRST_MW = 1e-7  # of peak demand; lets payouts order scenarios in which the consumer is level
CONSUMER_REACH = 1.0  # of peak demand; how far from its position the consumer looks for a gain


class Positions(NamedTuple):
    """The first stage of a Point, scaled."""

    capacity: Array  # (technologies,)
    premium: Array  # (contracts,)
    volume: Array  # (contracts, technologies)
    consumer_volume: Array  # (contracts,)
    scheme_price: Array  # (schemes,)
    designs: dict[int, list[float]]  # the multiples of each store with a choice


def stated_values(market: Market, held: Positions, earned: Earnings) -> Values:
    """What the point states, and each technology's tail when it holds no contract."""
    values: Values = {}
    for row, (attitude, revenues) in enumerate(zip(earned.investors, earned.revenues, strict=True)):
        in_tail = None
        if row in held.designs:
            _, in_tail = best_hedge(attitude, revenues, *_redesigns(market, held, earned, row))
        values |= tail_values("merchant", attitude, revenues, in_tail)
    for scheme, price in zip(market.schemes, held.scheme_price, strict=True):
        values["scheme_price", Places(scheme.name)] = price
    for row, contract in enumerate(market.contracts):
        values["premium", Places(contract=contract.name)] = held.premium[row]
        values["consumer_volume", Places(contract=contract.name)] = held.consumer_volume[row]
        for technology, volume in zip(market.technologies, held.volume[row], strict=True):
            values["volume", Places(technology.name, contract.name)] = volume
    return values


def _redesigns(market: Market, held: Positions, earned: Earnings, row: int) -> tuple[Array, Array]:
    """Moves of a design by up to its own size, as the net payouts and limits of two hedges."""
    terms, now = design_terms(chosen_stores(market)[row]), np.array(held.designs[row])[:, None]
    return earned.design_rents[row] - terms[:, :1], np.clip(terms[:, 1:] - now, -now, now)


def tail_values(
    position: str, attitude: Attitude, outcomes: Array, in_tail: Array | None = None
) -> Values:
    """The value at risk, and the tail, which is filled from the worst outcome up unless given."""
    filled = _fill_tail(attitude, outcomes)
    return {
        (f"{position}_value_at_risk", attitude.place): outcomes[filled > 0].max(initial=-np.inf),
        (f"{position}_in_tail", attitude.places): filled if in_tail is None else in_tail,
    }


def _fill_tail(attitude: Attitude, outcomes: Array) -> Array:
    in_tail, left = np.zeros(len(outcomes)), attitude.risk.tail_probability
    for scenario in np.argsort(outcomes):
        if left <= 0:
            break
        probability = attitude.probabilities[scenario]
        in_tail[scenario] = 1.0 if probability <= left else left / probability
        left -= probability
    return in_tail


def signing_values(market: Market, earned: Earnings) -> Values:
    """Each holder's tail once it has signed. The option is a placeholder, set by the caller."""
    values: Values = {}
    for contract, paid in zip(market.contracts, earned.payouts, strict=True):
        row = written_on(contract)
        attitude = earned.investors[row]
        values |= tail_values("contracted", attitude, earned.revenues[row] + paid)
        values["signing_option", Places(attitude.places.agent, contract.name)] = 0.0
    return values


def bargain_values(market: Market, held: Positions, earned: Earnings) -> Values:
    """The consumer's tails before and after it pays out on the whole offer, and their blend."""
    (contract,), (paid,) = market.contracts, earned.payouts
    volume = min(held.capacity[written_on(contract)], contract.max_volume)
    attitude, surplus, place = earned.consumer, earned.surplus, Places(contract=contract.name)
    least = max(volume, FIRST_MW)
    before = tail_values("consumer", attitude, surplus)
    moved = _fill_tail(attitude, surplus - least * paid)
    shift = attitude.probabilities * (moved - before["consumer_in_tail", attitude.places])
    # On its way to the last MW's loss, the consumer gave up this much by keeping the old tail.
    regret = shift @ (surplus - before["consumer_value_at_risk", attitude.place]) / least
    rise = shift @ paid
    return {
        **before,
        **tail_values("signed_consumer", attitude, surplus - volume * paid, moved),
        ("loss_blend", place): float(np.clip(1 - regret / rise, 0.0, 1.0)) if rise > 0 else 1.0,
    }


def hedging_values(market: Market, held: Positions, earned: Earnings) -> tuple[Values, Values]:
    """Values at the volumes held, and the changes that give each investor its best volumes.

    Optimal duals are complementary to every optimal position, so both share one tail.
    """
    paid = np.array(earned.payouts)
    net = paid - held.premium[:, None]
    values = _consumer_values(market, held, earned, paid, net)
    best_values: Values = {}
    for column, technology in enumerate(market.technologies):
        rows = [row for row, contract in enumerate(market.contracts) if column in contract.holders]
        if not rows:
            continue
        own, margins = [market.contracts[row] for row in rows], earned.revenues[column]
        attitude, capacity = earned.investors[column], held.capacity[column]
        limits = np.array([(c.min_volume_per_mw, c.max_volume_per_mw) for c in own])
        best, in_tail = best_hedge(attitude, margins, net[rows], limits)
        if column in held.designs:
            gains, reach = _redesigns(market, held, earned, column)
            both = np.vstack([net[rows], gains]), np.vstack([limits, reach])
            _, in_tail = best_hedge(attitude, margins, *both)
        stated = held.volume[rows, column] / capacity if capacity > 0 else best
        for target, volumes in ((values, stated), (best_values, best)):
            target |= tail_values("hedged", attitude, margins + volumes @ paid[rows], in_tail)
            for contract, volume in zip(own, volumes, strict=True):
                target["volume_per_mw", Places(technology.name, contract.name)] = volume
    return values, best_values


def _consumer_values(
    market: Market, held: Positions, earned: Earnings, paid: Array, net: Array
) -> Values:
    attitude, surplus, volume = earned.consumer, earned.surplus, held.consumer_volume
    limit = np.array([[contract.max_volume] for contract in market.contracts])
    reach = np.clip(volume[:, None] + [-CONSUMER_REACH, CONSUMER_REACH], -limit, limit)
    _, in_tail = best_hedge(attitude, surplus, net, reach)
    return tail_values("consumer", attitude, surplus + volume @ paid, in_tail)
