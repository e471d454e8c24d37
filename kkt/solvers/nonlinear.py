"""Values and exact gradients of expressions that are not quadratic.

Pyomo's own differentiation reads the variables' values from the model, and has no rule for the
hyperbolic functions or `Expr_if`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

from pyomo.core.expr import Expr_ifExpression, RelationalExpression
from pyomo.environ import value

from kkt.market import Array

Gradient = dict[int, float]  # by column
Evaluator = Callable[[Array], tuple[float, Gradient]]

_SLOPES: dict[str, Callable[[float], float]] = {
    "neg": lambda a: -1.0,
    "abs": lambda a: math.copysign(1.0, a),
    "exp": math.exp,
    "log": lambda a: 1 / a,
    "log10": lambda a: 1 / (a * math.log(10)),
    "sqrt": lambda a: _power_slope(a, 0.5),
    "sin": math.cos,
    "cos": lambda a: -math.sin(a),
    "tan": lambda a: 1 + math.tan(a) ** 2,
    "asin": lambda a: _power(1 - a * a, -0.5),
    "acos": lambda a: -_power(1 - a * a, -0.5),
    "atan": lambda a: 1 / (1 + a * a),
    "sinh": math.cosh,
    "cosh": math.sinh,
    "tanh": lambda a: 1 - math.tanh(a) ** 2,
    "asinh": lambda a: _power(a * a + 1, -0.5),
    "acosh": lambda a: _power(a * a - 1, -0.5),
    "atanh": lambda a: 1 / (1 - a * a),
    "ceil": lambda a: 0.0,
    "floor": lambda a: 0.0,
}


def _power(base: float, exponent: float) -> float:
    return math.inf if base == 0 and exponent < 0 else math.pow(base, exponent)


def _power_slope(base: float, exponent: float) -> float:
    return exponent * _power(base, exponent - 1) if exponent else 0.0


def _power_slopes(base: float, exponent: float) -> list[float]:
    by_exponent = math.pow(base, exponent) * math.log(base) if base > 0 else 0.0
    return [_power_slope(base, exponent), by_exponent]


def _slopes_of(node: Any) -> Callable[..., list[float]]:
    """The derivatives of an operation by each of its arguments."""
    if isinstance(node, RelationalExpression):
        return lambda *arguments: [0.0] * len(arguments)
    match name := node.getname():
        case "sum":
            return lambda *arguments: [1.0] * len(arguments)
        case "prod" | "mon":
            return lambda a, b: [b, a]
        case "div":
            return lambda a, b: [1 / b, -a / b / b]
        case "pow":
            return _power_slopes
        case _ if name in _SLOPES:
            return lambda a: [_SLOPES[name](a)]
    raise NotImplementedError(name)


def evaluator(node: Any, column_of: Mapping[int, int]) -> Evaluator:
    """Outside the expression's domain the evaluator raises ValueError or ArithmeticError."""
    if not hasattr(node, "is_fixed") or node.is_fixed():
        constant = float(value(node))
        return lambda x: (constant, {})
    if node.is_variable_type():
        column = column_of[id(node)]
        return lambda x: (float(x[column]), {column: 1.0})
    parts = [evaluator(argument, column_of) for argument in node.args]
    if node.is_named_expression_type():
        return parts[0]
    if isinstance(node, Expr_ifExpression):
        return lambda x: parts[1](x) if parts[0](x)[0] else parts[2](x)
    return _chain_rule(node._apply_operation, _slopes_of(node), parts)


def _chain_rule(
    operation: Callable[..., Any], slopes: Callable[..., list[float]], parts: list[Evaluator]
) -> Evaluator:
    def evaluate(x: Array) -> tuple[float, Gradient]:
        arguments, gradients = zip(*(part(x) for part in parts), strict=True)
        outcome = operation(arguments)
        if isinstance(outcome, complex):
            raise ValueError("a fractional power of a negative number")
        total: Gradient = {}
        for slope, gradient in zip(slopes(*arguments), gradients, strict=True):
            for column, inner in gradient.items():
                total[column] = total.get(column, 0.0) + slope * inner
        return float(outcome), total

    return evaluate
