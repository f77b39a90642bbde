"""A model whose years stand for parts of a calendar year, such as the quarters of a tuna assessment."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from simest.parameters.settings import Settings

_AT_THE_START = ("ssb", "biomass", "depletion", "numbers_at_age")


class Calendar(Settings):
    """Fish are born, and become one age older, in every step. Years and ages in the model count those steps.

    M, F and the k of growth are still rates per calendar year.
    """

    steps: int = Field(ge=2, le=24, description="in a calendar year, such as 4 for quarters")
    first_year: int = Field(1, description="the calendar year that begins with the model's first step")


class Steps(NamedTuple):
    """How a model's own years, its steps, make up calendar years. Without a `Calendar`, the two are the same."""

    per_year: int
    first_step: int
    first_year: int

    def year_of(self, step: Any) -> Any:
        return self.first_year + (step - self.first_step) // self.per_year

    def start_of(self, year: Any) -> Any:
        """The first step of a calendar year."""
        return self.first_step + (year - self.first_year) * self.per_year

    def end_of(self, year: Any) -> Any:
        """The last step of a calendar year."""
        return self.start_of(year + 1) - 1

    def agrees_with(self, other: "Steps") -> bool:
        """Whether the two put every step in the same calendar year."""
        return self.per_year == other.per_year and self.start_of(0) == other.start_of(0)

    def within(self, years: np.ndarray) -> np.ndarray:
        """All the steps of some calendar years."""
        return (self.start_of(years)[:, None] + np.arange(self.per_year)).ravel()

    def whole_years(self, steps: np.ndarray) -> np.ndarray:
        """The calendar years that a run of steps covers in full."""
        return np.arange(self.year_of(steps[0] - 1) + 1, self.year_of(steps[-1] + 1))

    def grouped(self, by_step: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """From (step, ...) to (whole year, step of the year, ...)."""
        years = self.whole_years(steps)
        return by_step[self.within(years) - steps[0]].reshape(len(years), self.per_year, *by_step.shape[1:])

    def yearly(self, quantities: Sequence[str], by_step: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """From (quantity, step, ...) to (quantity, whole year, ...)."""
        pairs = zip(quantities, by_step, strict=True)
        return np.stack([of_year(name, self.grouped(series, steps).swapaxes(0, 1)) for name, series in pairs])


def of_year(quantity: str, by_step: np.ndarray) -> np.ndarray:
    """The stock is that of a year's first step, F is the mean of its steps, and recruits and catches add up."""
    if quantity in _AT_THE_START:
        return by_step[0]
    return by_step.mean(0) if quantity == "f" else by_step.sum(0)
