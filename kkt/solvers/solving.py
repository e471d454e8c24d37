"""Solve a model, and judge the answer by our own residual."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from kkt.market import Array
from kkt.solvers import catalogue, embedded, ipopt, path
from kkt.solvers.compiling import Compiled, compile_model
from kkt.solvers.problem import Outcome, Problem
from kkt.solvers.result import RefusalError, Result, Status
from kkt.solvers.verdict import Verdict, judge

_SOLVERS = {"path": path.solve, "ipopt": ipopt.solve, "embedded": embedded.solve}


def solve(model: Any, solver: str = "auto", *, tolerance: float = 1e-8) -> Result:
    """Solve a square Pyomo MPEC model, starting from its variables' values.

    The variables are set to the best point found, solved or not, and nothing else in the model
    changes. `solver` is "path", "ipopt", "embedded" or "auto". Raises RefusalError, a ValueError,
    if the model is not square, or if the solver is absent or the model too large for it.
    """
    with np.errstate(all="ignore"):  # trial points may overflow; the residual then rejects them
        compiled = prepare(model, solver, tolerance)
        x, result = solve_compiled(compiled, solver, tolerance)
    compiled.load(x)
    return result


def prepare(model: Any, solver: str, tolerance: float) -> Compiled:
    """The compiled model, unless it, the solver or the tolerance is refused."""
    catalogue.check_name(solver)
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise RefusalError(f"The tolerance is {tolerance!r}. Give a positive number, such as 1e-8.")
    catalogue.check_present(solver)
    compiled = compile_model(model)
    _check_size(solver, compiled.problem)
    return compiled


def solve_compiled(compiled: Compiled, solver: str, tolerance: float) -> tuple[Array, Result]:
    problem = compiled.problem
    if solver == "auto":
        solver, verdict, outcome = _run_automatically(problem, tolerance)
    else:
        verdict, outcome = _run(solver, problem, tolerance)
    released = f"Left out {compiled.released:,} condition(s) whose variables are fixed."
    if verdict.solved:
        headline = "Solved."
    elif outcome.failed and solver != "embedded":
        headline = "Not converged."  # the program is at fault, and no condition
    else:
        headline = _describe_failure(problem, verdict, tolerance)
    message = _joined(headline, outcome.remark, released if compiled.released else "")
    status = Status.SOLVED if verdict.solved else Status.NOT_CONVERGED
    residual = verdict.violation if verdict.runaway is None else math.inf
    return verdict.x, Result(status, residual, solver, outcome.iterations, message, outcome.failed)


def _check_size(solver: str, problem: Problem) -> None:
    size, nonzeros = problem.size, problem.functions.nonzeros
    if refusal := catalogue.size_refusal(solver, size, nonzeros):
        raise RefusalError(
            f"The problem has {size:,} variables and {nonzeros:,} nonzeros. {refusal}"
        )


def _run_automatically(problem: Problem, tolerance: float) -> tuple[str, Verdict, Outcome]:
    solver, reason = catalogue.automatic_choice(problem.size, problem.functions.nonzeros)
    try:
        verdict, outcome = _run(solver, problem, tolerance)
    except RefusalError as error:  # PATH rejected the licence
        verdict = judge(problem, problem.start, tolerance)
        outcome = Outcome(problem.start, 0, str(error))
    if solver == "path" and not verdict.solved:
        ours, second = _run("embedded", problem, tolerance)
        if ours.rank <= verdict.rank:
            solver, reason = "embedded", "Took the embedded solver, as PATH did not converge."
            verdict = ours
            outcome = replace(outcome, iterations=outcome.iterations + second.iterations)
    return solver, verdict, replace(outcome, remark=_joined(reason, outcome.remark))


def _run(solver: str, problem: Problem, tolerance: float) -> tuple[Verdict, Outcome]:
    if problem.size == 0:
        nothing = Outcome(problem.start, 0, "The model has no active condition to solve.")
        return judge(problem, problem.start, tolerance), nothing
    outcome = _SOLVERS[solver](problem, tolerance)
    verdict = judge(problem, outcome.x, tolerance)
    if verdict.solved or (narrowed := problem.narrowed()) is None:
        return verdict, outcome
    second = _SOLVERS[solver](narrowed, tolerance)
    iterations = outcome.iterations + second.iterations
    if (better := judge(problem, second.x, tolerance)).rank < verdict.rank:
        verdict, outcome = better, second
    return verdict, replace(outcome, iterations=iterations)


def _describe_failure(problem: Problem, verdict: Verdict, tolerance: float) -> str:
    x = verdict.x
    if verdict.runaway is not None:
        return (
            f"Not converged: {problem.functions.variables[verdict.runaway].name} runs away. At "
            f"{x[verdict.runaway]:.3g} the conditions are nearly met, but only as a term fades. "
            "The problem may have no solution; if it has one, try another start."
        )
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
