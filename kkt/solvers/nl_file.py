"""Write a problem in AMPL's NL format, by way of a Pyomo model."""

import io
from collections.abc import Sequence
from threading import Lock
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn.plugins.nl_writer import NLWriter

from kkt.market import Array
from kkt.solvers.functions import Functions

_WRITING = Lock()  # the writer switches the process's garbage collector off and on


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
    with _WRITING:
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
