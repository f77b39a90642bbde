"""The curves of mean length at age."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.growth import AgesAtTime, Growth
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings


def von_bertalanffy(linf: Array, length: Array, k_times_years: Array) -> Array:
    """L∞ − (L∞ − L) exp(−k t): the length that a fish of length L has t years later."""
    return linf - (linf - length) * np.exp(-k_times_years)


class AsymptoticGrowth(Growth):
    """A curve that approaches an asymptote at the rate k."""

    def asymptotic_length(self, grid: Grid) -> Array:
        raise NotImplementedError

    def oldest_k(self, grid: Grid) -> Array:
        """The k of the last age."""
        raise NotImplementedError

    def in_seasons(self, years: Sequence[float]) -> Self:
        return self if math.isclose(sum(years), 1) else self.faster_by(sum(years))

    def faster_by(self, factor: Array) -> Self:
        return self.replace(k=vars(self)["k"] * factor)

    def plus_group_gain(self, grid: Grid, last_length: Array) -> Array:
        (beyond, weights), oldest = self._older_ages(grid), max(int(grid.ages[-1]), 1)
        left = 1 - beyond / oldest if self.plus_group == "linear" else np.exp(-self._plus_group_k(grid) * beyond)
        return (self.asymptotic_length(grid) - last_length) * (1 - (left * weights).sum(-1, keepdims=True))

    def _plus_group_k(self, grid: Grid) -> Array:
        """The k of fish beyond the last age."""
        return self.oldest_k(grid)


class _TwoLengths(Settings):
    young_length: Value = parameter("length", 0, math.inf, "mean length at the young age")
    old_length: Value = parameter("length", 0, math.inf, "mean length at the old age, or without one the asymptote")
    k: Value = parameter("per year", 1e-4, 10, "growth coefficient")


class TwoPointGrowth(AsymptoticGrowth, _TwoLengths):
    """The curve passes through `young_length` at the young age, and `old_length` at the old age."""

    def check(self) -> None:
        if self.old_length.value == self.young_length.value:
            raise SettingError("must differ from `young_length`", "old_length")
        super().check()

    def reference_lengths(self, grid: Grid) -> tuple[Array, Array]:
        return self.young_length, self.old_length

    def with_reference_lengths(self, young: Array, old: Array) -> Self:
        return self.replace(young_length=young, old_length=old)

    def oldest_k(self, grid: Grid) -> Array:
        return self.k


def _through_two_points(growth: Growth, young: Array, old: Array, k: Array) -> Array:
    """The asymptote of a von Bertalanffy curve, from its values at the young and the old age."""
    if growth.old_age is None:
        return old
    return young + (old - young) / (1 - np.exp(-k * (growth.old_age - growth.young_age)))


class VonBertalanffyGrowth(AsymptoticGrowth):
    """What the curve's two parameterisations share."""

    def growth_over(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        return (self.asymptotic_length(grid) - lengths) * (1 - np.exp(-self._k_at_age(grid) * years))

    def _k_at_age(self, grid: Grid) -> Array:
        return self.oldest_k(grid)


class VonBertalanffy(VonBertalanffyGrowth, TwoPointGrowth, kind="von_bertalanffy"):
    """L(a) = L∞ + (L₁ − L∞) exp(−k (a − a₁)), through given lengths at two ages (Methot 2005, 2.2 to 2.6)."""

    def asymptotic_length(self, grid: Grid) -> Array:
        return _through_two_points(self, self.young_length, self.old_length, self._plus_group_k(grid))

    def length_at_age(self, grid: Grid, ages: np.ndarray) -> Array:
        return von_bertalanffy(self.asymptotic_length(grid), self.young_length, self.k * (ages - self.young_age))


class VonBertalanffyByLinf(VonBertalanffyGrowth, instead_of=VonBertalanffy):
    """The same curve as L(a) = L∞ (1 − exp(−k (a − t₀))).

    Where t₀ is above 0, `young_age` is by default the first whole age above it, so that no length is negative.
    """

    linf: Value = parameter("length", 0, math.inf, "L∞, the asymptotic length")
    k: Value = parameter("per year", 1e-4, 10, "growth coefficient")
    t0: Value = parameter("years", -math.inf, math.inf, "t₀, the age at which the curve is 0", default=0)

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        t0 = raw["t0"].get("value") if isinstance(raw.get("t0"), Mapping) else raw.get("t0")
        is_positive = isinstance(t0, int | float) and 0 < t0 < math.inf
        return {"young_age": math.floor(t0 or 0) + 1.0, **raw} if is_positive else raw

    def check(self) -> None:
        super().check()
        for name, level in self.t0.levels("t0"):
            if level.value > self.young_age:
                raise SettingError("is above `young_age`, where it would make length negative; raise that", name)
        for name, level in self.linf.levels("linf"):
            if level.value <= 0:
                raise SettingError("must be above 0", name)

    def asymptotic_length(self, grid: Grid) -> Array:
        return self.linf

    def oldest_k(self, grid: Grid) -> Array:
        return self.k

    def length_at_age(self, grid: Grid, ages: Array) -> Array:
        return von_bertalanffy(self.linf, 0.0, self.k * (ages - self.t0))

    def reference_lengths(self, grid: Grid) -> tuple[Array, Array]:
        old = self.linf if self.old_age is None else self.length_at_age(grid, self.old_age)
        return self.length_at_age(grid, self.young_age), old

    def with_reference_lengths(self, young: Array, old: Array) -> Self:
        linf = _through_two_points(self, young, old, self.k)
        return self.replace(linf=linf, t0=self.young_age + np.log(1 - young / linf) / self.k)


class Richards(TwoPointGrowth, kind="richards"):
    """Length to the power b follows the von Bertalanffy curve (Schnute 1981)."""

    shape: Value = parameter("", -10, 10, "b; at 1 this is the von Bertalanffy curve")

    def check(self) -> None:
        super().check()
        for name, level in self.shape.levels("shape"):
            if level.value == 0:
                raise SettingError("cannot be 0", name)

    def asymptotic_length(self, grid: Grid) -> Array:
        return self._limit() ** (1 / self.shape)

    def length_at_age(self, grid: Grid, ages: np.ndarray) -> Array:
        return self.young_length + self.growth_over(grid, self.young_length, ages - self.young_age, ages)

    def growth_over(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        return von_bertalanffy(self._limit(), lengths**self.shape, self.k * years) ** (1 / self.shape) - lengths

    def _limit(self) -> Array:
        """The asymptote to the power b."""
        return _through_two_points(self, self.young_length**self.shape, self.old_length**self.shape, self.k)


class Cessation(TwoPointGrowth, kind="cessation"):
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

    def asymptotic_length(self, grid: Grid) -> Array:
        return self.old_length

    def length_at_age(self, grid: Grid, ages: np.ndarray) -> Array:
        rate = self.steepness
        halfway = np.log(np.expm1((self.old_length - self.young_length) * rate / self.k))  # times the steepness
        lost = np.log1p(np.exp(rate * ages - halfway)) - np.log1p(np.exp(-halfway))
        return self.young_length + self.k * (ages - lost / rate)

    def growth_over(self, grid: Grid, lengths: Array, years: np.ndarray, ages: np.ndarray) -> Array:
        if self.within_year == "next_year":
            return (self.length_at_age(grid, ages + 1) - self.length_at_age(grid, ages)) * years
        return self.length_at_age(grid, ages) - self.length_at_age(grid, np.maximum(ages - years, 0))

    def _under_way(self, time: AgesAtTime) -> np.ndarray:
        return time.ages > 0
