"""Recruitment: what all stock-recruit curves share, and the deviations from them."""

import itertools
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.biology.deviations import BiasRamp, Deviations
from simest.biology.free_recruitment import FreeRecruitment
from simest.parameters.estimable import Span, laid_along
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import Part, SettingError, Settings

_NOT_WITH_FREE = ("early_deviations", "deviations", "late_deviations", "bias_ramp", "autocorrelation")


class LaterBase(Settings):
    """What stands for the curve after the main deviations, in the model's own years and in its forecast."""

    level: Literal["curve", "unfished", "mean"] = Field(
        "curve", description="the curve, unfished recruitment, or the mean of some years"
    )
    years: Span | None = Field(None, description="those of the mean")
    factor: NonNegativeFloat = Field(1.0, description="multiplies the level")

    def check(self) -> None:
        if (self.level == "mean") != (self.years is not None):
            raise SettingError('goes with `level = "mean"`, which needs it', "years")


class Recruitment(Part, family=True):
    """R = R₀ curve(S / S₀) exp(regime + deviation − b σ² / 2), where b follows the bias ramp.

    Each kind is a curve of the depletion d = S / S₀. A year without a deviation is on the curve.
    """

    log_r0: Value = parameter("ln(fish)", -40, 40, "log of unfished recruitment", by_sex=False)
    sigma: Value = parameter("", 0, 5, "standard deviation of the log deviations", default=0, varies=False)
    regime: Value = optional(
        "", -20, 20, "a log offset from the curve, for blocks or a covariate to vary", by_sex=False, by_morph=False
    )
    autocorrelation: Value = optional("", -0.999, 0.999, "of the deviations", varies=False)
    early_deviations: Deviations | None = Field(None, description="before the main ones")
    deviations: Deviations | None = Field(None, description="the main ones")
    late_deviations: Deviations | None = Field(None, description="after the main ones")
    forecast_deviations: Deviations | None = Field(None, description="in the years of a forecast")
    later_base: LaterBase | None = None
    free: FreeRecruitment | None = Field(None, description="in place of deviations from the curve")
    bias_ramp: BiasRamp | None = Field(None, description="without it, b is 1 in every year that has a deviation")
    curve_gives: Literal["mean", "median"] = Field("mean", description="a median curve has no bias correction")
    initial: Literal["unfished", "equilibrium"] = Field(
        "unfished", description="recruitment before the first year: R₀, or the curve's equilibrium under initial F"
    )
    unfished_from: Literal["first_year", "base", "mean"] = Field(
        "first_year",
        description="where parameters vary: the unfished stock has the first year's values, or their own, and then the "
        "initial equilibrium has those of the year before the first; or both have the mean over the years",
    )
    unfished_output: tuple[NonNegativeFloat, ...] | None = Field(
        None, description="spawning output per fish at each age in both of those, in place of the model's own"
    )
    spawning_offset: NonNegativeFloat = Field(0, description="added to spawning biomass before the curve is applied")
    weight: NonNegativeFloat = Field(1, description="multiplies the penalty, except that on late deviations")
    late_weight: NonNegativeFloat = Field(1, description="multiplies the penalty on late deviations")
    extra_late_weight: NonNegativeFloat = Field(0, description="of a second one on them, without autocorrelation")
    initial_regime_weight: NonNegativeFloat = Field(0, description="of a penalty on the regime before the first year")
    log_sd_term: bool = Field(True, description="whether the penalty includes Σ b ln σ")

    def curve(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        """Recruitment relative to unfished, at spawning biomass relative to unfished."""
        raise NotImplementedError

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        """The steady recruitment, relative to unfished, at a spawning potential ratio. At most 0 past collapse."""
        raise NotImplementedError

    def recruits(self, spawning: Array, multiplier: Array, unfished_per_recruit: Array) -> Array:
        """`multiplier` is recruitment over the curve's, apart from the regime."""
        r0 = np.exp(self.log_r0)
        depletion = (spawning + self.spawning_offset) / (r0 * unfished_per_recruit)
        expected = r0 * self.curve(depletion, unfished_per_recruit)
        return multiplier * expected if self.regime is None else multiplier * expected * np.exp(self.regime)

    @property
    def series(self) -> list[Deviations]:
        """Those of the model's own years."""
        return [each for each in (self.early_deviations, self.deviations, self.late_deviations) if each]

    @property
    def all_series(self) -> list[Deviations]:
        return [*self.series, *filter(None, [self.forecast_deviations])]

    def check(self) -> None:
        for earlier, later in itertools.pairwise(self.all_series):
            if later.years[0] <= earlier.years[1]:
                raise SettingError("early, main and late deviations must follow each other without overlap")
            if self.autocorrelation and later.years[0] != earlier.years[1] + 1:
                raise SettingError("needs deviations that follow each other without a gap", "autocorrelation")
        for key in _NOT_WITH_FREE:
            if self.free and getattr(self, key):
                raise SettingError("does not go with `free` recruitment; remove one of them", key)
        if self.bias_ramp and self.curve_gives == "median":
            raise SettingError("a median curve has no bias correction", "bias_ramp")
        if self.later_base and not self.deviations:
            raise SettingError("holds after the main `deviations`, so it needs them", "later_base")
        base_years = self.later_base and self.later_base.years
        if base_years and self.deviations and base_years[1] > self.deviations.years[1]:
            raise SettingError("must end by the last year of the main deviations", "later_base.years")

    def log_multipliers(self, years: np.ndarray) -> Array:
        """deviation − b σ² / 2 in each of the years; zero in a year that has no deviation."""
        return laid_along(years, self.all_series, [each.centred() - self._correction(each) for each in self.all_series])

    def corrections(self, years: np.ndarray) -> Array:
        """b σ² / 2 in each of the years."""
        if self.free:
            return 0.5 * self.sigma**2 * np.full(len(years), float(self.curve_gives == "mean"))
        return laid_along(years, self.all_series, [self._correction(each) for each in self.all_series])

    def penalty(self) -> Array:
        """Σ deviation² / 2σ² + Σ b ln σ (Methot and Wetzel 2013, A.3.10).

        With an autocorrelation ρ, each deviation d but the first counts as (d − ρ d₋₁)² / (1 − ρ²).
        """
        total, before, rho = 0.0, None, self.autocorrelation
        for each in self.all_series:
            deviations = each.centred()
            squares = independent = (deviations**2).sum()
            if rho is not None:
                run = deviations if before is None else np.concatenate([before, deviations])
                squares = ((run[1:] - rho * run[:-1]) ** 2).sum() / (1 - rho**2) + (before is None) * run[0] ** 2
                before = deviations[-1:]
            if each is self.late_deviations:
                squares = self.late_weight * squares + self.extra_late_weight * independent
            elif each is not self.forecast_deviations:
                squares = self.weight * squares
            total = total + 0.5 * squares / self.sigma**2 + each.centring_penalty()
            if self.log_sd_term:
                count = len(each.value) if self.curve_gives == "median" else self._bias_share(each).sum()
                total = total + self.weight * count * np.log(self.sigma)
        return total

    def residual_penalty(self, residuals: Array) -> Array:
        """Σ δ² / 2σ² + ln σ, for the residuals δ of free recruitments about the curve."""
        if not (self.weight and len(residuals)):
            return 0.0
        log_sd = self.log_sd_term * len(residuals) * np.log(self.sigma)
        return self.weight * (0.5 * (residuals**2).sum() / self.sigma**2 + log_sd)

    def ending_in(self, last: int, new_last: int) -> Self:
        """For the same model with another last year. The ends of the deviations and the ramp keep their distance."""
        shift, early, main, late = new_last - last, self.early_deviations, self.deviations, self.late_deviations
        base = self.later_base
        return self.replace(
            early_deviations=early and early.over(early.years[0], min(early.years[1], new_last)),
            deviations=main and main.over(main.years[0], main.years[1] + shift),
            late_deviations=late and late.over(late.years[0] + (shift if main else 0), late.years[1] + shift),
            forecast_deviations=None if shift else self.forecast_deviations,
            later_base=base and base.replace(years=base.years and (base.years[0], base.years[1] + shift)),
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
