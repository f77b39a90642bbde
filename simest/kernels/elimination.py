"""A stack of linear systems A x = b, by Gaussian elimination. No rows are swapped, so the diagonal must dominate.

Slots: the result, room for the factors and one vector of each system, A, and b.
"""

from simest.kernels.compiler import kernel
from simest.kernels.instructions import INNER, OUTER, SLOTS
from simest.kernels.intrinsics import Pointer, at


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    n, slot = int(code[INNER]), at(code, SLOTS)
    for system in range(code[OUTER]):
        x, factors = at(values, slot[0] + system * n), at(values, slot[1] + system * n * (n + 1))
        matrix, given = at(values, slot[2] + system * n * n), at(values, slot[3] + system * n)
        for i in range(n):
            row, total = at(factors, i * n), given[i]
            for j in range(n):
                row[j] = matrix[i * n + j]
            for k in range(i):
                pivots = at(factors, k * n)
                multiple = row[k] = row[k] / pivots[k]
                total -= multiple * x[k]
                for j in range(k + 1, n if multiple != 0.0 else 0):
                    row[j] -= multiple * pivots[j]
            x[i] = total
        for i in range(n - 1, -1, -1):
            row, total = at(factors, i * n), x[i]
            for j in range(i + 1, n):
                total -= row[j] * x[j]
            x[i] = total / row[i]


@kernel
def backward(code: Pointer, values: Pointer, adjoints: Pointer) -> None:
    """With Aᵀ y = d_x, d_b gains y and d_A loses y xᵀ."""
    n, slot = int(code[INNER]), at(code, SLOTS)
    for system in range(code[OUTER]):
        x, d_x = at(values, slot[0] + system * n), at(adjoints, slot[0] + system * n)
        factors = at(values, slot[1] + system * n * (n + 1))
        y = at(factors, n * n)
        d_matrix, d_given = at(adjoints, slot[2] + system * n * n), at(adjoints, slot[3] + system * n)
        for i in range(n):
            y[i] = d_x[i]
        for i in range(n):
            row = at(factors, i * n)
            known = y[i] = y[i] / row[i]
            for j in range(i + 1, n):
                y[j] -= known * row[j]
        for i in range(n - 1, -1, -1):
            row, known = at(factors, i * n), y[i]
            for j in range(i):
                y[j] -= known * row[j]
            d_given[i] += known
            for j in range(n):
                d_matrix[i * n + j] -= known * x[j]
