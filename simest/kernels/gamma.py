"""The integral of the gamma density, less 1 where its limit is above the mean, with its slopes in the shape and limit.

Slots: the result, room for two slopes of each element, the shapes a, and the limits x.
"""

from simest.kernels import elementary
from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import ADJOINTS, INNER, SLOTS
from simest.kernels.intrinsics import Pointer, at

_MOST_TERMS = 100_000  # about 8 √a are needed
_NEGLIGIBLE, _NOTHING = 1e-17, 1e-130


@inlined
def _series(a: float, x: float) -> tuple[float, float]:
    """Σ xⁿ / (a (a + 1) … (a + n)), and its slope in a (Abramowitz and Stegun, 6.5.29)."""
    term = total = harmonic = 1.0 / a
    slope = -term * harmonic
    for n in range(1, _MOST_TERMS):
        inverse = 1.0 / (a + n)
        term, harmonic = term * x * inverse, harmonic + inverse
        total, slope = total + term, slope - term * harmonic
        if not term > _NEGLIGIBLE * total:
            break
    return total, slope


@inlined
def _fraction(a: float, x: float) -> tuple[float, float]:
    """1 / (x + 1 − a + 1 (a − 1) / (x + 3 − a + 2 (a − 2) / …)), and its slope in a, by Steed's running sum."""
    ratio = 1.0 / (x + 1.0 - a)
    ratio_slope = ratio * ratio
    term, term_slope = ratio, ratio_slope
    total, slope = term, term_slope
    for n in range(1, _MOST_TERMS):
        carried, carried_slope = n * (a - n) * ratio, n * (ratio + (a - n) * ratio_slope)
        ratio = 1.0 / (x + 2 * n + 1.0 - a + carried)
        ratio_slope = (1.0 - carried_slope) * ratio * ratio
        factor, factor_slope = -carried * ratio, -(carried_slope * ratio + carried * ratio_slope)
        term, term_slope = factor * term, factor * term_slope + factor_slope * term
        total, slope = total + term, slope + term_slope
        if not abs(term) + abs(term_slope) > _NEGLIGIBLE * total:
            break
    return total, slope


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    n, slot = code[INNER], at(code, SLOTS)
    out, slopes, shapes, limits = at(values, slot[0]), at(values, slot[1]), at(values, slot[2]), at(values, slot[3])
    for i in range(n):
        a, x = shapes[i], limits[i]
        out[i] = slopes[i] = slopes[n + i] = 0.0
        if x <= 0.0:
            continue
        log_x, (log_gamma, digamma) = elementary.log(x), elementary.log_gamma(a)
        front, above = elementary.exp(a * log_x - x - log_gamma), x > a + 1.0
        if front < _NOTHING:
            continue
        rest, rest_slope = _fraction(a, x) if above else _series(a, x)
        tail_slope = front * ((log_x - digamma) * rest + rest_slope)
        out[i] = -front * rest if above else front * rest - (x > a)
        slopes[i], slopes[n + i] = -tail_slope if above else tail_slope, front / x


@kernel
def backward(code: Pointer, values: Pointer) -> None:
    n, slot, adjoint = code[INNER], at(code, SLOTS), at(code, ADJOINTS)
    d_out, slopes = at(values, adjoint[0]), at(values, slot[1])
    d_shapes, d_limits = at(values, adjoint[2]), at(values, adjoint[3])
    for i in range(n):
        d_shapes[i] += d_out[i] * slopes[i]
        d_limits[i] += d_out[i] * slopes[n + i]
