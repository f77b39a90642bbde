"""Stock Synthesis's conventions for growth."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array, logistic
from simest.biology.growth import AgesAtTime, Cohorts, Growth
from simest.biology.growth_curves import Richards, VonBertalanffy, VonBertalanffyGrowth, von_bertalanffy
from simest.biology.schedule import Grid
from simest.parameters.parameter import Value, ages_of, several
from simest.parameters.settings import SettingError
from simest.parameters.timeline import Group
from simest.parameters.yearly import Yearly, first_of_each, map_periods, periods_of

_JOIN_STEEPNESS = 200


def is_negative(x: Array) -> Array:
    """A smooth step from 1 below 0 to 0 above it."""
    return logistic(-_JOIN_STEEPNESS * x / (1 + abs(x)))


def _unless_overtaken(cohorts: Cohorts, grown: Array) -> Array:
    """The plus group keeps the length that it had, if it would end shorter than the age below it began."""
    return grown + (cohorts.lengths[..., -1:] - grown) * is_negative(grown - cohorts.lengths[..., -2:-1])


class NoShrinking(Growth, extension=True):
    """With memory, once growth has begun to change, a steep join keeps fish from shrinking to a lower asymptote."""

    @classmethod
    def is_implied_by(cls, settings: Mapping[str, Any]) -> bool:
        return bool(settings.get("memory"))

    def _cohort_increment(
        self, grid: Grid, cohorts: Cohorts, time: AgesAtTime, origin: Array, years: np.ndarray
    ) -> Array:
        increment = room = super()._cohort_increment(grid, cohorts, time, origin, years)
        if time.season_ends and isinstance(self, VonBertalanffyGrowth):
            room = self.asymptotic_length(grid) - origin
        return increment * (1 - (1 - cohorts.may_shrink) * self._under_way(time) * is_negative(room))

    def oldest_two(self, grid: Grid, cohorts: Cohorts, grown: Array, years: float) -> tuple[Array, Array]:
        new, old = super().oldest_two(grid, cohorts, grown, years)
        return new, _unless_overtaken(cohorts, old)


class RichardsWithMemory(Richards, extension=True):
    """With memory, a cohort starts along the curve from the young length of that year and not of its birth. Fish that
    join the plus group count as no shorter than it, though it can itself shrink.
    """

    @classmethod
    def is_implied_by(cls, settings: Mapping[str, Any]) -> bool:
        return bool(settings.get("memory"))

    def oldest_two(self, grid: Grid, cohorts: Cohorts, grown: Array, years: float) -> tuple[Array, Array]:
        new, old = grown[..., -2:-1], cohorts.lengths[..., -1:]
        new = new + (old - new) * (1 - cohorts.may_shrink) * is_negative(new - old)
        return new, _unless_overtaken(cohorts, old + self.growth_over(grid, old, np.array(years), grid.ages[-1:]))

    def _first_origin(self, cohorts: Cohorts, time: AgesAtTime) -> Array:
        return np.where(time.ages > self.young_age, self.young_length, cohorts.young_length)


class KFactors(VonBertalanffy, extension=True):
    k_factors: Value = several("", 0, 100, "by age: multiplies k there")
    k_factors_reach: Literal["own_age", "older", "younger"] = Field(
        "own_age", description="a factor holds at its own age alone, or also at all older or all younger ones"
    )

    def check(self) -> None:
        super().check()
        ages_of(self.k_factors, "k_factors")

    def length_at_age(self, grid: Grid, ages: np.ndarray) -> Array:
        """Each age has grown at the k of the age before."""
        if not self.k_factors:
            return super().length_at_age(grid, ages)
        before = self._k_at_age(grid)[..., np.maximum(np.arange(len(grid.ages)) - 1, 0)]
        summed = np.cumsum(before * np.diff(ages, prepend=self.young_age), axis=-1)
        return von_bertalanffy(self.asymptotic_length(grid), self.young_length, summed)

    def oldest_k(self, grid: Grid) -> Array:
        return self._k_at_age(grid)[..., -1:]

    def _plus_group_k(self, grid: Grid) -> Array:
        return self.oldest_k(grid) if self.k_factors_reach == "older" else self.k

    def _k_at_age(self, grid: Grid) -> Array:
        k, reach = self.k, {"own_age": np.equal, "older": np.greater_equal, "younger": np.less_equal}
        for age, factor in self.k_factors.items():
            k = k * np.where(reach[self.k_factors_reach](grid.ages, int(age)), factor, 1.0)
        return k


class SpreadOfLastBirth(Growth, extension=True):
    """Stock Synthesis fits a stock in which each of a morph's times of birth has its own CV, or sd, at age. In its
    report they all have the last one's at the start of each later year, and in its benchmarks and forecast throughout.
    """

    spread_of_last_birth: Literal["never", "in_results", "in_new_years", "always"] = Field(
        "never", description="when all of a morph's `births` have the last one's spread; `in_results` is of `fit` alone"
    )

    def check(self) -> None:
        super().check()
        if self.spread_of_last_birth != "never" and self.memory:
            raise SettingError("needs growth without memory", "spread_of_last_birth")

    def spread_by_year(self, spread: Yearly[Array], groups: Sequence[Group], is_renewed: np.ndarray) -> Yearly[Array]:
        if self.spread_of_last_birth in ("never", "in_results"):
            return super().spread_by_year(spread, groups, is_renewed)
        last = {group._replace(birth=""): position for position, group in enumerate(groups)}
        of_last = np.array([last[group._replace(birth="")] for group in groups])

        def mixed(own: Array, share: np.ndarray) -> Array:
            own = own + np.zeros((1, len(groups), 1))
            return own + share * (own[:, of_last] - own)

        applies = is_renewed | (self.spread_of_last_birth == "always")
        periods = periods_of(applies)
        return map_periods(mixed, spread, Yearly(1.0 * applies[first_of_each(periods), None, None], periods))


def as_reported(growth: Growth | None) -> list[Growth]:
    """The growth in a fit's history and that in its benchmarks, if they are not the one that is fitted."""
    if isinstance(growth, SpreadOfLastBirth) and growth.spread_of_last_birth == "in_results":
        return [growth.replace(spread_of_last_birth=when) for when in ("in_new_years", "always")]
    return []
