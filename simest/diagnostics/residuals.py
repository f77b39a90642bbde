"""Tests on residuals, and residuals that are independent when the model is right."""

from typing import Any

import numpy as np
import scipy

from simest.observations.compositions import Composition
from simest.observations.source import Predicted, Source
from simest.observations.tags import Tags

_EDGE = 1e-15  # keeps a probability off 0 and 1
_FEWEST_FOR_RUNS = 4


def runs_score(residuals: np.ndarray) -> float:
    """The runs test's statistic: the standardised number of runs of one sign (Wald and Wolfowitz 1940).

    A value below 0 points to positive autocorrelation.

    Where all have one sign, the score is that of a single run among fair coins.
    """
    signs, count = residuals > 0, len(residuals)
    if count < _FEWEST_FOR_RUNS:
        return np.nan
    pairs = 2 * signs.sum() * (count - signs.sum())
    if not pairs:
        return -np.sqrt(count - 1)
    runs = 1 + (signs[1:] != signs[:-1]).sum()
    variance = pairs * (pairs - count) / (count**2 * (count - 1))
    return (runs - 1 - pairs / count) / np.sqrt(variance)


def one_step_ahead(source: Source, expected: Predicted, generator: np.random.Generator) -> np.ndarray:
    """One-step-ahead residuals: each value's normal quantile, given its row's earlier bins (Trijoulet et al. 2023).

    The last bin has none.
    """
    residuals = source.residuals(expected)["residual"]
    if source.own_likelihood:  # its quantiles are not known, so its Pearson residuals stand in
        return residuals
    if isinstance(source, Tags):
        return _quantiles_of_recaptures(source, expected, generator)
    if not isinstance(source, Composition):
        freedom = getattr(source, "degrees_of_freedom", None)
        return scipy.stats.norm.ppf(scipy.stats.t.cdf(residuals, freedom)) if freedom else residuals
    if source.likelihood_kind == "logistic":
        return np.array([_decorrelated(row) for row in residuals])
    return _quantiles_of_counts(source, expected, generator)


def _quantiles_of_counts(source: Composition, expected: Predicted, generator: np.random.Generator) -> np.ndarray:
    """Randomised quantile residuals of a multinomial or Dirichlet-multinomial composition.

    Counts are those of the effective sample size, rounded. Each is binomial, or beta-binomial, among the fish that
    the earlier bins leave. A count is discrete, so its quantile is drawn from the range that it covers.
    """
    counts = np.round(source.residuals(expected)["observed"] * source.effective_size[:, None] * source.precision)
    left, share_left = _from_each_bin_on(counts), _from_each_bin_on(expected.value)
    with np.errstate(all="ignore"):
        if source.likelihood_kind == "multinomial":
            law = scipy.stats.binom(left, np.clip(expected.value / share_left, 0, 1))
        else:
            law = scipy.stats.betabinom(left, expected.sd * expected.value, expected.sd * (share_left - expected.value))
        quantiles = _randomised_quantiles(law, counts, generator)
    quantiles[:, -1] = np.nan
    return quantiles


def _quantiles_of_recaptures(source: Tags, expected: Predicted, generator: np.random.Generator) -> np.ndarray:
    """The same for tags. The last fleet that can catch any stands for the season's total."""
    counts, means = np.round(source.value * source.precision), expected.value * source.precision
    left, mean_left, ratio = _from_each_bin_on(counts), _from_each_bin_on(means), np.maximum(expected.sd, 1 + 1e-6)
    with np.errstate(all="ignore"):
        of_split = _randomised_quantiles(scipy.stats.binom(left, np.clip(means / mean_left, 0, 1)), counts, generator)
        of_total = scipy.stats.nbinom(mean_left[:, :1] / (ratio - 1), 1 / ratio)
        quantiles = np.where(means < mean_left, of_split, _randomised_quantiles(of_total, left[:, :1], generator))
    return np.where(means > 0, quantiles, np.nan)


def _randomised_quantiles(law: Any, counts: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    level = law.cdf(counts) - law.pmf(counts) * generator.uniform(size=counts.shape)
    return scipy.stats.norm.ppf(np.clip(level, _EDGE, 1 - _EDGE))


def _from_each_bin_on(values: np.ndarray) -> np.ndarray:
    """The sum of each bin and all the later ones, with the axes (row, bin)."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def _decorrelated(centred: np.ndarray) -> np.ndarray:
    """Helmert contrasts of a row's residuals: each against the mean of the later ones. NaN stays NaN."""
    known, result = np.flatnonzero(np.isfinite(centred)), np.full(len(centred), np.nan)
    later = np.arange(len(known) - 1, 0, -1)  # how many follow each
    means = np.cumsum(centred[known][:0:-1])[::-1] / later
    result[known[:-1]] = (centred[known[:-1]] - means) * np.sqrt(later / (later + 1))
    return result
