"""Yearly deviations of recruitment from its curve, and the correction of their bias."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from simest.autodiff import Array
from simest.parameters.parameter import Parameter, Span
from simest.parameters.settings import SettingError, Settings

# Holds the mean of a centred series at zero, where the data say nothing about it. The weight is AD Model Builder's.
_CENTRING_WEIGHT = 1e4


class Deviations(Parameter):
    """Log deviations for a span of years. A year before the model's first scales that cohort's initial numbers."""

    years: Span
    lower: float = -5
    upper: float = 5
    phase: NonNegativeInt = 1
    sum_to_zero: bool = False
    bias_corrected: bool | None = Field(None, description="by default, when they are estimated")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        years, value = raw.get("years"), raw.get("value", 0.0)
        if isinstance(years, Sequence) and [type(year) for year in years] == [int, int] and np.ndim(value) == 0:
            if years[1] - years[0] > 10_000:
                raise SettingError("spans more than 10,000 years", "years")
            value = [value] * (years[1] - years[0] + 1)
        return {**raw, "value": value}

    def check(self) -> None:
        super().check()
        if np.shape(self.value) != (len(self.labels(())),):
            raise SettingError(f"expected one value for each of {len(self.labels(()))} years", "value")
        if self.male or self.blocks:
            raise SettingError("deviations cannot differ by sex or by block of years")

    def as_dict(self) -> dict[str, Any]:
        """One value stands for all years where they agree, so that `years` can be changed alone."""
        return {**super().as_dict(), "value": self.value[0] if len(set(self.value)) == 1 else list(self.value)}

    def labels(self, ages: Sequence[int]) -> Sequence[int]:
        return range(self.years[0], self.years[1] + 1)

    def bound(self, value: Array) -> Self:
        return self.replace(value=value)

    def centred(self) -> Array:
        return self.value - self.value.mean() if self.sum_to_zero else self.value

    def centring_penalty(self) -> Array:
        return _CENTRING_WEIGHT * self.value.mean() ** 2 if self.sum_to_zero else 0.0

    def over(self, first: int, last: int) -> Self | None:
        """The same series for other years. New years start at zero."""
        known = dict(zip(self.labels(()), self.value, strict=True))
        value = tuple(known.get(year, 0.0) for year in range(first, last + 1))
        return self.replace(years=(first, last), value=value) if value else None


class BiasRamp(Settings):
    """The share b of the full correction that estimated deviations get (Methot and Taylor 2011).

    It is 0 up to the first of four years, rises in a line to its maximum at the second, stays there until the third,
    and falls in a line to 0 at the fourth.
    """

    years: tuple[float, float, float, float]
    maximum: NonNegativeFloat = 1.0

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
