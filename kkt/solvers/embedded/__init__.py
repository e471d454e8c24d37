"""Our own solver: sparse, with no licence and no binary.

It tries routes in turn, cheapest first. Each leads towards a solution, and semismooth Newton steps
finish from wherever it comes close.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from kkt.market import Array
from kkt.solvers.embedded.barrier import Barrier, Route
from kkt.solvers.embedded.homotopy import Homotopy
from kkt.solvers.embedded.interior import interior_point
from kkt.solvers.embedded.semismooth import semismooth_newton
from kkt.solvers.linear import BreakdownError
from kkt.solvers.problem import Outcome, Problem
from kkt.solvers.verdict import Verdict, judge

_NEAR = 1e-5  # how close a route must come before the first attempt to finish
_MARGIN = 1e-4  # of the tolerance; the finish goes on to this, as its steps are cheap


def solve(problem: Problem, tolerance: float) -> Outcome:
    before = problem.matrices.factorisations
    search = _Search(problem, tolerance)
    for route in _routes(Barrier(problem)):
        if search.best.solved:
            break
        search.follow(route)
    return Outcome(search.best.x, problem.matrices.factorisations - before)


def _routes(barrier: Barrier) -> Iterator[Route]:
    start = barrier.problem.start
    by_curvature, even = barrier.problem.functions.pull_by_curvature(), np.ones(len(start))
    yield interior_point(barrier, start, by_curvature)
    yield interior_point(barrier, start, even)
    random = np.random.default_rng(0)
    centre = barrier.inside(start, 0.5)
    for pull, spread in (
        (by_curvature, 0.1),
        (even, 0.1),
        (0.01 * even, 1.0),
        (10 * by_curvature, 1.0),
        (100 * even, 3.0),
        (even, 10.0),
    ):
        shift = spread * (1 + np.abs(centre)) * random.uniform(-1, 1, len(start))
        for anchor in (barrier.inside(centre + sign * shift, 0.1) for sign in (1, -1)):
            if np.isfinite(barrier.problem.functions.values(anchor)).all():
                yield Homotopy(barrier, anchor, pull).follow()
                break


class _Search:
    """Keeps the best point that any route has reached."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self.best = self._finished(problem.start)

    def follow(self, route: Route) -> None:
        near, closest, least = _NEAR, None, np.inf
        with suppress(BreakdownError):
            for x, distance in route:
                if distance < near:
                    near, closest, least = distance / 30, None, distance
                    verdict = self.finish(x)
                    if verdict.solved or verdict.runaway is not None:
                        return
                elif distance < least:
                    closest, least = x, distance
        if closest is not None:
            self.finish(closest)

    def finish(self, x: Array) -> Verdict:
        verdict = self._finished(x)
        self.best = min(self.best, verdict, key=lambda each: each.rank)
        return verdict

    def _finished(self, x: Array) -> Verdict:
        best, least = x, np.inf
        with suppress(BreakdownError):
            for closer in semismooth_newton(self.problem, x):
                if (residual := self.problem.residual(closer)) < least:
                    best, least = closer, residual
                if least <= _MARGIN * self.tolerance:
                    break
        return judge(self.problem, best, self.tolerance)
