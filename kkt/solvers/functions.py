"""A vector of functions as sparse arrays, with its exact Jacobian."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from kkt.market import Array
from kkt.solvers.nonlinear import Tape
from kkt.solvers.terms import Terms

_STEEPEST = 1e8  # stands in for an infinite slope, such as a square root's at zero


class Functions:
    """F(x) = constant + linear x + products of two variables + any general expressions.

    The Jacobian has one pattern at every x: `rows` and `columns`, in column-major order.
    """

    def __init__(self, terms: Sequence[Terms], variables: Sequence[Any]) -> None:
        self.terms = terms
        self.variables = variables
        self.size = size = len(variables)
        at = {id(variable): column for column, variable in enumerate(variables)}
        linear = [(c, i, at[id(v)]) for i, row in enumerate(terms) for c, v in row.linear]
        products = [
            (c, i, at[id(a)], at[id(b)]) for i, row in enumerate(terms) for c, a, b in row.quadratic
        ]
        general = [(i, row) for i, row in enumerate(terms) if row.general is not None]
        coefficient, (row, column) = _unzip(linear, 2)
        self.product_coefficient, self.product_indices = _unzip(products, 3)
        product_row, first, second = self.product_indices
        self._constant = np.array([row.constant for row in terms])
        self._linear = csr_array((coefficient, (row, column)), shape=(size, size))
        self.tapes = {i: Tape(row.general, at) for i, row in general}

        general_keys = [j * size + i for i, tape in self.tapes.items() for j in tape.columns]
        general_columns = np.array(general_keys, dtype=np.int64) // max(size, 1)
        self.nonlinear_columns = np.unique(np.concatenate([first, second, general_columns]))
        keys = [column * size + row, first * size + product_row, second * size + product_row]
        self._keys = np.unique(np.concatenate([*keys, np.array(general_keys, dtype=np.int64)]))
        self.columns, self.rows = np.divmod(self._keys, max(size, 1))
        of_linear, of_first, of_second = (np.searchsorted(self._keys, key) for key in keys)
        self._of_general = np.searchsorted(self._keys, general_keys)
        self._slopes_at_zero = sums_by(of_linear, coefficient, self.nonzeros)
        self._slope_changes = csr_array(
            (
                np.tile(self.product_coefficient, 2),
                (np.concatenate([of_first, of_second]), np.concatenate([second, first])),
            ),
            shape=(self.nonzeros, size),
        )

    @property
    def nonzeros(self) -> int:
        return len(self._keys)

    @property
    def is_quadratic(self) -> bool:
        return not self.tapes

    def values(self, x: Array) -> Array:
        """F(x), with NaN where x is outside a function's domain."""
        row, first, second = self.product_indices
        products = sums_by(row, self.product_coefficient * x[first] * x[second], self.size)
        values = self._constant + self._linear @ x + products
        for index, tape in self.tapes.items():
            values[index] += tape.value(x)
        return values

    def value(self, row: int, x: Array) -> float:
        """One entry of F(x) less its constant, for a row that has a tape."""
        linear = self._linear
        span = slice(linear.indptr[row], linear.indptr[row + 1])
        return self.tapes[row].value(x) + float(linear.data[span] @ x[linear.indices[span]])

    def slopes(self, x: Array) -> Array:
        """(nonzeros,) The Jacobian's entries; a general part adds none where it has none."""
        slopes = self._slopes_at_zero + self._slope_changes @ x
        if self.tapes:
            general = [slope for tape in self.tapes.values() for slope in tape.gradient(x)]
            slopes[self._of_general] += np.nan_to_num(general, posinf=_STEEPEST, neginf=-_STEEPEST)
        return slopes

    def magnitudes(self, x: Array) -> Array:
        """(size,) The size of the terms in each function, which its rounding error grows with."""
        sizes = sums_by(self.rows, np.abs(self.slopes(x) * x[self.columns]), self.size)
        for index, tape in self.tapes.items():
            sizes[index] += tape.magnitude(x)
        return sizes + np.abs(self._constant)

    def steepness(self, x: Array) -> Array:
        """(size,) The sum of the sizes of each function's slopes."""
        return sums_by(self.rows, np.abs(self.slopes(x)), self.size)

    def pull_by_curvature(self) -> Array:
        """(size,) Proximal weights. Only variables that multiply others spoil a Newton step."""
        weights = np.tile(np.abs(self.product_coefficient), 2)
        return 0.01 + np.sqrt(sums_by(self.product_indices[1:].ravel(), weights, self.size))

    def undefined(self, x: Array) -> Any:
        """(size,) Whether each function lacks a finite value or slope."""
        undefined = ~np.isfinite(self.values(x))
        for index, tape in self.tapes.items():
            undefined[index] |= not np.isfinite(tape.gradient(x)).all()
        return undefined


def sums_by(index: Any, values: Any, size: int) -> Array:
    """(size,) The sum of the values that have each index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def _unzip(entries: Sequence[tuple[float, ...]], indices: int) -> tuple[Array, Any]:
    """The coefficients of (coefficient, index, ...) entries, and one array for each index."""
    table = np.array(entries, dtype=np.float64).reshape(-1, 1 + indices).T
    return table[0].copy(), np.ascontiguousarray(table[1:], dtype=np.int64)
