"""What sums, products and nearly all adjoints come down to, over one row.

A step of 0 repeats an operand, or sums into one result. Steps of 0 and 1 run in lanes.
"""

from simest.kernels.compiler import inlined
from simest.kernels.intrinsics import Pointer
from simest.kernels.lanes import LANES, Lanes, first, load, repeated, store, total, where, whole_lanes

padded = inlined(whole_lanes)


@inlined
def clear(n: int, out: Pointer) -> None:
    if n == 1:
        out[0] = 0.0
    elif n:
        i = 0
        while store(out, i, n, repeated(0.0)):
            i += LANES


@inlined
def gain(out: Pointer, i: int, n: int, lanes: Lanes) -> bool:
    """Add to the lanes from i on, in a row of n. Returns whether more of the row is left."""
    return store(out, i, n, load(out, i) + lanes)


@inlined
def dot(n: int, x: Pointer, y: Pointer) -> float:
    i = (n - 1) & -LANES
    sums = where(first(n - i), load(x, i) * load(y, i), 0.0)
    while i:
        i -= LANES
        sums += load(x, i) * load(y, i)
    return total(sums)


@inlined
def _sum(n: int, x: Pointer) -> float:
    i = (n - 1) & -LANES
    sums = where(first(n - i), load(x, i), 0.0)
    while i:
        i -= LANES
        sums += load(x, i)
    return total(sums)


@inlined
def add_scaled(n: int, out: Pointer, out_step: int, x: Pointer, x_step: int, scale: float) -> None:
    """out += scale x"""
    i = 0
    if out_step == 1 and x_step == 1:
        while gain(out, i, n, scale * load(x, i)):
            i += LANES
    elif out_step == 0 and x_step == 1:
        out[0] += scale * _sum(n, x)
    elif out_step == 1 and x_step == 0:
        term = repeated(scale * x[0])
        while gain(out, i, n, term):
            i += LANES
    else:
        for j in range(n):
            out[j * out_step] += scale * x[j * x_step]


@inlined
def add_product(n: int, out: Pointer, out_step: int, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    """out += x y"""
    if x_step == 0:
        x, x_step, y, y_step = y, y_step, x, x_step
    if y_step == 0:
        add_scaled(n, out, out_step, x, x_step, y[0])
    elif x_step == 1 and y_step == 1 and out_step == 1:
        i = 0
        while gain(out, i, n, load(x, i) * load(y, i)):
            i += LANES
    elif x_step == 1 and y_step == 1 and out_step == 0:
        out[0] += dot(n, x, y)
    else:
        for j in range(n):
            out[j * out_step] += x[j * x_step] * y[j * y_step]
