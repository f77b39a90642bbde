"""How far estimates are from the truth."""

from collections.abc import Callable

import numpy as np

from simest.intervals import Z_95
from simest.studies.summaries import statistics
from simest.studies.summaries.statistics import Statistic

_NO_SPREAD = 1e-6  # a standard error under this share of its estimate gives no interval, as for a catch that is matched


class Errors:
    """The errors of one quantity in one year, by replicate. A relative error has no value where the truth is 0."""

    def __init__(self, truth: np.ndarray, estimate: np.ndarray, se: np.ndarray) -> None:
        self.absolute = estimate - truth
        with np.errstate(all="ignore"):
            self.relative = np.where(truth != 0, self.absolute / np.abs(truth), np.nan)
            has_interval = se > _NO_SPREAD * np.abs(estimate)
            self.covered = np.where(has_interval, np.abs(self.absolute) <= Z_95 * se, np.nan)


ERROR_METRICS: dict[str, Callable[[Errors, np.ndarray], Statistic]] = {
    "bias": lambda errors, weights: statistics.mean(errors.absolute, weights),
    "mean_relative_error": lambda errors, weights: statistics.mean(errors.relative, weights),
    "median_relative_error": lambda errors, weights: statistics.quantile(errors.relative, weights),
    "median_absolute_relative_error": lambda errors, weights: statistics.quantile(np.abs(errors.relative), weights),
    "rmse": lambda errors, weights: statistics.root_mean_square(errors.absolute, weights),
    "relative_rmse": lambda errors, weights: statistics.root_mean_square(errors.relative, weights),
    "coverage_95": lambda errors, weights: statistics.chance(errors.covered, weights),
}
