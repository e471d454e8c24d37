"""The active conditions of a Pyomo model, each brought to one form."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.core.expr.numvalue import is_fixed, is_potentially_variable
from pyomo.core.expr.visitor import identify_variables
from pyomo.environ import Block, Constraint, LogicalConstraint, Objective, SOSConstraint, value
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec.complementarity import Complementarity, ComplementarityData

from kkt.solvers.result import RefusalError
from kkt.solvers.terms import Terms

# Pyomo restates a Complementarity in constraints of these names, and leaves them inside it.
_LEFT_BY_TRANSFORMATIONS = ("c", "bc", "e", "ve")


@dataclass(frozen=True, eq=False)
class Condition:
    """lower <= body <= upper, with function >= 0 at the lower bound, <= 0 at the upper one and 0
    between them. With no finite bound it is an equation, and the body only names its partner.
    """

    source: Any  # the Pyomo component
    function: Terms
    body: Terms = Terms()  # noqa: RUF009
    lower: float = -math.inf
    upper: float = math.inf
    symmetric: bool = False  # body >= 0 and function >= 0, so that either may be the variable
    fixed_side: int | None = None  # the first argument, 0 or 1, that is a fixed variable
    partner_bounds: tuple[float, float] = (-math.inf, math.inf)  # stated beside an equation

    @property
    def is_equation(self) -> bool:
        return self.lower == -math.inf and self.upper == math.inf

    def mirrored(self) -> "Condition":
        return replace(self, function=self.body, body=self.function)


@dataclass(frozen=True, eq=False)
class _Side:
    """One argument of `complements`."""

    body: Any
    lower: float = -math.inf
    upper: float = math.inf
    is_equality: bool = False
    is_range: bool = False

    @property
    def bounds(self) -> int:
        return math.isfinite(self.lower) + math.isfinite(self.upper)

    @property
    def is_variable(self) -> bool:
        return is_potentially_variable(self.body) and self.body.is_variable_type()

    def slack(self) -> Terms:
        terms = Terms.of(self.body)
        return terms.plus(-self.lower) if math.isfinite(self.lower) else (-terms).plus(self.upper)


def read_conditions(model: Any) -> list[Condition]:
    if not isinstance(model, BlockData) or not model.parent_component().is_constructed():
        raise RefusalError(
            f"Expected a concrete Pyomo model or block, not {type(model).__name__}. "
            "For an abstract model, pass model.create_instance()."
        )
    if not model.active:
        raise RefusalError(f"The model {model.name} is deactivated. Call its activate() first.")
    _refuse_other_components(model)
    conditions = []
    for kind, read in ((Complementarity, _complementarity), (Constraint, _equation)):
        for component in _active(model, kind):
            try:
                conditions.append(read(component))
            except (ValueError, ArithmeticError, TypeError) as error:
                raise RefusalError(
                    f"Cannot use {component.name}: {_cause(component, error)}"
                ) from error
    return conditions


def written_variables(component: Any) -> Iterator[Any]:
    """Every variable in a condition, even if it is fixed or its coefficient is zero."""
    is_pair = component.ctype is Complementarity
    for expression in getattr(component, "_args", ()) if is_pair else [component.body]:
        yield from identify_variables(expression)


def _cause(component: Any, error: Exception) -> str:
    for variable in written_variables(component):
        if variable.fixed and variable.value is None:
            return f"{variable.name} is fixed with no value. Give it one."
    return str(error)


def _active(model: Any, kind: Any) -> Iterator[Any]:
    return model.component_data_objects(kind, active=True, descend_into=Block)


def _refuse_other_components(model: Any) -> None:
    for objective in _active(model, Objective):
        if not is_fixed(objective.expr):
            raise RefusalError(
                f"The model has an objective, {objective.name}, and a complementarity problem has "
                "none. Deactivate it, or state its optimality conditions."
            )
    for component in _active(model, (SOSConstraint, LogicalConstraint, Disjunct, Disjunction)):
        raise RefusalError(
            f"{component.name} is a {component.ctype.__name__}, which a complementarity problem "
            "cannot hold. Deactivate it, or state it as a Complementarity."
        )


def _equation(constraint: Any) -> Condition:
    if isinstance(constraint.parent_block(), ComplementarityData):
        raise ValueError("a Pyomo MPEC transformation made it. Pass the model untransformed.")
    if constraint.lb is None or constraint.lb != constraint.ub:
        raise ValueError(
            "it is an inequality with no variable to match it, so the model is not square. Give "
            "it a multiplier in a Complementarity, or deactivate it."
        )
    return Condition(constraint, Terms.of(constraint.body).plus(-constraint.lb))


def _complementarity(component: Any) -> Condition:
    if not hasattr(component, "_args"):
        raise ValueError("it has no expression. Give it one with complements(), or delete it.")
    for inner in component.component_map(Constraint, active=True).values():
        if inner.local_name not in _LEFT_BY_TRANSFORMATIONS:
            raise ValueError(f"it holds the constraint {inner.name}. Move that to a Block.")
    sides = [_side(argument) for argument in component._args]
    fixed = [i for i, side in enumerate(sides) if side.is_variable and side.body.fixed]
    return replace(_join(component, *sides), fixed_side=fixed[0] if fixed else None)


def _side(expression: Any) -> _Side:
    if type(expression).__name__ in ("bool", "bool_"):  # Python has already compared two numbers
        return _Side(1.0 if expression else -1.0, lower=0.0)
    if isinstance(expression, EqualityExpression):
        left, right = expression.args
        return _Side(right - left if _is_bound(left, right) else left - right, is_equality=True)
    if isinstance(expression, RangedExpression):
        lower, body, upper = expression.args
        return _range(_bound(lower, -math.inf), body, _bound(upper, math.inf))
    if not isinstance(expression, InequalityExpression):
        return _Side(expression)
    left, right = expression.args
    if _is_bound(left, right):
        return replace(_range(_bound(left, -math.inf), right, math.inf), is_range=False)
    if _is_bound(right, left):
        return replace(_range(-math.inf, left, _bound(right, math.inf)), is_range=False)
    return _Side(right - left, lower=0.0)


def _is_bound(this: Any, other: Any) -> bool:
    return not is_potentially_variable(this) or (is_fixed(this) and not is_fixed(other))


def _bound(expression: Any, absent: float) -> float:
    if expression is None:
        return absent
    if not is_fixed(expression):
        raise ValueError(
            f"its bound {expression} is not constant. Write two one-sided conditions, with a "
            "multiplier for this bound."
        )
    return float(value(expression))


def _range(lower: float, body: Any, upper: float) -> _Side:
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise ValueError(f"no value lies between its bounds {lower} and {upper}. Correct them.")
    return _Side(body, lower, upper, is_range=True)


def _join(source: Any, first: _Side, second: _Side) -> Condition:
    if first.is_equality or second.is_equality:
        return _paired_equation(
            source, *((first, second) if first.is_equality else (second, first))
        )
    if first.bounds == second.bounds == 1:
        return Condition(source, second.slack(), first.slack(), lower=0.0, symmetric=True)
    box, other = sorted((first, second), key=lambda s: (-s.bounds, -s.is_range, -s.is_variable))
    if other.bounds or not (box.is_range or box.is_variable):
        raise ValueError(
            "it must have exactly two finite bounds. Write complements(a >= 0, b >= 0), "
            "complements(inequality(lower, a, upper), b) or complements(a == 0, variable)."
        )
    if not box.bounds and not box.is_range:
        lower, upper = box.body.bounds
        box = _range(_bound(lower, -math.inf), box.body, _bound(upper, math.inf))
    return Condition(source, Terms.of(other.body), Terms.of(box.body), box.lower, box.upper)


def _paired_equation(source: Any, equation: _Side, partner: _Side) -> Condition:
    if partner.is_equality or (partner.bounds and not partner.is_variable):
        raise ValueError(
            "the other side of an equality must be a variable or a free expression. Write "
            "complements(a == 0, variable), and state the rest as a condition of its own."
        )
    return Condition(
        source,
        Terms.of(equation.body),
        Terms.of(partner.body) if partner.is_variable else Terms(),
        partner_bounds=(partner.lower, partner.upper),
    )
