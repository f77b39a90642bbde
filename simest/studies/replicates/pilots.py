"""Where the replicates of a cross-test start. Further pilot data sets show whether another start beats the first's."""

from collections.abc import Callable

import numpy as np

from simest.estimation.curvature import regularised_inverse_hessian
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import SAME_OPTIMUM, Optimum
from simest.management.refitting import WarmStart
from simest.streams import PILOT

# The replicate numbers of the further pilots: the second, those that are averaged, and those that a start is tried on.
_SECOND = PILOT - 1
_AVERAGED = range(PILOT - 7, PILOT)
_TRIALS = range(PILOT - 9, PILOT - 7)
_COMPARED = range(PILOT - 11, PILOT - 9)  # and those that are fitted both warm and cold

SEVERAL_STARTS = 3
"""Where the pilots show several optima: the usual warm start, the cold one, and the pilots' other optimum."""

_DISTINCT = 0.1  # a smaller gap between two objectives is a detail of some nearly flat parameter
_WORTHWHILE = 0.9  # of the gradients that a fit needs otherwise
_MOST_WORK = 1500  # of one more pilot and its Hessian, in gradients × megabytes: unlike time, the same in every run

PilotFit = Callable[[int, WarmStart | None], Optimum]
"""Fits the data of a replicate from a start, or cold, and leaves them loaded."""


def typical_start(estimator: Estimator, first: WarmStart, refit: PilotFit) -> WarmStart | None:
    """A start that reaches lower optima than the first pilot's does, or the same ones sooner; or None.

    The search costs about twenty replicates, and no worker starts before it ends. So a costly model goes without.
    """
    gradients_allowed = _MOST_WORK / estimator.objective.megabytes - len(first.values)
    if gradients_allowed < 0 or (second := refit(_SECOND, first)).evaluations > gradients_allowed:
        return None
    start = _in_the_usual_basin(estimator, first, second, refit)
    start = _mean_of_pilots(estimator, start, refit) or start
    return None if start is first else start


def other_optimum(estimator: Estimator, start: WarmStart, refit: PilotFit) -> WarmStart | None:
    """A cold start's optimum for a pilot data set, where that is not the one reached from `start`; or None."""
    for replicate in _COMPARED:
        warm, cold = refit(replicate, start), refit(replicate, None)
        if warm.converged and cold.converged and abs(warm.objective - cold.objective) > _DISTINCT:
            return _start_at(estimator, cold)
    return None


def _in_the_usual_basin(estimator: Estimator, first: WarmStart, warm: Optimum, refit: PilotFit) -> WarmStart:
    """The first pilot's start, or a second pilot's if that leads to lower optima.

    One pilot's data may favour an odd optimum, such as a knife-edge selectivity, that no replicate can leave.

    `warm` is the fit of the second pilot from the first.
    """
    cold = refit(_SECOND, None)
    if not (cold.converged and cold.objective < warm.objective - SAME_OPTIMUM):
        return first
    second, others = _start_at(estimator, cold), range(_TRIALS.start, _SECOND)
    before, after = (_total_objective([refit(replicate, start) for replicate in others]) for start in (first, second))
    return second if after < before - SAME_OPTIMUM else first


def _mean_of_pilots(estimator: Estimator, start: WarmStart, refit: PilotFit) -> WarmStart | None:
    """The mean optimum and Hessian of several pilots, if that start is quicker and no worse; otherwise None.

    It often saves a quarter of the gradients, but not in a valley that bends.
    """
    pilots = [start]
    for replicate in _AVERAGED:
        if not (optimum := refit(replicate, start)).converged:
            return None
        pilots.append(_start_at(estimator, optimum))
    x = np.mean([pilot.x for pilot in pilots], axis=0)
    hessian = np.mean([_inverse(pilot.inverse_hessian) for pilot in pilots], axis=0)
    mean = WarmStart(estimator.named(x), _inverse(hessian), start.states)
    before, after = ([refit(replicate, each) for replicate in _TRIALS] for each in (start, mean))
    is_quicker = sum(each.evaluations for each in after) < _WORTHWHILE * sum(each.evaluations for each in before)
    return mean if is_quicker and _total_objective(after) < _total_objective(before) + SAME_OPTIMUM else None


def _start_at(estimator: Estimator, optimum: Optimum) -> WarmStart:
    inverse_hessian = regularised_inverse_hessian(estimator.objective, optimum.x, estimator.lower, estimator.upper)
    return WarmStart(estimator.named(optimum.x), inverse_hessian, estimator.objective.states_at(optimum.x))


def _total_objective(optima: list[Optimum]) -> float:
    return sum(each.objective if each.converged else np.inf for each in optima)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix whose parameters differ widely in scale."""
    unit = 1 / np.sqrt(matrix.diagonal())
    scale = np.outer(unit, unit)
    return np.linalg.pinv(matrix * scale, hermitian=True) * scale
