"""Things that change over the years, held once for each period in which they do not."""

import dataclasses
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from simest.autodiff import Array
from simest.parameters.settings import Settings

T = TypeVar("T")
U = TypeVar("U")
Periods = np.ndarray | None
"""The period of each year, numbered in order of appearance. None where all years are alike."""


def periods_of(*labels: np.ndarray | None) -> Periods:
    """Years share a period where they agree in every one of the labels."""
    varying = [each.tolist() for each in labels if each is not None]
    numbers: dict[tuple[object, ...], int] = {}
    periods = [numbers.setdefault(label, len(numbers)) for label in zip(*varying, strict=True)]
    return np.array(periods) if len(numbers) > 1 else None


def each_year_apart(count: int) -> Periods:
    """For something that may change in every one of so many years."""
    return periods_of(np.arange(count))


def first_of_each(periods: Periods) -> np.ndarray:
    """The position of the first year of each period."""
    return np.zeros(1, dtype=int) if periods is None else np.unique(periods, return_index=True)[1]


def map_arrays(value: Any, function: Callable[[Array], Array]) -> Any:
    """Apply a function to each array by period in a value. Those have three axes or more, with the period first."""
    if getattr(value, "ndim", 0) >= 3:
        return function(value)
    if isinstance(value, Settings):
        return value.replace(**{key: map_arrays(item, function) for key, item in vars(value).items()})
    if isinstance(value, dict):
        return {key: map_arrays(item, function) for key, item in value.items()}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*(map_arrays(item, function) for item in value))
    return value


@dataclasses.dataclass(frozen=True)
class Yearly(Generic[T]):
    """An array, a schedule or a bound part. The period axis of any array in it has length 1 where it is the same."""

    value: T
    periods: Periods = None

    def map(self, function: Callable[[T], U]) -> "Yearly[U]":
        return Yearly(function(self.value), self.periods)

    def in_years(self, rows: np.ndarray | slice) -> T:
        """With a first axis of these years, given by position, or of length 1."""
        if self.periods is None:
            return self.value
        chosen = self.periods[rows]
        return map_arrays(self.value, lambda array: array[chosen] if len(array) > 1 else array)

    def reduced(self, function: Callable[[Array], Array], rows: np.ndarray | slice = slice(None)) -> T:
        """Without the first axis. `function` removes it from the arrays that differ among these years."""
        return map_arrays(self.in_years(rows), lambda array: function(array) if len(array) > 1 else array[0])

    def first(self) -> T:
        """In the first year, without the first axis."""
        return map_arrays(self.value, lambda array: array[0])

    def mean(self) -> "Yearly[T]":
        """The mean over the years, to hold in all."""
        if self.periods is None:
            return self
        shares = np.bincount(self.periods) / len(self.periods)

        def weighted(array: Array) -> Array:
            weights = shares.reshape(-1, *[1] * (array.ndim - 1))
            return (array * weights).sum(0, keepdims=True) if len(array) > 1 else array

        return Yearly(map_arrays(self.value, weighted))


def map_periods(function: Callable[..., U], *inputs: Yearly[Any]) -> Yearly[U]:
    """A function of several things, computed once for each period in which none of them changes."""
    periods = periods_of(*(each.periods for each in inputs))
    if periods is None:
        return Yearly(function(*(each.value for each in inputs)))
    firsts = first_of_each(periods)
    return Yearly(function(*(each.in_years(firsts) for each in inputs)), periods)
