"""The model: a stock, its data and its benchmarks."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.fishing.methods import AsParameters
from simest.model.ballpark import Ballpark
from simest.model.benchmarks import Benchmarks
from simest.model.changing import changed_settings, settings_with_values
from simest.model.forecast import Forecast
from simest.model.own_curves import check_own_curves, own_curves
from simest.model.parameter_checks import check_parameters
from simest.model.size_classes import check_classes, doubts_about_classes
from simest.model.variance import VariancePartition
from simest.model.yearly_f import log_f_parameters
from simest.observations.binned import AgedSource
from simest.observations.catch import Catch
from simest.observations.discards import Discards
from simest.observations.scalar import Measurement
from simest.observations.source import Source, require
from simest.parameters.settings import SettingError, Settings
from simest.parameters.table import ParameterTable, find_parameters
from simest.parameters.timeline import Timeline
from simest.population.curves import Averages, Curves
from simest.population.layout import Layout
from simest.population.stock import Name, Stock

Observed = Mapping[str, np.ndarray]
"""A data set: the values of each source, by its name. It may also hold sds, under the keys that `stated_sd` gives."""


def stated_sd(source: str) -> str:
    """The key in a data set of a source's sds, where they follow the level of its values."""
    return f"{source}.stated_sd"


class Units(Settings):
    """Labels for the report. They convert nothing."""

    weight: str = Field("", description="of biomass and catches")
    numbers: str = Field("", description="of fish")
    length: str = Field("", description="of one fish")
    ssb: str = Field("", description="of spawning biomass")


class Model(Stock):
    """Everything needed to fit, simulate and project one stock. It is frozen: its methods return changed copies."""

    name: str = Field("model", description="shown by `check` and in the report")
    description: str = Field("", description="shown with the name")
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
        self._check_data()
        for key in ("benchmarks", "forecast", "ballpark"):
            if settings := getattr(self, key):
                with SettingError.beneath(key):
                    settings.check_against(self)
        recruitment = self.recruitment
        if self.variance:
            self.variance.check_against(self)
        elif (recruitment.all_series or recruitment.free) and recruitment.sigma.value == 0:
            raise SettingError("must be above 0 in a model with deviations", "recruitment.sigma")
        check_parameters(self, self.final_year)
        if self.dynamics != "age":
            check_classes(self._first_curves())
        if any(own_curves(self)):
            check_own_curves(self._first_curves())

    def _check_data(self) -> None:
        if self.dynamics == "size" and self.age_data:
            cause = 'needs ages, which `dynamics = "size"` does not follow; remove it'
            raise SettingError(cause, f"data.{self.age_data[0]}")
        for name, source in self.data.items():
            with SettingError.beneath(f"data.{name}"):
                source.check_against(self)
        for fleet in self.fleets:
            count = sum(source.fleet == fleet for source in self.catch_sources.values())
            if count != 1:
                cause = f"a fleet needs one source of kind 'catch' in `data`, not {count}"
                raise SettingError(cause, f"fleets.{fleet}")
        self._check_discards()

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
    def final_year(self) -> int:
        """The last year of the forecast, or without one the model's last."""
        return self.years[1] + (self.forecast.years if self.forecast else 0)

    @property
    def observed(self) -> Observed:
        return {name: source.value for name, source in self.data.items()}

    @property
    def all_notes(self) -> list[str]:
        """The model's own, one for each fleet whose catch is missing, and any on its size classes."""
        missing, notes = np.isnan(self.catches(self.observed)), list(self.notes)  # a table may have been cut short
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
    def sources_with_relative_sd(self) -> dict[str, Measurement]:
        """Those whose error is normal, and stated as a CV."""
        sources = self.data.items()
        return {name: each for name, each in sources if isinstance(each, Measurement) and each.sd_follows_level}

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
        layout, chosen = Layout(self), self.all_years[-1:] if years is None else years
        timeline = Timeline(table.parameters, values, chosen, layout.groups, self.covariates, ahead=years is None)
        return Curves(layout, timeline, averages)

    def parameter_table(self) -> ParameterTable:
        """The parameters of the parts, then each fleet's log F in the years where it is a parameter."""
        parameters = find_parameters(self) | log_f_parameters(self, self.f_is_parameter())
        return ParameterTable(parameters, range(self.ages[0], self.ages[1] + 1))

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """Copy the model with some settings changed, as a scenario's `set` does.

        Parameters
        ----------
        changes : dict
            The new values by their dotted keys in a model file, such as `{"recruitment.steepness": 0.5}`.

        Returns
        -------
        Model
            The changed copy.

        Raises
        ------
        InputError
            If a key is unknown, or the changed model is not valid.
        """
        return self.read(changed_settings(self, changes))

    def with_values(self, values: Mapping[str, float]) -> Self:
        """Copy the model with new starting values. The parameters that were estimated are still estimated.

        Parameters
        ----------
        values : dict
            The new values, by the names in `parameters.csv`.

        Returns
        -------
        Model
            The changed copy.

        Raises
        ------
        InputError
            If a name is unknown, or a value is not finite or lies outside its bounds.
        """
        return self.read(settings_with_values(self, values))
