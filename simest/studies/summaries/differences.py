"""Differences between procedures. Replicates that two of them share are paired."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simest.intervals import t_95
from simest.studies.summaries import statistics
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.shelf import Shelf, Shelved
from simest.studies.summaries.statistics import Statistic


class Key(NamedTuple):
    """What a statistic is of. A closed loop's metrics have no year."""

    quantity: str
    year: int | None
    metric: str


DIFFERENCE_COLUMNS = ("procedure", "baseline", *Key._fields, "difference", "mc_se", "lower", "upper")


class _Kept(NamedTuple):
    replicates: Shelved
    distinct: int  # the number of replicates
    statistics: dict[Key, tuple[float, Shelved]]  # each value, and its contributions


class Comparison:
    """The procedures on one operating model. Their statistics wait on a shelf until all have been added."""

    def __init__(self, scratch: Path | None) -> None:
        self._shelf = Shelf(scratch)
        self._kept: dict[str, _Kept] = {}

    def add(self, procedure: str, sample: Sample, key: Key, statistic: Statistic) -> None:
        if procedure not in self._kept:
            self._kept[procedure] = _Kept(self._shelf.put(sample.replicates), sample.count, {})
        self._kept[procedure].statistics[key] = statistic.value, self._shelf.put(statistic.contributions)

    def differences(self) -> Iterator[tuple[Any, ...]]:
        """Rows of `DIFFERENCE_COLUMNS`: each procedure less each that came before it."""
        for baseline, procedure in itertools.combinations(self._kept, 2):
            one, other = self._kept[procedure], self._kept[baseline]
            t = t_95(min(one.distinct, other.distinct))
            for key, difference, error in _differences(one, other):
                yield procedure, baseline, *key, difference, error, difference - t * error, difference + t * error


def _differences(procedure: _Kept, baseline: _Kept) -> Iterator[tuple[Key, float, float]]:
    """Of each statistic that both have, with its Monte Carlo error."""
    numbers = statistics.numbered(np.concatenate([procedure.replicates.whole(), baseline.replicates.whole()]))
    has_error = min(procedure.distinct, baseline.distinct) > 1
    for key, (value, contributions) in procedure.statistics.items():
        if key in baseline.statistics:
            base, of_the_base = baseline.statistics[key]
            difference = Statistic(value - base, np.concatenate([contributions.whole(), -of_the_base.whole()]))
            yield key, difference.value, statistics.standard_error(difference, numbers) if has_error else np.nan
