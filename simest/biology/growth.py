"""Length at age: its mean, its spread, and the age-length key that follows."""

import math
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.autodiff import Array, normal_cdf
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part, SettingError

_SMALLEST_SD = 1e-9  # for fish of length 0, which have no spread

NormalIntegral = Literal["exact", "polynomial"]
"""The polynomial, good to 7.5e-8, is the one that AD Model Builder uses."""


def normal_bins(mean: Array, sd: Array, edges: np.ndarray, integral: NormalIntegral) -> Array:
    """The share of a normal distribution in each bin, along a new last axis. The end bins take the tails."""
    below = normal_cdf((edges[1:] - mean[..., None]) * (1 / sd)[..., None], integral == "polynomial")
    ends = (*np.shape(below)[:-1], 1)
    return np.diff(np.concatenate([np.zeros(ends), below, np.ones(ends)], axis=-1))


class Growth(Part, family=True):
    """Lengths at each age are normally distributed."""

    steps_per_year: PositiveInt | None = Field(
        None, description="lengths are updated this many times a year; without it, they grow continuously"
    )
    normal_integral: NormalIntegral = "exact"

    def mean_and_sd(self, grid: Grid, time: float) -> tuple[Array, Array]:
        """Of length at each age, at a fraction of the year."""
        raise NotImplementedError

    def key_time(self, time: float) -> float:
        """When the lengths that hold at `time` were last updated."""
        steps = self.steps_per_year
        return time if steps is None else min(math.floor(time * steps + 1e-8), steps - 1) / steps

    def key(self, grid: Grid, time: float) -> Array:
        """The share of each age in each length bin: (period, sex, age, length)."""
        mean, sd = self.mean_and_sd(grid, time)
        return normal_bins(mean, np.maximum(sd, _SMALLEST_SD), grid.edges, self.normal_integral)


class VonBertalanffy(Growth, kind="von_bertalanffy"):
    """L(a) = L∞ + (L₁ − L∞) exp(−k (a − a₁)), through given lengths at two ages (Methot 2005, 2.2 to 2.6).

    Below the young age, length rises in a line from the lowest length bin at age 0. Between the two ages the CV of
    length changes linearly with mean length.
    """

    young_age: NonNegativeFloat = 0.0
    old_age: PositiveFloat | None = Field(None, description="without it, `old_length` is the asymptote")
    young_length: Value = parameter("length", 0, math.inf, "mean length at the young age")
    old_length: Value = parameter("length", 0, math.inf, "mean length at the old age")
    k: Value = parameter("per year", 1e-4, 10, "growth coefficient")
    young_cv: Value = parameter("", 1e-4, 1, "CV of length up to the young age")
    old_cv: Value = parameter("", 1e-4, 1, "CV of length from the old age on")
    plus_group: Literal["last_age", "linear", "curve"] = Field(
        "last_age",
        description="length in the plus group: that of the last age, or a mean over older ages, which approach the "
        "asymptote in a line (Methot and Wetzel 2013, A.1.6) or along the curve",
    )
    plus_group_decay: PositiveFloat = Field(0.2, description="the mortality that weights those older ages")

    def check(self) -> None:
        if self.old_age is not None and self.old_age <= self.young_age:
            raise SettingError("must be above `young_age`", "old_age")
        if self.old_length.value == self.young_length.value:
            raise SettingError("must differ from `young_length`", "old_length")

    def mean_and_sd(self, grid: Grid, time: float) -> tuple[Array, Array]:
        ages, oldest = grid.ages + time, int(grid.ages[-1])
        asymptote = self.old_length
        if self.old_age is not None:
            grown = 1 - np.exp(-self.k * (self.old_age - self.young_age))
            asymptote = self.young_length + (self.old_length - self.young_length) / grown

        remaining = (asymptote - self.young_length) * np.exp(-self.k * np.maximum(ages - self.young_age, 0))
        mean = asymptote - remaining * np.where(grid.ages == oldest, self._plus_group_remaining(oldest), 1.0)
        if self.young_age > 0:
            mean = grid.edges[0] + (mean - grid.edges[0]) * np.minimum(ages / self.young_age, 1)

        old = ages >= (self.old_age or oldest)
        between = (ages >= self.young_age) & ~old
        share = between * ((mean - self.young_length) / (self.old_length - self.young_length)) + old
        return mean, mean * (self.young_cv + share * (self.old_cv - self.young_cv))

    def _plus_group_remaining(self, oldest: int) -> Array:
        """The growth left to the plus group, relative to that left to a fish of the last age."""
        if self.plus_group == "last_age":
            return 1.0
        beyond = np.arange(1 + oldest * (1 if self.plus_group == "linear" else 2))
        remaining = 1 - beyond / max(oldest, 1) if self.plus_group == "linear" else np.exp(-self.k * beyond)
        weights = np.exp(-self.plus_group_decay * beyond)
        return (remaining * (weights / weights.sum())).sum(-1, keepdims=True)
