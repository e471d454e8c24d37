"""Our own solver: sparse, with no licence and no binary."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from kkt.market import Array
from kkt.solvers.embedded.barrier import Barrier
from kkt.solvers.embedded.homotopy import Homotopy
from kkt.solvers.embedded.interior import interior_point
from kkt.solvers.embedded.linear import BreakdownError, NewtonMatrices
from kkt.solvers.embedded.semismooth import semismooth_newton
from kkt.solvers.problem import Outcome, Problem

_PULLS = (0.01, 1.0, 0.1, 10.0, 0.001, 1.0)
_FIRST_FINISH = 1e-6


def solve(problem: Problem, tolerance: float) -> Outcome:
    search = _Search(problem, tolerance)
    search.finish(problem.start)
    for route in _routes(Barrier(problem, search.matrices)):
        if search.residual <= tolerance:
            break
        search.follow(route)
    return Outcome(search.best, search.matrices.factorisations)


def _routes(barrier: Barrier) -> Iterator[Iterator[tuple[Array, float]]]:
    start = barrier.problem.start
    yield interior_point(barrier, start)
    random = np.random.default_rng(0)
    for pull in _PULLS:
        anchor = barrier.inside(start, 0.5) * random.uniform(0.8, 1.2, len(start))
        yield Homotopy(barrier, barrier.inside(anchor, 0.1), pull).follow()


class _Search:
    """Keeps the best point that any route has reached."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.matrices = NewtonMatrices(problem.functions)
        self.best, self.residual = problem.start, problem.residual(problem.start)

    def follow(self, route: Iterator[tuple[Array, float]]) -> None:
        near = _FIRST_FINISH
        with suppress(BreakdownError):
            for x, distance in route:
                if distance < near:
                    near = distance / 30
                    self.finish(x)
                    if self.residual <= self.tolerance:
                        return

    def finish(self, x: Array) -> None:
        self._offer(x)
        with suppress(BreakdownError):
            for closer in semismooth_newton(self.problem, self.matrices, x):
                self._offer(closer)
                if self.residual <= 1e-4 * self.tolerance:
                    return

    def _offer(self, x: Array) -> None:
        if (residual := self.problem.residual(x)) < self.residual:
            self.best, self.residual = x, residual
