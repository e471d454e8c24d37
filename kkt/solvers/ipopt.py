"""Ipopt, through cyipopt or an `ipopt` program."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kkt.market import Array
from kkt.solvers.gap_program import GapProgram
from kkt.solvers.problem import Outcome, Problem
from kkt.solvers.programs import find_program, run_program, write_nl
from kkt.solvers.result import RefusalError

SETTING = "KKT_IPOPT"
HOW_TO_GET = (
    "Install cyipopt (conda install -c conda-forge cyipopt; or, on Debian, apt-get install "
    "coinor-libipopt-dev liblapack-dev pkg-config g++, then pip install cyipopt). Or get an ipopt "
    "program (pip install idaes-pse, then idaes get-extensions); if it is not IDAES's or on the "
    f"search path, set {SETTING} to it."
)

_CYIPOPT = "cyipopt"
_OPTIONS = {"sb": "yes", "tol": 1e-10, "max_iter": 500, "bound_relax_factor": 0.0}
# The program is not convex. Which local minimum Ipopt finds depends on its first barrier.
_BARRIERS: tuple[dict[str, Any], ...] = (
    {},
    {"mu_init": 10.0, "bound_push": 0.5},
    {"mu_init": 100.0, "obj_scaling_factor": 1e3},
)
_WARM = {"mu_init": 1e-6, "bound_push": 1e-8, "bound_frac": 1e-8, "max_iter": 100}
_NEAR = 1e-3

_Run = Callable[[GapProgram, Array, dict[str, Any]], Outcome]


def locate() -> str | None:
    """cyipopt, unless the setting names a program; else any program."""
    if not os.environ.get(SETTING):
        try:
            import cyipopt  # noqa: F401
        except (ImportError, OSError, ValueError):  # absent, or built against other libraries
            pass
        else:
            return _CYIPOPT
    return find_program("ipopt", SETTING)


def solve(problem: Problem, tolerance: float) -> Outcome:
    if (place := locate()) is None:
        raise RefusalError(HOW_TO_GET)
    run: _Run = _run_library if place == _CYIPOPT else partial(_run_program, place)
    outcomes: list[Outcome] = []

    def residual(outcome: Outcome) -> float:
        return problem.residual(outcome.x[: problem.size])

    for barrier in _BARRIERS:
        program = GapProgram(problem)
        outcomes.append(run(program, program.point(problem.start), _OPTIONS | barrier))
        if 1e-2 * tolerance < residual(outcomes[-1]) < _NEAR:
            program.commit_to(outcomes[-1].x)
            exact = {"tol": max(min(1e-2 * tolerance, 1e-10), 1e-13)}
            outcomes.append(run(program, outcomes[-1].x, _OPTIONS | _WARM | exact))
        best = min(outcomes, key=residual)
        if residual(best) <= tolerance:
            break
    return Outcome(best.x[: problem.size], sum(o.iterations for o in outcomes), best.remark)


def _run_library(program: GapProgram, start: Array, options: dict[str, Any]) -> Outcome:
    import cyipopt

    zero = np.zeros(program.size)
    solver = cyipopt.Problem(
        len(start), program.size, program, program.lower, program.upper, zero, zero
    )
    if not program.functions.is_quadratic:
        options = options | {"hessian_approximation": "limited-memory"}
    for name, value in (options | {"print_level": 0}).items():
        solver.add_option(name, value)
    z, report = solver.solve(start)
    return Outcome(z, program.iterations, f"Ipopt: {report['status_msg'].decode()}")


def _run_program(place: str, program: GapProgram, start: Array, options: dict[str, Any]) -> Outcome:
    nl, _, columns = write_nl(program.as_model(start))
    # Older programs take only some options on the command line, and all of them in a file.
    in_file = {f"OF_{name}": value for name, value in options.items()}
    return run_program("ipopt", place, nl, columns, start, in_file)
