"""Functions of one contiguous array. The forward pass stores each slope, so one backward pass serves them all.

Slots: the result, the slopes, x, and the exponent of POWER.
"""

import math

from numba import int64

from simest.kernels import elementary
from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import ADJOINTS, INNER, OPERATION, SLOTS, Op
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import LANES, Lanes, keep_loops_rolled, load, repeated, square_root, store, where
from simest.kernels.rows import gain


@inlined
def _with_slope(op: int, x: Lanes) -> tuple[Lanes, Lanes]:
    if op == Op.LOG:
        return elementary.log(x), 1.0 / x
    if op == Op.BARANOV:
        return elementary.baranov(x)
    if op == Op.LOGISTIC:
        return elementary.logistic(x)
    if op == Op.NORMAL_CDF:
        return elementary.normal_cdf(x)
    if op == Op.NORMAL_CDF_POLYNOMIAL:
        return elementary.normal_cdf_polynomial(x)
    if op == Op.LOG_GAMMA:
        return elementary.log_gamma(x)
    root = square_root(x)
    return root, 0.5 / root


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    op, n = int64(code[OPERATION]), int64(code[INNER])
    out, slopes, x = at(values, code[SLOTS]), at(values, code[SLOTS + 1]), at(values, code[SLOTS + 2])
    if op == Op.EXP:  # its own slope: the two slots hold one offset
        for i in range(0, n, LANES):
            store(out, i, n, elementary.exp(load(x, i)))
    elif op == Op.POWER:
        exponent = values[code[SLOTS + 3]]
        for i in range(n):
            out[i], slopes[i] = math.pow(x[i], exponent), exponent * math.pow(x[i], exponent - 1.0)
    elif op == Op.SINE:
        for i in range(n):
            out[i], slopes[i] = math.sin(x[i]), math.cos(x[i])
    else:
        for i in range(0, n, LANES):
            value, slope = _with_slope(op, load(x, i) if n > 1 else repeated(x[0]))
            store(out, i, n, value)
            store(slopes, i, n, slope)


@inlined
def _chained(d_out: Lanes, slope: Lanes) -> Lanes:
    """An element that nothing uses, such as the other branch of a `where`, may have an infinite slope."""
    return where(d_out == 0.0, 0.0, d_out * slope)


@kernel
def backward(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    n, slopes = int64(code[INNER]), at(values, code[SLOTS + 1])
    d_out, d_x = at(values, code[ADJOINTS]), at(values, code[ADJOINTS + 2])
    if n == 1:
        d_x[0] += _chained(d_out[0], slopes[0])
    else:
        for i in range(0, n, LANES):
            gain(d_x, i, n, _chained(load(d_out, i), load(slopes, i)))
