"""The curves of the fleets, surveys and predators, evaluated over some years, beside the stock's life history."""

from functools import cached_property
from typing import Any

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction
from simest.parameters.yearly import Yearly, map_periods
from simest.population.caching import cached_method
from simest.population.life_history import LifeHistory
from simest.population.selection import CatchPartition, Selections


class Curves(LifeHistory):
    """All the stock's parts, as far as they need no age-length key."""

    @cached_property
    def selections(self) -> Selections:
        return Selections(self.layout, self.timeline, lambda: self.eggs)

    @cached_property
    def _fleet_selections(self) -> Selections:
        if not self._averages.selectivity:
            return self.selections
        return Selections(self.layout, self._timeline("selectivity"), lambda: self.eggs)

    @cached_method
    def selection(self, gear: str, fate: CatchPartition) -> Yearly[AgeLengthFunction]:
        """Only a fleet's is ever averaged over years."""
        if gear not in self.stock.fleets:
            return self.selections.of(gear, fate)
        return self._held("selectivity", self._fleet_selections.of(gear, fate))

    @cached_method
    def weight(self, gear: str | None, season: int) -> Yearly[AgeLengthFunction]:
        """Of the fish that a gear takes, or of the stock's."""
        if gear and self._averages.catch_weight:
            return Curves(self.layout, self._timeline("catch_weight")).weight(gear, season).mean()
        if not (gear and self.stock.gears[gear].weight):
            return self.stock_weight(season)
        return self.bound_weight(gear, season).map(lambda bound: bound.schedule(self.grid))

    @cached_method
    def predation(self, predator: str, season: int) -> Yearly[Array]:
        """(period, 1, 1) its M₂ per year, of the fish that it selects fully."""
        path = f"predators.{predator}"
        rate = self._timeline("mortality").value(f"{path}.mortality")
        if self.stock.predators[predator].seasonal_factor:
            rate = map_periods(np.multiply, rate, self._timeline("mortality").value(f"{path}.seasonal_factor", season))
        return self._held("mortality", rate)

    def bound_weight(self, gear: str | None, season: int) -> Yearly[Any]:
        if gear and (own := self.stock.gears[gear].weight):
            return self.bound_biology(own, f"{self.stock.path_of(gear)}.weight", season)
        return self.bound_biology(self.stock.weight, "weight", season)
