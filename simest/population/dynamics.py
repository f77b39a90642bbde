"""Numbers at age, at size, or at both: the year's step, and a run of years.

Fitting, simulation, projection and forecasts all run through this one class. Size classes lie along the axis of the
groups (see `Layout`), so that fish which are counted by size differ only in that they grow at the end of a season.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Row, scan
from simest.biology.recruitment import Recruitment
from simest.parameters.timeline import LONG_AGO
from simest.parameters.yearly import Yearly, each_year_apart, map_arrays
from simest.population.conditions import Conditions, Pick, with_plain_numbers
from simest.population.curves import Curves
from simest.population.equilibrium import PerRecruit, moved
from simest.population.schedules import Schedules


class State(NamedTuple):
    """All that passes from one year to the next. The last two are empty in a model that has no use for them."""

    survivors: Array  # (area, group, age) at the start of the year, before its recruits
    spawning: Array  # (year,) of the years whose offspring have yet to recruit, oldest first
    growth: Array  # what growth with memory carries


class Year(NamedTuple):
    numbers: Array  # (season, area, group, age) at the start of each season, with the year's recruits
    total_mortality: Array  # (season, area, group, age) over each season
    f: Array  # (season, fleet)
    spawning_biomass: Array  # (area,)
    recruitment: Array


Harvest = Callable[[int, Array], Array]
"""From a season and its numbers to each fleet's F."""

OneYear = Callable[[Conditions, State, Row], tuple[State, Sequence[Array]]]
"""From a year's conditions and state to the next state, and any results."""


class Dynamics:
    def __init__(self, curves: Curves, unfished_per_recruit: Array | None = None) -> None:
        """`unfished_per_recruit` anchors the stock-recruit curve. By default it follows from the first year."""
        self.curves, self.layout, self.stock, self.schedules = curves, curves.layout, curves.stock, Schedules(curves)
        if unfished_per_recruit is None:
            no_fishing = np.zeros((len(self.layout.seasons), len(self.stock.fleets)))
            unfished_per_recruit = PerRecruit(self.first_year, no_fishing).spawning_biomass
        self.unfished_per_recruit = unfished_per_recruit

    @cached_property
    def r0(self) -> Array:
        return np.exp(self.recruitment_before(LONG_AGO).log_r0)

    @property
    def ssb0(self) -> Array:
        return self.r0 * self.unfished_per_recruit

    def conditions(self, pick: Pick, state: State) -> Conditions:
        if not self.stock.growth_has_memory:
            return Conditions(self.schedules, pick)
        return Conditions(Schedules(self.curves, Yearly(state.growth[None]), partial(_narrowed, pick)), pick)

    def schedules_with(self, growth: Array, mean_lengths: bool = False) -> Schedules:
        """Given the state of growth in each of the timeline's years."""
        if not (self.stock.growth_has_memory or mean_lengths):
            return self.schedules
        state = Yearly(growth, each_year_apart(len(growth))) if self.stock.growth_has_memory else None
        return Schedules(self.curves, state, mean_lengths=mean_lengths)

    def run(self, state: State, rows: slice, one_year: OneYear) -> tuple[State, list[Array]]:
        """Some of the timeline's years in turn. `row` picks from arrays that have an entry for each of those."""

        def step(flat: Sequence[Array], row: Row) -> tuple[Sequence[Array], Sequence[Array]]:
            return one_year(self.conditions(lambda yearly: yearly.reduced(row, rows), State(*flat)), State(*flat), row)

        flat, results = scan(step, state, len(self.curves.timeline.years[rows]))
        return State(*flat), results

    def step(
        self, now: Conditions, state: State, multiplier: Array, harvest: Harvest, base: Array | None = None
    ) -> tuple[Year, State]:
        """One year. `multiplier` is recruitment over the curve's, or over a `base` that stands for the curve."""
        layout, numbers = self.layout, state.survivors
        spawned_earlier = len(state.spawning) > 0  # the recruits come from an earlier year's spawning

        def recruit(numbers: Array, spawning: Array) -> tuple[Array, Array]:
            if base is None:
                born = now.recruitment.recruits(spawning, multiplier, self.unfished_per_recruit)
            else:
                born = multiplier * base
            if self.stock.maturity.newborn_spawn:  # those of an equilibrium have spawned, and now give way
                numbers = numbers * ((layout.grid.ages > 0) | layout.delayed)
            entry = now.pick(self.curves.entry) * ~layout.delayed
            if layout.hastened.any():  # they take the place of those that the initial equilibrium has at age 1
                at_age_1 = layout.hastened & (layout.grid.ages == 1)
                numbers, entry = numbers * ~at_age_1, entry * ~layout.hastened + entry[..., :1] * at_age_1
            return numbers + born * entry, born

        if spawned_earlier:
            numbers, recruits = recruit(numbers, state.spawning[0])
        seasons = []
        for season in layout.seasons:
            spawns = season == layout.spawning_season
            if spawns and not layout.before_spawning:
                spawning = now.spawning(numbers, None)
                if not spawned_earlier:
                    numbers, recruits = recruit(numbers, spawning.sum())
            f = harvest(season, numbers)
            z = now.total_mortality(season, f)
            if spawns and layout.before_spawning:
                spawning = now.spawning(numbers, z)
                if not spawned_earlier:
                    numbers, recruits = recruit(numbers, spawning.sum())
            seasons.append((numbers, z, f))
            numbers = self._survivors(now, season, numbers * np.exp(-z))
        if layout.delayed.any():
            numbers = numbers + recruits * (now.pick(self.curves.entry) * layout.delayed)

        at_start, z, f = (np.stack(each) for each in zip(*seasons, strict=True))
        parents = np.concatenate([state.spawning[1:], spawning.sum()[None]]) if spawned_earlier else state.spawning
        growth = now.schedules.lengths.next_state(at_start) if self.stock.growth_has_memory else state.growth
        return Year(at_start, z, f, spawning, recruits), State(numbers, parents, growth)

    @cached_property
    def first_year(self) -> Conditions:
        """The first year's conditions, or whatever stands for them in the unfished stock and the initial one."""
        schedules = self.schedules
        if self.stock.growth_has_memory:
            schedules = Schedules(self.curves, narrow=partial(_narrowed, Yearly.first))
        output, averaged = self.stock.recruitment.unfished_output, self.stock.recruitment.unfished_from == "mean"
        pick: Pick = (lambda yearly: yearly.mean().first()) if averaged else Yearly.first
        return Conditions(schedules, pick, output and self.layout.by_size(np.array(output) * ~self.layout.male))

    def recruitment_before(self, year: int) -> Recruitment:
        """The curve of a year before the first."""
        stated, timeline = self.stock.recruitment, self.curves.timeline
        if stated.unfished_from != "base" or not timeline.varies(stated, "recruitment"):
            return self.first_year.recruitment
        return with_plain_numbers(timeline.over([year]).bind(stated, "recruitment").first())

    def _survivors(self, now: Conditions, season: int, alive: Array) -> Array:
        """Fish grow, age at the end of the year, and then move."""
        alive = now.grown(season, alive)
        if season == self.layout.seasons[-1]:
            oldest = (self.layout.grid.ages == self.stock.ages[1]) * float(self.stock.plus_group)
            alive = np.concatenate([np.zeros((*alive.shape[:-1], 1)), alive[..., :-1]], axis=-1) + alive * oldest
        shares = self.curves.movement(season)
        return moved(alive, now.pick(shares)) if shares else alive


def _narrowed(pick: Pick, yearly: Yearly[Array]) -> Yearly[Array]:
    """The same with one period, which is the year that `pick` chooses."""
    return Yearly(map_arrays(yearly.value, lambda array: pick(Yearly(array, yearly.periods))[None]))
