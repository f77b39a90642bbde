"""The search for the value of a procedure's setting at which a metric meets its target."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from simest.streams import PILOT
from simest.studies.scenario.searches import Trials, Tuning


class Measured(NamedTuple):
    """The value of the tuned metric in one trial, with its Monte Carlo error and any failures."""

    metric: float
    mc_se: float
    replicates: int = 0
    failed_replicates: int = 0
    error: str = ""  # the message of the first that failed
    others: tuple[tuple[float, float], ...] = ()  # the value and error of each further metric, in a search


class _End(NamedTuple):
    """One end of the range that is left to search."""

    value: float
    miss: float  # the metric there, less its target


def tuning_replicates(trials: Trials) -> range:
    """The numbers of the tuning replicates, which lie below the pilot's so that the study's own are fresh."""
    return range(PILOT - trials.replicates, PILOT)


def tune(tuning: Tuning, measure: Callable[[float], Measured]) -> dict[str, Any]:
    """Search for the value at which the metric meets its target, by bisection and then interpolation.

    `measure` runs a trial at a value, on the same replicates each time.

    Where the two ends do not enclose the target, the nearer end is chosen and `reached` is false. So it is where a
    trial gives no value, which ends the search.
    """
    trials: list[dict[str, Any]] = []

    def tried(value: float) -> _End:
        measured = measure(value)
        trials.append({"value": value, **{key: each for key, each in measured._asdict().items() if key != "others"}})
        return _End(value, measured.metric - tuning.target)

    low, high = map(tried, tuning.between)
    reached = _enclose_the_target(low, high)
    while reached and len(trials) < tuning.trials:
        middle = tried((low.value + high.value) / 2)
        if reached := bool(np.isfinite(middle.miss)):
            low, high = (low, middle) if _enclose_the_target(low, middle) else (middle, high)
    if reached and low.miss != high.miss and np.isfinite(low.miss - high.miss):
        value = low.value + (high.value - low.value) * low.miss / (low.miss - high.miss)
    else:
        value = high.value if abs(high.miss) < abs(low.miss) or np.isnan(low.miss) else low.value
    return {
        "setting": tuning.setting,
        "metric": tuning.metric,
        "target": tuning.target,
        "value": value,
        "reached": reached,
        "trials": trials,
        "operating_model": tuning.listed_under,
    }


def _enclose_the_target(first: _End, second: _End) -> bool:
    return bool(first.miss * second.miss <= 0)
