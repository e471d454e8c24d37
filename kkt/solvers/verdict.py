"""Whether a point is a solution, or only far along the way to one at infinity.

A small residual cannot tell: exp(-x) = y with y = 0 is met ever better as x grows. Newton's steps
can, as they shrink towards a solution, even a singular one, and keep their length on a runaway.
Where rounding has already swallowed the residual, the functions themselves are probed.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kkt.market import Array
from kkt.solvers.functions import Functions
from kkt.solvers.linear import BreakdownError, Factors
from kkt.solvers.problem import Problem

_ROUNDING = 4 * np.finfo(float).eps
_PROXIMAL = 1e-14  # makes a singular Jacobian regular, and is felt only along its null space

_MOST_STEPS = 100
_DAMPING = 0.9  # a full step lands on y = 0 in x y = 1, where there is no next step
_RUN = 4  # so many steps in one direction are a run
# Each step is 1 - 0.9 / k of the last at a root of order k, and over 0.95 of it on exp(-exp(x)).
_KEPT_PACE = 0.92
_MOST_TURNS = 3

_LOOSE = 0.01  # a variable that rounding errors could move by this much is not held in place
_STILL = 1e-9  # a smaller part of a direction is an error, which a long probe would magnify
_FLAT = 1e-12  # a change of a function by less than this, for terms of size 1, is none
_STRIDES = 2.0 ** np.arange(-12, 13)  # of the probes, as multiples of the point's own size
_KINK_WIDTH = 1e-4  # a function that goes flat within this distance has a kink and no tail


@dataclass(frozen=True, eq=False)
class Verdict:
    x: Array  # within all bounds
    violation: float  # the worst of any condition
    solved: bool
    runaway: int | None = None  # a variable that heads for infinity

    @property
    def rank(self) -> tuple[bool, float]:
        """The least is the best."""
        return not self.solved, self.violation


def judge(problem: Problem, x: Array, tolerance: float) -> Verdict:
    """The verdict on x, or on a closer point if x seems solved and Newton's steps give one."""
    x = problem.clip(x if np.isfinite(x).all() else problem.start)
    violation = problem.residual(x)
    if violation > tolerance or not len(problem.functions.nonlinear_columns):
        return Verdict(x, violation, violation <= tolerance)
    end, runaway = _follow_newton(problem, x, tolerance)
    if runaway is None:
        if (at_end := problem.residual(end)) < violation:
            x, violation = problem.clip(end), at_end
        runaway = _lost_in_a_tail(problem, x)
    return Verdict(x, violation, runaway is None, runaway)


class _Linearisation:
    """The conditions that bind at x, as linear equations."""

    def __init__(self, problem: Problem, x: Array) -> None:
        self.problem, self.x = problem, x
        values = problem.functions.values(x)
        self.free = (x - problem.upper < values) & (values < x - problem.lower)
        self.rounding = _ROUNDING * problem.functions.magnitudes(x) * self.free
        error = np.clip(values, x - problem.upper, x - problem.lower)
        self.error = np.where(np.abs(error) <= self.rounding, 0.0, error)

    def factor(self, proximal: Array | float) -> Factors:
        diagonal = np.where(self.free, proximal, 1.0)
        return self.problem.matrices.factor(self.x, diagonal, weight=self.free.astype(float))

    def step(self) -> Array:
        if not self.error.any():
            return self.error
        with suppress(BreakdownError):
            return -self.factor(0.0).solve(self.error)
        # In proportion to each variable's own slopes, or it would hold back one that has faded.
        functions = self.problem.functions
        slopes = np.abs(functions.slopes(self.x)) * self.free[functions.rows]
        sizes = np.bincount(functions.columns, slopes, functions.size)
        proximal = _PROXIMAL * np.where(sizes > 0, sizes, 1.0)
        step = -self.factor(proximal).solve(self.error)
        if np.abs(proximal * step).max() > 0.5 * np.abs(self.error).max():
            raise BreakdownError  # the equations conflict, and the step does nothing for them
        return step


def _follow_newton(problem: Problem, x: Array, tolerance: float) -> tuple[Array, int | None]:
    """Where the steps end, and the variable that they were still carrying off, if any."""
    functions = problem.functions
    suspects = functions.nonlinear_columns
    moves: list[Array] = []
    turns, error = 0, 0.0
    with suppress(BreakdownError):
        while len(moves) < _MOST_STEPS:
            here = _Linearisation(problem, x)
            move = np.clip(x + _DAMPING * here.step(), problem.lower, problem.upper) - x
            if (np.abs(move) <= tolerance * (1 + np.abs(x)))[suspects].all():
                break
            turns += bool(moves and move[suspects] @ moves[-1][suspects] < 0)
            if turns > _MOST_TURNS:
                return x, None
            x, moves, error = x + move, [*moves, move], float(np.abs(here.error).max())
    if error <= tolerance:
        # Products do not fade. In them it is only a multiplier of zero that drifts, such as the
        # hedge of a plant that is not built.
        suspects = np.array([j for tape in functions.tapes.values() for j in tape.columns], int)
    if len(moves) < _RUN or not len(suspects):
        return x, None
    leader = int(suspects[np.abs(moves[-1][suspects]).argmax()])
    run = np.array([move[leader] for move in moves[-_RUN:]])
    keeps_pace = (run * run[-1] > 0).all() and run[-1] / run[0] > _KEPT_PACE ** (_RUN - 1)
    is_moving = abs(run[-1]) > tolerance * (1 + abs(x[leader]))
    return x, leader if keeps_pace and is_moving else None


def _lost_in_a_tail(problem: Problem, x: Array) -> int | None:
    """A variable that nothing holds, except a function that has faded to below its rounding."""
    functions = problem.functions
    if functions.is_quadratic:
        return None
    here = _Linearisation(problem, x)
    uneven = np.random.default_rng(0).uniform(0.5, 1.0, problem.size)  # so that nothing cancels
    with suppress(BreakdownError):
        blur = here.factor(0.0).solve(here.rounding * uneven)
        if (np.abs(blur) <= _LOOSE * np.minimum(np.abs(x), 1.0) + _FLAT).all():
            return None
    with suppress(BreakdownError):
        # Inverse iteration leaves the part of the way outwards that changes no condition.
        factors, loose = here.factor(_PROXIMAL), np.arcsinh(x) + np.copysign(uneven, x)
        for _ in range(2):
            loose = factors.solve(loose * here.free)
            loose /= np.abs(loose).max()
        for row, tape in functions.tapes.items():
            moved = np.abs(loose[tape.columns])
            feels_it = here.free[row] and moved.max(initial=0.0) > _FLAT
            if feels_it and _has_tail(functions, row, x, loose / moved.max()):
                return tape.columns[int(moved.argmax())]
    return None


def _has_tail(functions: Functions, row: int, x: Array, direction: Array) -> bool:
    """Whether a function is flat one way along a line, and lifts off smoothly the other way."""
    level = functions.value(row, x)
    direction = np.where(np.abs(direction) > _STILL, direction, 0.0)

    def change(distance: float) -> float:
        """In units of the least change that counts. NaN outside the domain."""
        probe = x + distance * direction
        least = _FLAT * (1 + functions.tapes[row].magnitude(probe))
        return abs(functions.value(row, probe) - level) / least

    # One probe lands on the origin, where a bell-shaped function is likeliest to show.
    size = np.abs(x * direction)[functions.tapes[row].columns].max()
    distances = np.union1d(_STRIDES * (1 + size), size)
    for sign in (1.0, -1.0):
        ahead = sign * distances
        if not change(ahead[0]) <= 1 or any(change(distance) > 1 for distance in ahead):
            continue
        flat, lifted = 0.0, next((distance for distance in -ahead if not change(distance) <= 1), 0)
        if not lifted:
            return False
        for _ in range(60):
            middle = (flat + lifted) / 2
            flat, lifted = (middle, lifted) if change(middle) <= 1 else (flat, middle)
        return change(flat + sign * _KINK_WIDTH) > 0.1
    return False
