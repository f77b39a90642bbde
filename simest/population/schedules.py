"""The stock's parts, evaluated into arrays by age. This is where lengths are averaged away."""

from functools import cached_property

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import Schedule
from simest.errors import InputError
from simest.parameters.settings import S
from simest.population.stock import Stock

MID_YEAR = 0.5


class AgeSchedules:
    """For a stock whose parameters are bound. Arrays are (period, sex, age), or (period, fleet, sex, age).

    The period axis has length 1 where nothing changes over the years.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.grid = stock, stock.grid
        self.born_late = stock.ages[0] == 0 and stock.spawning_time > 0
        """Whether recruits arrive during the year, at spawning. They are then not fished until the next."""
        self._keys: dict[float, Array] = {}

    def key_time(self, time: float) -> float:
        return self.stock.growth.key_time(time) if self.stock.growth else 0.0

    def key(self, time: float) -> Array:
        """(period, sex, age, length)"""
        if not self.stock.growth:
            raise InputError("a setting depends on length, but the model has no `growth` and `lengths`")
        if (time := self.key_time(time)) not in self._keys:
            self._keys[time] = self.stock.growth.key(self.grid, time)
        return self._keys[time]

    def at_age(self, schedule: Schedule, time: float) -> Array:
        """The mean of a schedule over the lengths at each age."""
        mean = schedule.by_age
        if schedule.by_length is not None:
            mean = mean * (self.key(time) * schedule.by_length[..., None, :]).sum(-1)
        return self._in_full(mean)

    def selection(self, name: str) -> Schedule:
        gear = self.stock.gears[name]
        by_length = gear.length_selectivity.curve(self.grid.lengths) if gear.length_selectivity else None
        by_age = gear.age_selectivity.curve(self.grid.ages) if gear.age_selectivity else 1.0
        return Schedule(by_length, by_age * self.present_at(0.0) if name in self.stock.fleets else by_age)

    def weight(self, name: str) -> Schedule:
        return (self.stock.gears[name].weight or self.stock.weight).schedule(self.grid)

    def present_at(self, time: float) -> np.ndarray:
        """(age,) 0 for a cohort that is not yet born."""
        return 1.0 * ((self.grid.ages > 0) | (time >= self.stock.spawning_time))

    @cached_property
    def natural_mortality(self) -> Array:
        return self._in_full(self.stock.mortality.at(self.grid.ages))

    @cached_property
    def start_weight(self) -> Array:
        return self.at_age(self.stock.weight.schedule(self.grid), 0.0) * self.present_at(0.0)

    @cached_property
    def spawning_output(self) -> Array:
        """Per fish alive at spawning time; zero for males and for age 0."""
        stock, grid = self.stock, self.grid
        eggs = stock.maturity.schedule(grid) * stock.fecundity.schedule(grid, stock.weight.schedule(grid))
        females = np.array([[1.0], [0.0]]) if stock.sexes == 2 else stock.female_fraction
        return self.at_age(eggs, stock.spawning_time) * (females * (grid.ages >= max(stock.maturity.first_age, 1)))

    @cached_property
    def entry(self) -> Array:
        """Where one recruit goes. One that is born late is counted as if it had lived through the year so far."""
        female = self.stock.female_fraction
        shares = np.concatenate([female, 1 - female], axis=1) if self.stock.sexes == 2 else 1.0
        entry = shares * (self.grid.ages == self.grid.ages[0])
        head_start = np.exp(self.natural_mortality * self.stock.spawning_time) if self.born_late else 1.0
        return self._in_full(entry * head_start)

    @cached_property
    def selectivity(self) -> Array:
        return self._by_fleet([self.at_age(self.selection(name), MID_YEAR) for name in self.stock.fleets])

    @cached_property
    def selected_weight(self) -> Array:
        schedules = [self.selection(name) * self.weight(name) for name in self.stock.fleets]
        return self._by_fleet([self.at_age(schedule, MID_YEAR) for schedule in schedules])

    @cached_property
    def selected_in_catch_units(self) -> Array:
        by_units = {"weight": self.selected_weight, "numbers": self.selectivity}
        return self._by_fleet([by_units[fleet.catch_units][:, i] for i, fleet in enumerate(self.stock.fleets.values())])

    def _in_full(self, array: Array) -> Array:
        return np.broadcast_to(array, np.broadcast_shapes(np.shape(array), (1, self.stock.sexes, len(self.grid.ages))))

    @staticmethod
    def _by_fleet(arrays: list[Array]) -> Array:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        return np.stack([np.broadcast_to(array, shape) for array in arrays], axis=1)


def part_in_period(part: S, period: int) -> S:
    """A bound part whose parameters are plain numbers: those that hold in one period."""
    varying = {key: in_period(value, period)[0, 0] for key, value in part if getattr(value, "ndim", 0) == 3}
    return part.replace(**varying)


def in_period(array: Array, period: int | np.ndarray) -> Array:
    """Pick from the period axis, which may have length 1."""
    return array[period if len(array) > 1 else period * 0]
