"""Length at age through the seasons and years, and the age-length keys that follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simest.autodiff import Array, side_by_side
from simest.biology.growth import AgesAtTime, Cohorts, Growth
from simest.parameters.yearly import Yearly, map_periods
from simest.population.caching import cached_method
from simest.population.layout import Layout

# The rows of the state that growth with memory carries from year to year. Each is (group, age).
_LENGTHS, _YOUNG_LENGTH, _FACTOR, _NUMBERS = range(4)
_FEW = 1e-9  # fish, so that an empty plus group still has a length


@dataclass(frozen=True)
class Lengths:
    """Without a `state`, the fish of each period have always grown as they do in it."""

    layout: Layout
    growth: Yearly[Growth]
    sd_ratio: Array = None  # of the platoons
    first: "Lengths | None" = None  # with memory, the spread at each age stays that of the first year
    state: Yearly[Array] | None = None  # (period, row, group, age)
    changing: Yearly[Array] | None = None  # (period, 1, 2): whether fish may not shrink, and whether lengths move on
    years: np.ndarray | None = None  # without memory, those that the periods are of
    averaged: bool = False  # whether keys are those of the mean lengths over all years

    @cached_method
    def mean(self, time: float) -> Yearly[Array]:
        """(period, group, age) of each morph, before its platoons are set apart."""
        season = self.layout.season_of(time)
        mean = map_periods(self._growing_to(season, time), self.growth, self._cohorts(season))
        return mean.mean() if self.averaged else mean

    def sd(self, time: float) -> Yearly[Array]:
        source, grid = self.first or self, self.layout.grid
        ages = np.maximum(self.layout.growing_ages(time), 0)
        spread = map_periods(
            lambda growth, mean: growth.spread_at_age(grid, mean, ages), source.growth, source.mean(time)
        )
        if self.years is not None:
            first, last = self.layout.stock.years
            spread = self._stated.spread_by_year(spread, self.layout.groups, self.years > (last if time else first))
        spread = spread.mean() if self.averaged else spread
        return map_periods(self._stated.length_sd, self.mean(time), spread)

    def key(self, time: float) -> Yearly[Array]:
        """(period, group, age, length)"""
        return self._key_at(self.layout.key_time(time))

    def first_state(self) -> Array:
        lengths, young_length, *_ = self._cohorts(0).first()
        return self._stacked([lengths, young_length, 1.0, 0.0])

    def next_state(self, numbers: Array) -> Array:
        """For the one year that this holds. `numbers` are (group, age), at the start of its last season."""
        assert self.state and self.changing
        layout, last, state = self.layout, self.layout.seasons[-1], self.state.first()
        started = self._cohorts(last).first()
        grown = map_periods(self._growing_to(last, 1.0, season_ends=True), self.growth, self._cohorts(last)).first()
        lengths = _a_year_older(grown)
        if layout.stock.plus_group and len(layout.grid.ages) > 1:
            plus = self._plus_group(started, grown, state[_NUMBERS] if last else numbers)
            lengths = np.concatenate([lengths[:, :-1], plus], axis=1)
        moves_on = self.changing.first()[0, 1]
        lengths = state[_LENGTHS] + moves_on * (lengths - state[_LENGTHS])
        return self._stacked([lengths, _a_year_older(started.young_length), _a_year_older(started.factor), numbers])

    def as_mean(self) -> "Lengths":
        return replace(self, averaged=True)

    @property
    def _stated(self) -> Growth:
        assert self.layout.stock.growth
        return self.layout.stock.growth

    @cached_method
    def _key_at(self, time: float) -> Yearly[Array]:
        return map_periods(self._key, self.mean(time), self.sd(time))

    def _key(self, mean: Array, sd: Array) -> Array:
        if self.sd_ratio is not None:
            between = sd / np.sqrt(1 + self.sd_ratio**2)
            mean, sd = mean + self.layout.platoon_offsets[:, None] * between, self.sd_ratio * between
        return self._stated.age_length_key(self.layout.grid, mean, sd)

    def _growing_to(self, season: int, time: float, season_ends: bool = False) -> Callable[[Growth, Cohorts], Array]:
        """From the cohorts at the start of a season to their mean lengths at a time in it."""
        layout, steps = self.layout, self._stated.steps_per_year
        start = layout.starts[season]
        earlier = layout.growing_ages(start - (layout.durations[season - 1] / steps if steps else 0.0))
        earlier = np.maximum(earlier, 0)
        if season == 0 and earlier.shape[1] > 1:
            earlier[:, 0] = -np.inf  # recruits have no earlier length
        now = np.maximum(layout.growing_ages(time), 0)
        ages = AgesAtTime(now.round(12), earlier.round(12), time - start, season, season_ends)
        return lambda growth, cohorts: growth.mean_length(layout.grid, cohorts, ages)

    @cached_method
    def _cohorts(self, season: int) -> Yearly[Cohorts]:
        """At the start of a season."""
        layout = self.layout
        if season:
            before = self._cohorts(season - 1)
            grow = self._growing_to(season - 1, layout.starts[season], season_ends=True)
            return map_periods(lambda growth, old: old._replace(lengths=grow(growth, old)), self.growth, before)
        if self.state and self.changing:
            return map_periods(self._from_state, self.growth, self.state, self.changing)
        return self.growth.map(lambda growth: growth.initial_cohorts(layout.grid, layout.growing_ages(0.0)))

    def _from_state(self, growth: Growth, state: Array, changing: Array) -> Cohorts:
        newborn = self.layout.grid.ages == self.layout.grid.ages[0]
        young_length = np.where(newborn, growth.reference_lengths(self.layout.grid)[0], state[:, _YOUNG_LENGTH])
        factor = np.where(newborn, 1.0 if growth.cohort_factor is None else growth.cohort_factor, state[:, _FACTOR])
        return Cohorts(state[:, _LENGTHS], young_length, factor, 1 - changing[..., :1])

    def _plus_group(self, cohorts: Cohorts, grown: Array, numbers: Array) -> Array:
        """Methot and Wetzel 2013, A.1.11."""
        if not self._stated.plus_group_mixes:
            return cohorts.lengths[:, -1:]
        new, old = self.growth.first().oldest_two(self.layout.grid, cohorts, grown, self.layout.durations[-1])
        arriving, staying = numbers[:, -2:-1] + _FEW, numbers[:, -1:] + _FEW
        return (arriving * new + staying * old) / (arriving + staying)

    def _stacked(self, rows: list[Array]) -> Array:
        full = np.zeros((1, len(self.layout.groups), len(self.layout.grid.ages)))
        return side_by_side([row + full for row in rows], axis=0)


def _a_year_older(by_age: Array) -> Array:
    return np.concatenate([by_age[:, :1], by_age[:, :-1]], axis=1)
