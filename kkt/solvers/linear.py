"""Sparse LU of the Newton matrices of one problem, which all share a pattern."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from kkt.market import Array
from kkt.solvers.functions import Functions, sums_by

_PIVOT_THRESHOLD = 1e-3

# A long row that is taken as a pivot early fills the factors. Scaled down, it is taken last.
_LONG_ROW = 40
_LONG_ROW_SCALE = 2.0**-20


class BreakdownError(ArithmeticError):
    """A Newton step does not exist here."""


@dataclass(frozen=True)
class Factors:
    lu: SuperLU
    row_scale: Array
    order: Any  # (variables,) of rows and columns alike

    def solve(self, right: Array) -> Array:
        solution = np.empty_like(right)
        solution[self.order] = self.lu.solve((right * self.row_scale)[self.order])
        if not np.isfinite(solution).all():
            raise BreakdownError
        return solution

    def determinant_sign(self) -> int:
        size = len(self.order)
        successor = np.argsort(self.lu.perm_r)[self.lu.perm_c]
        exchanges: Any = csr_array((np.ones(size), successor, np.arange(size + 1)), (size, size))
        cycles, _ = connected_components(exchanges)
        negative = np.count_nonzero(self.lu.U.diagonal() < 0)
        return -1 if (size - cycles + negative) % 2 else 1


class NewtonMatrices:
    def __init__(self, functions: Functions) -> None:
        self.functions = functions
        self.factorisations = 0
        size = functions.size
        rows = np.concatenate([functions.rows, np.arange(size)])
        columns = np.concatenate([functions.columns, np.arange(size)])
        place = _elimination_places(rows, columns, size)
        self._order = np.argsort(place)
        self._row_scale = np.where(np.bincount(rows) > _LONG_ROW, _LONG_ROW_SCALE, 1.0)
        keys, self._slots = np.unique(place[columns] * size + place[rows], return_inverse=True)
        starts = np.searchsorted(keys, np.arange(size + 1) * size).astype(np.int32)
        indices = (keys % size).astype(np.int32)
        self._matrix = csc_array((np.ones(len(keys)), indices, starts), shape=(size, size))

    def factor(self, x: Array, diagonal: Array, weight: Array | float = 1.0) -> Factors:
        """The factors of weight x Jacobian + diagonal, with one weight for each row."""
        self.factorisations += 1
        slopes = self.functions.slopes(x)
        scale = self._row_scale / (1 + diagonal)
        entries = np.concatenate([slopes * (weight * scale)[self.functions.rows], diagonal * scale])
        if not np.isfinite(entries).all():
            raise BreakdownError
        self._matrix.data = sums_by(self._slots, entries, self._matrix.nnz)
        try:
            return Factors(_factorise(self._matrix, "NATURAL"), scale, self._order)
        except RuntimeError as error:
            raise BreakdownError from error


def _elimination_places(rows: Any, columns: Any, size: int) -> Any:
    """Each variable's place in a minimum-degree order, which leaves long rows and columns last."""
    dominant = np.where(rows == columns, float(size), 1.0)
    pattern = csc_array((dominant, (rows, columns)), shape=(size, size))
    return _factorise(pattern, "MMD_AT_PLUS_A").perm_c.astype(np.int64)


def _factorise(matrix: csc_array, ordering: Any) -> SuperLU:
    return splu(
        matrix,
        permc_spec=ordering,
        diag_pivot_thresh=_PIVOT_THRESHOLD,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
