"""How fish pass from one size class to another, and the sizes at which they recruit."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field, PositiveInt

from simest.autodiff import Array, gamma_tail, normal_cdf
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, optional
from simest.parameters.settings import Part, SettingError

_SLIGHT = 0.02  # of the narrowest size class: an increment or an sd that counts as none


class Tail(NamedTuple):
    """The chance of an increment below some limit is the sum of these two.

    They are kept apart because large fish may be reached only through chances that would round away beside 1.
    """

    signed: Array  # that of the nearer tail, and negative for the upper one
    is_upper: Array


def _normal_tail(z: Array) -> Tail:
    is_upper = 1.0 * (z > 0)
    sign = 1 - 2 * is_upper
    return Tail(sign * normal_cdf(sign * z), is_upper)


def above_zero(x: Array, softness: float) -> Array:
    """max(x, 0), with its corner rounded."""
    return 0.5 * (x + np.sqrt(x * x + softness**2))


class Transition(Part, family=True):
    """How growth varies about the mean increment that `growth` gives (Punt and Allen Akselrud, A.1.12).

    Without `cv` or `sd`, its spread is that which keeps up the spread of length at age that `growth` declares.
    [Populations by size](size.md#growth) explains it.
    """

    cv: Value = optional("", 1e-3, 5, "of a year's increment")
    sd: Value = optional("length", 1e-3, math.inf, "in place of the CV, the sd of a year's increment")
    seasons: tuple[PositiveInt, ...] | None = Field(
        None, min_length=1, description="those at whose end fish grow or moult, counted from 1; by default, all"
    )
    recruit_range: tuple[float, float] | None = Field(
        None, description="recruits enter the size classes whose middles lie in this range; by default, all"
    )

    def tail(self, x: np.ndarray, mean: Array, sd: Array, slight: float) -> Tail:
        """At an increment of x. The mean is negative past the asymptote. `slight` is a tiny length."""
        raise NotImplementedError

    def check(self) -> None:
        if self.cv and self.sd:
            raise SettingError("give `cv` or `sd`, not both", "sd")
        if self.seasons and list(self.seasons) != sorted(set(self.seasons)):
            raise SettingError("must be in rising order, with none repeated", "seasons")

    @property
    def has_own_spread(self) -> bool:
        return self.cv is not None or self.sd is not None

    def matrix(self, grid: Grid, mean: Array, variance: Array | None, years: float) -> Array:
        """(period, group, from, to), from the middle of each class. The end classes take the tails.

        `variance` is that of each increment, where the transition has no spread of its own. Its own is a year's, and
        the increments within a year share that variance by their lengths of time.
        """
        slight = _SLIGHT * np.diff(grid.edges).min()
        if self.cv is not None:
            sd = self.cv / math.sqrt(years) * self._size_of(mean, slight)
        else:
            sd = self.sd * math.sqrt(years) if self.sd is not None else np.sqrt(above_zero(variance, slight**2))
        tail = self.tail(grid.edges[1:] - grid.lengths[:, None], mean[..., None], sd[..., None], slight)
        return np.diff(tail.signed, prepend=0, append=0) + np.diff(tail.is_upper, prepend=0, append=1)

    def recruit_classes(self, grid: Grid) -> np.ndarray:
        low, high = self.recruit_range or (0, math.inf)
        return np.flatnonzero((low <= grid.lengths) & (grid.lengths <= high))

    def recruits(self, grid: Grid, mean: Array, sd: Array) -> Array:
        """(period, group, size) in proportion to L^α exp(−L / β), a gamma density with this mean and sd (A.1.6)."""
        classes = self.recruit_classes(grid)
        lengths, scale = grid.lengths[classes], sd * sd / mean
        log_density = (mean / scale - 1) * np.log(lengths) - lengths / scale
        density = np.exp(log_density - np.max(log_density, axis=-1, keepdims=True))
        return (density / density.sum(-1, keepdims=True)) @ np.eye(len(grid.edges))[classes]

    def _size_of(self, mean: Array, slight: float) -> Array:
        """What a CV is relative to."""
        return above_zero(mean, slight)


class NormalIncrements(Transition, kind="normal"):
    """Fish can shrink, so that their mean follows the curve even past its asymptote."""

    may_shrink: bool = Field(True, description="false keeps a fish with a negative increment in its class")

    def tail(self, x: np.ndarray, mean: Array, sd: Array, slight: float) -> Tail:
        return Tail(*(each * (self.may_shrink | (x > 0)) for each in _normal_tail((x - mean) * (1 / sd))))

    def _size_of(self, mean: Array, slight: float) -> Array:
        return np.sqrt(mean * mean + slight**2)


class LognormalIncrements(Transition, kind="lognormal"):
    """The log of an increment is normal. Fish past the asymptote all but stop growing."""

    def tail(self, x: np.ndarray, mean: Array, sd: Array, slight: float) -> Tail:
        mean = above_zero(mean, slight)
        variance = np.log1p((sd / mean) ** 2)
        log_median = np.log(mean) - 0.5 * variance
        z = (np.log(np.where(x > 0, x, 1)) - log_median) * (1 / np.sqrt(variance))
        return Tail(*(each * (x > 0) for each in _normal_tail(z)))


class GammaIncrements(Transition, kind="gamma"):
    """Its shape is (mean / sd)², and its scale sd² / mean. Fish past the asymptote all but stop growing."""

    def tail(self, x: np.ndarray, mean: Array, sd: Array, slight: float) -> Tail:
        mean = above_zero(mean, slight)
        rate = mean / (sd * sd)
        shape, limit = mean * rate, x * rate
        return Tail(gamma_tail(shape, limit), 1.0 * (limit > shape))
