"""What one MW of a contract pays its holder in a year, from its legs."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from kkt.market import Array, Contract
from kkt.payout import Index, Leg, Payout

ROUNDING = 1e-12  # a slope that is only what is left of two that cancel


def underlying(contract: Contract) -> int:
    """The index of the technology that the contract is written on."""
    if contract.technology is None:
        raise ValueError(f"contract {contract.name} names no technology")
    return contract.technology


def payout_jet(payout: Payout, index: Callable[[Index], Array], shape: tuple[int, ...]) -> Array:
    """(scenarios, jet) $/MW-year, from each index in that shape."""
    paid = np.zeros(shape)
    paid[:, 0] = payout.constant
    for leg in payout.legs:
        jet = index(leg.index)
        paid[:, 0] += leg_value(leg, jet[:, 0])
        if shape[1] > 1:
            paid[:, 1:] += leg_slope(leg, jet[:, 0])[:, None] * jet[:, 1:]
    return paid


def leg_value(leg: Leg, index: Array) -> Array:
    kinks = (
        k.weight * np.maximum(index - k.level if k.side > 0 else k.level - index, 0.0)
        for k in leg.kinks
    )
    return sum(kinks, leg.slope * index)


def leg_slope(leg: Leg, index: Array) -> Array:
    """For a rise in the index."""
    slope = np.full(len(index), leg.slope, dtype=float)
    for kink in leg.kinks:
        is_beyond = index >= kink.level if kink.side > 0 else index < kink.level
        slope += kink.weight * kink.side * is_beyond
    return slope


def least_payout(payout: Payout, ranges: Mapping[Index, tuple[float, float]]) -> float:
    """A bound, with each index anywhere in its range. An index with none may take any value."""
    least = payout.constant
    for index in {leg.index for leg in payout.legs}:
        legs = [leg for leg in payout.legs if leg.index == index]
        whole = Leg(index, sum(leg.slope for leg in legs), sum((leg.kinks for leg in legs), ()))
        low, high = ranges.get(index, (-math.inf, math.inf))
        ends = np.array([low, high])
        if (np.isinf(ends) & (leg_slope(whole, ends) * np.sign(ends) < -ROUNDING)).any():
            return -math.inf
        corners = np.clip([0.0, low, high, *(kink.level for kink in whole.kinks)], low, high)
        least += float(leg_value(whole, corners[np.isfinite(corners)]).min())
    return least
