"""Functions of one contiguous array. The forward pass stores each slope, so one backward pass serves them all.

Slots: the result, the slopes, x, and the exponent of POWER.
"""

import math

from simest.kernels import scalars
from simest.kernels.compiler import kernel
from simest.kernels.instructions import INNER, OPERATION, SLOTS, Op
from simest.kernels.intrinsics import Pointer, at


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    op, n = code[OPERATION], code[INNER]
    out, slope, x = at(values, code[SLOTS]), at(values, code[SLOTS + 1]), at(values, code[SLOTS + 2])
    if op == Op.EXP:  # its own slope: the two slots hold one offset
        for i in range(n):
            out[i] = scalars.exp(x[i])
    elif op == Op.LOG:
        for i in range(n):
            out[i], slope[i] = scalars.log(x[i]), 1.0 / x[i]
    elif op == Op.BARANOV:
        for i in range(n):
            out[i], slope[i] = scalars.baranov(x[i])
    elif op == Op.LOGISTIC:
        for i in range(n):
            out[i], slope[i] = scalars.logistic(x[i])
    elif op == Op.NORMAL_CDF:
        for i in range(n):
            out[i], slope[i] = scalars.normal_cdf(x[i])
    elif op == Op.NORMAL_CDF_POLYNOMIAL:
        for i in range(n):
            out[i], slope[i] = scalars.normal_cdf_polynomial(x[i])
    elif op == Op.LOG_GAMMA:
        for i in range(n):
            out[i], slope[i] = scalars.log_gamma(x[i])
    elif op == Op.SQRT:
        for i in range(n):
            root = math.sqrt(x[i])
            out[i], slope[i] = root, 0.5 / root
    elif op == Op.POWER:
        exponent = values[code[SLOTS + 3]]
        for i in range(n):
            out[i], slope[i] = math.pow(x[i], exponent), exponent * math.pow(x[i], exponent - 1.0)
    else:  # SINE
        for i in range(n):
            out[i], slope[i] = math.sin(x[i]), math.cos(x[i])


@kernel
def backward(code: Pointer, values: Pointer, adjoints: Pointer) -> None:
    d_out, slope, d_x = at(adjoints, code[SLOTS]), at(values, code[SLOTS + 1]), at(adjoints, code[SLOTS + 2])
    for i in range(code[INNER]):
        # An element that nothing uses, such as the other branch of a `where`, may have an infinite slope.
        d_x[i] += 0.0 if d_out[i] == 0.0 else d_out[i] * slope[i]
