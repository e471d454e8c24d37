"""The violation of free entry when profit is linear, and the capacities that make it least.

Units are those of `EntryModel`. No sign of a slope is preferred, so an unstable root will do.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from equilibrium.methods.newton.entry import EntryModel
from kkt.market import Array

DAMPING = 1e-7  # keeps a step short where profit is flat, as between identical plants
MOST_PIECES = 12  # that one step may pass through
SHORTENINGS = 0.5 ** np.arange(12)


@dataclass(frozen=True, eq=False)
class Violation:
    model: EntryModel
    reach: float  # a limit this far off counts as much as a profit of one annual cost

    def at(self, capacity: Array) -> Array:
        """(technologies,) Each one's profit, as far as it has room to act on it."""
        return self._linear_piece(capacity)[0]

    def size(self, capacity: Array) -> float:
        return float(np.linalg.norm(self.at(capacity)))

    def least_within(self, lowest: Array, highest: Array) -> Array:
        """The capacities, by Gauss-Newton steps from piece to piece."""
        capacity = self.model.capacity.clip(lowest, highest)
        for _ in range(MOST_PIECES):
            violation, slopes = self._linear_piece(capacity)
            move = _least_squares(slopes, violation, lowest - capacity, highest - capacity)
            trials = ((capacity + part * move).clip(lowest, highest) for part in SHORTENINGS)
            to_beat = (1 - 1e-9) * np.linalg.norm(violation)  # more than rounding
            better = next((trial for trial in trials if self.size(trial) < to_beat), None)
            if better is None:
                break
            capacity = better
        return capacity

    def _linear_piece(self, capacity: Array) -> tuple[Array, Array]:
        """The violation, and its (technologies, technologies) slopes."""
        model, each = self.model, np.arange(len(capacity))
        contracted, merchant = profit = model.profit + model.slopes @ (capacity - model.capacity)
        lowest, middle, highest = room = (model.edges - capacity) / self.reach
        violation = middle.clip(merchant, contracted).clip(lowest, highest)
        piece = (np.vstack([profit, room]) == violation).argmax(axis=0)
        by_room = [-np.eye(len(capacity)) / self.reach] * len(room)
        return violation, np.array([*model.slopes, *by_room])[piece, each]


def _least_squares(slopes: Array, violation: Array, lowest: Array, highest: Array) -> Array:
    """The move within these bounds. It is scaled, because the solver's tolerances are absolute."""
    move, free, size = np.zeros(len(violation)), lowest < highest, np.linalg.norm(violation)
    if size and free.any():
        matrix = np.vstack([slopes, DAMPING * np.eye(len(move))])[:, free]
        unit = size / np.linalg.norm(matrix, axis=0)
        target = np.append(-violation / size, np.zeros(len(move)))
        bounds = lowest[free] / unit, highest[free] / unit
        move[free] = unit * lsq_linear(matrix * unit / size, target, bounds, "bvls", 1e-14).x
    return move
