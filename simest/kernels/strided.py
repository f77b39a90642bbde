"""Operations over three nested loops with a stride per operand, which covers broadcasting, slices and sums."""

from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import FLAGS, INNER, MIDDLE, OPERATION, OUT, OUTER, X_ACTIVE, Y_ACTIVE, Op, X, Y
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.rows import add_product, add_scaled


@inlined
def _row(operand: Pointer, i: int, j: int) -> int:
    """Where an operand's innermost loop starts."""
    return operand[0] + i * operand[1] + j * operand[2]


@inlined
def _combine(op: int, x: float, y: float) -> float:
    if op == Op.ADD:
        return x + y
    if op == Op.SUBTRACT:
        return x - y
    if op == Op.MULTIPLY:
        return x * y
    if op == Op.DIVIDE:
        return x / y
    if op == Op.MAXIMUM:
        return y if x < y or y != y else x
    if op == Op.LESS:
        return 1.0 if x < y else 0.0
    if op == Op.SELECT:
        return x if y != 0.0 else 0.0
    return x  # COPY


@inlined
def _combine_row(op: int, n: int, out: Pointer, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    """One contiguous row of the result. Inlined with a constant `op`, each of these loops vectorises."""
    if x_step == 1 and y_step == 1:
        for i in range(n):
            out[i] = _combine(op, x[i], y[i])
    elif x_step == 1 and y_step == 0:
        repeated = y[0]
        for i in range(n):
            out[i] = _combine(op, x[i], repeated)
    elif x_step == 0 and y_step == 1:
        repeated = x[0]
        for i in range(n):
            out[i] = _combine(op, repeated, y[i])
    else:
        for i in range(n):
            out[i] = _combine(op, x[i * x_step], y[i * y_step])


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    op, n = code[OPERATION], int(code[INNER])
    out_step, x_step, y_step = int(code[OUT + 3]), int(code[X + 3]), int(code[Y + 3])
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            out = at(values, _row(at(code, OUT), i, j))
            x = at(values, _row(at(code, X), i, j))
            y = at(values, _row(at(code, Y), i, j))
            if op == Op.CONTRACT:
                add_product(n, out, out_step, x, x_step, y, y_step)
            elif op == Op.SUM:
                add_scaled(n, out, out_step, x, x_step, 1.0)
            elif n == 1 or out_step != 1 or Op.MAXIMUM <= op <= Op.SELECT:
                for k in range(n):
                    out[k * out_step] = _combine(op, x[k * x_step], y[k * y_step])
            elif op == Op.MULTIPLY:
                _combine_row(Op.MULTIPLY.value, n, out, x, x_step, y, y_step)
            elif op == Op.ADD:
                _combine_row(Op.ADD.value, n, out, x, x_step, y, y_step)
            elif op == Op.SUBTRACT:
                _combine_row(Op.SUBTRACT.value, n, out, x, x_step, y, y_step)
            elif op == Op.DIVIDE:
                _combine_row(Op.DIVIDE.value, n, out, x, x_step, y, y_step)
            else:
                _combine_row(Op.COPY.value, n, out, x, x_step, y, y_step)


@inlined
def _partials(op: int, x: float, y: float) -> tuple[float, float]:
    """The derivatives by x and by y of the operations that are not sums or products."""
    if op == Op.DIVIDE:
        inverse = 1.0 / y
        return inverse, -x * inverse * inverse
    if op == Op.MAXIMUM:
        return (0.0, 1.0) if x < y else (1.0, 0.0)
    if op == Op.SELECT:
        return (1.0 if y != 0.0 else 0.0), 0.0
    return 0.0, 0.0  # LESS


@kernel
def backward(code: Pointer, values: Pointer, adjoints: Pointer) -> None:
    op, n = code[OPERATION], int(code[INNER])
    out_step, x_step, y_step = int(code[OUT + 3]), int(code[X + 3]), int(code[Y + 3])
    x_active, y_active = code[FLAGS] & X_ACTIVE, code[FLAGS] & Y_ACTIVE
    for i in range(code[OUTER]):
        for j in range(code[MIDDLE]):
            d_out = at(adjoints, _row(at(code, OUT), i, j))
            x_row, y_row = _row(at(code, X), i, j), _row(at(code, Y), i, j)
            x, d_x, y, d_y = at(values, x_row), at(adjoints, x_row), at(values, y_row), at(adjoints, y_row)
            if op == Op.MULTIPLY or op == Op.CONTRACT:
                if x_active:
                    add_product(n, d_x, x_step, d_out, out_step, y, y_step)
                if y_active:
                    add_product(n, d_y, y_step, d_out, out_step, x, x_step)
            elif Op.DIVIDE <= op <= Op.SELECT:
                for k in range(n):
                    by_x, by_y = _partials(op, x[k * x_step], y[k * y_step])
                    d_x[k * x_step] += by_x * d_out[k * out_step]
                    d_y[k * y_step] += by_y * d_out[k * out_step]
            else:  # ADD, SUBTRACT, COPY and SUM
                if x_active:
                    add_scaled(n, d_x, x_step, d_out, out_step, 1.0)
                if y_active:
                    add_scaled(n, d_y, y_step, d_out, out_step, -1.0 if op == Op.SUBTRACT else 1.0)
