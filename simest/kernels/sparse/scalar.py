"""A program of operations on single numbers, played forward and backward.

Row i of a program computes value i. It has an operation and the positions of three earlier values, a, b and c.
`MULTIPLY_ADD` gives a b + c. The others are functions of a, and some of them take an exponent or an order from b.
"""

import math
from enum import IntEnum

import numpy as np

from simest.kernels.compiler import entry_point, inlined
from simest.kernels.intrinsics import address

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)


class Scalar(IntEnum):
    MULTIPLY_ADD = 0
    EXP = 1
    LOG = 2
    RECIPROCAL = 3
    POWER = 4
    LOGISTIC = 5
    SINE = 6
    NORMAL_CDF = 7
    MEAN_SURVIVAL = 8  # and its derivatives, by their order
    LOG_GAMMA = 9  # likewise
    IS_POSITIVE = 10
    GIVEN = 11  # a constant or an input, which is never computed


@inlined
def _mean_survival(z: float, order: int) -> float:
    """A derivative of (1 − exp(−z)) / z, which is the integral of (−t)^order exp(−z t) from 0 to 1."""
    if abs(z) < 0.1:
        integral, term = 0.0, 1.0
        for n in range(10):
            integral += term / (n + order + 1)
            term *= -z / (n + 1)
    else:
        survival, inverse = math.exp(-z), 1.0 / z
        integral = (1.0 - survival) * inverse
        for k in range(1, order + 1):
            integral = (k * integral - survival) * inverse
    return -integral if order % 2 else integral


@inlined
def _log_gamma(x: float, order: int) -> float:
    """ln Γ or one of its first three derivatives, by Stirling's series at 10 or more."""
    if order == 0:
        return math.lgamma(x)
    if not x > 0.0:
        return math.nan
    factorial, total = 2.0 if order == 3 else 1.0, 0.0  # of order − 1
    while x < 10.0:
        total += factorial / x**order
        x += 1.0
    total += (-math.log(x) if order == 1 else 1.0 / x ** (order - 1)) + 0.5 * factorial / x**order
    power = 1.0 / x ** (order - 1)
    for n in range(len(_BERNOULLI)):
        power /= x * x
        total += _BERNOULLI[n] * power * (0.5 / (n + 1) if order == 1 else 1.0 if order == 2 else 2.0 * n + 3.0)
    return -total if order % 2 else total


@inlined
def _value(op: int, a: float, b: float) -> float:
    if op == Scalar.EXP:
        return math.exp(a)
    if op == Scalar.LOG:
        return math.log(a)
    if op == Scalar.RECIPROCAL:
        return 1.0 / a
    if op == Scalar.POWER:
        return math.pow(a, b)
    if op == Scalar.LOGISTIC:
        return 1.0 / (1.0 + math.exp(-a))
    if op == Scalar.SINE:
        return math.sin(a)
    if op == Scalar.NORMAL_CDF:
        return 0.5 * math.erfc(-a * math.sqrt(0.5))
    if op == Scalar.MEAN_SURVIVAL:
        return _mean_survival(a, int(b))
    if op == Scalar.LOG_GAMMA:
        return _log_gamma(a, int(b))
    return 1.0 if a > 0.0 else 0.0


@inlined
def _slope(op: int, a: float, b: float, value: float) -> float:
    if op == Scalar.EXP:
        return value
    if op == Scalar.LOG:
        return 1.0 / a
    if op == Scalar.RECIPROCAL:
        return -value * value
    if op == Scalar.POWER:
        return b * math.pow(a, b - 1.0)
    if op == Scalar.LOGISTIC:
        return value * (1.0 - value)
    if op == Scalar.SINE:
        return math.cos(a)
    if op == Scalar.NORMAL_CDF:
        return math.exp(-0.5 * a * a) / math.sqrt(2.0 * math.pi)
    if op == Scalar.MEAN_SURVIVAL:
        return _mean_survival(a, int(b) + 1)
    if op == Scalar.LOG_GAMMA:
        return _log_gamma(a, int(b) + 1)
    return 0.0


@entry_point
def forward(program: np.ndarray, values: np.ndarray, first: int, end: int) -> None:
    """Compute the values from `first` to before `end`."""
    code, v = address(program), address(values)
    for i in range(first, end):
        op, a, b = code[4 * i], v[code[4 * i + 1]], v[code[4 * i + 2]]
        v[i] = a * b + v[code[4 * i + 3]] if op == Scalar.MULTIPLY_ADD else _value(op, a, b)


@entry_point
def backward(program: np.ndarray, values: np.ndarray, adjoints: np.ndarray, first: int, end: int) -> None:
    """Pass the adjoints of those values on to the values that they came from, and leave their own at 0."""
    code, v, d = address(program), address(values), address(adjoints)
    for i in range(end - 1, first - 1, -1):
        op, a, b, adjoint = code[4 * i], code[4 * i + 1], code[4 * i + 2], d[i]
        d[i] = 0.0
        if op == Scalar.MULTIPLY_ADD:
            d[a] += adjoint * v[b]
            d[b] += adjoint * v[a]
            d[code[4 * i + 3]] += adjoint
        elif adjoint != 0.0:
            d[a] += adjoint * _slope(op, v[a], v[b], v[i])
