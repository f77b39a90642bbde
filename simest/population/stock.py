"""The description of a stock: its biology, and those who fish, survey and eat it."""

import math
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt

from simest.fishing.methods import Fishing, Hybrid
from simest.parameters.parameter import Value, several
from simest.population.gear import Fleet, Predator, Survey
from simest.population.stock_biology import Name, StockBiology


class Stock(StockBiology):
    fishing: Fishing = Field(default_factory=Hybrid)
    f_is: Literal["sum", "apical"] = Field(
        "sum", description="the one F of a year: the fleets' F added up, or the largest total F at any age"
    )
    fleets: dict[Name, Fleet] = Field(min_length=1, description="at least one")
    surveys: dict[Name, Survey] = {}
    predators: dict[Name, Predator] = Field({}, description="causes of natural mortality that select by age or length")
    density_age: NonNegativeInt = Field(1, description="no younger fish counts in the density that parameters follow")
    parameters: Value = several("", -math.inf, math.inf, "that belong to no one part, for others to refer to")
    covariates: dict[Name, dict[int, float]] = Field(
        {}, description="series by year, as `{ 1990 = 0.3 }`, on which parameters may depend"
    )

    def path_of(self, gear: str) -> str:
        table = "fleets" if gear in self.fleets else "predators" if gear in self.predators else "surveys"
        return f"{table}.{gear}"

    def spawners_exposure(self, share: float, duration: float) -> float:
        """The share of a season's mortality that spawners suffer, if they spawn when a `share` of it has passed."""
        return share

    @property
    def gears(self) -> dict[str, Survey]:
        """Fleets, surveys and predators."""
        return {**self.fleets, **self.surveys, **self.predators}

    @property
    def landed(self) -> np.ndarray:
        """(fleet,) 1 for a fleet that lands its catch, and 0 for discards."""
        return np.array([float(fleet.discards_of is None) for fleet in self.fleets.values()])

    @property
    def managed(self) -> np.ndarray:
        """(fleet,) 0 for a bycatch fleet whose F is held."""
        return np.array([float(fleet.is_managed) for fleet in self.fleets.values()])

    @property
    def season_weights(self) -> np.ndarray:
        """(season,) what a fleet's F in each season adds to its F of the year."""
        return np.array([self.fishing.yearly_share(each / sum(self.seasons)) for each in self.seasons])

    @property
    def yearly_f_weights(self) -> np.ndarray:
        """(season, fleet) what each F adds to the one F of a year."""
        return np.outer(self.season_weights, self.managed)
