"""How profits fall as capacity rises, learnt from the rounds played, and the step that implies.

Mean margins are the gradient of a concave function, so their slopes are symmetric and BFGS learns
them. Risk-adjusted profits are not, but they bend across the same ridges. So their slopes take the
same update, with the change in profit on its left side only.
"""

import numpy as np

from equilibrium.methods.gauss_seidel.rounds import Outcome
from equilibrium.methods.gauss_seidel.tranches import Tranches
from kkt.market import Array

LEAST_CURVATURE = 1e-3  # along a step, as a share of what was expected
FLAT = 1e-6  # the least slope of a mean margin
MOST_DAMPINGS = 100


class Secant:
    """Sizes are shares of peak demand, and money is in mean annual costs."""

    def __init__(self, tranches: Tranches) -> None:
        self.tranches = tranches
        self._same_plant = (tranches.owner[:, None] == tranches.owner).astype(float)
        self._profit_slopes = self._same_plant.copy()
        self._margin_slopes = self._same_plant.copy()

    def learn(self, before: Outcome, after: Outcome) -> None:
        step = after.sizes - before.sizes
        expected = self._margin_slopes @ step
        curvature = float(step @ expected)
        if not curvature > 0:
            return
        fall = before.mean_margin - after.mean_margin
        if fall @ step < LEAST_CURVATURE * curvature:
            fall = fall * (fall @ step > 0) + LEAST_CURVATURE * expected
        observed = (
            (self._profit_slopes, before.profit - after.profit),
            (self._margin_slopes, fall),
        )
        for slopes, change in observed:
            slopes += np.outer(change, fall / (fall @ step)) - np.outer(
                slopes @ step, expected / curvature
            )

    def relearn(self, origin: Outcome, neighbours: list[Outcome]) -> None:
        """Start afresh from one neighbour per technology, in which it alone has moved."""
        owner = self.tranches.owner
        for neighbour in neighbours:
            step = neighbour.sizes - origin.sizes
            moved = int(np.abs(step).argmax())
            if step[moved]:
                columns = owner == owner[moved]
                for slopes, fall in (
                    (self._profit_slopes, origin.profit - neighbour.profit),
                    (self._margin_slopes, origin.mean_margin - neighbour.mean_margin),
                ):
                    slopes[:, columns] = fall[:, None] / step[moved]
        values, vectors = np.linalg.eigh((self._margin_slopes + self._margin_slopes.T) / 2)
        self._margin_slopes = (vectors * np.abs(values)) @ vectors.T + FLAT * self._same_plant

    def step(self, origin: Outcome, radius: float) -> Array:
        """The move that would end all profit, damped until it is short enough and gains."""
        sizes, profit, slopes = origin.sizes, origin.profit, self._profit_slopes
        damping = 1e-3 * origin.distance / radius + 1e-14 * np.abs(slopes).max()
        for _ in range(MOST_DAMPINGS):
            damped = slopes + damping * np.eye(len(sizes))
            step = _zero_profit_step(damped, profit, -sizes, self.tranches.width - sizes)
            if step is not None and np.linalg.norm(step) <= radius and step @ profit > 0:
                return step
            damping *= 3
        return origin.pull * min(radius / origin.distance, 1.0)


def _zero_profit_step(slopes: Array, profit: Array, lowest: Array, highest: Array) -> Array | None:
    """Free entry if profit fell by slopes x step, by Murty's pivoting; None if that is unstable."""
    side = ((highest <= 0) & (profit > 0)).astype(int) - ((lowest >= 0) & (profit < 0))
    for _ in range(10 + 5 * len(profit)):
        free = side == 0
        step = np.where(side < 0, lowest, np.where(side > 0, highest, 0.0))
        block = slopes[np.ix_(free, free)]
        if not np.linalg.slogdet(block).sign > 0:
            return None
        step[free] = np.linalg.solve(block, (profit - slopes @ step)[free])
        beyond = (step > highest).astype(int) - (step < lowest)
        wanted = np.where(free, beyond, np.where(side * (profit - slopes @ step) < 0, 0, side))
        wrong = np.flatnonzero(wanted != side)
        if not len(wrong):
            return step
        side[wrong[0]] = wanted[wrong[0]]
    return None
