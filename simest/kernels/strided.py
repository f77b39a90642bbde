"""Operations over three nested loops with a stride per operand, which covers broadcasting, slices and sums.

An operand is passed as where it starts and the slot that has its strides, which a value and its adjoint share.
"""

from numba import int64

from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import (
    ADJOINTS,
    FLAGS,
    INNER,
    MIDDLE,
    ONE_ROW,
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

# numba would compile a function anew for each plain number that it is called with.
_OUT, _X, _Y = int64(OUT), int64(X), int64(Y)
_ZERO, _ONE = int64(0), int64(1)


@inlined
def _strides(code: Pointer, slot: int) -> tuple[int, int, int]:
    return int64(code[slot + 1]), int64(code[slot + 2]), int64(code[slot + 3])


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
def _combine_lanes(op: int, n: int, out: Pointer, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    i = 0
    if x_step and y_step:
        while store(out, i, n, _combine(op, load(x, i), load(y, i))):
            i += LANES
    elif x_step:
        every_y = repeated(y[0])
        while store(out, i, n, _combine(op, load(x, i), every_y)):
            i += LANES
    else:
        every_x = repeated(x[0])
        while store(out, i, n, _combine(op, every_x, _read(y, y_step, i))):
            i += LANES


@inlined
def _combine_row(op: int, n: int, out: Pointer, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    """Inlined with a constant `op`, a loop no longer asks which operation it is."""
    keep_loops_rolled()
    if op == Op.MULTIPLY:
        _combine_lanes(int64(Op.MULTIPLY.value), n, out, x, x_step, y, y_step)
    elif op == Op.ADD:
        _combine_lanes(int64(Op.ADD.value), n, out, x, x_step, y, y_step)
    elif op == Op.COPY:
        _combine_lanes(int64(Op.COPY.value), n, out, x, x_step, y, y_step)
    else:
        _combine_lanes(op, n, out, x, x_step, y, y_step)


@kernel
def _elementwise(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    op, n, in_lanes = int64(code[OPERATION]), int64(code[INNER]), _in_lanes(code)
    out_by, x_by, y_by = _strides(code, _OUT), _strides(code, _X), _strides(code, _Y)
    for i in range(code[OUTER]):
        out = at(values, code[OUT] + i * out_by[0])
        x, y = at(values, code[X] + i * x_by[0]), at(values, code[Y] + i * y_by[0])
        for _ in range(code[MIDDLE]):
            if in_lanes:
                _combine_row(op, n, out, x, x_by[2], y, y_by[2])
            else:
                for k in range(n):
                    out[k * out_by[2]] = _combine(op, x[k * x_by[2]], y[k * y_by[2]])
            out, x, y = at(out, out_by[1]), at(x, x_by[1]), at(y, y_by[1])


@kernel
def _scaled_rows(code: Pointer, out: Pointer, out_slot: int, x: Pointer, x_slot: int, scale: float) -> None:
    keep_loops_rolled()
    n, out_by, x_by = int64(code[INNER]), _strides(code, out_slot), _strides(code, x_slot)
    for i in range(code[OUTER]):
        out_row, x_row = at(out, i * out_by[0]), at(x, i * x_by[0])
        for _ in range(code[MIDDLE]):
            add_scaled(n, out_row, out_by[2], x_row, x_by[2], scale)
            out_row, x_row = at(out_row, out_by[1]), at(x_row, x_by[1])


@inlined
def _add_scaled(code: Pointer, out: Pointer, out_slot: int, x: Pointer, x_slot: int, scale: float) -> None:
    """out += scale x"""
    keep_loops_rolled()
    if code[FLAGS] & ONE_ROW:
        add_scaled(int64(code[INNER]), out, int64(code[out_slot + 3]), x, int64(code[x_slot + 3]), scale)
    else:
        _scaled_rows(code, out, out_slot, x, x_slot, scale)


@kernel
def _product_rows(code: Pointer, out: Pointer, out_slot: int, x: Pointer, x_slot: int, y: Pointer, y_slot: int) -> None:
    keep_loops_rolled()
    n, out_by, x_by, y_by = int64(code[INNER]), _strides(code, out_slot), _strides(code, x_slot), _strides(code, y_slot)
    if x_by[2] == 0:
        x, x_by, y, y_by = y, y_by, x, x_by
    rows, into_one_row = int64(code[MIDDLE]), out_by[1] == 0 and out_by[2] == x_by[2] == 1 and 0 <= y_by[2] <= 1
    steps = out_by[2], x_by[2], y_by[2]
    for i in range(code[OUTER]):
        out_row, x_row, y_row = at(out, i * out_by[0]), at(x, i * x_by[0]), at(y, i * y_by[0])
        if into_one_row:
            _add_all_rows(rows, n, out_row, x_row, x_by[1], y_row, y_by[1], y_by[2])
        elif steps == (0, 1, 1):
            _each_row(rows, n, out_row, out_by[1], _ZERO, x_row, x_by[1], _ONE, y_row, y_by[1], _ONE)
        elif steps == (1, 1, 0):
            _each_row(rows, n, out_row, out_by[1], _ONE, x_row, x_by[1], _ONE, y_row, y_by[1], _ZERO)
        else:
            _each_row(rows, n, out_row, out_by[1], out_by[2], x_row, x_by[1], x_by[2], y_row, y_by[1], y_by[2])


@inlined
def _each_row(
    rows: int, n: int, out: Pointer, out_row: int, out_step: int, x: Pointer, x_row: int, x_step: int, y: Pointer,
    y_row: int, y_step: int,
) -> None:  # fmt: skip
    """Inlined with constant steps, the loop no longer asks for them in each row."""
    keep_loops_rolled()
    for _ in range(rows):
        add_product(n, out, out_step, x, x_step, y, y_step)
        out, x, y = at(out, out_row), at(x, x_row), at(y, y_row)


@inlined
def _add_all_rows(rows: int, n: int, out: Pointer, x: Pointer, x_row: int, y: Pointer, y_row: int, y_step: int) -> None:
    """Sums down the columns stay in registers. Those of the odd and the even rows overlap in time."""
    for i in range(0, n, LANES):
        odd, even, x_lanes, y_lanes = repeated(0.0), load(out, i), at(x, i), at(y, i * y_step)
        for _ in range(rows if y_step else 0):
            odd, even = even + load(x_lanes, 0) * load(y_lanes, 0), odd
            x_lanes, y_lanes = at(x_lanes, x_row), at(y_lanes, y_row)
        for _ in range(0 if y_step else rows):
            odd, even = even + load(x_lanes, 0) * y_lanes[0], odd
            x_lanes, y_lanes = at(x_lanes, x_row), at(y_lanes, y_row)
        store(out, i, n, odd + even)


@inlined
def _add_product(code: Pointer, out: Pointer, out_slot: int, x: Pointer, x_slot: int, y: Pointer, y_slot: int) -> None:
    """out += x y"""
    keep_loops_rolled()
    if code[FLAGS] & ONE_ROW:
        out_step, x_step, y_step = int64(code[out_slot + 3]), int64(code[x_slot + 3]), int64(code[y_slot + 3])
        add_product(int64(code[INNER]), out, out_step, x, x_step, y, y_step)
    else:
        _product_rows(code, out, out_slot, x, x_slot, y, y_slot)


@inlined
def forward(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    op, out, x, y = int64(code[OPERATION]), at(values, code[OUT]), at(values, code[X]), at(values, code[Y])
    if op == Op.CONTRACT:
        _add_product(code, out, _OUT, x, _X, y, _Y)
    elif op == Op.SUM:
        _add_scaled(code, out, _OUT, x, _X, 1.0)
    elif code[FLAGS] & SINGLE:
        out[0] = _combine(op, x[0], y[0])
    elif code[FLAGS] & ONE_ROW:
        _combine_row(op, int64(code[INNER]), out, x, int64(code[X + 3]), y, int64(code[Y + 3]))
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
    op, n, in_lanes = int64(code[OPERATION]), int64(code[INNER]), _in_lanes(code) and not code[FLAGS] & SINGLE
    out_by, x_by, y_by = _strides(code, _OUT), _strides(code, _X), _strides(code, _Y)
    out_step, x_step, y_step = out_by[2], x_by[2], y_by[2]
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            d_out = at(values, code[ADJOINTS] + i * out_by[0] + j * out_by[1])
            x_row, y_row = at(values, i * x_by[0] + j * x_by[1]), at(values, i * y_by[0] + j * y_by[1])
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
    keep_loops_rolled()
    op, flags, x, y = int64(code[OPERATION]), code[FLAGS], at(values, code[X]), at(values, code[Y])
    d_out, d_x, d_y = at(values, code[ADJOINTS]), at(values, code[ADJOINTS + 1]), at(values, code[ADJOINTS + 2])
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
            _add_product(code, d_x, _X, d_out, _OUT, y, _Y)
        if flags & Y_ACTIVE:
            _add_product(code, d_y, _Y, d_out, _OUT, x, _X)
    else:  # ADD, SUBTRACT, COPY and SUM
        if flags & X_ACTIVE:
            _add_scaled(code, d_x, _X, d_out, _OUT, 1.0)
        if flags & Y_ACTIVE:
            _add_scaled(code, d_y, _Y, d_out, _OUT, sign)
