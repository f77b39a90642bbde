"""What one replicate, and a chunk of them, hands back."""

from collections.abc import Iterable, Sequence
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


class LabelledRow(NamedTuple):
    """A quantity and its year, for one of several stocks, or for one fleet, area or age."""

    quantity: str
    year: int | None
    stock: str | None = None
    fleet: str | None = None
    area: str | None = None
    age: int | None = None

    @property
    def table(self) -> str:
        """The folder that it is stored in."""
        if self.fleet is not None:
            return "by_fleet"
        return "by_area" if self.area is not None else "results" if self.age is None else "by_age"


AnyRow = Row | LabelledRow

ALL_STOCKS = "all"
"""The name under which a summary adds up several stocks."""

POOLED = "pooled"
"""The name under which a summary weights the operating models together."""

TRUTH, ESTIMATE, SE = range(3)
"""Along the last axis of a replicate's values."""

MAY_BE_BLANK = frozenset(("advice", "quota", "effort", "catch_rate", "mean_length", "mean_weight"))
"""The quantities that can have no true value in a sound replicate, as a fleet under an effort has no quota."""

ALARM = "alarm."
"""Starts the quantity whose estimate is 1 where a check rejects the fit. Its truth is 0."""

MOHNS_RHO = "mohns_rho."
"""Starts the quantity whose estimate is a fit's Mohn's rho. It has no truth."""

DRAWN = "drawn."
"""Starts the quantity whose truth is what a replicate drew for a parameter, or for the depletion."""

INFORMATION_COLUMNS = ("operating_model", "procedure", "metric", "kind", "input", "change", "mc_se", "variance_share")
"""Those of `value_of_information.csv`."""

OF_ESTIMATES = ("mean_estimate", "median_estimate")
"""The statistics of a quantity that has no truth."""

BIAS_COLUMNS = ["operating_model", "procedure", "quantity", "year", "term", "contribution"]

REMAINDER = "remainder"
"""The term of `bias.csv` that holds what the others leave of an error."""

RANGE = (".lowest", ".highest")
"""They end the names of a chance whose failed replicates count as without its event, and as with it."""

COLD_CHECKS = 5
"""So many of a study's first replicates are also fitted cold, to see whether the warm start hides another optimum."""


class Keep(Protocol):
    """Told of every fit of a replayed replicate: its year, the estimate, the data, and which of several stocks."""

    def __call__(self, year: int, estimate: Estimate, observed: Observed, stock: str | None = None) -> None: ...


def exact_variant(operating_model: str, source: str) -> str:
    """The name of the operating model that differs from another only in observing one source without error."""
    return f"{operating_model}[exact={source}]"


def exact_variant_of(name: str) -> tuple[str, str] | None:
    """The operating model and the source in such a name, or None for any other name."""
    operating_model, found, source = name.rpartition("[exact=")
    return (operating_model, source[:-1]) if found else None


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
    stock: str | None = None  # of several; an error that ends the replicate has none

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
    rows: Sequence[AnyRow]
    replicates: Sequence[int]
    values: np.ndarray  # (replicate, row, 3)
    events: list[tuple[int, Event]]

    def only(self, rows: Sequence[AnyRow]) -> "Chunk":
        """The same replicates with some of their rows, in the order given."""
        positions = {row: position for position, row in enumerate(self.rows)}
        return self._replace(rows=rows, values=self.values[:, [positions[row] for row in rows]])


class Replicator(Protocol):
    """The traced models of one cell of a study. Each replicate depends on its number alone."""

    @property
    def rows(self) -> Sequence[AnyRow]: ...

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None: ...
