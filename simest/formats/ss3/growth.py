"""The control file's options for growth."""

from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line

_VON_BERTALANFFY, _RICHARDS, _K_FROM_AN_AGE, _K_UP_TO_AN_AGE, _K_AT_AN_AGE, _CESSATION = 1, 2, 3, 4, 5, 8
_K_REACH = {_K_FROM_AN_AGE: "older", _K_UP_TO_AN_AGE: "younger", _K_AT_AN_AGE: "own_age"}
_CURVES = {  # the kind, and the lines that follow K
    _VON_BERTALANFFY: ("von_bertalanffy", ()),
    _RICHARDS: ("richards", ("shape",)),
    **dict.fromkeys(_K_REACH, ("von_bertalanffy", ())),
    _CESSATION: ("cessation", ("steepness",)),
}
_SPREADS = (  # by CV_Growth_Pattern: what the two lines are, what they are interpolated by, and the distribution
    ("cv", "length", "normal"),
    ("cv", "age", "normal"),
    ("sd", "length", "normal"),
    ("sd", "age", "normal"),
    ("sd", "age", "lognormal"),
)
_ASYMPTOTE = 999  # in place of the old age
_LINEAR_PLUS_GROUP, _UNMIXED_PLUS_GROUP = -999, -998  # in place of the rate at which the plus group decays


class Growth:
    """`keys` are those of the lines that each growth pattern and sex is to have. `Biology` reads them into `lines`."""

    def __init__(self, control: Control) -> None:
        self.control, tokens = control, control.tokens
        self._curve = tokens.option("the growth model", _CURVES)
        settings = self._read_curve()
        keys = ["young_length", "old_length", "k", *_CURVES[self._curve][1]]
        if self._curve in _K_REACH:
            settings["k_factors_reach"] = _K_REACH[self._curve]
            keys += [f"k_factors.{age:g}" for age in self._read_ages_of_k()]
        settings["added_sd"] = tokens.number("the constant added to the sd of length")
        spread, settings["spread_by"], settings["distribution"] = _SPREADS[tokens.option("CV_Growth_Pattern", range(5))]
        control.draft.put("growth", settings, self._place)
        self.keys = [f"growth.{key}" for key in (*keys, f"young_{spread}", f"old_{spread}")]
        self.lines: list[Line] = []

    def lines_of(self, key: str) -> list[Line]:
        """One for each growth pattern and sex."""
        return self.lines[self.keys.index(key) :: len(self.keys)]

    def put_variation(self, cohort: Line) -> None:
        """Where growth varies in time, each cohort grows on from the length that it has reached."""
        varying = [line for line in (*self.lines, cohort) if line.varies]
        if not varying:
            return
        if self._curve == _CESSATION:
            varying[0].place.refuse("growth cessation that varies in time")
        if self._curve == _RICHARDS and cohort.varies:
            cohort.place.refuse("cohort effects in Richards growth")
        self.control.draft.put("growth.memory", True)
        if cohort.varies:
            self.control.draft.put_line("growth.cohort_factor", cohort)

    def _read_curve(self) -> dict[str, Any]:
        data = self.control.data
        row = self.control.tokens.row(4, "the reference ages of growth, and growth in the plus group")
        self._place, (young, old, decay, _) = row.place, row.numbers
        if self._curve == _CESSATION:
            young, old = 0, _ASYMPTOTE
        if old > data.last_age and old != _ASYMPTOTE:
            raise row.place.error(f"the old age of growth must be {_ASYMPTOTE} or at most the last age, not {old:g}")
        settings = {
            "kind": _CURVES[self._curve][0],
            "young_age": young,
            "old_age": None if old == _ASYMPTOTE else old,
            "steps_per_year": data.subseasons,
            "normal_integral": "polynomial",
            "plus_group": "linear" if decay == _LINEAR_PLUS_GROUP else "last_age",
            "plus_group_mixes": decay != _UNMIXED_PLUS_GROUP,
        }
        if decay > 1e-4:
            settings |= {"plus_group": "curve", "plus_group_decay": decay}
        if self._curve == _CESSATION:
            settings["within_year"] = "next_year"
            if len(data.seasons) > 1:
                row.place.refuse("growth cessation in a model with seasons")
        return settings

    def _read_ages_of_k(self) -> list[int]:
        """They rise where each factor reaches older fish, and otherwise fall."""
        tokens, last_age = self.control.tokens, self.control.data.last_age
        count = tokens.integer("the number of ages with their own K", 1, last_age + 1)
        ages = [tokens.integer("an age with its own K") for _ in range(count)]
        if (
            ages != sorted(set(ages), reverse=self._curve != _K_FROM_AN_AGE)
            or (self._curve == _K_FROM_AN_AGE and ages[0] < 1)
            or (self._curve == _K_UP_TO_AN_AGE and ages[0] >= last_age)
            or ages[0] > last_age
        ):
            raise tokens.place.error("these ages are out of order, or out of range")
        return ages
