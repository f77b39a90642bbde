"""Catches and indices in numbers at age, with lognormal errors whose variances are estimated."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.observations.source import Partition, Predicted, TimedSource, column, require
from simest.parameters.correlation import Correlation, whitened
from simest.parameters.estimable import Estimable
from simest.parameters.parameter import Value, ages_of, several
from simest.parameters.settings import SettingError
from simest.parameters.states import draw_standard, from_each_key_on, standard_nll
from simest.population.history import History
from simest.population.stock import Stock
from simest.population.vulnerable import Rows, VulnerableNumbers
from simest.streams import Streams

_BY_AGE = "by age; each holds until the next"


class MissingValues(Estimable):
    """The errors of the observations that a source lacks."""

    cells: tuple[str, ...]

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return self.cells


class NumbersAtAge(TimedSource):
    """There is a row for each year and age. The logs of one year's rows are multivariate normal about the model's.

    A row's sd is its own `sd`, if it has one. Otherwise it is exp(`log_sd`) / √`cell_weight`, times any factor.
    """

    age: np.ndarray = column("the age of each row", dtype=int)
    sd: np.ndarray = column("the sd of the log, where that is known", np.nan)
    cell_weight: np.ndarray = column("divides the variance", 1)
    sd_group: np.ndarray = column("above 0, the key of the row's `log_sd_factors`", 0, int)
    follows_level: np.ndarray = column(
        "1 makes the variance ln(1 + exp(log_sd) μ^(b − 1)), for a predicted value μ and b = exp(`log_variance_power`)",
        0,
        bool,
    )
    log_sd: Value = several("", -20, 20, _BY_AGE, varies=False)
    log_sd_factors: Value = several("", -20, 20, "by `sd_group`", varies=False)
    log_variance_power: Value = several("", -20, 5, _BY_AGE, varies=False)
    correlation: Correlation | None = Field(None, description="between the ages of one year")
    heavy_tails: float = Field(0, ge=0, le=1, description="the share of the errors that are Student's t with 3 degrees")

    def check(self) -> None:
        super().check()
        require((self.value > 0) | ~self.use, "must be above 0; leave out the rows that have none", "value")
        if not self.use.any():
            raise SettingError("no row is used", "use")
        firsts = np.unique(np.stack([self.year, self.age]), axis=1, return_index=True)[1]
        require(np.isin(np.arange(len(self.year)), firsts), "repeated; there is one row for each year and age", "age")
        require(~(self.sd <= 0), "must be above 0", "sd")
        require(self.cell_weight > 0, "must be above 0", "cell_weight")
        require(self.super_period == 0, "numbers at age have no super-periods", "super_period")
        check_groups(self.sd_group, self.log_sd_factors, "sd_group", "log_sd_factors")
        if not len(ages_of(self.log_sd, "log_sd")) and np.isnan(self.sd).any():
            raise SettingError("missing; give it, or an `sd` in every row", "log_sd")
        if not len(ages_of(self.log_variance_power, "log_variance_power")) and self.follows_level.any():
            raise SettingError("missing; the rows with `follows_level` need it", "log_variance_power")
        if self.correlation:
            self.correlation.check_ages(self.age)

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        first, last = stock.ages
        require((first <= self.age) & (self.age <= last), f"outside the model's ages, {first} to {last}", "age")
        if stock.dynamics == "size":
            raise SettingError('needs ages, which `dynamics = "size"` does not follow; remove it')

    def numbers(self, history: History) -> Array:
        """The median of each row."""
        raise NotImplementedError

    def expected(self, history: History) -> Predicted:
        """Its `parameters` are the correlations of each row with all of the source's ages."""
        value, (ages, place) = self.numbers(history), np.unique(self.age, return_inverse=True)
        return Predicted(value, self._sds(value), self.correlation.matrix(ages)[place] if self.correlation else 0.0)

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        known = observed > 0
        return {"log": np.log(np.where(known, observed, 1.0)), "used": 1.0 * (self.use & known)}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        total = 0.0
        for rows, innovations, of_correlation in self._whitened(expected, prepared):
            terms = standard_nll(innovations, self.heavy_tails) + (np.log(expected.sd[rows]) + of_correlation)
            total = total + (prepared["used"][rows] * terms).sum()
        return total

    def innovations(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        samples, position = list(self._whitened(expected, prepared)), np.full(len(self.year), -1)
        position[np.concatenate([rows.ravel() for rows, _, _ in samples])] = np.arange(self.use.sum())
        return np.concatenate([*(each.reshape(-1) for _, each, _ in samples), np.zeros(1)])[position]

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        errors, place = np.full(len(self.year), np.nan), np.unique(self.age, return_inverse=True)[1]
        for rows in self._samples():
            generators = streams.by_year(process, self.year[rows[:, 0]])
            drawn = np.array([draw_standard(each, rows.shape[1], self.heavy_tails) for each in generators])
            if self.correlation:
                drawn = drawn @ np.linalg.cholesky(expected.parameters[rows[0]][:, place[rows[0]]]).T
            errors[rows] = drawn
        return expected.value * np.exp(expected.sd / math.sqrt(self.precision) * errors)

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        residual = np.log(self.value / expected.value) / expected.sd
        return {
            "bin": 1.0 * self.age,
            "observed": self.value,
            "expected": expected.value,
            "sd": expected.sd,
            "residual": residual,
        }

    def missing_values(self) -> MissingValues | None:
        """Where the variance follows the level, a row that is not used is a random effect, as it is in SAM."""
        cells = [f"{year}.{age}" for year, age in zip(self.year[self._missing], self.age[self._missing], strict=True)]
        return MissingValues(value=[0.0] * len(cells), phase=1, cells=cells) if cells else None

    def missing_values_nll(self, expected: Predicted, errors: Array) -> Array:
        sd = expected.sd[self._missing]
        return (standard_nll(errors / sd) + np.log(sd)).sum()

    @property
    def _missing(self) -> np.ndarray:
        return np.flatnonzero(self.follows_level & ~self.use)

    def _sds(self, value: Array) -> Array:
        if not self.log_sd:
            return self.sd
        log_sd = from_each_key_on(self.log_sd, self.age)
        sd = np.exp(log_sd + by_group(self.log_sd_factors, self.sd_group))
        if self.follows_level.any():
            power = np.exp(from_each_key_on(self.log_variance_power, self.age)) - 1
            sd = np.where(self.follows_level, np.sqrt(np.log1p(np.exp(log_sd + power * np.log(value)))), sd)
        return sd * (np.isnan(self.sd) / np.sqrt(self.cell_weight)) + np.nan_to_num(self.sd)

    def _samples(self) -> list[np.ndarray]:
        """The rows that are used, as (year, age), for each set of ages that some years have."""
        used = np.flatnonzero(self.use)
        used = used[np.lexsort((self.age[used], self.year[used]))]
        by_ages: dict[bytes, list[np.ndarray]] = {}
        for rows in np.split(used, 1 + np.flatnonzero(np.diff(self.year[used]))) if len(used) else []:
            by_ages.setdefault(self.age[rows].tobytes(), []).append(rows)
        return [np.array(rows) for rows in by_ages.values()]

    def _whitened(
        self, expected: Predicted, prepared: Mapping[str, Array]
    ) -> Iterator[tuple[np.ndarray, Array, Array]]:
        """For each of `_samples`: its rows, their independent standard errors, and the term of the correlation."""
        for rows in self._samples():
            misfit = np.where(prepared["used"][rows], prepared["log"][rows] - np.log(expected.value[rows]), 0.0)
            yield rows, *whitened(misfit / expected.sd[rows], self.correlation, self.age[rows[0]])

    def _selected(self, history: History, seasons: np.ndarray) -> tuple[Array, np.ndarray]:
        """(sample, age) the fish that the gear selects at each time, and the sample of each row."""
        times = np.stack([self.year, seasons, np.nan_to_num(self.time, nan=-1.0)])
        _, firsts, sample = np.unique(times, axis=1, return_index=True, return_inverse=True)
        when = Rows(self.year[firsts], seasons[firsts], self.time[firsts])
        return VulnerableNumbers(history, self.fleet, self.partition, when).by_age().sum(1), sample.ravel()


class CatchAtAge(NumbersAtAge, kind="catch_at_age"):
    """A fleet's catch in numbers at age over a whole year."""

    reserved = False

    partition: Partition = Field("retained", description="the part of the catch that is counted")
    scale_group: np.ndarray = column("above 0, the key of the row's `log_scales`", 0, int)
    log_scales: Value = several("", -20, 20, "of the true catch over the reported one, by `scale_group`", varies=False)

    def check(self) -> None:
        super().check()
        require(np.isnan(self.time), "a catch is spread over its year", "time")
        check_groups(self.scale_group, self.log_scales, "scale_group", "log_scales")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.fleet not in stock.fleets:
            raise SettingError(f"'{self.fleet}' is not a fleet, and takes no catch", "fleet")

    def numbers(self, history: History) -> Array:
        catch = 0.0
        for season in history.layout.seasons:
            selected, sample = self._selected(history, np.full(len(self.year), season))
            f = history.f[self.year - history.first_year, season, history.fleet_number(self.fleet)]
            catch = catch + f * selected[sample, self.age - history.stock.ages[0]]
        return catch * np.exp(-by_group(self.log_scales, self.scale_group))


class IndexAtAge(NumbersAtAge, kind="index_at_age"):
    """Î = q N^b at each age, where N is the numbers that the gear selects at the row's time."""

    reserved = False

    log_q: Value = several("", -60, 60, _BY_AGE, by_sex=False, by_morph=False)
    log_power: Value = several("", -5, 5, f"ln b, {_BY_AGE}; without any, b is 1", varies=False)
    plus_age: int | None = Field(None, description="the rows of this age count all older fish too")

    def check(self) -> None:
        super().check()
        ages_of(self.log_power, "log_power")
        if not len(ages_of(self.log_q, "log_q")):
            raise SettingError("needs at least one", "log_q")
        require(self.age <= (self.plus_age or math.inf), "is above `plus_age`", "age")

    def numbers(self, history: History) -> Array:
        selected, sample = self._selected(history, self.in_season - 1)
        columns = self.age - history.stock.ages[0]
        if self.plus_age is not None:
            older = selected[:, self.plus_age - history.stock.ages[0] :].sum(1, keepdims=True)
            selected, columns = (
                np.concatenate([selected, older], axis=1),
                np.where(self.age == self.plus_age, -1, columns),
            )
        numbers, log_q = selected[sample, columns], from_each_key_on(self.log_q, self.age)
        if not self.log_power:
            return np.exp(log_q) * numbers
        return np.exp(log_q + np.exp(from_each_key_on(self.log_power, self.age)) * np.log(numbers))


def by_group(table: Mapping[str, Array], groups: np.ndarray) -> Array:
    """The parameter of each row's group, and 0 in a row that has none."""
    return sum((value * (groups == int(key)) for key, value in table.items()), np.zeros(len(groups)))


def check_groups(groups: np.ndarray, table: Mapping[str, Array], column_name: str, key: str) -> None:
    if not all(name.isdecimal() and int(name) for name in table):
        raise SettingError("its keys must be whole numbers from 1", key)
    require(np.isin(groups, [0, *map(int, table)]), f"is not a key of `{key}`", column_name)
