"""A folder's data file, with other observations in place of its own. All else in it stays as it was written."""

from collections.abc import Iterator

import numpy as np

from simest.formats.ss3.contents import Tagging
from simest.formats.ss3.reading import Folder
from simest.formats.ss3.releases import SS_3_24
from simest.formats.ss3.rows import CatchRow, TagRecapture
from simest.formats.ss3.sources import CatchOrigin, SampleOrigin
from simest.model.settings import Observed
from simest.observations.catch import Removals
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.observations.scalar import Measurement
from simest.observations.size_composition import SizeComposition
from simest.observations.source import Source
from simest.observations.tags import Tags

_LEAST = 1e-3  # of its sd, for a discard or a mean size: SS3 passes over one that is not above 0

Words = Iterator[tuple[int, str]]
"""New words, each with the position of the token that it replaces."""


def data_text(folder: Folder, observed: Observed) -> str:
    words: dict[int, str] = {}
    for name, origin in folder.origins.items():
        source, values = folder.model.data[name], observed[name]
        if isinstance(origin, Tagging):
            assert isinstance(source, Tags)
            words |= recapture_words(source, values, origin)
        elif isinstance(origin, CatchOrigin):
            assert isinstance(source, Removals)
            is_3_24 = folder.release.version == SS_3_24
            words |= _catches_in_place(values, origin) if is_3_24 else _catches(source, values, origin)
        elif isinstance(source, Measurement) and not isinstance(source, Index):
            words |= dict(_positive(source, values, origin))
        else:
            words |= dict(_in_place(source, values, origin))
    return folder.data_file.rewritten(words)


def expected_text(folder: Folder, without_noise: Observed) -> str:
    """As SS3 writes them: compositions as the likelihood sees them, and those of general sizes as shares."""
    observed = {}
    for name, source in folder.model.data.items():
        values = observed[name] = without_noise[name]
        if isinstance(source, Composition):
            scale = 1.0 if isinstance(source, SizeComposition) else values.sum(1, keepdims=True)
            observed[name] = source.as_compared(values) * scale
    return data_text(folder, observed)


def _in_place(source: Source, values: np.ndarray, origin: SampleOrigin) -> Words:
    """A blank leaves the entry as it is, and so does an empty sample."""
    for row, cells in zip(origin.rows, values.reshape(len(source.year), -1), strict=True):
        first = row.position(origin.column) + origin.skipped
        if np.nan_to_num(cells).any() or not source.cells():
            for cell in np.flatnonzero(np.isfinite(cells)).tolist():
                yield first + cell, _text(cells[cell])


def _positive(source: Measurement, values: np.ndarray, origin: SampleOrigin) -> Words:
    """Where the file gives a CV, it changes with the value, so that the sd stays what the value was drawn with."""
    for row, value, sd in zip(origin.rows, values, source.sd, strict=True):
        if getattr(row, origin.column) >= 0:
            value, position = max(value, 1e-100 if source.is_logged else _LEAST * sd), row.position(origin.column)
            yield position, _text(value)
            if origin.cv:
                yield position + 1, _text((sd - origin.cv.added_sd) / value - origin.cv.added_cv)


def _catches(source: Removals, values: np.ndarray, origin: CatchOrigin) -> dict[int, str]:
    """Each season gets one row, where the file may have had several, or one for all seasons."""
    words = {row.start + i: "" for rows in origin.rows for row in rows for i in range(CatchRow.width())}
    for rows, season, value, sd in zip(origin.rows, source.in_season, values, source.sd, strict=True):
        if rows:
            first = rows[0]
            line = " ".join(map(_text, (first.year, season, first.fleet, value, sd)))
            words[first.start] = f"{words[first.start]}\n{line}".strip()
    return words


def _catches_in_place(values: np.ndarray, origin: CatchOrigin) -> dict[int, str]:
    """A season's catch goes to the first of its entries, which may be one for all seasons."""
    totals = {row.position("value"): 0.0 for rows in origin.rows for row in rows}
    for rows, value in zip(origin.rows, values, strict=True):
        if rows:
            totals[rows[0].position("value")] += value
    return {position: _text(total) for position, total in totals.items()}


def recapture_words(source: Tags, values: np.ndarray, tagging: Tagging) -> dict[int, str]:
    """The new rows follow the last release, in place of all the old ones."""
    words = {row.start + i: "" for row in tagging.recaptures for i in range(TagRecapture.width())}
    lines = [
        " ".join(
            map(_text, (source.release[row], source.year[row], source.in_season[row], fleet + 1, values[row, fleet]))
        )
        for row, fleet in np.argwhere(values > 0)
    ]
    last = tagging.releases[-1]
    words[last.position("number")] = "\n".join([_text(last.number), *lines])
    return words | {tagging.count_position: str(len(lines))}


def _text(number: float) -> str:
    return f"{number:.12g}"
