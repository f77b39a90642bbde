"""Finding the header of a table, and turning one whose years or ages run across into one whose rows hold them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simest.formats.sheets import Line

_WHOLE = re.compile(r"\d+(\.0+|\+)?", re.ASCII)
_LABELS = {"source", "fleet", "sex", "year", "first_year", "last_year"}


def normal_name(header: str) -> str:
    """Names match in any letter case, with spaces for underscores, and however their accents are encoded."""
    return "_".join(unicodedata.normalize("NFC", header).lower().split())


class Row(NamedTuple):
    line: int
    cells: list[str]
    heading: str = ""  # of the file's column, where the row was made from one


class Layout(NamedTuple):
    header: list[str]
    rows: list[Row]
    line_of: Mapping[str, int] = {}  # of each column that is a line in the file


def find_header(lines: Sequence[Line], key: str) -> int | None:
    """The first line that has the column `key` beside others, or else labels and then the values of `key`."""
    named = (
        i for i, line in enumerate(lines) if key in map(normal_name, line.cells) and sum(map(bool, line.cells)) > 1
    )
    across = (i for i, line in enumerate(lines) if _labels_before_numbers(line.cells))
    first = next(named, None)
    return next(across, None) if first is None else first


def arranged(header: Line, lines: Sequence[Line], key: str) -> Layout:
    """With a column `key`. Every line must reach the last column that has a heading."""
    names = [normal_name(cell) for cell in header.cells]
    across = [position for position, name in enumerate(names) if _WHOLE.fullmatch(name)]
    others = [position for position, name in enumerate(names) if name and position not in across]
    if key not in names:  # fleet, 2001, 2002: each number of the header and each line make a row
        rows = [
            Row(line.number, [*(line.cells[each] for each in others), names[i], line.cells[i]], names[i])
            for line in lines
            for i in across
        ]
        return Layout([*(names[each] for each in others), key, "value"], rows)
    series = [line.cells[others[0]] for line in lines]
    if len(others) == 1 and across and series and all(name[:1].isalpha() for name in series):  # year, 2001, 2002
        rows = [Row(header.number, [names[i], *(line.cells[i] for line in lines)], names[i]) for i in across]
        return Layout([key, *series], rows, {normal_name(line.cells[others[0]]): line.number for line in lines})
    return Layout(header.cells, [Row(*line) for line in lines])


def _labels_before_numbers(cells: Sequence[str]) -> bool:
    names = [normal_name(cell) for cell in cells if cell]
    labels = sum(name in _LABELS for name in names)
    return 0 < labels < len(names) and all(map(_WHOLE.fullmatch, names[labels:]))
