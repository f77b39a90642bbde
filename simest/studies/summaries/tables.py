"""From replicates to the summary tables."""

import itertools
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from simest.studies.records import ALARM, POOLED, Cell, Chunk, Row
from simest.studies.storage.chunks import ChunkFile
from simest.studies.summaries import statistics
from simest.studies.summaries.metrics import Metric
from simest.studies.summaries.model_choice import Contest, choices
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.shelf import Shelf, Shelved
from simest.studies.summaries.statistics import Statistic

Key = tuple[str, int | None, str]
"""A quantity, a year and a metric."""

_Z = 1.959964
_COUNTS = ("fits", "failed_fits", "failed_replicates", "cold_checks", "cold_disagreements")
_KEY = ("quantity", "year", "metric")
_COLUMNS = {
    "summary": ("operating_model", "procedure", *_KEY, "value", "mc_se", "replicates", *_COUNTS[:3]),
    "differences": ("operating_model", "procedure", "baseline", *_KEY, "difference", "mc_se", "lower", "upper"),
}


class Errors:
    """The errors of one quantity in one year. A relative error has no value where the truth is 0."""

    def __init__(self, truth: np.ndarray, estimate: np.ndarray, se: np.ndarray) -> None:
        self.absolute = estimate - truth
        with np.errstate(all="ignore"):
            self.relative = np.where(truth != 0, self.absolute / np.abs(truth), np.nan)
            has_interval = np.where(se > 1e-6 * np.abs(estimate), 1.0, np.nan)  # not so a catch that is matched exactly
            self.covered = has_interval * (np.abs(self.absolute) <= _Z * se)


ERROR_METRICS: dict[str, Callable[[Errors, np.ndarray], Statistic]] = {
    "bias": lambda errors, weights: statistics.mean(errors.absolute, weights),
    "mean_relative_error": lambda errors, weights: statistics.mean(errors.relative, weights),
    "median_relative_error": lambda errors, weights: statistics.quantile(errors.relative, weights),
    "median_absolute_relative_error": lambda errors, weights: statistics.quantile(np.abs(errors.relative), weights),
    "rmse": lambda errors, weights: statistics.root_mean_square(errors.absolute, weights),
    "relative_rmse": lambda errors, weights: statistics.root_mean_square(errors.relative, weights),
    "coverage_95": lambda errors, weights: statistics.mean(errors.covered, weights),
}
_SPREAD = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def summarise(
    chunks: Mapping[Cell, Sequence[ChunkFile]],
    metrics: Mapping[str, Metric],
    weights: Mapping[str, float],
    pooled: bool,
    last: int = sys.maxsize,
    scratch: Path | None = None,
    contests: Sequence[Contest] = (),
) -> tuple[dict[str, pd.DataFrame], dict[str, int]]:
    """The tables `summary` and `differences` of the replicates up to `last`, and the counts of fits and failures.

    Each cell's chunks are in order. A cell that has none yet is passed over, as is any pool that it belongs to.
    """
    procedures = list(dict.fromkeys(procedure for _, procedure in chunks))
    groups = {name: {name: 1.0} for name in weights} | ({POOLED: dict(weights)} if pooled else {})
    rows, totals = {name: list[tuple[Any, ...]]() for name in _COLUMNS}, Counter[str]()
    counted: dict[Cell, list[int]] = {}
    for group, shares in groups.items():
        comparison = _Comparison(scratch)
        for procedure in (each for each in procedures if all(chunks[name, each] for name in shares)):
            counts = Counter[str]()
            cells = (_counted(chunks[name, procedure], last, counts) for name in shares)
            sample = Sample(cells, list(shares.values()), scratch)
            totals.update(counts if group != POOLED else {})
            counted[group, procedure] = [counts[name] for name in _COUNTS[:3]]
            beside = sample.count, *counted[group, procedure]
            final_year = max(year or 0 for _, year in sample.rows)
            for key, statistic in _statistics(sample, metrics):
                rows["summary"].append((group, procedure, *key, statistic.value, sample.error(statistic), *beside))
                compared = key[1] is None if metrics else key[1] in (None, final_year) and key[2] != "mean"
                if compared and len(procedures) > 1:
                    comparison.add(procedure, sample, key, statistic)
        rows["differences"] += [(group, *row) for row in comparison.differences()]
    for contest in contests:
        for procedure, metric, *values in choices(contest, chunks, last):
            cell = contest["operating_model"], procedure
            rows["summary"].append((*cell, "aic", None, metric, *values, *counted[cell]))
    tables = {name: pd.DataFrame(rows[name], columns=_COLUMNS[name]).astype({"year": "Int64"}) for name in rows}
    return tables, {name: totals[name] for name in _COUNTS}


def row_statistics(sample: Sample, row: Row, with_spread: bool) -> Iterator[tuple[Key, Statistic]]:
    truth, estimate, se = sample.of_row(row)
    if row[0].startswith(ALARM):
        yield (*row, "rate"), statistics.mean(estimate, sample.weights)
        return
    yield (*row, "mean"), statistics.mean(truth, sample.weights)
    if with_spread:
        spread = statistics.quantiles(truth, sample.weights, _SPREAD.values())
        yield from zip(((*row, name) for name in _SPREAD), spread, strict=True)
    if np.isfinite(estimate).any():
        errors = Errors(truth, estimate, se)
        for name, metric in ERROR_METRICS.items():
            yield (*row, name), metric(errors, sample.weights)


def _statistics(sample: Sample, metrics: Mapping[str, Metric]) -> Iterator[tuple[Key, Statistic]]:
    """The metrics of a closed loop, then those of each row. A statistic that has no value is passed over."""
    found = itertools.chain(
        (((metric.label, None, name), sample.evaluate(metric)) for name, metric in metrics.items()),
        *(row_statistics(sample, row, with_spread=bool(metrics)) for row in sample.rows),
    )
    return (item for item in found if np.isfinite(item[1].value))


def _counted(files: Sequence[ChunkFile], last: int, counts: Counter[str]) -> Iterator[Chunk]:
    """The chunks up to a replicate. Their fits are added to `counts` as they are read."""
    for file in (file for file in files if file.replicates.start <= last):
        tables, size = file.read(), last + 1 - file.replicates.start
        counts.update(_count_failures(tables.fits, last))
        chunk = tables.chunk()
        yield chunk._replace(replicates=chunk.replicates[:size], values=chunk.values[:size])


def _count_failures(fits: pa.Table, last: int) -> dict[str, int]:
    """`cold_disagreements` counts the checked fits that a cold start took to an objective over 0.001 away."""
    chosen = fits["replicate"].to_numpy() <= last
    outcome, warm, cold = (fits[name].to_numpy()[chosen] for name in ("outcome", "objective", "cold_objective"))
    converged, error = outcome == "converged", outcome == "error"
    checked = converged & ~np.isnan(cold)
    marks = ~error, ~(converged | error), error, checked, np.abs(warm[checked] - cold[checked]) > 1e-3
    return {name: int(each.sum()) for name, each in zip(_COUNTS, marks, strict=True)}


class _Kept(NamedTuple):
    replicates: Shelved
    has_error: bool  # one replicate alone gives none
    statistics: dict[Key, tuple[float, Shelved]]


class _Comparison:
    """The procedures on one operating model. Replicates that two of them share are paired."""

    def __init__(self, scratch: Path | None) -> None:
        self._shelf, self._kept = Shelf(scratch), dict[str, _Kept]()

    def add(self, procedure: str, sample: Sample, key: Key, statistic: Statistic) -> None:
        if procedure not in self._kept:
            self._kept[procedure] = _Kept(self._shelf.put(sample.replicates), sample.count > 1, {})
        self._kept[procedure].statistics[key] = statistic.value, self._shelf.put(statistic.contributions)

    def differences(self) -> Iterator[tuple[Any, ...]]:
        for (baseline, first), (procedure, second) in itertools.combinations(self._kept.items(), 2):
            numbers = statistics.numbered(np.concatenate([second.replicates.whole(), first.replicates.whole()]))
            for key in (key for key in second.statistics if key in first.statistics):
                (value, added), (base, taken) = second.statistics[key], first.statistics[key]
                difference = Statistic(value - base, np.concatenate([added.whole(), -taken.whole()]))
                error = (
                    statistics.standard_error(difference, numbers) if first.has_error and second.has_error else np.nan
                )
                interval = difference.value - _Z * error, difference.value + _Z * error
                yield procedure, baseline, *key, difference.value, error, *interval
