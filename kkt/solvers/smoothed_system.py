"""A complementarity problem smoothed into a square system of equations, for Ipopt."""

from typing import Any

import numpy as np

from kkt.market import Array
from kkt.solvers.gap_program import GapProgram
from kkt.solvers.problem import Problem


class SmoothedSystem(GapProgram):
    """F(x) + level pull (x - start) = signed multipliers, with every gap x multiplier = level.

    There is nothing to minimise, and so no local minimum. The pull keeps the solution bounded.
    """

    def __init__(self, problem: Problem, level: float) -> None:
        super().__init__(problem)
        self.level, self.anchor = level, problem.start
        self.pull = level * problem.functions.pull_by_curvature()
        self.product_weight = 0.0
        self.equations = len(self.lower)

    def constraints(self, z: Array) -> Array:
        balance = super().constraints(z) + self.pull * (z[: self.size] - self.anchor)
        return np.concatenate([balance, self._gaps(z) * z[self.size :] - self.level])

    def jacobianstructure(self) -> tuple[Any, Any]:
        (rows, columns), diagonal = super().jacobianstructure(), np.arange(len(self.lower))
        rows = np.concatenate([rows, diagonal, self.multipliers])
        return rows, np.concatenate([columns, diagonal, self.at])

    def jacobian(self, z: Array) -> Array:
        by_x = self.sign * z[self.size :]
        return np.concatenate([super().jacobian(z), self.pull, self._gaps(z), by_x])

    def _product_weights(self, duals: Array, objective_weight: float) -> Any:
        return duals[self.size :]

    def _bodies(self, z: Any, products: list[Any]) -> list[Any]:
        pulls = zip(self.pull.tolist(), self.anchor.tolist(), strict=True)
        balances = super()._bodies(z, products)
        balances = [balances[i] + pull * (z[i] - anchor) for i, (pull, anchor) in enumerate(pulls)]
        return balances + [product - self.level for product in products]
