"""Stock Synthesis's conventions for parameters that vary in time."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest import ar1
from simest.autodiff import Array, logistic
from simest.parameters.variation import LOGIT_MARGIN, Bounds, Trend, YearlyDeviations


class ScaledTrend(Trend, extension=True):
    """`scale` says how `final` and `midpoint` are given: as they are; as shares of the way across the parameter's
    bounds and the years; or as offsets, on half the logit scale, from the parameter's value and from 2/3 of the years.
    """

    scale: Literal["natural", "shares", "offsets"] = Field("natural", description="of `final` and `midpoint`")

    @property
    def is_on_natural_scale(self) -> bool:
        return self.scale == "natural"

    def final_and_midpoint(self, base: Array, final: Array, midpoint: Array, bounds: Bounds) -> tuple[Array, Array]:
        if self.is_on_natural_scale:
            return final, midpoint
        (first, last), (lower, upper) = self.years, bounds
        if self.scale == "offsets":
            odds = (upper - lower + 2 * LOGIT_MARGIN) / (base - lower + LOGIT_MARGIN) - 1
            final, midpoint = logistic(2 * final - np.log(odds)), logistic(2 * midpoint + math.log(2))
        return lower + (upper - lower) * final, first + (last - first) * midpoint


class CorrelatedPenalty(YearlyDeviations, extension=True):
    """With an autocorrelation ρ and any process but `ar1`, the term is ½ (d₁² + Σ (d − ρ d₋₁)²) / (1 − ρ²), as in
    Stock Synthesis. That is a penalty and not a density, so it cannot estimate ρ without bias.
    """

    @classmethod
    def is_implied_by(cls, settings: Mapping[str, Any]) -> bool:
        return settings.get("autocorrelation") is not None and settings.get("process") != "ar1"

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        rho = values[f"{name}.autocorrelation"]
        return 0.5 * (ar1.innovations_of(values[name], rho, last=np.zeros(1)) ** 2).sum()


class WeightedDeviations(YearlyDeviations, extension=True):
    weight: NonNegativeFloat = Field(1, description="multiplies the term")
    log_sd_term: bool = Field(False, description="whether the term includes ln sd for each year")
    spread_penalty: NonNegativeFloat = Field(0, description="adds this times (1 − the mean of d²)²")

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        total = super().nll(name, values)
        if self.log_sd_term:
            total = total + len(self.value) * np.log(values[f"{name}.sd"])
        return self.weight * (total + self.spread_penalty * (1 - (values[name] ** 2).mean()) ** 2)
