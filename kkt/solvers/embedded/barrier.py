"""Points strictly inside the bounds, and Newton steps between them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kkt.market import Array
from kkt.solvers.functions import sums_by
from kkt.solvers.linear import Factors
from kkt.solvers.problem import Problem

Route = Iterator[tuple[Array, float]]  # points, each with how far it is from being a solution


@dataclass(frozen=True, eq=False)
class Iterate:
    """A point, or a step. The gaps are kept apart from x, whose rounding would swamp them."""

    x: Array  # (variables,)
    gap: Array  # (finite bounds,) from x to each
    multiplier: Array  # (finite bounds,)

    def moved(self, step: "Iterate", length: float) -> "Iterate":
        return Iterate(
            self.x + length * step.x,
            self.gap + length * step.gap,
            self.multiplier + length * step.multiplier,
        )

    @property
    def products(self) -> Array:
        return self.gap * self.multiplier

    def room(self, step: "Iterate") -> float:
        """The length at which `step` takes a gap or a multiplier to zero."""
        fall = np.minimum(step.gap / self.gap, step.multiplier / self.multiplier).min(initial=0.0)
        return -1 / fall if fall < 0 else np.inf


class Barrier:
    """The problem as F(x) = the sum of signed multipliers, with gap x multiplier = 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.at, self.sign, self.bound = problem.finite_bounds()

    def inside(self, x: Array, margin: float) -> Array:
        lower, upper = self.problem.lower, self.problem.upper
        inset = np.minimum(margin, (upper - lower) / 4)
        return np.clip(x, lower + inset, upper - inset)

    def centred(self, x: Array, product: float) -> Iterate:
        gap = np.maximum(self.sign * (x[self.at] - self.bound), np.spacing(np.abs(self.bound)))
        return Iterate(x, gap, product / gap)

    def gathered(self, by_bound: Array) -> Array:
        return sums_by(self.at, by_bound, self.problem.size)

    def imbalance(self, point: Iterate) -> Array:
        values = self.problem.functions.values(point.x)
        return values - self.gathered(self.sign * point.multiplier)

    def factor(self, point: Iterate, proximal: Array) -> Factors:
        diagonal = proximal + self.gathered(point.multiplier / point.gap)
        return self.problem.matrices.factor(point.x, diagonal)

    def step(self, point: Iterate, factors: Factors, imbalance: Array, rise: Array) -> Iterate:
        """The step that, to first order, removes `imbalance` and adds `rise` to the products.

        gap d(multiplier) + multiplier d(gap) = rise gives each multiplier's change from x's, and
        leaves (Jacobian + multiplier / gap) dx = signed rise / gap - imbalance.
        """
        x = factors.solve(self.gathered(self.sign * rise / point.gap) - imbalance)
        gap = self.sign * x[self.at]
        return Iterate(x, gap, (rise - point.multiplier * gap) / point.gap)
