"""Search a model for several solutions."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from kkt.market import Array
from kkt.solvers.compiling import Compiled
from kkt.solvers.deflation import deflated_newton
from kkt.solvers.result import RefusalError, Result, Status
from kkt.solvers.solving import prepare, solve_compiled
from kkt.solvers.verdict import judge

_SPREADS = (1.0, 0.1, 3.0, 0.5, 10.0)  # of a drawn start, as multiples of 1 + each variable's size
_SAME = 1e-6  # a relative distance within which two points are one
_BETWEEN = 0.382  # not a half, where a third solution may lie by symmetry


@dataclass(frozen=True, kw_only=True, eq=False)
class Found(Result):
    """One solution of a model."""

    _compiled: Compiled = field(repr=False)
    _x: Array = field(repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def load(self) -> None:
        """Set the model's variables to this solution."""
        self._compiled.load(self._x)


def solve_all(
    model: Any, solver: str = "auto", *, tolerance: float = 1e-8, starts: int = 60, most: int = 50
) -> list[Found]:
    """The distinct solutions that a search by deflation finds, in the order found.

    There may be others, even if the list is empty. Each is `solved` as `solve` means it, and its
    `load()` sets the model's variables, which are otherwise left alone. The search tries this many
    `starts`, the first at the variables' values, and ends early if it has `most` solutions.
    """
    for name, count in (("starts", starts), ("most", most)):
        if not isinstance(count, Integral) or count < 1:
            raise RefusalError(f"{name} is {count!r}. Give a whole number of at least 1.")
    with np.errstate(all="ignore"):  # trial points may overflow; the residual then rejects them
        search = _Search(prepare(model, solver, tolerance), solver, tolerance)
        search.solve_from(search.problem.start)
        for start in search.starts(starts) if search.problem.size else ():
            # Deflation bends the steps of every variable, and so can miss what plain ones reach.
            if len(search.found) < most:
                search.step_from(start, [])
            while 0 < len(search.found) < most and search.step_from(start, search.points):
                pass
    return search.found


class _Search:
    def __init__(self, compiled: Compiled, solver: str, tolerance: float) -> None:
        self.compiled, self.solver, self.tolerance = compiled, solver, tolerance
        self.problem = compiled.problem
        self.found: list[Found] = []

    @property
    def points(self) -> list[Array]:
        return [found._x for found in self.found]

    def starts(self, count: int) -> Iterator[Array]:
        """The model's own, and then seeded draws around it and around the solutions."""
        random, problem = np.random.default_rng(0), self.problem
        yield problem.start
        for index in range(1, count):
            if index % 3 == 0 and len(self.found) > 1:
                # Solutions often lie in a row, with an unstable one between two stable ones.
                first, second = random.permutation(self.points)[:2]
                yield problem.clip(first + random.uniform(-2, 1) * (second - first))
                continue
            centre = random.permutation([problem.start, *self.points])[0]
            reach = _SPREADS[index % len(_SPREADS)] * (1 + np.abs(centre))
            yield problem.clip(centre + reach * random.uniform(-1, 1, problem.size))

    def step_from(self, start: Array, avoided: list[Array]) -> bool:
        """Whether Newton's steps gave a new solution."""
        near, steps = deflated_newton(self.problem, start, avoided)
        if near is None or not self._is_new(near):
            return False
        # A runaway would send the solver down all its routes, for nothing.
        verdict = judge(self.problem, near, max(self.tolerance, _SAME))
        return verdict.solved and self.solve_from(verdict.x, steps)

    def solve_from(self, start: Array, steps: int = 0) -> bool:
        """Whether the solver gave a new solution."""
        started = replace(self.compiled, problem=replace(self.problem, start=start))
        x, result = solve_compiled(started, self.solver, self.tolerance)
        if result.program_failed and self.solver != "auto":
            raise RefusalError(result.message)  # an empty list would hide it
        if result.status is not Status.SOLVED or not self._is_new(x):
            return False
        result = replace(result, iterations=steps + result.iterations)
        self.found.append(Found(**vars(result), _compiled=self.compiled, _x=x))
        return True

    def _is_new(self, x: Array) -> bool:
        """Points joined by a line of solutions, as where a multiplier is not unique, count once."""
        for other in self.points:
            if np.abs((x - other) / (1 + np.abs(x))).max(initial=0.0) <= _SAME:
                return False
            allowed = 10 * max(self.tolerance, self.problem.residual(x))
            if self.problem.residual(other + _BETWEEN * (x - other)) <= allowed:
                return False
        return True
