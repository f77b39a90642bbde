"""The small native model's tables as rows of cells, and those rows saved as text or as a workbook."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import openpyxl

import simest

FIXTURE = Path(__file__).parent / "fixtures" / "native_small"
FILES = sorted(path.name for path in FIXTURE.glob("*.csv"))
SMALL = simest.read_model(FIXTURE)
FORMS = {"commas": ",", "tabs": "\t", "semicolons": ";", "workbook": None}


def rows_of(file):
    return list(csv.reader(io.StringIO((FIXTURE / file).read_text("utf-8"))))


def with_column(rows, name, cells):
    """With new cells in a column. `cells` is a list, or a function of each old cell."""
    position = rows[0].index(name)
    new = [cells(row[position]) for row in rows[1:]] if callable(cells) else cells
    return [rows[0], *([*row[:position], cell, *row[position + 1 :]] for row, cell in zip(rows[1:], new, strict=True))]


def as_long(rows, headings=("age", "value")):
    """The composition, with a row for each bin."""
    (*labels, _, _, _, _, _), *samples = rows
    bins = rows[0][len(labels) :]
    long = [[*row[: len(labels)], *pair] for row in samples for pair in zip(bins, row[len(labels) :], strict=True)]
    return [[*labels, *headings], *long]


def across(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def read(folder, file, rows, form="commas", edits=(), merged=(), as_text=False):
    """The model, with other rows in one table. `edits` are of its TOML, and `merged` are ranges of a sheet."""
    shutil.copytree(FIXTURE, folder, dirs_exist_ok=True)
    if delimiter := FORMS[form]:
        with (folder / file).open("w", newline="", encoding="utf-8") as text:
            csv.writer(text, delimiter=delimiter).writerows(_localised(rows) if form == "semicolons" else rows)
    else:
        _save_workbook(folder / "data.xlsx", rows, merged, as_text)
        edits = [*edits, (f'"{file}"', '"data.xlsx"')]
    settings = (folder / "model.toml").read_text("utf-8")
    for old, new in edits:
        assert old in settings
        settings = settings.replace(old, new)
    (folder / "model.toml").write_text(settings, "utf-8")
    return simest.read_model(folder)


def place(file, form, line):
    """How a message about a line of that table begins."""
    return f"{file}: line {line}" if FORMS[form] else f"data.xlsx: sheet 'Sheet', row {line}"


def assert_is_small(model, notes=()):
    np.testing.assert_equal(model.as_dict(), SMALL.replace(notes=tuple(notes)).as_dict())


def _localised(rows):
    """With decimal commas, as go with semicolons."""
    return [[cell.replace(".", ",") if cell[:1].isdigit() else cell for cell in row] for row in rows]


def _save_workbook(path, rows, merged, as_text):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([cell or None if as_text else _typed(cell) for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)


def _typed(cell):
    try:
        return {"TRUE": True, "FALSE": False}.get(cell, cell) if cell.isalpha() else float(cell)
    except ValueError:
        return cell or None
