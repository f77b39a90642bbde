"""Stock Synthesis's and iSCAM's conventions for natural mortality."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.mortality import Lorenzen, Mortality
from simest.parameters.nodes import SplineWalk


class WalkingMortality(Mortality, extension=True):
    walk: SplineWalk | None = Field(None, description="multiplies M at all ages by a factor for each year")

    def yearly_factors(self, years: np.ndarray) -> Array | None:
        return self.walk.factors(years) if self.walk else None


class LorenzenWithNegatedK(Lorenzen, extension=True):
    negates_k: bool = Field(
        True, description="with `ages`, exp(−k) stands for exp(k), as by a fault of SS3 3.30.25; false is the formula"
    )

    @classmethod
    def is_implied_by(cls, settings: Mapping[str, Any]) -> bool:
        return settings.get("ages") is not None

    def relative_rate(self, lengths: Array, linf: Array, k: Array) -> Array:
        return super().relative_rate(lengths, linf, -k if self.ages and self.negates_k else k)
