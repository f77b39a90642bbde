"""The one compiled function that Python calls: it plays a stretch of a tape forward, and another backward."""

import numpy as np

from simest.kernels import elimination, gamma, hybrid, linear, strided, unary
from simest.kernels.compiler import entry_point
from simest.kernels.instructions import OPERATION, WIDTH, Op
from simest.kernels.intrinsics import address, at


@entry_point
def replay(
    program: np.ndarray, arena: np.ndarray, indices: np.ndarray, first: int, first_active: int, seed: int
) -> None:
    """Run the instructions from `first` on. Then, unless `seed` is negative, differentiate the value at that offset.

    `arena` holds the values and, in its second half, their adjoints. Active values come first in each half, and
    `indices[0]` says how many there are. Instructions from `first_active` on are the active ones.
    """
    codes, values, index = address(program), address(arena), address(indices)
    size, count = arena.size // 2, program.size // WIDTH
    for position in range(first, count):
        code = at(codes, position * WIDTH)
        if code[OPERATION] < Op.EXP:
            strided.forward(code, values)
        elif code[OPERATION] < Op.ZERO:
            unary.forward(code, values)
        elif code[OPERATION] < Op.TUNE_F:
            linear.forward(code, values, index)
        elif code[OPERATION] == Op.TUNE_F:
            hybrid.forward(code, values)
        elif code[OPERATION] == Op.GAMMA_CDF:
            gamma.forward(code, values)
        else:
            elimination.forward(code, values)
    if seed < 0:
        return

    adjoints = at(values, size)
    for i in range(index[0]):
        adjoints[i] = 0.0
    adjoints[seed] = 1.0
    for position in range(count - 1, first_active - 1, -1):
        code = at(codes, position * WIDTH)
        if code[OPERATION] < Op.EXP:
            strided.backward(code, values, adjoints)
        elif code[OPERATION] < Op.ZERO:
            unary.backward(code, values, adjoints)
        elif code[OPERATION] < Op.TUNE_F:
            linear.backward(code, values, adjoints, index)
        elif code[OPERATION] == Op.TUNE_F:
            hybrid.backward(code, values, adjoints)
        elif code[OPERATION] == Op.GAMMA_CDF:
            gamma.backward(code, values, adjoints)
        else:
            elimination.backward(code, values, adjoints)
