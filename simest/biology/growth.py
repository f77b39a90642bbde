"""Mean length at age, and how each cohort's mean advances through the seasons."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from simest.autodiff import Array
from simest.biology.length_distribution import LengthDistribution
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, optional
from simest.parameters.settings import Part, SettingError
from simest.parameters.timeline import Group
from simest.parameters.yearly import Yearly


class Cohorts(NamedTuple):
    """What each cohort brings to a season. Each is (period, group, age)."""

    lengths: Array  # the mean at the start of the season
    young_length: Array  # that of the cohort's year of birth
    factor: Array = 1.0  # on its increments
    may_shrink: Array = 1.0  # 0 once growth has begun to change


class AgesAtTime(NamedTuple):
    """A time in a season. Ages are (group, age), and count from settlement."""

    ages: np.ndarray
    earlier_ages: np.ndarray  # at the last update of lengths before this season
    elapsed: float  # since the season began
    season: int
    season_ends: bool = False


class Growth(LengthDistribution, Part, family=True):
    """Mean length follows a curve from the young age on (Methot and Wetzel 2013, A.1.3 to A.1.14).

    Below the young age, it rises in a line from the lowest length bin at age 0. The spread of length changes linearly
    between the young and the old age. Give the two CVs, or the two sds.
    """

    young_age: float = Field(0.0, description="the age from which length follows the curve")
    old_age: PositiveFloat | None = Field(
        None, description="the age from which the spread of length is that of old fish"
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

    def length_at_age(self, grid: Grid, ages: np.ndarray) -> Array:
        """The curve: mean length at ages from the young age on."""
        raise NotImplementedError

    def growth_over(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        """The increment from some lengths over some time, at the end of which fish have these ages."""
        raise NotImplementedError

    def reference_lengths(self, grid: Grid) -> tuple[Array, Array]:
        """The mean lengths of young and of old fish, between which the spread of length changes."""
        raise NotImplementedError

    def with_reference_lengths(self, young: Array, old: Array) -> Self:
        """The same kind of curve through other lengths, for a platoon of a stock that is counted by size."""
        raise NotImplementedError

    def plus_group_gain(self, grid: Grid, last_length: Array) -> Array:
        """How much longer the plus group is than a fish of the last age."""
        raise NotImplementedError

    def check(self) -> None:
        if self.old_age is not None and self.old_age <= self.young_age:
            raise SettingError("must be above `young_age`", "old_age")
        super().check()
        if self.cohort_factor and not self.memory:
            raise SettingError("needs `memory = true`", "cohort_factor")

    def in_seasons(self, years: Sequence[float]) -> Self:
        """The curve by the model's own ages, given how many calendar years each of its seasons lasts."""
        return self

    def initial_cohorts(self, grid: Grid, ages: np.ndarray) -> Cohorts:
        """At the start of a year, after the same growth in all years before."""
        lengths = self.length_at_age(grid, np.maximum(ages, max(self.young_age, 0)))
        if self.plus_group != "last_age":
            lengths = lengths + self.plus_group_gain(grid, lengths[..., -1:]) * (grid.ages == grid.ages[-1])
        return Cohorts(lengths, self.reference_lengths(grid)[0])

    def mean_length(self, grid: Grid, cohorts: Cohorts, time: AgesAtTime) -> Array:
        """From the lengths at the start of a season to those at a time in it."""
        under_way = self._under_way(time)
        origin = np.where(under_way, cohorts.lengths, self._first_origin(cohorts, time))
        years = np.where(under_way, time.elapsed, np.maximum(time.ages - self.young_age, 0))
        mean = origin + self._cohort_increment(grid, cohorts, time, origin, years)
        if self.young_age > 0:
            mean = grid.edges[0] + (mean - grid.edges[0]) * np.minimum(time.ages / self.young_age, 1)
        return mean

    def spread_at_age(self, grid: Grid, mean: Array, ages: np.ndarray) -> Array:
        """The CV, or the sd, at each age."""
        young, old = self.spreads
        old_age = min(self.old_age or math.inf, grid.ages[-1])
        if self.spread_by == "age":
            share = (ages - self.young_age) / max(old_age - self.young_age, 1e-9)
        else:
            young_length, old_length = self.reference_lengths(grid)
            share = (mean - young_length) / (old_length - young_length)
        is_old = ages >= (self.old_age or old_age)
        is_between = (ages >= self.young_age) & ~is_old
        return young + (is_between * share + is_old) * (old - young)

    def spread_by_year(self, spread: Yearly[Array], groups: Sequence[Group], is_renewed: np.ndarray) -> Yearly[Array]:
        """The spread at age that each group has. `is_renewed` marks the years in which this is a new year's start, or
        a time beyond the model's last year."""
        return spread

    def oldest_two(self, grid: Grid, cohorts: Cohorts, grown: Array, years: float) -> tuple[Array, Array]:
        """With memory, the lengths of the fish that join the plus group and of those in it, after the last season."""
        return grown[..., -2:-1], grown[..., -1:]

    def _older_ages(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The years beyond the last age that the plus group is a mean over, and their weights."""
        beyond = np.arange(1 + int(grid.ages[-1]) * (1 if self.plus_group == "linear" else 2))
        weights = np.exp(-self.plus_group_decay * beyond)
        return beyond, weights / weights.sum()

    def _cohort_increment(
        self, grid: Grid, cohorts: Cohorts, time: AgesAtTime, origin: Array, years: np.ndarray
    ) -> Array:
        return self.growth_over(grid, origin, years, time.ages) * cohorts.factor

    def _first_origin(self, cohorts: Cohorts, time: AgesAtTime) -> Array:
        """The young length from which fish start along the curve."""
        return cohorts.young_length

    def _under_way(self, time: AgesAtTime) -> np.ndarray:
        """Where fish grow on from their length at the start of the season, and not from the young length."""
        return time.earlier_ages > self.young_age


class GrowthCurve(Growth):
    """A growth curve of your own. It has the keys of every curve, such as `young_cv` and `old_cv`.

    Without an `old_age`, the old CV is that of the model's last age.

    Examples
    --------
    >>> class Gompertz(simest.GrowthCurve, kind="gompertz"):
    ...     linf: simest.Value = simest.parameter("cm", 1, 500, "asymptotic length")
    ...     rate: simest.Value = simest.parameter("per year", 0.01, 3, "how fast growth slows")
    ...     inflection: simest.Value = simest.parameter("years", -5, 20, "the age of fastest growth")
    ...
    ...     def length(self, age):
    ...         return self.linf * np.exp(-np.exp(-self.rate * (age - self.inflection)))
    """

    @abstractmethod
    def length(self, age: Array) -> Array:
        """Mean length at age.

        Parameters
        ----------
        age : array
            In years, with any fraction of a year.

        Returns
        -------
        array
            A length for each age, in the units of the model's length bins.
        """

    def increment(self, length: Array, dt: Array) -> Array:
        """How much a fish of a given length grows. Only `memory = true`, and a stock counted by size, need it.

        Parameters
        ----------
        length : array
            The length at the start.
        dt : array
            The time that passes, in years.

        Returns
        -------
        array
            The gain in length. For a fish on the curve, it must be that which `length` gives.
        """
        raise NotImplementedError

    @property
    def has_increment(self) -> bool:
        return type(self).increment is not GrowthCurve.increment

    def check(self) -> None:
        super().check()
        if self.memory and not self.has_increment:
            raise SettingError(f"needs the method `increment(length, dt)` in {type(self).__name__}", "memory")
        if self.plus_group == "linear":
            raise SettingError('needs an asymptote, which your own curve does not give; use "curve"', "plus_group")

    def length_at_age(self, grid: Grid, ages: np.ndarray) -> Array:
        return self.length(ages) * np.ones((1, 1, 1))

    def growth_over(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        if self.has_increment:
            return self.increment(lengths, years)
        later, earlier = (self.length_at_age(grid, np.maximum(each, self.young_age)) for each in (ages, ages - years))
        return later - earlier

    def reference_lengths(self, grid: Grid) -> tuple[Array, Array]:
        young, old = (
            self.length_at_age(grid, np.array([age])) for age in (self.young_age, self.old_age or grid.ages[-1])
        )
        return young, old

    def with_reference_lengths(self, young: Array, old: Array) -> Self:
        raise TypeError("platoons of a stock that is counted by size need a built-in growth curve")

    def plus_group_gain(self, grid: Grid, last_length: Array) -> Array:
        beyond, weights = self._older_ages(grid)
        older = self.length_at_age(grid, grid.ages[-1] + beyond)
        return ((older - older[..., :1]) * weights).sum(-1, keepdims=True)
