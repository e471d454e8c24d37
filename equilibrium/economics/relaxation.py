"""How a method makes the first stage continuous in the capacities."""

from dataclasses import dataclass

import numpy as np

from kkt.market import Array

EXACT_BELOW = 1e-5  # smoothing over elasticity


@dataclass(frozen=True)
class Relaxation:
    smoothing: float  # the share of peak demand over which a jump in a price is spread
    # A market misses clearing by this share of peak demand for each annual cost by which its price
    # leaves the last round's. That pins a price that is not unique.
    elasticity: float
    width: float = (
        0.0  # of peak demand; the ramp that an exchange may give to a jump in risk weights
    )

    def price(self, anchor: Array, excess: Array, highest: float) -> tuple[Array, Array]:
        """A price from 0 to `highest` that leaves its anchor with the excess demand, as a jet, and
        its slope in that excess. Like the excess, a jet, they may have leading axes.

        The changes are those of a market anchored at this price, as in `Dispatch`.
        """
        aim, ratio = anchor + excess[..., 0] / self.elasticity, self.smoothing / self.elasticity
        # The root keeps price x excess near the smoothing. At the end, bounds are met exactly.
        power = 0.5 if ratio > 1 else 1.0
        price, slope, by_softness = soft_clip(aim, highest, ratio**power * (ratio > EXACT_BELOW))
        jet = slope[..., None] * excess / self.elasticity
        jet[..., 0] = price
        jet[..., 1:3] += (slope * (price - anchor))[..., None]
        jet[..., 2:3] -= power * by_softness[..., None]
        return jet, slope / self.elasticity


def soft_clip(aim: Array, highest: float, softness: float) -> tuple[Array, Array, Array]:
    """`aim` brought within 0 and `highest` by the smoothing of Chen, Harker, Kanzow and Smale, its
    slope, and its change per share of the softness."""
    clipped = np.clip(aim, 0.0, highest)
    if not softness:
        return clipped, np.asarray(clipped == aim, dtype=float), np.zeros_like(clipped)
    beyond = np.array([aim, aim - highest])
    root = np.hypot(beyond, 2 * softness)
    parts = 2 * softness**2 / (root + np.abs(beyond)), beyond / root / 2, 2 * softness**2 / root
    rounding, slope, by_softness = (part[0] - part[1] for part in parts)
    return clipped + rounding, slope, by_softness
