"""The rows of data beneath a header, apart from what people write among and under them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from simest.formats.cells import is_number, is_text, names_a_total, split_number
from simest.formats.headers import YEAR_COLUMNS, headings
from simest.formats.outline import Outline
from simest.formats.sheets import Line

_WORD = re.compile(r"[^\W\d_]{2}")
_BETWEEN_WORDS = re.compile(r"[\s,;|]+")
_FOOTNOTE = re.compile(r"(sources?|notes?)\b|[^:]{1,40}:(\s|$)|[*†‡§¹²³](?!\w+$)", re.IGNORECASE)  # how one begins
_LABEL_OF_UNITS = re.compile(r"|units?:?|[(\[].*", re.IGNORECASE)
_NO_COMMA = "write it without the comma"


class Remark(NamedTuple):
    line: int
    cause: str


class Body:
    """`lines` are the data, each as long as `header`. `faults` are the lines that cannot be read.

    Comments, footnotes and notes beside the table are left out in silence. `notes` name whatever else is left out,
    and the lines that may not say what was meant.
    """

    def __init__(self, header: Line, lines: Sequence[Line], key: str, delimiter: str) -> None:
        self.notes: list[Remark] = []
        self.faults: list[Remark] = []
        self.commented: list[int] = []
        """The lines that are comments, but look like rows of data."""
        self._by_commas = delimiter == ","
        lines = self._without_comments(lines, header)
        self._outline = outline = Outline(header, lines, key)
        lines = self._without_footnotes([line for line in lines if not outline.is_empty(line.cells)])
        lines = [line for position, line in enumerate(lines) if self._is_data(line, is_first=position == 0)]
        if self._by_commas:
            self._note_split_numbers(lines, header)
        self.header = Line(header.number, [header.cells[i] if name else "" for i, name in enumerate(outline.names)])
        self.lines = [line._replace(cells=line.cells[: outline.end]) for line in lines]

    def _without_comments(self, lines: Sequence[Line], header: Line) -> list[Line]:
        """Where every row starts with #, that is part of its first cell."""
        others = [line for line in lines if not line.is_comment]
        like_data = [line for line in lines if line.is_comment and _is_like_data(line.uncommented().cells, header)]
        if not any(is_number(cell) for line in others for cell in line.cells):
            return sorted([*others, *like_data])
        self.commented = [line.number for line in like_data]
        self._note_first(self.commented, "looks like a row of data, but starts with #, so it is left out as a comment")
        return others

    def _without_footnotes(self, lines: list[Line]) -> list[Line]:
        labels = {line.cells[self._outline.start] for line in lines if self._outline.is_row(line.cells)}
        end = len(lines)
        while end > 1 and self._is_footnote(lines[end - 1].cells, labels, is_last=end == len(lines)):
            end -= 1
        return lines[:end]

    def _is_footnote(self, cells: list[str], labels: set[str], is_last: bool) -> bool:
        """Words that cannot be a row of data, even one that is mistyped or cut short. `labels` begin the rows."""
        outline, (first, *others) = self._outline, filter(None, cells)
        words = _BETWEEN_WORDS.split(" ".join([first, *others]))
        numbers = sum(map(is_number, [first, *others]))
        if not any(map(_WORD.search, words)) or (numbers and names_a_total(first)):
            return False
        if _FOOTNOTE.match(first) and (numbers < 2 or any(map(is_text, others))):
            return numbers < 2 or not outline.is_row(cells)
        if outline.is_row(cells) or numbers > 1 or 2 * sum(map(is_number, words)) > len(words):
            return False
        if first in labels or (is_last and any(label.startswith(first) for label in labels)):
            return False
        if " " in first:
            return not is_number(first)
        may_be_cut_label = is_last and outline.key != outline.start and first == cells[outline.start]
        return not (numbers or first[0].isdigit() or may_be_cut_label)

    def _is_data(self, line: Line, is_first: bool) -> bool:
        """If it is not, that is put on record."""
        if is_first and self._is_units(line.cells):
            self.notes.append(Remark(line.number, "is left out as a row of units, and no number is converted"))
        elif self._is_total(line.cells):
            self.notes.append(Remark(line.number, "is left out as a total row"))
        elif cause := self._misfit(line.cells):
            self.faults.append(Remark(line.number, cause))
        else:
            return True
        return False

    def _is_units(self, cells: list[str]) -> bool:
        """Words above the numbers, in a line that is of no year, age or name."""
        outline = self._outline
        if any(map(is_number, cells[outline.start : outline.end])) or outline.key_cell(cells)[:1].isdigit():
            return False
        is_named = outline.key is None and not _LABEL_OF_UNITS.fullmatch(cells[outline.start])
        return not is_named and any(is_text(cell) for position, cell in enumerate(cells) if position in outline.numeric)

    def _is_total(self, cells: list[str]) -> bool:
        """Whether it says so, and is of no year or age. A fleet or a parameter may be called anything."""
        outline = self._outline
        if outline.key is None:
            return False
        if not is_number(outline.key_cell(cells)):
            return any(map(names_a_total, cells[: outline.key + 1]))
        return outline.names[outline.start] in YEAR_COLUMNS and names_a_total(cells[outline.start])

    def _misfit(self, cells: list[str]) -> str | None:
        """Why a line does not fit the header, if it does not."""
        outline = self._outline
        if not is_number(outline.key_cell(cells)) and headings(cells[: outline.end]) == outline.names:
            return "repeats the header; remove it, and any rows that were pasted twice with it"
        if len(cells) < outline.end:
            if " " in "".join(cells) and not any(map(is_number, _BETWEEN_WORDS.split(" ".join(cells)))):
                return "is text among the rows of data; remove it, or start it with #"
            return f"has {len(cells)} cells, but the header has {outline.end}; the file may have been cut short"
        if outline.overflows(cells):
            pair = self._by_commas and self._split_number(cells, decimals=True)
            remedy = f"; if {pair} is one number, {_NO_COMMA}" if pair else ""
            return f"has more cells than the header's {outline.end}{remedy}"
        if position := outline.stray(cells):
            return f"has a value in column {position + 1}, which has no header"
        return None

    def _note_split_numbers(self, lines: list[Line], header: Line) -> None:
        """A comma in a number moves the later cells along, and an empty last one hides that."""
        end = self._outline.end
        usual = max(end, min((len(line.cells) for line in lines), default=0))
        pairs = {}
        for line in lines:
            has_note = any(line.cells[end:])  # beside the table, which is the likelier reason for its length
            if len(line.cells) > max(usual, len(header.cells) * has_note):
                pairs[line.number] = self._split_number(line.cells, decimals=not has_note)
        if not pairs and usual > len(header.cells):
            pairs = {line.number: self._split_number(line.cells, decimals=False) for line in lines}
            pairs = pairs if all(pairs.values()) else {}  # or else each line just ends in a comma
        if split := [number for number, pair in pairs.items() if pair]:
            cause = f"has a cell too many, and {pairs[split[0]]} is read as two numbers; if it is one, {_NO_COMMA}"
            self._note_first(split, cause)

    def _split_number(self, cells: list[str], decimals: bool) -> str | None:
        """The year or the age is no part of one."""
        within = cells[: self._outline.end + 1]
        return split_number(["" if i == self._outline.key else cell for i, cell in enumerate(within)], decimals)

    def _note_first(self, lines: list[int], cause: str) -> None:
        if lines:
            self.notes.append(Remark(lines[0], cause + f" ({len(lines)} rows in all)" * (len(lines) > 1)))


def _is_like_data(cells: list[str], header: Line) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers > 1 or (numbers == 1 and len(cells) >= len(header.cells))
