"""The product of two matrices with contiguous rows, out = x y.

Loops: rows, terms and columns. Slots: the result, x, y, the transpose of y, and the row strides of the four. Where y is
active, the backward pass fills in its transpose.
"""

from numba import boolean, int64

from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import ADJOINTS, FLAGS, INNER, MIDDLE, OUTER, SLOTS, X_ACTIVE, Y_ACTIVE
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import LANES, Lanes, keep_loops_rolled, load, repeated, store

Strip = tuple[Lanes, Lanes, Lanes]
"""Neighbouring columns of one row. A narrower tile ignores the last one or two, and the compiler then drops them."""


@inlined
def _strip(row: Pointer, width: int) -> Strip:
    return load(row, 0), load(row, LANES * (width > 1)), load(row, 2 * LANES * (width > 2))


@inlined
def _plus(sums: Strip, weight: float, strip: Strip) -> Strip:
    return sums[0] + weight * strip[0], sums[1] + weight * strip[1], sums[2] + weight * strip[2]


@inlined
def _write(row: Pointer, columns: int, width: int, sums: Strip, adds: bool) -> None:
    if adds:
        sums = _plus(sums, 1.0, _strip(row, width))
    store(row, 0, columns, sums[0])
    if width > 1:
        store(row, LANES, columns, sums[1])
    if width > 2:
        store(row, 2 * LANES, columns, sums[2])


@inlined
def _tiles(
    width: int, rows: int, terms: int, columns: int, out: Pointer, out_row: int, x: Pointer, x_row: int, x_term: int,
    y: Pointer, y_row: int, adds: bool,
) -> None:  # fmt: skip
    """Four rows at a time of the first `width` vectors of columns, whose sums all stay in registers."""
    for i in range(0, rows, 4):
        x0, x1 = at(x, i * x_row), at(x, min(i + 1, rows - 1) * x_row)
        x2, x3 = at(x, min(i + 2, rows - 1) * x_row), at(x, min(i + 3, rows - 1) * x_row)
        a = b = c = d = (repeated(0.0), repeated(0.0), repeated(0.0))
        for k in range(terms):
            strip, term = _strip(at(y, k * y_row), width), k * x_term
            a, b = _plus(a, x0[term], strip), _plus(b, x1[term], strip)
            c, d = _plus(c, x2[term], strip), _plus(d, x3[term], strip)
        _write(at(out, i * out_row), columns, width, a, adds)
        if i + 1 < rows:
            _write(at(out, (i + 1) * out_row), columns, width, b, adds)
        if i + 2 < rows:
            _write(at(out, (i + 2) * out_row), columns, width, c, adds)
        if i + 3 < rows:
            _write(at(out, (i + 3) * out_row), columns, width, d, adds)


@kernel
def _product(
    rows: int, terms: int, columns: int, out: Pointer, out_row: int, x: Pointer, x_row: int, x_term: int, y: Pointer,
    y_row: int, adds: bool,
) -> None:  # fmt: skip
    """out = x y, or out += x y. One vector alone would wait on its own sums, so four go as two and two."""
    keep_loops_rolled()
    while columns > 0:
        vectors = (columns + LANES - 1) // LANES
        width = 2 if vectors == 4 else min(vectors, 3)
        if width == 3:
            _tiles(int64(3), rows, terms, columns, out, out_row, x, x_row, x_term, y, y_row, adds)
        elif width == 2:
            _tiles(int64(2), rows, terms, columns, out, out_row, x, x_row, x_term, y, y_row, adds)
        else:
            _tiles(int64(1), rows, terms, columns, out, out_row, x, x_row, x_term, y, y_row, adds)
        columns, out, y = columns - width * LANES, at(out, width * LANES), at(y, width * LANES)


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    rows, terms, columns, slot = int64(code[OUTER]), int64(code[MIDDLE]), int64(code[INNER]), at(code, SLOTS)
    out, x, y = at(values, slot[0]), at(values, slot[1]), at(values, slot[2])
    out_row, x_row, y_row = int64(slot[4]), int64(slot[5]), int64(slot[6])
    _product(rows, terms, columns, out, out_row, x, x_row, int64(1), y, y_row, boolean(False))


@kernel
def backward(code: Pointer, values: Pointer) -> None:
    """d_x += d_out yᵀ and d_y += xᵀ d_out."""
    keep_loops_rolled()
    rows, terms, columns, slot = int64(code[OUTER]), int64(code[MIDDLE]), int64(code[INNER]), at(code, SLOTS)
    x, y, transposed = at(values, slot[1]), at(values, slot[2]), at(values, slot[3])
    d_out, d_x, d_y = at(values, code[ADJOINTS]), at(values, code[ADJOINTS + 1]), at(values, code[ADJOINTS + 2])
    out_row, x_row, y_row, transposed_row = int64(slot[4]), int64(slot[5]), int64(slot[6]), int64(slot[7])
    one, adds = int64(1), boolean(True)
    if code[FLAGS] & Y_ACTIVE:
        _product(terms, rows, columns, d_y, y_row, x, one, x_row, d_out, out_row, adds)
    if code[FLAGS] & X_ACTIVE:
        for j in range(columns if code[FLAGS] & Y_ACTIVE else 0):
            for k in range(terms):
                transposed[j * transposed_row + k] = y[k * y_row + j]
        _product(rows, columns, terms, d_x, x_row, d_out, out_row, one, transposed, transposed_row, adds)
