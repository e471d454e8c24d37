"""Find and run solver programs, which read a problem in AMPL's NL format."""

import io
import logging
import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.fileutils import find_executable
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn.plugins.nl_writer import NLWriter

from kkt.market import Array
from kkt.solvers.functions import Functions
from kkt.solvers.problem import Outcome
from kkt.solvers.result import RefusalError


def find_program(name: str, setting: str) -> str | None:
    """The program that the environment variable `setting` names; else the first one on the search
    path, in IDAES's binary folder or in Pyomo's."""
    if chosen := os.environ.get(setting):
        place = Path(chosen).expanduser()
        found = shutil.which(name, path=place) if place.is_dir() else shutil.which(place)
        if found is None:
            raise RefusalError(
                f"{setting} is {chosen!r}, which is neither a program nor a folder with {name} "
                "in it. Correct it or unset it."
            )
    else:
        found = shutil.which(name) or shutil.which(name, path=_idaes_folder())
        found = found or find_executable(name, cwd=False)
    return found and str(Path(found).absolute())


def _idaes_folder() -> Path:
    """Where `idaes get-extensions` puts its programs. Importing IDAES to ask takes seconds."""
    if data := os.environ.get("IDAES_DATA"):
        return Path(data, "bin")
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""), "idaes", "bin")
    return Path(os.path.expanduser("~"), ".idaes", "bin")  # noqa: PTH111 (works with no home)


def new_variables(lower: Array, upper: Array, start: Array) -> Any:
    """A model with only `x` in it. Programs work on a copy, so the user's model stays as it is."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(start)),
        bounds=lambda _, i: (float(lower[i]), float(upper[i])),
        initialize=lambda _, i: float(start[i]),
    )
    return model


def expressions(functions: Functions, x: Any) -> list[Any]:
    """The functions, in terms of the variables `x`."""
    new = {id(variable): x[column] for column, variable in enumerate(functions.variables)}
    return [
        row.constant
        + pyo.quicksum(c * new[id(v)] for c, v in row.linear)
        + pyo.quicksum(c * new[id(a)] * new[id(b)] for c, a, b in row.quadratic)
        + (0.0 if row.general is None else replace_expressions(row.general, new))
        for row in functions.terms
    ]


def require_zero(model: Any, bodies: list[Any]) -> None:
    # The zero term keeps a constant body from being compared to 0 on the spot.
    model.row = pyo.Constraint(
        range(len(bodies)), rule=lambda _, i: (bodies[i] + 0.0 * model.x[i], 0.0)
    )


def write_nl(model: Any, keep: Sequence[Any] = ()) -> tuple[str, list[int], list[int]]:
    """The file's text, and the indices in the model of its rows and of its columns."""
    text = io.StringIO()
    written = NLWriter().write(
        model,
        text,
        linear_presolve=False,
        scale_model=False,
        skip_trivial_constraints=False,
        export_nonlinear_variables=list(keep),
    )
    rows = [constraint.index() for constraint in written.constraints]
    return text.getvalue(), rows, [variable.index() for variable in written.variables]


def run_program(
    plugin: str, program: str, nl: str, columns: list[int], start: Array, options: Mapping[str, Any]
) -> Outcome:
    """Solve through Pyomo's plugin. If the program fails, the outcome is the start."""
    log = io.StringIO()
    with TemporaryDirectory() as folder, LoggingIntercept(log, "pyomo", logging.WARNING):
        file = Path(folder, "problem.nl")
        file.write_text(nl, encoding="ascii", newline="\n")
        solver = pyo.SolverFactory(plugin, executable=program)
        try:
            results = solver.solve(str(file), options=dict(options), load_solutions=False)
        except (ApplicationError, OSError, ValueError, RuntimeError, IndexError) as error:
            said = " ".join((getattr(solver, "_log", None) or str(error)).split())
            return Outcome(start, 0, f"{program} failed: {said[-300:]}")
    x = start.copy()
    if len(results.solution):
        for name, entry in results.solution(0).variable.items():
            x[columns[int(name[1:])]] = entry["Value"]
    message = " ".join(str(results.solver.message).replace("\\x3a", ":").split())
    counted = re.search(r"(\d+) iterations", message) or re.search(
        r"Number of Iterations\.*: (\d+)", getattr(solver, "_log", None) or ""
    )
    remark = message.split(";")[0].rstrip(".") + "."
    return Outcome(np.where(np.isfinite(x), x, start), int(counted[1]) if counted else 0, remark)
