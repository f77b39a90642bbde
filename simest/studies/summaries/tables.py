"""From replicates to the summary tables."""

import itertools
import math
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from simest.estimation.minimiser import SAME_OPTIMUM
from simest.studies.records import ALARM, INFORMATION_COLUMNS, OF_ESTIMATES, RANGE, Cell, Chunk, Row
from simest.studies.storage.chunks import ChunkFile
from simest.studies.summaries import statistics
from simest.studies.summaries.differences import DIFFERENCE_COLUMNS, Comparison, Key
from simest.studies.summaries.errors import ERROR_METRICS, Errors
from simest.studies.summaries.information import Information
from simest.studies.summaries.metrics import Metric
from simest.studies.summaries.model_choice import Contest, choices
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.statistics import Statistic

_FAILURES = ("fits", "failed_fits", "failed_replicates")  # these counts stand beside every statistic
_COUNTS = (*_FAILURES, "cold_checks", "cold_disagreements", "retried_fits", "fits_with_several_starts")
_SUMMARY_COLUMNS = ("procedure", *Key._fields, "value", "mc_se", "replicates", *_FAILURES)
_SPREAD = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


class Summary(NamedTuple):
    tables: dict[str, pd.DataFrame]  # `summary`, `differences` and any `value_of_information`
    counts: dict[str, int]  # of fits and failures, in the whole study


def summarise(
    chunks: Mapping[Cell, Sequence[ChunkFile]],
    metrics: Mapping[str, Metric],
    pools: Mapping[str, Mapping[str, float]],
    last: int = sys.maxsize,
    scratch: Path | None = None,
    contests: Sequence[Contest] = (),
) -> Summary:
    """Compute the summary tables and counts of the replicates up to `last`.

    Only a closed loop has `metrics`. `pools` has the weights of the operating models in each pool, by its name.

    Each cell's chunks are in order. A cell that has none yet is passed over, as is any pool that it belongs to.
    """
    if not any(metric.fleet or metric.area for metric in metrics.values()):
        chunks = {cell: [replace(file, totals_only=True) for file in files] for cell, files in chunks.items()}
    rows = _Rows(chunks, metrics, last, scratch)
    for name in dict.fromkeys(name for name, _ in chunks):
        rows.add_group(name, {name: 1.0})
    for name, weights in pools.items():
        rows.add_group(name, weights)
    for contest in contests:
        rows.add_contest(contest)
    return Summary(rows.tables(), rows.totals())


class _Rows:
    """Gathers the rows of both tables. A group is one operating model, or a pool of them."""

    def __init__(
        self, chunks: Mapping[Cell, Sequence[ChunkFile]], metrics: Mapping[str, Metric], last: int, scratch: Path | None
    ) -> None:
        self._chunks, self._metrics, self._last, self._scratch = chunks, metrics, last, scratch
        self._procedures = list(dict.fromkeys(procedure for _, procedure in chunks))
        self._summary: list[tuple[Any, ...]] = []
        self._differences: list[tuple[Any, ...]] = []
        self._information = Information([name for name, _ in chunks])
        self._counts: dict[Cell, Counter[str]] = {}  # by group and procedure

    def add_group(self, group: str, weights: Mapping[str, float]) -> None:
        comparison = Comparison(self._scratch)
        for procedure in self._procedures:
            if all(self._chunks[name, procedure] for name in weights):
                self._add_procedure(group, weights, procedure, comparison)
        self._differences += [(group, *row) for row in comparison.differences()]

    def add_contest(self, contest: Contest) -> None:
        for choice in choices(contest, self._chunks, self._last):
            cell, key = (contest["operating_model"], choice.model), Key("aic", None, choice.metric)
            self._add_row(cell, key, choice.value, choice.mc_se, choice.replicates)

    def tables(self) -> dict[str, pd.DataFrame]:
        information = pd.DataFrame(self._information.rows, columns=INFORMATION_COLUMNS)
        return {
            "summary": _table(self._summary, _SUMMARY_COLUMNS),
            "differences": _table(self._differences, DIFFERENCE_COLUMNS),
            **({"value_of_information": information} if len(information) else {}),
        }

    def totals(self) -> dict[str, int]:
        of_cells = [counts for cell, counts in self._counts.items() if cell in self._chunks]
        return {name: sum(counts[name] for counts in of_cells) for name in _COUNTS}

    def _add_procedure(self, group: str, weights: Mapping[str, float], procedure: str, comparison: Comparison) -> None:
        counts = self._counts[group, procedure] = Counter[str]()
        cells = (_read_and_count(self._chunks[name, procedure], self._last, counts) for name in weights)
        sample = Sample(cells, list(weights.values()), self._scratch)
        replicates, final_year = sample.count, max((year or 0 for _, year in sample.rows), default=0)
        for key, statistic in _statistics(sample, self._metrics):
            self._add_row((group, procedure), key, statistic.value, sample.error(statistic), replicates)
            if key.metric in self._metrics and key.year is None and (group, procedure) in self._chunks:
                self._information.add(group, procedure, key.metric, sample, statistic)
            if len(self._procedures) > 1 and self._is_compared(key, final_year):
                comparison.add(procedure, sample, key, statistic)

    def _add_row(self, cell: Cell, key: Key, value: float, mc_se: float, replicates: int) -> None:
        failures = (self._counts[cell][name] for name in _FAILURES)
        self._summary.append((*cell, *key, value, mc_se, replicates, *failures))

    def _is_compared(self, key: Key, final_year: int) -> bool:
        """Whether a statistic gets paired differences between procedures.

        A closed loop compares its metrics. A cross-test compares errors, in the final year or with no year.
        """
        if self._metrics:
            return key.metric in self._metrics and key.year is None
        return key.year in (None, final_year) and key.metric != "mean"


def row_statistics(sample: Sample, row: Row, with_spread: bool) -> Iterator[tuple[Key, Statistic]]:
    """The statistics of one quantity in one year: its true mean, any quantiles, and the errors of its estimates."""
    quantity, year = row
    truth, estimate, se = sample.of_row(row)
    if quantity.startswith(ALARM):
        yield Key(quantity, year, "rate"), statistics.chance(estimate, sample.weights)
        return
    if np.isnan(truth).all():
        for name, average in zip(OF_ESTIMATES, (statistics.mean, statistics.quantile), strict=True):
            yield Key(quantity, year, name), average(estimate, sample.weights)
        return
    yield Key(quantity, year, "mean"), statistics.mean(truth, sample.weights)
    if with_spread:
        for name, quantile in zip(_SPREAD, statistics.quantiles(truth, sample.weights, _SPREAD.values()), strict=True):
            yield Key(quantity, year, name), quantile
    if np.isfinite(estimate).any():
        errors = Errors(truth, estimate, se)
        for name, metric in ERROR_METRICS.items():
            yield Key(quantity, year, name), metric(errors, sample.weights)


def _statistics(sample: Sample, metrics: Mapping[str, Metric]) -> Iterator[tuple[Key, Statistic]]:
    """The metrics of a closed loop, then those of each row. A statistic that has no value is passed over."""
    of_each_row = (row_statistics(sample, row, with_spread=bool(metrics)) for row in sample.rows)
    for key, statistic in itertools.chain(_of_the_loop(sample, metrics), *of_each_row):
        if math.isfinite(statistic.value):
            yield key, statistic


def _of_the_loop(sample: Sample, metrics: Mapping[str, Metric]) -> Iterator[tuple[Key, Statistic]]:
    """The performance metrics of a closed loop.

    Where replicates failed, a probability also comes at its lowest and its highest, with them counted.
    """
    failed = sample.failed
    for name, metric in metrics.items():
        statistic = sample.evaluate(metric)
        yield Key(metric.label, None, name), statistic
        if metric.is_chance and failed.any():
            ends = statistics.range_of_chance(statistic, failed, sample.weights)
            yield from ((Key(metric.label, None, name + suffix), end) for suffix, end in zip(RANGE, ends, strict=True))


def _read_and_count(files: Sequence[ChunkFile], last: int, counts: Counter[str]) -> Iterator[Chunk]:
    """The chunks up to a replicate. Their fits are added to `counts` as they are read."""
    for file in files:
        if (size := last + 1 - file.replicates.start) > 0:
            tables = file.read()
            counts.update(_count_fits(tables.fits, last))
            chunk = tables.chunk()
            yield chunk._replace(replicates=chunk.replicates[:size], values=chunk.values[:size])


def _count_fits(fits: pa.Table, last: int) -> dict[str, int]:
    """Count the fits, the failures and the cold checks of the replicates up to `last`.

    A replicate that ended in an error is no fit, and an assessment that failed without one counts as one.
    """
    chosen = fits["replicate"].to_numpy() <= last
    columns = ("outcome", "objective", "warm_objective", "cold_objective", "starts", "retries")
    outcome, kept, warm, cold, starts, retries = (fits[name].to_numpy()[chosen] for name in columns)
    warm = np.where(np.isnan(starts), kept, warm)  # a fit that was stored without its starts had only the warm one
    converged, error = outcome == "converged", outcome == "error"
    checked = converged & ~np.isnan(warm + cold)
    marked = {
        "fits": ~error,
        "failed_fits": ~(converged | error),
        "failed_replicates": error,
        "cold_checks": checked,
        "cold_disagreements": np.abs(warm[checked] - cold[checked]) > SAME_OPTIMUM,
        "retried_fits": retries > 0,
        "fits_with_several_starts": starts > 1,
    }
    return {name: int(each.sum()) for name, each in marked.items()}


def _table(rows: list[tuple[Any, ...]], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["operating_model", *columns]).astype({"year": "Int64"})
