"""Clearing, picking and pooling elements. Slots begin with the offsets of the result and of x.

ZERO    clears the result, ahead of the operations that accumulate into it.
GATHER  out[i] = x[index[i]]. Further slot: where the index starts.
POOL    out[target[i]] += x[i]. Further slot: the targets, which are data and so are held as values.
"""

from numba import int64

from simest.kernels.compiler import kernel
from simest.kernels.instructions import ADJOINTS, INNER, OPERATION, SLOTS, Op
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import keep_loops_rolled
from simest.kernels.rows import clear


@kernel
def forward(code: Pointer, values: Pointer, indices: Pointer) -> None:
    keep_loops_rolled()
    op, n, slot = code[OPERATION], int64(code[INNER]), at(code, SLOTS)
    out, x = at(values, slot[0]), at(values, slot[1])
    if op == Op.ZERO:
        clear(n, out)
    elif op == Op.GATHER:
        index = at(indices, slot[2])
        for i in range(n):
            out[i] = x[index[i]]
    else:
        target = at(values, slot[2])
        for i in range(n):
            if 0.0 <= target[i] < n:
                out[int(target[i])] += x[i]


@kernel
def backward(code: Pointer, values: Pointer, indices: Pointer) -> None:
    keep_loops_rolled()
    op, n, slot = code[OPERATION], code[INNER], at(code, SLOTS)
    d_out, d_x = at(values, code[ADJOINTS]), at(values, code[ADJOINTS + 1])
    if op == Op.GATHER:
        index = at(indices, slot[2])
        for i in range(n):
            d_x[index[i]] += d_out[i]
    elif op == Op.POOL:
        target = at(values, slot[2])
        for i in range(n):
            if 0.0 <= target[i] < n:
                d_x[i] += d_out[int(target[i])]
