"""The search for the pair of values of a procedure's settings that does best within limits."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from simest.studies.scenario.searches import Position, Search
from simest.studies.search_table import excess
from simest.studies.tuning import Measured

_NEIGHBOURS = range(-2, 3)  # in steps of a refinement, which reach the nearest points of the round before


def search(settings: Search, measure: Callable[[Mapping[str, float]], Measured | None]) -> dict[str, Any]:
    """Try a grid of pairs, and then finer grids around the best pair so far.

    `measure` runs a trial, on the same replicates each time. It gives None for values that do not go together.

    Where no pair meets the limits, the one that comes nearest is chosen, and `reached` is false.
    """
    trials: dict[Position, dict[str, Any]] = {}
    positions = settings.first_grid()
    for refinement in range(settings.refinements + 1):
        for position in positions:
            if position not in trials and (measured := measure(values := settings.values_at(position))):
                trials[position] = {"round": refinement, "values": values, **_outcome(settings, measured)}
        best = min(trials, key=lambda position: _rank(settings, trials[position]))
        positions = _around(best, 0.5 ** (refinement + 1), settings.points - 1)
    return {
        "settings": list(settings.settings),
        "goal": settings.goal,
        "maximised": bool(settings.maximise),
        "limits": _limits(settings),
        "values": trials[best]["values"],
        "reached": trials[best]["meets_limits"],
        "trials": list(trials.values()),
        "operating_model": settings.listed_under,
    }


def _limits(settings: Search) -> dict[str, dict[str, float]]:
    return {name: limit.as_dict() for name, limit in settings.limits.items()}


def _outcome(settings: Search, measured: Measured) -> dict[str, Any]:
    """A trial's metrics, each as its value and Monte Carlo error. One in which a replicate failed meets no limit."""
    metrics = dict(zip(settings.metrics, [(measured.metric, measured.mc_se), *measured.others], strict=True))
    is_whole = np.isfinite(measured.metric) and not measured.failed_replicates
    return {
        "metrics": metrics,
        "meets_limits": bool(is_whole and excess(metrics, _limits(settings)) == 0),
        "replicates": measured.replicates,
        "failed_replicates": measured.failed_replicates,
        "error": measured.error,
    }


def _rank(settings: Search, trial: Mapping[str, Any]) -> tuple[bool, float, float]:
    """What orders the trials, with the best lowest."""
    value = trial["metrics"][settings.goal][0]
    if np.isnan(value):
        return True, np.inf, np.inf
    return (
        not trial["meets_limits"],
        excess(trial["metrics"], _limits(settings)),
        -value if settings.maximise else value,
    )


def _around(centre: Position, step: float, last: int) -> Iterator[Position]:
    along_each = ([middle + count * step for count in _NEIGHBOURS] for middle in centre)
    return itertools.product(*([each for each in along if 0 <= each <= last] for along in along_each))
