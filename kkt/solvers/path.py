"""PATH, through the program `pathampl`."""

import os
import re

import numpy as np

from kkt.solvers.nl_file import expressions, new_variables, require_zero, write_nl
from kkt.solvers.problem import Outcome, Problem
from kkt.solvers.programs import find_program, run_program
from kkt.solvers.result import RefusalError

SETTING = "KKT_PATHAMPL"
_LICENCE = "PATH_LICENSE_STRING"
_DEMONSTRATION_VARIABLES = 300
_DEMONSTRATION_NONZEROS = 2000
_HOME = "https://pages.cs.wisc.edu/~ferris/path.html"
DEMONSTRATION_LIMITS = (
    f"Without a licence, PATH takes {_DEMONSTRATION_VARIABLES} variables and "
    f"{_DEMONSTRATION_NONZEROS:,} nonzeros. For more, set {_LICENCE} to a licence from {_HOME}."
)
HOW_TO_GET = (
    f"Get the program pathampl from {_HOME}, then put it on "
    f"the search path or set {SETTING} to it. IDAES does not bring PATH."
)


def locate() -> str | None:
    return find_program("pathampl", SETTING)


def is_licensed() -> bool:
    return bool(os.environ.get(_LICENCE, "").strip())


def fits_licence(variables: int, nonzeros: int) -> bool:
    small = variables <= _DEMONSTRATION_VARIABLES and nonzeros <= _DEMONSTRATION_NONZEROS
    return small or is_licensed()


def solve(problem: Problem, tolerance: float) -> Outcome:
    if (program := locate()) is None:
        raise RefusalError(HOW_TO_GET)
    nl, columns = _write(problem)
    options = [f"convergence_tolerance={1e-2 * tolerance}", "cumulative_iteration_limit=100000"]
    outcome = run_program(program, {"problem.nl": nl}, options, columns, problem.start)
    if "return code 12" in outcome.remark:  # the AMPL driver has no words for a licence error
        raise RefusalError(
            f"PATH did not accept {_LICENCE} for this problem. {DEMONSTRATION_LIMITS}"
        )
    return outcome


def _write(problem: Problem) -> tuple[str, list[int]]:
    """Write F(x) = 0 with Pyomo, then mark the rows as complementary to their variables.

    Pyomo's own transformation adds a variable to each condition, which would halve what fits the
    demonstration licence, and it fails on two-sided conditions.
    """
    model = new_variables(problem.lower, problem.upper, problem.start)
    require_zero(model, expressions(problem.functions, model.x))
    unseen = np.setdiff1d(np.arange(problem.size), problem.functions.columns)
    nl, rows, columns = write_nl(model, keep=[model.x[i] for i in unseen.tolist()])
    if len(columns) < problem.size:  # the writer found terms that cancel
        nl, rows, columns = write_nl(model, keep=list(model.x.values()))
    return _as_complementarity(nl, problem, rows, columns), columns


def _as_complementarity(nl: str, problem: Problem, rows: list[int], columns: list[int]) -> str:
    """See D. M. Gay, "Writing .nl Files" (2005), for the header and the C and r segments."""
    lines = nl.split("\n")
    sizes, nonlinear = (re.findall(r"\d+", line.split("#")[0]) for line in lines[1:3])
    nonlinear_rows, first_range = int(nonlinear[0]), lines.index("r") + 1
    body_of = {int(line[1:]): at for at, line in enumerate(lines) if re.fullmatch(r"C\d+", line)}
    column_of = {variable: column for column, variable in enumerate(columns)}
    sides = np.isfinite(problem.lower) + 2 * np.isfinite(problem.upper)
    marked = [row for row, variable in enumerate(rows) if sides[variable]]
    for row in marked:
        # A complementarity row has no right-hand side, so its constant moves into its body.
        constant = f"n{-float(lines[first_range + row].split()[1])!r}"
        if row < nonlinear_rows:
            lines[body_of[row]] += f"\no0\n{constant}"
        else:
            lines[body_of[row] + 1] = constant
        lines[first_range + row] = f"5 {sides[rows[row]]} {column_of[rows[row]] + 1}"
    curved = sum(row < nonlinear_rows for row in marked)
    shifted = np.count_nonzero((sides == 2) | ((sides == 1) & (problem.lower != 0)))
    lines[1] = f" {' '.join(sizes[:4])} {problem.size - len(marked)}"
    lines[2] = f" {nonlinear_rows} 0 {len(marked) - curved} {curved} {sum(sides == 3)} {shifted}"
    return "\n".join(lines)
