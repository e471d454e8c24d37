"""Newton's method, kept away from solutions that are already known.

See Farrell, Croci and Surowiec, "Deflation for semismooth equations" (2019). The conditions become
equations by the Fischer-Burmeister function, and these are multiplied by 1 + 1 / distance for each
known solution. The Newton step of that product is a multiple of the plain one.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from kkt.market import Array
from kkt.solvers.linear import BreakdownError
from kkt.solvers.problem import Problem

_MOST_STEPS = 30
_LONGEST_STEP = 2.0  # of any variable, as a multiple of 1 + its size
_MOST_HALVINGS = 10  # of a step that leaves the functions' domain
_NEAR = 1e-7  # an error from which a solver can finish


def deflated_newton(problem: Problem, x: Array, known: Sequence[Array]) -> tuple[Array | None, int]:
    """A point near a solution, if the steps from x reach one; and their number."""
    count = 0
    with suppress(BreakdownError):
        error, by_x, by_function = _equations(problem, x)
        for count in range(_MOST_STEPS):
            size = float(np.abs(error).max())
            if size < _NEAR:
                return x, count
            # Solutions need not be isolated. A proximal term picks a step to a near one.
            proximal = by_function * float(np.clip(1e-2 * size, 1e-11, 1e-4))
            step = -problem.matrices.factor(x, by_x + proximal, by_function).solve(error)
            step /= 1 - sum(_log_slope(x, solution) @ step for solution in known)
            step /= max(1.0, float(np.abs(step / (1 + np.abs(x))).max()) / _LONGEST_STEP)
            for _ in range(_MOST_HALVINGS):
                ahead = problem.clip(x + step)
                error, by_x, by_function = _equations(problem, ahead)
                if np.isfinite(error).all():
                    break
                step /= 2
            x = ahead
    return None, count


def _log_slope(x: Array, solution: Array) -> Array:
    """The gradient of log(1 + 1 / distance), with each variable relative to its own size."""
    scale = 1 + np.abs(solution)
    apart = (x - solution) / scale
    distance = np.linalg.norm(apart)
    return -apart / scale / (distance**2 * (1 + distance))


def _equations(problem: Problem, x: Array) -> tuple[Array, Array, Array]:
    """Each condition as one number that is zero where it holds, and that number's slopes by the
    condition's own variable and by its function."""
    slope = problem.functions.steepness(x)
    by_x, by_function = np.zeros(problem.size), 1 / np.where(slope > 0, slope, 1.0)
    error = problem.functions.values(x) * by_function  # so that a function's unit plays no part
    for sign, bounds in ((-1.0, problem.upper), (1.0, problem.lower)):
        at = np.isfinite(bounds)
        gap, push = sign * (x - bounds)[at], sign * error[at]
        length = np.maximum(np.hypot(gap, push), np.finfo(float).tiny)
        error[at] = sign * (gap + push - length)
        by_x[at] = 1 - gap / length + (1 - push / length) * by_x[at]
        by_function[at] *= 1 - push / length
    return error, by_x, by_function
