"""Which years' biology the reference points of a closed loop follow, and whether B0 is dynamic."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from pydantic import Field, PositiveInt

from simest.model.future import Future
from simest.model.reference_points import ReferencePoints
from simest.model.terminal_state import TerminalState
from simest.parameters.settings import SettingError, Settings


class Benchmarking(Settings):
    """How reference points follow a stock whose biology or selectivity changes. A bare word stands for the `kind`."""

    kind: Literal["yearly", "fixed", "moving_average"] = Field(
        "yearly",
        description="they are those of each year's biology and selectivity; or they stay as they were before the "
        "loop began; or they are those of each parameter's mean over the latest years",
    )
    years: PositiveInt | None = Field(None, le=1000, description="how many years a moving average covers")
    dynamic_b0: bool = Field(
        False,
        description="whether unfished spawning biomass is what the same recruitment deviations would have left this "
        "year without fishing. Depletion is then relative to that, and the stock at each reference point is scaled "
        "with it",
    )

    @classmethod
    def expand(cls, raw: Any) -> Any:
        return {"kind": raw} if isinstance(raw, str) else raw

    def check(self) -> None:
        if (self.kind == "moving_average") != (self.years is not None):
            raise SettingError('goes with `kind = "moving_average"`, which needs it', "years")

    def __str__(self) -> str:
        words: Mapping[str, str] = {"moving_average": f"a moving average of {self.years} years"}
        return words.get(self.kind, self.kind) + (", with dynamic B0" if self.dynamic_b0 else "")

    def basis(self, future: Future, start: TerminalState, since: Sequence[TerminalState]) -> TerminalState | None:
        """The biology and selectivity that reference points are computed for, or None for each year's own.

        `start` is the end of the fitted history, and `since` has the start of each year from then to the present.
        """
        if not self.years:
            return start if self.kind == "fixed" else None
        per_year = future.model.steps.per_year
        first = max(since[-1].year - (self.years - 1) * per_year, future.model.years[0])
        history = [start._replace(year=year) for year in range(first, start.year, per_year)]
        return future.mean_of([*history, *since[-self.years :]])


class HeldBenchmarks(NamedTuple):
    """Reference points that do not move as a stock is projected, and the conditions that they are for."""

    points: ReferencePoints
    conditions: TerminalState
