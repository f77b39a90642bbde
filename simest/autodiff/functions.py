"""The operations that numpy lacks. Each records one kernel when traced, and is plain numpy otherwise.

The numpy form is the definition: the tests hold each kernel to it.
"""

import math
from collections.abc import Iterable

import numpy as np
import scipy

from simest.autodiff.traced import Array, Traced, is_traced, unary, views_of
from simest.kernels import elementary, hybrid
from simest.kernels.instructions import Op


def logistic(x: Array) -> Array:
    """1 / (1 + exp(−x)), without overflow."""
    return unary(Op.LOGISTIC, x) if is_traced(x) else scipy.special.expit(x)


def mean_survival(z: Array) -> Array:
    """(1 − exp(−z)) / z: the mean over a year of the share that survives total mortality z."""
    return unary(Op.BARANOV, z) if is_traced(z) else scipy.special.exprel(-z)


def log_gamma(x: Array) -> Array:
    """ln Γ(x), for x above 0."""
    return unary(Op.LOG_GAMMA, x) if is_traced(x) else scipy.special.gammaln(x)


def normal_cdf(x: Array, polynomial: bool = False) -> Array:
    """The normal integral Φ(x), exact or by formula 26.2.17 of Abramowitz and Stegun."""
    if is_traced(x):
        return unary(Op.NORMAL_CDF_POLYNOMIAL if polynomial else Op.NORMAL_CDF, x)
    if not polynomial:
        return scipy.special.ndtr(x)
    series = np.polynomial.polynomial.polyval(1 / (1 + elementary.HANDBOOK_P * np.abs(x)), elementary.HANDBOOK_TAIL)
    tail = elementary.HANDBOOK_PEAK * np.exp(-0.5 * x * x) * series
    return np.where(x >= 0, 1 - tail, tail)


def normal_bins(mean: Array, sd: Array, edges: np.ndarray, polynomial: bool = False) -> Array:
    """The share of a normal distribution in each bin, along a new last axis. The end bins take the tails."""
    if is_traced(mean, sd):
        recording, (means, sds, inner_edges) = views_of(mean, sd, edges[1:])
        return Traced(recording, recording.normal_bins(means, sds, inner_edges, polynomial))
    return np.diff(normal_cdf((edges[1:] - mean[..., None]) * (1 / sd)[..., None], polynomial), prepend=0, append=1)


def gamma_tail(shape: Array, x: Array) -> Array:
    """The integral up to x of the gamma density with a scale of 1, less 1 where x is above the shape.

    So it is as precise in the upper tail as in the lower. It is 0 where x is not above 0.
    """
    if is_traced(shape, x):
        recording, views = views_of(shape, x)
        return Traced(recording, recording.gamma_tail(*views))
    x = np.maximum(x, 0.0)
    return np.where(x > shape, -scipy.special.gammaincc(shape, x), scipy.special.gammainc(shape, x))


def solve(matrix: Array, given: Array) -> Array:
    """The x of `matrix` x = `given`, for a stack of matrices whose diagonals dominate, and a stack of vectors."""
    if is_traced(matrix, given):
        recording, views = views_of(matrix, given)
        return Traced(recording, recording.solve(*views))
    return np.linalg.solve(matrix, given[..., None])[..., 0]


def pool(x: Array, target: Array) -> Array:
    """Move each element to the flat position that `target` gives for it, adding those that meet."""
    if is_traced(x, target):
        recording, views = views_of(x, target)
        return Traced(recording, recording.pool(*views))
    return np.bincount(target.ravel().astype(int), x.ravel(), math.prod(x.shape)).reshape(x.shape)


def tune_f(
    f: Array, other: Array, selectivity: Array, vulnerable: Array, catch: Array, largest: float, added: float
) -> Array:
    """One round of tuning every fleet's F to its catch (Methot and Wetzel 2013, A.1.23 to A.1.28).

    Fishing mortality is first scaled by the ratio of wanted to taken catch over all fleets. Each fleet's F is then
    its catch over its catch per unit F at that mortality, joined smoothly to the cap `largest`.

    `f` and `catch` are (fleet,). `other` is the mortality from all other causes, in cells of any shape.
    `selectivity` and `vulnerable` (numbers × selectivity, in the units of the catch) are (fleet, cells).
    """
    operands = (f, other, selectivity, vulnerable, catch)
    if is_traced(*operands):
        recording, views = views_of(*operands, (largest, added))
        return Traced(recording, recording.tune_f(*views))

    def catch_per_f(fishing: np.ndarray) -> np.ndarray:
        return (vulnerable * mean_survival(other + fishing)).reshape(len(f), -1).sum(1)

    fishing = np.tensordot(f, selectivity, 1)
    scale = catch.sum() / (f @ catch_per_f(fishing) + added)
    wanted = catch / (catch_per_f(scale * fishing) + added)
    join = logistic(hybrid.JOIN_STEEPNESS * (hybrid.JOIN_AT * largest - wanted))
    return np.where(catch > 0, join * wanted + (1 - join) * largest, 0.0)


def side_by_side(arrays: Iterable[Array], axis: int = -1) -> Array:
    """Join arrays along an axis of length 1, after broadcasting them against each other."""
    arrays = list(arrays)
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return np.concatenate([np.broadcast_to(array, shape) for array in arrays], axis=axis)
