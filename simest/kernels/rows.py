"""What sums, products and nearly all adjoints come down to, over one row.

A step of 0 repeats an operand, or sums into one result. Steps of 0 and 1 run in lanes.
"""

from simest.kernels.compiler import inlined
from simest.kernels.intrinsics import Pointer
from simest.kernels.lanes import LANES, Lanes, first, keep_loops_rolled, load, repeated, store, total, where


@inlined
def padded(n: int) -> int:
    """The next multiple of the number of lanes."""
    return (n + LANES - 1) & -LANES


@inlined
def clear(n: int, out: Pointer) -> None:
    if n == 1:
        out[0] = 0.0
    else:
        for i in range(0, n, LANES):
            store(out, i, n, repeated(0.0))


@inlined
def gain(out: Pointer, i: int, n: int, lanes: Lanes) -> None:
    """Add to the lanes from i on, in a row of n."""
    store(out, i, n, load(out, i) + lanes)


@inlined
def dot(n: int, x: Pointer, y: Pointer) -> float:
    last = (n - 1) & -LANES
    sums = where(first(n - last), load(x, last) * load(y, last), 0.0)
    for i in range(0, last, LANES):
        sums += load(x, i) * load(y, i)
    return total(sums)


@inlined
def add_scaled(n: int, out: Pointer, out_step: int, x: Pointer, x_step: int, scale: float) -> None:
    """out += scale x"""
    if out_step == 1 and x_step == 1:
        for i in range(0, n, LANES):
            gain(out, i, n, scale * load(x, i))
    elif out_step == 0 and x_step == 1:
        last = (n - 1) & -LANES
        sums = where(first(n - last), load(x, last), 0.0)
        for i in range(0, last, LANES):
            sums += load(x, i)
        out[0] += scale * total(sums)
    elif out_step == 1 and x_step == 0:
        term = repeated(scale * x[0])
        for i in range(0, n, LANES):
            gain(out, i, n, term)
    else:
        for i in range(n):
            out[i * out_step] += scale * x[i * x_step]


@inlined
def add_product(n: int, out: Pointer, out_step: int, x: Pointer, x_step: int, y: Pointer, y_step: int) -> None:
    """out += x y"""
    keep_loops_rolled()
    if x_step == 0:
        x, x_step, y, y_step = y, y_step, x, x_step
    if y_step == 0:
        add_scaled(n, out, out_step, x, x_step, y[0])
    elif x_step == 1 and y_step == 1 and out_step == 1:
        for i in range(0, n, LANES):
            gain(out, i, n, load(x, i) * load(y, i))
    elif x_step == 1 and y_step == 1 and out_step == 0:
        out[0] += dot(n, x, y)
    else:
        for i in range(n):
            out[i * out_step] += x[i * x_step] * y[i * y_step]
