"""The states of a process: values in each year that are not observed, and are integrated out of the likelihood."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.parameters.estimable import Estimable, Series
from simest.parameters.settings import SettingError

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


class States(Series):
    """A row of values for each year, one after another. They only start the search, and one number stands for all."""

    ages: tuple[int, ...] = Field(min_length=1, max_length=500, description="the age that each value of a row is for")

    @classmethod
    def per_year(cls, raw: Mapping[str, Any]) -> int:
        return min(len(raw["ages"]), 500) if isinstance(raw.get("ages"), list | tuple) else 1

    def check(self) -> None:
        super().check()
        if not self.phase or self.prior or self.soft_bounds or self.upper - self.lower < math.inf:
            raise SettingError("states are integrated out, so they cannot be fixed, bounded or given a prior")
        if len(set(self.ages)) < len(self.ages):
            raise SettingError("an age is repeated", "ages")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return [f"{year}.{age}" for year in self.all_years for age in self.ages]

    @property
    def row_length(self) -> int:
        return len(self.ages)

    @property
    def table(self) -> Array:
        """(year, age)"""
        return np.reshape(self.value, (len(self.all_years), -1))

    def in_years(self, years: np.ndarray) -> Array:
        """(year, age). A year outside its own has the nearest one's."""
        return self.table[np.clip(years, *self.years) - self.years[0]]

    def over(self, first: int, last: int) -> Self:
        values = self.in_years(np.arange(first, last + 1))
        return self.replace(years=(first, last), value=tuple(values.ravel().tolist()))

    def ending_in(self, last: int, new_last: int) -> Self:
        return self.over(self.years[0], self.years[1] + new_last - last)


class Numbered(Estimable):
    """A list of values that are estimated together, and are named by their place in it, from 1."""

    def check(self) -> None:
        super().check()
        if not isinstance(self.value, tuple):
            raise SettingError("expected a list of numbers", "value")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return range(1, len(self.value) + 1)


def check_count(parameter: Numbered | None, count: int, key: str) -> None:
    if parameter and len(parameter.value) != count:
        raise SettingError(f"expected {count} values, found {len(parameter.value)}", key)


def from_each_key_on(table: Mapping[str, Array], wanted: np.ndarray) -> Array:
    """From a table of parameters by age, in which each holds until the next, to their values at some ages."""
    keys = sorted(table, key=int)
    chosen = np.maximum(np.searchsorted([int(key) for key in keys], wanted, side="right") - 1, 0)
    return sum(np.reshape(table[key], -1) * (chosen == position) for position, key in enumerate(keys))


def standard_nll(z: Array, heavy_tails: float | np.ndarray = 0.0) -> Array:
    """Minus the log density of standard normal errors, of which a share is Student's t with 3 degrees of freedom."""
    normal = 0.5 * z**2 + HALF_LOG_TWO_PI
    if not np.any(heavy_tails):
        return normal
    mixed = (1 - heavy_tails) * np.exp(-normal) + heavy_tails * (6 * math.sqrt(3) / math.pi) / (3 + z**2) ** 2
    return np.where(np.greater(heavy_tails, 0), -np.log(mixed + np.equal(heavy_tails, 0)), normal)


def draw_standard(generator: np.random.Generator, count: int, heavy_tails: float | np.ndarray = 0.0) -> np.ndarray:
    """Errors from that density."""
    normal = generator.standard_normal(count)
    if not np.any(heavy_tails):
        return normal
    return np.where(generator.random(count) < heavy_tails, generator.standard_t(3, count), normal)
