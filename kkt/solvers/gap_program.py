"""A complementarity problem as a nonlinear program, for Ipopt."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from kkt.market import Array
from kkt.solvers.functions import sums_by
from kkt.solvers.nl_file import expressions, new_variables, require_zero
from kkt.solvers.problem import Problem


class GapProgram:
    """Minimise the sum of gap x multiplier, subject to F(x) = the sum of signed multipliers.

    Each finite bound has a gap and a multiplier, both nonnegative; a point z is x followed by the
    multipliers. The minimum is zero exactly at the problem's solutions. The methods from
    `objective` to `intermediate` are the callbacks that cyipopt asks for.
    """

    def __init__(self, problem: Problem) -> None:
        self.functions, self.size = problem.functions, problem.size
        self.at, self.sign, self.bound = problem.finite_bounds()
        count = len(self.at)
        self.multipliers = self.size + np.arange(count)
        self.lower = np.concatenate([problem.lower, np.zeros(count)])
        self.upper = np.concatenate([problem.upper, np.full(count, np.inf)])
        self.equations = self.size
        self.iterations = 0
        self.product_weight = 1.0
        self.cost = np.zeros(self.size + count)

    def point(self, x: Array) -> Array:
        values = np.nan_to_num(self.functions.values(x), posinf=0.0, neginf=0.0)
        return np.concatenate([x, np.maximum(self.sign * values[self.at], 0.0)])

    def commit_to(self, z: Array) -> None:
        """Minimise only the smaller factor of each product at z.

        Where both factors vanish, a product of 1e-12 leaves each at 1e-6. A linear cost does not.
        """
        at_bound = self._gaps(z) < z[self.size :]
        self.product_weight = 0.0
        self.cost = np.concatenate([self._gathered(self.sign * at_bound), ~at_bound])

    def _gaps(self, z: Array) -> Array:
        return self.sign * (z[self.at] - self.bound)

    def _gathered(self, by_bound: Array) -> Array:
        return sums_by(self.at, by_bound, self.size)

    def objective(self, z: Array) -> float:
        return float(self.product_weight * self._gaps(z) @ z[self.size :] + self.cost @ z)

    def gradient(self, z: Array) -> Array:
        by_x = self._gathered(self.sign * z[self.size :])
        return self.product_weight * np.concatenate([by_x, self._gaps(z)]) + self.cost

    def constraints(self, z: Array) -> Array:
        return self.functions.values(z[: self.size]) - self._gathered(self.sign * z[self.size :])

    def jacobianstructure(self) -> tuple[Any, Any]:
        rows, columns = self.functions.rows, self.functions.columns
        return np.concatenate([rows, self.at]), np.concatenate([columns, self.multipliers])

    def jacobian(self, z: Array) -> Array:
        return np.concatenate([self.functions.slopes(z[: self.size]), -self.sign])

    def hessianstructure(self) -> tuple[Any, Any]:
        """The lower triangle. Ipopt adds up entries that share a place."""
        _, first, second = self.functions.product_indices
        rows = np.concatenate([np.maximum(first, second), self.multipliers, [0]])
        return rows, np.concatenate([np.minimum(first, second), self.at, [0]])

    def hessian(self, z: Array, duals: Array, objective_weight: float) -> Array:
        """Exact for quadratic functions. The last entry is there because cyipopt needs one."""
        row, first, second = self.functions.product_indices
        curvature = duals[row] * self.functions.product_coefficient * (1 + (first == second))
        products = self._product_weights(duals, objective_weight) * self.sign
        return np.concatenate([curvature, products, [0]])

    def _product_weights(self, duals: Array, objective_weight: float) -> Any:
        return objective_weight * self.product_weight

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> bool:
        self.iterations = iteration
        return True

    def as_model(self, start: Array) -> Any:
        model = new_variables(self.lower, self.upper, start)
        z = model.x
        bounds = zip(self.at.tolist(), self.sign.tolist(), self.bound.tolist(), strict=True)
        products = [
            sign * (z[at] - bound) * z[column]
            for column, (at, sign, bound) in enumerate(bounds, self.size)
        ]
        require_zero(model, self._bodies(z, products))
        cost = pyo.quicksum(c * z[i] for i, c in enumerate(self.cost.tolist()) if c)
        model.total = pyo.Objective(expr=pyo.quicksum(products) if self.product_weight else cost)
        return model

    def _bodies(self, z: Any, products: list[Any]) -> list[Any]:
        """`constraints`, as Pyomo expressions."""
        bodies = expressions(self.functions, z)
        signs = zip(self.at.tolist(), self.sign.tolist(), strict=True)
        for column, (at, sign) in enumerate(signs, self.size):
            bodies[at] = bodies[at] - sign * z[column]
        return bodies
