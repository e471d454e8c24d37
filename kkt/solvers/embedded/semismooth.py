"""Semismooth Newton steps on median(x - lower, F, x - upper) = 0: exact, from near a solution."""

from collections.abc import Iterator

import numpy as np

from kkt.market import Array
from kkt.solvers.problem import Problem

_MOST_STEPS = 50
_MOST_SETBACKS = 2


def semismooth_newton(problem: Problem, x: Array) -> Iterator[Array]:
    """Yields x, and each later point for as long as the steps make good progress."""
    least, setbacks = np.inf, 0
    for _ in range(_MOST_STEPS):
        yield x
        values = problem.functions.values(x)
        error = np.clip(values, x - problem.upper, x - problem.lower)
        size = float(np.abs(error).max())
        setbacks += not size < 0.7 * least
        if setbacks > _MOST_SETBACKS or not 0 < size < np.inf:
            return
        least = min(least, size)
        free = error == values
        # Solutions need not be isolated. A proximal term picks a step to a near one.
        proximal = float(np.clip(1e-2 * size, 1e-11, 1e-6))
        factors = problem.matrices.factor(x, np.where(free, proximal, 1.0), weight=free * 1.0)
        x = np.clip(x - factors.solve(error), problem.lower, problem.upper)
