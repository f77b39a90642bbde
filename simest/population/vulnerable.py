"""The fish that a fleet or survey meets."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction
from simest.parameters.yearly import Yearly, map_periods
from simest.population.history import History
from simest.population.selection import CatchPartition

_MOST_KEYS_APART = 4  # with more, the keys of all rows are used at once


class Rows(NamedTuple):
    """When each sample is taken. A time of NaN spreads it over its season."""

    years: np.ndarray
    seasons: np.ndarray
    times: np.ndarray


class VulnerableNumbers:
    """Results have a row for each sample, and then an axis of the sexes: both, or only the one that is asked for."""

    def __init__(self, history: History, gear: str, fate: CatchPartition, when: Rows, sex: int | None = None) -> None:
        self.history, self.schedules, self.layout, self.gear = history, history.schedules, history.layout, gear
        self.grid, self.selection = self.layout.grid, self.schedules.curves.selection(gear, fate)
        self._sex, self._sexes = sex, self.layout.sexes if sex is None else [slice(None)]
        self._groups = self._of_sex(self.layout.sizes)
        self._rows = when.years - history.first_year
        self._moments = moments = [
            (int(season), None) if np.isnan(time) else (self.layout.season_of(time), float(time))
            for season, time in zip(when.seasons.tolist(), when.times.tolist(), strict=True)
        ]
        key_times = {
            (season, time): self.layout.key_time(self.layout.middle(season) if time is None else time)
            for season, time in set(moments)
        }
        self.key_times = [key_times[moment] for moment in moments]
        """Of each row: when the fish had the lengths and weights that they are sampled with."""

    @cached_property
    def numbers(self) -> Array:
        """(row, group, age) before selection."""
        return by_label(self._moments, self._numbers)

    def by_age(self, per_fish: Callable[[int], Yearly[AgeLengthFunction]] | None = None) -> Array:
        """(row, sex, age): the numbers, or their total of a quantity that each fish has, which may differ by season."""

        def total(time: float, chosen: np.ndarray) -> Array:
            schedule = self.selection
            if per_fish:
                schedule = map_periods(AgeLengthFunction.times, schedule, per_fish(self.layout.season_of(time)))
            return self.numbers[chosen] * self._in_rows(self.schedules.at_age(schedule, time), chosen)

        return self._by_sex(by_label(self.key_times, total), self.layout.sizes)

    def size(self, measure: Literal["length", "weight"]) -> Callable[[int], Yearly[AgeLengthFunction]]:
        """For `by_age`."""
        if measure == "length":
            return lambda _: Yearly(AgeLengthFunction(by_length=self.grid.lengths))
        return lambda season: self.schedules.curves.weight(self.gear, season)

    def total(self, units: Literal["length", "weight", "numbers"]) -> Array:
        """(row,)"""
        return self.by_age(None if units == "numbers" else self.size(units)).sum((1, 2))

    def by_age_within(self, shortest: np.ndarray, longest: np.ndarray) -> Array:
        """(row, sex, age): the numbers in each row's length bins, given by the lower edges of the first and last."""
        ranges, of_row = np.unique(np.stack([shortest, longest], axis=1), axis=0, return_inverse=True)
        edges = self.grid.edges[:, None]
        inside = 1.0 * ((ranges[:, 0] - 1e-9 <= edges) & (edges <= ranges[:, 1] + 1e-9))
        if self.layout.counts_sizes:
            fish, of_sample = self._at_size_and_age
            return (inside.T @ self._by_sex(fish))[of_sample, :, of_row.ravel()]

        def shares(selection: AgeLengthFunction, key: Array) -> Array:
            within = (key if selection.by_length is None else key * selection.by_length[..., None, :]) @ inside
            return np.moveaxis(within, -1, 1) * self.schedules.curves.in_full(selection.by_age)[:, None]

        def total(time: float, chosen: np.ndarray) -> Array:
            table = map_periods(shares, self.selection, self.schedules.lengths.key(time))  # (period, range, group, age)
            periods = 0 if table.periods is None or len(table.value) == 1 else table.periods[self._rows[chosen]]
            return self.numbers[chosen] * table.value[:, :, self._groups][periods, of_row.ravel()[chosen]]

        return self._by_sex(by_label(self.key_times, total))

    def by_length(self, into_bins: Callable[[int], Yearly[Array]] | None = None) -> Array:
        """(row, sex, length). `into_bins` gives for a season a (period, group, length, bin) matrix to apply."""

        def spread(time: float, chosen: np.ndarray) -> Array:
            fish = self._at_size(chosen) if self.layout.counts_sizes else self._through_key(time, chosen)
            return self._through(into_bins(self.layout.season_of(time)), fish, chosen) if into_bins else fish

        return self._by_sex(by_label(self.key_times, spread))

    def _through_key(self, time: float, chosen: np.ndarray) -> Array:
        """(row, group, length)"""
        by_age = self.selection.map(lambda each: self.schedules.curves.in_full(each.by_age))
        at_age = self.numbers[chosen] * self._in_rows(by_age, chosen)
        fish = self._through(self.schedules.lengths.key(time), at_age, chosen)
        if self.selection.value.by_length is None:
            return fish
        return fish * self._in_rows(self.selection.map(lambda each: each.by_length), chosen)

    def _at_size(self, chosen: np.ndarray) -> Array:
        """(row, group, size)"""
        fish = self.numbers[chosen] * self._in_rows(self.schedules.at_age(self.selection, 0.0), chosen)
        return fish.sum(-1).reshape(len(chosen), -1, self.layout.sizes)

    @cached_property
    def _at_size_and_age(self) -> tuple[Array, np.ndarray]:
        """(sample, group, size, age), and the sample of each row. Rows from the same year and time share one."""
        samples: dict[Hashable, int] = {}
        of_row = np.array([samples.setdefault(x, len(samples)) for x in zip(self._rows, self._moments, strict=True)])
        firsts = np.unique(of_row, return_index=True)[1]
        moments = [self._moments[i] for i in firsts]
        numbers = by_label(moments, lambda moment, some: self._numbers(moment, firsts[some]))
        fish = numbers * self._in_rows(self.schedules.at_age(self.selection, 0.0), firsts)
        return fish.reshape(len(firsts), -1, self.layout.sizes, fish.shape[-1]), of_row

    def _through(self, matrices: Yearly[Array], fish: Array, chosen: np.ndarray) -> Array:
        """Each row of (row, group, class) times the matrix of its year and group."""
        stack = matrices.value[:, self._of_sex(1)] if matrices.value.shape[1] > 1 else matrices.value
        periods = np.zeros_like(chosen)
        if matrices.periods is not None and len(stack) > 1:
            periods = matrices.periods[self._rows[chosen]]
        if len(set(periods.tolist())) > _MOST_KEYS_APART:
            return (fish[..., None] * stack[periods]).sum(-2)
        return by_label(periods.tolist(), lambda p, rows: np.moveaxis(np.moveaxis(fish[rows], 1, 0) @ stack[p], 0, 1))

    def _numbers(self, moment: tuple[int, float | None], chosen: np.ndarray) -> Array:
        (season, time), history, layout = moment, self.history, self.layout
        area, rows = layout.area_of(self.gear), self._rows[chosen]
        if time is None:
            seen = self._own_groups(layout.seen_throughout(season)[None])
            return history.mean_abundance(season)[:, area, self._groups][rows] * seen
        years, of_row = np.unique(rows, return_inverse=True)
        numbers, z = (each[:, season, area, self._groups][years] for each in (history.numbers, history.total_mortality))
        elapsed = (time - layout.starts[season]) / layout.durations[season]
        return (numbers * np.exp(-elapsed * z) * self._own_groups(layout.seen(time)[None]))[of_row]

    def _in_rows(self, yearly: Yearly[Array], chosen: np.ndarray) -> Array:
        return yearly.map(self._own_groups).in_years(self._rows[chosen])

    def _own_groups(self, array: Array) -> Array:
        """Of an array whose last axis but one is the group."""
        return array[..., self._groups, :] if np.ndim(array) > 1 and array.shape[-2] > 1 else array

    def _of_sex(self, rows_each: int) -> slice:
        """The groups of the sex that is asked for, where each has some rows."""
        return slice(None) if self._sex is None else _stretched(self.layout.sexes[self._sex], rows_each)

    def _by_sex(self, by_group: Array, rows_each: int = 1) -> Array:
        if by_group.shape[1] == len(self._sexes):
            return by_group
        return np.stack([by_group[:, _stretched(groups, rows_each)].sum(1) for groups in self._sexes], axis=1)


def _stretched(groups: slice, factor: int) -> slice:
    return groups if groups.stop is None else slice(groups.start * factor, groups.stop * factor)


def by_label(labels: Sequence[Hashable], compute: Callable[[Any, np.ndarray], Array]) -> Array:
    """Compute the rows that share a label together, and put the results back in order."""
    rows: dict[Hashable, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    joined = np.concatenate([compute(label, np.array(chosen)) for label, chosen in rows.items()])
    return joined[np.argsort(np.concatenate(list(rows.values())))]
