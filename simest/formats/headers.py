"""The names of a table's columns, and finding the line that has them."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from simest.formats.cells import NO_HEADING, is_number, number_in
from simest.formats.sheets import Line

YEAR_COLUMNS = {"year", "first_year", "last_year"}
LABELS = {"source", "fleet", "sex", *YEAR_COLUMNS}
"""The columns that say what a row is of."""
AGE_COLUMNS = ("bin", "age", "age_bin")
LENGTH_COLUMNS = ("bin", "length", "length_bin", "len", "size")
BIN_COLUMNS = {*AGE_COLUMNS, *LENGTH_COLUMNS}
"""Those that hold the lower edges of bins, in a table with a row for each."""
FREE_COLUMNS = {"note", "notes", "comment", "comments"}
NOT_ACROSS = {*FREE_COLUMNS, "total", "sum", "unit", "units"}
"""What may stand among years or ages that run across, and is not read."""

_SHORT_FORMS = {"yr": "year", "first_yr": "first_year", "last_yr": "last_year"}
_WORDS_BEFORE = {"year": "x|(?:y|yr|year)[_.]?", "age": "x|(?:a|age)[_.]?"}
_ACROSS = {key: re.compile(rf"(?:{words})?([0-9]+)(?:\.0*|\+)?") for key, words in _WORDS_BEFORE.items()}
_LINES_TO_JUDGE_BY = 20  # beneath what may be the header


def normal_name(header: str) -> str:
    """Names match in any letter case, with spaces for underscores, and however their accents are encoded."""
    return "_".join(unicodedata.normalize("NFC", header).lower().split())


def in_full(name: str) -> str:
    """`year` for `yr`."""
    return _SHORT_FORMS.get(name, name)


def headings(cells: Sequence[str]) -> list[str]:
    """The name of each column, which is empty where it has none. R heads such a column NA."""
    names = ["" if name in NO_HEADING else name for name in map(normal_name, cells)]
    present = set(names)
    return [name if in_full(name) in present else in_full(name) for name in names]


def year_or_age(name: str, key: str) -> str | None:
    """The whole number in a name such as 3, X3, age_3 or 3+, where `key` says which of the two is sought."""
    match = _ACROSS[key].fullmatch(name) if key in _ACROSS else None
    return match[1] if match else None


class HeaderClues(NamedTuple):
    """For taking a line as the header. The first counts most."""

    has_data: bool
    fit: float  # the share of its first rows that it suits
    is_plain: bool  # neither a comment, nor with a short form of the key

    @property
    def suits_most_rows(self) -> bool:
        return self.fit > 0.5


class Header(NamedTuple):
    position: int  # among the lines of its sheet
    line: Line
    evidence: HeaderClues


def find_header(lines: Sequence[Line], key: str) -> Header | None:
    """The line above the first data that has the column `key` beside others, or labels and then the values of `key`.

    A title can look the same, but has no data of its own. A comment is the header only where no other line serves.
    """
    best, end = None, len(lines)
    for position, line in enumerate(lines):
        if position >= end:
            break
        header = line.uncommented() if line.is_comment else line
        if not _could_be_header(names := headings(header.cells), key):
            continue
        data = _data_beneath(lines, position, names, key)
        fit = sum(_fits(names, lines[each].cells, key) for each in data) / max(len(data), 1)
        is_plain = not line.is_comment and (key not in names or key in map(normal_name, line.cells))
        evidence = HeaderClues(bool(data), fit, is_plain)
        if best is None or evidence > best.evidence or (evidence == best.evidence and data):
            best = Header(position, header, evidence)
            end = data[0] if data and (is_plain or evidence.suits_most_rows) else end
    return best


def _could_be_header(names: Sequence[str], key: str) -> bool:
    names = [name for name in names if name]
    if key in names:
        return len(names) > 1
    names = [name for name in names if name not in NOT_ACROSS]
    after = list(itertools.dropwhile(LABELS.__contains__, names))
    numbered = [bool(year_or_age(name, key)) for name in after]
    return 0 < len(after) < len(names) and numbered[0] and 2 * sum(numbered) >= len(after)


def _data_beneath(lines: Sequence[Line], header: int, names: Sequence[str], key: str) -> list[int]:
    """The positions of the first lines with numbers under these names, as far as any other header."""
    enough, found = 1 if "value" in names else 2, []
    for position in range(header + 1, min(header + 1 + _LINES_TO_JUDGE_BY, len(lines))):
        line = lines[position]
        if line.is_comment:
            continue
        row = dict(zip(names, line.cells, strict=False))
        is_row = is_number(row.get(key, "")) and _fits(names, line.cells, key)  # though some cell may say "year"
        if (lines[header].is_comment or not is_row) and _could_be_header(headings(line.cells), key):
            break
        if sum(is_number(cell) for name, cell in zip(names, line.cells, strict=False) if name) >= enough:
            found.append(position)
    return found


def _fits(names: Sequence[str], cells: Sequence[str], key: str) -> bool:
    """Whether a row ends where the first run of names does, and has no fraction for a year or an age."""
    start = next(position for position, name in enumerate(names) if name)
    end = [*names, ""].index("", start)
    if len(cells) < end or any(cells[end : end + 1]):
        return False
    counted = (cell for name, cell in zip(names, cells, strict=False) if name in (key, *YEAR_COLUMNS))
    return all((number_in(cell, decimal_comma=True) or 0.0).is_integer() for cell in counted)
