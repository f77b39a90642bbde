"""Operations over three nested loops with a stride per operand, which covers broadcasting, slices and sums.

An operand is passed as where it starts and its three strides, since an adjoint has the strides of its value.
"""

from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import (
    ADJOINTS,
    FLAGS,
    INNER,
    MIDDLE,
    OPERATION,
    OUT,
    OUTER,
    SINGLE,
    X_ACTIVE,
    Y_ACTIVE,
    Op,
    X,
    Y,
)  # fmt: skip
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import LANES, Lanes, first, keep_loops_rolled, load, repeated, store, total, where
from simest.kernels.rows import add_product, add_scaled, gain


@inlined
def _row(start: Pointer, strides: Pointer, i: int, j: int) -> Pointer:
    """Where an operand's innermost loop starts."""
    return at(start, i * strides[0] + j * strides[1])


@inlined
def _in_lanes(code: Pointer) -> bool:
    """Whether the result's rows are contiguous, and each operand's are contiguous or repeat one number."""
    return code[OUT + 3] == 1 and 0 <= code[X + 3] | code[Y + 3] <= 1


@inlined
def _read(row: Pointer, step: int, i: int) -> Lanes:
    return load(row, i) if step else repeated(row[0])


@inlined
def _combine(op: int, x: Lanes, y: Lanes) -> Lanes:
    if op == Op.MULTIPLY:
        return x * y
    if op == Op.ADD:
        return x + y
    if op == Op.COPY:
        return x
    if op == Op.SUBTRACT:
        return x - y
    if op == Op.DIVIDE:
        return x / y
    if op == Op.MAXIMUM:
        return where((x < y) | (y != y), y, x)
    if op == Op.LESS:
        return where(x < y, 1.0, 0.0)
    return where(y != 0.0, x, 0.0)  # SELECT


@inlined
def _combine_row(op: int, n: int, out: Pointer, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    """Inlined with a constant `op`, this loop no longer asks which operation it is."""
    for i in range(0, n, LANES):
        store(out, i, n, _combine(op, _read(x, x_step, i), _read(y, y_step, i)))


@kernel
def _elementwise(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    op, n, in_lanes = int(code[OPERATION]), int(code[INNER]), _in_lanes(code)
    out_step, x_step, y_step = int(code[OUT + 3]), int(code[X + 3]), int(code[Y + 3])
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            out = _row(at(values, code[OUT]), at(code, OUT + 1), i, j)
            x, y = _row(at(values, code[X]), at(code, X + 1), i, j), _row(at(values, code[Y]), at(code, Y + 1), i, j)
            if not in_lanes:
                for k in range(n):
                    out[k * out_step] = _combine(op, x[k * x_step], y[k * y_step])
            elif op == Op.MULTIPLY:
                _combine_row(Op.MULTIPLY.value, n, out, x, x_step, y, y_step)
            elif op == Op.ADD:
                _combine_row(Op.ADD.value, n, out, x, x_step, y, y_step)
            elif op == Op.COPY:
                _combine_row(Op.COPY.value, n, out, x, x_step, y, y_step)
            else:
                _combine_row(op, n, out, x, x_step, y, y_step)


@kernel
def _add_scaled(code: Pointer, out: Pointer, out_strides: Pointer, x: Pointer, x_strides: Pointer, by: float) -> None:
    keep_loops_rolled()
    n, out_step, x_step = int(code[INNER]), int(out_strides[2]), int(x_strides[2])
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            add_scaled(n, _row(out, out_strides, i, j), out_step, _row(x, x_strides, i, j), x_step, by)


@kernel
def _add_product(
    code: Pointer, out: Pointer, out_strides: Pointer, x: Pointer, x_strides: Pointer, y: Pointer, y_strides: Pointer
) -> None:
    keep_loops_rolled()
    if x_strides[2] == 0:
        x, x_strides, y, y_strides = y, y_strides, x, x_strides
    n, out_step, x_step, y_step = int(code[INNER]), int(out_strides[2]), int(x_strides[2]), int(y_strides[2])
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            x_row, y_row = _row(x, x_strides, i, j), _row(y, y_strides, i, j)
            add_product(n, _row(out, out_strides, i, j), out_step, x_row, x_step, y_row, y_step)


@inlined
def forward(code: Pointer, values: Pointer) -> None:
    op, out, x, y = int(code[OPERATION]), at(values, code[OUT]), at(values, code[X]), at(values, code[Y])
    if op == Op.CONTRACT:
        _add_product(code, out, at(code, OUT + 1), x, at(code, X + 1), y, at(code, Y + 1))
    elif op == Op.SUM:
        _add_scaled(code, out, at(code, OUT + 1), x, at(code, X + 1), 1.0)
    elif code[FLAGS] & SINGLE:
        out[0] = _combine(op, x[0], y[0])
    else:
        _elementwise(code, values)


@inlined
def _pulled_back(op: int, d_out: Lanes, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """What the adjoints of x and y gain from a quotient, a maximum or a selection."""
    if op == Op.DIVIDE:
        inverse = 1.0 / y
        return inverse * d_out, -x * inverse * inverse * d_out
    if op == Op.MAXIMUM:
        return where(x < y, 0.0, d_out), where(x < y, d_out, 0.0)
    return where(y != 0.0, d_out, 0.0), 0.0 * d_out


@inlined
def _gain(row: Pointer, step: int, i: int, n: int, lanes: Lanes) -> None:
    if step:
        gain(row, i, n, lanes)
    else:
        row[0] += total(where(first(n - i), lanes, 0.0))


@kernel
def _backward_elementwise(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    op, n, in_lanes = int(code[OPERATION]), int(code[INNER]), _in_lanes(code) and not code[FLAGS] & SINGLE
    out_step, x_step, y_step = int(code[OUT + 3]), int(code[X + 3]), int(code[Y + 3])
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            d_out = _row(at(values, code[ADJOINTS]), at(code, OUT + 1), i, j)
            x_row, y_row = _row(values, at(code, X + 1), i, j), _row(values, at(code, Y + 1), i, j)
            x, y = at(x_row, code[X]), at(y_row, code[Y])
            d_x, d_y = at(x_row, code[ADJOINTS + 1]), at(y_row, code[ADJOINTS + 2])
            if in_lanes:
                for k in range(0, n, LANES):
                    to_x, to_y = _pulled_back(op, load(d_out, k), _read(x, x_step, k), _read(y, y_step, k))
                    if code[FLAGS] & X_ACTIVE:
                        _gain(d_x, x_step, k, n, to_x)
                    if code[FLAGS] & Y_ACTIVE:
                        _gain(d_y, y_step, k, n, to_y)
            else:
                for k in range(n):
                    by_x, by_y = _pulled_back(op, d_out[k * out_step], x[k * x_step], y[k * y_step])
                    d_x[k * x_step] += by_x
                    d_y[k * y_step] += by_y


@inlined
def backward(code: Pointer, values: Pointer) -> None:
    op, flags, x, y = int(code[OPERATION]), code[FLAGS], at(values, code[X]), at(values, code[Y])
    d_out, d_x, d_y = at(values, code[ADJOINTS]), at(values, code[ADJOINTS + 1]), at(values, code[ADJOINTS + 2])
    out_strides, x_strides, y_strides = at(code, OUT + 1), at(code, X + 1), at(code, Y + 1)
    is_product, sign = op == Op.MULTIPLY or op == Op.CONTRACT, -1.0 if op == Op.SUBTRACT else 1.0
    if Op.DIVIDE <= op <= Op.SELECT:
        if op != Op.LESS:
            _backward_elementwise(code, values)
    elif flags & SINGLE:
        if flags & X_ACTIVE:
            d_x[0] += d_out[0] * (y[0] if is_product else 1.0)
        if flags & Y_ACTIVE:
            d_y[0] += d_out[0] * (x[0] if is_product else sign)
    elif is_product:
        if flags & X_ACTIVE:
            _add_product(code, d_x, x_strides, d_out, out_strides, y, y_strides)
        if flags & Y_ACTIVE:
            _add_product(code, d_y, y_strides, d_out, out_strides, x, x_strides)
    else:  # ADD, SUBTRACT, COPY and SUM
        if flags & X_ACTIVE:
            _add_scaled(code, d_x, x_strides, d_out, out_strides, 1.0)
        if flags & Y_ACTIVE:
            _add_scaled(code, d_y, y_strides, d_out, out_strides, sign)
