"""Do capacities and volumes keep their limits, and do contracts pay what is stated and clear?"""

from collections.abc import Callable, Iterator

import numpy as np

from equilibrium.economics.checks.bilateral import free_entry_by_tranche, negotiated, zero_premium
from equilibrium.economics.checks.traded import traded
from equilibrium.economics.payouts import payouts
from equilibrium.economics.scales import Check, Scales
from kkt.market import Array, Contract, Market, Pricing
from kkt.point import Point

# A regime's own conditions, from the margins and the recomputed payouts.
Regime = Callable[[Market, Point, Array, Array, Scales], Iterator[Check]]
REGIMES: dict[Pricing | None, Regime] = {
    None: free_entry_by_tranche,
    Pricing.ZERO_PREMIUM: zero_premium,
    Pricing.NEGOTIATED: negotiated,
    Pricing.MARKET: traded,
}


def first_stage(market: Market, point: Point, margins: Array, scales: Scales) -> Iterator[Check]:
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
        yield Check("payouts", error.max() / scales.money(contract), where)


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
