"""Linear operations: matrix products, picking elements, and pooling them."""

import numpy as np

from simest.kernels.compiler import kernel
from simest.kernels.instructions import FLAGS, INNER, MIDDLE, OPERATION, OUTER, SLOTS, X_ACTIVE, Y_ACTIVE, Op
from simest.kernels.intrinsics import Pointer, at


@kernel
def _add_matrix_product(
    rows: int, terms: int, columns: int, out: Pointer, out_row: int, x: Pointer, x_row: int, x_term: int, y: Pointer,
    y_row: int,
) -> None:  # fmt: skip
    """out += x y, four terms at a time. Rows of out and y are contiguous."""
    for i in range(rows):
        row, weights = at(out, i * out_row), at(x, i * x_row)
        for k in range(0, terms - 3, 4):
            a, b = weights[k * x_term], weights[(k + 1) * x_term]
            c, d = weights[(k + 2) * x_term], weights[(k + 3) * x_term]
            first = at(y, k * y_row)
            for j in range(columns):
                row[j] += a * first[j] + b * first[y_row + j] + c * first[2 * y_row + j] + d * first[3 * y_row + j]
        for k in range(terms - terms % 4, terms):
            a = weights[k * x_term]
            for j in range(columns):
                row[j] += a * y[k * y_row + j]


@kernel
def forward(code: Pointer, values: Pointer, indices: Pointer) -> None:
    """Slots begin with the offsets of the result and of x.

    ZERO    clears the result, ahead of the operations that accumulate into it.
    MATMUL  out += x y. Further slots: y, the row stride of out, the two strides of x, the row stride of y, and room
            for the transpose of y.
    GATHER  out[i] = x[index[i]]. Further slot: where the index starts.
    POOL    out[target[i]] += x[i]. Further slot: the targets, which are data and so are held as values.
    """
    op, n, slot = code[OPERATION], int(code[INNER]), at(code, SLOTS)
    out, x = at(values, slot[0]), at(values, slot[1])
    if op == Op.ZERO:
        for i in range(n):
            out[i] = 0.0
    elif op == Op.MATMUL:
        rows, terms, y = int(code[OUTER]), int(code[MIDDLE]), at(values, slot[2])
        _add_matrix_product(rows, terms, n, out, int(slot[3]), x, int(slot[4]), int(slot[5]), y, int(slot[6]))
    elif op == Op.GATHER:
        index = at(indices, slot[2])
        for i in range(n):
            out[i] = x[index[i]]
    else:
        target = at(values, slot[2])
        for i in range(n):
            if 0.0 <= target[i] < n:
                out[int(target[i])] += x[i]


@kernel
def _backward_matmul(code: Pointer, values: Pointer, adjoints: Pointer) -> None:
    """d_x += d_out yᵀ and d_y += xᵀ d_out. An x that needs its adjoint has contiguous rows."""
    rows, terms, columns, slot = int(code[OUTER]), int(code[MIDDLE]), int(code[INNER]), at(code, SLOTS)
    out_row, x_row, x_term, y_row = int(slot[3]), int(slot[4]), int(slot[5]), int(slot[6])
    d_out, x, y = at(adjoints, slot[0]), at(values, slot[1]), at(values, slot[2])
    if code[FLAGS] & X_ACTIVE:
        transposed = at(values, slot[7])
        for k in range(terms):
            for j in range(columns):
                transposed[j * terms + k] = y[k * y_row + j]
        d_x = at(adjoints, slot[1])
        _add_matrix_product(rows, columns, terms, d_x, x_row, d_out, out_row, np.int64(1), transposed, terms)
    if code[FLAGS] & Y_ACTIVE:
        _add_matrix_product(terms, rows, columns, at(adjoints, slot[2]), y_row, x, x_term, x_row, d_out, out_row)


@kernel
def backward(code: Pointer, values: Pointer, adjoints: Pointer, indices: Pointer) -> None:
    op, n, slot = code[OPERATION], code[INNER], at(code, SLOTS)
    d_out, d_x = at(adjoints, slot[0]), at(adjoints, slot[1])
    if op == Op.MATMUL:
        _backward_matmul(code, values, adjoints)
    elif op == Op.GATHER:
        index = at(indices, slot[2])
        for i in range(n):
            d_x[index[i]] += d_out[i]
    elif op == Op.POOL:
        target = at(values, slot[2])
        for i in range(n):
            if 0.0 <= target[i] < n:
                d_x[i] += d_out[int(target[i])]
