"""The model: a stock, its data and its benchmarks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.biology.deviations import Deviations
from simest.biology.free_recruitment import FreeDeviations
from simest.errors import InputError, suggestion
from simest.fishing.methods import AsParameters
from simest.model.ballpark import Ballpark
from simest.model.benchmarks import Benchmarks
from simest.model.forecast import Forecast
from simest.model.parameter_checks import check_parameters
from simest.model.size_classes import check_classes, doubts_about_classes
from simest.model.variance import DERIVED, VariancePartition
from simest.observations.binned import AgedSource
from simest.observations.catch import Catch, InitialCatch
from simest.observations.discards import Discards
from simest.observations.source import Source, require
from simest.parameters.estimable import Estimable, Series, numbers
from simest.parameters.nodes import NodesOverYears
from simest.parameters.settings import SettingError, Settings, merge
from simest.parameters.table import ParameterTable, find_parameters, map_deeply
from simest.parameters.timeline import Timeline
from simest.population.curves import Averages, Curves
from simest.population.layout import Layout
from simest.population.size_checks import GROWTH_BY_SIZE
from simest.population.stock import Name, Stock

Observed = Mapping[str, np.ndarray]
"""A data set: the values of each source, by its name."""

_USUAL_F, _SMALLEST_F = 0.05, 1e-10


class Units(Settings):
    """Labels for the report. They convert nothing."""

    weight: str = Field("", description="of biomass and catches")
    numbers: str = Field("", description="of fish")
    length: str = Field("", description="of one fish")
    ssb: str = Field("", description="of spawning biomass")


class YearlyF(Estimable):
    years: tuple[int, ...]

    def labels(self, ages: Sequence[int]) -> Sequence[int]:
        return self.years


def log_f_name(fleet: str, season: int) -> str:
    return f"fleets.{fleet}.log_f" + (f".seasons.{season + 1}" if season else "")


class Model(Stock):
    """Everything needed to fit, simulate and project one stock. It is frozen: its methods return changed copies.

    A file may also have `format_version`, which is 1.
    """

    name: str = Field("model", description="shown by `check` and in the report")
    description: str = Field("", description="likewise")
    notes: tuple[str, ...] = Field((), description="assumptions and caveats, shown by `check` and in the report")
    units: Units = Field(default_factory=Units)
    benchmarks: Benchmarks = Field(default_factory=Benchmarks)
    forecast: Forecast | None = None
    ballpark: Ballpark | None = None
    variance: VariancePartition | None = Field(
        None, description="one error, shared between the indices and recruitment"
    )
    production: bool = Field(
        False, description="whether it is reduced to its [production form](production.md) when it is used"
    )
    objective_constant: float = Field(0, description="added to the objective, as for the constants of densities")
    prior_weight: NonNegativeFloat = Field(1, description="multiplies every prior")
    data: dict[Name, Source] = Field(description="each fleet needs one source of kind `catch`")

    def check(self) -> None:
        super().check()
        for name in self.age_data if self.dynamics == "size" else ():
            raise SettingError('needs ages, which `dynamics = "size"` does not follow; remove it', f"data.{name}")
        for name, source in self.data.items():
            if isinstance(source, InitialCatch) and self.unfished_year is not None:
                raise SettingError("is of an equilibrium, so it does not go with `unfished_year`", f"data.{name}")
            with SettingError.beneath(f"data.{name}"):
                source.check_against(self)
        for fleet in self.fleets:
            count = sum(isinstance(source, Catch) and source.fleet == fleet for source in self.data.values())
            if count != 1:
                raise SettingError(
                    f"a fleet needs one source of kind 'catch' in `data`, not {count}", f"fleets.{fleet}"
                )
        self._check_discards()
        for key in ("benchmarks", "forecast", "ballpark"):
            with SettingError.beneath(key):
                if settings := getattr(self, key):
                    settings.check_against(self)
        recruitment = self.recruitment
        if self.variance:
            self.variance.check_against(self)
        elif (recruitment.all_series or recruitment.free) and recruitment.sigma.value == 0:
            raise SettingError("must be above 0 in a model with deviations", "recruitment.sigma")
        check_parameters(self, self.years[1] + (self.forecast.years if self.forecast else 0))
        if self.dynamics != "age":
            check_classes(self._first_curves())

    def _first_curves(self) -> Curves:
        """In the first year, at the starting values."""
        table = self.parameter_table()
        return self.curves(table, table.split(table.start), self.all_years[:1])

    def _check_discards(self) -> None:
        """A lognormal error cannot explain discards where the model expects none."""
        for name, source in self.data.items():
            if isinstance(source, Discards) and source.is_logged:
                where = source.year - self.years[0], source.in_season - 1, list(self.fleets).index(source.fleet)
                idle = (self.catches(self.observed)[where] == 0) & source.use & (source.super_period == 0)
                require(~idle, "there are discards in a season without catch", f"data.{name}.value")

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: years {self.years[0]} to {self.years[1]}, data {', '.join(self.data)}>"

    __str__ = __repr__

    @property
    def observed(self) -> Observed:
        return {name: source.value for name, source in self.data.items()}

    @property
    def all_notes(self) -> list[str]:
        """The model's own, any on its size classes, and one for each fleet whose catch is missing: a table cut short
        must not pass unseen."""
        missing, notes = np.isnan(self.catches(self.observed)), list(self.notes)
        for fleet, season in np.argwhere(missing.any(0).T):
            years = ", ".join(map(str, self.all_years[missing[:, season, fleet]]))
            when = f"season {season + 1} of {years}" if missing.shape[1] > 1 else years
            notes.append(f"The catch of {list(self.fleets)[fleet]} is missing in {when}, so its F is estimated.")
        return notes + list(doubts_about_classes(self._first_curves()) if self.dynamics != "age" else ())

    @property
    def age_data(self) -> list[str]:
        """The names of the sources that only a model with ages can make or use."""
        return [name for name, source in self.data.items() if isinstance(source, AgedSource)]

    @property
    def catch_sources(self) -> dict[str, Catch]:
        """By source name, in the order of the fleets."""
        catches = [(name, source) for name, source in self.data.items() if isinstance(source, Catch)]
        return dict(sorted(catches, key=lambda item: list(self.fleets).index(item[1].fleet)))

    def catches(self, observed: Observed) -> np.ndarray:
        """(year, season, fleet), with NaN where a catch is missing."""
        sources = self.catch_sources.items()
        return np.stack(
            [source.by_year(observed[name], self.all_years, len(self.seasons)) for name, source in sources], axis=2
        )

    def f_is_parameter(self) -> np.ndarray:
        """(year, season, fleet)"""
        catches, always = self.catches(self.observed), isinstance(self.fishing, AsParameters)
        chosen = [bool(always or fleet.f_parameters or fleet.bycatch) for fleet in self.fleets.values()]
        return np.isnan(catches) | ((catches != 0) & chosen)

    @property
    def in_yield(self) -> np.ndarray:
        """(fleet,) 0 for bycatch that does not count towards MSY and forecast catches."""
        return np.array([float(not fleet.bycatch or fleet.bycatch.counts_in_yield) for fleet in self.fleets.values()])

    def curves(
        self, table: ParameterTable, values: Mapping[str, Array], years: np.ndarray | None = None,
        averages: Averages | None = None,
    ) -> Curves:  # fmt: skip
        """The parts at these values of the parameters. Without `years`, as they stay after the last."""
        layout, chosen = Layout(self), np.array(self.years[1:]) if years is None else years
        return Curves(
            layout, Timeline(table.parameters, values, chosen, layout.groups, self.covariates, years is None), averages
        )

    def parameter_table(self) -> ParameterTable:
        """The parameters of the parts, then each fleet's log F in the years where it is a parameter."""
        parameters = find_parameters(self)
        lower, upper = math.log(_SMALLEST_F), math.log(self.fishing.max_f)
        for (name, fleet), by_season in zip(self.fleets.items(), self.f_is_parameter().T, strict=True):
            for season, chosen in enumerate(by_season):
                if years := self.all_years[chosen].tolist():
                    start = np.clip(np.log([self._starting_f(name, year)[season] for year in years]), lower, upper)
                    phase = int(fleet.f_parameters != "fixed")
                    parameters[log_f_name(name, season)] = YearlyF(
                        value=start, lower=lower, upper=upper, phase=phase, years=years
                    )
        return ParameterTable(parameters, range(self.ages[0], self.ages[1] + 1))

    def _starting_f(self, fleet: str, year: int) -> np.ndarray:
        """(season,)"""
        return np.full(len(self.seasons), self.fleets[fleet].starting_f.get(year, _USUAL_F), dtype=float)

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
        if changes.get("dynamics", self.dynamics) != self.dynamics:
            self._leave_dynamics(settings, changes)
        merge(settings, changes)
        self._let_cv_replace_sd(settings["data"] if isinstance(settings.get("data"), dict) else {})
        return self.read(settings)

    def _leave_dynamics(self, settings: dict[str, Any], changes: Mapping[str, Any]) -> None:
        """What only this kind of dynamics has goes with it."""
        if self.dynamics == "size" and "ages" not in changes:
            raise InputError("missing; a model by size alone has no last age to pass on", place="ages")
        if changes["dynamics"] == "age" and changes.get("transition") is not False:
            settings.pop("transition", None)
        if self.dynamics == "age" and self.growth:
            settings["growth"] |= GROWTH_BY_SIZE
        unusable = [name for name in self.age_data if changes.get(f"data.{name}") is not False]
        if changes["dynamics"] == "size" and unusable:
            settings["data"] = {name: source for name, source in settings["data"].items() if name not in unusable}
            settings["notes"].append(
                f"A model by size alone cannot use age data, so it leaves out {', '.join(unusable)}."
            )

    def _let_cv_replace_sd(self, data: dict[str, Any]) -> None:
        """A source holds its CV as an sd, which gives way to a new `cv`."""
        for name, source in data.items():
            earlier = getattr(self.data.get(name), "sd", None)
            if isinstance(source, dict) and "cv" in source and source.get("sd") is earlier:
                source.pop("sd", None)

    def with_values(self, values: Mapping[str, float]) -> Self:
        """A copy with new starting values, by the names in `parameters.csv`. What is estimated stays so."""
        values = {name: value for name, value in values.items() if not (self.variance and name in DERIVED)}
        table = self.parameter_table()
        position = {name: i for i, name in enumerate(table.names)}
        vector = table.start.copy()
        for name, value in values.items():
            if name not in position:
                raise InputError(f"the model has no such parameter; {suggestion(name, position)}", place=name)
            vector[position[name]] = _within(value, table.lower[position[name]], table.upper[position[name]], name)
        by_name = table.split(vector)
        model = map_deeply(self, lambda name, parameter: parameter.replace(value=numbers(by_name[name])))
        fleets = {name: fleet.replace(starting_f=self._given_f(name, values)) for name, fleet in model.fleets.items()}
        return self.read(model.replace(fleets=fleets).as_dict())

    def _given_f(self, fleet: str, values: Mapping[str, float]) -> dict[int, float | tuple[float, ...]]:
        starts = dict(self.fleets[fleet].starting_f)
        for year in self.all_years.tolist():
            logs = np.array([values.get(f"{log_f_name(fleet, s)}.{year}", np.nan) for s in range(len(self.seasons))])
            if not np.isnan(logs).all():
                f = np.where(np.isnan(logs), self._starting_f(fleet, year), np.exp(logs)).tolist()
                starts[year] = tuple(f) if len(f) > 1 else f[0]
        return starts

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

    @property
    def moves_with_its_last_year(self) -> bool:
        """Whether more years can change the biology or selectivity of its projections and its benchmarks."""
        if self.growth and self.growth.memory:
            return True
        spans = (self.benchmarks.biology_years, self.benchmarks.selectivity_years, self.benchmarks.settlement_years)
        averages = any(span not in (None, self.years[1:] * 2) for span in spans)
        moving = ("trend", "covariate", "blocks") if averages else ("trend", "covariate")
        return any(
            not isinstance(each, Deviations | FreeDeviations)
            if isinstance(each, Series | NodesOverYears)
            else any(getattr(each, key, None) for key in moving)
            for each in find_parameters(self).values()
        )

    def fitted_to(self, sources: Mapping[str, Source], last: int) -> Self:
        """This model on another's observations, up to another last year. What is tied to that year moves with it,
        except the forecast, which is dropped."""
        data = {name: self.data[name].with_rows_of(rows) for name, rows in self.own_rows(sources).items()}
        if last == self.years[1]:
            return self.replace(data=data)
        model = map_deeply(self.replace(data=data, forecast=None), lambda _, each: each.ending_in(self.years[1], last))
        return model.replace(
            years=(self.years[0], last),
            recruitment=model.recruitment.ending_in(self.years[1], last),
            benchmarks=self.benchmarks.shifted(last - self.years[1], self.years[0]),
        )

    def without_last_years(self, count: int) -> Self:
        """As it would have stood that many years ago."""
        if not 0 <= count < len(self.all_years) - 1:
            raise InputError(f"must be from 0 to {len(self.all_years) - 2}, to leave two years", place="retro")
        last = self.years[1] - count
        sources = {name: each.rows(each.year <= last) for name, each in self.data.items() if each.year.min() <= last}
        for name, each in self.catch_sources.items():
            sources.setdefault(
                name, each.rows(np.zeros(1, dtype=int)).replace(year=np.array([last]), value=np.zeros(1))
            )
        return self.read(self.fitted_to(sources, last).as_dict())


def _within(value: float, lower: float, upper: float, name: str) -> float:
    """A value that was on a bound may have been rounded past it in a file."""
    if not math.isfinite(value):
        raise InputError("the value is missing or not finite", place=name)
    if not math.isclose(value, inside := min(max(value, lower), upper), rel_tol=1e-9):
        raise InputError(f"the value {value:g} is outside its bounds, {lower:g} to {upper:g}", place=name)
    return inside
