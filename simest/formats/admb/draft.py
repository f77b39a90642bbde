"""A model's settings while they are being read, each with the line it came from."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from simest.formats.admb.tokens import Place
from simest.formats.doubts import with_doubts
from simest.model.model import Model
from simest.parameters.settings import Keys


class Draft:
    """`settings` are nested as in a model file, so that `Model` validates those of every format alike."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.settings: dict[str, Any] = {"name": folder.resolve().name, "notes": [], "data": {}}
        self._places: dict[Keys, Sequence[Place]] = {}

    def put(self, key: str, value: Any, *places: Place) -> None:
        """Set a dotted key. Several places are those of the rows of a table."""
        *parents, last = keys = tuple(key.split("."))
        self._table(parents)[last] = value
        if places:
            self._places[keys] = places

    def note(self, text: str) -> None:
        if text not in self.settings["notes"]:
            self.settings["notes"].append(text)

    def model(self) -> Model:
        return with_doubts(Model.read(self.settings, self._locate), self._locate)

    def _table(self, keys: Sequence[str]) -> dict[str, Any]:
        """The settings beneath some keys, which are made if they are not there."""
        table = self.settings
        for key in keys:
            table = table.setdefault(key, {})
        return table

    def _locate(self, keys: Keys, row: int | None) -> tuple[Path, str]:
        """A fault is blamed on the line of its key, or else of the nearest key above that has one."""
        for length in range(len(keys), 0, -1):
            if places := self._places.get(keys[:length]):
                place = places[min(row or 0, len(places) - 1)]
                return place.path, f"line {place.line} ({'.'.join(keys)})"
        return self.folder, ".".join(keys)


def in_blocks(years: Iterable[int], values: Iterable[list[float]]) -> dict[str, Any]:
    """The settings of a fixed parameter with these values at age in each year. Years that are alike share a block."""
    blocks = []
    for value, run in itertools.groupby(zip(years, values, strict=True), key=lambda pair: pair[1]):
        alike = [year for year, _ in run]
        blocks.append({"years": (alike[0], alike[-1]), "value": value})
    return {"value": blocks[0]["value"], "blocks": blocks[1:]}
