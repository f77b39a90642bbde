"""Binned data in a long table, which has a row for each bin of each sample."""

import itertools
from collections.abc import Sequence

import numpy as np

from simest.errors import InputError
from simest.formats.tables import Table

_SEXES = {"": "", "combined": "", "f": "f", "female": "f", "m": "m", "male": "m"}


class LongBins:
    """The rows that agree in all of `keys`, their year and time, make a sample.

    `column` holds the lower edges of the bins. `listed` are the source's own `bins`, if it gives any.
    """

    def __init__(
        self, table: Table, rows: Sequence[int], column: str, keys: Sequence[np.ndarray], listed: Sequence[float] | None
    ) -> None:
        self.table, self.rows = table, rows
        edges, sexes = table.numbers(column, rows), self._sexes()
        self.bins: list[float] = sorted(set(edges[~np.isnan(edges)].tolist()) if listed is None else listed)
        self.sexes = tuple(sorted(set(sexes)))
        self._positions = {cell: position for position, cell in enumerate(itertools.product(self.sexes, self.bins))}
        self._samples = self._sort(column, keys, sexes, edges)
        self.firsts = [min(sample.values()) for sample in self._samples]
        """Where each sample begins, among the rows."""
        if listed is None:
            self._check_samples_are_whole()

    def by_bin(self, values: np.ndarray) -> np.ndarray:
        """From (row,) to (sample, bin), with 0 in the bins that have no row."""
        wide = np.zeros((len(self._samples), len(self._positions)))
        for number, sample in enumerate(self._samples):
            wide[number, list(sample)] = values[list(sample.values())]
        return wide

    def by_sample(self, values: np.ndarray, column: str) -> np.ndarray:
        """From (row,) to (sample,), for a column that describes the sample as a whole."""
        for sample, first in zip(self._samples, self.firsts, strict=True):
            for i in sample.values():
                if not np.array_equal(values[i], values[first], equal_nan=True):
                    cause = f"differs from {self.table.place(self.rows[first])}, which is of the same sample"
                    raise self.table.error(cause, self.rows[i], column)
        return values[self.firsts]

    def _sort(
        self, column: str, keys: Sequence[np.ndarray], sexes: list[str], edges: np.ndarray
    ) -> list[dict[int, int]]:
        """For each sample, which of the rows gives each of its bins."""
        samples: dict[str, dict[int, int]] = {}
        for i, row in enumerate(self.rows):
            if (position := self._positions.get((sexes[i], edges[i]))) is None:
                cause = "is blank" if np.isnan(edges[i]) else "is not one of the source's `bins`"
                raise self.table.error(cause, row, column)
            sample = samples.setdefault(repr([key[i] for key in keys]), {})  # as text, so that blanks are equal
            if position in sample:
                raise self.table.error("repeated; a sample has one row for each bin", row, column)
            sample[position] = i
        return list(samples.values())

    def _check_samples_are_whole(self) -> None:
        for sample, first in zip(self._samples, self.firsts, strict=True):
            if len(sample) < len(self._positions):
                cause = "the sample that begins here lacks some bins; add them, or list the source's `bins`"
                raise self.table.error(f"{cause}, and those left out count as empty", self.rows[first])

    def _sexes(self) -> list[str]:
        texts = self.table.texts("sex") if "sex" in self.table else [""] * len(self.table)
        for row in self.rows:
            if texts[row].lower() not in _SEXES:
                raise self.table.error(f"expected female, male or combined, found '{texts[row]}'", row, "sex")
        sexes = [_SEXES[texts[row].lower()] for row in self.rows]
        if "" in sexes and any(sexes):
            cause = "a source is either by sex or combined, but this has both"
            raise InputError(cause, self.table.path, "column 'sex'")
        return sexes
