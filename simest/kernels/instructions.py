"""The layout of one instruction of a tape: a row of 32-bit integers.

    operation, flags, three loop lengths, then twelve slots

A strided operation has three operands (the result, x and y) of four slots each: an offset into the arena and a
stride for each loop. A fused operation documents its own use of the slots.
"""

from enum import IntEnum

OPERATION, FLAGS, OUTER, MIDDLE, INNER = range(5)
SLOTS = 5
OUT, X, Y = SLOTS, SLOTS + 4, SLOTS + 8
WIDTH = SLOTS + 12

# Which operands need their adjoint.
X_ACTIVE, Y_ACTIVE = 1, 2


class Op(IntEnum):
    """Operation codes. Those of one family are consecutive, which is how `replay` tells the families apart."""

    # strided.py
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    MAXIMUM = 4
    LESS = 5
    SELECT = 6
    COPY = 7
    SUM = 8
    CONTRACT = 9
    # unary.py
    EXP = 10
    LOG = 11
    SQRT = 12
    POWER = 13
    LOGISTIC = 14
    SINE = 15
    NORMAL_CDF = 16
    NORMAL_CDF_POLYNOMIAL = 17
    BARANOV = 18
    LOG_GAMMA = 19
    # linear.py
    ZERO = 20
    MATMUL = 21
    GATHER = 22
    POOL = 23
    # hybrid.py
    TUNE_F = 24
    # gamma.py
    GAMMA_CDF = 25
    # elimination.py
    SOLVE = 26
