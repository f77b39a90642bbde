"""Finding the header of a table, and turning one whose years or ages run across into one whose rows hold them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simest.formats.sheets import Line

BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "\N{EN DASH}", "\N{EM DASH}"}
_WHOLE = re.compile(r"\d+(\.0+|\+)?", re.ASCII)
_LABELS = {"source", "fleet", "sex", "year", "first_year", "last_year"}


def normal_name(header: str) -> str:
    """Names match in any letter case, with spaces for underscores, and however their accents are encoded."""
    return "_".join(unicodedata.normalize("NFC", header).lower().split())


def headings(cells: Sequence[str]) -> list[str]:
    """The name of each column, which is empty where it has none. R heads such a column NA."""
    return ["" if name in BLANKS else name for name in map(normal_name, cells)]


class Row(NamedTuple):
    line: int
    cells: list[str]
    heading: str = ""  # of the file's column, where the row was made from one


class Layout(NamedTuple):
    """A table with one row for each observation, however the file lays it out."""

    header: list[str]
    rows: list[Row]
    line_of: Mapping[str, int] = {}  # of each column that is a line in the file


def find_header(lines: Sequence[Line], key: str) -> int | None:
    """The first line that has the column `key` beside others, or else labels and then the values of `key`."""
    for position, line in enumerate(lines):
        names = [name for name in headings(line.cells) if name]
        if key in names and len(names) > 1:
            return position
    return next((position for position, line in enumerate(lines) if _labels_before_numbers(line.cells)), None)


def arranged(header: Line, lines: Sequence[Line], key: str) -> Layout:
    """The table with a column `key`. Every line must reach the last column that has a heading."""
    names = headings(header.cells)
    numbered = [position for position, name in enumerate(names) if _WHOLE.fullmatch(name)]
    labelled = [position for position, name in enumerate(names) if name and position not in numbered]
    if key not in names:
        return _melted(names, lines, key, labelled, numbered)
    if len(labelled) == 1 and numbered and lines and all(line.cells[labelled[0]][:1].isalpha() for line in lines):
        return _transposed(header, lines, key, labelled[0], numbered)
    return Layout(header.cells, [Row(line.number, line.cells) for line in lines])


def _melted(names: list[str], lines: Sequence[Line], key: str, labelled: list[int], numbered: list[int]) -> Layout:
    """From a header such as `fleet, 2001, 2002`. Each line makes a row for each of those numbers."""
    rows = []
    for line in lines:
        labels = [line.cells[position] for position in labelled]
        rows += [Row(line.number, [*labels, names[i], line.cells[i]], heading=names[i]) for i in numbered]
    return Layout([*(names[position] for position in labelled), key, "value"], rows)


def _transposed(header: Line, lines: Sequence[Line], key: str, label: int, numbered: list[int]) -> Layout:
    """From a header such as `year, 2001, 2002`. Each line becomes a column, with the name that it begins with."""
    rows = []
    for i in numbered:
        number = normal_name(header.cells[i])
        rows.append(Row(header.number, [number, *(line.cells[i] for line in lines)], heading=number))
    line_of = {normal_name(line.cells[label]): line.number for line in lines}
    return Layout([key, *(line.cells[label] for line in lines)], rows, line_of)


def _labels_before_numbers(cells: Sequence[str]) -> bool:
    names = [name for name in headings(cells) if name]
    labels = sum(name in _LABELS for name in names)
    return 0 < labels < len(names) and all(map(_WHOLE.fullmatch, names[labels:]))
