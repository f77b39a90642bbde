"""What all the data file's rows share, as they are sorted into data sources."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from simest.formats.ss3.control import Control
from simest.formats.ss3.timing import Timing
from simest.formats.ss3.tokens import Row
from simest.formats.ss3.weighting import Weighting

PARTITIONS = ("all", "discarded", "retained")


class Cv(NamedTuple):
    """How the CV after a value becomes its sd: value × (CV + added_cv) + added_sd."""

    added_cv: float = 0
    added_sd: float = 0


class Origin(NamedTuple):
    """Where a source's values lie in the data file, so that others can be written in their place."""

    rows: list[list[Row]]  # for each row of the source
    column: int  # of the first value
    cv: Cv | None = None


class Sources:
    """Rows of one fleet that differ in sex, partition or ageing error become separate sources."""

    def __init__(
        self, control: Control, weighting: Weighting, timing: Timing, retains_some: Callable[[int], bool]
    ) -> None:
        self.data, self.draft, self.weighting, self.timing = control.data, control.draft, weighting, timing
        self._retains_some = retains_some
        self.origins: dict[str, Origin] = {}
        self._periods: dict[int, int] = {}  # the super-period of each row that has one, by its first token

    def groups(
        self, rows: list[Row], label: Callable[[Row], Hashable] = lambda _: None
    ) -> dict[tuple[int, Any], list[Row]]:
        """By the position of their fleet, and by a label."""
        kept, groups = self.data.in_years(rows), dict[tuple[int, Any], list[Row]]()
        if len(kept) < len(rows):
            self.draft.note("Observations dated outside the model's years are left out, as they are by SS3.")
        opened: dict[int, Row] = {}
        for row in kept:
            position = self.data.sampler(row)
            groups.setdefault((position, label(row)), []).append(row)
            if first := opened.setdefault(position, row) if row.numbers[1] < 0 else opened.get(position):
                if label(first) != label(row):
                    raise row.place.refusal("a super-period whose rows differ in sex, partition or ageing error")
                self._periods[row.start] = first.start
                if row.numbers[1] < 0 and row is not first:
                    del opened[position]
        for row in opened.values():
            raise row.place.error("this super-period never ends; a second negative month must close it")
        return groups

    def partition(self, row: Row, column: int = 4) -> str:
        if row.numbers[column] not in range(3):
            raise row.place.error(f"the partition must be from 0 to 2, not {row.numbers[column]:g}")
        partition = PARTITIONS[int(row.numbers[column])]
        return partition if partition == "discarded" or self._retains_some(self.data.sampler(row)) else "all"

    def design(self, rows: list[Row], timed: bool = True) -> dict[str, Any]:
        seasons, times = zip(*map(self.timing.of, rows), strict=True)
        design = {"year": [row.numbers[0] for row in rows], "use": [row.numbers[2] > 0 for row in rows]}
        if not timed:
            return {**design, "in_season": seasons}
        return {**design, "time": np.array(times), "in_season": np.where(np.isnan(times), seasons, 1)}

    def super_periods(self, rows: list[Row], weights: Any) -> dict[str, Any]:
        """The row that is fitted has a weight of 1, and each of the others its own."""
        firsts = [self._periods.get(row.start, 0) for row in rows]
        numbers = np.unique([0, *firsts], return_inverse=True)[1][1:]
        counted = [bool(first) and row.numbers[2] < 0 for first, row in zip(firsts, rows, strict=True)]
        return {"super_period": numbers, "super_weight": np.where(counted, weights, 1.0)}

    def put(
        self, kind: str, suffix: str, position: int, settings: dict[str, Any], origin: Origin, method: int | None = None
    ) -> str:
        fleet, partition = self.data.gears[position].name, settings.get("partition", "all")
        name = stem = "_".join([fleet, *[partition] * (partition != "all"), suffix])
        count = 1
        while name in self.origins:
            count += 1
            name = f"{stem}_{count}"
        self.origins[name] = origin
        about = {"kind": kind, "fleet": fleet, "weight": self.weighting.weight(kind, position, method)}
        places = (rows[-1].place if rows else self.data.place for rows in origin.rows)
        self.draft.put(f"data.{name}", about | settings, *places)
        return f"data.{name}"


def one_each(rows: list[Row], column: int, cv: Cv | None = None) -> Origin:
    return Origin([[row] for row in rows], column, cv)
