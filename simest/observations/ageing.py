"""How the age that is read from a fish differs from its true age."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from simest.autodiff import Array, mean_survival
from simest.biology.length_distribution import normal_bins
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings
from simest.parameters.variation import NormalIntegral


def _as_list(raw: Any) -> Any:
    return [raw] if isinstance(raw, int | float) else raw


class AgeingCurve(Settings):
    """The bias and the sd each run from a first age to the last, in a line or bent along 1 − exp(−bend × age).

    Below the first age there is no bias, and the sd is in proportion to age.
    """

    first_age: NonNegativeFloat = Field(0, description="the age at which the bias and the sd have their first values")
    first_bias: Value = parameter("years", -math.inf, math.inf, "at the first age", default=0, by_sex=False)
    last_bias: Value = parameter("years", -math.inf, math.inf, "at the last age", default=0, by_sex=False)
    bias_bend: Value = parameter("per year", -10, 10, "0 for a line", default=0, by_sex=False)
    first_sd: Value = parameter("years", 1e-6, math.inf, "at the first age", by_sex=False)
    last_sd: Value = parameter("years", 1e-6, math.inf, "at the last age", by_sex=False)
    sd_bend: Value = parameter("per year", -10, 10, "0 for a line", default=0, by_sex=False)

    def mean_and_sd(self, ages: np.ndarray) -> tuple[Array, Array]:
        """(row, age)"""
        past, old = ages - self.first_age, ages >= math.floor(self.first_age)

        def between(first: Array, last: Array, bend: Array) -> Array:
            return first + (last - first) * past * mean_survival(bend * past) / (
                past[-1] * mean_survival(bend * past[-1])
            )

        mean = ages + 0.5 + old * between(self.first_bias, self.last_bias, self.bias_bend)
        young_sd = self.first_sd * (ages + 0.5) / (self.first_age + 0.5)
        return mean[:, 0], np.where(old, between(self.first_sd, self.last_sd, self.sd_bend), young_sd)[:, 0]


class AgeingError(Settings):
    """The age read from a fish is normal (Methot 2005, 5.16). A fish of age a is on average a + ½ years old."""

    sd: Annotated[tuple[PositiveFloat, ...], BeforeValidator(_as_list)] = Field(
        (), description="one, or one for each age"
    )
    mean: tuple[float, ...] = Field((), description="the mean reading at each age; without it, a + ½")
    curve: AgeingCurve | None = Field(None, description="in place of both, from parameters")
    normal_integral: NormalIntegral = "exact"

    def check(self) -> None:
        if bool(self.sd) == bool(self.curve) or (self.curve and self.mean):
            raise SettingError("give `sd` and `mean`, or a `curve`, and not both" if self.curve else "missing", "sd")

    def check_ages(self, count: int) -> None:
        if len(self.sd) not in (0, 1, count) or len(self.mean) not in (0, count):
            raise SettingError(f"expected a value for each of the model's {count} ages")

    def matrix(self, ages: np.ndarray, bins: np.ndarray) -> Array:
        """(age, bin): the share of each true age that is read into each bin, without a `curve`."""
        mean = np.array(self.mean) if self.mean else ages + 0.5
        return normal_bins(mean, np.broadcast_to(self.sd, ages.shape), bins, self.normal_integral)

    def matrices_of(self, rows: np.ndarray, ages: np.ndarray, bins: np.ndarray) -> Array:
        """(row, age, bin): the same from the `curve`, in some rows of a source. There is one if it does not vary."""
        assert self.curve
        values = {key: value[rows] for key, value in self.curve if np.ndim(value) and len(value) > 1}
        return normal_bins(*self.curve.replace(**values).mean_and_sd(ages), bins, self.normal_integral)
