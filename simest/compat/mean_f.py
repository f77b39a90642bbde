"""iSCAM's penalty on the mean of the F parameters, and their lower bound."""

import math

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array
from simest.fishing.methods import AsParameters
from simest.parameters.estimable import in_phase
from simest.parameters.settings import Settings
from simest.population.stock import Stock


class MeanF(Settings):
    """½ ((m − ln f) / sd)², where m is the mean of the log F parameters of all fleets and years."""

    f: PositiveFloat = Field(description="the F that the mean is held near")
    sd: PositiveFloat = Field(description="of the mean log F about its log")
    early_sd: PositiveFloat | None = Field(None, description="stands for `sd` until the last phase of a fit")

    def penalty(self, log_f: Array, counted: Array, early: Array) -> Array:
        mean = ((log_f - math.log(self.f)) * counted).sum() / np.maximum(counted.sum(), 1.0)
        return 0.5 * (mean / in_phase(self.sd, self.early_sd, early)) ** 2


class WithMeanF(AsParameters, extension=True):
    mean_f: MeanF | None = None


class WithLeastF(AsParameters, extension=True):
    min_f: PositiveFloat | None = Field(None, le=1e-3, description="the lower bound of F, in place of 10⁻¹⁰")

    @property
    def least_f(self) -> float:
        return self.min_f or super().least_f


def mean_f_of(stock: Stock) -> MeanF | None:
    return stock.fishing.mean_f if isinstance(stock.fishing, WithMeanF) else None
