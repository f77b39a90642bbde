"""The layout of one instruction of a tape: a row of 32-bit integers.

    operation, flags, three loop lengths, twelve slots, eight adjoints, and a stretch to clear

A strided operation has three operands (the result, x and y) of four slots each: an offset into the arena and a
stride for each loop. A fused operation documents its own use of the slots.

The adjoints are the offsets of the operands' adjoints, in the order of their slots. The stretch is an offset and a
length. It holds an adjoint that has served its purpose once this instruction is differentiated, and is then set to 0
for its next tenant.
"""

from enum import IntEnum

OPERATION, FLAGS, OUTER, MIDDLE, INNER = range(5)
SLOTS = 5
OUT, X, Y = SLOTS, SLOTS + 4, SLOTS + 8
ADJOINTS = SLOTS + 12
SPENT = ADJOINTS + 8
WIDTH = SPENT + 2

# A program starts with one row of another kind: the position of the first active instruction, where the gathers'
# indices start, and the stretch of the arena that holds the inputs' adjoints.
FIRST_ACTIVE, INDICES, INPUT_ADJOINTS, INPUT_ADJOINTS_LENGTH = range(4)

# The flags: which operands need their adjoint, whether a strided operation is on a single number or on one row
# that runs in lanes, and which normal integral is meant.
X_ACTIVE, Y_ACTIVE, SINGLE, ONE_ROW, POLYNOMIAL = 1, 2, 4, 8, 16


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
    GATHER = 21
    POOL = 22
    # products.py
    MATMUL = 23
    # hybrid.py
    TUNE_F = 24
    # gamma.py
    GAMMA_TAIL = 25
    # elimination.py
    SOLVE = 26
    # bins.py
    NORMAL_BINS = 27
