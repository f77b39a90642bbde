"""One year in the life of a stock, as a list of stages.

Fits, simulations, projections and forecasts all take this step. Size classes lie along the axis of the groups (see
`Layout`), so fish that are counted by size differ only in that they grow at the end of a season.

A new process, such as error in survival, is one more stage. What it must remember is one more field of `State`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.population import density
from simest.population.delay_difference import growth_slope, held_back
from simest.population.rates import YearRates
from simest.population.transitions import one_year_older, through_season


class State(NamedTuple):
    """All that passes from one year to the next. A field is empty in a model that has no use for it."""

    survivors: Array  # (area, group, age) at the start of the year, before its recruits
    spawning: Array  # (year,) of the years whose offspring have yet to recruit, oldest first
    growth: Array  # the lengths of the cohorts, where each grows on from its own
    density: Array = np.zeros(0)  # where parameters depend on it; see `density.py`


class Year(NamedTuple):
    """What happened in a year."""

    numbers: Array  # (season, area, group, age) at the start of each season, with the year's recruits
    total_mortality: Array  # (season, area, group, age) over each season
    f: Array  # (season, fleet)
    spawning_biomass: Array  # (area,)
    recruitment: Array
    density: Array = np.zeros(0)  # the x of each kind of density dependence, where there is any


Harvest = Callable[[int, Array], Array]
"""From a season and its numbers to each fleet's F."""

Recruits = Callable[[Array], Array]
"""From the spawning biomass of their parents to the number of a year's recruits."""


class YearStep:
    """The stages change `numbers` in turn, and note what the year's results need."""

    def __init__(self, rates: YearRates, state: State, recruits: Recruits, harvest: Harvest) -> None:
        self.rates, self.layout, self.state = rates, rates.layout, state
        self._recruits_from, self._harvest = recruits, harvest
        self.numbers = state.survivors
        self.f: Array = None
        self.z: Array = None
        self.spawning_biomass: Array = None
        self.recruits: Array = None
        self._seasons: list[tuple[Array, Array, Array]] = []

    def stages(self) -> list[Callable[[], None]]:
        """Fish that recruit at age 0 do so when they are spawned. Older recruits join at the start of the year."""
        layout, recruits_are_older = self.layout, len(self.state.spawning) > 0
        stages: list[Callable[[], None]] = [self.recruit] if recruits_are_older else []
        for season in layout.seasons:
            in_season: list[Callable[[], None]] = [partial(self.fish, season)]
            if season == layout.spawning_season:
                spawning = [self.spawn] if recruits_are_older else [self.spawn, self.recruit]
                if self.rates.stock.maturity.states_mortality_before_spawning:
                    # Recruits of age 0 depend on the F before spawning and are fished too, so F is set again with them.
                    in_season = [*in_season, *spawning, *([] if recruits_are_older else [*in_season, self.spawn])]
                else:
                    in_season = [*in_season, *spawning] if layout.before_spawning else [*spawning, *in_season]
            stages += [*in_season, partial(self.end_season, season)]
        return [*stages, self.age, self.settle_late_recruits]

    def run(self) -> tuple[Year, State]:
        """The year's results, and the state at the start of the next."""
        for stage in self.stages():
            stage()
        numbers, z, f = (np.stack(each) for each in zip(*self._seasons, strict=True))
        spawning, growth = self.state.spawning, self.state.growth
        if len(spawning):
            spawning = np.concatenate([spawning[1:], self.spawning_biomass.sum()[None]])
        if self.rates.stock.growth_has_memory:
            growth = self.rates.schedules.lengths.next_state(self.weights_of_lengths(numbers[-1]))
        year = Year(numbers, z, f, self.spawning_biomass, self.recruits)
        state = State(self.numbers, spawning, growth)
        return self._with_density(year, state) if len(self.state.density) else (year, state)

    def _with_density(self, year: Year, after: State) -> tuple[Year, State]:
        """Next year's fish are weighed by this year's parameters, since next year's may depend on them."""
        schedules, timeline = self.rates.schedules.with_growth(after.growth), self.rates.curves.timeline
        now = density.levels(schedules, self.rates.pick, after.survivors, year.spawning_biomass.sum())
        year = year._replace(density=timeline.densities[int(timeline.years[0])])
        return year, after._replace(density=np.stack([self.state.density[0], now]))

    def weights_of_lengths(self, numbers: Array) -> Array:
        """(group, age) the numbers by which the plus group's length is a mean of its old and its new fish."""
        return numbers.sum(0)

    def spawn(self) -> None:
        self.spawning_biomass = self.rates.spawning_biomass(self.numbers, self.z)

    def recruit(self) -> None:
        lagged_ssb = self.state.spawning[0] if len(self.state.spawning) else self.spawning_biomass.sum()
        self.recruits = self._recruits_from(lagged_ssb)
        self.add_recruits(self.rates.pick(self.rates.curves.recruit_distribution) * ~self.layout.delayed)

    def add_recruits(self, distribution: Array) -> None:
        self.numbers = self.numbers + self.recruits * distribution

    def fish(self, season: int) -> None:
        """Set the season's F, and so its total mortality."""
        self.f = self._harvest(season, self.numbers)
        self.z = self.rates.total_mortality(season, self.f)

    def end_season(self, season: int) -> None:
        """Fish die, grow, change sex and move."""
        self._seasons.append((self.numbers, self.z, self.f))
        self.numbers = through_season(self.rates, season, self.numbers, self.z)

    def age(self) -> None:
        younger, self.numbers = self.numbers, one_year_older(self.numbers, self.rates.stock.plus_group)
        if (slope := growth_slope(self.rates.curves)) is not None:
            self.numbers = self.numbers + held_back(slope * younger[..., -2:-1], younger.shape[-1])

    def settle_late_recruits(self) -> None:
        """Those that join the first age only in the year after they were spawned."""
        if self.layout.delayed.any():
            distribution = self.rates.pick(self.rates.curves.recruit_distribution) * self.layout.delayed
            self.numbers = self.numbers + self.recruits * distribution
