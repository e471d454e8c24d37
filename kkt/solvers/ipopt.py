"""Ipopt, through cyipopt or an `ipopt` program."""

import os
from collections.abc import Callable
from functools import partial
from threading import Lock
from typing import Any

import numpy as np

from kkt.market import Array
from kkt.solvers.gap_program import GapProgram
from kkt.solvers.nl_file import write_nl
from kkt.solvers.problem import Outcome, Problem
from kkt.solvers.programs import find_program, run_program
from kkt.solvers.result import RefusalError
from kkt.solvers.smoothed_system import SmoothedSystem
from kkt.solvers.verdict import Verdict, judge

SETTING = "KKT_IPOPT"
HOW_TO_GET = (
    "Install cyipopt (conda install -c conda-forge cyipopt; or, on Debian, apt-get install "
    "coinor-libipopt-dev liblapack-dev pkg-config g++, then pip install cyipopt). Or get an ipopt "
    "program (pip install idaes-pse, then idaes get-extensions); if it is not IDAES's or on the "
    f"search path, set {SETTING} to it."
)

CYIPOPT = "cyipopt"
_OPTIONS = {"sb": "yes", "tol": 1e-10, "max_iter": 150, "bound_relax_factor": 0.0}
_STAY_NEAR = {"bound_push": 1e-12, "bound_frac": 1e-12}
_LEVELS = [10.0**-power for power in range(10)]
_NEAR = 1e-3
_IN_LIBRARY = Lock()  # before Ipopt 3.14, nothing keeps two threads out of MUMPS

_Run = Callable[[GapProgram, Array, dict[str, Any]], Outcome]


def locate() -> str | None:
    """cyipopt, unless the setting names a program; else any program."""
    if not os.environ.get(SETTING):
        try:
            import cyipopt  # noqa: F401
        except (ImportError, OSError, ValueError):  # absent, or built against other libraries
            pass
        else:
            return CYIPOPT
    return find_program("ipopt", SETTING)


def solve(problem: Problem, tolerance: float) -> Outcome:
    if (place := locate()) is None:
        raise RefusalError(HOW_TO_GET)
    run: _Run = _run_library if place == CYIPOPT else partial(_run_program, place)
    at_start = judge(problem, problem.start, tolerance)
    if at_start.solved:
        return Outcome(at_start.x, 0)
    runs: list[tuple[Verdict, Outcome]] = []

    def best_with(outcomes: list[Outcome]) -> tuple[Verdict, Outcome]:
        runs.extend((judge(problem, o.x[: problem.size], tolerance), o) for o in outcomes)
        return min(runs, key=lambda judged: judged[0].rank)

    for approach in (_minimise_products, _follow_levels):
        verdict, outcome = best_with(approach(problem, run))
        if 1e-2 * tolerance < runs[-1][0].violation < _NEAR:
            verdict, outcome = best_with([_sharpen(problem, run, runs[-1][1].x, tolerance)])
        if verdict.solved:
            break
    # Ipopt ends at its last point, which may be worse than the one it began from.
    best = min(verdict, at_start, key=lambda each: each.rank)
    iterations, failed = sum(o.iterations for _, o in runs), all(o.failed for _, o in runs)
    return Outcome(best.x, iterations, outcome.remark, failed)


def _minimise_products(problem: Problem, run: _Run) -> list[Outcome]:
    """One run, which may end at a local minimum that is no solution."""
    program = GapProgram(problem)
    return [run(program, program.point(problem.start), _OPTIONS)]


def _follow_levels(problem: Problem, run: _Run) -> list[Outcome]:
    """Ever less smoothed systems, each from the solution of the last."""
    outcomes: list[Outcome] = []
    for level in _LEVELS:
        system = SmoothedSystem(problem, level)
        loose = {"mu_init": level / 100, "tol": level / 10, "constr_viol_tol": level / 10}
        options = _OPTIONS | loose | {"max_iter": 60}
        if outcomes:
            outcomes.append(run(system, outcomes[-1].x, options | _STAY_NEAR))
        else:
            outcomes.append(run(system, system.point(problem.start), options))
    return outcomes


def _sharpen(problem: Problem, run: _Run, z: Array, tolerance: float) -> Outcome:
    program = GapProgram(problem)
    program.commit_to(z)
    exact = {"tol": max(min(1e-2 * tolerance, 1e-10), 1e-13), "mu_init": 1e-6}
    return run(program, z, _OPTIONS | exact | {"bound_push": 1e-8, "bound_frac": 1e-8})


def _run_library(program: GapProgram, start: Array, options: dict[str, Any]) -> Outcome:
    import cyipopt

    zero = np.zeros(program.equations)
    solver = cyipopt.Problem(
        len(start), len(zero), program, program.lower, program.upper, zero, zero
    )
    if not program.functions.is_quadratic:
        options = options | {"hessian_approximation": "limited-memory"}
    for name, value in (options | {"print_level": 0}).items():
        solver.add_option(name, value)
    with _IN_LIBRARY:
        z, report = solver.solve(start)
    said = report["status_msg"].decode().rstrip(".")
    return Outcome(z, program.iterations, f'Ipopt said: "{said}".')


def _run_program(place: str, program: GapProgram, start: Array, options: dict[str, Any]) -> Outcome:
    nl, _, columns = write_nl(program.as_model(start))
    # Older programs take only some options on the command line, and all of them in this file.
    in_file = "".join(f"{name} {value}\n" for name, value in options.items())
    return run_program(place, {"problem.nl": nl, "ipopt.opt": in_file}, [], columns, start)
