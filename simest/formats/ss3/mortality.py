"""The control file's options for natural mortality."""

from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.structure import Structure

_CONSTANT, _BREAKPOINTS, _LORENZEN, _AT_AGE, _INTERPOLATED, _LORENZEN_OVER_AGES = 0, 1, 2, 3, 4, 6  # natM_type


class Mortality:
    """`keys` are those of the lines that each growth pattern and sex is to have. `Biology` reads them into `lines`."""

    def __init__(self, control: Control, structure: Structure) -> None:
        self.control, tokens = control, control.tokens
        known = _CONSTANT, _BREAKPOINTS, _LORENZEN, _AT_AGE, _INTERPOLATED, _LORENZEN_OVER_AGES
        self._type, place = tokens.option("natM_type", known), tokens.place
        settings = self._read_settings()
        control.draft.put("mortality", settings, place)
        self.lines: list[Line] = []
        self.keys = ["mortality.rate"]
        if settings["kind"] == "breakpoints":
            self.keys = [f"mortality.rates.{i + 1}" for i in range(len(settings["ages"]))]
        elif settings["kind"] == "at_age":
            self.keys = []
            for group in structure.groups:
                row = tokens.row(control.data.last_age + 1, "natural mortality at age")
                control.draft.put(group.key("mortality.values"), {"value": row.numbers}, row.place)

    @property
    def is_lorenzen(self) -> bool:
        return self._type in (_LORENZEN, _LORENZEN_OVER_AGES)

    @property
    def changes_with_seasons(self) -> bool:
        """Because it is interpolated between ages."""
        return self._type in (_BREAKPOINTS, _INTERPOLATED)

    def _read_settings(self) -> dict[str, Any]:
        tokens = self.control.tokens
        if self._type == _CONSTANT:
            return {"kind": "constant"}
        if self._type == _BREAKPOINTS:
            count = tokens.integer("the number of breakpoints in M", 1, 500)
            return {"kind": "breakpoints", "ages": tokens.numbers(count, "their ages")}
        if self._type == _LORENZEN:
            return {"kind": "lorenzen", "age": tokens.number("the reference age of M")}
        if self._type == _LORENZEN_OVER_AGES:
            youngest, oldest = tokens.numbers(2, "the reference ages of M")
            if oldest > self.control.data.last_age:
                raise tokens.place.refusal("reference ages of M beyond the last age")
            return {"kind": "lorenzen", "ages": [youngest, oldest]}
        return {"kind": "at_age", "interpolated": self._type == _INTERPOLATED}
