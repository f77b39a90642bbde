"""A population over a run of years, and the fish that a fleet or survey meets in it.

Observations see the population only through these two classes, so other dynamics need only offer the same.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from simest.autodiff import Array, baranov
from simest.biology.schedule import Schedule
from simest.population.dynamics import AgeDynamics, Year
from simest.population.schedules import MID_YEAR, in_period

QUANTITIES = ("ssb", "recruitment", "biomass", "depletion", "f", "catch")


class History:
    """The fields of `Year`, each with a first axis of years."""

    def __init__(self, dynamics: AgeDynamics, first_year: int, periods: np.ndarray, years: Year) -> None:
        self.dynamics, self.first_year, self.periods = dynamics, first_year, periods
        self.numbers, self.total_mortality, self.f, self.spawning_biomass, self.recruitment = years

    @cached_property
    def mean_numbers(self) -> Array:
        """(year, sex, age) averaged over the year."""
        return self.numbers * baranov(self.total_mortality)

    @cached_property
    def catch(self) -> Array:
        """(year, fleet) in each fleet's units."""
        return self._taken(self.dynamics.schedules.selected_in_catch_units)

    @cached_property
    def catch_weight(self) -> Array:
        """(year, fleet)"""
        return self._taken(self.dynamics.schedules.selected_weight)

    def quantities(self) -> Array:
        """(quantity, year), in the order of `QUANTITIES`."""
        biomass = (self.numbers * in_period(self.dynamics.schedules.start_weight, self.periods)).sum((1, 2))
        ssb, catch = self.spawning_biomass, self.catch_weight.sum(1)
        return np.stack([ssb, self.recruitment, biomass, ssb / self.dynamics.ssb0, self.f.sum(1), catch])

    def fleet_number(self, name: str) -> int:
        return list(self.dynamics.stock.fleets).index(name)

    def _taken(self, selected: Array) -> Array:
        return self.f * (self.mean_numbers[:, None] * in_period(selected, self.periods)).sum((2, 3))


class Selected:
    """The fish that a gear selects, in each of some rows. A row is a year and a time; NaN is the whole year."""

    def __init__(self, history: History, gear: str, years: np.ndarray, times: np.ndarray) -> None:
        self.schedules, self.gear = history.dynamics.schedules, gear
        self.selection = self.schedules.selection(gear)
        rows, whole_year = years - history.first_year, np.isnan(times)
        self.periods, self.times = history.periods[rows], np.where(whole_year, MID_YEAR, times)

        def numbers(throughout: bool, chosen: np.ndarray) -> Array:
            if throughout:
                return history.mean_numbers[rows[chosen]] * self.schedules.present_at(0.0)
            survival = np.exp(-times[chosen, None, None] * history.total_mortality[rows[chosen]])
            born = np.array([self.schedules.present_at(time) for time in times[chosen]])
            return history.numbers[rows[chosen]] * survival * born[:, None]

        self.numbers = _by_group(whole_year.tolist(), numbers)  # (row, sex, age), before selection

    def by_age(self, per_fish: Schedule | None = None) -> Array:
        """(row, sex, age): the numbers, or their total of a quantity that each fish has."""
        schedule = self.selection * (per_fish or Schedule())

        def total(time: float, chosen: np.ndarray) -> Array:
            return self.numbers[chosen] * in_period(self.schedules.at_age(schedule, time), self.periods[chosen])

        return _by_group([self.schedules.key_time(time) for time in self.times], total)

    def total(self, units: Literal["weight", "numbers"]) -> Array:
        """(row,)"""
        return self.by_age(self.schedules.weight(self.gear) if units == "weight" else None).sum((1, 2))

    def by_length(self) -> Array:
        """(row, sex, length)"""
        by_age = self.schedules.at_age(Schedule(by_age=self.selection.by_age), 0.0)
        numbers = self.numbers * in_period(by_age, self.periods)

        def spread(group: tuple[float, int], chosen: np.ndarray) -> Array:
            return np.moveaxis(np.moveaxis(numbers[chosen], 1, 0) @ self.schedules.key(group[0])[group[1]], 0, 1)

        keys = [
            (self.schedules.key_time(time), period if len(self.schedules.key(time)) > 1 else 0)
            for time, period in zip(self.times, self.periods, strict=True)
        ]
        at_length, by_length = _by_group(keys, spread), self.selection.by_length
        if by_length is None:
            return at_length
        return at_length * (in_period(by_length, self.periods) if np.ndim(by_length) == 3 else by_length)


def _by_group(labels: Sequence[object], compute: Callable[..., Array]) -> Array:
    """Compute the rows that share a label together, and put the results back in order."""
    groups = list(_groups(labels))
    joined = np.concatenate([compute(label, rows) for label, rows in groups])
    return joined[np.argsort(np.concatenate([rows for _, rows in groups]))]


def _groups(labels: Sequence[object]) -> Iterator[tuple[object, np.ndarray]]:
    for label in dict.fromkeys(labels):
        yield label, np.flatnonzero([other == label for other in labels])
