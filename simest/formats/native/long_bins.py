"""Binned data in a long table, which has a row for each bin of each sample."""

import itertools
from collections.abc import Sequence

import numpy as np

from simest.errors import InputError
from simest.formats.tables import Table

_SEXES = {"": "", "combined": "", "f": "f", "female": "f", "m": "m", "male": "m"}


class LongBins:
    """The rows of one year and time make a sample. `listed` are the source's own `bins`, if it gives any."""

    def __init__(
        self, table: Table, rows: Sequence[int], column: str, keys: Sequence[np.ndarray], listed: Sequence[float] | None
    ) -> None:
        self.table, self.rows = table, rows
        edges = table.numbers(column, rows)
        self.bins: list[float] = sorted(set(edges[~np.isnan(edges)].tolist()) if listed is None else listed)
        sexes = self._sexes()
        self.sexes = tuple(sorted(set(sexes)))
        positions = {cell: position for position, cell in enumerate(itertools.product(self.sexes, self.bins))}
        samples: dict[str, dict[int, int]] = {}
        for i, row in enumerate(rows):
            if (position := positions.get((sexes[i], edges[i]))) is None:
                raise table.error(
                    "is blank" if np.isnan(edges[i]) else "is not one of the source's `bins`", row, column
                )
            if samples.setdefault(repr([key[i] for key in keys]), {}).setdefault(position, i) != i:
                raise table.error("repeated; a sample has one row for each bin", row, column)
        self._samples, self._width = list(samples.values()), len(positions)
        self.firsts = [min(sample.values()) for sample in self._samples]
        """Where each sample begins, among the rows."""
        for sample, first in zip(self._samples, self.firsts, strict=True):
            if listed is None and len(sample) < self._width:
                cause = "the sample that begins here lacks some bins; add them, or list the source's `bins`"
                raise table.error(f"{cause}, and those left out count as empty", rows[first])

    def by_bin(self, values: np.ndarray) -> np.ndarray:
        """From (row,) to (sample, bin), with 0 in the bins that have no row."""
        wide = np.zeros((len(self._samples), self._width))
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

    def _sexes(self) -> list[str]:
        texts = self.table.texts("sex") if "sex" in self.table else [""] * len(self.table)
        for row in self.rows:
            if texts[row].lower() not in _SEXES:
                raise self.table.error(f"expected female, male or combined, found '{texts[row]}'", row, "sex")
        sexes = [_SEXES[texts[row].lower()] for row in self.rows]
        if "" in sexes and any(sexes):
            raise InputError(
                "a source is either by sex or combined, but this has both", self.table.path, "column 'sex'"
            )
        return sexes
