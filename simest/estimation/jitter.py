"""Starting values that are moved at random, to see whether a fit finds the same optimum from elsewhere."""

import numpy as np
import scipy

from simest.estimation.curvature import typical_sizes
from simest.estimation.estimator import Estimator

_TAIL = 0.001  # of the normal distribution, beyond each bound


def jittered(
    estimator: Estimator, generator: np.random.Generator, fraction: float = 0.1, centre: np.ndarray | None = None
) -> np.ndarray:
    """The model's starting values, or those of `centre`, jittered by Stock Synthesis's rule.

    Each value moves by up to `fraction` in the probability of a normal that spans its bounds. Where a bound is
    infinite, the value's own size stands for the distance to it.
    """
    start = estimator.start if centre is None else centre
    size = typical_sizes(start, estimator.lower, estimator.upper)
    lower = np.where(np.isfinite(estimator.lower), estimator.lower, start - size)
    upper = np.where(np.isfinite(estimator.upper), estimator.upper, start + size)
    middle, sd = (lower + upper) / 2, (upper - lower) / 2 / scipy.special.ndtri(1 - _TAIL)
    moved = scipy.special.ndtr((start - middle) / sd) + generator.uniform(-fraction, fraction, len(start))
    near_bounds = [lower + 0.1 * (start - lower), upper - 0.1 * (upper - start)]
    return np.select([moved < _TAIL, moved > 1 - _TAIL], near_bounds, middle + sd * scipy.special.ndtri(moved))
