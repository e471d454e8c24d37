"""Whether entry and exit lead back to an equilibrium, from the slopes of profit there.

Each capacity moves in proportion to its profit as a share of annual cost. One that a limit holds
at a gain or a loss stays put.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from equilibrium.methods.base import Stability
from equilibrium.methods.newton.probe import Probe
from kkt.market import Array

NEGLIGIBLE = 1e-6  # a profit, or a distance from a limit
FLAT = 1e-4  # a change in profit over the whole of peak demand, or of a capacity above that


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Directions are over the movable capacities."""

    stability: Stability
    flat: Array  # (directions, movable) orthonormal; along these, profits stay zero
    away: Array  # (directions, movable) along these, entry and exit lead away

    @classmethod
    def of(cls, probe: Probe) -> Self:
        capacity, lower, upper = probe.capacity, probe.edges[:-1], probe.edges[1:]
        is_on = (
            (lower < upper) & (lower - NEGLIGIBLE <= capacity) & (capacity <= upper + NEGLIGIBLE)
        )
        gap = np.where(is_on, np.abs(probe.profit[..., 0]), np.inf)  # (pieces, movable)
        free = np.flatnonzero(gap.min(axis=0) <= NEGLIGIBLE)
        slopes = probe.slopes[gap.argmin(axis=0)[free], free][:, free]
        least = FLAT / capacity.max(initial=1.0)
        axes = np.eye(len(capacity))[free]

        _, sizes, directions = np.linalg.svd(slopes)
        rates, modes = np.linalg.eig(slopes)
        flat, away = directions[sizes <= least] @ axes, modes.real.T[rates.real > least] @ axes
        if len(away):
            return cls(Stability.UNSTABLE, flat, away)
        return cls(Stability.NEUTRAL if len(flat) else Stability.STABLE, flat, away)
