"""Stock-recruit curves, and recruitment's deviations from them."""

import itertools
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.biology.deviations import BiasRamp, Deviations
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part, SettingError


class Recruitment(Part, family=True):
    """R = R₀ curve(S / S₀) exp(deviation − b σ² / 2), where b follows the bias ramp."""

    log_r0: Value = parameter("ln(fish)", -40, 40, "log of unfished recruitment", by_sex=False)
    sigma: Value = parameter("", 0, 5, "standard deviation of the log deviations", default=0, varies=False)
    early_deviations: Deviations | None = None
    deviations: Deviations | None = None
    late_deviations: Deviations | None = None
    bias_ramp: BiasRamp | None = Field(None, description="without it, b is 1 in every year that has a deviation")
    curve_gives: Literal["mean", "median"] = Field("mean", description="a median curve has no bias correction")
    initial: Literal["unfished", "equilibrium"] = Field(
        "unfished", description="recruitment before the first year: R₀, or the curve's equilibrium under initial F"
    )
    spawning_offset: NonNegativeFloat = Field(0, description="added to spawning biomass before the curve is applied")
    weight: NonNegativeFloat = Field(1, description="multiplies the penalty, except that on late deviations")
    late_weight: NonNegativeFloat = Field(1, description="multiplies the penalty on late deviations")
    log_sd_term: bool = Field(True, description="whether the penalty includes Σ b ln σ")

    def curve(self, depletion: Array) -> Array:
        """Recruitment relative to unfished, at spawning biomass relative to unfished."""
        raise NotImplementedError

    def equilibrium(self, spr: Array) -> Array:
        """The steady recruitment, relative to unfished, at a spawning potential ratio. Negative past collapse."""
        raise NotImplementedError

    @property
    def series(self) -> list[Deviations]:
        return [each for each in (self.early_deviations, self.deviations, self.late_deviations) if each]

    def check(self) -> None:
        for earlier, later in itertools.pairwise(self.series):
            if later.years[0] <= earlier.years[1]:
                raise SettingError("early, main and late deviations must follow each other without overlap")
        if self.series and self.sigma.value == 0:
            raise SettingError("must be above 0 in a model with deviations", "sigma")
        if self.bias_ramp and self.curve_gives == "median":
            raise SettingError("a median curve has no bias correction", "bias_ramp")

    def log_multipliers(self, years: np.ndarray) -> Array:
        """deviation − b σ² / 2 in each of the years; zero in a year that has no deviation."""
        known = [year for each in self.series for year in each.labels(())]
        terms = [each.centred() - 0.5 * self.sigma**2 * self._bias_share(each) for each in self.series]
        position = {year: i for i, year in enumerate(known)}
        return np.concatenate([*terms, np.zeros(1)])[np.array([position.get(year, -1) for year in years])]

    def penalty(self) -> Array:
        """Σ deviation² / 2σ² + Σ b ln σ (Methot and Wetzel 2013, A.3.10)."""
        total = 0.0
        for each in self.series:
            weight = self.late_weight if each is self.late_deviations else self.weight
            total = total + weight * 0.5 * (each.centred() ** 2).sum() / self.sigma**2 + each.centring_penalty()
            if self.log_sd_term:
                count = len(each.value) if self.curve_gives == "median" else self._bias_share(each).sum()
                total = total + self.weight * count * np.log(self.sigma)
        return total

    def ending_in(self, last: int, new_last: int) -> Self:
        """For the same model with another last year. The ends of the deviations and the ramp keep their distance."""
        shift, early, main, late = new_last - last, self.early_deviations, self.deviations, self.late_deviations
        return self.replace(
            early_deviations=early and early.over(early.years[0], min(early.years[1], new_last)),
            deviations=main and main.over(main.years[0], main.years[1] + shift),
            late_deviations=late and late.over(late.years[0] + (shift if main else 0), late.years[1] + shift),
            bias_ramp=self.bias_ramp and self.bias_ramp.shifted(shift),
        )

    def _bias_share(self, series: Deviations) -> np.ndarray:
        years = np.array(series.labels(()))
        corrected = series.phase > 0 if series.bias_corrected is None else series.bias_corrected
        if self.curve_gives == "median" or not corrected:
            return np.zeros(len(years))
        return self.bias_ramp.at(years) if self.bias_ramp else np.ones(len(years))


class BevertonHolt(Recruitment, kind="beverton_holt"):
    """R / R₀ = 4 h d / (1 − h + (5h − 1) d), where d = S / S₀ (Methot 2005, 1.6)."""

    steepness: Value = parameter("", 0.2, 1, "h: R / R₀ at a fifth of unfished spawning biomass", by_sex=False)

    def check(self) -> None:
        super().check()
        for name, variant in self.steepness.variants("steepness"):
            if not 0.2 <= variant.value <= 1:
                raise SettingError("must be from 0.2 to 1, whatever its bounds", name)
            if variant.value == 0.2 and self.initial == "equilibrium":
                raise SettingError("at 0.2 the curve is a line, which has no initial equilibrium", name)

    def curve(self, depletion: Array) -> Array:
        h = self.steepness
        return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)

    def equilibrium(self, spr: Array) -> Array:
        h = self.steepness
        return (4 * h - (1 - h) / spr) / (5 * h - 1)
