"""Turning a table whose years or ages run across into one whose rows hold them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simest.formats.headers import NOT_ACROSS, headings, normal_name, year_or_age
from simest.formats.sheets import Line


class Row(NamedTuple):
    line: int
    cells: list[str]
    heading: str = ""  # of the file's column, where the row was made from one


class TableLayout(NamedTuple):
    """A table with one row for each observation, however the file lays it out."""

    header: list[str]
    rows: list[Row]
    line_of: Mapping[str, int] = {}  # of each column that is a line in the file


def arranged(header: Line, lines: Sequence[Line], key: str) -> TableLayout:
    """The table with a column `key`. Every line must reach the last column that has a heading."""
    names = headings(header.cells)
    numbered = {position: number for position, name in enumerate(names) if (number := year_or_age(name, key))}
    labelled = [i for i, name in enumerate(names) if name and i not in numbered and name not in NOT_ACROSS]
    if key not in names:
        return _melted(names, lines, key, labelled, numbered)
    if len(labelled) == 1 and numbered and lines and all(line.cells[labelled[0]][:1].isalpha() for line in lines):
        return _transposed(header, lines, key, labelled[0], numbered)
    return TableLayout(header.cells, [Row(line.number, line.cells) for line in lines])


def _melted(
    names: list[str], lines: Sequence[Line], key: str, labelled: list[int], numbered: dict[int, str]
) -> TableLayout:
    """From a header such as `fleet, 2001, 2002`. Each line makes a row for each of those numbers."""
    rows = []
    for line in lines:
        labels = [line.cells[position] for position in labelled]
        rows += [Row(line.number, [*labels, number, line.cells[i]], names[i]) for i, number in numbered.items()]
    return TableLayout([*(names[position] for position in labelled), key, "value"], rows)


def _transposed(header: Line, lines: Sequence[Line], key: str, label: int, numbered: dict[int, str]) -> TableLayout:
    """From a header such as `year, 2001, 2002`. Each line becomes a column, with the name that it begins with."""
    rows = [
        Row(header.number, [number, *(line.cells[i] for line in lines)], heading=normal_name(header.cells[i]))
        for i, number in numbered.items()
    ]
    line_of = {normal_name(line.cells[label]): line.number for line in lines}
    return TableLayout([key, *(line.cells[label] for line in lines)], rows, line_of)
