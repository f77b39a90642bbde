"""The curves of the fleets and surveys, evaluated over some years, beside the stock's life history."""

from functools import cached_property
from typing import Any

from simest.biology.schedule import AgeLengthFunction
from simest.parameters.yearly import Yearly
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
        if gear in self.stock.surveys:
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

    def bound_weight(self, gear: str | None, season: int) -> Yearly[Any]:
        if gear and (own := self.stock.gears[gear].weight):
            return self.timeline.bind(own, f"{self.stock.path_of(gear)}.weight", season)
        return self.timeline.bind(self.stock.weight, "weight", season)
