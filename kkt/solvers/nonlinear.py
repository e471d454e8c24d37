"""Values and exact gradients of expressions that are not quadratic.

Pyomo's own differentiation reads the variables' values from the model, and has no rule for the
hyperbolic functions or `Expr_if`.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pyomo.core.expr import Expr_ifExpression, RelationalExpression, UnaryFunctionExpression
from pyomo.environ import value

from kkt.market import Array

_LEAST_EXPONENT = -600.0  # exp stops falling here, so that underflow cannot make it a root

_SLOPES: dict[str, Callable[[float], float]] = {
    "neg": lambda a: -1.0,
    "abs": lambda a: math.copysign(1.0, a),
    "exp": lambda a: _exp([a]),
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


def _exp(arguments: list[float]) -> float:
    return math.exp(max(arguments[0], _LEAST_EXPONENT))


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
    if isinstance(node, Expr_ifExpression):
        return lambda test, a, b: [0.0, float(bool(test)), float(not test)]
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


class Tape:
    """An expression as a list of operations, each after its arguments. Nothing recurses."""

    def __init__(self, expression: Any, column_of: Mapping[int, int]) -> None:
        self._constants: list[Any] = []  # by place, with None for what depends on a variable
        self._variables: list[tuple[int, int]] = []  # place, column
        self._steps: list[tuple[int, Callable[..., Any], Callable[..., Any], list[int]]] = []
        place_of: dict[int, int] = {}
        nodes = list(_arguments_first(expression))  # held, so that no id is used twice
        for node, arguments in nodes:
            place = len(self._constants)
            places = [place_of[id(argument)] for argument in arguments]
            known = [self._constants[at] for at in places]
            constant = None
            if not arguments:
                if id(node) in column_of and not node.fixed:
                    self._variables.append((place, column_of[id(node)]))
                else:
                    constant = value(node)
            elif node.is_named_expression_type():
                place_of[id(node)] = places[0]
                continue
            elif None in known:
                self._steps.append((place, _operation_of(node), _slopes_of(node), places))
            else:
                constant = _operation_of(node)(known)
            place_of[id(node)] = place
            self._constants.append(constant)
        self.columns = [column for _, column in self._variables]

    def value(self, x: Array) -> float:
        """NaN outside the expression's domain."""
        return float(self._forward(x)[-1])

    def gradient(self, x: Array) -> list[float]:
        """The slope by each of `columns`."""
        weights = self._backward(self._forward(x))
        return [weights[place] for place, _ in self._variables]

    def magnitude(self, x: Array) -> float:
        """The value's error, if every operation had a relative error of 1."""
        values = self._forward(x)
        weights = self._backward(values)
        sizes = (abs(weights[place] * values[place]) for place, *_ in self._steps)
        return sum(filter(math.isfinite, sizes))

    def _forward(self, x: Array) -> list[Any]:
        values = self._constants.copy()
        for place, column in self._variables:
            values[place] = float(x[column])
        for place, operation, _, places in self._steps:
            values[place] = operation([values[at] for at in places])
        return values

    def _backward(self, values: list[Any]) -> list[float]:
        """The expression's slope by the value at each place."""
        weights = [0.0] * (len(values) - 1) + [1.0]
        for place, _, slopes_at, places in reversed(self._steps):
            if weights[place]:  # a branch that is not taken need not be defined
                try:
                    slopes = slopes_at(*(values[at] for at in places))
                except (ValueError, ArithmeticError):
                    slopes = [math.nan] * len(places)
                for at, slope in zip(places, slopes, strict=True):
                    weights[at] += weights[place] * slope
        return weights


def _arguments_first(expression: Any) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each distinct node with its arguments, after those arguments."""
    seen: set[int] = set()
    stack: list[tuple[Any, tuple[Any, ...] | None]] = [(expression, None)]
    while stack:
        node, arguments = stack.pop()
        if arguments is not None:
            yield node, arguments
        elif id(node) not in seen:
            seen.add(id(node))
            is_operation = hasattr(node, "is_expression_type") and node.is_expression_type()
            arguments = tuple(node.args) if is_operation else ()
            stack += [(node, arguments), *((argument, None) for argument in arguments)]


def _operation_of(node: Any) -> Callable[[list[Any]], float]:
    """The node's value from those of its arguments, or NaN outside its domain."""
    if isinstance(node, Expr_ifExpression):
        return lambda given: math.nan if math.isnan(given[0]) else given[1 if given[0] else 2]
    is_exp = isinstance(node, UnaryFunctionExpression) and node.getname() == "exp"
    apply = _exp if is_exp else node._apply_operation

    def operation(arguments: list[Any]) -> float:
        try:
            undefined = any(argument != argument for argument in arguments)
            return math.nan if undefined else float(apply(arguments))
        except (ValueError, ArithmeticError, TypeError):  # float refuses a complex power
            return math.nan

    return operation
