"""The model: a stock, its data and its benchmarks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field

from simest.errors import InputError, suggestion
from simest.model.benchmarks import Benchmarks
from simest.observations.catch import Catch, InitialCatch
from simest.observations.source import Source
from simest.parameters.parameter import Parameter
from simest.parameters.settings import SettingError, Settings, merge
from simest.parameters.table import ParameterTable, find_parameters, map_parameters
from simest.population.stock import Name, Stock

Observed = Mapping[str, np.ndarray]
"""A data set: the values of each source, by its name."""

_USUAL_F, _SMALLEST_F = 0.05, 1e-10


class Units(Settings):
    """Labels for the report. They convert nothing."""

    weight: str = ""
    numbers: str = ""
    length: str = ""
    ssb: str = ""


class YearlyF(Parameter):
    years: tuple[int, ...]

    def labels(self, ages: Sequence[int]) -> Sequence[int]:
        return self.years


class Model(Stock):
    """Everything needed to fit, simulate and project one stock. It is frozen: its methods return changed copies."""

    name: str = "model"
    description: str = ""
    notes: tuple[str, ...] = Field((), description="assumptions and caveats, shown by `check` and in the report")
    units: Units = Field(default_factory=Units)
    benchmarks: Benchmarks = Field(default_factory=Benchmarks)
    data: dict[Name, Source]

    def check(self) -> None:
        super().check()
        for name, source in self.data.items():
            try:
                source.check_against(self)
            except SettingError as error:
                raise SettingError(str(error), ".".join(("data", name, *error.keys)), error.row) from None
        for fleet in self.fleets:
            count = sum(isinstance(source, Catch) and source.fleet == fleet for source in self.data.values())
            if count != 1:
                raise SettingError(
                    f"a fleet needs one source of kind 'catch' in `data`, not {count}", f"fleets.{fleet}"
                )
        for name, parameter in find_parameters(self).items():
            self._check_parameter(name, parameter)
        first, last = self.benchmarks.f_years or self.years
        if first < self.years[0] or last > self.years[1]:
            raise SettingError("must lie within the model's years", "benchmarks.f_years")

    def _check_parameter(self, name: str, parameter: Parameter) -> None:
        ages = range(self.ages[0], self.ages[1] + 1)
        if isinstance(parameter.value, tuple) and len(parameter.value) != len(parameter.labels(ages)):
            raise SettingError(f"expected a value for each of {len(ages)} ages, found {len(parameter.value)}", name)
        if parameter.male and self.sexes == 1:
            raise SettingError("the model has one sex", f"{name}.male")
        for block in parameter.blocks:
            if block.years[0] > self.years[1] or block.years[1] < self.years[0]:
                raise SettingError(f"the block {list(block.years)} lies outside the model's years", name)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: years {self.years[0]} to {self.years[1]}, data {', '.join(self.data)}>"

    __str__ = __repr__

    @property
    def observed(self) -> Observed:
        return {name: source.value for name, source in self.data.items()}

    @property
    def all_notes(self) -> list[str]:
        """The model's own, and one for each fleet whose catch is missing: a table cut short must not pass unseen."""
        by_fleet = zip(self.fleets, np.isnan(self.catches(self.observed)).T, strict=True)
        missing = {fleet: ", ".join(map(str, self.all_years[years])) for fleet, years in by_fleet if years.any()}
        return [
            *self.notes,
            *(f"The catch of {k} is missing in {v}, so its F is estimated." for k, v in missing.items()),
        ]

    @property
    def catch_sources(self) -> dict[str, Catch]:
        """By source name, in the order of the fleets."""
        catches = [(name, source) for name, source in self.data.items() if isinstance(source, Catch)]
        return dict(sorted(catches, key=lambda item: list(self.fleets).index(item[1].fleet)))

    def catches(self, observed: Observed) -> np.ndarray:
        """(year, fleet), with NaN where a catch is missing."""
        sources = self.catch_sources.items()
        return np.stack([source.by_year(observed[name], self.all_years) for name, source in sources], axis=1)

    def parameter_table(self) -> ParameterTable:
        """The parameters of the parts, then each fleet's log F in the years where it is a parameter."""
        parameters = find_parameters(self)
        is_parameter = self.fishing.has_parameter(self.catches(self.observed))
        for (name, fleet), chosen in zip(self.fleets.items(), is_parameter.T, strict=True):
            if years := self.all_years[chosen].tolist():
                lower, upper = math.log(_SMALLEST_F), math.log(self.fishing.max_f)
                start = np.clip(np.log([fleet.starting_f.get(year, _USUAL_F) for year in years]), lower, upper)
                parameters[f"fleets.{name}.log_f"] = YearlyF(
                    value=start, lower=lower, upper=upper, phase=1, years=years
                )
        return ParameterTable(parameters, range(self.ages[0], self.ages[1] + 1))

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """A copy with settings changed, as a scenario's `set` does: `{"recruitment.steepness": 0.5}`."""
        settings = self.as_dict()
        for key in changes:
            table, name, *deeper = [*key.split("."), ""]
            named = settings[table] if table in ("fleets", "surveys", "data") else {name: None}
            if name and name not in named and (any(deeper) or changes[key] is False):
                raise InputError(f"there is no '{name}' in `{table}`; {suggestion(name, named)}", place=key)
        if changes.get("sexes", self.sexes) != self.sexes and self.female_fraction.value == 1:
            del settings["female_fraction"]  # its default depends on the number of sexes
        merge(settings, changes)
        self._let_cv_replace_sd(settings["data"] if isinstance(settings.get("data"), dict) else {})
        return self.read(settings)

    def _let_cv_replace_sd(self, data: dict[str, Any]) -> None:
        """A source holds its CV as an sd, which gives way to a new `cv`."""
        for name, source in data.items():
            earlier = getattr(self.data.get(name), "sd", None)
            if isinstance(source, dict) and "cv" in source and source.get("sd") is earlier:
                source.pop("sd", None)

    def with_values(self, values: Mapping[str, float]) -> Self:
        """A copy with new starting values, by the names in `parameters.csv`. What is estimated stays so."""
        table = self.parameter_table()
        position = {name: i for i, name in enumerate(table.names)}
        vector = table.start.copy()
        for name, value in values.items():
            if name not in position:
                raise InputError(f"the model has no such parameter; {suggestion(name, position)}", place=name)
            vector[position[name]] = _within(value, table.lower[position[name]], table.upper[position[name]], name)
        by_name = table.split(vector)
        model = map_parameters(self, lambda name, parameter, _: parameter.with_values(name, by_name))
        fleets = {}
        for name, fleet in model.fleets.items():
            given = {year: values.get(f"fleets.{name}.log_f.{year}") for year in self.all_years.tolist()}
            starts = {year: math.exp(log_f) for year, log_f in given.items() if log_f is not None}
            fleets[name] = fleet.replace(starting_f={**fleet.starting_f, **starts})
        return self.read(model.replace(fleets=fleets).as_dict())

    def own_rows(self, sources: Mapping[str, Source]) -> dict[str, Source]:
        """Of another model's sources, those that this one names, without the rows from before its first year."""
        chosen = {name: sources[name] for name in self.data if name in sources}
        early = {
            name: (each.year < self.years[0]) & (not isinstance(each, InitialCatch)) for name, each in chosen.items()
        }
        return {
            name: each.rows(~early[name]) if early[name].any() else each
            for name, each in chosen.items()
            if not early[name].all()
        }

    def fitted_to(self, sources: Mapping[str, Source], last: int) -> Self:
        """This model on another's observations, up to another last year. What is tied to that year moves with it."""
        data = {name: self.data[name].with_rows_of(rows) for name, rows in self.own_rows(sources).items()}
        model = map_parameters(self, lambda _, parameter, __: parameter.ending_in(self.years[1], last))
        return model.replace(
            years=(self.years[0], last),
            recruitment=model.recruitment.ending_in(self.years[1], last),
            benchmarks=self.benchmarks.shifted(last - self.years[1]),
            data=data,
        )


def _within(value: float, lower: float, upper: float, name: str) -> float:
    """A value that was on a bound may have been rounded past it in a file."""
    if not math.isfinite(value):
        raise InputError("the value is missing or not finite", place=name)
    if not math.isclose(value, inside := min(max(value, lower), upper), rel_tol=1e-9):
        raise InputError(f"the value {value:g} is outside its bounds, {lower:g} to {upper:g}", place=name)
    return inside
