"""Follow a curve of perturbed problems from a trivial one to ours, round any turning points.

At level t the problem is F(x) + t (pull (x - anchor) + offset) = signed multipliers, with every
gap x multiplier = t. The offset makes the anchor the solution at the first level. For almost
every anchor the solutions form a smooth curve. That needs no monotonicity: if the curve stays
bounded it reaches t = 0, though t may have to rise on the way.
"""

from dataclasses import dataclass

import numpy as np

from kkt.market import Array
from kkt.solvers.embedded.barrier import Barrier, Iterate, Route
from kkt.solvers.linear import BreakdownError

_MOST_STEPS = 1500
_MOST_CORRECTIONS = 5
_LOWEST_LEVEL = 1e-15

# Lengths are the largest relative change of the level, a variable, a gap or a multiplier.
_LONGEST_STRIDE = 0.9
_SHORTEST_STRIDE = 1e-4
_CAREFUL_STRIDE = 0.01
_ON_CURVE = 0.1


@dataclass(frozen=True, eq=False)
class _Station:
    """A point on the curve."""

    point: Iterate
    level: float
    tangent: Iterate  # the change of the point as the level changes by its own size
    heading: int  # -1 where the curve goes on to lower levels, else 1
    corrections: int  # the Newton steps that it took to get here

    @property
    def direction(self) -> Array:
        return self.heading * np.append(_relative(self.point, self.tangent), 1.0)

    def predicted(self, stride: float) -> tuple[Iterate, float]:
        length = self.heading * stride / np.abs(self.direction).max()
        return self.point.moved(self.tangent, length), self.level * (1 + length)

    def turns_back_from(self, earlier: "_Station") -> bool:
        """A sign that the last stride jumped to another stretch of curve."""
        return self.heading != earlier.heading and float(self.direction @ earlier.direction) < 0


class Homotopy:
    def __init__(self, barrier: Barrier, anchor: Array, pull: Array) -> None:
        self.barrier, self.anchor, self.pull = barrier, anchor, pull
        functions = barrier.problem.functions
        # So high that the pull outweighs the functions, and the anchor is the only solution near.
        sizes = np.maximum(functions.steepness(anchor) / pull, np.abs(functions.values(anchor)))
        self.first_level = 10 * float(sizes.max(initial=1.0))
        self.first = barrier.centred(anchor, self.first_level)
        self.offset = -barrier.imbalance(self.first) / self.first_level

    def follow(self) -> Route:
        here, stride = self._corrected(self.first, self.first_level), 0.5
        for _ in range(_MOST_STEPS):
            if here is None or not _LOWEST_LEVEL < here.level < 100 * self.first_level:
                return
            ahead = self._corrected(*here.predicted(stride))
            if ahead is None or (stride > _CAREFUL_STRIDE and ahead.turns_back_from(here)):
                stride /= 2
                if stride < _SHORTEST_STRIDE:
                    return
                continue
            here = ahead
            if here.corrections <= 2:
                stride = min(_LONGEST_STRIDE, 1.5 * stride)
            yield here.point.x, here.level

    def _corrected(self, point: Iterate, level: float) -> _Station | None:
        """Back onto the curve by Newton steps, which may change the level too."""
        barrier = self.barrier
        for count in range(1, _MOST_CORRECTIONS + 1):
            perturbation = level * (self.pull * (point.x - self.anchor) + self.offset)
            imbalance = barrier.imbalance(point) + perturbation
            try:
                factors = barrier.factor(point, proximal=level * self.pull)
                step = barrier.step(point, factors, imbalance, level - point.products)
                tangent = barrier.step(point, factors, perturbation, np.full(len(point.gap), level))
            except BreakdownError:
                return None
            # Any multiple of the tangent may be added. Take the one that makes the step shortest.
            along = _relative(point, tangent)
            change = float(-(along @ _relative(point, step)) / (1 + len(along) + along @ along))
            step = step.moved(tangent, change)
            if point.room(step) < 1.05 or not abs(change) < _LONGEST_STRIDE:
                return None
            length = np.abs(_relative(point, step)).max(initial=abs(change))
            point, level = point.moved(step, 1.0), level * (1 + change)
            if length < _ON_CURVE:
                # The determinant changes sign exactly where the curve turns.
                return _Station(point, level, tangent, -factors.determinant_sign(), count)
        return None


def _relative(point: Iterate, step: Iterate) -> Array:
    return np.concatenate(
        [step.x / (1 + np.abs(point.x)), step.gap / point.gap, step.multiplier / point.multiplier]
    )
