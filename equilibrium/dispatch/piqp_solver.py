"""A QP with a diagonal Hessian, as sparse arrays, and its solution by PIQP."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from kkt.market import Array

TOLERANCE = 1e-10  # what it takes for the certificate to find prices right to 1e-6
# PIQP can stall where capacity just meets demand, on some processors and not others. Another
# scaling, a shorter step or a refined solve gets through.
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"preconditioner_scale_cost": True},
    {"preconditioner_iter": 0, "tau": 0.9},
    {"preconditioner_scale_cost": True, "iterative_refinement_always_enabled": True},
)


@dataclass(frozen=True, eq=False, kw_only=True)
class QuadraticProgram:
    """Minimise x' hessian x / 2 + cost' x.

    Subject to equalities x = rhs, inequalities x <= 0, and lower <= x <= upper.
    """

    curvature: Array  # (variables,) the Hessian's diagonal
    cost: Array
    equalities: sparse.csc_array
    rhs: Array
    lower: Array
    upper: Array
    inequalities: sparse.csc_array | None = None

    @property
    def hessian(self) -> sparse.csc_array:
        return sparse.csc_array(sparse.diags_array(self.curvature))


@dataclass(frozen=True, eq=False)
class Answer:
    variables: Array
    multipliers: Array  # of the equalities
    iterations: int
    converged: bool  # the solver's own flag
    error: float  # the worst of its residuals and its duality gap
    seconds: float  # in the solver alone: its set-up and its iterations


def solve_with_piqp(program: QuadraticProgram, tolerance: float = TOLERANCE) -> Answer:
    """The first answer that meets the tolerance on residuals and duality gap, else the nearest."""
    if not len(program.cost):
        return Answer(np.zeros(0), np.zeros(len(program.rhs)), 0, True, 0.0, 0.0)
    arrays = {
        "P": sparse.csc_matrix(program.hessian),
        "c": program.cost,
        "A": sparse.csc_matrix(program.equalities),
        "b": program.rhs,
        "x_l": program.lower,
        "x_u": program.upper,
    }
    if program.inequalities is not None and (rows := program.inequalities.shape[0]):
        arrays |= {"G": sparse.csc_matrix(program.inequalities), "h_u": np.zeros(rows)}
    answers = []
    for options in ATTEMPTS:
        answers.append(_attempt(arrays, tolerance, options))
        if answers[-1].converged:
            break
    return replace(
        min(answers, key=lambda answer: (not answer.converged, answer.error)),
        iterations=sum(answer.iterations for answer in answers),
        seconds=sum(answer.seconds for answer in answers),
    )


def _attempt(arrays: dict[str, Any], tolerance: float, options: dict[str, Any]) -> Answer:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = tolerance
    settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 100
    for name, value in options.items():
        setattr(settings, name, value)
    started = time.perf_counter()
    solver.setup(**arrays)
    converged = solver.solve() == piqp.PIQP_SOLVED
    seconds = time.perf_counter() - started
    result, info = solver.result, solver.result.info
    errors = np.nan_to_num([info.primal_res, info.dual_res, info.duality_gap], nan=np.inf)
    return Answer(result.x.copy(), result.y.copy(), info.iter, converged, errors.max(), seconds)
