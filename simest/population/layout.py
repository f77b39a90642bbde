"""The axes of a stock: its seasons, areas and groups of fish, and which fish exist when."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.parameters.timeline import Group
from simest.population.stock import Stock
from simest.population.structure import Birth

_SLACK = 1e-9  # in comparisons of times


class RecruitmentCell(NamedTuple):
    """A morph, area and birth that gets recruits, and the name of its settlement, if it has one."""

    morph: str
    area: str
    birth: str
    settlement: str | None = None


class SettlementTiming(NamedTuple):
    """When the recruits of each group settle."""

    seasons: np.ndarray
    ages: np.ndarray  # as positions along the axis of ages
    times: np.ndarray  # from the start of the season


class Layout:
    """Females come first among the groups, and a morph's platoons are next to each other.

    Recruits join the first age when they are spawned. Until the season in which they settle they are not `present`:
    they do not die, move or spawn, and no gear meets them.

    Where fish are counted by size, numbers have a row for each size class of each group, in place of one for the
    group. What does not depend on age then keeps an age axis of length 1, and is worked out once for all ages.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.grid = stock, stock.grid
        self.durations = (np.array(stock.seasons) / sum(stock.seasons)).tolist()
        self.years = [duration / stock.steps.per_year for duration in self.durations]
        """The time for which rates act in each season. It is less than its share of the year under a `calendar`."""
        self.starts = [0.0, *itertools.accumulate(self.durations[:-1])]
        self.seasons = range(len(self.durations))
        self.areas = list(stock.areas) or [""]
        self.spawning_season = self.season_of(stock.spawning_time)
        self.before_spawning = self._share_of_season(stock.spawning_time)
        """The share of the spawning season that has passed at spawning."""
        self.spawners_exposure = stock.spawners_exposure(self.before_spawning, self.durations[self.spawning_season])
        """The share of that season's mortality that spawners suffer."""
        self.places = self._places()
        self.groups = self._groups()
        self.counts_sizes = stock.dynamics != "age"
        self.sizes = len(stock.lengths) if self.counts_sizes else 1
        self.shape = len(self.areas), len(self.groups) * self.sizes, len(self.grid.ages)
        """Of the numbers."""
        self.male = np.array([[group.male] for group in self.groups])

        at_spawning = Birth(time=stock.spawning_time if stock.ages[0] == 0 else 0.0)
        births = [stock.births.get(group.birth, at_spawning) for group in self.groups]
        self.birth_time = _column([birth.time for birth in births])
        self._settling_age = _column([birth.age + birth.time for birth in births])
        self.delayed = _column([birth.delayed for birth in births])
        """(group, 1) Recruits that join the first age only at the start of the year after they are spawned."""

    def by_size(self, by_age: Array, by_length: Array | None = None) -> Array:
        """From (..., group, age), times any (..., group, length), to the rows of numbers."""
        if not self.counts_sizes:
            return by_age
        cells = _with_group(by_age)[..., None, :] * (1.0 if by_length is None else _with_group(by_length)[..., None])
        front, ages = cells.shape[:-3], cells.shape[-1]
        return np.broadcast_to(cells, (*front, len(self.groups), self.sizes, ages)).reshape(*front, -1, ages)

    def season_of(self, time: float) -> int:
        return int(np.searchsorted(self.starts, time + _SLACK, side="right")) - 1

    def middle(self, season: int) -> float:
        return self.starts[season] + self.durations[season] / 2

    def key_time(self, time: float) -> float:
        """When the lengths that hold at a time were last updated."""
        steps = self.stock.growth.steps_per_year if self.stock.growth else None
        if steps is None:
            return time if self.stock.growth else self.starts[self.season_of(time)]
        season = self.season_of(time)
        step = min(math.floor(self._share_of_season(time) * steps + 1e-8), steps - 1)
        return self.starts[season] + self.durations[season] * step / steps

    def growing_ages(self, time: float) -> np.ndarray:
        """(group, age) how long fish have been growing, which is below 0 before they settle."""
        return self.grid.ages + time - (self._settling_age if self.stock.births else np.zeros((1, 1)))

    def present(self, season: int) -> np.ndarray:
        """(group, age)"""
        return self._slim(self.grid.ages + self.starts[season] + self.durations[season] > self._settling_age + _SLACK)

    def fished(self, season: int) -> np.ndarray:
        """(group, age) Recruits that are spawned after the start of a season are not fished in it."""
        born_late = season == self.spawning_season and self.before_spawning > 0
        return self._slim(self.present(season) & ~(born_late & (self.grid.ages == 0) & ~self.delayed))

    def seen(self, time: float) -> np.ndarray:
        """(group, age) the fish that a sample at some time can hold."""
        return self.grid.ages + (self.key_time(time) if self.stock.births else time) >= self._settling_age - _SLACK

    def seen_throughout(self, season: int) -> np.ndarray:
        """The same for a sample that is spread over a season."""
        return self.fished(season) & self.seen(self.middle(season) if self.stock.births else self.starts[season])

    @cached_property
    def arrival(self) -> SettlementTiming:
        times = np.broadcast_to(self.birth_time, self.male.shape)[:, 0]
        seasons = np.array([self.season_of(time) for time in times])
        ages = np.broadcast_to(self._settling_age, self.male.shape)[:, 0].astype(int)
        return SettlementTiming(seasons, ages, times - np.array(self.starts)[seasons])

    def area_of(self, gear: str) -> int:
        return self.areas.index(self.stock.gears[gear].area or self.areas[0])

    @cached_property
    def growing_times(self) -> dict[int, float]:
        """For each season at whose end fish change their size class, the time since they last did."""
        stated = self.stock.transition and self.stock.transition.seasons
        if not stated:
            return dict(enumerate(self.durations)) if self.counts_sizes else {}
        ends = np.cumsum(self.durations)[np.array(stated) - 1]
        return dict(zip((season - 1 for season in stated), np.diff(ends, prepend=ends[-1] - 1).tolist(), strict=True))

    @cached_property
    def fleets_by_area(self) -> list[np.ndarray]:
        areas = np.array([self.area_of(name) for name in self.stock.fleets])
        return [np.flatnonzero(areas == area) for area in range(len(self.areas))]

    @cached_property
    def sexes(self) -> list[slice]:
        """The groups of each sex."""
        females = int((~self.male).sum())
        return [slice(0, females), slice(females, len(self.groups))][: self.stock.sexes]

    @cached_property
    def platoon_offsets(self) -> np.ndarray:
        """(group,) from the middle platoon."""
        middle = len(self.stock.platoons.shares) // 2 if self.stock.platoons else 0
        return np.array([group.platoon - middle for group in self.groups])

    def _slim(self, mask: np.ndarray) -> np.ndarray:
        """Where fish are counted by size, a mask that holds at all ages needs no axis of them."""
        return mask[:, :1] if self.counts_sizes and mask.all() else mask

    def _share_of_season(self, time: float) -> float:
        season = self.season_of(time)
        share = (time - self.starts[season]) / self.durations[season]
        return share if share > _SLACK else 0.0

    def _places(self) -> list[RecruitmentCell]:
        morphs, areas, births = list(self.stock.morphs) or [""], self.areas, list(self.stock.births) or [""]
        return [
            RecruitmentCell(each.morph or morphs[0], each.area or areas[0], each.birth or births[0], name)
            for name, each in self.stock.settlements.items()
        ] or [RecruitmentCell(*each) for each in itertools.product(morphs, areas, births)]

    def _groups(self) -> list[Group]:
        stock = self.stock
        kinds = dict.fromkeys((place.morph, place.birth) for place in self.places)
        return [
            Group(sex == "male", morph, birth, platoon)
            for sex in ("female", "male")[: stock.sexes]
            for morph, birth in kinds
            if not morph or stock.morphs[morph].sex in ("both", sex)
            for platoon in range(len(stock.platoons.shares) if stock.platoons else 1)
        ]


def _with_group(array: Array) -> Array:
    return array * np.ones((1, 1))


def _column(values: list[float]) -> np.ndarray:
    """(group, 1), or (1, 1) where all agree."""
    return np.array(values[:1] if len(set(values)) == 1 else values)[:, None]
