"""The table of every pair of values that a study's searches tried, and of the study's own check on the chosen ones."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

_ROUNDING = 1e-9  # a risk of 10 in 200 meets a limit of 0.05
_COLUMNS = (
    "procedure", "stage", "first_setting", "first_value", "second_setting", "second_value", "metric", "value", "mc_se",
    "failed_replicates", "meets_limits", "chosen",
)  # fmt: skip


def search_table(searches: Mapping[str, Any], summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each metric of each trial, from the `searches` of `summary.json` and the study's summary."""
    rows = (row for procedure, found in searches.items() for row in _rows(procedure, found, summary))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"value": float, "mc_se": float})


def excess(metrics: Mapping[str, Any], limits: Mapping[str, Mapping[str, float]]) -> float:
    """How far some metrics lie outside their limits, summed as shares of those limits. NaN is infinitely far.

    Each metric is its value and its Monte Carlo error. Each limit has `at_least`, `at_most` or both.
    """
    total = 0.0
    for name, ends in limits.items():
        if np.isnan(value := metrics[name][0]):
            return np.inf
        for side, end in ends.items():
            share = (value - end if side == "at_most" else end - value) / (abs(end) or 1.0)
            total += share if share > _ROUNDING else 0.0
    return total


def _rows(procedure: str, found: Mapping[str, Any], summary: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    staged = [("refinement" if trial["round"] else "grid", trial) for trial in found["trials"]]
    for stage, trial in [*staged, ("confirmation", _confirmation(procedure, found, summary))]:
        pair = [each for setting in found["settings"] for each in (setting, trial["values"][setting])]
        verdict = trial["failed_replicates"], trial["meets_limits"], trial["values"] == found["values"]
        yield from ((procedure, stage, *pair, name, *each, *verdict) for name, each in trial["metrics"].items())


def _confirmation(procedure: str, found: Mapping[str, Any], summary: pd.DataFrame) -> dict[str, Any]:
    """The study's own replicates, which the search never saw, in the form of a trial."""
    of_cell = (summary["operating_model"] == found["operating_model"]) & (summary["procedure"] == procedure)
    rows = summary[of_cell & summary["year"].isna()].set_index("metric")
    names = dict.fromkeys([found["goal"], *found["limits"]])
    metrics = {
        name: rows.loc[name, ["value", "mc_se"]].tolist() if name in rows.index else [np.nan] * 2 for name in names
    }
    failed = int(rows["failed_replicates"].max()) if len(rows) else 0
    meets_limits = bool(len(rows)) and not (failed or excess(metrics, found["limits"]))
    return {"values": found["values"], "metrics": metrics, "failed_replicates": failed, "meets_limits": meets_limits}
