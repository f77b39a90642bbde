"""When and how well each data source is sampled, and what goes wrong with it unknown to the assessment."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple, Self, cast

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from simest.errors import InputError, suggestion
from simest.management import returned, tagging
from simest.management.by_year import by_year_of, interpolated
from simest.model.model import Model
from simest.observations.ageing import AgeingError
from simest.observations.binned import AgedSource
from simest.observations.catch import Catch, InitialCatch, Removals
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.observations.mean_size import MeanSizeAtAge
from simest.observations.scalar import Measurement, ScalarSource
from simest.observations.source import Predicted, Source, TimedSource
from simest.observations.tags import Tags
from simest.parameters.extensions import plain_class
from simest.parameters.settings import Part, SettingError, under
from simest.population.calendar import Steps
from simest.streams import Streams

_SAMPLED = (TimedSource, Measurement, Tags)
_APPLIES_TO: dict[str, type | tuple[type, ...]] = {
    "years": _SAMPLED,
    "every": _SAMPLED,
    "lag": _SAMPLED,
    "keep_past": (TimedSource, Measurement),
    "simulate_past": (TimedSource, Measurement),
    "sd": ScalarSource,
    "sample_size": (Composition, MeanSizeAtAge, Tags),
    "bias": ScalarSource,
    "hyperstability": Index,
    "creep": Index,
    "overdispersion": Composition,
    "ageing_error": AgedSource,
}
_LARGEST_NORMAL_SD = 3  # of the log: a CV of 90, which must be an sd in the units of the values
_RECENT_SAMPLES = 6  # whose spacing is a source's recent interval
_LEAST_SPARE_SIZE, _LEAST_WEIGHT = 1e-2, 1e-100  # a Dirichlet's weights must be above 0

PositiveByYear = Annotated[float | dict[int, float], by_year_of(PositiveFloat)]


class Origin(NamedTuple):
    """The baseline of an index, from which catchability creep and hyperstability are measured.

    Attributes
    ----------
    year : int
        The last historical year in a closed loop, and the source's first year in a cross-test.
    value : float
        The expected value of the source's last historical row in a closed loop, and of its first row in a cross-test.
    """

    year: int
    value: float


class Sampling(Part, family=True, kind="standard"):
    """The observation model of one data source: when it is sampled, how precisely, and with what bias.

    In a closed loop it governs the future years, and in a cross-test all the years.

    Examples
    --------
    A survey whose index reads 30% too high from 2030 on, unknown to the assessment:

    >>> class NewVessel(simest.Sampling, kind="new_vessel"):
    ...     def draw(self, source, expected, streams, process, origin):
    ...         usual = super().draw(source, expected, streams, process, origin)
    ...         return usual * np.where(source.year >= 2030, 1.3, 1.0)
    """

    years: tuple[int, ...] | None = Field(
        None,
        description="the years that are sampled, or in which tags are released; [] ends the source. Not for catches",
    )
    every: PositiveInt | None = Field(None, description="sample at this interval")
    lag: PositiveInt = Field(
        1, description="a sample is ready this many years later; the assessment's `data_lag` is the least"
    )
    keep_past: bool = Field(True, description="false withholds its real rows, so that it has only those sampled here")
    simulate_past: bool = Field(
        False, description="in a closed loop, its past rows are drawn anew from each replicate's own history"
    )
    exact: bool = Field(False, description="its samples have no error and no bias; the assessment is not told so")
    sd: PositiveByYear | None = Field(
        None,
        description="the sd of the log of an index or catch; the assessment is told it. A cross-test also takes a "
        "table by year",
    )
    sample_size: PositiveByYear | None = Field(
        None,
        description="the number of fish in a composition, a mean size or a release; the assessment is told it. A "
        "cross-test also takes a table by year",
    )
    bias: PositiveFloat = Field(1, description="multiplies an index, or the catch that is reported")
    hyperstability: PositiveFloat = Field(1, description="the index follows abundance to this power")
    creep: float = Field(0, gt=-1, description="the yearly rise in catchability")
    overdispersion: float = Field(1, ge=1, description="Dirichlet-multinomial variance over multinomial variance")
    ageing_error: AgeingError | None = Field(None, description="the true ageing error, whatever the assessment assumes")

    def check(self) -> None:
        if self.years is not None and self.every:
            raise SettingError("give `years` or `every`, not both", "every")
        if self.simulate_past and not self.keep_past:
            raise SettingError("cannot go with `keep_past = false`", "simulate_past")

    def check_suits(self, source: Source) -> None:
        if self.ageing_error and self.ageing_error.curve:
            raise InputError("give `sd` and `mean` here", place="ageing_error.curve")
        largest_sd = max(self.sd.values()) if isinstance(self.sd, dict) else self.sd or 0
        if largest_sd > _LARGEST_NORMAL_SD and isinstance(source, Measurement) and not source.is_logged:
            cause = "is the sd of the log, even where the error is normal; for a CV of 20%, write 0.2"
            raise InputError(cause, place="sd")
        if (
            self.sample_size
            and isinstance(source, Composition)
            and (source.likelihood_kind == "logistic" or source.simulated_size)
        ):
            raise InputError("has no effect under `logistic` or `simulated_size`; change that", place="sample_size")
        for key, kinds in _APPLIES_TO.items():
            if getattr(self, key) != type(self).model_fields[key].default and not isinstance(source, kinds):
                raise InputError(f"does not apply to data of kind '{source.kind}'", place=key)

    def future_years(self, source: Source, years: np.ndarray) -> np.ndarray:
        """Choose the years of a closed loop in which the source is sampled.

        Unless `years` or `every` is set, a survey continues at its recent interval. One that was last run over two
        intervals before the loop starts, or in only one year, is treated as ended. Catches are reported in every year.

        Parameters
        ----------
        source : Source
            The historical data, with the columns of its table as arrays, such as `source.year`.
        years : numpy.ndarray
            All the years of the closed loop.

        Returns
        -------
        numpy.ndarray
            Those of `years` that are sampled.
        """
        if self.years is not None:
            return self._chosen(years)
        past = np.unique(source.first_year[source.use])
        if isinstance(source, Removals):
            return years if isinstance(source, Catch) else years[:0]
        if self.every:
            return years[(years - (past[-1] if len(past) else years[0])) % self.every == 0]
        if len(past) < 2:
            return years[:0]
        interval = int(np.median(np.diff(past[-_RECENT_SAMPLES:])))
        has_ended = past[-1] + 2 * interval < years[0]
        return years[:0] if has_ended else years[(years - past[-1]) % interval == 0]

    def in_steps(self, steps: Steps, source: Source) -> Self:
        """For a model whose steps are shorter than a year. A chosen year has one sample, in the step of the latest."""
        within_year = (int(source.first_year.max()) - steps.first_step) % steps.per_year
        years = self.years and tuple(steps.start_of(year) + within_year for year in self.years)
        creep = (1 + self.creep) ** (1 / steps.per_year) - 1
        return self.replace(years=years, every=self.every and self.every * steps.per_year, creep=creep)

    def past_rows(self, source: Source, years: np.ndarray, seasons: int = 1) -> Source:
        """The rows to simulate in a cross-test. A year that the source lacks is sampled as its last year was."""
        if self.years is not None:
            chosen = self._chosen(years)
        elif self.every:
            chosen = years[(years[-1] - years) % self.every == 0]
        elif self.keep_past:
            return self.redesigned(source)
        else:
            chosen = years[:0]
        if isinstance(source, Tags):
            return self.redesigned(tagging.released_in(source, chosen, years[-1], seasons))
        kept = source.rows(np.isin(source.year, chosen) & self.keep_past)
        added = _repeated(_latest(source), np.setdiff1d(chosen, kept.year))
        return self.redesigned(_joined(kept, added))

    def redesigned(self, source: Source) -> Source:
        """The source with this sampling's ageing error, sd and sample size in place of its own.

        Its rows allow for the model's factor on sample sizes or CVs.
        """
        if self.ageing_error:
            source = source.replace(ageing_error=self.ageing_error)
        if self.sd and isinstance(source, ScalarSource):
            source = source.with_log_sd(interpolated(self.sd, source.year))
        if self.sample_size and isinstance(source, Composition | MeanSizeAtAge):
            stated = interpolated(self.sample_size, source.year) / source.sample_size_factor
            source = source.replace(sample_size=(stated * np.ones(source.sample_size.T.shape)).T)
        if self.sample_size and isinstance(source, Tags):
            numbers = interpolated(self.sample_size, np.array([each.year for each in source.releases])).tolist()
            releases = (each.replace(number=number) for each, number in zip(source.releases, numbers, strict=True))
            source = source.replace(releases=tuple(releases))
        return source

    def streams_of(
        self, source: Source, process: str, streams: Streams, first_year: int, fitted: Predicted | None = None
    ) -> Streams:
        """The random numbers for a source's errors from `first_year` on. `fitted` is what its real rows expect."""
        return streams

    def draw(self, source: Source, expected: Predicted, streams: Streams, process: str, origin: Origin) -> np.ndarray:
        """Simulate observations: apply any bias, creep, hyperstability or overdispersion, and add sampling error.

        Parameters
        ----------
        source : Source
            The rows to simulate, with the columns of their table as arrays, such as `source.year`.
        expected : Predicted
            The operating model's prediction. `expected.value` has the expected value of each row, or of each row and
            bin.
        streams : Streams
            The replicate's random numbers.
        process : str
            The name of this source's stream, to pass to `streams`.
        origin : Origin
            The baseline for creep and hyperstability.

        Returns
        -------
        numpy.ndarray
            The observed values, in the shape of `expected.value`. NaN stands for no sample.
        """
        if self.exact:
            return source.without_noise(expected)
        value = self.distorted(source, expected.value, origin)
        if isinstance(source, Composition) and self.overdispersion > 1:
            value = self._overdispersed_shares(value, source, streams, process)
        return source.sample(expected._replace(value=value), streams, process)

    def distorted(self, source: Source, expected: np.ndarray, origin: Origin) -> np.ndarray:
        """Expected values, under any hyperstability, creep and bias."""
        if isinstance(source, Index) and (self.hyperstability != 1 or self.creep):
            expected = self._distorted_index(expected, source.year, origin)
        return self.bias * expected

    def _distorted_index(self, index: np.ndarray, years: np.ndarray, origin: Origin) -> np.ndarray:
        """The index under hyperstability and creep: I₀ (I / I₀) ^ hyperstability × (1 + creep) ^ (t − t₀).

        I₀ and t₀ are the value and the year of the origin.
        """
        origin_year, at_origin = origin
        return at_origin * (index / at_origin) ** self.hyperstability * (1 + self.creep) ** (years - origin_year)

    def _overdispersed_shares(
        self, shares: np.ndarray, source: Composition, streams: Streams, process: str
    ) -> np.ndarray:
        """Draw the proportions of an overdispersed composition from a Dirichlet distribution.

        A concentration of (N − φ) / (φ − 1) gives a sample of N fish φ times the multinomial variance.
        """
        spare_size = np.maximum(source.drawn_size - self.overdispersion, _LEAST_SPARE_SIZE)
        concentration = spare_size / (self.overdispersion - 1)
        weights = concentration[:, None] * shares + _LEAST_WEIGHT
        generators = streams.by_year(f"{process}/overdispersion", source.year)
        return np.array([generator.dirichlet(row) for generator, row in zip(generators, weights, strict=True)])

    def _chosen(self, years: np.ndarray) -> np.ndarray:
        if outside := set(self.years or ()) - set(years.tolist()):
            cause = f"{min(outside)} is not among the simulated years, {years[0]} to {years[-1]}"
            raise InputError(cause, place="years")
        return years[np.isin(years, self.years or ())]


def sampling_of_each(model: Model, *layers: Mapping[str, Sampling]) -> dict[str, Sampling]:
    """The sampling of every source of a model. A later layer overrides the keys that it gives."""
    samplings = {name: Sampling() for name in model.data}
    for name, sampling in (item for layer in layers for item in layer.items()):
        if name not in model.data:
            raise InputError(f"unknown data source; {suggestion(name, model.data)}", place=f"sampling.{name}")
        with under(f"sampling.{name}"):
            sampling.check_suits(model.data[name])
        samplings[name] = _overridden(samplings[name], sampling)
    return samplings


def _overridden(earlier: Sampling, later: Sampling) -> Sampling:
    """One sampling with the keys of a later one laid over it.

    `years` and `every` replace each other. A user's own class is kept, whichever of the two has it.
    """
    kept, given = ({key: getattr(each, key) for key in each.model_fields_set} for each in (earlier, later))
    if given.keys() & {"years", "every"}:
        kept |= {"years": None, "every": None}
    base = earlier if plain_class(type(later)) is Sampling else later
    return base.replace(**kept | given)


class SamplingPlan:
    """The sampling plan of a closed loop: every row of data that it will have, with placeholders for future values."""

    def __init__(self, model: Model, samplings: Mapping[str, Sampling], years: np.ndarray) -> None:
        """`years` are calendar years, as are those that the `samplings` name."""
        self.steps, future = model.steps, model.steps.within(years)
        if model.calendar:
            samplings = {name: each.in_steps(model.steps, model.data[name]) for name, each in samplings.items()}
        self.samplings = samplings
        self.templates: dict[str, Source] = {}
        """The rows of one future year, dated the model's last."""
        self.sources = {name: _past(source, samplings[name], future[0]) for name, source in model.data.items()}
        for name, source in model.data.items():
            with under(f"sampling.{name}"):
                for key in ("sd", "sample_size"):
                    if isinstance(getattr(samplings[name], key), dict):
                        raise InputError("can differ by year only in a cross-test", place=key)
                sampled = returned.sampled_years(samplings[name].future_years, source, future)
            if isinstance(source, Tags):
                redesigned = cast(Tags, samplings[name].redesigned(source))
                self.sources[name] = tagging.carried_on(source, redesigned, sampled, future, len(model.seasons))
            elif len(sampled):
                template = samplings[name].redesigned(_latest(source))
                self.templates[name] = _repeated(template, future[:1] - 1)
                self.sources[name] = _joined(self.sources[name], _repeated(template, sampled))

    def available(self, year: int, data_lag: int) -> dict[str, np.ndarray]:
        """Which rows of each source can be seen in a year. A source with none is left out."""
        masks = {name: self.available_of(name, year, data_lag) for name in self.sources}
        return {name: mask for name, mask in masks.items() if mask.any()}

    def available_of(self, name: str, year: int, data_lag: int) -> np.ndarray:
        return self.sources[name].year <= self.steps.end_of(year - max(data_lag, self.samplings[name].lag))

    def designs(self, year: int, data_lag: int) -> dict[str, Source]:
        """The rows of each source that are available in a year, with placeholders for the simulated values."""
        return {name: self.sources[name].rows(rows) for name, rows in self.available(year, data_lag).items()}


def _past(source: Source, sampling: Sampling, first_year: int) -> Source:
    """The rows that a closed loop starts with. A source without real observations has the past of its own interval."""
    if not sampling.keep_past:
        return source.rows(np.zeros(0, dtype=int))
    if sampling.simulate_past and not source.use.any():
        sampled = source.rows((first_year - source.year) % (sampling.every or 1) == 0)
        return sampled.replace(use=~sampled.use)
    return source


def _latest(source: Source) -> Source:
    """The rows of the last year that is fitted."""
    if isinstance(source, Catch | InitialCatch):
        placeholders = source.replace(sd=source.usable_sd, value=np.ones(len(source.year)))
        return placeholders.rows(source.year == source.year.max())
    fitted = source.use if source.use.any() else ~source.use
    latest = source.rows(fitted & (source.year == source.year[fitted].max()))
    return latest.replace(use=np.ones(len(latest.year), dtype=bool), super_period=0 * latest.super_period)


def _repeated(template: Source, years: np.ndarray) -> Source:
    count = len(template.year)
    return template.rows(np.tile(np.arange(count), len(years))).replace(year=np.repeat(years, count))


def _joined(first: Source, second: Source) -> Source:
    return first.replace(
        **{key: np.concatenate([getattr(first, key), getattr(second, key)]) for key in first.columns()}
    )
