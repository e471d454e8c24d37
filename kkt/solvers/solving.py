"""Solve a model, and judge the answer by our own residual."""

from typing import Any

import numpy as np

from kkt.solvers import embedded
from kkt.solvers.compiling import compile_model
from kkt.solvers.result import Result, Status


def solve(model: Any, solver: str = "auto", *, tolerance: float = 1e-8) -> Result:
    with np.errstate(all="ignore"):
        compiled = compile_model(model)
        problem = compiled.problem
        outcome = embedded.solve(problem, tolerance)
        residual = problem.residual(outcome.x)
    for variable, value in zip(compiled.variables, problem.clip(outcome.x).tolist(), strict=False):
        variable.set_value(value, skip_validation=True)
    status = Status.SOLVED if residual <= tolerance else Status.NOT_CONVERGED
    return Result(status, residual, "embedded", outcome.iterations, outcome.remark)
