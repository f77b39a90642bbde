"""Where the replicates of a cross-test start: at one pilot's optimum, or at the mean of several."""

from collections.abc import Callable

import numpy as np

from simest.estimation.curvature import inverse_curvature
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import Optimum
from simest.management.refitting import Start
from simest.streams import PILOT

_AVERAGED, _TRIED = 7, 2  # further pilots
_WORTHWHILE = 0.9  # of the gradients that a fit needs from the first pilot

Refit = Callable[[int, Start], Optimum]
"""Fits the data of a replicate from a start, and leaves them loaded."""


def typical_start(estimator: Estimator, first: Start, refit: Refit) -> Start | None:
    """The mean optimum and the mean Hessian of several pilots, if that is the quicker start on fresh data.

    It often saves a quarter of the gradients. It does not where the optima lie along a valley that bends.
    """
    points, hessians, needed = [np.array(list(first.values.values()))], [_inverse(first.inverse_hessian)], []
    for replicate in range(PILOT - _AVERAGED, PILOT):
        optimum = refit(replicate, first)
        if not optimum.converged:
            return None
        points.append(optimum.x)
        hessians.append(_inverse(inverse_curvature(estimator.objective, optimum.x, estimator.lower, estimator.upper)))
        needed.append(optimum.evaluations)
    typical = Start(estimator.named(np.mean(points, axis=0)), _inverse(np.mean(hessians, axis=0)))
    trials = [refit(PILOT - 1 - _AVERAGED - i, typical) for i in range(_TRIED)]
    is_quicker = np.mean([each.evaluations for each in trials]) < _WORTHWHILE * np.median(needed)
    return typical if is_quicker and all(each.converged for each in trials) else None


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix whose parameters differ widely in scale."""
    scale = np.outer(*[1 / np.sqrt(matrix.diagonal())] * 2)
    return np.linalg.pinv(matrix * scale, hermitian=True) * scale
