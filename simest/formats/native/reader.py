"""Read a TOML model, putting the contents of its tables in place of the references to them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simest.errors import InputError
from simest.formats.doubts import with_doubts
from simest.formats.headers import FREE_COLUMNS
from simest.formats.limits import check_names
from simest.formats.native.by_age import TableValues, values_by_age
from simest.formats.native.faults import ModelFaults, TableProblems
from simest.formats.native.sources import SourceRows, sharing_values, unclaimed_rows
from simest.formats.tables import Table
from simest.formats.text import read_toml, require_file
from simest.model.model import Model
from simest.parameters.settings import Keys, place_by_key

FORMAT_VERSION = 1
_WHERE_TABLE_IS_A_NAME = ((), ("data",), ("fleets",), ("surveys",))


def read_native(path: Path) -> Model:
    return _Reader(path).model()


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.settings = path, read_toml(path, FORMAT_VERSION)
        self.tables: dict[tuple[Path, str | None, str], Table] = {}  # by file, sheet as named, and key column
        self.sources: dict[str, SourceRows] = {}
        self.problems = TableProblems()
        self.unread: set[Keys] = set()  # the keys whose tables could not be read
        self.names = {text for text in _texts(self.settings) if not text.isascii()}  # they tell a code page

    def model(self) -> Model:
        if self.settings.get("kind") in ("closed_loop", "cross_test"):
            raise InputError("this is a scenario, not a model; give it to `simest run`", self.path)
        name = self.path.resolve().parent.name if self.path.stem.lower() == "model" else self.path.stem
        try:
            check_names(self.settings)
        except InputError as error:
            raise error.within(self.path) from None
        self.settings = {"name": name, **self._resolved(self.settings, ())}
        if not any(keys[0] == "data" for keys in self.unread):
            for problem in unclaimed_rows(self.sources.values()):
                self.problems.add(problem)
        notes = self._check_shared_values()
        model = ModelFaults(self.settings, self._locate, self.problems, self.unread).settings()
        for name, rows in self.sources.items():
            rows.note_lost_bin(name, model)
        return with_doubts(model.replace(notes=(*model.notes, *notes, *self._notes_on_tables())), self._locate)

    def _check_shared_values(self) -> list[str]:
        """Where samples repeat, the rows are plainly those of several fleets. Otherwise it may be meant: a note."""
        notes = []
        for first, second in sharing_values(self.sources):
            source, fact = self.sources[second], f"'{first}' and '{second}' read the same values for different fleets"
            if source.repeats_a_sample:
                cause = f"{fact}; add a column `fleet` or `source` that says whose each row is"
                self.problems.add(InputError(f"{source.table.title}: {cause}", self.path, f"data.{second}.table"))
            else:
                notes.append(f"{source.table.title}: {fact}.")
        return notes

    def _notes_on_tables(self) -> Iterator[str]:
        for table in dict.fromkeys(self.tables.values()):
            yield from table.notes
            for column in sorted(table.unused - FREE_COLUMNS):
                yield f"{table.title}: no setting uses the column '{column}'."

    def _resolved(self, raw: Any, keys: Keys) -> Any:
        """Some settings, with the contents of each table in place of its name."""
        if isinstance(raw, list):
            return [self._resolved(item, keys) for item in raw]
        if not isinstance(raw, dict):
            return raw
        raw = {key: self._resolved(value, (*keys, key)) for key, value in raw.items()}
        if "table" not in raw or keys in _WHERE_TABLE_IS_A_NAME:
            return raw
        try:
            if len(keys) == 2 and keys[0] == "data":
                rows = self.sources[keys[1]] = SourceRows(keys[1], self._table(raw, "year", keys), raw)
                return rows.settings
            table = self._table(raw, "age", keys)
            return values_by_age(table, {"column": "value", **raw} if "value" in table else raw, self.settings)
        except InputError as error:
            self.problems.add(error if error.file else error.within(self.path, ".".join(keys)))
            self.unread.add(keys)
            return raw

    def _table(self, settings: dict[str, Any], key: str, keys: Keys) -> Table:
        """Takes `table` and `sheet` out of the settings."""
        name, sheet = str(settings.pop("table")), str(settings.pop("sheet")) if "sheet" in settings else None
        path = require_file(self.path.parent, name, self.path, ".".join((*keys, "table")))
        if (path, sheet, key) not in self.tables:
            table = Table(path, key, sheet, self.names, self.problems)
            same = (each for each in self.tables.values() if _identity(each) == _identity(table))
            self.tables[path, sheet, key] = next(same, table)
        return self.tables[path, sheet, key]

    def _locate(self, keys: Keys, row: int | None) -> tuple[Path, str]:
        """The cell of a table, if the setting came from one, and otherwise its key in the model file."""
        rows = self.sources.get(keys[1]) if len(keys) > 2 and keys[0] == "data" else None
        if rows and row is not None and (place := rows.place(row, keys[2])):
            return rows.table.path, place
        if by_age := self._place_by_age(keys, row):
            return by_age
        if rows and keys[2:] == ("sd",) and "cv" in rows.settings:
            keys = (*keys[:2], "cv")
        if rows and not isinstance(rows.settings.get(keys[2]), list):
            row = None  # one value stands for every row
        return self.path, place_by_key(keys, row)[1]

    def _place_by_age(self, keys: Keys, row: int | None) -> tuple[Path, str] | None:
        """The table and line of a value by age, if it came from one."""
        setting: Any = self.settings
        for key in (*keys, "value"):
            if isinstance(setting, TableValues):
                row = int(key) if key.isdecimal() else row
            elif isinstance(setting, list) and key.isdecimal():
                setting = dict(enumerate(setting)).get(int(key))
            else:
                setting = (setting | _blocks_by_label(setting)).get(key) if isinstance(setting, dict) else None
        return (setting.path, setting.places[row]) if isinstance(setting, TableValues) and row is not None else None


def _blocks_by_label(parameter: dict[str, Any]) -> dict[str, Any]:
    """Those that came from a table, under their part of a parameter's name."""
    blocks = parameter["blocks"] if isinstance(parameter.get("blocks"), list) else []
    tabled = (each for each in blocks if isinstance(each, dict) and isinstance(each.get("years"), tuple))
    return {f"block_{each['years'][0]}": each for each in tabled}


def _identity(table: Table) -> tuple[Path, str, list[str]]:
    """Settings that reach one table by different names share it, so that it knows which columns none of them uses."""
    return table.path, table.sheet, table.columns


def _texts(raw: Any) -> Iterator[str]:
    """Every key and string."""
    if isinstance(raw, str):
        yield raw
    elif isinstance(raw, dict):
        yield from _texts([*raw, *raw.values()])
    elif isinstance(raw, list):
        for item in raw:
            yield from _texts(item)
