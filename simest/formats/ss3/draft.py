"""A model's settings while they are being read, each with the line it came from."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from simest.formats.ss3.lines import Line
from simest.formats.ss3.tokens import Place
from simest.model.model import Model
from simest.parameters.settings import Keys


class Draft:
    """A parameter line becomes settings only at the end, since later entries can change its phase."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.settings: dict[str, Any] = {"name": folder.resolve().name, "notes": [], "data": {}}
        self._places: dict[Keys, Sequence[Place]] = {}
        self._lines: dict[Line, tuple[str, bool, dict[str, Any]]] = {}

    def put(self, key: str, value: Any, *places: Place) -> None:
        """Set a dotted key. Several places are those of the rows of a table."""
        *parents, last = keys = tuple(key.split("."))
        self._table(parents)[last] = value
        if places:
            self._places[keys] = places

    def put_line(self, key: str, line: Line, negate: bool = False, **further: Any) -> None:
        self._table(key.split("."))
        self._places[tuple(key.split("."))] = (line.place,)
        self._lines[line] = key, negate, further

    def key_of(self, line: Line) -> str:
        return self._lines[line][0]

    def note(self, text: str) -> None:
        if text not in self.settings["notes"]:
            self.settings["notes"].append(text)

    def model(self, lines: Iterable[Line]) -> Model:
        """Those of the lines that have no use, but add to the objective, are kept among the model's `parameters`."""
        for line in lines:
            if line not in self._lines and line.counts:
                name = re.sub(r"\W+", "_", line.name).strip("_")
                self.put_line(f"parameters.unused_{name}_{line.place.line}", line)
                if line.phase and not {"prior", "soft_bounds"} & line.settings().keys():
                    line.stated_phase = -1
            elif line not in self._lines and line.phase:
                self.note(f"SS3 estimates {line.name}, which has no effect on the model. Here it is left out.")
        for line, (key, negate, further) in self._lines.items():
            is_variant = key.endswith(".male") or ".morphs." in key or ".seasons." in key
            self._table(key.split(".")).update(line.settings(is_variant, negate) | further)
        return Model.read(self.settings, self._locate)

    def _table(self, keys: Sequence[str]) -> dict[str, Any]:
        table = self.settings
        for key in keys:
            table = table.setdefault(key, {})
        return table

    def _locate(self, keys: Keys, row: int | None) -> tuple[Path, str]:
        for length in range(len(keys), 0, -1):
            if places := self._places.get(keys[:length]):
                place = places[min(row or 0, len(places) - 1)]
                return place.path, f"line {place.line} ({'.'.join(keys)})"
        return self.folder, ".".join(keys)
