"""Tables in CSV files and workbooks, as people save them."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from simest.errors import InputError, Problems, suggestion
from simest.formats.layouts import BLANKS, arranged, find_header, headings, normal_name
from simest.formats.remedies import number_remedy
from simest.formats.sheets import Line, Sheet, text_sheets, workbook_sheets
from simest.formats.text import is_workbook, parse_number, readable

EVERY_ROW_IS_DATA = "fill it in, or remove the row if it holds units or totals"
_SWITCHES = {"true": "1", "false": "0"}
_WITH_PLUS_GROUP = ("age", "length", "bin")  # the columns in which 10+ is 10
_COMMA_NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?\d*,\d+([ed][+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+\-\N{MINUS SIGN}]?[1-9]\d{0,2}[.,]\d{3}")  # as 1,234 or 1.234


class Table:
    """Rows of text under a header. The header is the first row that has the column `key`, so a title may precede it.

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
        chosen, start = _sheet_with_header(path, key, sheet, names)
        self.sheet = chosen.name
        header, *lines = chosen.lines[start:]
        headed = set(self._positions_in(header.cells, header.number).values())
        layout = arranged(header, self._lines_that_fit(lines, headed), key)
        self._positions = self._positions_in(layout.header, header.number)
        self._rows, self._line_of = layout.rows, layout.line_of
        self._decimal_comma = self._has_decimal_commas(chosen.delimiter)
        self.unused = set(self._positions)
        """The columns that no one has asked for yet."""

    @property
    def title(self) -> str:
        return readable(self.path.name) + (f", sheet '{self.sheet}'" if self.sheet else "")

    @property
    def columns(self) -> list[str]:
        return list(self._positions)

    def __contains__(self, column: str) -> bool:
        return normal_name(column) in self._positions

    def __len__(self) -> int:
        return len(self._rows)

    def texts(self, column: str) -> list[str]:
        """The cells of a column, which from now on counts as used."""
        if (name := normal_name(column)) not in self._positions:
            cause = f"has no column '{column}'; {suggestion(name, self.columns)}"
            raise InputError(cause, self.path, self.sheet and f"sheet '{self.sheet}'")
        self.unused.discard(name)
        return [row.cells[self._positions[name]] for row in self._rows]

    def numbers(self, column: str, rows: Sequence[int], is_key: bool = False) -> np.ndarray:
        """NaN where a cell is blank, `NA` or a dash. That is a problem in a column which says what each row is of."""
        texts = self.texts(column)
        numbers = np.full(len(rows), np.nan)
        for i, row in enumerate(rows):
            text = _SWITCHES.get(texts[row].lower(), texts[row])
            if column in _WITH_PLUS_GROUP:
                text = text.removesuffix("+")
            if text.lower() in BLANKS:
                if is_key:
                    self._note(self.error(f"is blank; {EVERY_ROW_IS_DATA}", row, column))
                continue
            if (number := parse_number(text.replace(",", ".") if self._decimal_comma else text)) is not None:
                numbers[i] = number
            else:
                cause = f"expected a plain number, found '{texts[row][:40]}'{number_remedy(text)}"
                self._note(self.error(cause, row, column))
        return numbers

    def error(self, cause: str, row: int, column: str = "") -> InputError:
        return InputError(cause, self.path, self.place(row, column))

    def place(self, row: int, column: str = "") -> str:
        line, _, heading = self._rows[row]
        line = self._line_of.get(normal_name(column), line)
        return self._at(line) + (f", column '{heading or column}'" if heading or column else "")

    def _at(self, line: int) -> str:
        return f"sheet '{self.sheet}', row {line}" if self.sheet else f"line {line}"

    def _note(self, problem: InputError) -> None:
        if self._problems is None:
            raise problem
        self._problems.add(problem)

    def _positions_in(self, header: Sequence[str], line: int) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, name in enumerate(headings(header)):
            if name and positions.setdefault(name, position) != position:
                raise InputError(f"two columns are called '{name}'", self.path, self._at(line))
        return positions

    def _lines_that_fit(self, lines: list[Line], headed: set[int]) -> list[Line]:
        """The others are noted as problems."""
        kept = []
        for line in lines:
            if cause := _misfit(line.cells, headed):
                self._note(InputError(cause, self.path, self._at(line.number)))
            else:
                kept.append(line)
        return kept

    def _has_decimal_commas(self, delimiter: str) -> bool:
        """Refuses a table in which 1,234 or 1.234 could be read either way."""
        cells = [
            (row, cell) for row, each in enumerate(self._rows) for cell in each.cells if "," in cell or "." in cell
        ]
        commas = [(row, cell) for row, cell in cells if _COMMA_NUMBER.fullmatch(cell)]
        points = [(row, cell) for row, cell in cells if "." in cell and parse_number(cell) is not None]
        if commas and points:
            row, cell = commas[0]
            cause = f"'{cell}' has a comma, but '{points[0][1]}' a point"
            raise self.error(f"{cause}; use one decimal mark only, and no thousands marks", row)
        unusual = points if delimiter == ";" else commas
        if unusual and all(_GROUPED.fullmatch(cell) for _, cell in unusual):
            row, cell = unusual[0]
            raise self.error(f"'{cell}' may hold a decimal mark or a thousands mark; save with neither in doubt", row)
        return bool(commas)


def _misfit(cells: list[str], headed: set[int]) -> str | None:
    """Why a line does not fit the header, if it does not. Only a first column may have no header, as R's row names."""
    width = max(headed) + 1
    if any(cells[width:]):
        return f"has more cells than the header's {width}"
    if len(cells) < width:
        return f"has {len(cells)} cells, but the header has {width}; the file may have been cut short"
    if stray := [position for position in range(1, width) if cells[position] and position not in headed]:
        return f"has a value in column {stray[0] + 1}, which has no header"
    return None


def _sheet_with_header(path: Path, key: str, wanted: str | None, names: Collection[str]) -> tuple[Sheet, int]:
    """With the position of the header among its lines."""
    if wanted is not None and not is_workbook(path):
        raise InputError(f"only a workbook has sheets, and {path.name} is not one", place="sheet")
    sheets, again = itertools.tee(workbook_sheets(path, wanted) if is_workbook(path) else text_sheets(path, names))
    starts = ((sheet, find_header(sheet.lines, key)) for sheet in sheets)
    found = ((sheet, start) for sheet, start in starts if start is not None)
    if not (first := next(found, None)):
        raise _no_header(path, key, again)
    sheet, start = first
    if is_workbook(path) and (second := next(found, None)):
        cause = f"the sheets '{sheet.name}' and '{second[0].name}' of {path.name} both have a column '{key}'"
        raise InputError(f"missing; {cause}, so name one", place="sheet")
    if sheet.unclosed:
        raise InputError("a quotation mark opens and never closes", path, f"line {sheet.unclosed}")
    return sheet, start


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
