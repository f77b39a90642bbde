"""Binned data in a long table, which has a row for each bin of each sample."""

import itertools
from collections.abc import Sequence

import numpy as np

from simest.errors import InputError
from simest.formats.cells import is_blank
from simest.formats.headers import normal_name
from simest.formats.native.bins import Bin, bin_named
from simest.formats.sheets import MOST_CELLS
from simest.formats.tables import EVERY_ROW_IS_DATA, Table
from simest.observations.source import Source

_SEXES = {"": "", "combined": "", "f": "f", "female": "f", "m": "m", "male": "m"}


class LongBins:
    """The rows that agree in all of `keys`, such as their year and time, make a sample.

    `column` holds the lower edges of the bins. `listed` are the source's own `bins`, if it gives any.
    """

    def __init__(
        self,
        table: Table,
        rows: Sequence[int],
        kind: type[Source],
        column: str,
        keys: Sequence[np.ndarray],
        listed: Sequence[float] | None,
    ) -> None:
        self.table, self.rows = table, rows
        named = self._named_bins(kind, column)
        edges, sexes = [each.edge for each in named], self._sexes(named)
        self.bins: list[float] = sorted(set(edges) if listed is None else listed)
        self.has_plus_group = any(each.is_plus_group for each in named)
        self.sexes = tuple(sorted(set(sexes)))
        self._positions = {cell: position for position, cell in enumerate(itertools.product(self.sexes, self.bins))}
        self._samples = self._sort(column, keys, sexes, edges)
        if len(self._samples) * len(self._positions) > MOST_CELLS:
            raise InputError(f"its samples and bins make more than the limit of {MOST_CELLS:,} cells", table.path)
        self.firsts = [min(sample.values()) for sample in self._samples]
        """Where each sample begins, among the rows."""
        if listed is None:
            self._note_absent_bins()

    def by_bin(self, values: np.ndarray) -> np.ndarray:
        """From (row,) to (sample, bin), with 0 in the bins that have no row."""
        wide = np.zeros((len(self._samples), len(self._positions)))
        for number, sample in enumerate(self._samples):
            wide[number, list(sample)] = values[list(sample.values())]
        return wide

    def by_sample(self, values: np.ndarray, column: str) -> np.ndarray:
        """From (row,) to (sample,), for a column that describes the whole sample. Its first row may speak for all."""
        for sample, first in zip(self._samples, self.firsts, strict=True):
            for i in sample.values():
                if values[i] != values[first] and not np.isnan(values[i]):
                    cause = f"differs from {self.table.place(self.rows[first])}, which is of the same sample"
                    raise self.table.error(cause, self.rows[i], column)
        return values[self.firsts]

    def _named_bins(self, kind: type[Source], column: str) -> list[Bin]:
        """Each is a number, or is spelt as the heading that it was in a wide table."""
        texts, named = self.table.texts(column), []
        for row in self.rows:
            text = texts[row]
            if is_blank(text):
                raise self.table.error(f"is blank; {EVERY_ROW_IS_DATA}", row, column)
            if (edge := self.table.number(text.removesuffix("+"))) is not None:
                named.append(Bin("", "", edge, text, "", text.endswith("+")))
            elif (found := bin_named(normal_name(text), kind)) and not found.prefix:
                named.append(found)
            else:
                raise self.table.not_a_number(text, row, column)
        return named

    def _sort(
        self, column: str, keys: Sequence[np.ndarray], sexes: list[str], edges: list[float]
    ) -> list[dict[int, int]]:
        """For each sample, which of the rows gives each of its bins."""
        samples: dict[str, dict[int, int]] = {}
        for i, row in enumerate(self.rows):
            if (position := self._positions.get((sexes[i], edges[i]))) is None:
                raise self.table.error("is not one of the source's `bins`", row, column)
            sample = samples.setdefault(repr([key[i] for key in keys]), {})  # as text, so that blanks are equal
            if position in sample:
                raise self.table.error("repeated; a sample has one row for each bin", row, column)
            sample[position] = i
        return list(samples.values())

    def _note_absent_bins(self) -> None:
        for sample, first in zip(self._samples, self.firsts, strict=True):
            if len(sample) < len(self._positions):
                cause = "the sample that begins here has no row for some bins, which count as empty"
                self.table.note(
                    f"{cause}; if that is meant, list the source's `bins`", self.table.place(self.rows[first])
                )
                return

    def _sexes(self, named: list[Bin]) -> list[str]:
        texts = self.table.texts("sex") if "sex" in self.table else [""] * len(self.table)
        for row in self.rows:
            if texts[row].lower() not in _SEXES:
                raise self.table.error(f"expected female, male or combined, found '{texts[row]}'", row, "sex")
        sexes = [_SEXES[texts[row].lower()] or each.sex for row, each in zip(self.rows, named, strict=True)]
        if "" in sexes and any(sexes):
            cause = "a source is either by sex or combined, but this has both"
            raise InputError(cause, self.table.path, "column 'sex'")
        return sexes
