"""Growth and weight that follow the seasons. Each is an extension, which takes part only where its keys are given."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from simest.autodiff import Array
from simest.biology.growth import AgesAtTime, Cohorts
from simest.biology.growth_curves import AsymptoticGrowth
from simest.biology.schedule import Grid
from simest.biology.weight import Allometric
from simest.parameters.parameter import Value, optional, several


class SeasonalWeight(Allometric, extension=True):
    seasonal_coefficient: Value = optional(
        "", -20, 20, "the log of a factor on `coefficient`, which may differ by season", by_season=True
    )
    seasonal_exponent: Value = optional("", -20, 20, "the same for `exponent`", by_season=True)

    def of(self, lengths: np.ndarray) -> Array:
        coefficient = self.coefficient * _factor(self.seasonal_coefficient)
        return coefficient * lengths ** (self.exponent * _factor(self.seasonal_exponent))


class SeasonalGrowth(AsymptoticGrowth, extension=True):
    """The curve has the mean k of the year, and each season has its share of a year's growth."""

    seasonal_k: Value = several("", -20, 20, "for each season, the log of a factor on k", varies=False)

    def in_seasons(self, years: Sequence[float]) -> Self:
        factors = [np.exp(each) for each in self.seasonal_k.values()]
        mean = sum(factor * span for factor, span in zip(factors, years, strict=True)) / sum(years)
        relative = {season: log - np.log(mean) for season, log in self.seasonal_k.items()}
        yearly = super().in_seasons(years)
        return yearly.faster_by(mean).replace(seasonal_k=relative)

    def _cohort_increment(
        self, grid: Grid, cohorts: Cohorts, time: AgesAtTime, origin: Array, years: np.ndarray
    ) -> Array:
        pace = np.exp(list(self.seasonal_k.values())[time.season])
        return super()._cohort_increment(grid, cohorts, time, origin, years * pace)


def _factor(log: Array | None) -> Array:
    return 1.0 if log is None else np.exp(log)
