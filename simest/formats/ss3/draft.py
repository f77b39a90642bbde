"""A model's settings while they are being read, each with the line it came from."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simest.formats.ss3.lines import Line
from simest.formats.ss3.tokens import Place
from simest.model.model import Model
from simest.parameters.settings import Keys


class Draft:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.settings: dict[str, Any] = {"name": folder.resolve().name, "notes": [], "data": {}}
        self._places: dict[Keys, Sequence[Place]] = {}

    def put(self, key: str, value: Any, *places: Place) -> None:
        """Set a dotted key. Several places are those of the rows of a table."""
        *parents, last = keys = tuple(key.split("."))
        table = self.settings
        for parent in parents:
            table = table.setdefault(parent, {})
        table[last] = value
        if places:
            self._places[keys] = places

    def put_line(self, key: str, line: Line, **options: bool) -> None:
        self.put(key, line.parameter(**options), line.place)

    def note(self, text: str) -> None:
        if text not in self.settings["notes"]:
            self.settings["notes"].append(text)

    def model(self) -> Model:
        return Model.read(self.settings, self._locate)

    def _locate(self, keys: Keys, row: int | None) -> tuple[Path, str]:
        for length in range(len(keys), 0, -1):
            if places := self._places.get(keys[:length]):
                place = places[min(row or 0, len(places) - 1)]
                return place.path, f"line {place.line} ({'.'.join(keys)})"
        return self.folder, ".".join(keys)
