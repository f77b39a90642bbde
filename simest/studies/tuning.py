"""The search for the value of a setting at which a metric meets its target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simest.streams import PILOT
from simest.studies.scenario.settings import Tuning


def tuning_replicates(tuning: Tuning) -> range:
    """Numbered below the pilot, so that the study's own replicates are fresh ones."""
    return range(PILOT - tuning.replicates, PILOT)


def tune(tuning: Tuning, evaluate: Callable[[float], tuple[float, float]]) -> dict[str, Any]:
    """Bisect, then interpolate. `evaluate` gives the metric and its error, on the same replicates in every trial.

    Where the two ends do not enclose the target, the nearer end is chosen and `reached` is false.
    """
    trials: list[dict[str, float]] = []

    def miss(value: float) -> tuple[float, float]:
        metric, error = evaluate(value)
        trials.append({"value": value, "metric": metric, "mc_se": error})
        return value, metric - tuning.target

    ends = [miss(value) for value in tuning.between]
    reached = bool(ends[0][1] * ends[1][1] <= 0)
    while reached and len(trials) < tuning.trials:
        middle = miss((ends[0][0] + ends[1][0]) / 2)
        ends[int(middle[1] * ends[0][1] <= 0)] = middle
    (low, at_low), (high, at_high) = ends
    if reached and at_low != at_high and np.isfinite(at_low - at_high):
        value = low + (high - low) * at_low / (at_low - at_high)
    else:
        value = high if abs(at_high) < abs(at_low) else low
    return {
        "setting": tuning.setting,
        "metric": tuning.metric,
        "target": tuning.target,
        "value": value,
        "reached": reached,
        "trials": trials,
    }
