"""The keys of a model beyond those of its stock, and what follows from them: its catches and its parameters."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.compat.ballpark import Ballpark
from simest.compat.variance import VariancePartition
from simest.fishing.methods import AsParameters
from simest.fishing.random_f import RandomF
from simest.model.benchmarks import Benchmarks
from simest.model.forecast import Forecast
from simest.model.random_effects import random_names
from simest.model.surplus.settings import UNUSED_STOCK, biomass_states
from simest.model.yearly_f import log_f_parameters
from simest.observations.at_age import NumbersAtAge
from simest.observations.binned import AgedSource
from simest.observations.catch import Catch
from simest.observations.scalar import Measurement
from simest.observations.source import Source
from simest.observations.tags import Tags
from simest.parameters.settings import Settings
from simest.parameters.table import ParameterTable, find_parameters
from simest.parameters.timeline import Timeline
from simest.population import density
from simest.population.curves import Curves
from simest.population.layout import Layout
from simest.population.life_history import Averages
from simest.population.stock import Stock
from simest.population.stock_biology import MOST_YEARS, Name
from simest.population.surplus_production import Spict, SurplusProduction

_CATCH_CV = 0.01  # of the catches that are simulated for a model with no data

Observed = Mapping[str, np.ndarray]
"""A data set: the values of each source, by its name. It may also hold sds, under the keys that `stated_sd` gives."""


def stated_sd(source: str) -> str:
    """The key in a data set of a source's sds, where they follow the level of its values."""
    return f"{source}.stated_sd"


def _no_catches(raw: Mapping[str, Any]) -> dict[str, Any]:
    """The sources `FLEET_catch` of a stock that was never fished. Faulty settings give none, and are reported later."""
    fleets, years, seasons = raw.get("fleets"), raw.get("years"), raw.get("seasons", [1])
    is_span = isinstance(years, list | tuple) and [type(each) for each in years] == [int, int]
    if not (isinstance(fleets, Mapping) and isinstance(seasons, list | tuple) and seasons and years and is_span):
        return {}
    rows = list(itertools.product(range(years[0], years[1] + 1)[:MOST_YEARS], range(1, len(seasons) + 1)))
    columns = {"year": [year for year, _ in rows], "in_season": [season for _, season in rows]}
    return {
        f"{name}_catch": {"kind": "catch", "fleet": name, **columns, "value": 0, "cv": _CATCH_CV} for name in fleets
    }


class Units(Settings):
    """Labels for the report. They convert nothing."""

    weight: str = Field("", description="of biomass and catches")
    numbers: str = Field("", description="of fish")
    length: str = Field("", description="of one fish")
    ssb: str = Field("", description="of spawning biomass")


class ModelSettings(Stock):
    """A stock, its data and its benchmarks. `Model` adds the checks across them."""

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
    surplus_production: SurplusProduction | None = None
    random: tuple[str, ...] | None = Field(
        None,
        description="the deviations that are [random effects](random-effects.md): those of `recruitment`, or of a "
        "parameter, by its name",
    )
    objective_constant: float = Field(0, description="added to the objective, as for the constants of densities")
    prior_weight: NonNegativeFloat = Field(1, description="multiplies every prior")
    data: dict[Name, Source] = Field(
        description="each fleet needs one source of kind `catch`. A model with no data at all is of an unfished stock"
    )

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        raw = super().fill_in({**UNUSED_STOCK, **raw} if raw.get("surplus_production") else raw)
        return raw if "data" in raw else {**raw, "data": _no_catches(raw)}

    @property
    def has_observations(self) -> bool:
        """Whether anything was ever caught or sampled."""
        return any(np.nan_to_num(source.value[source.use]).any() for source in self.data.values())

    @property
    def has_states_in_time(self) -> bool:
        """Whether the stock's own size in each year is a random effect."""
        return bool(self.state_space) or isinstance(self.surplus_production, Spict)

    @property
    def f_is_state(self) -> np.ndarray:
        """(fleet,) whether its F at age is a random process."""
        return np.array([isinstance(fleet.age_selectivity, RandomF) for fleet in self.fleets.values()])

    @property
    def final_year(self) -> int:
        """The last year of the forecast, or without one the model's last."""
        return self.years[1] + (self.forecast.years if self.forecast else 0)

    @property
    def observed(self) -> Observed:
        return {name: source.value for name, source in self.data.items()}

    @property
    def age_data(self) -> list[str]:
        """The names of the sources that only a model with ages can make or use."""
        return [name for name, source in self.data.items() if isinstance(source, AgedSource | Tags | NumbersAtAge)]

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
        if not (sources := self.catch_sources.items()):  # as in a surplus production model
            return np.zeros((len(self.all_years), len(self.seasons), len(self.fleets)))
        return np.stack(
            [source.by_year(observed[name], self.all_years, len(self.seasons)) for name, source in sources], axis=2
        )

    def f_is_parameter(self) -> np.ndarray:
        """(year, season, fleet)"""
        catches, always = self.catches(self.observed), isinstance(self.fishing, AsParameters)
        chosen = [bool(always or fleet.f_parameters or fleet.bycatch) for fleet in self.fleets.values()]
        return (np.isnan(catches) | ((catches != 0) & chosen)) & ~self.f_is_state

    @property
    def in_yield(self) -> np.ndarray:
        """(fleet,) 0 for bycatch that does not count towards MSY and forecast catches."""
        return np.array([float(not fleet.bycatch or fleet.bycatch.counts_in_yield) for fleet in self.fleets.values()])

    def curves(
        self, table: ParameterTable, values: Mapping[str, Array], years: np.ndarray | None = None,
        averages: Averages | None = None, yearly_density: Array = (),
    ) -> Curves:  # fmt: skip
        """The parts at these values of the parameters. Without `years`, as they stay after the last."""
        layout, chosen = Layout(self), self.all_years[-1:] if years is None else years
        timeline = Timeline(table.parameters, values, chosen, layout.groups, self.covariates, ahead=years is None)
        return Curves(layout, replace(timeline, densities=density.by_year(self.all_years, yearly_density)), averages)

    def parameter_table(self) -> ParameterTable:
        """The parameters of the parts, then each fleet's log F in the years where it is a parameter.

        Last come the random effects that follow from the data.
        """
        parameters = find_parameters(self) | log_f_parameters(self, self.f_is_parameter())
        states = biomass_states(self)
        for name, source in self.data.items():
            if isinstance(source, NumbersAtAge) and (missing := source.missing_values()):
                states[f"data.{name}.missing"] = missing
        random = [*random_names(parameters, self.random), *states]
        return ParameterTable(parameters | states, range(self.ages[0], self.ages[1] + 1), random)
