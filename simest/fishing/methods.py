"""How a year's F follows from its catches. Fleets act together, through the Baranov catch equation."""

from typing import NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.autodiff import Array, baranov, logistic, tune_f
from simest.kernels.hybrid import JOIN_AT, JOIN_STEEPNESS
from simest.parameters.settings import Part

_TINY = 1e-300


class Exposure(NamedTuple):
    """What the fleets meet in one year."""

    other_mortality: Array  # (sex, age)
    selectivity: Array  # (fleet, sex, age)
    vulnerable: Array  # (fleet, sex, age) numbers × selectivity, in the units of each fleet's catch


def fishing_mortality(f: Array, selectivity: Array) -> Array:
    """F at age, summed over fleets."""
    return (f[..., None, None] * selectivity).sum(-3)


class Fishing(Part, family=True):
    max_f: PositiveFloat = Field(4, description="the cap on each fleet's F")
    missing_catch_sd: PositiveFloat = Field(
        1, description="where a catch is missing, the sd of log F about its mean in the nearest fished years"
    )

    def has_parameter(self, catch: np.ndarray) -> np.ndarray:
        """Where F is a parameter, given the catches, which are NaN where missing."""
        return np.isnan(catch)

    def solve(self, catch: Array, exposure: Exposure) -> Array:
        """The F of each fleet that takes its catch."""
        raise NotImplementedError


class Hybrid(Fishing, kind="hybrid"):
    """Pope's approximation, then a fixed number of rounds of tuning (Methot and Wetzel 2013, A.1.22 to A.1.28)."""

    rounds: PositiveInt = Field(4, le=100)
    added_constant: NonNegativeFloat = Field(0, description="added to the catches and catch rates that divide")

    def solve(self, catch: Array, exposure: Exposure) -> Array:
        at_mid_year = (exposure.vulnerable * np.exp(-0.5 * exposure.other_mortality)).sum((1, 2))
        rate = catch / (at_mid_year + (0.1 * catch + _TINY))
        below_join = logistic(JOIN_STEEPNESS * (JOIN_AT - rate))
        f = -np.log(1 - JOIN_AT + below_join * (JOIN_AT - rate))
        for _ in range(self.rounds):
            f = tune_f(f, *exposure, catch, self.max_f, self.added_constant or _TINY)
        return f


class Exact(Fishing, kind="exact"):
    """Newton steps on every fleet's catch equation at once, from F = 0, stopping hard at the cap.

    A fleet at the cap leaves the others' catches right, which the hybrid method does not. Operating models use this.
    """

    def solve(self, catch: Array, exposure: Exposure) -> Array:
        other, selectivity, vulnerable = exposure
        f = np.zeros(len(catch))
        # Each step ignores how fleets compete, so several converge linearly, and one quadratically.
        for _ in range(10 if len(catch) == 1 else 50):
            z = other + fishing_mortality(f, selectivity)
            mean_survival = baranov(z)
            per_f = (vulnerable * mean_survival).sum((1, 2))
            fall = (vulnerable * selectivity * ((mean_survival - np.exp(-z)) / z)).sum((1, 2))
            f = np.clip(f + (catch - f * per_f) / (per_f - f * fall + 1e-150), 0.0, self.max_f)
        return f


class AsParameters(Fishing, kind="parameters"):
    """Log F is a parameter for each fleet and year with a catch, and the catches are fitted like other data."""

    def has_parameter(self, catch: np.ndarray) -> np.ndarray:
        return catch != 0

    def solve(self, catch: Array, exposure: Exposure) -> Array:
        return np.zeros(len(catch))
