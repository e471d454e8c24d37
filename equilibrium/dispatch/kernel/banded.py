"""LDL' of a symmetric positive definite banded matrix, without pivoting.

`band[i, k]` holds the entry in row i + k of column i. The matrix is padded with `width` zero
columns at each end, so that no loop has an edge case.
"""

from equilibrium.compiling import inner
from kkt.market import Array

# A pivot that cancellation has reduced below this share of its diagonal entry is rounding noise.
PIVOT_FLOOR = 1e-15


@inner
def factorise(band: Array) -> None:
    """Overwrite the band with L below the diagonal, and with the inverse of D on it."""
    width = band.shape[1] - 1
    for column in range(width, len(band) - width):
        diagonal = band[column, 0]
        for back in range(width, 0, -1):
            earlier = band[column - back]
            multiplier = earlier[back] * earlier[0]
            for k in range(width - back + 1):
                band[column, k] -= multiplier * earlier[back + k]
        band[column, 0] = 1 / max(band[column, 0], PIVOT_FLOOR * diagonal)


@inner
def substitute(band: Array, vector: Array) -> None:
    """Overwrite the right-hand side with the solution."""
    width = band.shape[1] - 1
    last = len(band) - width - 1
    for row in range(width, last + 1):
        total = vector[row]
        for back in range(width, 0, -1):
            total -= band[row - back, back] * vector[row - back]
        vector[row] = total * band[row, 0]
    for row in range(last, width - 1, -1):
        total = 0.0
        for k in range(width, 0, -1):
            total += band[row, k] * vector[row + k]
        vector[row] -= total * band[row, 0]
