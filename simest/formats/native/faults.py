"""Finding every problem in a model, down to the rows of its data."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from simest.errors import InputError, Problems
from simest.formats.faults import Fault, FaultFinder, changed, without
from simest.formats.native.by_age import is_span
from simest.model.model import Model
from simest.observations.source import Source
from simest.parameters.settings import Keys, Locate, SettingError

_MOST_ROWS = 10  # that are named in one source


class TableProblems(Problems):
    """A cell that cannot be read counts as blank, and that must not be reported as a second problem."""

    def add(self, error: InputError) -> None:
        for problem in error.problems:
            if not self._has_one_within(problem):
                super().add(problem)

    def _has_one_within(self, new: InputError) -> bool:
        """Whether a problem is on record in the same cell of a table, or in some cell of the row that `new` names."""
        is_in_table = str(new.place).startswith(("line", "sheet '"))
        return is_in_table and any(
            each.file == new.file and f"{each.place},".startswith(f"{new.place},") for each in self
        )


class ModelFaults(FaultFinder[Model]):
    """A bad row is left out, and a source with any other fault is left out whole."""

    def __init__(self, raw: dict[str, Any], locate: Locate, problems: Problems, unread: set[Keys]) -> None:
        """`unread` are the keys whose tables could not be read."""
        super().__init__(Model, raw, locate, problems)
        self._dropped: dict[str, list[int]] = {}
        for keys in unread:
            self._leave_out(keys)

    def place(self, keys: Keys, row: int | None) -> Any:
        """Rows are counted as they were before any was dropped."""
        for dropped in reversed(self._dropped.get(_source_of(keys) or "", [])):
            if row is not None and row >= dropped:
                row += 1
        return self.locate(keys, row)

    def follows(self, fault: Fault) -> bool:
        lacks_its_catch = len(fault.keys) == 2 and fault.keys[0] == "fleets" and "`data`" in fault.problem.cause
        return super().follows(fault) or (lacks_its_catch and any(map(_source_of, self.aside)))

    def further_faults(self, faults: list[Fault]) -> Iterator[Fault]:
        """A source is held against the stock only once that is valid. Its fleet and its years need not wait."""
        years_at_fault = any(fault.keys[:1] == ("years",) for fault in faults)
        if years_at_fault or not _has_outline(self.raw):
            return
        at_fault = {_source_of(fault.keys) for fault in faults}
        for name in self.raw["data"]:
            if name not in at_fault:
                _, found = self.attempt(partial(self._hold_against_outline, name))
                yield from found

    def put_aside(self, faults: list[Fault]) -> bool:
        before = self.raw
        if super().put_aside(faults):  # the rows are then as they were, and their faults are found again
            return True
        first_of_each = {_source_of(fault.keys): fault for fault in reversed(faults)}
        for name, fault in first_of_each.items():
            if name is not None and not self._mend(name, fault):
                self._leave_out(("data", name))
        return self.raw is not before

    def _hold_against_outline(self, name: str, locate: Locate) -> None:
        source = Source.read(self.raw["data"][name], lambda keys, row: locate(("data", name, *keys), row))
        outline = {key: self.raw[key] for key in ("years", "fleets", "surveys") if key in self.raw}
        try:
            Source.check_against(source, Model.model_construct(**outline))
        except SettingError as error:
            if error.keys in (("fleet",), ("year",)):
                raise InputError(str(error), *locate(("data", name, *error.keys), error.row)) from None

    def _mend(self, name: str, fault: Fault) -> bool:
        """Drop a source's bad row, or replace its bad number. Returns whether that could be done."""
        source, dropped = self.raw["data"][name], self._dropped.setdefault(name, [])
        kind = Source.kinds.get(str(source.get("kind"))) if isinstance(source, dict) else None
        if not kind or len(fault.keys) < 3:
            return False
        key = "cv" if fault.keys[2] == "sd" and "cv" in source else fault.keys[2]
        columns = (*kind.columns(), "cv")
        listed = {each: source[each] for each in columns if isinstance(source.get(each), list | np.ndarray)}
        changes: dict[str, Any]
        if fault.row is None or key not in source:
            return False
        if key in listed and len(listed[key]) > 1 and len(dropped) < _MOST_ROWS:
            dropped.append(fault.row)
            changes = {each: [*column[: fault.row], *column[fault.row + 1 :]] for each, column in listed.items()}
        elif isinstance(source[key], int | float) and source[key] != 1:
            changes = {key: 1}  # one number serves all rows, and every column takes a 1
        else:
            return False
        self.raw = changed(self.raw, ("data", name), lambda table: table | changes)
        return True

    def _leave_out(self, keys: Keys) -> None:
        self.raw = changed(self.raw, keys[:-1], without(keys[-1]))
        self.aside.add(keys)


def _has_outline(raw: dict[str, Any]) -> bool:
    """Whether the years, fleets, surveys and data have the form that they must."""
    tables = raw.get("fleets"), raw.get("surveys", {}), raw.get("data")
    return is_span(raw.get("years")) and all(isinstance(table, dict) for table in tables)


def _source_of(keys: Keys) -> str | None:
    """The name of the data source that some keys lie within."""
    return keys[1] if len(keys) > 1 and keys[0] == "data" else None
