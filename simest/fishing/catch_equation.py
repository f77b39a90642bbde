"""The Baranov catch equation, and the solver that finds the F for a catch.

    Z = (M + Σ F s) t                   over the fleets
    C = F t Σ s N (1 − exp(−Z)) / Z     over the ages

N is the numbers at the start of a season of t years, and s is selectivity. For a catch in weight, s in the second line
includes the weight of a fish. Every catch, in a fit, a simulation, a forecast or an equilibrium, comes from here.

Stock Synthesis's hybrid method, by which a fit finds F unless told otherwise, is compiled in `kernels/hybrid.py` with
its own copy of the equation. A model with a changed equation therefore needs `fishing = { kind = "exact" }`.
"""

from collections.abc import Callable

import numpy as np

from simest.autodiff import Array, is_traced, mean_survival

_PRECISION = 1e-11
_LARGEST_FALL = 0.1  # of F in one step


def fishing_mortality(f: Array, selectivity: Array) -> Array:
    """F at age, Σ F s, from (fleet,) and (fleet, group, age)."""
    return (f[..., None, None] * selectivity).sum(-3)


def total_mortality(natural: Array, fishing: Array, duration: float) -> Array:
    """Z over a season. `natural` is over the season too, and `fishing` is F at age per year."""
    return natural + fishing * duration


def mean_abundance(numbers: Array, z: Array, duration: float) -> Array:
    """t N (1 − exp(−Z)) / Z: the mean numbers during a season, times its length."""
    return numbers * (mean_survival(z) * duration)


def baranov_catch(f: Array, selectivity: Array, abundance: Array) -> Array:
    """Each fleet's catch, F Σ s N̄, where N̄ is the `mean_abundance`."""
    return f * (abundance * selectivity).sum((-2, -1))


def f_for_catch(
    wanted: Array, catch_and_slope: Callable[[Array], tuple[Array, Array]], start: Array, largest: Array, rounds: int
) -> Array:
    """The F that takes each wanted catch, or as much of it as the `largest` F allows, by Newton's method.

    `catch_and_slope` gives the catches at some F, and roughly how each rises with its own F. Within a gradient's
    trace, the solver cannot see whether it has converged, and so takes all its `rounds`.
    """
    f = start
    for _ in range(rounds):
        taken, slope = catch_and_slope(f)
        f, before = np.clip(f + (wanted - taken) / slope, _LARGEST_FALL * f, largest), f
        if not is_traced(f) and np.allclose(f, before, rtol=_PRECISION, atol=0):
            break
    return f
