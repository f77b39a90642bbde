"""The curves of mean length at age."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.growth import Cohorts, Growth, Moment, is_negative
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, ages_of, parameter, several
from simest.parameters.settings import SettingError


def _through_two_points(growth: Growth, young: Array, old: Array, k: Array) -> Array:
    """The asymptote of a von Bertalanffy curve, from its values at the young and the old age."""
    if growth.old_age is None:
        return old
    return young + (old - young) / (1 - np.exp(-k * (growth.old_age - growth.young_age)))


class VonBertalanffy(Growth, kind="von_bertalanffy"):
    """L(a) = L∞ + (L₁ − L∞) exp(−k (a − a₁)), through given lengths at two ages (Methot 2005, 2.2 to 2.6)."""

    k_factors: Value = several("", 0, 100, "by age: multiplies k there")
    k_factors_reach: Literal["own_age", "older", "younger"] = Field(
        "own_age", description="a factor holds at its own age alone, or also at all older or all younger ones"
    )

    def check(self) -> None:
        super().check()
        ages_of(self.k_factors, "k_factors")

    def asymptote(self, grid: Grid) -> Array:
        return _through_two_points(self, self.young_length, self.old_length, self._plus_group_k(grid))

    def curve(self, grid: Grid, ages: np.ndarray) -> Array:
        growing = self._summed_k(grid, ages) if self.k_factors else self.k * (ages - self.young_age)
        return self.asymptote(grid) - (self.asymptote(grid) - self.young_length) * np.exp(-growing)

    def increment(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        return (self.asymptote(grid) - lengths) * (1 - np.exp(-self._k_at_age(grid) * years))

    def oldest_k(self, grid: Grid) -> Array:
        return self._k_at_age(grid)[..., -1:]

    def _plus_group_k(self, grid: Grid) -> Array:
        return self.oldest_k(grid) if self.k_factors_reach == "older" else self.k

    def _room_to_grow(self, grid: Grid, lengths: Array, increment: Array) -> Array:
        return self.asymptote(grid) - lengths

    def _k_at_age(self, grid: Grid) -> Array:
        k, reach = self.k, {"own_age": np.equal, "older": np.greater_equal, "younger": np.less_equal}
        for age, factor in self.k_factors.items():
            k = k * np.where(reach[self.k_factors_reach](grid.ages, int(age)), factor, 1.0)
        return k

    def _summed_k(self, grid: Grid, ages: np.ndarray) -> Array:
        """k × time since the young age, where each age has grown at the k of the age before."""
        k = self._k_at_age(grid)
        before = k[..., np.maximum(np.arange(len(grid.ages)) - 1, 0)]
        return np.cumsum(before * np.diff(ages, prepend=self.young_age), axis=-1)


class Richards(Growth, kind="richards"):
    """Length to the power b follows the von Bertalanffy curve (Schnute 1981).

    With memory, as in Stock Synthesis, a cohort starts along the curve from the young length of that year and not of
    its birth, and fish that join the plus group count as no shorter than it, though it can itself shrink.
    """

    shape: Value = parameter("", -10, 10, "b; at 1 this is the von Bertalanffy curve")

    def check(self) -> None:
        super().check()
        for name, level in self.shape.levels("shape"):
            if level.value == 0:
                raise SettingError("cannot be 0", name)

    def asymptote(self, grid: Grid) -> Array:
        return self._limit() ** (1 / self.shape)

    def curve(self, grid: Grid, ages: np.ndarray) -> Array:
        return self.young_length + self.increment(grid, self.young_length, ages - self.young_age, ages)

    def increment(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        powered = self._limit() + (lengths**self.shape - self._limit()) * np.exp(-self.k * years)
        return powered ** (1 / self.shape) - lengths

    def oldest_two(self, grid: Grid, cohorts: Cohorts, grown: Array, years: float) -> tuple[Array, Array]:
        new, old = grown[..., -2:-1], cohorts.lengths[..., -1:]
        new = new + (old - new) * (1 - cohorts.may_shrink) * is_negative(new - old)
        return new, old + self.increment(grid, old, np.array(years), grid.ages[-1:])

    def _first_origin(self, cohorts: Cohorts, moment: Moment) -> Array:
        return np.where(moment.ages > self.young_age, self.young_length, cohorts.young_length)

    def _limit(self) -> Array:
        """The asymptote to the power b."""
        return _through_two_points(self, self.young_length**self.shape, self.old_length**self.shape, self.k)


class Cessation(Growth, kind="cessation"):
    """From age 0, length grows at the rate k, which falls along a logistic curve to nothing (Maunder et al. 2018)."""

    k: Value = parameter("length per year", 1e-4, math.inf, "the fastest growth")
    steepness: Value = parameter("per year", 1e-4, 20, "how quickly growth ceases")
    within_year: Literal["curve", "next_year"] = Field(
        "curve", description="fish follow the curve, or grow at its mean rate over the year to come"
    )

    def check(self) -> None:
        super().check()
        if self.young_age or self.old_age:
            raise SettingError("this curve runs from age 0 to its asymptote; leave out `young_age` and `old_age`")

    def asymptote(self, grid: Grid) -> Array:
        return self.old_length

    def curve(self, grid: Grid, ages: np.ndarray) -> Array:
        rate = self.steepness
        halfway = np.log(np.expm1((self.old_length - self.young_length) * rate / self.k))  # times the steepness
        lost = np.log1p(np.exp(rate * ages - halfway)) - np.log1p(np.exp(-halfway))
        return self.young_length + self.k * (ages - lost / rate)

    def increment(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        if self.within_year == "next_year":
            return (self.curve(grid, ages + 1) - self.curve(grid, ages)) * years
        return self.curve(grid, ages) - self.curve(grid, np.maximum(ages - years, 0))

    def _under_way(self, moment: Moment) -> np.ndarray:
        return moment.ages > 0
