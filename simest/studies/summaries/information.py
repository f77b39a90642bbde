"""The value of information: how much a procedure's performance hangs on each drawn parameter, and on each survey."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simest.studies.records import DRAWN, TRUTH, exact_variant_of
from simest.studies.summaries import statistics
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.statistics import Statistic

_FEWEST = 9  # replicates
_MOST_CLASSES = 10


class Information:
    """Gathers the rows of `value_of_information.csv`, from each metric of each operating model in turn."""

    def __init__(self, operating_models: list[str]) -> None:
        self.rows: list[tuple[Any, ...]] = []
        self._with_variants = {found[0] for found in map(exact_variant_of, operating_models) if found}
        self._kept: dict[tuple[str, str, str], tuple[np.ndarray, Statistic]] = {}

    def add(self, model: str, procedure: str, metric: str, sample: Sample, statistic: Statistic) -> None:
        if model in self._with_variants:
            self._kept[model, procedure, metric] = sample.replicates, statistic
        if not (variant := exact_variant_of(model)):
            self.rows += [(model, procedure, metric, "parameter", *each) for each in _of_parameters(sample, statistic)]
        elif kept := self._kept.get((variant[0], procedure, metric)):
            change = _paired_change(sample.replicates, statistic, *kept)
            self.rows.append((variant[0], procedure, metric, "survey", variant[1], *change, np.nan))


def _of_parameters(sample: Sample, statistic: Statistic) -> Iterator[tuple[str, float, float, float]]:
    """The metric among the highest third of a parameter's draws, less that among the lowest third."""
    for quantity, _ in (row for row in sample.rows if row[0].startswith(DRAWN)):
        drawn = sample.of_row((quantity, None))[TRUTH]
        known = np.isfinite(drawn) & (True if statistic.known is None else statistic.known)
        if known.sum() < _FEWEST or np.ptp(drawn[known]) == 0:
            continue
        departures = (statistic.contributions[known] * known.sum())[np.argsort(drawn[known], kind="stable")]
        low, _, high = np.array_split(departures, 3)
        error = np.sqrt(low.var(ddof=1) / len(low) + high.var(ddof=1) / len(high))
        yield quantity.removeprefix(DRAWN), high.mean() - low.mean(), error, variance_share(departures)


def variance_share(in_order: np.ndarray) -> float:
    """The share of the variance of some values that their order explains, less what it would by chance (ω²)."""
    classes = np.array_split(in_order, min(int(np.sqrt(len(in_order))), _MOST_CLASSES))
    total, within = len(in_order) * in_order.var(), sum(len(each) * each.var() for each in classes)
    noise = within / (len(in_order) - len(classes))
    return max((total - within - (len(classes) - 1) * noise) / (total + noise), 0.0) if total > 0 else 0.0


def _paired_change(
    replicates: np.ndarray, statistic: Statistic, base_replicates: np.ndarray, base: Statistic
) -> tuple[float, float]:
    change = Statistic(statistic.value - base.value, np.concatenate([statistic.contributions, -base.contributions]))
    numbers = statistics.numbered(np.concatenate([replicates, base_replicates]))
    return change.value, statistics.standard_error(change, numbers)
