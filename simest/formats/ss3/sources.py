"""What all the data file's rows share, as they are sorted into data sources."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from simest.formats.ss3.contents import PARTITIONS, S, Tagging
from simest.formats.ss3.control import Control
from simest.formats.ss3.rows import BinnedSample, BodySize, CatchRow, Sample
from simest.formats.ss3.timing import Timing
from simest.formats.ss3.weighting import Weighting


class Cv(NamedTuple):
    """How the CV after a value becomes its sd: value × (CV + added_cv) + added_sd."""

    added_cv: float = 0
    added_sd: float = 0


class SampleOrigin(NamedTuple):
    """Where a source's values lie in the data file, so that others can be written in their place."""

    rows: Sequence[Sample]
    column: str = "value"
    skipped: int = 0  # the bins of females, in a sample of males
    cv: Cv | None = None


class CatchOrigin(NamedTuple):
    """The same for catches, where a season may have several rows or none."""

    rows: list[list[CatchRow]]


Origin = SampleOrigin | CatchOrigin | Tagging


class Sources:
    """Rows of one fleet that differ in sex, partition or ageing error become separate sources."""

    def __init__(
        self, control: Control, weighting: Weighting, timing: Timing, has_retention: Callable[[int], bool]
    ) -> None:
        self.data, self.draft, self.weighting, self.timing = control.data, control.draft, weighting, timing
        self._has_retention = has_retention
        self.origins: dict[str, Origin] = {}
        self.constants: dict[str, float] = defaultdict(float)
        """What SS3 adds to each component of the objective that depends on no parameter."""
        self._period_of: dict[int, int] = {}  # the row that opens each row's super-period, both by their first token

    def sort(self, rows: list[S], label: Callable[[S], Hashable] = lambda _: None) -> list[tuple[int, list[S]]]:
        """Sort the rows of a table into sources, by their fleet and a label. Each comes with its fleet's position."""
        kept = self.data.in_years(rows)
        if len(kept) < len(rows):
            self.draft.note("Observations dated outside the model's years are left out, as they are by SS3.")
        groups: dict[tuple[int, Hashable], list[S]] = {}
        for row in kept:
            groups.setdefault((self.data.sampler(row), label(row)), []).append(row)
        self._find_super_periods(kept, label)
        return [(position, group) for (position, _), group in groups.items()]

    def partition(self, row: BinnedSample | BodySize) -> str:
        """What a fleet without retention retains is all of its catch."""
        if row.partition not in range(len(PARTITIONS)):
            raise row.place.error(f"the partition must be from 0 to 2, not {row.partition:g}")
        partition = PARTITIONS[row.partition]
        return partition if partition == "discarded" or self._has_retention(self.data.sampler(row)) else "all"

    def design(self, rows: Sequence[Sample], timed: bool = True) -> dict[str, Any]:
        """The columns that say when each row was sampled, and whether it is fitted."""
        seasons, times = zip(*map(self.timing.of, rows), strict=True)
        design = {"year": [row.year for row in rows], "use": [row.is_fitted for row in rows]}
        if not timed:
            return {**design, "in_season": seasons}
        time = np.array(times, dtype=float)
        return {**design, "time": time, "in_season": np.where(np.isnan(time), seasons, 1)}

    def super_periods(self, rows: Sequence[Sample], weights: Any) -> dict[str, Any]:
        """They are numbered from 1. The row that is fitted has a weight of 1, and each of the others its own."""
        openers = [self._period_of.get(row.start, 0) for row in rows]
        numbers = {opener: number for number, opener in enumerate(sorted({0, *openers}))}
        has_own_weight = [row.start in self._period_of and not row.is_fitted for row in rows]
        return {
            "super_period": np.array([numbers[opener] for opener in openers]),
            "super_weight": np.where(has_own_weight, weights, 1.0),
        }

    def put(
        self, kind: str, suffix: str, position: int, settings: dict[str, Any], origin: SampleOrigin | CatchOrigin,
        method: int | None = None,
    ) -> str:  # fmt: skip
        """Add a source to the model, and return its key. `method` is that of generalised size compositions."""
        fleet, partition = self.data.gears[position].name, settings.get("partition", "all")
        name = self._free_name(f"{fleet}_{suffix}" if partition == "all" else f"{fleet}_{partition}_{suffix}")
        self.origins[name] = origin
        component = "discards" if kind == "consumption" else kind
        about = {"kind": kind, "fleet": fleet, "weight": self.weighting.weight(component, position, method)}
        about["weight_is"] = "emphasis"
        if isinstance(origin, CatchOrigin):
            places = [rows[-1].place if rows else self.data.place for rows in origin.rows]
        else:
            places = [row.place for row in origin.rows]
        self.draft.put(f"data.{name}", about | settings, *places)
        return f"data.{name}"

    def _free_name(self, stem: str) -> str:
        name, count = stem, 1
        while name in self.origins:
            count += 1
            name = f"{stem}_{count}"
        return name

    def _find_super_periods(self, rows: list[S], label: Callable[[S], Hashable]) -> None:
        """One runs from a fleet's row with a negative month to its next such row."""
        openers: dict[int, S] = {}  # of each fleet whose super-period has yet to end
        for row in rows:
            position = self.data.sampler(row)
            if row.bounds_super_period:
                openers.setdefault(position, row)
            if opener := openers.get(position):
                if label(opener) != label(row):
                    row.place.refuse("a super-period whose rows differ in sex, partition or ageing error")
                self._period_of[row.start] = opener.start
                if row.bounds_super_period and row is not opener:
                    del openers[position]
        for opener in openers.values():
            raise opener.place.error("this super-period never ends; a second negative month must close it")
