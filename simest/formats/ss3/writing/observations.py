"""Writing a model's data into the rows of the data file. A number that has not changed keeps its spelling."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from simest.formats.ss3.contents import Tagging
from simest.formats.ss3.rows import INITIAL_YEAR, Sample
from simest.formats.ss3.sources import CatchOrigin, SampleOrigin
from simest.formats.ss3.writer import recapture_words
from simest.formats.ss3.writing.editing import Editing
from simest.formats.ss3.writing.entries import EditedFile, as_line, as_word
from simest.observations.binned import BinnedSource
from simest.observations.catch import Removals
from simest.observations.compositions import Composition
from simest.observations.mean_size import MeanSizeAtAge
from simest.observations.scalar import Measurement
from simest.observations.size_composition import SizeComposition
from simest.observations.source import Source
from simest.observations.tags import Tags

Read = Mapping[str, Any]
"""The settings of a source, as the files now give them."""


def add_and_remove_rows(editing: Editing) -> None:
    """A row that is removed becomes a comment. A new one is a copy of its neighbour, in another year.

    Generalised size compositions are left alone, since the file states their number.
    """
    for name, origin in editing.origins.items():
        source = editing.model.data.get(name)
        if source and isinstance(origin, SampleOrigin) and not isinstance(source, SizeComposition):
            _match_rows(editing.data_file, origin.rows, editing.draft.settings["data"][name], source)


def write_observations(editing: Editing) -> None:
    for name, origin in editing.origins.items():
        read, source = editing.draft.settings["data"][name], editing.model.data.get(name)
        if isinstance(origin, SampleOrigin) and read["weight"] and not (source and source.weight):
            _write_use(editing.data_file, origin, read, np.zeros(len(origin.rows), dtype=bool))
        elif source and read["kind"] == source.kind and np.shape(read["value"]) == source.value.shape:
            _write_source(editing, origin, read, source)


def _match_rows(file: EditedFile, rows: Sequence[Sample], read: Read, source: Source) -> None:
    matcher = SequenceMatcher(None, _samples(read), _samples(vars(source)), autojunk=False)
    for change, first, end, first_new, end_new in matcher.get_opcodes():
        if change == "equal":
            continue
        neighbour = rows[max(first - 1, 0)]
        words = [file.word_at(neighbour.start + i) for i in range(1, _width(neighbour))]
        for year in source.year[first_new:end_new]:
            line = " ".join([str(year), *words])
            if first:
                file.insert_after(neighbour.start + _width(neighbour) - 1, line)
            else:
                file.insert_before(neighbour.start, line)
        for row in rows[first:end]:
            file.comment_out(row.start, _width(row))


def _samples(columns: Mapping[str, Any]) -> list[tuple[float, ...]]:
    """What tells the rows of a source apart."""
    years = np.array(columns["year"])
    known = [np.broadcast_to(columns.get(key, np.nan), years.shape) for key in ("time", "from_length")]
    return list(map(tuple, np.nan_to_num(np.column_stack([years, *known]), nan=-1).tolist()))


def _width(row: Sample) -> int:
    return row.width(len(getattr(row, "bins", ())))


def _write_source(editing: Editing, origin: SampleOrigin | CatchOrigin | Tagging, read: Read, source: Source) -> None:
    file = editing.data_file
    if isinstance(origin, Tagging):
        assert isinstance(source, Tags)
        if _differs(source.value, read["value"]).any():
            for position, word in recapture_words(source, source.value, origin).items():
                file.replace(position, word)
    elif isinstance(origin, CatchOrigin):
        assert isinstance(source, Removals)
        _write_catches(editing, origin, read, source)
    else:
        _write_use(file, origin, read, source.use)
        if isinstance(source, Measurement):
            _write_measurements(editing, origin, read, source)
        else:
            assert isinstance(source, BinnedSource)
            _write_bins(file, origin, read, source)


def _write_use(file: EditedFile, origin: SampleOrigin, read: Read, use: np.ndarray) -> None:
    """A negative fleet keeps a row out of the likelihood."""
    for i in np.flatnonzero(use != read["use"]).tolist():
        row = origin.rows[i]
        file.put(row.position("fleet"), abs(row.fleet) if use[i] else -abs(row.fleet))


def _write_catches(editing: Editing, origin: CatchOrigin, read: Read, source: Removals) -> None:
    """SS3 adds up the rows of a season, so the last one takes up the change. A season without one gets one."""
    file, fleet = editing.data_file, editing.data.number_of(source.fleet)
    changed = _differs(source.value, read["value"]) | _differs(source.sd, read["sd"])
    for i in np.flatnonzero(changed & np.isfinite(source.value)).tolist():
        change = source.value[i] - read["value"][i]
        if own := [row for row in origin.rows[i] if row.season > 0]:
            file.put(own[-1].position("value"), own[-1].value + change)
            file.put(own[-1].position("sd"), source.sd[i])
        else:
            year = INITIAL_YEAR if source.kind == "initial_catch" else source.year[i]
            file.append("the catches", as_line(year, source.in_season[i], fleet, change, source.sd[i]))


def _write_measurements(editing: Editing, origin: SampleOrigin, read: Read, source: Measurement) -> None:
    """The sd is written less whatever the control file adds to it, and as a CV where the file has those."""
    added = editing.weighting.adjustment(source.kind, editing.data.number_of(source.fleet) - 1)
    is_new = (
        _differs(source.value, read["value"]) | _differs(source.sd, read["sd"]) | (source.use & ~np.array(read["use"]))
    )
    for i in np.flatnonzero(is_new & np.isfinite(source.value)).tolist():
        position, value, sd = origin.rows[i].position("value"), source.value[i], source.sd[i]
        editing.data_file.put(position, value)
        if source.use[i] and not origin.cv:
            editing.data_file.put(position + 1, sd - added)
        elif source.use[i] and origin.cv and value:
            editing.data_file.put(position + 1, (sd - origin.cv.added_sd) / value - origin.cv.added_cv)


def _write_bins(file: EditedFile, origin: SampleOrigin, read: Read, source: BinnedSource) -> None:
    for i, cell, value in _changed_cells(source.value, read["value"]):
        file.replace(origin.rows[i].position("bins") + origin.skipped + cell, as_word(value))
    if isinstance(source, MeanSizeAtAge):
        for i, cell, size in _changed_cells(source.sample_size, read["sample_size"]):
            file.put(origin.rows[i].position("bins") + source.value.shape[1] + cell, size)
    elif isinstance(source, Composition):
        sizes = _sample_sizes(read, source)
        for i in np.flatnonzero(_differs(sizes, read["sample_size"])).tolist():
            file.put(origin.rows[i].position("sample_size"), sizes[i])


def _sample_sizes(read: Read, source: Composition) -> np.ndarray:
    """Sources that share a variance adjustment, and want different ones, have the rest in their sample sizes.

    In a row of a super-period that is not fitted, the entry gives the row's weight. Only that of ages is not adjusted.
    """
    factor = read["sample_size_factor"]
    weights = source.super_weight / (1 if source.kind == "age_composition" else factor)
    as_weights = np.where(_differs(source.super_weight, read["super_weight"]), weights, read["sample_size"])
    is_weight = (source.super_period > 0) & ~source.use
    return np.where(is_weight, as_weights, source.sample_size * (source.sample_size_factor / factor))


def _changed_cells(wanted: np.ndarray, read: Any) -> Iterator[tuple[int, int, float]]:
    for row, cell in np.argwhere(_differs(wanted, read) & np.isfinite(wanted)).tolist():
        yield row, cell, wanted[row, cell]


def _differs(wanted: np.ndarray, read: Any) -> np.ndarray:
    return ~np.isclose(wanted, np.array(read, dtype=float), rtol=1e-11, atol=0)
