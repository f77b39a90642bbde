"""A data source as one number for each time that it was sampled: a log index, or a mean age or length."""

from typing import NamedTuple

import numpy as np

from simest.observations.compositions import Composition
from simest.observations.mean_size import MeanSizeAtAge
from simest.observations.scalar import Measurement
from simest.observations.source import Predicted, Source


class TimeSeries(NamedTuple):
    """The observed and expected values of a data source, with their sds, in order of time."""

    year: np.ndarray
    observed: np.ndarray
    expected: np.ndarray
    sd: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return (self.observed - self.expected) / self.sd


def series_of(source: Source, expected: Predicted) -> TimeSeries:
    """Reduce a data source to one value for each time that it was sampled.

    Rows of one time, as of ages at length, are averaged by their sample sizes. A catch gives an empty series.
    """
    with np.errstate(all="ignore"):
        observed, fitted, sd, weight = _by_row(source, expected)
    kept = source.use & np.isfinite(observed + fitted) & (sd > 0) & np.isfinite(sd) & (source.weight > 0)
    within_year = np.nan_to_num(getattr(source, "time", np.zeros(len(kept))))
    times, position = np.unique(
        np.stack([source.year, source.in_season, within_year])[:, kept], axis=1, return_inverse=True
    )
    shares = weight[kept] / np.bincount(position, weight[kept])[position]
    observed, fitted = (np.bincount(position, shares * each[kept]) for each in (observed, fitted))
    variance = np.bincount(position, (shares * sd[kept]) ** 2) / source.precision
    return TimeSeries(times[0].astype(int), observed, fitted, np.sqrt(variance))


def _by_row(source: Source, expected: Predicted) -> tuple[np.ndarray, ...]:
    """The observed value, the expected value, the sd and the weight of each row of a source."""
    ones = np.ones(len(source.year))
    if isinstance(source, Composition):
        bins, size = source.cells()["bin"], source.informative_size(expected)
        mean = expected.value @ bins
        if source.likelihood_kind == "logistic":  # to first order in the errors of the log shares
            sd = np.linalg.norm(expected.sd * expected.value * (bins - mean[:, None]), axis=1)
        else:
            sd = np.sqrt((expected.value @ bins**2 - mean**2) / size)
        return source.value @ bins / source.value.sum(1), mean, sd, size
    if isinstance(source, Measurement):
        observed = np.log(source.value) if source.is_logged else source.value
        return observed, observed - source.residuals(expected)["residual"] * expected.sd, expected.sd * ones, ones
    if isinstance(source, MeanSizeAtAge):
        residuals = source.residuals(expected)["residual"]
        return np.nansum(residuals, 1) / np.sqrt(np.isfinite(residuals).sum(1)), 0 * ones, ones, ones
    return np.nan * ones, ones, ones, ones
