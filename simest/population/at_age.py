"""The stock's curves as arrays by age. This is where lengths are averaged away."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np

from simest.autodiff import Array, side_by_side
from simest.biology.schedule import AgeLengthFunction
from simest.parameters.yearly import Yearly, map_periods
from simest.population.caching import cached_method
from simest.population.curves import Curves
from simest.population.lengths import Lengths
from simest.population.selection import CatchPartition

Units = Literal["weight", "numbers", "own", "reported"]
"""`own` is each fleet's units of catch, and `reported` is those times its catch multiplier."""

Narrow = Callable[[Yearly[Any]], Yearly[Any]]


class AtAge:
    """Arrays are (period, group, age), or (period, fleet, group, age).

    Growth with memory needs its `state`. Where that is one year's, `narrow` cuts all else down to the same year.
    With `mean_lengths`, fleets meet fish of the mean length at age over all the years.
    """

    def __init__(
        self,
        curves: Curves,
        state: Yearly[Array] | None = None,
        narrow: Narrow | None = None,
        mean_lengths: bool = False,
    ) -> None:
        self.curves, self.layout, self.stock, self.grid = curves, curves.layout, curves.stock, curves.grid
        self._state, self._narrow, self._mean_lengths = state, narrow or (lambda yearly: yearly), mean_lengths

    @cached_property
    def lengths(self) -> Lengths:
        return self.curves.cohort_lengths(self._state, self._narrow) if self._state else self.curves.lengths

    def with_growth(self, state: Array) -> "AtAge":
        """The same one year's curves, for cohorts that have other lengths."""
        return AtAge(self.curves, Yearly(state[None]), self._narrow) if self._state else self

    def at_age(self, schedule: Yearly[AgeLengthFunction], time: float, lengths: Lengths | None = None) -> Yearly[Array]:
        """The mean of a schedule over the lengths at each age; or its value in each size class, if there are any."""
        if self.layout.counts_sizes:
            return schedule.map(lambda each: self.layout.by_size(each.by_age * np.ones((1, 1, 1)), each.by_length))

        def mean(each: AgeLengthFunction, key: Array) -> Array:
            by_length: Array = each.by_length
            return each.by_age * (key * by_length[..., None, :]).sum(-1)

        schedule = self._narrow(schedule)
        if schedule.value.by_length is None:
            return schedule.map(lambda each: self.curves.in_full(each.by_age))
        return map_periods(mean, schedule, (lengths or self.lengths).key(time)).map(self.curves.in_full)

    @cached_property
    def start_weight(self) -> Yearly[Array]:
        return self.at_age(self.curves.weight(None, 0), 0.0).map(lambda weight: weight * self.layout.fished(0))

    @cached_property
    def spawning_output(self) -> Yearly[Array]:
        """Per fish alive at spawning time."""
        eggs = self.at_age(self.curves.eggs, self.stock.spawning_time)
        of_females = map_periods(np.multiply, eggs, self._narrow(self.curves.spawners))
        if not (self.stock.sex_change and self.stock.sex_change.male_share):
            return of_females
        season = self.layout.spawning_season
        weight = self.at_age(self.curves.stock_weight(season), self.layout.starts[season])
        return map_periods(lambda females, each: females + each * self.curves.male_spawners, of_females, weight)

    @cached_method
    def eaten(self, predator: str, season: int, units: Literal["weight", "numbers"]) -> Yearly[Array]:
        """What a predator takes from a fish in a year, if the rate of a season held throughout."""
        schedule = self.curves.selection(predator, "all")
        if units == "weight":
            schedule = map_periods(AgeLengthFunction.times, schedule, self.curves.weight(predator, season))
        selected = self.at_age(schedule, self.layout.middle(season)).map(lambda each: each * self.layout.fished(season))
        return map_periods(np.multiply, selected, self._narrow(self.curves.predation(predator, season)))

    @cached_method
    def by_fleet(self, season: int, fate: CatchPartition, units: Units) -> Yearly[Array]:
        """What each fleet takes from a fish, per unit of its F."""
        each = [self.of_fleet(name, season, fate, units) for name in self.stock.fleets]
        return map_periods(lambda *arrays: side_by_side((array[:, None] for array in arrays), axis=1), *each)

    @cached_method
    def of_fleet(self, name: str, season: int, fate: CatchPartition, units: Units) -> Yearly[Array]:
        fleet, curves = self.stock.fleets[name], self.curves
        if units in ("own", "reported"):
            taken = self.of_fleet(name, season, fate, fleet.catch_units)
            if units == "own" or not fleet.catch_multiplier:
                return taken
            return map_periods(
                np.multiply, taken, self._narrow(curves.timeline.value(f"fleets.{name}.catch_multiplier"))
            )
        if fate in ("retained", "dead") and not fleet.has_discards:
            return self.of_fleet(name, season, "all", units)
        schedule = curves.selection(name, fate)
        if units == "weight":
            schedule = map_periods(AgeLengthFunction.times, schedule, curves.weight(name, season))
        fished = self.layout.fished(season)
        return self.at_age(schedule, self.layout.middle(season), self._fleet_lengths).map(lambda taken: taken * fished)

    @cached_property
    def _fleet_lengths(self) -> Lengths | None:
        return self.lengths.as_mean() if self._mean_lengths and self.stock.growth else None
