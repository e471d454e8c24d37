"""The mixed complementarity problem that every solver is given, and its residual."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kkt.market import Array
from kkt.solvers.functions import Functions
from kkt.solvers.linear import NewtonMatrices

_HUGE = 1e5


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Find x in [lower, upper] with F >= 0 where x = lower, F <= 0 where x = upper, else F = 0.

    `declared_lower` and `declared_upper` are the variables' own bounds. A solution must keep to
    them, but meeting one does not excuse a condition.
    """

    functions: Functions
    lower: Array
    upper: Array
    declared_lower: Array
    declared_upper: Array
    start: Array
    sources: tuple[Any, ...]  # the Pyomo component behind each function

    @property
    def size(self) -> int:
        return len(self.start)

    @cached_property
    def matrices(self) -> NewtonMatrices:
        return NewtonMatrices(self.functions)

    def finite_bounds(self) -> tuple[Any, Array, Array]:
        """For each finite bound: its variable, 1 if it is a lower bound or else -1, its value."""
        bounds = np.concatenate([self.lower, self.upper])
        (finite,) = np.nonzero(np.isfinite(bounds))
        return finite % self.size, np.where(finite < self.size, 1.0, -1.0), bounds[finite]

    def clip(self, x: Array) -> Array:
        """The nearest point within all bounds; the declared ones win where they conflict."""
        return np.clip(np.clip(x, self.lower, self.upper), self.declared_lower, self.declared_upper)

    def violations(self, x: Array) -> Array:
        """|median(x - lower, F, x - upper)| for each condition, at a point within the bounds.

        A function flatter than 1 is divided by its slope. Otherwise one that is merely small
        everywhere, or that fades without reaching zero, would pass. So would x y = 1 with y = 0,
        at a large enough x, if errors did not count for more once a nonlinear variable is huge.
        """
        slope = self.functions.steepness(x)
        values = self.functions.values(x) / np.where((slope > 0) & (slope < 1), slope, 1.0)
        violations = np.abs(np.clip(values, x - self.upper, x - self.lower))
        violations *= np.abs(x[self.functions.nonlinear_columns]).max(initial=_HUGE) / _HUGE
        return np.where(np.isfinite(values) & np.isfinite(x), violations, np.inf)

    def residual(self, x: Array) -> float:
        """The worst violation at `clip(x)`, which is the point that a solve would return."""
        return float(self.violations(self.clip(x)).max(initial=0.0))

    def narrowed(self) -> "Problem | None":
        """The problem on the declared bounds, if they are tighter. It has all of this problem's
        solutions, and perhaps others."""
        lower = np.maximum(self.lower, self.declared_lower)
        upper = np.minimum(self.upper, self.declared_upper)
        room = lower < upper
        lower, upper = np.where(room, lower, self.lower), np.where(room, upper, self.upper)
        if np.array_equal(lower, self.lower) and np.array_equal(upper, self.upper):
            return None
        return replace(self, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a solver stopped. Its remark is passed on, and decides nothing."""

    x: Array
    iterations: int
    remark: str = ""
    failed: bool = False  # its program gave no answer at all
