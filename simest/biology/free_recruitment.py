"""Recruitment that is estimated freely about a mean. The curve is then fitted through it (Martell 2011, 3.4.4)."""

from typing import Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from simest.autodiff import Array
from simest.parameters.estimable import Series, in_phase, laid_along, lower_bound, upper_bound
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import SettingError, Settings


class FreeDeviations(Series):
    """Log deviations from a mean, by the year in which each cohort recruited."""

    lower: float = lower_bound(-15)
    upper: float = upper_bound(15)

    def ending_in(self, last: int, new_last: int) -> Self | None:
        return self.following_the_end(last, new_last)


class FreeRecruitment(Settings):
    """R = exp(log_mean + deviation). Each deviation has the weak penalty ½ (deviation / sd)².

    The curve is fitted through these recruitments: the residuals δ = ln(R / curve) + σ² / 2 add recruitment's `weight`
    × Σ (δ² / 2σ² + ln σ), from the phase in which `log_r0` is estimated. Simulations and projections follow the curve.
    """

    log_mean: Value = parameter("ln(fish)", -40, 40, "log of mean recruitment", varies=False)
    deviations: FreeDeviations | None = None
    log_initial: Value = optional(
        "ln(fish)", -40, 40, "`log_mean` of the first year's older fish; without it, an equilibrium", varies=False
    )
    initial_deviations: FreeDeviations | None = Field(None, description="of those older fish")
    sd: PositiveFloat = Field(2, description="of the weak penalty on each deviation")
    early_sd: PositiveFloat | None = Field(None, description="stands for `sd` until the last phase of a fit")
    unfished_age: NonNegativeInt | None = Field(
        None, description="an unfished first year has R₀ fish of this age; by default, the first"
    )

    def check(self) -> None:
        if self.initial_deviations and not self.log_initial:
            raise SettingError("needs `log_initial`", "initial_deviations")
        if self.unfished_age is not None and self.log_initial:
            raise SettingError("is for an unfished first year, which has no `log_initial`", "unfished_age")

    def check_years(self, years: tuple[int, int], ages: tuple[int, int]) -> None:
        spans = {"deviations": years, "initial_deviations": (years[0] - (ages[1] - ages[0]), years[0] - 1)}
        for key, (first, last) in spans.items():
            if (series := getattr(self, key)) and not first <= series.years[0] <= series.years[1] <= last:
                raise SettingError(f"must lie within {first} to {last}", f"{key}.years")

    def years_on_curve(self, years: np.ndarray, first_age: int) -> np.ndarray:
        """Those whose recruits are free, and whose parents lived in the model's years."""
        return years[first_age if self.log_initial is not None else max(first_age, 1) :]

    def log_recruits(self, cohorts: np.ndarray, first_year: int, log_unfished: Array) -> Array:
        """`log_unfished` is the recruitment behind an unfished first year."""
        series = [each for each in (self.initial_deviations, self.deviations) if each]
        deviations = laid_along(cohorts, series, [each.value for each in series])
        if self.log_initial is None:
            return np.where(cohorts <= first_year, log_unfished, self.log_mean + deviations)
        return np.where(cohorts < first_year, self.log_initial, self.log_mean) + deviations

    def penalty(self, early: Array) -> Array:
        squares = sum((each.value**2).sum() for each in (self.initial_deviations, self.deviations) if each)
        return 0.5 * squares / in_phase(self.sd, self.early_sd, early) ** 2
