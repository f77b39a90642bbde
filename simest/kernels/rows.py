"""The two accumulations over one row that sums, products and nearly all adjoints come down to.

Each has a loop for the common strides, where a stride of 0 repeats an operand or sums into one result.
"""

from simest.kernels.compiler import kernel
from simest.kernels.intrinsics import Pointer


@kernel
def add_scaled(n: int, out: Pointer, out_step: int, x: Pointer, x_step: int, scale: float) -> None:
    """out += scale x"""
    if out_step == 1 and x_step == 1:
        for i in range(n):
            out[i] += scale * x[i]
    elif out_step == 0 and x_step == 1:
        total = 0.0
        for i in range(n):
            total += x[i]
        out[0] += scale * total
    elif out_step == 1 and x_step == 0:
        term = scale * x[0]
        for i in range(n):
            out[i] += term
    else:
        for i in range(n):
            out[i * out_step] += scale * x[i * x_step]


@kernel
def add_product(n: int, out: Pointer, out_step: int, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    """out += x y"""
    if x_step == 1 and y_step == 1 and out_step == 1:
        for i in range(n):
            out[i] += x[i] * y[i]
    elif x_step == 1 and y_step == 1 and out_step == 0:
        total = 0.0
        for i in range(n):
            total += x[i] * y[i]
        out[0] += total
    elif y_step == 0:
        add_scaled(n, out, out_step, x, x_step, y[0])
    elif x_step == 0:
        add_scaled(n, out, out_step, y, y_step, x[0])
    else:
        for i in range(n):
            out[i * out_step] += x[i * x_step] * y[i * y_step]
