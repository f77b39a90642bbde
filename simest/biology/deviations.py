"""Yearly deviations of recruitment from its curve, their term in the objective, and their bias correction."""

import itertools
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest import ar1
from simest.autodiff import Array
from simest.biology.recruitment_likelihood import innovation_nll
from simest.parameters.estimable import Series, laid_along, lower_bound, upper_bound
from simest.parameters.parameter import Value, optional, parameter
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


class RecruitmentDeviations(Settings):
    """Up to four series of deviations, one after another, each with its own phase."""

    sigma: Value = parameter("", 0, 5, "standard deviation of the log deviations", default=0, varies=False)
    autocorrelation: Value = optional("", -0.999, 0.999, "of the deviations", varies=False)
    early_deviations: Deviations | None = Field(None, description="before the main ones")
    deviations: Deviations | None = Field(None, description="the main ones")
    late_deviations: Deviations | None = Field(None, description="after the main ones")
    forecast_deviations: Deviations | None = Field(None, description="in the years of a forecast")
    bias_ramp: BiasRamp | None = Field(None, description="without it, b is 1 in every year that has a deviation")
    curve_gives: Literal["mean", "median"] = Field("mean", description="a median curve has no bias correction")

    @property
    def series(self) -> list[Deviations]:
        """Those of the model's own years."""
        return [each for each in (self.early_deviations, self.deviations, self.late_deviations) if each]

    @property
    def all_series(self) -> list[Deviations]:
        return [*self.series, *filter(None, [self.forecast_deviations])]

    def check(self) -> None:
        super().check()
        for earlier, later in itertools.pairwise(self.all_series):
            if later.years[0] <= earlier.years[1]:
                raise SettingError("early, main and late deviations must follow each other without overlap")
            if self.autocorrelation and later.years[0] != earlier.years[1] + 1:
                raise SettingError("needs deviations that follow each other without a gap", "autocorrelation")
        if self.bias_ramp and self.curve_gives == "median":
            raise SettingError("a median curve has no bias correction", "bias_ramp")

    def log_multipliers(self, years: np.ndarray) -> Array:
        """deviation − b σ² / 2 in each of the years; zero in a year that has no deviation."""
        return laid_along(years, self.all_series, [each.centred() - self._correction(each) for each in self.all_series])

    def deviation_of(self, multiplier: Array) -> Array:
        """The deviation of a future year whose recruitment is so many times the curve's."""
        return np.log(multiplier) + 0.5 * self.sigma**2 * (self.curve_gives == "mean")

    def corrections(self, years: np.ndarray) -> Array:
        """b σ² / 2 in each of the years."""
        return laid_along(years, self.all_series, [self._correction(each) for each in self.all_series])

    def nll(self) -> Array:
        """The recruitment likelihood, Σ z² / 2 + Σ b ln σ over the innovations z (Methot and Wetzel 2013, A.3.10)."""
        total, last = 0.0, None
        for series in self.all_series:
            standardised = innovations = series.centred() / self.sigma
            if self.autocorrelation is not None:
                innovations, last = ar1.innovations_of(standardised, self.autocorrelation, last), standardised[-1:]
            count = len(series.value) if self.curve_gives == "median" else self._bias_share(series).sum()
            total = total + self.series_nll(series, innovations, count) + series.centring_penalty()
        return total

    def series_nll(self, series: Deviations | None, innovations: Array, count: float) -> Array:
        """That of one series, which has `count` terms of ln σ."""
        return innovation_nll(innovations).sum() + count * np.log(self.sigma)

    def autocorrelation_nll(self) -> Array:
        """The rest of the AR(1) density, ½ (n − 1) ln(1 − ρ²). It is left out where ρ is fixed, as a constant."""
        return ar1.log_jacobian(max(sum(len(each.value) for each in self.all_series), 1), self.autocorrelation)

    def ending_in(self, last: int, new_last: int) -> Self:
        """For the same model with another last year. The ends of the deviations and the ramp keep their distance."""
        shift, early, main, late = new_last - last, self.early_deviations, self.deviations, self.late_deviations
        return self.replace(
            early_deviations=early and early.over(early.years[0], min(early.years[1], new_last)),
            deviations=main and main.over(main.years[0], main.years[1] + shift),
            late_deviations=late and late.over(late.years[0] + (shift if main else 0), late.years[1] + shift),
            forecast_deviations=None if shift else self.forecast_deviations,
            bias_ramp=self.bias_ramp and self.bias_ramp.shifted(shift),
        )

    def _correction(self, series: Deviations) -> Array:
        return 0.5 * self.sigma**2 * self._bias_share(series)

    def _bias_share(self, series: Deviations) -> np.ndarray:
        """b in each year of a series."""
        years = np.array(series.all_years)
        corrected = series.phase > 0 if series.bias_corrected is None else series.bias_corrected
        if self.curve_gives == "median" or not corrected:
            return np.zeros(len(years))
        return self.bias_ramp.at(years) if self.bias_ramp else np.ones(len(years))
