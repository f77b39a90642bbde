"""The compiled function that plays a stretch of a tape forward, and another backward."""

import numpy as np
from numba import int64

from simest.kernels import bins, elimination, gamma, hybrid, linear, products, strided, unary
from simest.kernels.compiler import entry_point, kernel
from simest.kernels.instructions import (
    FIRST_ACTIVE,
    INDICES,
    INPUT_ADJOINTS,
    INPUT_ADJOINTS_LENGTH,
    OPERATION,
    SPENT,
    WIDTH,
    Op,
)
from simest.kernels.intrinsics import Pointer, address, at
from simest.kernels.lanes import keep_loops_rolled
from simest.kernels.rows import clear


@kernel
def _forward(codes: Pointer, values: Pointer, indices: Pointer, first: int, end: int) -> None:
    keep_loops_rolled()
    for position in range(first, end):
        code = at(codes, position * WIDTH)
        op = code[OPERATION]
        if op < Op.EXP:
            strided.forward(code, values)
        elif op < Op.ZERO:
            unary.forward(code, values)
        elif op < Op.MATMUL:
            linear.forward(code, values, indices)
        elif op == Op.MATMUL:
            products.forward(code, values)
        elif op == Op.TUNE_F:
            hybrid.forward(code, values)
        elif op == Op.GAMMA_TAIL:
            gamma.forward(code, values)
        elif op == Op.SOLVE:
            elimination.forward(code, values)
        else:
            bins.forward(code, values)


@kernel
def _backward(codes: Pointer, values: Pointer, indices: Pointer, first: int, end: int) -> None:
    keep_loops_rolled()
    for position in range(end - 1, first - 1, -1):
        code = at(codes, position * WIDTH)
        op = code[OPERATION]
        if op < Op.EXP:
            strided.backward(code, values)
        elif op < Op.ZERO:
            unary.backward(code, values)
        elif op < Op.MATMUL:
            linear.backward(code, values, indices)
        elif op == Op.MATMUL:
            products.backward(code, values)
        elif op == Op.TUNE_F:
            hybrid.backward(code, values)
        elif op == Op.GAMMA_TAIL:
            gamma.backward(code, values)
        elif op == Op.SOLVE:
            elimination.backward(code, values)
        else:
            bins.backward(code, values)
        clear(int64(code[SPENT + 1]), at(values, code[SPENT]))


@entry_point
def replay(program: np.ndarray, arena: np.ndarray, first: int, end: int, end_of_backward: int, seed: int) -> None:
    """Run the instructions from `first` to before `end`. Then, unless `seed` is negative, set the adjoint at that
    offset to 1, and differentiate from before `end_of_backward` down to the first active instruction.

    `arena` holds values and adjoints. All but the inputs' adjoints are 0 between calls.
    """
    heading, values = address(program), address(arena)
    codes, indices = at(heading, WIDTH), at(heading, heading[INDICES])
    _forward(codes, values, indices, first, end)
    if seed >= 0:
        clear(int64(heading[INPUT_ADJOINTS_LENGTH]), at(values, heading[INPUT_ADJOINTS]))
        values[seed] = 1.0
        _backward(codes, values, indices, int64(heading[FIRST_ACTIVE]), end_of_backward)
