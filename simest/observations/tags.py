"""Recaptures of tagged fish."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, log_gamma, pool
from simest.observations.dirichlet import log_rising
from simest.observations.source import Predicted, Source, column, require
from simest.parameters.parameter import Value, several
from simest.parameters.settings import SettingError, Settings
from simest.population.consistency import check_name
from simest.population.history import History
from simest.population.layout import Layout
from simest.population.stock import Stock
from simest.population.tagged import Cohorts, TagRates, follow
from simest.streams import Streams

_BY_RELEASE = ("initial_loss", "chronic_loss", "overdispersion")
_LEAST_EXCESS = 1e-9  # of the variance over the mean, so that the Poisson is a negative binomial too
_TINY = 1e-100


class Release(Settings):
    """Fish of one age that are tagged at the start of a season. They are a random sample of that age in their area."""

    year: int = Field(description="of the release")
    season: int = Field(1, ge=1, description="from 1")
    area: str | None = Field(None, description="needed where the model has several")
    sex: Literal["both", "female", "male"] = Field("both", description="of the fish that are tagged")
    age: NonNegativeInt = Field(description="of the fish that are tagged")
    number: NonNegativeFloat = Field(description="of fish, each counted as one whatever the units of the stock")

    def check_against(self, stock: Stock) -> None:
        check_name(self.area, stock.areas, "area", "area", needed=True)
        if not stock.ages[0] <= self.age <= stock.ages[1]:
            raise SettingError(f"must be among the model's ages, {stock.ages[0]} to {stock.ages[1]}", "age")
        if self.sex != "both" and stock.sexes == 1:
            raise SettingError("the model has one sex", "sex")
        if self.season > len(stock.seasons):
            raise SettingError(f"the model has {len(stock.seasons)} seasons", "season")

    def among(self, layout: Layout) -> np.ndarray:
        """(area, group) 1 for the fish that may be tagged."""
        of_sex = {"both": layout.male | True, "female": ~layout.male, "male": layout.male}[self.sex]
        in_area = np.array(layout.areas) == (self.area or layout.areas[0])
        return in_area[:, None] * layout.by_size(1.0 * of_sex)[:, 0]


def negative_binomial_nll(count: Array, mean: Array, overdispersion: Array) -> Array:
    """Minus the log probability of each count, whose variance is the overdispersion times its mean."""
    ratio = overdispersion + _LEAST_EXCESS
    size = mean / (ratio - 1)
    return log_gamma(count + 1) - log_rising(size, count) + (size + count) * np.log(ratio) - count * np.log(ratio - 1)


class Tags(Source, kind="tags"):
    """The tags that each fleet reports from each release, in each season (Methot and Wetzel 2013, A.2 and A.3).

    A season's total is negative binomial, and its split between the fleets is multinomial. Each release has a row for
    every season from its own until it is no longer followed, with zeros where no tag came back.

    The parameters of releases are tables by release number, whose entries hold until the next. One parameter, or
    one number, serves for all. [Models](models.md#tagging-data) has an example.
    """

    fleet: str = Field("", max_length=0, description="not used; see `fleets`")
    fleets: tuple[str, ...] = Field(min_length=1, description="those that report tags; each heads a column")
    releases: tuple[Release, ...] = Field(min_length=1, description="they are numbered from 1")
    release: np.ndarray = column("the number of the release", dtype=int)
    value: np.ndarray = column("the tags that each of the `fleets` reported in that season", by_bin=True)
    initial_loss: Value = several("", 0, 1, "the share of tags that is lost at release; 0 if absent", varies=False)
    chronic_loss: Value = several("per year", 0, 20, "the rate at which tags are shed; 0 if absent", varies=False)
    overdispersion: Value = several("", 1, 1000, "the variance of a total over its mean; 1 if absent", varies=False)
    reporting: Value = several("", 0, 1, "by fleet, the share of its tags that it reports; 1 if absent", varies=False)
    reporting_decay: Value = several(
        "per season", -20, 0, "by fleet, the change in the log of that share since release; 0 if absent", varies=False
    )
    latency: NonNegativeInt = Field(0, description="this many first seasons are not fitted, while the fish mix")
    pooled_from: NonNegativeInt | None = Field(
        None, description="the season this many after a release, and all later ones, are fitted as one"
    )
    min_recaptures: NonNegativeFloat = Field(0, description="a release with fewer after its latency is not fitted")
    added_constant: PositiveFloat = Field(1e-6, description="added in the likelihood to what is expected of each fleet")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        for key in _BY_RELEASE:
            given = raw.get(key, {})
            is_table = isinstance(given, Mapping) and all(str(number).isdecimal() for number in given)
            raw[key] = given if is_table or isinstance(given, list | tuple) else [given]
        return super().fill_in(raw)

    def check(self) -> None:
        super().check()
        if len(set(self.fleets)) != len(self.fleets) or self.value.shape[1] != len(self.fleets):
            raise SettingError(f"expected a different name for each of {self.value.shape[1]} columns", "fleets")
        require(self.value >= 0, "cannot be blank or negative; write 0 where no tag came back", "value")
        is_known = (self.release >= 1) & (self.release <= len(self.releases))
        require(is_known, f"the source has {len(self.releases)} `releases`", "release")
        require(self.super_period == 0, "tags have no super-periods; see `pooled_from`", "super_period")
        for key in _BY_RELEASE:
            if (table := getattr(self, key)) and min(map(int, table)) != 1:
                raise SettingError("must start with release 1", key)
        for key in ("reporting", "reporting_decay"):
            for name in getattr(self, key):
                check_name(name, self.fleets, "fleet among `fleets`", f"{key}.{name}")

    def check_against(self, stock: Stock) -> None:
        for name in self.fleets:
            check_name(name, stock.gears, "fleet", "fleets")
        self.check_times(stock)
        for number in np.unique(self.release).tolist():
            with SettingError.beneath(f"releases.{number - 1}"):
                self.releases[number - 1].check_against(stock)
        cause = "a release needs one row for each season from its own to its last, with zeros where no tag came back"
        require(self._elapsed(len(stock.seasons)) == self.period, cause, "year")

    @property
    def first_year(self) -> np.ndarray:
        return self._of_release("year")

    @property
    def period(self) -> np.ndarray:
        """How many seasons after its release each row is."""
        order = np.lexsort((self.in_season, self.year, self.release))
        ranks = np.arange(len(order)) - np.searchsorted(self.release[order], self.release[order])
        return ranks[np.argsort(order)]

    @property
    def fitted(self) -> np.ndarray:
        return self.prepare(self.value)["seen"][:, 0] > 0

    def cells(self) -> dict[str, np.ndarray]:
        return {"fleet": np.array(self.fleets)}

    def with_rows_of(self, other: Source) -> Self:
        return self.replace(**{name: getattr(other, name) for name in (*self.columns(), "fleets", "releases")})

    def by_release(self, key: str, default: float) -> Array:
        """(release,) from a table whose entries hold until the next."""
        table = getattr(self, key) or {1: default}
        numbers = sorted(table, key=int)
        entries = np.searchsorted(list(map(int, numbers)), np.arange(len(self.releases)) + 1, side="right") - 1
        return np.stack([table[number] for number in numbers])[entries]

    def by_fleet(self, key: str, default: float) -> Array:
        """(fleet,)"""
        return np.stack([getattr(self, key).get(name, default) for name in self.fleets])

    def rates(self, history: History, first_year: int) -> TagRates:
        return TagRates.of(history, first_year)

    def expected(self, history: History) -> Predicted:
        first_year = int(self.year.min())
        return self.expected_under(history.layout, self.rates(history, first_year))

    def expected_under(self, layout: Layout, rates: TagRates, at_large: np.ndarray | None = None) -> Predicted:
        """`rates` start with the first year that has rows. Any earlier release then has these tags `at_large`.

        Those are (release, area, group). The result's `parameters` are the same after each release's last row.
        """
        seasons, first_year = len(layout.seasons), self.year.min()
        followed, of_row = np.unique(self.release - 1, return_inverse=True)
        cohorts = self._cohorts(layout, rates, followed, at_large)
        steps = (self.year - first_year) * seasons + self.in_season - 1 - cohorts.start[of_row]
        kept, left = follow(layout, rates, cohorts, int(steps.max()) + 1)

        fleets = np.array([[name == column for column in self.fleets] for name in layout.stock.fleets], dtype=float)
        decay = np.exp(self.seasons_of_decay(seasons)[:, None] * self.by_fleet("reporting_decay", 0.0))
        reported = (kept[steps, of_row] @ fleets) * (self.by_fleet("reporting", 1.0) * decay)
        overdispersion = self.by_release("overdispersion", 1.0)[self.release - 1]

        last_steps, position = np.zeros((2, len(self.releases)), dtype=int)
        np.maximum.at(last_steps, self.release - 1, steps)
        position[followed] = np.arange(len(followed))
        return Predicted(reported, overdispersion[:, None], left[last_steps, position])

    def seasons_of_decay(self, seasons: int) -> np.ndarray:
        """For how many the reporting rates of each row have decayed. A year has so many `seasons`."""
        return self._elapsed(seasons)

    def _elapsed(self, seasons: int) -> np.ndarray:
        return (self.year - self.first_year) * seasons + self.in_season - self._of_release("season")

    def _cohorts(self, layout: Layout, rates: TagRates, followed: np.ndarray, at_large: np.ndarray | None) -> Cohorts:
        releases = [self.releases[i] for i in followed]
        year, season, age, number = (
            np.array([getattr(each, key) for each in releases]) for key in ("year", "season", "age", "number")
        )
        earlier = np.maximum(self.year.min() - year, 0)
        year, season = year + earlier - self.year.min(), (season - 1) * (earlier == 0)
        age = age + earlier - layout.stock.ages[0]
        fish = rates.numbers[year, season, ..., np.minimum(age, len(layout.grid.ages) - 1)]
        fish = fish * np.array([each.among(layout) for each in releases])
        keep_tags = number * (1 - self.by_release("initial_loss", 0.0)[followed])
        tagged = fish * (keep_tags / (fish.sum((1, 2)) + _TINY))[:, None, None]
        if at_large is not None:
            tagged = np.where(earlier[:, None, None] > 0, at_large[followed], tagged)
        return Cohorts(year * len(layout.seasons) + season, age, tagged, self.by_release("chronic_loss", 0.0)[followed])

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        """`seen` marks the rows that count. `counts` and `used` have a row for each that pooling leaves."""
        seen = self.use & (self._pooled_period >= self.latency) & np.isfinite(observed).all(1)
        counts = np.nan_to_num(observed) * seen[:, None]
        has_enough = np.bincount(self.release, self.recaptures(counts)) >= self.min_recaptures
        seen = 1.0 * (seen & has_enough[self.release])[:, None]
        return {"seen": seen, "counts": self._pooled_rows(counts * seen), "used": 1.0 * (self._pooled_rows(seen) > 0)}

    def recaptures(self, counts: np.ndarray) -> np.ndarray:
        """What each row adds towards `min_recaptures`."""
        return counts.sum(1)

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        return sum(each.sum() for each in self.terms(expected, prepared))

    def terms(self, expected: Predicted, prepared: Mapping[str, Array]) -> tuple[Array, Array]:
        """Those of the split between fleets, and those of the total, for each of the `leading_rows`."""
        counts, means = prepared["counts"], self._pooled_rows(expected.value * prepared["seen"]) + self.added_constant
        count, mean = counts.sum(1, keepdims=True), means.sum(1, keepdims=True)
        of_split = count * np.log(mean) - (counts * np.log(means)).sum(1, keepdims=True)
        return of_split, prepared["used"] * negative_binomial_nll(count, mean, expected.sd[self.leading_rows])

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        """Each season is drawn by itself. A sum of such totals has the same distribution, so pooled ones do too."""
        means, counts = expected.value.sum(1), np.zeros(expected.value.shape)
        for row, generator in enumerate(streams.by_year(process, self.year)):
            if means[row] > 0:
                excess = expected.sd[row, 0] - 1 + _LEAST_EXCESS
                count = generator.poisson(generator.gamma(means[row] * self.precision / excess, excess))
                counts[row] = generator.multinomial(count, expected.value[row] / means[row]) if count else 0
        return counts / self.precision

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """Pearson residuals, before any pooling."""
        shares = expected.value / (expected.value.sum(1, keepdims=True) + _TINY)
        sd = np.sqrt(expected.value * (1 + (expected.sd - 1) * shares))
        residual = (self.value - expected.value) / np.where(sd > 0, sd, np.nan)
        return {"observed": self.value, "expected": expected.value, "sd": sd, "residual": residual}

    @property
    def leading_rows(self) -> np.ndarray:
        """Those that are not pooled into an earlier one."""
        return np.flatnonzero(self.period == self._pooled_period)

    @property
    def _pooled_period(self) -> np.ndarray:
        return self.period if self.pooled_from is None else np.minimum(self.period, self.pooled_from)

    def _pooled_rows(self, by_row: Array) -> Array:
        leading, width = self.leading_rows, by_row.shape[1]
        if len(leading) == len(self.year):
            return by_row
        keys = self.release * len(self.year) + self._pooled_period
        in_order = leading[np.argsort(keys[leading])]
        targets = in_order[np.searchsorted(keys[in_order], keys)]
        return pool(by_row, targets[:, None] * width + np.arange(width))[leading]

    def _of_release(self, key: str) -> np.ndarray:
        """For each row."""
        return np.array([getattr(each, key) for each in self.releases])[self.release - 1]
