"""From replicates to the summary tables."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from simest.studies import statistics
from simest.studies.metrics import Metric, Paths
from simest.studies.runner import Chunk
from simest.studies.statistics import Statistic

Key = tuple[str, int | None, str]
"""A quantity, a year and a metric."""

_Z = 1.959964
_DECISIONS = ("advice", "quota")  # a procedure knows its own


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


@dataclass(frozen=True)
class Sample:
    """The replicates of one cell, or of several operating models weighted together."""

    rows: list[tuple[str, int | None]]
    values: np.ndarray  # (draw, row, 3)
    weights: np.ndarray  # (draw,)
    replicates: np.ndarray  # (draw,) numbered from 0; draws with one number share their random streams

    @classmethod
    def of(cls, chunks: Sequence[Chunk], weights: Sequence[float]) -> Self:
        shared = set.intersection(*(set(chunk.rows) for chunk in chunks))
        rows = [row for row in chunks[0].rows if row in shared]
        values = [
            chunk.values if chunk.rows == rows else chunk.values[:, list(map(chunk.rows.index, rows))]
            for chunk in chunks
        ]
        each = [
            np.full(len(chunk.values), weight / len(chunk.values))
            for chunk, weight in zip(chunks, weights, strict=True)
        ]
        numbers = np.unique(np.concatenate([chunk.replicates for chunk in chunks]), return_inverse=True)[1]
        return cls(rows, values[0] if len(values) == 1 else np.concatenate(values), np.concatenate(each), numbers)

    def evaluate(self, metric: Metric) -> Statistic:
        first, last = metric.years or (-np.inf, np.inf)
        columns: dict[str, list[int]] = {}
        for column, (quantity, year) in enumerate(self.rows):
            if year is not None and first <= year <= last:
                columns.setdefault(quantity, []).append(column)
        values = {
            quantity: self.values[
                :, chosen[0] : chosen[-1] + 1, int(metric.status == "perceived" and quantity not in _DECISIONS)
            ]
            for quantity, chosen in columns.items()
        }
        return metric.evaluate(
            Paths(np.array([self.rows[column][1] for column in columns["ssb"]]), values, self.weights)
        )

    def statistics(self, metrics: Mapping[str, Metric]) -> Iterator[tuple[Key, Statistic]]:
        """The metrics of a closed loop, then those of each row. A statistic that has no value is passed over."""
        found = itertools.chain(
            (((metric.label, None, name), self.evaluate(metric)) for name, metric in metrics.items()),
            *(self._of_row(column, with_spread=bool(metrics)) for column in range(len(self.rows))),
        )
        return (item for item in found if np.isfinite(item[1].value))

    def error(self, statistic: Statistic) -> float:
        return statistics.standard_error(statistic, self.replicates)

    def _of_row(self, column: int, with_spread: bool) -> Iterator[tuple[Key, Statistic]]:
        (quantity, year), (truth, estimate, se) = self.rows[column], np.ascontiguousarray(self.values[:, column].T)
        yield (quantity, year, "mean"), statistics.mean(truth, self.weights)
        for name, level in _SPREAD.items() if with_spread else ():
            yield (quantity, year, name), statistics.quantile(truth, self.weights, level)
        if np.isfinite(estimate).any():
            errors = Errors(truth, estimate, se)
            for name, metric in ERROR_METRICS.items():
                yield (quantity, year, name), metric(errors, self.weights)


def count_failures(fits: pd.DataFrame) -> dict[str, int]:
    """`cold_disagreements` counts the checked fits that a cold start took to an objective over 0.001 away."""
    outcome, checked = fits["outcome"], fits[fits["cold_objective"].notna() & (fits["outcome"] == "converged")]
    return {
        "fits": int((outcome != "error").sum()),
        "failed_fits": int(outcome.str.startswith("failed").sum()),
        "failed_replicates": int((outcome == "error").sum()),
        "cold_checks": len(checked),
        "cold_disagreements": int(((checked["objective"] - checked["cold_objective"]).abs() > 1e-3).sum()),
    }


class Summary:
    """Collects the rows of `summary.csv` and `differences.csv`, one operating model at a time."""

    def __init__(self, metrics: Mapping[str, Metric]) -> None:
        self.metrics = metrics
        self._rows: list[tuple[Any, ...]] = []
        self._differences: list[tuple[Any, ...]] = []

    def add(self, operating_model: str, samples: Iterator[tuple[str, Sample, Mapping[str, int]]]) -> None:
        """Each sample comes with its procedure's name and its counts of failures."""
        compared: dict[str, tuple[np.ndarray, dict[Key, Statistic]]] = {}
        for procedure, sample, counts in samples:
            beside = (
                int(sample.replicates.max()) + 1,
                counts["fits"],
                counts["failed_fits"],
                counts["failed_replicates"],
            )
            last_year = max(year or 0 for _, year in sample.rows)
            kept = {}
            for key, statistic in sample.statistics(self.metrics):
                self._rows.append((operating_model, procedure, *key, statistic.value, sample.error(statistic), *beside))
                if key[1] is None if self.metrics else key[1] in (None, last_year) and key[2] != "mean":
                    kept[key] = statistic
            compared[procedure] = sample.replicates, kept
        for (baseline, (_, first)), (procedure, (replicates, second)) in itertools.combinations(compared.items(), 2):
            for key in (key for key in second if key in first):
                difference = second[key] - first[key]
                value, error = difference.value, statistics.standard_error(difference, replicates)
                interval = value - _Z * error, value + _Z * error
                self._differences.append((operating_model, procedure, baseline, *key, value, error, *interval))

    def tables(self) -> dict[str, pd.DataFrame]:
        key = ["quantity", "year", "metric"]
        summary = [
            "operating_model",
            "procedure",
            *key,
            "value",
            "mc_se",
            "replicates",
            "fits",
            "failed_fits",
            "failed_replicates",
        ]
        differences = ["operating_model", "procedure", "baseline", *key, "difference", "mc_se", "lower", "upper"]
        return {
            "summary": pd.DataFrame(self._rows, columns=summary).astype({"year": "Int64"}),
            "differences": pd.DataFrame(self._differences, columns=differences).astype({"year": "Int64"}),
        }
