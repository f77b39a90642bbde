"""What every data source has: a fleet, a weight, and a table with a row for each observation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PlainValidator

from simest.autodiff import Array
from simest.observations.likelihood import BuiltIn, Likelihood, with_keys_of_likelihood
from simest.parameters.settings import Part, SettingError
from simest.population.consistency import check_name
from simest.population.history import History
from simest.population.layout import Layout
from simest.population.stock import Stock
from simest.population.vulnerable import Rows, VulnerableNumbers
from simest.streams import Streams

Partition = Literal["all", "retained", "discarded"]


@dataclass(frozen=True)
class Column:
    """Marks a field that has an entry for each row. One number stands for all rows."""

    dtype: type = float
    by_bin: bool = False

    def validate(self, raw: Any) -> np.ndarray:
        try:
            numbers = np.array(raw, dtype=float)
        except (TypeError, ValueError):
            raise SettingError(f"expected numbers, found {str(raw)[:60]!r}") from None
        if numbers.ndim != 1 + self.by_bin:
            raise SettingError("expected a row of bins for each year" if self.by_bin else "expected a list of numbers")
        require(~np.isinf(numbers), "not a finite number")
        if self.dtype is bool:
            require((numbers == 0) | (numbers == 1), "expected 1 or 0")
        if self.dtype is int:
            require((numbers == np.round(numbers)) & (np.abs(numbers) < 1e9), "expected a whole number")
        return numbers.astype(self.dtype)


def column(doc: str, default: float | None = None, dtype: type = float, by_bin: bool = False) -> Any:
    """Declare a column of a source's table."""
    marker = Column(dtype, by_bin)
    field: Any = Field(... if default is None else default, description=doc)
    field.metadata += [marker, PlainValidator(marker.validate)]
    return field


def require(holds: np.ndarray, cause: str, key: str = "") -> None:
    """Raise an error that names the first row where a condition fails."""
    if not holds.all():
        raise SettingError(cause, key, int(np.argwhere(~holds)[0, 0]))


class Predicted(NamedTuple):
    """What the model says of each observation: its centre, and the spread of the noise where that has one.

    For a Dirichlet-multinomial composition, that is the concentration of each row, and for tags the overdispersion.
    """

    value: Array
    sd: Array = 0.0
    parameters: Array = 0.0  # for a sampler: (row, parameter) those of a user's own likelihood, or the tags at large


class Source(Part, family=True):
    """The observations of one type from one fleet or survey.

    Observed values reach the likelihood through `prepare`, as inputs of the tape, so that one trace serves every
    simulated data set. The other columns are the design, and are the same in all of them.

    Each is a table under `data`, and its columns are [read from a file](models.md#tables). A kind that has a `time`
    samples mean numbers over its season where a row has none, like a catch.
    """

    fleet: str = Field(description="the name of a fleet or survey")
    weight: NonNegativeFloat = Field(1, description="multiplies the likelihood")
    weight_is: Literal["precision", "emphasis"] = Field(
        "precision",
        description="a `precision` also scales the noise of simulated data. An `emphasis` is the analyst's choice, "
        "like a lambda in Stock Synthesis, and scales no noise",
    )
    year: np.ndarray = column("the year of each row", dtype=int)
    value: np.ndarray = column("the observation")
    use: np.ndarray = column("0 keeps a row out of the likelihood", 1, bool)
    in_season: np.ndarray = column("the season, from 1, of a row that has no `time`", 1, int)
    super_period: np.ndarray = column("rows that share a number above 0 have one expectation: their mean", 0, int)
    super_weight: np.ndarray = column("a row's weight in that mean", 1)

    likelihoods: ClassVar[BuiltIn] = {}
    """The built-in kinds that the key `likelihood` may name."""

    @classmethod
    def choose_class(cls, raw: dict[str, Any]) -> tuple[type[Self], dict[str, Any]]:
        is_from_a_model = isinstance(raw.get("kind"), type)
        chosen, raw = super().choose_class(raw)
        if "likelihood" in raw and chosen.likelihoods:
            raw = with_keys_of_likelihood(raw, chosen.likelihoods, replaces=is_from_a_model)
        return chosen, raw

    @property
    def own_likelihood(self) -> Likelihood | None:
        """A user's, in place of the built-in ones."""
        return None

    def predict(self, history: History, new_sample: bool = False) -> Predicted:
        """All that the likelihood and the sampler need to know of the population and the parameters."""
        expected = self.expected_of_new_sample(history) if new_sample else self.expected(history)
        own = self.own_likelihood
        return expected._replace(parameters=own.parameter_values(len(self.year))) if own else expected

    def expected(self, history: History) -> Predicted:
        raise NotImplementedError

    def expected_of_new_sample(self, history: History) -> Predicted:
        """As `expected`, for rows that copy the design of an earlier year."""
        return self.expected(history)

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        """The arrays that the likelihood needs, from observed values."""
        raise NotImplementedError

    def solve_analytic_parameters(
        self, expected: Predicted, prepared: Mapping[str, Array]
    ) -> tuple[Predicted, dict[str, Array]]:
        """Solves for any parameters that follow from the data. Returns the new expectation, and what each gains."""
        return expected, {}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        """Minus the log likelihood, before `weight`."""
        raise NotImplementedError

    def innovations(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array | None:
        """Each row's error, made independent and standard, or 0 if unused. None if the errors are not normal."""
        return None

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        """Observed values, with the noise that the likelihood assumes."""
        raise NotImplementedError

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """`observed`, `expected`, `sd` and the standardised `residual`, each shaped like the values."""
        raise NotImplementedError

    def without_noise(self, expected: Predicted) -> np.ndarray:
        """Observed values that equal their expectation."""
        return np.where(np.isnan(self.value), np.nan, expected.value)

    def with_values(self, observed: np.ndarray) -> Self:
        """The same source on simulated values. A composition drops any row that got no fish."""
        return self.replace(value=observed)

    def unobserved(self) -> np.ndarray:
        """Values that stand for no sample at all, as from a fishery that is closed."""
        return np.full(self.value.shape, np.nan)

    def seasons(self, layout: Layout) -> np.ndarray:
        """Of each row, from 0."""
        return self.in_season - 1

    @property
    def first_year(self) -> np.ndarray:
        """The year in which each row's sampling began: its own, or that of a release of tags."""
        return self.year

    @property
    def fitted(self) -> np.ndarray:
        """Whether each row is in the likelihood."""
        return self.use

    def cells(self) -> dict[str, np.ndarray]:
        """The `sex` and `bin`, or the `fleet`, of each column of the values, where there are several."""
        return {}

    def check_against(self, stock: Stock) -> None:
        """Raise `SettingError` if the source does not suit the stock."""
        check_name(self.fleet, stock.gears, "fleet or survey", "fleet")
        self.check_times(stock)

    def check_times(self, stock: Stock) -> None:
        self.check_years(stock)
        count = len(stock.seasons)
        require((self.in_season >= 1) & (self.in_season <= count), f"the model has {count} seasons", "in_season")

    def check_years(self, stock: Stock) -> None:
        first, last = stock.years
        require((first <= self.year) & (self.year <= last), f"outside the model's years, {first} to {last}", "year")

    @classmethod
    @cache
    def columns(cls) -> dict[str, Column]:
        fields = cls.model_fields.items()
        return {name: item for name, field in fields for item in field.metadata if isinstance(item, Column)}

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        for name, marker in cls.columns().items():
            entry = raw.get(name, cls.model_fields[name].default)
            if isinstance(entry, bool) and marker.dtype is not bool:
                raise SettingError("expected a number, found true or false", name)
            if isinstance(entry, int | float) and isinstance(raw.get("year"), list | tuple | np.ndarray):
                bins = np.shape(raw.get("value", ()))[1:] if marker.by_bin else ()
                raw[name] = np.full((len(raw["year"]), *bins), entry)
        return raw

    def check(self) -> None:
        if not len(self.year):
            raise SettingError("the source has no rows", "year")
        for name in self.columns():
            if len(getattr(self, name)) != len(self.year):
                raise SettingError(f"has {len(getattr(self, name))} rows, but `year` has {len(self.year)}", name)
        require(self.super_weight > 0, "must be above 0", "super_weight")

    def pooled(self, by_row: Array) -> Array:
        """With the mean over its super-period in each row that has one."""
        if not self.super_period.any():
            return by_row
        rows, periods = np.flatnonzero(self.super_period), np.unique(self.super_period[self.super_period != 0])
        weights = (periods[:, None] == self.super_period[rows]) * self.super_weight[rows]
        means = (weights / weights.sum(1, keepdims=True)) @ by_row[rows]
        own, of_its_mean = np.arange(len(self.year)), len(self.year) + np.searchsorted(periods, self.super_period)
        return np.concatenate([by_row, means])[np.where(self.super_period, of_its_mean, own)]

    def rows(self, chosen: np.ndarray) -> Self:
        """The same source with only some of its rows, or with some repeated."""
        return self.replace(**{name: getattr(self, name)[chosen] for name in self.columns()})

    def with_rows_of(self, other: "Source") -> Self:
        """This source's assumptions, applied to the observations of another of its kind."""
        shared = [*self.columns(), *(("bins", "sexes") if other.cells() else ())]
        return self.replace(**{name: getattr(other, name) for name in shared})

    @property
    def precision(self) -> float:
        """How `weight` scales the information in simulated data. Data that get no weight are drawn as stated."""
        return self.weight if self.weight and self.weight_is == "precision" else 1.0


class TimedSource(Source):
    """A sample of the fish that a gear selects."""

    time: np.ndarray = column("a fraction of the year; without it, the sample is spread over its season", np.nan)
    partition: Partition = Field("all", description="the part of the catch that is sampled")

    def check(self) -> None:
        super().check()
        require(~((self.time < 0) | (self.time > 1)), "must be a fraction of the year, from 0 to 1", "time")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.partition == "discarded" and not stock.gears[self.fleet].has_discards:
            raise SettingError(f"'{self.fleet}' has no `retention`, and so discards nothing", "partition")

    @property
    def only_sex(self) -> int | None:
        """0 or 1 for a sample of females or of males alone."""
        return None

    def seasons(self, layout: Layout) -> np.ndarray:
        pairs = zip(self.in_season, self.time, strict=True)
        return np.array([season - 1 if np.isnan(time) else layout.season_of(time) for season, time in pairs])

    def selected(self, history: History) -> VulnerableNumbers:
        when = Rows(self.year, self.in_season - 1, self.time)
        return VulnerableNumbers(history, self.fleet, self.partition, when, self.only_sex)
