"""Clearing, picking and pooling elements. Slots begin with the offsets of the result and of x.

ZERO    clears the result, ahead of the operations that accumulate into it.
GATHER  each row of out is the stretch of x from index[row] on. Further slot: where the index starts.
POOL    out[target[i]] += x[i]. Further slot: the targets, which are data and so are held as values.
"""

from numba import int64

from simest.kernels.compiler import kernel
from simest.kernels.instructions import ADJOINTS, INNER, MIDDLE, OPERATION, SLOTS, Op
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import LANES, load, store
from simest.kernels.rows import clear, gain


@kernel
def forward(code: Pointer, values: Pointer, indices: Pointer) -> None:
    op, n, slot = code[OPERATION], int64(code[INNER]), at(code, SLOTS)
    out, x = at(values, slot[0]), at(values, slot[1])
    if op == Op.ZERO:
        clear(n, out)
    elif op == Op.GATHER and n == 1:
        for row in range(code[MIDDLE]):
            out[row] = x[indices[slot[2] + row]]
    elif op == Op.GATHER:
        for row in range(code[MIDDLE]):
            i, stretch = 0, at(x, indices[slot[2] + row])
            while store(at(out, row * n), i, n, load(stretch, i)):
                i += LANES
    else:
        target = at(values, slot[2])
        for i in range(n):
            if 0.0 <= target[i] < n:
                out[int(target[i])] += x[i]


@kernel
def backward(code: Pointer, values: Pointer, indices: Pointer) -> None:
    op, n, slot = code[OPERATION], int64(code[INNER]), at(code, SLOTS)
    d_out, d_x = at(values, code[ADJOINTS]), at(values, code[ADJOINTS + 1])
    if op == Op.GATHER and n == 1:
        for row in range(code[MIDDLE]):
            d_x[indices[slot[2] + row]] += d_out[row]
    elif op == Op.GATHER:
        for row in range(code[MIDDLE]):
            i, stretch = 0, at(d_x, indices[slot[2] + row])
            while gain(stretch, i, n, load(d_out, row * n + i)):
                i += LANES
    elif op == Op.POOL:
        target = at(values, slot[2])
        for i in range(n):
            if 0.0 <= target[i] < n:
                d_x[i] += d_out[int(target[i])]
