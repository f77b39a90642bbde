"""What one replicate, and a chunk of them, hands back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from simest.estimation.fitting import Estimate
from simest.estimation.refitting import Refit
from simest.model.settings import Observed

Cell = tuple[str, str]
"""The names of an operating model, and of a procedure or an estimation model."""

Row = tuple[str, int | None]
"""A quantity and its year."""

POOLED = "pooled"
"""The name under which a summary weights the operating models together."""

TRUTH, ESTIMATE, SE = range(3)
"""Along the last axis of a replicate's values."""

ALARM = "alarm."
"""Starts the quantity whose estimate is 1 where a check rejects the fit. Its truth is 0."""

MOHNS_RHO = "mohns_rho."
"""Starts the quantity whose estimate is a fit's Mohn's rho. It has no truth."""

OF_ESTIMATES = ("mean_estimate", "median_estimate")
"""The statistics of a quantity that has no truth."""

RANGE = (".lowest", ".highest")
"""They end the names of a chance whose failed replicates count as without its event, and as with it."""

COLD_CHECKS = 5
"""So many of a study's first replicates are also fitted cold, to see whether the warm start hides another optimum."""

Keep = Callable[[int, Estimate, Observed], None]
"""Told of every fit of a replayed replicate: its year, the estimate and the data."""


def blank_values(*shape: int) -> np.ndarray:
    """An array of NaN of this shape, with a last axis for the truth, the estimate and the standard error."""
    return np.full((*shape, 3), np.nan)


def stretches(replicates: Iterable[int]) -> list[range]:
    """Group ascending replicate numbers into ranges of consecutive ones."""
    runs: list[range] = []
    for each in replicates:
        start = runs.pop().start if runs and runs[-1].stop == each else each
        runs.append(range(start, each + 1))
    return runs


class Event(NamedTuple):
    """A fit, or something that went wrong outside one."""

    outcome: str  # "converged", "failed", "failed_assessment" (with no fit to blame) or "error"
    year: int | None = None
    objective: float = np.nan
    max_gradient: float = np.nan
    evaluations: int = 0
    cold_objective: float = np.nan  # of the same fit from a cold start, where that was checked and converged
    message: str = ""
    starts: int | None = None  # this and the rest are those of `StartsTried`
    retries: int | None = None
    best_start: str | None = None
    warm_objective: float = np.nan
    cold_ssb_change: float = np.nan

    @classmethod
    def of(cls, refit: Refit, year: int | None = None) -> "Event":
        estimate, optimum = refit.estimate, refit.estimate.optimum
        outcome, message = ("converged", "") if estimate.converged else ("failed", estimate.verdict)
        gradient = float(np.abs(optimum.gradient).max(initial=0.0))
        tried = refit.tried._asdict()
        return cls(outcome, year, optimum.objective, gradient, optimum.evaluations, message=message, **tried)


@dataclass
class Record:
    """The values and events of one replicate. It is filled in as the replicate runs, so its events outlast an error.

    `values` is (row, 3): truth, estimate and standard error, for the rows that the replicator names.
    """

    values: np.ndarray | None = None
    events: list[Event] = field(default_factory=list)
    without_truth: int = 0  # so many of the last rows have only an estimate


class Chunk(NamedTuple):
    rows: list[Row]
    replicates: Sequence[int]
    values: np.ndarray  # (replicate, row, 3)
    events: list[tuple[int, Event]]


class Replicator(Protocol):
    """The traced models of one cell of a study. Each replicate depends on its number alone."""

    rows: list[Row]

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None: ...
