"""CSV tables, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from simest.errors import InputError, suggestion
from simest.formats.text import parse_number, read_text

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "\N{EN DASH}", "\N{EM DASH}"}
_COMMENT = re.compile(r"```|#(?!N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!)")  # a spreadsheet's errors are not comments
_END = "end of table"  # put after the text, where a quotation that is never closed swallows it
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def normal_name(header: str) -> str:
    """Headers match in any letter case, and with spaces for underscores."""
    return "_".join(header.lower().split())


class Table:
    """Rows of text under a header. The header is the first row that has the column `key`, so a title may precede it."""

    def __init__(self, path: Path, key: str) -> None:
        self.path = path
        delimiter, header_line, header, rows = self._parse(read_text(path), key)
        self._positions: dict[str, int] = {}
        for position, name in enumerate(map(normal_name, header)):
            if name not in _MISSING and self._positions.setdefault(name, position) != position:
                raise InputError(f"two columns are called '{name}'", path, f"line {header_line}")
        for line, cells in rows:
            self._check_cells(cells, f"line {line}")
        self.lines = [line for line, _ in rows]
        self._rows = [cells for _, cells in rows]
        self._decimal_comma = self._has_decimal_commas(delimiter)
        self.unused = set(self._positions)

    @property
    def columns(self) -> list[str]:
        return list(self._positions)

    def __contains__(self, column: str) -> bool:
        return normal_name(column) in self._positions

    def __len__(self) -> int:
        return len(self._rows)

    def texts(self, column: str) -> list[str]:
        if column not in self:
            raise InputError(f"has no column '{column}'; {suggestion(normal_name(column), self.columns)}", self.path)
        self.unused.discard(normal_name(column))
        return [cells[self._positions[normal_name(column)]] for cells in self._rows]

    def numbers(self, column: str, rows: Sequence[int]) -> np.ndarray:
        """NaN where a cell is blank, `NA` or a dash."""
        texts = self.texts(column)
        numbers = np.full(len(rows), np.nan)
        for i, row in enumerate(rows):
            text = {"true": "1", "false": "0"}.get(texts[row].lower(), texts[row])
            text = text.removesuffix("+") if column == "age" else text  # the plus group
            if text.lower() not in _MISSING:
                number = parse_number(text.replace(",", ".") if self._decimal_comma else text)
                if number is None:
                    raise self.error(f"expected a plain number, found '{texts[row][:40]}'", row, column)
                numbers[i] = number
        return numbers

    def error(self, cause: str, row: int, column: str = "") -> InputError:
        return InputError(cause, self.path, self.place(row, column))

    def place(self, row: int, column: str = "") -> str:
        return f"line {self.lines[row]}" + (f", column '{column}'" if column else "")

    def _check_cells(self, cells: list[str], place: str) -> None:
        """Only a first column may have no header, as the row names that R and pandas write."""
        width = max(self._positions.values()) + 1
        if any(cells[width:]):
            raise InputError(f"has more cells than the header's {width}", self.path, place)
        if len(cells) < width:
            raise InputError(f"has {len(cells)} cells, but the header has {width}", self.path, place)
        for position in sorted(set(range(1, width)) - set(self._positions.values())):
            if cells[position]:
                raise InputError(f"has a value in column {position + 1}, which has no header", self.path, place)

    def _parse(self, text: str, key: str) -> tuple[str, int, list[str], list[tuple[int, list[str]]]]:
        for delimiter in ",;\t|":
            *records, (last_line, last) = self._records(f"{text}\n{_END}", delimiter)
            rows = [(line, cells) for line, cells in records if any(cells) and not _COMMENT.match(cells[0])]
            for i, (line, cells) in enumerate(rows):
                if key in map(normal_name, cells) and sum(map(bool, cells)) > 1:
                    if last != [_END]:
                        raise InputError("a quotation mark opens and never closes", self.path, f"line {last_line}")
                    return delimiter, line, cells, rows[i + 1 :]
        raise InputError(
            f"no header row has a column '{key}' beside others, split by commas, semicolons or tabs", self.path
        )

    def _records(self, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        """The cells of each record, with the line that it starts on."""
        reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
        try:
            for cells in reader:
                yield line, [cell.strip() for cell in cells]
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"not valid CSV: {error}", self.path, f"line {line}") from None

    def _has_decimal_commas(self, delimiter: str) -> bool:
        """Refuses a table in which 1,234 or 1.234 could be read either way."""
        cells = [(row, cell) for row, cells in enumerate(self._rows) for cell in cells]
        commas = [(row, cell) for row, cell in cells if _COMMA_NUMBER.fullmatch(cell)]
        points = [(row, cell) for row, cell in cells if "." in cell and parse_number(cell) is not None]
        if commas and points:
            row, cell = commas[0]
            raise self.error(f"'{cell}' has a comma, but '{points[0][1]}' a point; use one decimal mark only", row)
        unusual = points if delimiter == ";" else commas
        if unusual and all(_GROUPED.fullmatch(cell) for _, cell in unusual):
            row, cell = unusual[0]
            raise self.error(f"'{cell}' may hold a decimal mark or a thousands mark; save with neither in doubt", row)
        return bool(commas)
