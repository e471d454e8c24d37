"""Sparse LU of the Newton matrices of one problem, which all share a pattern."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from kkt.market import Array
from kkt.solvers.functions import Functions

_STEEPEST = 1e8  # stands in for an infinite slope, such as a square root's at zero


class BreakdownError(ArithmeticError):
    """A Newton step does not exist here."""


@dataclass(frozen=True)
class Factors:
    lu: SuperLU
    row_scale: Array

    def solve(self, right: Array) -> Array:
        solution = self.lu.solve(right * self.row_scale)
        if not np.isfinite(solution).all():
            raise BreakdownError
        return solution

    def determinant_sign(self) -> int:
        size = len(self.row_scale)
        exchanges = csr_array((np.ones(size), (self.lu.perm_r, self.lu.perm_c)))
        cycles = connected_components(exchanges, return_labels=False)
        negative = np.count_nonzero(self.lu.U.diagonal() < 0)
        return -1 if (size - cycles + negative) % 2 else 1


class NewtonMatrices:
    def __init__(self, functions: Functions) -> None:
        self.functions = functions
        self.factorisations = 0
        size = functions.size
        rows = np.concatenate([functions.rows, np.arange(size)])
        columns = np.concatenate([functions.columns, np.arange(size)])
        keys, self._slots = np.unique(columns * size + rows, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(size + 1) * size).astype(np.int32)
        indices = (keys % size).astype(np.int32)
        self._matrix = csc_array((np.ones(len(keys)), indices, starts), shape=(size, size))

    def factor(self, x: Array, diagonal: Array, weight: Array | float = 1.0) -> Factors:
        """The factors of weight x Jacobian + diagonal, with one weight for each row."""
        self.factorisations += 1
        functions = self.functions
        slopes = np.nan_to_num(functions.slopes(x), posinf=_STEEPEST, neginf=-_STEEPEST)
        scale = 1 / (1 + diagonal)
        entries = np.concatenate([slopes * (weight * scale)[functions.rows], diagonal * scale])
        self._matrix.data = np.bincount(self._slots, entries)
        try:
            return Factors(splu(self._matrix), scale)
        except RuntimeError as error:
            raise BreakdownError from error
