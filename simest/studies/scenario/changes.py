"""Changes over time in an operating model's parameters."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.errors import InputError, suggestion
from simest.management import returned
from simest.management.by_year import interpolated
from simest.model.model import Model
from simest.model.yearly_f import YearlyF
from simest.parameters.estimable import Span
from simest.parameters.parameter import Declaration, Parameter
from simest.parameters.scaling import additive_terms, is_log, levels_and_ends
from simest.parameters.settings import Part, SettingError
from simest.parameters.table import ParameterTable, map_deeply, map_parameters
from simest.parameters.variation import Block, in_blocks
from simest.streams import Streams

RECRUITMENT = "recruitment"
"""The name under `changes` of the number of recruits itself, which is no parameter."""


class Change(Part, family=True):
    """A change over time in a parameter of the operating model, as a factor for each year.

    On a parameter named `log_…`, the factor acts on the quantity that it is the log of.

    Examples
    --------
    A ten-year cycle of ±20%:

    >>> class Cycle(simest.Change, kind="cycle"):
    ...     def factors(self, years, streams, process):
    ...         return 1 + 0.2 * np.sin(2 * np.pi * (years - years[0]) / 10)
    """

    is_pulse: ClassVar[bool] = False
    """Whether it passes, so that reference points and projections of later years take no account of it."""

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        """Compute the factor on the parameter in each simulated year of one replicate.

        Parameters
        ----------
        years : numpy.ndarray
            The simulated years.
        streams : Streams
            The replicate's random numbers.
        process : str
            The name of this change's stream, as in `streams.normal(process, years)`.

        Returns
        -------
        numpy.ndarray
            A finite factor of 0 or more for each year. The changed parameter is kept within the range that its part
            declares.
        """
        raise NotImplementedError

    def check_years(self, years: np.ndarray) -> None:
        """Raise a `SettingError` if the change does not suit the simulated years."""


def _check_start(start: int | None, years: np.ndarray, key: str) -> None:
    if start is not None and start not in years:
        raise SettingError(f"{start} is not among the simulated years, {years[0]} to {years[-1]}", key)


class TrendChange(Change, kind="trend"):
    """A linear trend, from 1 in the year before the span to `factor` in its last year, and level after that."""

    factor: PositiveFloat = Field(description="what multiplies the parameter at the end of the span")
    years: Span | None = Field(None, description="the span; by default, all the simulated years")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        first, last = self.years or (years[0], years[-1])
        return np.interp(years, [first - 1, last], [1.0, self.factor])

    def check_years(self, years: np.ndarray) -> None:
        _check_start(self.years[0] if self.years else None, years, "years")


class Step(Change, kind="step"):
    """A step change: the parameter is multiplied by `factor` from one year on."""

    factor: PositiveFloat = Field(description="what multiplies the parameter")
    year: int | None = Field(None, description="the first year in which it does; by default, the first simulated year")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        return np.where(years >= (years[0] if self.year is None else self.year), self.factor, 1.0)

    def check_years(self, years: np.ndarray) -> None:
        _check_start(self.year, years, "year")


class Regime(Change, kind="regime"):
    """Random regime shifts between 1, where it starts, and `factor`."""

    factor: PositiveFloat = Field(description="what multiplies the parameter in the other regime")
    duration: float = Field(ge=1, description="the mean length of a regime, in years")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        switches = [stream.random() < 1 / self.duration for stream in streams.by_year(process, years)]
        return np.where(np.cumsum(switches) % 2, self.factor, 1.0)


class RandomWalkChange(Change, kind="random_walk"):
    """A random walk, in which the log of the factor takes a normal step each year."""

    sd: NonNegativeFloat = Field(description="the sd of each step")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        return np.exp(self.sd * np.cumsum(streams.normal(process, years)))


class Pulse(Change, kind="pulse"):
    """Passing events, such as a red tide or a recruitment failure, in stated years or at random.

    Reference points take no account of them.
    """

    is_pulse, reserved = True, False

    factor: PositiveFloat = Field(description="what multiplies the parameter during an event")
    years: tuple[int, ...] = Field((), description="each year in which an event starts; this is not a span")
    probability: float = Field(0, ge=0, le=1, description="the chance that one starts in any other year")
    duration: PositiveInt = Field(1, le=1000, description="how many years each lasts; two that overlap count as one")

    def check(self) -> None:
        if not self.years and "probability" not in self.model_fields_set:
            raise SettingError("needs `years`, a `probability`, or both")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        starts = np.isin(years, self.years)
        if self.probability:
            starts |= np.array([stream.random() < self.probability for stream in streams.by_year(process, years)])
        under_way = np.convolve(starts, np.ones(self.duration))[: len(years)] > 0
        return np.where(under_way, self.factor, 1.0)

    def check_years(self, years: np.ndarray) -> None:
        for year in self.years:
            _check_start(year, years, "years")


class SeriesChange(Change, kind="series"):
    """A series of your own, such as one from a climate model.

    The factor is 1 before its first year, follows straight lines between its years, and is level after its last.
    """

    reserved = False

    values: dict[int, PositiveFloat] = Field(
        min_length=1, description="the factor by year, as `{ 2005 = 1.1, 2020 = 1.4 }`"
    )

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        return np.where(years < min(self.values), 1.0, interpolated(self.values, years))

    def check_years(self, years: np.ndarray) -> None:
        if max(self.values) < years[0] or min(self.values) > years[-1]:
            raise SettingError(f"lie wholly outside the simulated years, {years[0]} to {years[-1]}", "values")


class _Declared(NamedTuple):
    parameter: Parameter
    declaration: Declaration


def _changeable_parameters(model: Model) -> dict[str, _Declared]:
    """The parameters that can change: all that parts declare, except the initial F and offsets from others."""
    found = {}

    def note(name: str, parameter: Any, declaration: Declaration | None) -> Any:
        if declaration and not (name.endswith(".initial_f") or parameter.relative_to):
            found[name] = _Declared(parameter, declaration)
        return parameter

    map_parameters(model, note)
    return found


class Changes:
    """Applies changes to a model's vector of parameters. A value never leaves the range that its part declares."""

    def __init__(self, model: Model, table: ParameterTable, changes: Mapping[str, Change]) -> None:
        self.model, self.table = model, table
        self.changes = {name: change for name, change in changes.items() if name != RECRUITMENT}
        """Those of parameters."""
        self.has_pulses = any(change.is_pulse for change in self.changes.values())
        self._of_recruitment = changes.get(RECRUITMENT)
        self._declared = _changeable_parameters(model)
        for name in self.changes:
            if name not in self._declared:
                cause = f"no parameter of that name can change; {suggestion(name, [*self._declared, RECRUITMENT])}"
                raise InputError(cause, place=f"changes.{name}")

    def can_vary_in_time(self, name: str) -> bool:
        """Whether a history can give a parameter another value in each year."""
        return self._declared[name].declaration.varies

    def on_recruitment(self, years: np.ndarray, streams: Streams) -> np.ndarray:
        """The factor on the number of recruits in each year."""
        if not self._of_recruitment:
            return np.ones(len(years))
        return returned.factors(self._of_recruitment.factors, years, streams, f"change/{RECRUITMENT}")

    def by_year(self, parameters: np.ndarray, years: np.ndarray, streams: Streams, pulses: bool = True) -> np.ndarray:
        """The vector of parameters in each year after the changes, with the axes (year, parameter).

        No pulse falls in the model's first year, whose biology defines the unfished stock.
        """
        vectors = np.tile(parameters, (len(years), 1))
        for name, change in self.changes.items():
            parameter, declaration = self._declared[name]
            factors = returned.factors(change.factors, years, streams, f"change/{name}")[:, None]
            if change.is_pulse:
                factors[(years == self.model.years[0]) | (not pulses)] = 1
            for level in levels_and_ends(parameter, name):
                columns = self._columns(level)
                changed = parameters[columns] + np.log(factors) if is_log(name) else parameters[columns] * factors
                vectors[:, columns] = np.clip(changed, declaration.lower, declaration.upper)
            for term in () if is_log(name) else additive_terms(parameter, name):
                vectors[:, self._columns(term)] *= factors
        return vectors

    def yearly_model(self, model: Model) -> Model:
        """The model with a block for every year on each parameter that changes, for changes within the history."""

        def in_yearly_blocks(name: str, parameter: Parameter) -> Parameter:
            if name not in self._changing_variants:
                return parameter
            blocks = tuple(Block(value=parameter.value, years=(year, year)) for year in model.all_years.tolist())
            return parameter.replace(blocks=blocks, block_effect="replace")

        return map_deeply(model, in_yearly_blocks)

    def yearly_vector(self, yearly: ParameterTable, parameters: np.ndarray, by_year: np.ndarray) -> np.ndarray:
        """The vector of `yearly_model`, from the unchanged vector and the result of `by_year`."""
        if yearly.names == self.table.names and not self._changing_variants:
            return parameters
        values, positions = self.table.split(parameters), self.table.positions
        for name, parameter in self._changing_variants.items():
            for year, vector in zip(self.model.all_years, by_year, strict=True):
                blocks = {each.years: vector[positions[f"{name}.block_{each.years[0]}"]] for each in parameter.blocks}
                in_that_year = in_blocks(vector[positions[name]], blocks, parameter.block_effect, np.array([year]))
                values[f"{name}.block_{year}"] = in_that_year[0]
        for name, each in yearly.parameters.items():
            if isinstance(each, YearlyF):  # a simulation is given its F, which may be in other years than the fit's
                values[name] = each.value
        return np.concatenate([np.atleast_1d(values[name]) for name in yearly.parameters])

    def _columns(self, name: str) -> np.ndarray:
        return np.atleast_1d(np.arange(len(self.table.names))[self.table.positions[name]])

    @cached_property
    def _changing_variants(self) -> dict[str, Parameter]:
        """The variants that change, apart from the offsets, which follow by themselves."""
        varying = [name for name in self.changes if self.can_vary_in_time(name)]
        variants = (each for name in varying for each in self._declared[name].parameter.variants(name))
        return {name: variant for name, variant in variants if not variant.relative_to}
