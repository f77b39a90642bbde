"""The cells of a CSV file or of a workbook, as text."""

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from simest.errors import InputError, suggestion
from simest.formats.text import LARGEST_FILE, read_bytes, read_text

MOST_CELLS = 5_000_000
_DELIMITERS = ",;\t|"
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_COMMENT = re.compile(r"#(?!N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!)")  # errors are not comments
_END = "end of table"  # put after the text, where a quotation that is never closed swallows it
_UNSAVED = "a formula that has no saved value"


class Line(NamedTuple):
    number: int
    cells: list[str]
    merged: frozenset[int] = frozenset()  # the positions of the cells that are merged with the one above

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0]))

    def uncommented(self) -> "Line":
        return self._replace(cells=[self.cells[0].lstrip("#_ "), *self.cells[1:]])


class Sheet(NamedTuple):
    """One way to read a file: a sheet of a workbook, or the text split by one delimiter."""

    lines: list[Line]  # without empty ones
    name: str = ""
    delimiter: str = ""
    unclosed: int | None = None  # the line of a quotation mark that never closes
    stored: Collection[str] = ()  # the cells that a workbook holds as numbers, whose point is beyond doubt


def text_sheets(path: Path, names: Collection[str]) -> Iterator[Sheet]:
    """The text, split by each delimiter in turn."""
    text = read_text(path, names)
    if max(map(text.count, _DELIMITERS)) + text.count("\n") > MOST_CELLS:
        raise _too_many_cells(path)
    for delimiter in _DELIMITERS:
        *lines, last = _split(f"{text}\n{_END}", delimiter, path)
        yield Sheet(_kept(lines), delimiter=delimiter, unclosed=None if last.cells == [_END] else last.number)


def workbook_sheets(path: Path, wanted: str | None) -> list[Sheet]:
    """All of them, or the one that is wanted. A formula gives the value that was saved with it, and is never run."""
    import openpyxl  # slow to import

    content = io.BytesIO(read_bytes(path))
    try:
        archive = zipfile.ZipFile(content)
        if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
            raise InputError(f"unpacks to more than the limit of {LARGEST_FILE // 10**6} MB", path)
        with warnings.catch_warnings(action="ignore"):  # of styles and the like, which are not read
            values = openpyxl.load_workbook(content, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(content, read_only=True, data_only=False)
            titles = [sheet.title for sheet in values.worksheets]
            chosen = [title for title in titles if wanted is None or title.strip().lower() == wanted.strip().lower()]
            if not chosen:
                raise InputError(f"has no sheet '{wanted}'; {suggestion(str(wanted), titles)}", path)
            return [_sheet(values[title], formulas[title], archive, path) for title in chosen]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail in any layer: zip, XML, or the meaning of either
        cause = f"cannot be read as a workbook ({type(error).__name__}: {error})"
        raise InputError(f"{cause}; save it again as .xlsx, with no password, or as CSV", path) from None


def _split(text: str, delimiter: str, path: Path) -> Iterator[Line]:
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield Line(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", path, f"line {number}") from None


def _sheet(values: Any, formulas: Any, archive: zipfile.ZipFile, path: Path) -> Sheet:
    """Its lines are equally long, since a workbook does not store the empty cells at the end of a row."""
    lines: list[Line] = []
    stored: set[str] = set()
    width = cells_read = 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for number, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells = [_text(cell, source) for cell, source in zip(row, written, strict=True)]
        if any(cells):
            lines.append(Line(number, cells))
            stored.update(str(cell.value) for cell in row if isinstance(cell.value, float))
            width = max(width, len(cells))
        cells_read += len(cells)
        if max(cells_read, width * len(lines), number) > MOST_CELLS:
            raise _too_many_cells(path)
    merged = _merged_cells(archive.read(values._worksheet_path), lines, width, path)
    lines = [Line(number, cells + [""] * (width - len(cells)), frozenset(merged[number])) for number, cells, _ in lines]
    return Sheet(_kept(lines), values.title, stored=stored)


def _merged_cells(xml: bytes, lines: list[Line], width: int, path: Path) -> dict[int, set[int]]:
    """For each line, the positions of those merged with the cell above. openpyxl skips them when it only reads."""
    from openpyxl.utils import range_boundaries

    numbers = [line.number for line in lines]
    merged: dict[int, set[int]] = {number: set() for number in numbers}
    count = 0
    for match in _MERGED.finditer(xml):
        column, top, _, bottom = range_boundaries(match[1].decode())
        beneath = numbers[bisect(numbers, top) : bisect(numbers, bottom)] if column <= width else []
        if (count := count + len(beneath)) > MOST_CELLS:
            raise _too_many_cells(path)
        for number in beneath:
            merged[number].add(column - 1)
    return merged


def _text(cell: Any, source: Any) -> str:
    """A formula whose result is empty text is a blank. One that was never worked out must not pass for one."""
    if cell.value is None:
        return _UNSAVED if source.data_type == "f" and cell.data_type not in ("s", "str") else ""
    return str(cell.value).strip()


def _kept(lines: Iterable[Line]) -> list[Line]:
    return [line for line in lines if any(line.cells) and not line.cells[0].startswith("```")]


def _too_many_cells(path: Path) -> InputError:
    return InputError(f"has more than the limit of {MOST_CELLS:,} cells", path)
