"""The Cholesky factor of a banded matrix, and the part of its inverse that lies within the band."""

import math

import numpy as np

from simest.kernels.compiler import entry_point
from simest.kernels.intrinsics import address, at
from simest.kernels.lanes import LANES, load, repeated, store
from simest.kernels.rows import add_scaled, dot


@entry_point
def inverse_within_band(factor: np.ndarray, inverse: np.ndarray) -> None:
    """Takahashi's recursion, from the last row up.

    Row j of `factor` is column j of the lower Cholesky factor, from its diagonal down. Row j of `inverse` becomes
    that of the inverse, with the diagonal in the middle. Both arrays need spare room after them, for whole lanes.
    """
    size, width = factor.shape[0], factor.shape[1] - 1
    step = 2 * width + 1
    for j in range(size - 1, -1, -1):
        column, diagonal = at(address(factor), j * (width + 1)), at(address(inverse), j * step + width)
        count, scale = min(width, size - 1 - j), 1.0 / column[0]
        for i in range(0, count, LANES):
            total = repeated(0.0)
            for k in range(1, count + 1):
                total += column[k] * load(diagonal, k * (step - 1) + 1 + i)
            store(at(diagonal, 1), i, count, -scale * total)
        for k in range(1, count + 1):
            diagonal[k * (step - 1)] = diagonal[k]
        diagonal[0] = scale * (scale - (dot(count, at(column, 1), at(diagonal, 1)) if count else 0.0))


@entry_point
def factorise(band: np.ndarray) -> bool:
    """Replace a matrix by its Cholesky factor, in that same form. False unless it is positive definite.

    LAPACK calls a routine for each short row, and takes several times as long.
    """
    size, width = band.shape[0], band.shape[1] - 1
    for j in range(size):
        column, count = at(address(band), j * (width + 1)), min(width, size - 1 - j)
        if not 0.0 < column[0] < math.inf:
            return False
        while count and column[count] == 0.0:
            count -= 1
        inverse = 1.0 / column[0]
        for k in range(1, count + 1):
            add_scaled(count + 1 - k, at(column, k * (width + 1)), 1, at(column, k), 1, -inverse * column[k])
        scale = math.sqrt(inverse)
        for i in range(0, count + 1, LANES):
            store(column, i, count + 1, scale * load(column, i))
    return True
