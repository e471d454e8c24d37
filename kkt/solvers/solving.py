"""Solve a model, and judge the answer by our own residual."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from kkt.solvers import catalogue, embedded, ipopt, path
from kkt.solvers.compiling import compile_model
from kkt.solvers.problem import Outcome, Problem
from kkt.solvers.result import RefusalError, Result, Status

_SOLVERS = {"path": path.solve, "ipopt": ipopt.solve, "embedded": embedded.solve}


def solve(model: Any, solver: str = "auto", *, tolerance: float = 1e-8) -> Result:
    """Solve a square Pyomo MPEC model, starting from its variables' values.

    The variables are set to the best point found, solved or not, and nothing else in the model
    changes. `solver` is "path", "ipopt", "embedded" or "auto". Raises RefusalError, a ValueError,
    if the model is not square, or if the solver is absent or the model too large for it.
    """
    catalogue.check_name(solver)
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise RefusalError(f"The tolerance is {tolerance!r}. Give a positive number, such as 1e-8.")
    catalogue.check_present(solver)
    with np.errstate(all="ignore"):  # trial points may overflow; the residual then rejects them
        compiled = compile_model(model)
        problem = compiled.problem
        _check_size(solver, problem)
        if solver == "auto":
            solver, outcome = _run_automatically(problem, tolerance)
        else:
            outcome = _run(solver, problem, tolerance)
        x = problem.clip(outcome.x if np.isfinite(outcome.x).all() else problem.start)
        residual = problem.residual(x)
        status = Status.SOLVED if residual <= tolerance else Status.NOT_CONVERGED
        verdict = "Solved." if status is Status.SOLVED else _describe_failure(problem, x, tolerance)
    for variable, value in zip(compiled.variables, x.tolist(), strict=False):
        variable.set_value(value, skip_validation=True)
    released = f"Left out {compiled.released:,} condition(s) whose variables are fixed."
    message = _joined(verdict, outcome.remark, released if compiled.released else "")
    return Result(status, residual, solver, outcome.iterations, message)


def _check_size(solver: str, problem: Problem) -> None:
    size, nonzeros = problem.size, problem.functions.nonzeros
    if refusal := catalogue.size_refusal(solver, size, nonzeros):
        raise RefusalError(
            f"The problem has {size:,} variables and {nonzeros:,} nonzeros. {refusal}"
        )


def _run_automatically(problem: Problem, tolerance: float) -> tuple[str, Outcome]:
    solver, reason = catalogue.automatic_choice(problem.size, problem.functions.nonzeros)
    try:
        outcome = _run(solver, problem, tolerance)
    except RefusalError as error:  # PATH rejected the licence
        outcome = Outcome(problem.start, 0, str(error))
    if solver == "path" and problem.residual(outcome.x) > tolerance:
        second = _run("embedded", problem, tolerance)
        if problem.residual(second.x) <= problem.residual(outcome.x):
            solver, reason = "embedded", "Took the embedded solver, as PATH did not converge."
            outcome = replace(second, iterations=outcome.iterations + second.iterations)
    return solver, replace(outcome, remark=_joined(reason, outcome.remark))


def _run(solver: str, problem: Problem, tolerance: float) -> Outcome:
    if problem.size == 0:
        return Outcome(problem.start, 0, "The model has no active condition to solve.")
    first = _SOLVERS[solver](problem, tolerance)
    if problem.residual(first.x) <= tolerance or (narrowed := problem.narrowed()) is None:
        return first
    second = _SOLVERS[solver](narrowed, tolerance)
    best = min(first, second, key=lambda outcome: problem.residual(outcome.x))
    return replace(best, iterations=first.iterations + second.iterations)


def _describe_failure(problem: Problem, x: Any, tolerance: float) -> str:
    violations = problem.violations(x)
    worst = int(violations.argmax())
    name = problem.sources[worst].name
    if math.isinf(violations[worst]):
        return f"Not converged: {name} cannot be evaluated. Start from values in its domain."
    held = ((x == problem.declared_lower) & (x > problem.lower)) | (
        (x == problem.declared_upper) & (x < problem.upper)
    )
    advice = "The problem may have no solution; if it has one, try another start or solver."
    if held.any():
        advice = (
            f"{problem.functions.variables[int(held.argmax())].name} is at a bound of its own that "
            "no condition states. If that bound may bind, write it in the variable's condition."
        )
    return (
        f"Not converged: {name} is off by {violations[worst]:.3g}, over {tolerance:.3g}. {advice}"
    )


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
