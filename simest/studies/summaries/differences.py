"""Differences between procedures. Replicates that two of them share are paired."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simest.intervals import t_95
from simest.studies.summaries import statistics
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.spill_file import SpilledArray, SpillFile
from simest.studies.summaries.statistics import Statistic


class Key(NamedTuple):
    """The quantity, year and metric that identify a statistic. A closed loop's metrics have no year."""

    quantity: str
    year: int | None
    metric: str


DIFFERENCE_COLUMNS = ("procedure", "baseline", *Key._fields, "difference", "mc_se", "lower", "upper")


class _KeptStatistic(NamedTuple):
    value: float
    contributions: SpilledArray
    distinct: int  # the number of replicates that have a value
    least_error: float


class _Kept(NamedTuple):
    replicates: SpilledArray
    statistics: dict[Key, _KeptStatistic]


class Comparison:
    """The paired comparison of the procedures on one operating model.

    Their statistics wait in a temporary file until all have been added.
    """

    def __init__(self, scratch: Path | None) -> None:
        self._spill_file = SpillFile(scratch)
        self._kept: dict[str, _Kept] = {}

    def add(self, procedure: str, sample: Sample, key: Key, statistic: Statistic) -> None:
        if procedure not in self._kept:
            self._kept[procedure] = _Kept(self._spill_file.put(sample.replicates), {})
        known, least = sample.known_replicates(statistic), sample.least_error(statistic)
        kept = _KeptStatistic(statistic.value, self._spill_file.put(statistic.contributions), known, least)
        self._kept[procedure].statistics[key] = kept

    def differences(self) -> Iterator[tuple[Any, ...]]:
        """Rows of `DIFFERENCE_COLUMNS`: each procedure less each that came before it."""
        for baseline, procedure in itertools.combinations(self._kept, 2):
            for row in _differences(self._kept[procedure], self._kept[baseline]):
                yield procedure, baseline, *row


def _differences(procedure: _Kept, baseline: _Kept) -> Iterator[tuple[Any, ...]]:
    """The paired difference in each shared statistic, with its key, Monte Carlo error and 95% interval."""
    numbers = statistics.numbered(np.concatenate([procedure.replicates.whole(), baseline.replicates.whole()]))
    for key, one in procedure.statistics.items():
        if not (other := baseline.statistics.get(key)):
            continue
        contributions = np.concatenate([one.contributions.whole(), -other.contributions.whole()])
        difference, distinct = Statistic(one.value - other.value, contributions), min(one.distinct, other.distinct)
        least = max(one.least_error, other.least_error)
        error = statistics.standard_error(difference, numbers, least) if distinct > 1 else np.nan
        reach = t_95(distinct) * error
        yield *key, difference.value, error, difference.value - reach, difference.value + reach
