"""One Pyomo expression, split by degree, with parameters and fixed variables as numbers."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn


@dataclass(frozen=True, eq=False)
class Terms:
    constant: float = 0.0
    linear: tuple[tuple[float, Any], ...] = ()  # coefficient, variable
    quadratic: tuple[tuple[float, Any, Any], ...] = ()
    general: Any = None  # an expression of any other kind

    @classmethod
    def of(cls, expression: Any) -> Self:
        try:
            parts = generate_standard_repn(expression, quadratic=True)
        except RecursionError:  # too deep for Pyomo to expand, and a general term need not be
            return cls(general=expression)
        if parts.nonlinear_expr is not None:
            return cls(general=expression)
        if not all(
            map(math.isfinite, (parts.constant, *parts.linear_coefs, *parts.quadratic_coefs))
        ):
            raise ValueError("a coefficient is not a finite number")
        pairs = zip(parts.quadratic_coefs, parts.quadratic_vars, strict=True)
        return cls(
            float(parts.constant),
            tuple(zip(parts.linear_coefs, parts.linear_vars, strict=True)),
            tuple((coefficient, *pair) for coefficient, pair in pairs),
        )

    def __neg__(self) -> "Terms":
        return Terms(
            -self.constant,
            tuple((-coefficient, variable) for coefficient, variable in self.linear),
            tuple((-coefficient, first, second) for coefficient, first, second in self.quadratic),
            None if self.general is None else -self.general,
        )

    def plus(self, number: float) -> Self:
        return replace(self, constant=self.constant + number)

    @property
    def variables(self) -> list[Any]:
        found = [variable for _, variable in self.linear]
        found += [variable for _, *pair in self.quadratic for variable in pair]
        if self.general is not None:
            found += identify_variables(self.general, include_fixed=False)
        return found

    @property
    def lone_variable(self) -> Any:
        """x, if these terms are a constant plus or minus x; else None."""
        if len(self.linear) != 1 or self.quadratic or self.general is not None:
            return None
        coefficient, variable = self.linear[0]
        return variable if abs(coefficient) == 1 else None
