"""The observations as a management procedure sees them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from simest.observations.source import Source
from simest.population.calendar import Steps

Release = Callable[[str], Source | None]


class Data:
    """The observations that are available to a management procedure in one year.

    Attributes
    ----------
    sources : dict
        The data sources by name. Each has the columns of its table as arrays, such as `year` and `value`. A source that
        has no observation yet is left out.
    """

    def __init__(
        self, release: Callable[[], dict[str, Source]], steps: Steps | None = None, release_one: Release | None = None
    ) -> None:
        self._release, self._steps, self._release_one = release, steps, release_one

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The data sources by name, which `release` supplies when a procedure first looks at them."""
        return self._release()

    def source(self, name: str) -> Source | None:
        """Get one of the `sources`, or None. It is quicker than those, since the others need not be simulated."""
        return self._release_one(name) if self._release_one else self.sources.get(name)

    def calendar_years(self, steps: np.ndarray) -> np.ndarray:
        """Give the calendar years of a source's `year` column, which differ only in a model of quarters as years."""
        return self._steps.year_of(steps) if self._steps else steps

    def index(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Get the time series of an abundance index, oldest first.

        Rows that are kept out of the likelihood, and values of 0 or less, are left out. Where the model's steps are
        shorter than a year, each calendar year has the mean of its values.

        Parameters
        ----------
        name : str
            The name of the data source.

        Returns
        -------
        years : numpy.ndarray
            The year of each observation. It is empty if `sources` has no such name.
        values : numpy.ndarray
            The observed values.
        """
        if not (source := self.source(name)):
            return np.zeros(0), np.zeros(0)
        rows = np.flatnonzero(source.use & (source.value > 0))
        rows = rows[np.argsort(source.year[rows], kind="stable")]
        if not self._steps or self._steps.per_year == 1:
            return source.year[rows], source.value[rows]
        years, of_row = np.unique(self._steps.year_of(source.year[rows]), return_inverse=True)
        return years, np.bincount(of_row, source.value[rows]) / np.bincount(of_row)
