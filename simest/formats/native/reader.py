"""Read a TOML model, putting the contents of its tables in place of the references to them."""

from pathlib import Path
from typing import Any

from simest.errors import InputError
from simest.formats.native.by_age import TableValues, values_by_age
from simest.formats.native.sources import SourceRows, check_every_row_is_claimed
from simest.formats.tables import Table
from simest.formats.text import read_toml, require_file
from simest.model.model import Model
from simest.parameters.settings import Keys, place_by_key

FORMAT_VERSION = 1
_FREE_COLUMNS = {"note", "notes", "comment", "comments"}


def read_native(path: Path) -> Model:
    return _Reader(path).model()


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.settings = path, read_toml(path, FORMAT_VERSION)
        self.tables: dict[Path, Table] = {}
        self.sources: dict[str, SourceRows] = {}

    def model(self) -> Model:
        if self.settings.get("kind") in ("closed_loop", "cross_test"):
            raise InputError("this is a scenario, not a model; give it to `simest run`", self.path)
        name = self.path.resolve().parent.name if self.path.stem.lower() == "model" else self.path.stem
        self.settings = {"name": name, **self._resolved(self.settings, ())}
        check_every_row_is_claimed(self.sources.values())
        model = Model.read(self.settings, self._locate)
        unused = [
            f"{table.path.name}: no setting uses the column '{column}'."
            for table in self.tables.values()
            for column in sorted(table.unused - _FREE_COLUMNS)
        ]
        return model.replace(notes=(*model.notes, *unused))

    def _resolved(self, raw: Any, keys: Keys) -> Any:
        if isinstance(raw, list):
            return [self._resolved(item, keys) for item in raw]
        if not isinstance(raw, dict):
            return raw
        raw = {key: self._resolved(value, (*keys, key)) for key, value in raw.items()}
        if "table" not in raw or keys in ((), ("data",), ("fleets",), ("surveys",)):
            return raw
        try:
            if len(keys) == 2 and keys[0] == "data":
                rows = self.sources[keys[1]] = SourceRows(keys[1], self._table(raw.pop("table"), "year", keys), raw)
                return rows.settings
            return values_by_age(self._table(raw.pop("table"), "age", keys), raw, self.settings)
        except InputError as error:
            raise (error if error.file else error.within(self.path, ".".join(keys))) from None

    def _table(self, name: Any, key: str, keys: Keys) -> Table:
        path = require_file(self.path.parent, str(name), self.path, ".".join((*keys, "table")))
        if path not in self.tables:
            self.tables[path] = Table(path, key)
        return self.tables[path]

    def _locate(self, keys: Keys, row: int | None) -> tuple[Path, str]:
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
                setting = setting.get(key) if isinstance(setting, dict) else None
        return (setting.path, setting.places[row]) if isinstance(setting, TableValues) and row is not None else None
