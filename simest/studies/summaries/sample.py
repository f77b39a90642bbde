"""The replicates that a statistic is taken over. Only the part that a statistic asks for is ever in memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simest.studies.records import ALL_STOCKS, ESTIMATE, TRUTH, AnyRow, Chunk, LabelledRow, Row
from simest.studies.summaries import statistics
from simest.studies.summaries.metrics import Metric, Paths
from simest.studies.summaries.spill_file import SpilledArray, SpillFile
from simest.studies.summaries.statistics import Statistic

_BLOCK = 2**18  # the values in one block in the spill file, give or take a chunk
_DECISIONS = ("advice", "quota")  # a procedure knows its own

_Window = dict[str, list[list[AnyRow]]]
"""The rows of each quantity in some years, for each of the stocks that are added up."""


class _Block(NamedTuple):
    positions: Mapping[AnyRow, int]
    values: SpilledArray  # (row, 3, replicate)

    def of(self, rows: Sequence[AnyRow]) -> np.ndarray:
        return self.values.rows(np.array([self.positions[row] for row in rows]))


class Sample:
    """The replicates of one cell, or of several operating models weighted together.

    Each group is one cell's chunks, in order. How they were cut makes no difference to any statistic.
    """

    def __init__(self, groups: Iterable[Iterable[Chunk]], weights: Sequence[float], folder: Path | None = None) -> None:
        self._spill_file = SpillFile(folder)
        self._blocks: list[_Block] = []
        self.is_random = False
        """Whether any two replicates of a group differ."""
        replicates = [self._shelve(group) for group in groups]
        self._shared = [row for row in self._blocks[0].positions if all(row in each.positions for each in self._blocks)]
        self.rows: list[Row] = [row for row in self._shared if len(row) == 2]
        """Of the totals of a single stock, those that all groups have."""
        shares = [np.full(len(each), weight / len(each)) for each, weight in zip(replicates, weights, strict=True)]
        self.weights = np.concatenate(shares)  # (draw,)
        self.replicates = np.concatenate(replicates)  # (draw,) draws of one replicate share their random streams
        self._from_zero = statistics.numbered(self.replicates)

    @property
    def count(self) -> int:
        """The number of distinct replicates."""
        return int(self._from_zero.max()) + 1

    @property
    def failed(self) -> np.ndarray:
        """Whether each draw ended in an error."""
        return np.isnan(self.of_row(self._shared[0])[TRUTH])

    def of_row(self, row: AnyRow) -> np.ndarray:
        """The truth, the estimate and the standard error of one row, as an array of shape (3, draw)."""
        return np.concatenate([block.of([row])[0] for block in self._blocks], axis=1)

    def evaluate(self, metric: Metric) -> Statistic:
        return metric.evaluate(self.paths(metric))._replace(step=metric.smallest_step)

    def paths(self, metric: Metric) -> Paths:
        """The trajectories that a metric reads."""
        window = self._window(metric)
        years = np.array([row[1] for row in window["ssb"][0]])

        def paths(blocks: Sequence[_Block], weights: np.ndarray) -> Paths:
            return Paths(years, _Trajectories(blocks, window, metric.status == "perceived"), weights)

        ends = np.cumsum([block.values.shape[-1] for block in self._blocks])
        parts = [paths([block], each) for block, each in zip(self._blocks, np.split(self.weights, ends), strict=False)]
        whole = paths(self._blocks, self.weights)
        return whole if metric.is_own else replace(whole, parts=parts)

    def error(self, statistic: Statistic) -> float:
        """The Monte Carlo standard error of a statistic."""
        return statistics.standard_error(statistic, self._from_zero, self.least_error(statistic))

    def least_error(self, statistic: Statistic) -> float:
        """The floor on a statistic's Monte Carlo error.

        Only a study in which nothing is random can have an error of 0 in a chance or a quantile.
        """
        return statistics.least_error(statistic, self._from_zero) if self.is_random else 0.0

    def known_replicates(self, statistic: Statistic) -> int:
        return statistics.known_replicates(statistic, self._from_zero)

    def _window(self, metric: Metric) -> _Window:
        """The rows that a metric reads. Those of its fleet or area take the place of the totals of the same name."""
        first, last = metric.years or (-np.inf, np.inf)
        window: _Window = {}
        for place in dict.fromkeys([(None, None), (metric.fleet, metric.area)]):
            for quantity, by_stock in self._series.get(place, {}).items():
                chosen = (rows for stock, rows in by_stock.items() if metric.stock in (stock, ALL_STOCKS))
                window[quantity] = [[row for row in rows if first <= (row[1] or 0) <= last] for rows in chosen]
        return window

    @cached_property
    def _series(self) -> dict[tuple[str | None, str | None], dict[str, dict[str | None, list[AnyRow]]]]:
        """The rows of each year, by fleet and area, then by quantity, and then by stock."""
        series: dict[Any, Any] = {}
        for row in self._shared:
            quantity, year, stock, fleet, area, age = LabelledRow(*row)
            if year is not None and age is None:
                series.setdefault((fleet, area), {}).setdefault(quantity, {}).setdefault(stock, []).append(row)
        return series

    def _shelve(self, group: Iterable[Chunk]) -> np.ndarray:
        """Puts a group's values aside in blocks, and returns the numbers of its replicates."""
        numbers, positions = [], dict[AnyRow, int]()
        first = None
        for chunks in _batches(group):
            positions = positions or {row: position for position, row in enumerate(chunks[0].rows)}
            values = np.concatenate([chunk.values for chunk in chunks]).transpose(1, 2, 0)
            first = values[..., :1].copy() if first is None else first
            self.is_random = self.is_random or not np.allclose(values, first, rtol=1e-12, atol=0, equal_nan=True)
            self._blocks.append(_Block(positions, self._spill_file.put(values)))
            numbers.append(np.concatenate([chunk.replicates for chunk in chunks]))
        return np.concatenate(numbers)


class _Trajectories(Mapping[str, np.ndarray]):
    """The array of each quantity, with the axes (replicate, year), read when it is asked for."""

    def __init__(self, blocks: Sequence[_Block], window: _Window, perceived: bool) -> None:
        self._blocks, self._window, self._perceived = blocks, window, perceived

    def __getitem__(self, quantity: str) -> np.ndarray:
        column = ESTIMATE if self._perceived and quantity not in _DECISIONS else TRUTH
        first, *others = (
            np.concatenate([block.of(rows)[:, column].T.copy() for block in self._blocks])
            for rows in self._window[quantity]
        )
        return sum(others, first)

    def __iter__(self) -> Iterator[str]:
        return iter(self._window)

    def __len__(self) -> int:
        return len(self._window)


def _batches(chunks: Iterable[Chunk]) -> Iterator[list[Chunk]]:
    batch, size = [], 0
    for chunk in chunks:
        batch.append(chunk)
        if (size := size + chunk.values.size) >= _BLOCK:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
