"""A way out of the false optimum in which a limb of a selectivity curve has narrowed to a knife edge."""

from dataclasses import replace

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import SAME_OPTIMUM, Optimum, minimise

_WIDTHS = ("_selectivity.ascending", "_selectivity.descending")
_NEAR = 0.01  # of the range between a parameter's bounds
_LOOSE_TOLERANCE = 0.03


def off_knife_edges(estimator: Estimator, optimum: Optimum) -> Optimum:
    """The best of an optimum and of fits that start with its knife edges widened. The data must be loaded.

    A limb that is narrower than a bin has no gradient to widen by. If widening helps, the other curves may have bent
    to make up for it, so each of them then starts once more from its own starting values.
    """
    lower, upper = estimator.lower, estimator.upper
    is_width = np.array([any(each in name for each in _WIDTHS) for name in estimator.names], dtype=bool)
    narrow = is_width & np.isfinite(upper - lower) & (optimum.x - lower < _NEAR * (upper - lower))
    if not narrow.any():
        return optimum
    start = optimum.x.copy()
    start[narrow] = (lower[narrow] + upper[narrow]) / 2
    best = _better(optimum, minimise(estimator.objective, start, lower, upper))
    if best.objective < optimum.objective:
        for curve in _curves(estimator.names):
            best = _with_restart(estimator, best, curve)
    return best


def _curves(names: list[str]) -> list[np.ndarray]:
    """A mask of the parameters of each selectivity curve."""
    owners = np.array([name.partition("_selectivity.")[0] if "_selectivity." in name else "" for name in names])
    return [owners == owner for owner in dict.fromkeys(owners.tolist()) if owner]


def _with_restart(estimator: Estimator, optimum: Optimum, restarted: np.ndarray) -> Optimum:
    """A loose fit shows whether a full one is worth its time."""
    objective, bounds = estimator.objective, (estimator.lower, estimator.upper)
    start = np.where(restarted, estimator.start, optimum.x)
    loose = minimise(objective, start, *bounds, optimum.inverse_hessian, tolerance=_LOOSE_TOLERANCE, rounds=1)
    optimum = replace(optimum, evaluations=optimum.evaluations + loose.evaluations)
    if not loose.objective < optimum.objective - SAME_OPTIMUM:
        return optimum
    return _better(optimum, minimise(objective, loose.x, *bounds))


def _better(first: Optimum, second: Optimum) -> Optimum:
    """With the evaluations of both."""
    is_better = second.converged and second.objective < first.objective - SAME_OPTIMUM
    return replace(second if is_better else first, evaluations=first.evaluations + second.evaluations)
