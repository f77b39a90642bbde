"""Writing the settings that are not parameter lines or rows of data."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from simest.formats.ss3.forecast import FIXED_BASES
from simest.formats.ss3.writing.editing import Editing
from simest.formats.ss3.writing.entries import Entry, MissingRow, Slot, WholeEntry, as_line, is_same

_PHASES = {
    "early_deviations": "the phase of early deviations",
    "deviations": "the phase of the deviations",
    "late_deviations": "the phase of late deviations",
}
_BY_ROW = -1  # in place of the basis of fixed catches


def write_copied_numbers(editing: Editing) -> list[str]:
    """Write each setting that the reader copies from an entry as it stands. Returns the keys of those that change.

    Where several settings share an entry and disagree, it stays as it is. A weight of 0 gives way to the others,
    since the rows of that source can be left out instead.
    """
    wanted_at: dict[Slot | MissingRow, dict[str, float]] = defaultdict(dict)
    entries: dict[Slot | MissingRow, float] = {}
    for key, entry, number in _all_pairs(editing):
        wanted_at[entry.slot][key], entries[entry.slot] = number, entry
    changed: list[str] = []
    for slot, wanted in wanted_at.items():
        number, *others = set(wanted.values()) - {0} or {0}
        if not others and not is_same(number, entries[slot]):
            slot.write(number)
            changed += wanted
    return changed


def write_phases_of_recruitment(editing: Editing) -> None:
    for key, what in _PHASES.items():
        read, wanted = editing.draft.settings["recruitment"].get(key), getattr(editing.model.recruitment, key)
        if read and wanted and read["phase"] != wanted.phase and what in editing.control_file.positions:
            stated = editing.phase_to_state(wanted.phase, counts_as_estimated=bool(wanted.bias_corrected))
            editing.control_file.put(editing.control_file.positions[what], stated)


def write_forecast_catches(editing: Editing) -> None:
    """The new table has a basis in each row."""
    file, table = editing.forecast_file, "the fixed catches"
    wanted = [each.as_dict() for each in editing.model.forecast.catches] if editing.model.forecast else []
    if table not in file.tables or wanted == editing.control.forecast.settings["catches"]:
        return
    *rows, end = file.tables[table]
    for row in rows:
        file.comment_out(row.start, len(row.numbers))
    codes = {basis: code for code, basis in FIXED_BASES.items()}
    for each in wanted:
        fleet = editing.data.number_of(each["fleet"])
        file.append(table, as_line(each["year"], each["season"], fleet, each["value"], codes[each["of"]]))
    if file.number_at(basis := file.positions["the basis of fixed catches"]) != _BY_ROW:
        file.put(basis, _BY_ROW)
        file.replace(last := end.start + len(end.numbers) - 1, f"{file.word_at(last)} 0")


def _all_pairs(editing: Editing) -> Iterator[tuple[str, Entry | WholeEntry, float]]:
    settings, parameters = editing.model.as_dict(), editing.parameters
    settings["data"] = {name: {"weight": 0} for name in editing.origins} | settings["data"]
    yield from _pairs("", editing.draft.settings, settings)
    for line, key, *_ in editing.keyed.values():
        if line.in_time and key in parameters:
            yield from _pairs(key, line.in_time, parameters[key].as_dict())


def _pairs(key: str, read: Any, wanted: Any) -> Iterator[tuple[str, Entry | WholeEntry, float]]:
    """Each entry among some settings as they were read, with its key and the number that is wanted there."""
    if isinstance(read, Entry | WholeEntry):
        number = wanted.get("value") if isinstance(wanted, Mapping) else wanted
        if isinstance(number, int | float):
            yield key, read, number
    elif isinstance(read, Mapping) and isinstance(wanted, Mapping):
        by_text = {str(name): each for name, each in wanted.items()}
        for name, each in read.items():
            if name != "catches":  # of a forecast, whose table is written whole
                yield from _pairs(f"{key}.{name}".lstrip("."), each, by_text.get(str(name)))
    elif isinstance(read, list | tuple) and isinstance(wanted, list | tuple) and len(read) == len(wanted):
        for one, other in zip(read, wanted, strict=True):
            yield from _pairs(key, one, other)
