"""Numbers at age, at size, or at both: the initial state, the year's step, and a run of years.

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


class Initial(NamedTuple):
    per_recruit: PerRecruit
    recruits: Array
    regime: Array


Harvest = Callable[[int, Array], Array]
"""From a season and its numbers to each fleet's F."""

OneYear = Callable[[Conditions, State, Row], tuple[State, Sequence[Array]]]
"""From a year's conditions and state to the next state, and any results."""


class Dynamics:
    def __init__(self, curves: Curves, unfished_per_recruit: Array | None = None) -> None:
        """`unfished_per_recruit` anchors the stock-recruit curve. By default it follows from the first year."""
        self.curves, self.layout, self.stock, self.schedules = curves, curves.layout, curves.stock, Schedules(curves)
        self.remembers = bool(self.stock.growth and self.stock.growth.memory)
        if unfished_per_recruit is None:
            no_fishing = np.zeros((len(self.layout.seasons), len(self.stock.fleets)))
            unfished_per_recruit = PerRecruit(self._first_year, no_fishing).spawning_biomass
        self.unfished_per_recruit = unfished_per_recruit

    @cached_property
    def r0(self) -> Array:
        return np.exp(self._recruitment_in(LONG_AGO).log_r0)

    @property
    def ssb0(self) -> Array:
        return self.r0 * self.unfished_per_recruit

    def conditions(self, pick: Pick, state: State) -> Conditions:
        if not self.remembers:
            return Conditions(self.schedules, pick)
        return Conditions(Schedules(self.curves, Yearly(state.growth[None]), partial(_narrowed, pick)), pick)

    def schedules_with(self, growth: Array, mean_lengths: bool = False) -> Schedules:
        """Given the state of growth in each of the timeline's years."""
        if not (self.remembers or mean_lengths):
            return self.schedules
        state = Yearly(growth, each_year_apart(len(growth))) if self.remembers else None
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
        layout, numbers, waiting = self.layout, state.survivors, len(state.spawning) > 0
        delayed = layout.delayed

        def recruit(numbers: Array, spawning: Array) -> tuple[Array, Array]:
            on_curve = base is None
            born = (
                now.recruitment.recruits(spawning, multiplier, self.unfished_per_recruit)
                if on_curve
                else multiplier * base
            )
            older = numbers * ((layout.grid.ages > 0) | delayed) if self.stock.maturity.newborn_spawn else numbers
            return older + born * (now.pick(self.curves.entry) * ~delayed), born

        if waiting:
            numbers, recruits = recruit(numbers, state.spawning[0])
        seasons = []
        for season in layout.seasons:
            spawns = season == layout.spawning_season
            if spawns and not layout.before_spawning:
                spawning = now.spawning(numbers, None)
                numbers, recruits = (numbers, recruits) if waiting else recruit(numbers, spawning.sum())
            f = harvest(season, numbers)
            z = now.total_mortality(season, f)
            if spawns and layout.before_spawning:
                spawning = now.spawning(numbers, z)
                numbers, recruits = (numbers, recruits) if waiting else recruit(numbers, spawning.sum())
            seasons.append((numbers, z, f))
            numbers = self._survivors(now, season, numbers * np.exp(-z))
        if delayed.any():
            numbers = numbers + recruits * (now.pick(self.curves.entry) * delayed)

        year = Year(*(np.stack(each) for each in zip(*seasons, strict=True)), spawning, recruits)  # type: ignore[call-arg]
        parents = np.concatenate([state.spawning[1:], spawning.sum()[None]]) if waiting else state.spawning
        return year, State(
            numbers, parents, now.schedules.lengths.next_state(year.numbers) if self.remembers else state.growth
        )

    @cached_property
    def initial(self) -> Initial:
        """The equilibrium under the initial F, or in `unfished_year`. It takes a regime only where that varies."""
        stock, timeline = self.stock, self.curves.timeline
        per_recruit = PerRecruit(self._first_year, self._initial_f * (stock.unfished_year is None))
        before = self._recruitment_in(stock.years[0] - 1)
        recruits = np.exp(before.log_r0)
        if before.initial == "equilibrium":
            spr = per_recruit.spawning_biomass / self.unfished_per_recruit
            recruits = self.r0 * np.maximum(before.equilibrium(spr, self.unfished_per_recruit), 1e-9)
        regime = 0.0
        if stock.recruitment.regime and stock.recruitment.regime.varies_in_time:
            regime = timeline.over([stock.years[0] - 1]).value("recruitment.regime").value[0, 0, 0]
        return Initial(per_recruit, recruits * np.exp(regime), regime)

    def initial_state(self, multipliers: Array) -> State:
        """`multipliers` are those of the cohorts that recruited before the first year, from the oldest."""
        older = len(self.layout.grid.ages) - 1
        state = self._steady_state(multipliers[:older][::-1])
        if self.stock.unfished_year is None:
            return state

        def step(flat: Sequence[Array], row: Row) -> tuple[Sequence[Array], Sequence[Array]]:
            multiplier = row(multipliers[older:])
            return self.step(self._first_year, State(*flat), multiplier, lambda season, _: self._initial_f[season])[
                1
            ], []

        return State(*scan(step, state, len(multipliers) - older)[0])

    @cached_property
    def _initial_f(self) -> Array:
        """(season, fleet)"""
        number, fleets = self.curves.timeline.number, self.stock.fleets
        return np.stack([np.stack([number(f"fleets.{x}.initial_f", s) for x in fleets]) for s in self.layout.seasons])

    def _steady_state(self, multipliers: Array) -> State:
        """`multipliers`, (age − 1,), scale the cohorts above the first age."""
        per_recruit, recruits, _ = self.initial
        survivors = per_recruit.numbers[0]
        if not self.stock.maturity.newborn_spawn:
            survivors = survivors - self.curves.entry.first() * ~self.layout.delayed
        return State(
            recruits * np.concatenate([np.ones(1), multipliers]) * survivors,
            recruits * per_recruit.spawning_biomass * np.ones(self.stock.ages[0])
            if self.stock.ages[0]
            else np.zeros(0),
            self.curves.lengths.first_state() if self.remembers else np.zeros(0),
        )

    def free_multipliers(self, cohorts: np.ndarray) -> Array:
        """The log of each cohort's free recruitment over R₀, or over that of the initial equilibrium before then."""
        free, first = self.curves.recruitment.value.free, self.stock.years[0]
        assert free
        log_unfished = log_initial = np.log(self.initial.recruits)
        if free.unfished_age is not None:
            rate = self._first_year.pick(self.curves.mortality_rate(0))[0, 0]
            log_unfished = log_initial - rate * (self.stock.ages[0] - free.unfished_age)
        return free.log_recruits(cohorts, first, log_unfished) - np.where(cohorts < first, log_initial, np.log(self.r0))

    def initial_regime_penalty(self) -> Array:
        """The offset is normal, with an sd of σ over the mean age under the last year's M at the middle age."""
        recruitment = self._first_year.recruitment
        if not (recruitment.initial_regime_weight and recruitment.regime is not None):
            return 0.0
        rate = self.curves.mortality_rate(0).in_years(slice(-1, None))[0, 0, (len(self.layout.grid.ages) - 1) // 2]
        return (
            0.5 * recruitment.initial_regime_weight * (self.initial.regime * (1 / rate - 0.5) / recruitment.sigma) ** 2
        )

    @cached_property
    def _first_year(self) -> Conditions:
        """Or whatever stands for it in the unfished stock and the initial equilibrium."""
        schedules = (
            Schedules(self.curves, narrow=partial(_narrowed, Yearly.first)) if self.remembers else self.schedules
        )
        output, averaged = self.stock.recruitment.unfished_output, self.stock.recruitment.unfished_from == "mean"
        pick: Pick = (lambda yearly: yearly.mean().first()) if averaged else Yearly.first
        return Conditions(schedules, pick, output and self.layout.by_size(np.array(output) * ~self.layout.male))

    def _recruitment_in(self, year: int) -> Recruitment:
        """Before the first year."""
        stated, timeline = self.stock.recruitment, self.curves.timeline
        if stated.unfished_from != "base" or not timeline.varies(stated, "recruitment"):
            return self._first_year.recruitment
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
