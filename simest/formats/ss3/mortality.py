"""The control file's options for natural mortality."""

from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.releases import LORENZEN_SIGN
from simest.formats.ss3.structure import Structure

_CONSTANT, _BREAKPOINTS, _LORENZEN, _AT_AGE, _INTERPOLATED, _BY_MATURITY, _LORENZEN_OVER_AGES = range(7)  # natM_type
_OWN_MATURITY = 3  # the option of M by maturity
_KEYS_BY_MATURITY = ("juvenile_rate", "exponent", "length", "rate", "inflection", "slope")


class Mortality:
    """`keys` are those of the lines that each growth pattern and sex is to have. `Biology` reads them into `lines`."""

    def __init__(self, control: Control, structure: Structure) -> None:
        self.control, tokens = control, control.tokens
        self._type, place = tokens.integer("natM_type", _CONSTANT, _LORENZEN_OVER_AGES), tokens.place
        settings = self._read_settings()
        control.draft.put("mortality", settings, place)
        self.lines: list[Line] = []
        self.keys, self._place, self._shares_maturity = ["mortality.rate"], place, False
        if settings["kind"] == "breakpoints":
            self.keys = [f"mortality.rates.{i + 1}" for i in range(len(settings["ages"]))]
        elif settings["kind"] == "by_maturity":
            self._shares_maturity = tokens.option("the option of that M", (1, 2, _OWN_MATURITY)) != _OWN_MATURITY
            self.keys = [f"mortality.{key}" for key in _KEYS_BY_MATURITY[: 4 if self._shares_maturity else None]]
        elif settings["kind"] == "at_age":
            self.keys = []
            for group in structure.groups:
                row = tokens.row(control.data.last_age + 1, "natural mortality at age")
                control.draft.put(group.key("mortality.values"), {"value": row.numbers}, row.place)

    def put_maturity(self, first_age: int, is_constant: bool) -> None:
        """For M by maturity. `is_constant` is whether there is one growth pattern, whose biology never varies."""
        draft = self.control.draft
        if self._type == _BY_MATURITY:
            draft.put("mortality.first_age", first_age)
        if self._shares_maturity:
            if not is_constant or draft.settings.get("maturity", {}).get("kind") != "logistic":
                self._place.refuse(
                    "M by the stock's maturity, unless that is logistic, and it and growth never differ,"
                )
            for key in _KEYS_BY_MATURITY[4:]:
                draft.put(f"mortality.{key}", {"same_as": f"maturity.{key}"}, self._place)

    @property
    def follows_length(self) -> bool:
        return self._type in (_LORENZEN, _BY_MATURITY, _LORENZEN_OVER_AGES)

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
        if self._type == _BY_MATURITY:
            return {"kind": "by_maturity"}
        if self._type == _LORENZEN:
            return {"kind": "lorenzen", "age": tokens.integer("the reference age of M")}
        if self._type == _LORENZEN_OVER_AGES:
            youngest, oldest = tokens.numbers(2, "the reference ages of M")
            if oldest > self.control.data.last_age:
                tokens.place.refuse("reference ages of M beyond the last age")
            if youngest % 1 or oldest % 1:
                tokens.place.refuse("reference ages of M that are not whole")
            return {
                "kind": "lorenzen",
                "ages": [youngest, oldest],
                "negates_k": self.control.release.has(LORENZEN_SIGN),
            }
        return {"kind": "at_age", "interpolated": self._type == _INTERPOLATED}
