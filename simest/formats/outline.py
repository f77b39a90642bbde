"""Where a table lies among the cells of its sheet, and what stands beside it."""

import itertools
import re
from collections.abc import Sequence

from simest.formats.cells import is_blank, is_number, is_text
from simest.formats.headers import FREE_COLUMNS, LABELS, headings
from simest.formats.sheets import Line

_PROSE = re.compile(r":|\S\s+\S+\s+\S")
_LIKE_A_BIN = re.compile(r"[a-z_]{0,4}[0-9][0-9.,+]*")


class Outline:
    """The table's columns run from `start` up to `end`, and `names` are theirs.

    `key` is the position of its years or ages. It is None where those run across, or where the rows are of names.
    """

    def __init__(self, header: Line, lines: Sequence[Line], key: str) -> None:
        self._filled = {i for line in (header, *lines) for i, cell in enumerate(line.cells) if cell}
        self.numeric = {i for line in lines for i, cell in enumerate(line.cells) if is_number(cell)}
        """The positions of the columns that hold any number."""
        names = self._without_notes(header, lines, key)
        self._of_notes = {position for position, name in enumerate(headings(header.cells)) if name != names[position]}
        headed = [position for position, name in enumerate(names) if name]
        self.start, self.end = headed[0], headed[-1] + 1
        self.names = names[: self.end]
        self._gap = self._first_empty_column(self.end)
        self.key = names.index(key) if key in names and names.index(key) in self.numeric else None

        rows = [line for line in lines if self.is_row(line.cells)]
        self._full = set.intersection(*(_filled_in(line) for line in rows)) if len(rows) > 1 else set()
        self._ends_in_text = self.names[-1] in (*FREE_COLUMNS, *LABELS) or any(
            map(is_text, _column(rows, self.end - 1))
        )

    def key_cell(self, cells: Sequence[str]) -> str:
        return cells[self.key] if self.key is not None and self.key < len(cells) else ""

    def is_row(self, cells: Sequence[str]) -> bool:
        """Whether a line is whole and has numbers, among them its year or age. Words and a lone year are no row."""
        if len(cells) < self.end or (self.key is not None and not is_number(cells[self.key])):
            return False
        others = (cell for position, cell in enumerate(cells[: self.end]) if position != self.key)
        return self.key == self.start or any(map(is_number, others))

    def is_empty(self, cells: Sequence[str]) -> bool:
        """Whether a line has nothing but blanks, and perhaps a note beside the table."""
        return all(map(is_blank, cells[self.start : self.end])) and not any(map(is_number, cells[: self.end + 1]))

    def overflows(self, cells: Sequence[str]) -> bool:
        """Whether a line goes on past the last column. Text there is a note, unless it was pushed out of it."""
        if not any(cells[self.end : self.end + 1]) or self.end in self._of_notes:
            return False
        return not is_text(cells[self.end]) or (self._ends_in_text and not is_text(cells[self.end - 1]))

    def stray(self, cells: Sequence[str]) -> int | None:
        """The position of a value under no heading. A first column needs none, as R's row names have none."""
        unheaded = (i for i in range(1, len(cells)) if cells[i] and not any(self.names[i : i + 1]))
        return next((position for position in unheaded if not self._is_aside(position, cells[position])), None)

    def _is_aside(self, position: int, cell: str) -> bool:
        """Past an empty column, anything is. Next to the table, text that fills every row has lost its heading."""
        if position in self._of_notes:
            return True
        if self.start < position < self.end:
            return False
        return position > self._gap or (is_text(cell) and position not in self._full)

    def _first_empty_column(self, start: int) -> int:
        return next(position for position in itertools.count(start) if position not in self._filled)

    def _without_notes(self, header: Line, lines: Sequence[Line], key: str) -> list[str]:
        """The names in a header. A note there is prose or lies past an empty column, and heads text if anything."""
        names = headings(header.cells)
        first = next(position for position, name in enumerate(names) if name)
        gap = self._first_empty_column(first)
        for position, name in enumerate(names):
            is_known = position <= first or name in (key, "value", *LABELS) or _LIKE_A_BIN.fullmatch(name)
            if name and not is_known and (position > gap or _PROSE.search(header.cells[position])):
                cells = [cell for cell in _column(lines, position) if not is_blank(cell)]
                names[position] = name if 2 * sum(map(is_text, cells)) < len(cells) else ""
        return names


def _column(lines: Sequence[Line], position: int) -> list[str]:
    return [line.cells[position] for line in lines if position < len(line.cells)]


def _filled_in(line: Line) -> set[int]:
    return {position for position, cell in enumerate(line.cells) if cell}
