"""How profits fall as capacity rises, learnt from the rounds played, and the step that implies.

Mean margins are the gradient of a concave function, so their slopes are symmetric and BFGS learns
them. Risk-adjusted profits are not, but they bend across the same ridges. So their slopes take the
same update, with the change in profit on its left side only.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from equilibrium.methods.gauss_seidel.rounds import Outcome
from equilibrium.methods.gauss_seidel.tranches import Tranches
from kkt.market import Array

LEAST_CURVATURE = 1e-3  # along a step, as a share of what was expected
FLAT = 1e-6  # the least slope of a mean margin
LEAST_DAMPING = 1e-3  # against the damping that alone would hold a step to the radius
MOST_DAMPINGS = 100
RESPONSE, MOST_RESPONSE = 0.3, 1e-2  # of profits to a nudge: against the distance, and outright
LEAST_NUDGE = 1e-13
ROUNDING = 1e-14


class Step(NamedTuple):
    move: Array  # (tranches,)
    gauge: Array  # (tranches,) weights on profits that say whether to go further; `move` if neutral


class Secant:
    """Sizes are shares of peak demand, and money is in mean annual costs."""

    def __init__(self, tranches: Tranches) -> None:
        self.tranches = tranches
        self._same_quantity = (tranches.quantity[:, None] == tranches.quantity).astype(float)
        self._profit_slopes = self._same_quantity.copy()
        self._margin_slopes = self._same_quantity.copy()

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

    def nudges(self, origin: Outcome, longest: float) -> list[Array]:
        """Moves that test the slopes, one for each quantity, sized to change profits a little.

        Those with room on both sides move along the axes of the slopes. Moved one by one, they
        would all cross the steepest ridge, and hide the gentle slope along it.
        """
        sizes, parts, width = origin.sizes, self.tranches.quantity, self.tranches.width
        room = np.minimum(sizes, width - sizes)
        chosen = np.array([np.where(parts == one, room, -1).argmax() for one in np.unique(parts)])
        inside = chosen[room[chosen] > 100 * LEAST_NUDGE]
        axes = np.eye(len(sizes))
        axes[np.ix_(inside, inside)] = np.linalg.svd(self._profit_slopes[np.ix_(inside, inside)])[2]
        wanted = min(RESPONSE * origin.distance, MOST_RESPONSE)
        moves = []
        for axis in axes[chosen]:
            response = max(float(np.linalg.norm(self._profit_slopes @ axis)), wanted / longest)
            move = axis * max(wanted / response, LEAST_NUDGE) * np.copysign(1, axis @ origin.profit)
            ahead, behind = (min(self.tranches.reach(sizes, way), 1.0) for way in (move, -move))
            moves.append(ahead * move if ahead >= behind else -behind * move)
        return moves

    def relearn(self, origin: Outcome, neighbours: list[Outcome]) -> None:
        """Start afresh from the outcomes of the `nudges`."""
        steps = np.array([neighbour.sizes - origin.sizes for neighbour in neighbours])
        steps = steps @ self._same_quantity
        lengths = np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), ROUNDING**2)
        # A move of one tranche stands for a move of its technology, and so of its other tranche.
        inverse = np.linalg.pinv(steps / lengths).T * self._same_quantity.sum(axis=0) / lengths
        self._profit_slopes = np.array([origin.profit - n.profit for n in neighbours]).T @ inverse
        slopes = np.array([origin.mean_margin - n.mean_margin for n in neighbours]).T @ inverse
        values, vectors = np.linalg.eigh((slopes + slopes.T) / 2)
        self._margin_slopes = (vectors * np.abs(values)) @ vectors.T + FLAT * self._same_quantity

    def step(self, origin: Outcome, radius: float) -> Step:
        """The move that would end all profit, damped until it is short enough and gains."""
        sizes, profit, slopes = origin.sizes, origin.profit, self._profit_slopes
        lowest, highest = -sizes, self.tranches.width - sizes
        least = LEAST_DAMPING * origin.distance / radius + ROUNDING * np.abs(slopes).max()
        damping = least * np.eye(len(sizes))
        for _ in range(MOST_DAMPINGS):
            move = _zero_profit_step(slopes + damping, profit, lowest, highest)
            if move is not None and np.linalg.norm(move) <= radius:
                gauge = self._gauge(move, (lowest < move) & (move < highest), damping)
                if gauge @ profit > 0:
                    return Step(move, gauge)
            damping *= 3
        move = origin.pull * min(radius / origin.distance, 1.0)
        return Step(move, move)

    def _gauge(self, move: Array, free: NDArray[np.bool_], damping: Array) -> Array:
        """Weights under which profits fall like mean margins along the move, which is steadily."""
        slopes, gauge = self._profit_slopes + damping, move.copy()
        wanted = (self._margin_slopes + damping) @ move - move[~free] @ slopes[~free]
        gauge[free] = np.linalg.lstsq(slopes[np.ix_(free, free)].T, wanted[free], rcond=0)[0]
        return gauge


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
