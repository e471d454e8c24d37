"""Follow a curve of perturbed problems from a trivial one to ours, round any turning points.

At level t the problem is F(x) + t (pull (x - anchor) + offset) = signed multipliers, with every
gap x multiplier = t. The offset makes the anchor the solution at the first level. For almost
every anchor the solutions form a smooth curve, which needs no monotonicity: if it stays bounded
it reaches t = 0, though t may have to rise on the way.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kkt.market import Array
from kkt.solvers.embedded.barrier import Barrier, Iterate
from kkt.solvers.embedded.linear import BreakdownError, Factors

_MOST_STEPS = 1500
_MOST_CORRECTIONS = 5
_LOWEST_LEVEL = 1e-15
_CLOSE = 0.1
_LONGEST = 0.9


@dataclass(frozen=True, eq=False)
class _Station:
    """A point on the curve."""

    point: Iterate
    level: float
    tangent: Iterate  # the change of the point as the level changes by its own size
    heading: int  # -1 where the curve goes on to lower levels, else 1


class Homotopy:
    def __init__(self, barrier: Barrier, anchor: Array, pull: float) -> None:
        self.barrier, self.anchor, self.pull = barrier, anchor, pull
        functions = barrier.problem.functions
        steepest = np.bincount(functions.rows, np.abs(functions.slopes(anchor)), len(anchor)).max()
        self.first_level = 10 * max(1.0, steepest, np.abs(functions.values(anchor)).max())
        self.first = barrier.centred(anchor, self.first_level)
        self.offset = -barrier.imbalance(self.first) / self.first_level

    def follow(self) -> Iterator[tuple[Array, float]]:
        """Yields each point on the curve, with its level."""
        here = self._corrected(self.first, self.first_level)
        if here is None:
            return
        here, _ = here
        stride = 0.5
        for _ in range(_MOST_STEPS):
            ahead = self._corrected(*self._predicted(here, stride))
            if ahead is None or (
                ahead[0].heading != here.heading and self._dot(here, ahead[0]) < 0 and stride > 0.01
            ):
                stride /= 2
                if stride < 1e-4:
                    return
                continue
            here, corrections = ahead
            if corrections <= 2:
                stride = min(_LONGEST, 1.5 * stride)
            yield here.point.x, here.level
            if not _LOWEST_LEVEL < here.level < 100 * self.first_level:
                return

    def _dot(self, a, b):
        return (
            a.heading
            * b.heading
            * (1 + _relative(a.point, a.tangent) @ _relative(b.point, b.tangent))
        )

    def _predicted(self, here: _Station, stride: float) -> tuple[Iterate, float]:
        fastest = np.abs(_relative(here.point, here.tangent)).max(initial=1.0)
        length = here.heading * stride / fastest
        return here.point.moved(here.tangent, length), here.level * (1 + length)

    def _corrected(self, point: Iterate, level: float):
        """Back onto the curve by the shortest Newton steps, which may change the level too."""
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
            along = _relative(point, tangent)
            change = -(along @ _relative(point, step)) / (len(along) + along @ along)
            step = step.moved(tangent, change)
            size = np.abs(_relative(point, step)).max(initial=abs(change))
            if point.room(step) < 1.05 or abs(change) > 0.9:
                return None
            point, level = point.moved(step, 1.0), level * (1 + change)
            if size < _CLOSE:
                return _Station(point, level, tangent, -factors.determinant_sign()), count
        return None


def _relative(point: Iterate, step: Iterate) -> Array:
    return np.concatenate(
        [step.x / (1 + np.abs(point.x)), step.gap / point.gap, step.multiplier / point.multiplier]
    )
