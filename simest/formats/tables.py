"""Tables in CSV files and workbooks, as people save them."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from simest.errors import InputError, Problems, suggestion
from simest.formats.body import Body
from simest.formats.cells import SWITCHES, is_blank, is_number, names_a_total, number_in, reads_either_way
from simest.formats.doubts import note_on
from simest.formats.headers import BIN_COLUMNS, FREE_COLUMNS, Header, find_header, headings, in_full, normal_name
from simest.formats.labels import merged_values, with_labels_in_full
from simest.formats.layouts import arranged
from simest.formats.remedies import number_remedy
from simest.formats.sheets import Sheet, text_sheets, workbook_sheets
from simest.formats.text import is_workbook, readable

EVERY_ROW_IS_DATA = "fill it in, or remove the row if it holds units or totals"
TOTAL_ROW = "this is a total row; remove it"


class Table:
    """Rows of text under a header that has the column `key`. Titles, footnotes and the like are left out.

    `names` are words that the table is likely to hold, which tell its code page. With `problems`, a line or a cell
    that cannot be read is noted there, and the rest is still read.
    """

    def __init__(
        self,
        path: Path,
        key: str,
        sheet: str | None = None,
        names: Collection[str] = (),
        problems: Problems | None = None,
    ) -> None:
        self.path, self._problems = path, problems
        self.notes: list[str] = []
        """What was read, but may not be what was meant. Each names the file, the place and the cause."""
        chosen, header = _sheet_with_header(path, key, sheet, names)
        self.sheet = chosen.name
        body = Body(header.line, chosen.lines[header.position + 1 :], key, chosen.delimiter)
        self._commented = body.commented
        self._positions_in(body.header.cells, body.header.number)  # refuses a repeated heading
        self._report(body)
        layout = arranged(body.header, with_labels_in_full(headings(body.header.cells), body.lines, key), key)
        self._positions = self._positions_in(layout.header, body.header.number)
        self._rows, self._line_of = layout.rows, layout.line_of
        self._decimal_comma = self._has_decimal_commas(chosen)
        self.header_place = self._at(body.header.number)
        self.unused = set(self._positions)
        """The columns that no one has asked for yet."""

    @property
    def title(self) -> str:
        return readable(self.path.name) + (f", sheet '{self.sheet}'" if self.sheet else "")

    @property
    def columns(self) -> list[str]:
        return list(self._positions)

    @property
    def about_comments(self) -> str:
        """The end of a message about a row that is missing, where a comment may be that row."""
        return f" ({self._at(self._commented[0])} starts with #, and so is a comment)" if self._commented else ""

    def __contains__(self, column: str) -> bool:
        return self._name_of(column) in self._positions

    def __len__(self) -> int:
        return len(self._rows)

    def texts(self, column: str) -> list[str]:
        """The cells of a column, which from now on counts as used."""
        if (name := self._name_of(column)) not in self._positions:
            cause = f"has no column '{column}'; {suggestion(name, self.columns)}{self.about_comments}"
            raise InputError(cause, self.path, self.sheet and f"sheet '{self.sheet}'")
        self.unused.discard(name)
        return [row.cells[self._positions[name]] for row in self._rows]

    def numbers(self, column: str, rows: Sequence[int], is_key: bool = False, is_switch: bool = False) -> np.ndarray:
        """NaN where a cell is blank, `NA` or a dash. That is a problem in a column which says what each row is of.

        TRUE and FALSE are 1 and 0 in a column that `is_switch`, and with a note in one that holds nothing else.
        """
        texts = self.texts(column)
        filled = [row for row in rows if not is_blank(texts[row])]
        if is_key:
            for row in sorted({*rows} - {*filled}):
                self._refuse(self.error(f"is blank; {EVERY_ROW_IS_DATA}", row, column))
        if filled and not is_switch and all(texts[row].lower() in SWITCHES for row in filled):
            self.note("TRUE and FALSE are read as 1 and 0", self.place(filled[0], column))
            is_switch = True
        self._check_percentages([(row, column, texts[row]) for row in filled])
        return self._parsed(column, rows, is_switch)

    def number(self, text: str) -> float | None:
        """With this table's decimal mark."""
        return number_in(text, self._decimal_comma)

    def numbers_across(self, columns: Sequence[str], rows: Sequence[int]) -> np.ndarray:
        """(row, column), for columns that share their units within a row."""
        texts = {column: self.texts(column) for column in columns}
        for row in rows:
            self._check_percentages([(row, column, texts[column][row]) for column in columns])
        return np.stack([self._parsed(column, rows) for column in columns], axis=1)

    def error(self, cause: str, row: int, column: str = "") -> InputError:
        return InputError(cause, self.path, self.place(row, column))

    def not_a_number(self, text: str, row: int, column: str) -> InputError:
        remedy = f"; {TOTAL_ROW}" if names_a_total(text) else number_remedy(text)
        return self.error(f"expected a plain number, found '{text[:40]}'{remedy}", row, column)

    def note(self, cause: str, place: str) -> None:
        if (note := note_on(self.path, place, cause)) not in self.notes:
            self.notes.append(note)

    def place(self, row: int, column: str = "") -> str:
        line, _, heading = self._rows[row]
        line = self._line_of.get(normal_name(column), line)
        return self._at(line) + (f", column '{heading or column}'" if heading or column else "")

    def _at(self, line: int) -> str:
        return f"sheet '{self.sheet}', row {line}" if self.sheet else f"line {line}"

    def _name_of(self, column: str) -> str:
        name = normal_name(column)
        return name if name in self._positions else in_full(name)

    def _parsed(self, column: str, rows: Sequence[int], is_switch: bool = False) -> np.ndarray:
        texts, numbers = self.texts(column), np.full(len(rows), np.nan)
        for i, row in enumerate(rows):
            text = texts[row]
            if is_switch and text.lower() in SWITCHES:
                numbers[i] = SWITCHES[text.lower()]
            elif (number := self.number(text.removesuffix("+") if column in BIN_COLUMNS else text)) is not None:
                numbers[i] = number
            elif not is_blank(text):
                self._refuse(self.not_a_number(text, row, column))
        return numbers

    def _check_percentages(self, cells: Sequence[tuple[int, str, str]]) -> None:
        """Among percentages, 30 may lack its sign. Each cell is given as its row, its column and its text."""
        if percentage := next((text for _, _, text in cells if text.endswith("%")), None):
            for row, column, text in cells:
                if not text.endswith("%") and (self.number(text) or 0) > 1:
                    self._refuse(self.error(f"'{text}' has no % sign, but '{percentage}' has", row, column))
                    return

    def _refuse(self, problem: InputError) -> None:
        if self._problems is None:
            raise problem
        self._problems.add(problem)

    def _report(self, body: Body) -> None:
        for line, cause in body.faults:
            self._refuse(InputError(cause, self.path, self._at(line)))
        for line, cause in sorted([*body.notes, *merged_values(headings(body.header.cells), body.lines)]):
            self.note(cause, self._at(line))

    def _positions_in(self, header: Sequence[str], line: int) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, name in enumerate(headings(header)):
            if name and positions.setdefault(name, position) != position:
                raise InputError(f"two columns are called '{name}'", self.path, self._at(line))
        return positions

    def _has_decimal_commas(self, sheet: Sheet) -> bool:
        """Where 1,234 or 1.234 could be read either way, the mark must be the usual one with that separator."""
        read = [position for name, position in self._positions.items() if name not in FREE_COLUMNS]
        cells = [(row, each.cells[position]) for row, each in enumerate(self._rows) for position in read]
        commas = [(row, cell) for row, cell in cells if "," in cell and is_number(cell)]
        points = [(row, cell) for row, cell in cells if "." in cell and is_number(cell)]
        if commas and points:
            row, cell = commas[0]
            cause = f"'{cell}' has a comma, but '{points[0][1]}' a point"
            raise self.error(f"{cause}; use one decimal mark only, and no thousands marks", row)
        marked = [(row, cell) for row, cell in commas or points if cell not in sheet.stored]
        if marked and all(reads_either_way(cell) for _, cell in marked):
            row, cell = marked[0]
            if bool(commas) != (sheet.delimiter == ";"):
                cause = f"'{cell}' may hold a decimal mark or a thousands mark; save with neither in doubt"
                raise self.error(cause, row)
            if sheet.delimiter != "," or self._mixes_whole_numbers_with_padded_ones(read):
                cause = f"'{cell}' is read as {number_in(cell, decimal_comma=True):g}, though no number there shows"
                self.note(f"{cause} that the mark is a decimal one; if it marks thousands, remove it", self.place(row))
        return bool(commas)

    def _mixes_whole_numbers_with_padded_ones(self, positions: list[int]) -> bool:
        """As 950 and 1.200 in one column. What writes three decimals for the one would do so for the other."""
        columns = ([row.cells[position] for row in self._rows] for position in positions)
        return any(
            any(cell.isdigit() and len(cell) == 3 for cell in column)
            and any(reads_either_way(cell) and cell.endswith("0") for cell in column)
            for column in columns
        )


def _sheet_with_header(path: Path, key: str, wanted: str | None, names: Collection[str]) -> tuple[Sheet, Header]:
    if wanted is not None and not is_workbook(path):
        raise InputError(f"only a workbook has sheets, and {path.name} is not one", place="sheet")
    sheets, again = itertools.tee(workbook_sheets(path, wanted) if is_workbook(path) else text_sheets(path, names))
    found = []
    for sheet in sheets:
        if header := find_header(sheet.lines, key):
            found.append((sheet, header))
            if sheet.delimiter and header.evidence.suits_most_rows:
                break
    if not found:
        raise _no_header(path, key, again)
    sheet, header = max(found, key=lambda each: each[1].evidence)
    alike = [each.name for each, rival in found if _is_as_likely(rival, header)]
    if is_workbook(path) and len(alike) > 1:
        cause = f"the sheets '{alike[0]}' and '{alike[1]}' of {path.name} both have a column '{key}'"
        raise InputError(f"missing; {cause}, so name one", place="sheet")
    if sheet.unclosed:
        raise InputError("a quotation mark opens and never closes", path, f"line {sheet.unclosed}")
    return sheet, header


def _is_as_likely(rival: Header, best: Header) -> bool:
    """A sheet with a fault in it may still be the one that is meant."""
    return rival.evidence.has_data >= best.evidence.has_data and rival.evidence.is_plain >= best.evidence.is_plain


def _no_header(path: Path, key: str, sheets: Iterable[Sheet]) -> InputError:
    """Shows the line that is most like a header: the first of those with the most cells, near the top."""
    tops = [(sheet, line) for sheet in sheets for line in sheet.lines[:10]]
    if not tops:
        return InputError(f"is empty; expected a table with a column '{key}'", path)
    sheet, line = max(tops, key=lambda top: sum(map(bool, top[1].cells)))
    how = "" if is_workbook(path) else ", split by commas, semicolons or tabs"
    where = f"row {line.number} of sheet '{sheet.name}'" if sheet.name else f"line {line.number}"
    cells = ", ".join(repr(cell[:40]) for cell in line.cells[:4])
    return InputError(f"no header row has a column '{key}' beside others{how}; {where} begins {cells}", path)
