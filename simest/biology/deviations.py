"""Yearly deviations of recruitment from its curve, and the correction of their bias."""

from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.parameters.estimable import Series, lower_bound, upper_bound
from simest.parameters.settings import SettingError, Settings

# Holds the mean of a centred series at zero, where the data say nothing about it. The weight is AD Model Builder's.
_CENTRING_WEIGHT = 1e4


class Deviations(Series):
    """Log deviations for a span of years. A year before the model's first scales that cohort's initial numbers."""

    lower: float = lower_bound(-5)
    upper: float = upper_bound(5)
    sum_to_zero: bool = Field(False, description="centres them, and adds 10⁴ × their mean² to the objective")
    bias_corrected: bool | None = Field(None, description="by default, when they are estimated")

    def centred(self) -> Array:
        return self.value - self.value.mean() if self.sum_to_zero else self.value

    def centring_penalty(self) -> Array:
        return _CENTRING_WEIGHT * self.value.mean() ** 2 if self.sum_to_zero else 0.0


class BiasRamp(Settings):
    """The share b of the full correction that estimated deviations get (Methot and Taylor 2011).

    It is 0 up to the first of four years, rises in a line to its maximum at the second, stays there until the third,
    and falls in a line to 0 at the fourth.
    """

    years: tuple[float, float, float, float] = Field(description="the four years")
    maximum: NonNegativeFloat = Field(1.0, description="the highest b")

    def check(self) -> None:
        if list(self.years) != sorted(self.years):
            raise SettingError("the four years must be in order", "years")

    def at(self, years: np.ndarray) -> np.ndarray:
        start, full, last_full, end = self.years
        rise = np.clip((years - start) / (full - start), 0, 1) if full > start else years > start
        fall = np.clip((end - years) / (end - last_full), 0, 1) if end > last_full else years <= end
        return self.maximum * np.minimum(rise, fall)

    def shifted(self, shift: int) -> Self:
        """The falling side moves with the end of the data."""
        start, full, last_full, end = self.years
        return self.replace(years=(start, full, max(full, last_full + shift), max(full, end + shift)))
