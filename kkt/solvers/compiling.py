"""Pair each condition of a square model with a variable, and compile the result."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.environ import Var

from kkt.market import Array
from kkt.solvers.functions import Functions
from kkt.solvers.problem import Problem
from kkt.solvers.reading import Condition, read_conditions
from kkt.solvers.result import RefusalError
from kkt.solvers.squareness import match, square_part
from kkt.solvers.terms import Terms


@dataclass(frozen=True, eq=False)
class Compiled:
    problem: Problem
    variables: list[Any]  # the model's own; any that the problem adds come after them
    released: int  # conditions left out because their variables are fixed

    def load(self, x: Array) -> None:
        for variable, value in zip(self.variables, x.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)


def compile_model(model: Any) -> Compiled:
    stated = read_conditions(model)
    conditions, variables = square_part(stated)
    for variable in variables:
        _refuse_unusable(variable)
    paired, unpaired = _pair_named(conditions, variables)
    added, equations = _name_bodies(unpaired, paired)
    _pair_equations(equations, variables, paired)
    columns = variables + added
    rows = [_on_variable(paired[id(variable)], variable) for variable in columns]
    declared_lower, declared_upper = _declared_bounds(columns, conditions)
    problem = Problem(
        functions=_functions(rows, columns),
        lower=np.array([row.lower for row in rows]),
        upper=np.array([row.upper for row in rows]),
        declared_lower=declared_lower,
        declared_upper=declared_upper,
        start=np.array([_start(variable) for variable in columns]),
        sources=tuple(row.source for row in rows),
    )
    kept = set(conditions)
    released = sum(c.fixed_side is not None and c not in kept for c in stated)
    return Compiled(_started(problem, added), variables, released)


def _refuse_unusable(variable: Any) -> None:
    if not variable.is_continuous():
        raise RefusalError(
            f"{variable.name} is in {variable.domain}, and a complementarity problem is "
            "continuous. Fix the variable, or give it a real domain."
        )
    lower, upper = variable.bounds
    if lower is not None and upper is not None and not lower <= upper:
        raise RefusalError(
            f"No value of {variable.name} lies between its bounds {lower} and {upper}. "
            "Correct them."
        )


def _pair_named(
    conditions: list[Condition], variables: list[Any]
) -> tuple[dict[int, Condition], list[Condition]]:
    """The conditions that name a variable of their own, by its id; and the others."""
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    bounded = [condition for condition in conditions if not condition.is_equation]
    choices = [
        [
            column_of[id(side.lone_variable)]
            for side in ((c.body, c.function) if c.symmetric else (c.body,))
            if side.lone_variable is not None
        ]
        for c in bounded
    ]
    paired, unpaired = {}, []
    for condition, column in zip(bounded, match(choices, len(variables)), strict=True):
        if column < 0:
            unpaired.append(condition)
        else:
            as_written = condition.body.lone_variable is variables[column]
            paired[id(variables[column])] = condition if as_written else condition.mirrored()
    for equation in (condition for condition in conditions if condition.is_equation):
        partner = equation.body.lone_variable
        if partner is None or paired.setdefault(id(partner), equation) is not equation:
            unpaired.append(equation)
    return paired, unpaired


def _name_bodies(
    unpaired: list[Condition], paired: dict[int, Condition]
) -> tuple[list[Any], list[Condition]]:
    """Give a new variable to each bounded expression. Returns those, and all unpaired equations."""
    added, equations = [], []
    for condition in unpaired:
        if condition.is_equation:
            equations.append(condition)
            continue
        variable = Var()
        variable.construct()
        added.append(variable)
        paired[id(variable)] = replace(condition, body=Terms(linear=((1.0, variable),)))
        definition = replace(condition.body, linear=(*condition.body.linear, (-1.0, variable)))
        equations.append(Condition(condition.source, definition))
    return added, equations


def _pair_equations(
    equations: list[Condition], variables: list[Any], paired: dict[int, Condition]
) -> None:
    """Any pairing states the same problem; one with a nonzero diagonal is easier to solve."""
    free = [variable for variable in variables if id(variable) not in paired]
    column_of = {id(variable): column for column, variable in enumerate(free)}
    choices = [
        [column_of[id(v)] for v in equation.function.variables if id(v) in column_of]
        for equation in equations
    ]
    matched = match(choices, len(free))
    spare = iter(sorted(set(range(len(free))) - set(matched)))
    for equation, column in zip(equations, matched, strict=True):
        paired[id(free[column if column >= 0 else next(spare)])] = equation


def _on_variable(condition: Condition, variable: Any) -> Condition:
    """Restate bounds on (constant + x) or (constant - x) as bounds on x."""
    if condition.is_equation:
        return condition
    shift, ((sign, _),) = condition.body.constant, condition.body.linear
    lower, upper = sorted(sign * (bound - shift) for bound in (condition.lower, condition.upper))
    if lower == upper:  # the function may then take any value
        return Condition(condition.source, Terms(-lower, ((1.0, variable),)))
    function = condition.function if sign > 0 else -condition.function
    return Condition(condition.source, function, lower=lower + 0.0, upper=upper + 0.0)


def _functions(rows: list[Condition], columns: list[Any]) -> Functions:
    try:
        return Functions([row.function for row in rows], columns)
    except NotImplementedError as error:
        raise RefusalError(
            f"The model uses the function {error}, whose derivative is not known. "
            "Write it with Pyomo's own functions."
        ) from None


def _declared_bounds(columns: list[Any], conditions: list[Condition]) -> tuple[Array, Array]:
    table = np.array([variable.bounds for variable in columns], dtype=np.float64).reshape(-1, 2)
    lower, upper = np.fmax(table[:, 0], -np.inf), np.fmin(table[:, 1], np.inf)  # None is NaN
    column_of = {id(variable): column for column, variable in enumerate(columns)}
    for condition in conditions:
        if condition.is_equation and (partner := condition.body.lone_variable) is not None:
            at = column_of[id(partner)]
            lower[at] = max(lower[at], condition.partner_bounds[0])
            upper[at] = min(upper[at], condition.partner_bounds[1])
            if lower[at] > upper[at]:
                raise RefusalError(
                    f"{condition.source.name} puts {partner.name} outside its bounds. "
                    "Correct one of them."
                )
    return lower, upper


def _start(variable: Any) -> float:
    known = variable.value is not None and math.isfinite(variable.value)
    return float(variable.value) if known else 0.0


def _within_domain(problem: Problem, start: Array) -> Array:
    """Step off a pole or an infinite slope, which the default start of zero often is."""
    functions = problem.functions
    stuck = functions.columns[functions.undefined(start)[functions.rows]]
    if len(stuck) and problem.residual(start) > 0:
        for shift in (0.01, -0.01, 1.0, -1.0):
            moved = start.copy()
            moved[stuck] += shift
            if not functions.undefined(problem.clip(moved)).any():
                return problem.clip(moved)
    return start


def _started(problem: Problem, added: list[Any]) -> Problem:
    """Start each added variable at the value of the expression that it stands for."""
    start = _within_domain(problem, problem.clip(problem.start))
    if added:
        own = problem.size - len(added)
        start[own:] = 0.0
        functions = problem.functions
        defines = functions.columns >= own
        values = functions.values(start)[functions.rows[defines]]
        start[functions.columns[defines]] = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    return replace(problem, start=problem.clip(start))
