"""Length at age: its mean, how each cohort's mean advances, and the spread about it."""

import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest import autodiff
from simest.autodiff import Array, logistic
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import Part, SettingError
from simest.parameters.variation import NormalIntegral

_SMALLEST_SD = 1e-9  # for fish of length 0, which have no spread
_JOIN_STEEPNESS = 200


def normal_bins(mean: Array, sd: Array, edges: np.ndarray, integral: NormalIntegral) -> Array:
    """The share of a normal distribution in each bin, along a new last axis. The end bins take the tails."""
    return autodiff.normal_bins(mean, sd, edges, integral == "polynomial")


class Cohorts(NamedTuple):
    """What each cohort brings to a season. Each is (period, group, age)."""

    lengths: Array  # the mean at the start of the season
    young_length: Array  # that of the cohort's year of birth
    factor: Array = 1.0  # on its increments
    may_shrink: Array = 1.0  # 0 once growth has begun to change


class Moment(NamedTuple):
    """A time in a season. Ages are (group, age), and count from settlement."""

    ages: np.ndarray
    earlier_ages: np.ndarray  # at the last update of lengths before this season
    elapsed: float  # since the season began


class Growth(Part, family=True):
    """Mean length passes through `young_length` and `old_length` (Methot and Wetzel 2013, A.1.3 to A.1.14).

    Below the young age, it rises in a line from the lowest length bin at age 0. The spread of length changes linearly
    between the young and the old age. Give the two CVs, or the two sds.
    """

    young_age: float = Field(0.0, description="the age of `young_length`; it is negative where that length is 0 at t₀")
    old_age: PositiveFloat | None = Field(None, description="without it, `old_length` is the asymptote")
    young_length: Value = parameter("length", 0, math.inf, "mean length at the young age")
    old_length: Value = parameter("length", 0, math.inf, "mean length at the old age")
    k: Value = parameter("per year", 1e-4, 10, "growth coefficient")
    young_cv: Value = optional("", 1e-4, 1, "CV of length up to the young age")
    old_cv: Value = optional("", 1e-4, 1, "CV of length from the old age on")
    young_sd: Value = optional("length", 1e-4, math.inf, "in place of `young_cv`, the sd of length, or of its log")
    old_sd: Value = optional("length", 1e-4, math.inf, "in place of `old_cv`, the sd of length, or of its log")
    spread_by: Literal["length", "age"] = Field("length", description="what the CV or sd is linear in")
    added_sd: NonNegativeFloat = Field(0.0, description="added to the sd at every age")
    distribution: Literal["normal", "lognormal"] = Field(
        "normal", description="of length at age; the sds of a lognormal one are of the log"
    )
    plus_group: Literal["last_age", "linear", "curve"] = Field(
        "last_age",
        description="length in the plus group: that of the last age, or a mean over older ages, which approach the "
        "asymptote in a line (Methot and Wetzel 2013, A.1.6) or along the curve",
    )
    plus_group_decay: PositiveFloat = Field(0.2, description="the mortality that weights those older ages")
    memory: bool = Field(
        False,
        description="whether each cohort grows on from its own length when parameters change; without it, all "
        "lengths change at once",
    )
    plus_group_mixes: bool = Field(True, description="with memory, its length is a mean of its old and its new fish")
    cohort_factor: Value = optional("", 0, 10, "with memory, multiplies all increments of the cohort born in a year")
    steps_per_year: PositiveInt | None = Field(
        None, description="lengths are updated this many times in each season; without it, they grow continuously"
    )
    normal_integral: NormalIntegral = "exact"

    def asymptote(self, grid: Grid) -> Array:
        raise NotImplementedError

    def curve(self, grid: Grid, ages: np.ndarray) -> Array:
        """Mean length at ages from the young age on."""
        raise NotImplementedError

    def increment(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        """The growth from some lengths over some time, at the end of which fish have these ages."""
        raise NotImplementedError

    def check(self) -> None:
        if self.old_age is not None and self.old_age <= self.young_age:
            raise SettingError("must be above `young_age`", "old_age")
        if self.old_length.value == self.young_length.value:
            raise SettingError("must differ from `young_length`", "old_length")
        by_sd = bool(self.young_sd or self.old_sd) or self.distribution == "lognormal"
        for key in ("young_cv", "old_cv"):
            if by_sd and getattr(self, key):
                raise SettingError("give the two CVs or the two sds; a lognormal distribution needs the sds", key)
        young = "young_sd" if by_sd else "young_cv"
        if not getattr(self, young):  # the stock says whether the old is needed
            raise SettingError("missing", young)
        if self.cohort_factor and not self.memory:
            raise SettingError("needs `memory = true`", "cohort_factor")

    def initial(self, grid: Grid, ages: np.ndarray) -> Cohorts:
        """At the start of a year, after the same growth in all years before."""
        lengths = self.curve(grid, np.maximum(ages, max(self.young_age, 0)))
        if self.plus_group != "last_age":
            oldest = grid.ages == grid.ages[-1]
            lengths = lengths + (self.asymptote(grid) - lengths) * (oldest * (1 - self._plus_group_remaining(grid)))
        return Cohorts(lengths, self.young_length)

    def mean(self, grid: Grid, cohorts: Cohorts, moment: Moment, season_ends: bool = False) -> Array:
        """Once growth has begun to change, a steep join keeps fish from shrinking to a lower asymptote."""
        under_way = self._under_way(moment)
        origin = np.where(under_way, cohorts.lengths, self._first_origin(cohorts, moment))
        years = np.where(under_way, moment.elapsed, np.maximum(moment.ages - self.young_age, 0))
        increment = self.increment(grid, origin, years, moment.ages) * cohorts.factor
        if self.memory:
            room = self._room_to_grow(grid, origin, increment) if season_ends else increment
            increment = increment * (1 - (1 - cohorts.may_shrink) * under_way * is_negative(room))
        mean = origin + increment
        if self.young_age > 0:
            mean = grid.edges[0] + (mean - grid.edges[0]) * np.minimum(moment.ages / self.young_age, 1)
        return mean

    @property
    def spreads(self) -> tuple[Array, Array]:
        """The young and the old CV, or sd. Size dynamics may leave out the old."""
        young, old = (self.young_cv, self.old_cv) if self.young_sd is None else (self.young_sd, self.old_sd)
        return young, young if old is None else old

    def spread(self, grid: Grid, mean: Array, ages: np.ndarray) -> Array:
        """The CV, or the sd, at each age."""
        young, old = self.spreads
        old_age = min(self.old_age or math.inf, grid.ages[-1])
        if self.spread_by == "age":
            share = (ages - self.young_age) / max(old_age - self.young_age, 1e-9)
        else:
            share = (mean - self.young_length) / (self.old_length - self.young_length)
        is_old = ages >= (self.old_age or old_age)
        is_between = (ages >= self.young_age) & ~is_old
        return young + (is_between * share + is_old) * (old - young)

    def sd(self, mean: Array, spread: Array) -> Array:
        return (spread * mean if self.young_sd is None else spread) + self.added_sd

    def key(self, grid: Grid, mean: Array, sd: Array) -> Array:
        """The share of each age in each length bin: (period, group, age, length)."""
        sd = np.maximum(sd, _SMALLEST_SD)
        if self.distribution == "normal":
            return normal_bins(mean, sd, grid.edges, self.normal_integral)
        edges = np.log(np.maximum(grid.edges, _SMALLEST_SD))
        return normal_bins(np.log(mean + _SMALLEST_SD) - 0.5 * sd**2, sd, edges, self.normal_integral)

    def oldest_k(self, grid: Grid) -> Array:
        """The k of the last age."""
        return self.k

    def oldest_two(self, grid: Grid, cohorts: Cohorts, grown: Array, years: float) -> tuple[Array, Array]:
        """With memory, the lengths of the fish that join the plus group and of those in it, after the last season."""
        return grown[..., -2:-1], grown[..., -1:]

    def _first_origin(self, cohorts: Cohorts, moment: Moment) -> Array:
        """The young length from which fish start along the curve."""
        return cohorts.young_length

    def _under_way(self, moment: Moment) -> np.ndarray:
        """Where fish grow on from their length at the start of the season, and not from the young length."""
        return moment.earlier_ages > self.young_age

    def _room_to_grow(self, grid: Grid, lengths: Array, increment: Array) -> Array:
        """Negative for fish that would shrink."""
        return increment

    def _plus_group_k(self, grid: Grid) -> Array:
        """The k of fish beyond the last age."""
        return self.k

    def _plus_group_remaining(self, grid: Grid) -> Array:
        """The growth left to the plus group, relative to that left to a fish of the last age."""
        oldest, linear = int(grid.ages[-1]), self.plus_group == "linear"
        beyond = np.arange(1 + oldest * (1 if linear else 2))
        remaining = 1 - beyond / max(oldest, 1) if linear else np.exp(-self._plus_group_k(grid) * beyond)
        weights = np.exp(-self.plus_group_decay * beyond)
        return (remaining * (weights / weights.sum())).sum(-1, keepdims=True)


def is_negative(x: Array) -> Array:
    """A smooth step from 1 below 0 to 0 above it."""
    return logistic(-_JOIN_STEEPNESS * x / (1 + abs(x)))
