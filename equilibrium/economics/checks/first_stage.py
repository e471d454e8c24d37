"""Do contracts pay what is stated and clear, and would any investor enter, leave or re-sign?

An incentive counts only as far as there is room to act on it: its residual is the lesser of the
gain per MW, as a share of annual cost, and the room, as a share of peak demand.
"""

from collections.abc import Callable, Iterator

import numpy as np

from equilibrium.economics.checks.scales import Check, Scales
from equilibrium.economics.contracts import payouts, signing_gain, underlying
from equilibrium.economics.risk import risk_adjusted_value
from kkt.market import HOURS_PER_YEAR, Array, Contract, Market, Pricing
from kkt.point import Point

# A regime's own conditions, from the margins and the recomputed payouts.
Regime = Callable[[Market, Point, Array, Array, Scales], Iterator[Check]]


def first_stage(market: Market, point: Point, margins: Array, scales: Scales) -> Iterator[Check]:
    if market.pricing not in REGIMES:
        raise NotImplementedError(f"{market.pricing} pricing cannot be certified yet")
    payout = payouts(market, point.operations, margins)
    yield from _capacity_limits(market, point, scales)
    yield from _stated_payouts(market, point, payout, scales)
    yield from _clearing(market, point, scales)
    yield from REGIMES[market.pricing](market, point, margins, payout, scales)


def _capacity_limits(market: Market, point: Point, scales: Scales) -> Iterator[Check]:
    for technology, capacity in zip(market.technologies, point.capacity, strict=True):
        outside = max(technology.min_capacity - capacity, capacity - technology.max_capacity, 0.0)
        yield Check("capacity limits", outside / scales.power, technology.name)


def _stated_payouts(market: Market, point: Point, payout: Array, scales: Scales) -> Iterator[Check]:
    for contract, error in zip(market.contracts, np.abs(point.payout - payout), strict=True):
        where = f"{contract.name}, scenario {market.scenarios[int(error.argmax())].name}"
        yield Check("payouts", error.max() / _money_scale(contract, scales), where)


def _clearing(market: Market, point: Point, scales: Scales) -> Iterator[Check]:
    for row, contract in enumerate(market.contracts):
        consumer = point.consumer_volume[row]
        imbalance = abs(point.volume[row].sum() + consumer)
        yield Check("contract clearing", imbalance / scales.power, contract.name)
        excess = max(abs(consumer) - contract.max_volume, 0.0)
        yield Check("volume limits", excess / scales.power, f"consumer, {contract.name}")
        for index, technology in enumerate(market.technologies):
            lowest, highest = _volume_range(contract, index, point.capacity[index])
            volume = point.volume[row, index]
            outside = max(lowest - volume, volume - highest, 0.0) / scales.power
            yield Check("volume limits", outside, f"{technology.name}, {contract.name}")


def _volume_range(contract: Contract, index: int, capacity: float) -> tuple[float, float]:
    if contract.pricing is not Pricing.MARKET:
        return 0.0, (capacity if index == contract.technology else 0.0)
    if index not in contract.holders:
        return 0.0, 0.0
    return contract.min_volume_per_mw * capacity, contract.max_volume_per_mw * capacity


def _zero_premium(
    market: Market, point: Point, margins: Array, payout: Array, scales: Scales
) -> Iterator[Check]:
    for row, contract in enumerate(market.contracts):
        premium = abs(point.premium[row]) / _money_scale(contract, scales)
        yield Check("premiums", premium, contract.name)
        index = underlying(contract)
        gain = signing_gain(market, index, margins[index], payout[row]) / scales.annual_cost[index]
        volume = point.volume[row, index]
        unsigned = min(point.capacity[index], contract.max_volume) - volume
        where = f"{market.technologies[index].name}, {contract.name}"
        yield Check("contract choice", _incentive(gain, unsigned, volume, scales), where)
    yield from _free_entry_by_tranche(market, point, margins, payout, scales)


def _free_entry_by_tranche(
    market: Market, point: Point, margins: Array, net_payout: Array, scales: Scales
) -> Iterator[Check]:
    """Merchant and contracted MW each enter and leave on their own risk-adjusted profit."""
    rows = {underlying(contract): row for row, contract in enumerate(market.contracts)}
    probabilities = market.probabilities
    for index, technology in enumerate(market.technologies):
        capacity = point.capacity[index]
        # Each tranche: its name, its cash by scenario, its MW, and the most MW that it may hold.
        tranches = [(technology.name, margins[index], capacity, np.inf)]
        if (row := rows.get(index)) is not None:
            volume, limit = point.volume[row, index], market.contracts[row].max_volume
            tranches = [
                (f"{technology.name}, merchant", margins[index], capacity - volume, np.inf),
                (f"{technology.name}, contracted", margins[index] + net_payout[row], volume, limit),
            ]
        for name, cash, size, limit in tranches:
            value = risk_adjusted_value(technology.risk, cash, probabilities)
            profit = (value - technology.annual_cost) / scales.annual_cost[index]
            to_enter = min(technology.max_capacity - capacity, limit - size)
            to_leave = min(capacity - technology.min_capacity, size)
            yield Check("free entry", _incentive(profit, to_enter, to_leave, scales), name)


def _incentive(gain: float, room_up: float, room_down: float, scales: Scales) -> float:
    room = room_up if gain > 0 else room_down
    return float(np.minimum(abs(gain), max(room, 0.0) / scales.power))


def _money_scale(contract: Contract, scales: Scales) -> float:
    if contract.technology is None:
        return scales.price * HOURS_PER_YEAR
    return float(scales.annual_cost[contract.technology])


REGIMES: dict[Pricing | None, Regime] = {
    None: _free_entry_by_tranche,
    Pricing.ZERO_PREMIUM: _zero_premium,
}
