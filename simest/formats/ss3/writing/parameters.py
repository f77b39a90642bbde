"""Writing parameters into their lines in the control file: values, bounds, phases and priors."""

import math
from collections.abc import Mapping
from dataclasses import replace

from simest.formats.ss3.lines import Entries, Line, Variation, prior_entries
from simest.formats.ss3.writing.differences import uses_bounds
from simest.formats.ss3.writing.editing import Editing, KeyedLine
from simest.formats.ss3.writing.entries import as_line
from simest.observations.index import Index
from simest.parameters.estimable import Estimable

_SHORT = len(Entries._fields)
_SWITCHES = {  # the column of a long line that turns on each way to vary in time
    "blocks": "blocks",
    "trend": "blocks",
    "covariate": "covariate",
    "density": "covariate",
    "deviations": "deviations",
}
_SWITCHED_OFF = {"initial": 0, "prior_type": 0, "stated_phase": -1}
_EXTRA_SD_COLUMN = 3  # of the catchability set-up


def remove_variation(editing: Editing) -> None:
    """Switch off each way to vary in time that a parameter has lost, and turn its short lines into comments."""
    parameters, file = editing.parameters, editing.control_file
    for line, key, *_ in editing.keyed.values():
        if (start := editing.start_of(line)) is None:
            continue
        for way in _SWITCHES.keys() & line.in_time.keys():
            if not getattr(parameters.get(key), way, None):
                file.put(_column(start, _SWITCHES[way]), 0)
                for each in _short_lines(editing, key, way):
                    file.comment_out(each, _SHORT)


def write_lines(editing: Editing) -> list[str]:
    """Returns notes on whatever else that changes in the files."""
    parameters, notes = editing.parameters, []
    counts_all_priors = editing.control.starter.priors_on_fixed
    if not counts_all_priors and (fixed := [key for key, each in parameters.items() if each.prior and not each.phase]):
        counts_all_priors, file = True, editing.starter_file
        file.put(file.positions["the switch for priors on fixed parameters"], 1)
        notes.append(
            f"{fixed[0]} is fixed and has a prior. So starter.ss now counts the priors of fixed parameters, and those "
            "that did not count before have the type 0."
        )
    for line in editing.control.lines_in_par:
        if (start := editing.start_of(line)) is not None:
            _write_line(editing, line, start, counts_all_priors)
    _add_extra_sds(editing)
    return notes


def _write_line(editing: Editing, line: Line, start: int, counts_all_priors: bool) -> None:
    file, keyed, parameters = editing.control_file, editing.keyed.get(line), editing.parameters
    entries = line.entries
    if keyed and (wanted := parameters.get(keyed.key)):
        entries = _entries(editing, keyed, wanted, counts_all_priors)
        if _shapes_made_up_lines(editing, keyed):
            entries = entries._replace(initial=line.initial)  # the value then goes in the .par file
        deviations = "deviations" in line.in_time and parameters.get(f"{keyed.key}.deviations")
        if deviations and deviations.phase != editing.control.phases.of(line.variation.phase):
            file.put(_column(start, "phase"), editing.phase_to_state(deviations.phase, counts_as_estimated=False))
    elif keyed:
        entries = _without_its_parameter(keyed, parameters)
    elif counts_all_priors and not editing.control.starter.priors_on_fixed:
        entries = entries._replace(prior_type=0)
    is_rescaled = line.lower != file.number_at(start)  # by the reader, as SS3 does, so that all must be written
    for column, (old, new) in enumerate(zip(line.entries, entries, strict=True)):
        if old != new or (is_rescaled and entries != line.entries):
            file.put(start + column, new)


def _entries(editing: Editing, keyed: KeyedLine, wanted: Estimable, counts_all_priors: bool) -> Entries:
    line, sign = keyed.line, -1 if keyed.negate else 1
    entries = line.entries._replace(initial=sign * wanted.value)
    if wanted.prior:
        entries = prior_entries(wanted.prior, entries, keyed.negate)
    elif line.prior_type > 0 and (wanted.phase or counts_all_priors):
        entries = entries._replace(prior_type=0)
    if (wanted.phase, bool(wanted.soft_bounds)) != (line.phase, line.has_soft_bounds):
        entries = entries._replace(stated_phase=editing.phase_to_state(wanted.phase, bool(wanted.soft_bounds)))
    if uses_bounds(wanted):
        lower, upper = sorted((sign * wanted.lower, sign * wanted.upper))
        entries = entries._replace(
            lower=lower if math.isfinite(lower) else min(line.lower, entries.initial),
            upper=upper if math.isfinite(upper) else max(line.upper, entries.initial),
        )
    return entries


def _without_its_parameter(keyed: KeyedLine, parameters: Mapping[str, Estimable]) -> Entries:
    """The entries of a line whose parameter the model does not have. A male line of 0 makes males like females."""
    line, key = keyed.line, keyed.key
    if line.is_fixed_at_zero or key.startswith("parameters."):
        return line.entries
    if key.removesuffix(".male") in parameters or key == "recruitment.regime":
        return line.entries._replace(**_SWITCHED_OFF)
    if key.startswith("data."):
        return line.entries._replace(prior_type=0, stated_phase=-1)
    return line.entries


def _shapes_made_up_lines(editing: Editing, keyed: KeyedLine) -> bool:
    """Whether SS3 may take the bounds or priors of lines that it makes up from this one's initial value."""
    short_lines = (each.line for each in editing.keyed.values() if each.parent == keyed.key)
    return bool(keyed.line.in_time) and any(editing.start_of(line) is None for line in short_lines)


def _add_extra_sds(editing: Editing) -> None:
    """An index that gains an added sd gets a line for it, after the others of its catchability."""
    file, keys = editing.control_file, {each.key for each in editing.keyed.values()}
    for name, source in editing.model.data.items():
        key = f"data.{name}.extra_sd"
        if not (isinstance(source, Index) and name in editing.origins and key not in keys):
            continue
        if source.extra_sd.value or source.extra_sd.phase:
            fleet = editing.data.number_of(source.fleet)
            setup = next(row for row in file.tables["the catchability set-up"] if row.numbers[0] == fleet)
            file.put(setup.start + _EXTRA_SD_COLUMN, 1)
            *_, last = editing.catchabilities.lines_of(fleet - 1)
            blank = replace(last, **Entries(0, 1, 0, 0, 0, 0, -1)._asdict(), in_time={})
            entries = _entries(editing, KeyedLine(blank, key), source.extra_sd, counts_all_priors=False)
            end = _column(editing.start_of(last) or 0, Variation._fields[-1])
            file.insert_after(end, f"{as_line(*entries, *Variation())} # Q_extraSD_{source.fleet}({fleet})")


def _short_lines(editing: Editing, key: str, way: str) -> list[int]:
    """The starts of those of one way to vary. Deviations have a line for their autocorrelation, used or not."""
    prefix = f"{key}.block_" if way == "blocks" else f"{key}.{way}."
    lines = (each.line for each in editing.keyed.values() if each.parent == key and each.key.startswith(prefix))
    starts = [start for start in map(editing.start_of, lines) if start is not None]
    return [starts[0], starts[0] + _SHORT] if starts and way == "deviations" else starts


def _column(start: int, name: str) -> int:
    """The position of one of the last seven entries of a long line."""
    return start + _SHORT + Variation._fields.index(name)
