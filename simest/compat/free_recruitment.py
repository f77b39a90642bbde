"""iSCAM's recruitment, which is estimated freely. The curve is then fitted through it (Martell 2011, 3.4.4)."""

from functools import partial
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array
from simest.biology.recruitment import Recruitment
from simest.biology.weight import DelayDifference
from simest.compat.first_year import with_stated_weights
from simest.parameters.estimable import Series, in_phase, laid_along, lower_bound, upper_bound
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import SettingError, Settings
from simest.population.run import PopulationRun
from simest.population.stock import Stock
from simest.population.year import State, Year

_NOT_WITH_FREE = ("early_deviations", "deviations", "late_deviations", "bias_ramp", "autocorrelation")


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
    centring_weight: NonNegativeFloat = Field(0, description="on the squared mean of each series of deviations")
    initial_weights: tuple[PositiveFloat, ...] | None = Field(
        None, description="in a delay-difference model, the weights at age that give the first year's biomass"
    )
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

    def check_weights(self, stock: Stock) -> None:
        if self.initial_weights is None:
            return
        if not (isinstance(stock.weight, DelayDifference) and stock.ages[0]):
            raise SettingError("needs a `delay_difference` weight, and a first age above 0", "initial_weights")
        if len(self.initial_weights) != (ages := len(stock.grid.ages)):
            raise SettingError(f"expected a value for each of {ages} ages", "initial_weights")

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
        series = [each.value for each in (self.initial_deviations, self.deviations) if each]
        penalty = 0.5 * sum((each**2).sum() for each in series) / in_phase(self.sd, self.early_sd, early) ** 2
        return penalty + sum(self.centring_weight * each.mean() ** 2 for each in series if self.centring_weight)


class WithFreeRecruitment(Recruitment, extension=True):
    free: FreeRecruitment | None = Field(None, description="in place of deviations from the curve")

    def check(self) -> None:
        super().check()
        for key in _NOT_WITH_FREE:
            if self.free and getattr(self, key):
                raise SettingError("does not go with `free` recruitment; remove one of them", key)

    def corrections(self, years: np.ndarray) -> Array:
        if not self.free:
            return super().corrections(years)
        return 0.5 * self.sigma**2 * np.full(len(years), float(self.curve_gives == "mean"))


def free_recruitment_of(stock: Stock) -> FreeRecruitment | None:
    return stock.recruitment.free if isinstance(stock.recruitment, WithFreeRecruitment) else None


class FreeRecruitmentRun(PopulationRun):
    """Its multipliers are of R₀ while it runs, and are restated as multipliers of the curve afterwards."""

    @property
    def _free(self) -> FreeRecruitment:
        assert isinstance(self.recruitment, WithFreeRecruitment)
        assert self.recruitment.free
        return self.recruitment.free

    def recruitment_nll(self, phase: Array, early: Array) -> Array:
        """The curve is fitted through the recruitments from the phase in which R₀ is estimated."""
        stock, recruitment = self.stock, self.recruitment
        total = super().recruitment_nll(phase, early) + self._free.penalty(early)
        rows = self._free.years_on_curve(stock.all_years, stock.ages[0]) - stock.years[0]
        if not len(rows):
            return total
        about_curve = recruitment.series_nll(None, self.history.deviations[rows] / recruitment.sigma, len(rows))
        return total + about_curve * (phase >= stock.recruitment.log_r0.phase)

    def _own_log_multipliers(self) -> Array:
        """Of R₀, or before the first year of the initial equilibrium's recruitment."""
        stock, free, dynamics = self.stock, self._free, self.dynamics
        log_unfished = log_initial = np.log(self.initial.recruits)
        if free.unfished_age is not None:
            rate = dynamics.first_year.pick(dynamics.curves.mortality_rate(0))[0, 0]
            log_unfished = log_initial - rate * (stock.ages[0] - free.unfished_age)
        log_recruits = free.log_recruits(stock.cohort_years, stock.years[0], log_unfished)
        return log_recruits - np.where(stock.cohort_years < stock.years[0], log_initial, np.log(dynamics.r0))

    def _run(self, start: State, multipliers: Array) -> tuple[State, list[Array]]:
        rows = slice(0, len(self.stock.all_years))
        if weights := self._free.initial_weights:
            start = with_stated_weights(self.initial, start, multipliers[0] * self.dynamics.r0, weights)
        return self.dynamics.run(start, rows, partial(self._year, multipliers, self.dynamics.r0, rows))

    def _over_curve(self, log_multipliers: Array, start: State, years: Year) -> Array:
        ssb, dynamics = years.spawning_biomass.sum(1), self.dynamics
        lagged_ssb = np.concatenate([start.spawning, ssb])[: len(ssb), None, None]
        curve = dynamics.curves.recruitment.in_years(slice(None))
        on_curve = curve.recruits_from(lagged_ssb, 1.0, dynamics.unfished_per_recruit)[:, 0, 0]
        before = len(log_multipliers) - len(ssb)
        return np.concatenate([log_multipliers[:before], log_multipliers[before:] - np.log(on_curve / dynamics.r0)])


class StatedWeightsRun(PopulationRun):
    """A simulation, which follows the curve, of a stock whose free recruitment has `initial_weights`."""

    def _run(self, start: State, multipliers: Array) -> tuple[State, list[Array]]:
        free, dynamics = free_recruitment_of(self.stock), self.dynamics
        assert free and free.initial_weights
        curve = dynamics.first_year.recruitment
        recruits = curve.recruits_from(start.spawning[0], multipliers[0], dynamics.unfished_per_recruit)
        return super()._run(with_stated_weights(self.initial, start, recruits, free.initial_weights), multipliers)
