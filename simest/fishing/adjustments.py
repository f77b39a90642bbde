"""Changes to a selectivity curve: an offset for one sex, and deviations by year and bin."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest import ar1
from simest.autodiff import Array
from simest.fishing.selectivity import ANY
from simest.parameters.estimable import Estimable, Series, Span, lower_bound, upper_bound
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings
from simest.streams import Streams

Outside = Literal["none", "nearest", "mean"]
"""The deviations of a year outside their own: none, those of the nearest year, or the mean over all."""


class SexOffset(Settings):
    """The log of one sex's curve over the other's is two lines that meet at a pivot (Methot 2005, 4.16 and 4.17).

    Both curves are then scaled to a joint maximum of 1.
    """

    sex: Literal["male", "female"] = Field("male", description="the one whose curve is offset")
    pivot: Value = parameter("length or age", *ANY, "where the lines meet", by_sex=False)
    at_first: Value = parameter("log", *ANY, "the offset at the lowest length or age", by_sex=False)
    at_pivot: Value = parameter("log", *ANY, "the offset at the pivot", by_sex=False)
    at_last: Value = parameter("log", *ANY, "the offset at the highest length or age", by_sex=False)
    nudge: float = Field(0, description="added to the pivot")

    def applied(self, curve: Array, x: np.ndarray, male: np.ndarray) -> Array:
        """`male` is (group, 1)."""
        pivot = self.pivot + self.nudge
        left = self.at_pivot + (self.at_first - self.at_pivot) * (pivot - x) / (pivot - x[0] + 1e-100)
        right = self.at_pivot + (self.at_last - self.at_pivot) * (x - pivot) / (x[-1] - pivot + 1e-100)
        curve = curve * np.exp(np.where(x <= pivot, left, right) * (male == (self.sex == "male")))
        return curve / np.max(curve, axis=(-2, -1), keepdims=True)


class SelectivityDeviations(Series):
    """Selectivity is multiplied by exp(sd × d), for a deviation d in each year and bin (Xu et al. 2019).

    The penalty is that of d being normal with that sd, and correlated between neighbouring years and bins.
    """

    lower: float = lower_bound(-10)
    upper: float = upper_bound(10)
    bins: Span = Field(description="the first and last age, or length bin counted from 1")
    sd: dict[int, Estimable] = Field(min_length=1, description="by bin; each holds until the next")
    year_correlation: float = Field(0, gt=-1, lt=1, description="between neighbouring years")
    bin_correlation: float = Field(0, gt=-1, lt=1, description="between neighbouring bins")
    before: Outside = Field(
        "none", description="earlier years have no deviations, those of the nearest year, or their mean"
    )
    after: Outside = Field("none", description="the same choice for later years")
    idle_years: float = Field(0, description="how many of the years are left out of the normalising constant")
    weight: NonNegativeFloat = Field(1, description="multiplies the penalty")

    @classmethod
    def per_year(cls, raw: Mapping[str, Any]) -> int:
        bins = raw.get("bins")
        whole = isinstance(bins, Sequence) and [type(each) for each in bins] == [int, int]
        return min(max(bins[1] - bins[0] + 1, 1), 2000) if whole and bins else 1

    def check(self) -> None:
        super().check()
        if min(self.sd) != self.bins[0] or list(self.sd) != sorted(self.sd):
            raise SettingError(f"must start at the first bin, {self.bins[0]}, and be in rising order", "sd")

    @property
    def all_bins(self) -> np.ndarray:
        return np.arange(self.bins[0], self.bins[1] + 1)

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return [f"{year}.{each}" for year in self.all_years for each in self.all_bins.tolist()]

    def ending_in(self, last: int, new_last: int) -> Self | None:
        return self.following_the_end(last, new_last)

    def factors(self, name: str, values: Mapping[str, Array], rows: np.ndarray, bins: np.ndarray) -> Array:
        """(row, 1, bin), for rows of the table that `row_of` gives."""
        table = values[name].reshape(len(self.all_years), -1)
        table = np.concatenate([table, table.mean(0, keepdims=True), np.zeros((1, table.shape[1]))])
        changes = (table[rows] * self._sds(name, values)) @ (1.0 * (self.all_bins[:, None] == bins))
        return np.exp(changes)[:, None]

    def row_of(self, years: np.ndarray) -> np.ndarray:
        """The table has a row for each of its years, then their mean, then zeros."""
        count = len(self.all_years)
        before, after = (
            {"nearest": nearest, "mean": count, "none": count + 1}[outside]
            for outside, nearest in ((self.before, 0), (self.after, count - 1))
        )
        return np.select([years < self.years[0], years > self.years[1]], [before, after], years - self.years[0])

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        years, bins, sds = len(self.all_years), len(self.all_bins), self._sds(name, values)
        by_year = ar1.innovations_of(np.eye(years), self.year_correlation)
        by_bin = ar1.innovations_of(np.eye(bins), self.bin_correlation)
        standard = by_year @ (values[name].reshape(years, bins) / sds) @ by_bin.T
        log_root = bins * ar1.log_jacobian(years, self.year_correlation)
        log_root = log_root + years * ar1.log_jacobian(bins, self.bin_correlation)
        constant = (years - self.idle_years) * (np.log(sds) + 0.5 * math.log(2 * math.pi)).sum()
        return self.weight * (0.5 * (standard**2).sum() + log_root + constant)

    def sample(self, name: str, values: Mapping[str, Array], streams: Streams, process: str) -> np.ndarray:
        """New deviations from that density, year by year."""
        standard = [each.standard_normal(len(self.all_bins)) for each in streams.by_year(process, self.all_years)]
        by_bin = ar1.series_from(np.transpose(standard), self.bin_correlation)
        return (ar1.series_from(by_bin.T, self.year_correlation) * self._sds(name, values)).ravel()

    def _sds(self, name: str, values: Mapping[str, Array]) -> Array:
        given = np.stack([values[f"{name}.sd.{each}"] for each in self.sd])
        return given[np.searchsorted(list(self.sd), self.all_bins, side="right") - 1]
