"""Statistics over replicates, each with its Monte Carlo error.

A statistic comes with each replicate's contribution to its error, by linearisation. Contributions add, so the same
few lines give the error of a difference between procedures, or of a weighted set of operating models, while
allowing for the random numbers that they share.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from simest.intervals import Z_95

_SLAB = 4096  # replicates that are worked on at once
_ROUNDING = 1e-6  # an error that is this share of the least one is what rounding leaves of 0
_DRAWS = 2000  # that give each column's chance of being the largest


class Statistic(NamedTuple):
    value: float
    contributions: np.ndarray  # (row,) to its error. They add up to 0
    known: np.ndarray | None = None  # (row,) whether each has a value; by default, all
    coarse_error: float = 0.0  # for when the contributions cancel, as they can among few replicates
    step: float = 0.0  # by which a further replicate could differ, where all so far agree

    def __sub__(self, other: "Statistic") -> "Statistic":
        return Statistic(self.value - other.value, self.contributions - other.contributions)


def numbered(replicates: np.ndarray) -> np.ndarray:
    """The replicates' numbers, changed to run from 0 with no gaps."""
    return np.unique(replicates, return_inverse=True)[1]


def standard_error(statistic: Statistic, replicates: np.ndarray, least: float = 0.0) -> float:
    """The Monte Carlo standard error of a statistic.

    `replicates` numbers the rows from 0. Rows with the same number share their random draws.

    Where the contributions give no error at all, it is `least`. One replicate gives none.
    """
    totals = np.bincount(replicates, statistic.contributions)
    count = known_replicates(statistic, replicates)
    if count < 2 or not math.isfinite(statistic.value):
        return np.nan
    error = math.sqrt(float(totals @ totals) * count / (count - 1))
    return error if error > _ROUNDING * least else least


def least_error(statistic: Statistic, replicates: np.ndarray) -> float:
    """The error of a statistic on which some random replicates happen to agree.

    A chance that is seen in none of n replicates gets 1 / n, which is its error had it been seen in one.
    """
    if not statistic.step:
        return statistic.coarse_error
    return max(statistic.coarse_error, statistic.step / max(known_replicates(statistic, replicates), 1))


def known_replicates(statistic: Statistic, replicates: np.ndarray) -> int:
    """The number of replicates that have a value."""
    known = statistic.known
    return int(np.count_nonzero(np.bincount(replicates if known is None else replicates[known])))


def mean(x: np.ndarray, weights: np.ndarray) -> Statistic:
    """The weighted mean. Values that are NaN are left out, here and in the statistics below."""
    x, weights = _usable(x, weights)
    value = weights @ x if weights.any() else np.nan
    return Statistic(float(value), weights * (x - value), weights > 0)


def chance(events: np.ndarray, weights: np.ndarray) -> Statistic:
    """The mean of values that are 0 or 1."""
    return mean(events, weights)._replace(step=1.0)


def range_of_chance(statistic: Statistic, failed: np.ndarray, weights: np.ndarray) -> tuple[Statistic, Statistic]:
    """The bounds on a probability, if its event happened in none or in all of the replicates that failed."""
    share = mean(1.0 * failed, weights)
    contributions = (1 - share.value) * statistic.contributions - statistic.value * share.contributions
    lowest = Statistic((1 - share.value) * statistic.value, contributions, step=1.0)
    return lowest, Statistic(lowest.value + share.value, contributions + share.contributions, step=1.0)


def root_mean_square(x: np.ndarray, weights: np.ndarray) -> Statistic:
    square = mean(x**2, weights)
    root = np.sqrt(square.value)
    return square._replace(value=float(root), contributions=square.contributions / (2 * root if root > 0 else 1))


def quantile(x: np.ndarray, weights: np.ndarray, level: float = 0.5) -> Statistic:
    return next(quantiles(x, weights, [level]))


def quantiles(x: np.ndarray, weights: np.ndarray, levels: Iterable[float]) -> Iterator[Statistic]:
    """Weighted quantiles, with their Monte Carlo errors.

    The density at a quantile comes from the order statistics that bound its 95% interval.
    """
    x, weights = _usable(x, weights)
    if not weights.any():
        yield from (Statistic(np.nan, weights) for _ in levels)
        return
    order = np.flatnonzero(weights)[np.argsort(x[weights > 0])]
    ranks, ordered = np.cumsum(weights[order]) - weights[order] / 2, x[order]
    one_over_count, known = float(weights @ weights), weights > 0
    for level in levels:
        reach = Z_95 * math.sqrt(level * (1 - level) * one_over_count)
        lowest, highest = max(level - reach, 0.0), min(level + reach, 1.0)
        low, high, value = np.interp([lowest, highest, level], ranks, ordered).tolist()
        one_over_density = (high - low) / (highest - lowest)
        sides = np.sign(x - value)
        contributions = weights * (sides - weights @ sides) * (0.5 * one_over_density)
        yield Statistic(value, contributions, known, coarse_error=one_over_density * reach / Z_95)


def largest_mean(x: np.ndarray, weights: np.ndarray) -> Statistic:
    """The largest of the means of the columns. Each column counts towards the error by its chance of being largest."""
    values = np.array([mean(column.astype(float), weights).value for column in x.T])
    if not len(columns := np.flatnonzero(~np.isnan(values))):
        return mean(x[:, 0].astype(float), weights)
    values, totals = values[columns], np.array([weights @ np.isfinite(x[:, column]) for column in columns])
    slabs = [slice(start, start + _SLAB) for start in range(0, len(x), _SLAB)]

    def contributions(rows: slice) -> np.ndarray:
        """(row, column), as `mean` gives them."""
        return np.nan_to_num(x[rows, columns] - values, posinf=0, neginf=0) * weights[rows, None] / totals

    covariance = np.asarray(sum(each.T @ each for each in map(contributions, slabs)))
    chances = _chances_of_being_largest(values, covariance)
    weighted = np.concatenate([contributions(rows) @ chances for rows in slabs])
    return Statistic(float(values.max()), weighted, np.isfinite(x).any(1))


def _chances_of_being_largest(means: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The probability that each of some jointly normal variables is the largest, by seeded simulation."""
    variances, axes = np.linalg.eigh(covariance)
    standard = np.random.default_rng(0).standard_normal((_DRAWS, len(means)))
    draws = means + standard * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return np.bincount(draws.argmax(1), minlength=len(means)) / _DRAWS


def _usable(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and weights with non-finite values set to 0 at no weight, and the weights adding up to 1."""
    if not (known := np.isfinite(x)).all():
        x, weights = np.where(known, x, 0.0), weights * known
    return x, weights / (weights.sum() or 1.0)
