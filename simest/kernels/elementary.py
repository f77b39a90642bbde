"""Elementary functions without library calls, of one number or of all lanes at once."""

import math

from simest.kernels.compiler import inlined
from simest.kernels.lanes import Lanes, anywhere, from_bits, polynomial, to_bits, where

# ln 2 in two parts. The first ends in zero bits, so that its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding 1.5 × 2⁵² rounds a double to a whole number, and leaves that number in the low bits.
_ROUNDER, _ROUNDER_BITS = 6755399441055744.0, 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(14))
_LOG_SERIES = tuple(2 / (2 * n + 1) for n in range(11))
_BARANOV_SERIES = tuple((-1) ** n / math.factorial(n + 1) for n in range(8))
_BARANOV_SLOPE_SERIES = tuple(n * term for n, term in enumerate(_BARANOV_SERIES))[1:]
_NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)

# Stirling's series for ln Γ and for its slope, in powers of 1 / z², from the Bernoulli numbers.
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
_STIRLING = tuple(number / (2 * n * (2 * n - 1)) for n, number in enumerate(_BERNOULLI, start=1))
_STIRLING_SLOPE = tuple(number / (2 * n) for n, number in enumerate(_BERNOULLI, start=1))

# The Chebyshev fit of Φ(−x) exp(x²/2) / u in powers of 2u − 1, where u = 1 / (1 + x/5), for 0 ≤ x ≤ 45.
_NORMAL_TAIL = (
    0.15383860995001258, 0.13307650057801132, 0.09906112319399459, 0.0627066313342631, 0.03300407323410954,
    0.013823727741186915, 0.004159013359397367, 0.0005986753552825287, -0.00015957387454534295,
    -0.00010897982310002783, -1.1875171215499566e-05, 9.95261478515174e-06, 3.3363168029322223e-06,
    -7.963452295306527e-07, -5.539732865032513e-07, 6.76492190222524e-08, 8.67139243616604e-08,
    -8.845278886669765e-09, -1.3166260436468911e-08, 2.1200074441010285e-09, 1.4598962922560544e-09,
    -4.219769202218717e-10,
)  # fmt: skip

# Abramowitz and Stegun, formula 26.2.17: Φ(−x) ≈ φ(x) P(u), where u = 1 / (1 + p x).
HANDBOOK_P = 0.2316419
HANDBOOK_TAIL = (0.0, 0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429)
HANDBOOK_PEAK = 0.3989422804
_HANDBOOK_TAIL_SLOPE = tuple(n * term for n, term in enumerate(HANDBOOK_TAIL))[1:]


@inlined
def exp(x: Lanes) -> Lanes:
    """2ᵏ exp(r), where k is the whole number nearest to x / ln 2. Zero below −708, and infinite above 709."""
    rounded = x * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    value = polynomial(r, _EXP_SERIES) * from_bits((to_bits(rounded) + 1023) << 52)
    return where(x > 709.0, math.inf, where(x < -708.0, 0.0, value))


@inlined
def log(x: Lanes) -> Lanes:
    """k ln 2 + 2 atanh((m − 1) / (m + 1)), where x = 2ᵏ m and m lies between √½ and √2."""
    tiny = x < 1e-300
    bits = to_bits(where(tiny, x * 2.0**100, x))
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    m = from_bits(bits - (exponent << 52))
    k = (from_bits(_ROUNDER_BITS + exponent) - _ROUNDER) - where(tiny, 100.0, 0.0)
    s = (m - 1.0) / (m + 1.0)
    value = k * _LN2_HIGH + (s * polynomial(s * s, _LOG_SERIES) + k * _LN2_LOW)
    value = where(x == 0.0, -math.inf, where(x < math.inf, value, x))
    return where(x < 0.0, math.nan, value)


@inlined
def logistic(x: Lanes) -> tuple[Lanes, Lanes]:
    """1 / (1 + exp(−x)), and its slope."""
    decay = exp(-abs(x))
    larger = 1.0 / (1.0 + decay)
    smaller = decay * larger
    return where(x > 0.0, larger, smaller), larger * smaller


@inlined
def baranov(z: Lanes) -> tuple[Lanes, Lanes]:
    """(1 − exp(−z)) / z, and its slope."""
    survival = exp(-z)
    inverse = 1.0 / z
    value = (1.0 - survival) * inverse
    slope = (survival - value) * inverse
    near_zero = abs(z) < 0.03
    if anywhere(near_zero):
        value = where(near_zero, polynomial(z, _BARANOV_SERIES), value)
        slope = where(near_zero, polynomial(z, _BARANOV_SLOPE_SERIES), slope)
    return value, slope


@inlined
def log_gamma(x: Lanes) -> tuple[Lanes, Lanes]:
    """ln Γ(x) for x above 0, and its slope, by Stirling's series at x + 8."""
    a = x * (x + 7.0)  # x (x + 1) … (x + 7) = a (a + 6) (a + 10) (a + 12)
    low, high = a * (a + 12.0), (a + 6.0) * (a + 10.0)
    product_slope = (2.0 * x + 7.0) * ((2.0 * a + 12.0) / low + (2.0 * a + 16.0) / high)
    z = x + 8.0
    log_z, inverse = log(z), 1.0 / z
    series = inverse * polynomial(inverse * inverse, _STIRLING)
    series_slope = inverse * (0.5 + inverse * polynomial(inverse * inverse, _STIRLING_SLOPE))
    return (z - 0.5) * log_z - z + _HALF_LOG_TWO_PI + series - log(low * high), log_z - series_slope - product_slope


@inlined
def _from_tail(above: Lanes, tail: Lanes, slope: Lanes) -> tuple[Lanes, Lanes]:
    """Where the integral has rounded to 1 it has no slope, or a ratio of two empty bins would have a gradient."""
    value = where(above, 1.0 - tail, tail)
    return value, where(value == 1.0, 0.0, slope)


@inlined
def normal_cdf(x: Lanes) -> tuple[Lanes, Lanes]:
    """Φ(x) to double precision, and its slope."""
    bell = exp(-0.5 * x * x)
    u = 1.0 / (1.0 + 0.2 * abs(x))
    tail = bell * u * polynomial(2.0 * u - 1.0, _NORMAL_TAIL)
    return _from_tail(x > 0.0, tail, _NORMAL_PEAK * bell)


@inlined
def normal_cdf_polynomial(x: Lanes) -> tuple[Lanes, Lanes]:
    """The five-term approximation to Φ(x), good to 7.5e-8, and the slope of that approximation."""
    density = HANDBOOK_PEAK * exp(-0.5 * x * x)
    u = 1.0 / (1.0 + HANDBOOK_P * abs(x))
    tail = density * polynomial(u, HANDBOOK_TAIL)
    slope = abs(x) * tail + density * polynomial(u, _HANDBOOK_TAIL_SLOPE) * HANDBOOK_P * u * u
    return _from_tail(x >= 0.0, tail, slope)
