"""The spread of length about its mean at each age, and the age-length key that follows."""

import math
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest import autodiff
from simest.autodiff import Array
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, optional
from simest.parameters.settings import SettingError, Settings
from simest.parameters.variation import NormalIntegral

_SMALLEST_SD = 1e-9  # for fish of length 0, which have no spread


def normal_bins(mean: Array, sd: Array, edges: np.ndarray, integral: NormalIntegral) -> Array:
    """The share of a normal distribution in each bin, along a new last axis. The end bins take the tails."""
    return autodiff.normal_bins(mean, sd, edges, integral == "polynomial")


class LengthDistribution(Settings):
    young_cv: Value = optional("", 1e-4, 1, "CV of length up to the young age")
    old_cv: Value = optional("", 1e-4, 1, "CV of length from the old age on")
    young_sd: Value = optional("length", 1e-4, math.inf, "in place of `young_cv`, the sd of length, or of its log")
    old_sd: Value = optional("length", 1e-4, math.inf, "in place of `old_cv`, the sd of length, or of its log")
    spread_by: Literal["length", "age"] = Field("length", description="what the CV or sd is linear in")
    added_sd: NonNegativeFloat = Field(0.0, description="added to the sd at every age")
    distribution: Literal["normal", "lognormal"] = Field(
        "normal", description="of length at age; the sds of a lognormal one are of the log"
    )
    normal_integral: NormalIntegral = "exact"

    def check(self) -> None:
        super().check()
        by_sd = bool(self.young_sd or self.old_sd) or self.distribution == "lognormal"
        for key in ("young_cv", "old_cv"):
            if by_sd and getattr(self, key):
                raise SettingError("give the two CVs or the two sds; a lognormal distribution needs the sds", key)
        young = "young_sd" if by_sd else "young_cv"
        if not getattr(self, young):  # the stock says whether the old is needed
            raise SettingError("missing", young)

    @property
    def spreads(self) -> tuple[Array, Array]:
        """The young and the old CV, or sd. Size dynamics may leave out the old."""
        young, old = (self.young_cv, self.old_cv) if self.young_sd is None else (self.young_sd, self.old_sd)
        return young, young if old is None else old

    def length_sd(self, mean: Array, spread: Array) -> Array:
        """From a CV, or an sd."""
        return (spread * mean if self.young_sd is None else spread) + self.added_sd

    def age_length_key(self, grid: Grid, mean: Array, sd: Array) -> Array:
        """The share of each age in each length bin: (period, group, age, length)."""
        sd = np.maximum(sd, _SMALLEST_SD)
        if self.distribution == "normal":
            return normal_bins(mean, sd, grid.edges, self.normal_integral)
        edges = np.log(np.maximum(grid.edges, _SMALLEST_SD))
        return normal_bins(np.log(mean + _SMALLEST_SD) - 0.5 * sd**2, sd, edges, self.normal_integral)
