"""The values that a quantity may take, alike for a key, a list and a column."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Range:
    wanted: str  # completes "give ..."
    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False

    def holds(self, values: Any) -> Any:
        """Whether a number, or each number of an array, is finite and in range."""
        above = values > self.low if self.excludes_low else values >= self.low
        return np.isfinite(values) & above & (values <= self.high)

    def check(self, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            hint = ", without quotes" if isinstance(value, str) else ""
            raise ValueError(f"give {self.wanted}{hint}")
        if abs(value) > 1e300 or not self.holds(float(value)):
            raise ValueError(f"give {self.wanted}")
        return float(value)


FINITE = Range("a finite number")
NON_NEGATIVE = Range("a finite number, 0 or more", 0)
POSITIVE = Range("a finite number above 0", 0, excludes_low=True)
SHARE = Range("a fraction from 0 to 1 (35% is 0.35)", 0, 1)
POSITIVE_SHARE = Range("a fraction above 0 and at most 1 (80% is 0.8)", 0, 1, excludes_low=True)
RATE = Range("a fraction above -1 and at most 1 (7.1% is 0.071)", -1, 1, excludes_low=True)

# The keys that take a number, a column of the series, or a name under [scenarios].
VARYING = {
    "fixed_mw": NON_NEGATIVE,
    "flexible_mw": NON_NEGATIVE,
    "price_cap_per_mwh": POSITIVE,
    "availability": SHARE,
    "variable_cost_per_mwh": FINITE,
}
