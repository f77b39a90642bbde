"""A population over a run of years. Observations see it only through this and `VulnerableNumbers`."""

from functools import cached_property
from typing import Any, Literal

import numpy as np

from simest.autodiff import Array
from simest.parameters.yearly import Yearly
from simest.population.at_age import Units
from simest.population.caching import cached_method
from simest.population.density import by_year
from simest.population.dynamics import Dynamics
from simest.population.initial import InitialStock
from simest.population.rates import YearRates
from simest.population.selection import CatchPartition
from simest.population.stock import Stock
from simest.population.year import Year

QUANTITIES = ("ssb", "recruitment", "biomass", "depletion", "f", "catch")
FLEET_QUANTITIES = ("catch", "landings", "dead_discards", "f")


class History:
    """The fields of `Year`, each with a first axis of the years of the dynamics' timeline.

    `growth` is the state of growth at the start of each year. `deviations` are those of recruitment. Only a run from
    the model's first year has an `initial` stock.
    """

    def __init__(
        self, dynamics: Dynamics, years: Year, growth: Array, deviations: Array, ssb0: Array,
        initial: InitialStock | None = None,
    ) -> None:  # fmt: skip
        if np.size(years.density):
            dynamics = dynamics.at_densities(by_year(dynamics.curves.timeline.years, years.density))
        self.dynamics, self.layout, self.stock, self.initial = dynamics, dynamics.layout, dynamics.stock, initial
        self.first_year, self.deviations, self.ssb0 = int(dynamics.curves.timeline.years[0]), deviations, ssb0
        self.numbers, self.total_mortality, self.f, self.spawning_biomass, self.recruitment, self.density = years
        self.growth, self.every_year = growth, every_year(dynamics, growth)
        self.schedules = self.every_year.schedules

    @cached_method
    def mean_abundance(self, season: int) -> Array:
        """(year, area, group, age) the catch per unit F, if every fish were selected."""
        return self.every_year.mean_abundance(season, self.numbers[:, season], self.total_mortality[:, season])

    @cached_method
    def catch_by(self, fate: CatchPartition, units: Units) -> Array:
        """(year, season, fleet) the fish that are selected and meet a fate."""
        seasons = self.layout.seasons
        return np.stack(
            [self.every_year.catch(s, self.mean_abundance(s), self.f[:, s], fate, units) for s in seasons], axis=1
        )

    def consumption(self, predator: str, units: Literal["weight", "numbers"]) -> Array:
        """(year, season) the fish that a predator kills."""
        area = self.layout.area_of(predator)

        def eaten(season: int) -> Array:
            rate = _in_every_year(self.schedules.eaten(predator, season, units))
            return (rate * self.mean_abundance(season)[:, area]).sum((1, 2))

        return np.stack([eaten(season) for season in self.layout.seasons], axis=1)

    def predation(self, predator: str) -> Array:
        """(year, season) its M₂, of the fish that it selects fully."""
        by_season = (_in_every_year(self.dynamics.curves.predation(predator, each)) for each in self.layout.seasons)
        return np.stack([rate[:, 0, 0] * np.ones(len(self.f)) for rate in by_season], axis=1)

    @property
    def catch(self) -> Array:
        """(year, season, fleet) the retained catch, in the units in which it is reported."""
        return self.catch_by("retained", "reported")

    @cached_property
    def catch_weight(self) -> Array:
        """(year, 2, fleet): all that is killed, and all that is kept."""
        return np.stack([self.catch_by(fate, "weight").sum(1) for fate in ("dead", "retained")], axis=1)

    def quantities(self) -> Array:
        """(quantity, year), in the order of `QUANTITIES`."""
        biomass = (self.numbers[:, 0] * _in_every_year(self.schedules.start_weight)[:, None]).sum((1, 2, 3))
        ssb, f = self.spawning_biomass.sum(1), self.every_year.yearly_f(self.f)
        return np.stack([ssb, self.recruitment, biomass, ssb / self.ssb0, f, self.catch_weight[:, 0].sum(1)])

    def fleet_number(self, name: str) -> int:
        return list(self.stock.fleets).index(name)


def fleet_quantities(stock: Stock, catch_weight: np.ndarray, f: np.ndarray) -> np.ndarray:
    """(quantity, year, fleet) in the order of `FLEET_QUANTITIES`, from a history's `catch_weight` and `f`."""
    killed, landed = catch_weight[:, 0], catch_weight[:, 1] * stock.landed
    return np.stack([killed, landed, np.maximum(killed - landed, 0), stock.season_weights @ f])


def every_year(dynamics: Dynamics, growth: Array) -> YearRates:
    """The rates of all the years at once, along a first axis."""
    return YearRates(dynamics.schedules_with(growth), _in_every_year)


def _in_every_year(yearly: Yearly[Any]) -> Any:
    return yearly.in_years(slice(None))
