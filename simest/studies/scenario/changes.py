"""Changes over time in an operating model's parameters."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.errors import InputError, suggestion
from simest.model.model import Model
from simest.parameters.estimable import Span
from simest.parameters.parameter import Declaration, Parameter
from simest.parameters.settings import Part, SettingError
from simest.parameters.table import ParameterTable, map_deeply, map_parameters
from simest.parameters.variation import Block, in_blocks
from simest.streams import Streams


class Change(Part, family=True):
    """A factor on a parameter in each year. On one named `log_…`, the factor acts on what it is the log of."""

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        raise NotImplementedError

    def check_years(self, years: np.ndarray) -> None:
        """Raise a `SettingError` if it does not suit the simulated years."""


def _check_start(start: int | None, years: np.ndarray, key: str) -> None:
    if start is not None and start not in years:
        raise SettingError(f"{start} is not among the simulated years, {years[0]} to {years[-1]}", key)


class Trend(Change, kind="trend"):
    """From 1 in the year before the span, in a line to `factor` in its last year, and level after that."""

    factor: PositiveFloat = Field(description="as described above")
    years: Span | None = Field(None, description="by default, all the simulated years")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        first, last = self.years or (years[0], years[-1])
        return np.interp(years, [first - 1, last], [1.0, self.factor])

    def check_years(self, years: np.ndarray) -> None:
        _check_start(self.years[0] if self.years else None, years, "years")


class Step(Change, kind="step"):
    """`factor` from one year on."""

    factor: PositiveFloat = Field(description="as described above")
    year: int | None = Field(None, description="by default, the first simulated year")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        return np.where(years >= (years[0] if self.year is None else self.year), self.factor, 1.0)

    def check_years(self, years: np.ndarray) -> None:
        _check_start(self.year, years, "year")


class Regime(Change, kind="regime"):
    """Switches at random between 1, where it starts, and `factor`."""

    factor: PositiveFloat = Field(description="as described above")
    duration: float = Field(ge=1, description="the mean length of a regime, in years")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        switches = [stream.random() < 1 / self.duration for stream in streams.by_year(process, years)]
        return np.where(np.cumsum(switches) % 2, self.factor, 1.0)


class RandomWalk(Change, kind="random_walk"):
    """The log of the factor takes a normal step each year."""

    sd: NonNegativeFloat = Field(description="of the step")

    def factors(self, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
        return np.exp(self.sd * np.cumsum(streams.normal(process, years)))


class Changes:
    """Applies changes to a model's vector of parameters. A value never leaves the range that its part declares."""

    def __init__(self, model: Model, table: ParameterTable, changes: Mapping[str, Change]) -> None:
        self.model, self.table, self.changes = model, table, changes
        self._declared: dict[str, tuple[Parameter, Declaration]] = {}
        map_parameters(model, lambda name, *pair: pair[1] and self._declared.setdefault(name, pair))
        changeable = [
            name for name, (each, _) in self._declared.items() if not (name.endswith(".initial_f") or each.relative_to)
        ]
        for name in changes.keys() - changeable:
            raise InputError(
                f"no parameter of that name can change; {suggestion(name, changeable)}", place=f"changes.{name}"
            )

    def by_year(self, parameters: np.ndarray, years: np.ndarray, streams: Streams) -> np.ndarray:
        """(year, parameter)"""
        vectors = np.tile(parameters, (len(years), 1))
        for name, change in self.changes.items():
            parameter, declaration = self._declared[name]
            factors = change.factors(years, streams, f"change/{name}")[:, None]
            for variant, _ in parameter.levels(name):
                where = np.atleast_1d(np.arange(len(parameters))[self.table.positions[variant]])
                logged = name.rpartition(".")[2].startswith("log_")
                changed = parameters[where] + np.log(factors) if logged else parameters[where] * factors
                vectors[:, where] = np.clip(changed, declaration.lower, declaration.upper)
        return vectors

    def yearly_model(self, model: Model) -> Model:
        """For changes within the history: each parameter that changes gets a block for every year."""

        def in_yearly_blocks(name: str, parameter: Parameter) -> Parameter:
            if name not in self._by_year:
                return parameter
            blocks = tuple(Block(value=parameter.value, years=(year, year)) for year in model.all_years.tolist())
            return parameter.replace(blocks=blocks, block_effect="replace")

        return map_deeply(model, in_yearly_blocks)

    def yearly_vector(self, yearly: ParameterTable, parameters: np.ndarray, by_year: np.ndarray) -> np.ndarray:
        """The vector of `yearly_model`, from the unchanged vector and the result of `by_year`."""
        if yearly.names == self.table.names and not self._by_year:
            return parameters
        values, positions = self.table.split(parameters), self.table.positions
        for name, parameter in self._by_year.items():
            for year, vector in zip(self.model.all_years, by_year, strict=True):
                blocks = {each.years: vector[positions[f"{name}.block_{each.years[0]}"]] for each in parameter.blocks}
                values[f"{name}.block_{year}"] = in_blocks(
                    vector[positions[name]], blocks, parameter.block_effect, year[None]
                )[0]
        return np.concatenate([np.atleast_1d(values[name]) for name in yearly.parameters])

    @cached_property
    def _by_year(self) -> dict[str, Parameter]:
        """The variants that change, apart from the offsets, which follow by themselves."""
        varying = [name for name in self.changes if self._declared[name][1].varies]
        variants = (each for name in varying for each in self._declared[name][0].variants(name))
        return {name: variant for name, variant in variants if not variant.relative_to}
