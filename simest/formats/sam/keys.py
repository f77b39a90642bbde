"""From SAM's keys, which are places in its vectors of parameters, to named parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from simest.errors import InputError
from simest.formats.sam.configuration import NO_KEY
from simest.formats.text import read_json_object

Key = tuple[str, int]
"""The name of one of SAM's vectors, and a place in it."""


_LATER = ("transfIRARdist",)  # far from the optimum they run off to where there is no correlation, and no gradient


class Parameters:
    """The first use of a key makes a parameter, and later uses share it. `path` is that of any `parameters.json`."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._starts, self._fixed = _read_starts(path) if path else ({}, {})
        self.names: dict[Key, str] = {}
        """The name of the parameter that each key has become."""

    def one(self, key: Key, name: str, start: float, scale: Callable[[float], float] = float) -> Any:
        """The settings of a parameter. `scale` converts a value of SAM's. Without a key, it is fixed at 0."""
        if key[1] == NO_KEY:
            return 0.0
        if self.names.setdefault(key, name) != name:
            return {"same_as": self.names[key]}
        given = self._starts.get(key[0], [])
        value = scale(given[key[1]]) if key[1] < len(given) else float(start)
        return {"value": value, "phase": 0 if key[1] in self._fixed.get(key[0], []) else 1 + (key[0] in _LATER)}

    def by_age(self, vector: str, keys: Mapping[int, int], name: str, start: float | Mapping[int, float]) -> Any:
        """A table in which each parameter holds from its age until the next."""
        table, before = {}, None
        for age, key in keys.items():
            if key != before:
                first = start[age] if isinstance(start, Mapping) else start
                table[str(age)], before = self.one((vector, key), f"{name}.{age}", first), key
        return table

    def listed(self, vector: str, name: str, starts: Sequence[float], first: int = 0, **bounds: float) -> Any:
        """A list of parameters, for consecutive keys."""
        each = [self.one((vector, first + i), f"{name}.{i + 1}", start) for i, start in enumerate(starts)]
        if len({one["phase"] for one in each}) > 1:
            raise InputError("fixing only some of these is not supported", self._path, f"fixed.{vector}")
        return {"value": [one["value"] for one in each], "phase": each[0]["phase"], **bounds}

    def check_all_used(self) -> None:
        places = [("start", vector, range(len(values))[-1:]) for vector, values in self._starts.items()]
        for section, vector, wanted in [*places, *(("fixed", *item) for item in self._fixed.items())]:
            count = 1 + max((place for name, place in self.names if name == vector), default=-1)
            if not count or any(place >= count for place in wanted):
                raise InputError(f"the model has {count} of these parameters", self._path, f"{section}.{vector}")


def _read_starts(path: Path) -> tuple[dict[str, list[float]], dict[str, list[float]]]:
    content = read_json_object(path)
    sections = [content.pop(name, {}) for name in ("start", "fixed")]
    if content:
        raise InputError("unknown key; expected `start` and `fixed`", path, next(iter(content)))
    for name, section in zip(("start", "fixed"), sections, strict=True):
        if not isinstance(section, dict):
            raise InputError("expected a list for each of some of SAM's parameters", path, name)
        for vector, values in section.items():
            section[vector] = values = values if isinstance(values, list) else [values]
            if not all(type(value) in (int, float) and abs(value) < math.inf for value in values):
                raise InputError("expected a list of numbers", path, f"{name}.{vector}")
    return sections[0], sections[1]
