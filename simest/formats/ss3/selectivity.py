"""The control file's selectivity, retention and discard mortality."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simest.biology.schedule import Grid
from simest.formats.ss3.biology import Biology
from simest.formats.ss3.control import Control
from simest.formats.ss3.data import Gear
from simest.formats.ss3.lines import Line
from simest.formats.ss3.patterns import PATTERNS, WITH_YOUNGEST_AGE, Axis, Curve
from simest.formats.ss3.variation import Variations

_RETAINS, _KILLS_SOME, _DISCARDS_ALL, _DOME = 1, 2, 3, 4
_RETENTION = (
    "inflection",
    "width",
    "height",
    "inflection.male",
    "fall_inflection",
    "fall_width",
    "fall_inflection.male",
)
_MORTALITY = ("inflection", "width", "rate", "inflection.male")
_DOGLEG = ("pivot", "at_first", "at_pivot", "at_last")
_OFFSETS = {
    1: ("inflection", "width", "height"),
    **dict.fromkeys((2, 20, 24), ("peak", "ascending", "descending", "end", "height")),
}


@dataclass
class _Entry:
    """A fleet's row among the length or the age patterns, with its lines."""

    gear: Gear
    curve: Curve
    discard: int
    male: int
    retention: list[Line] = field(default_factory=list)
    mortality: list[Line] = field(default_factory=list)
    offsets: list[Line] = field(default_factory=list)

    @property
    def lines(self) -> list[Line]:
        return [*self.curve.lines, *self.retention, *self.mortality, *self.offsets]


def _changes(entry: _Entry) -> set[tuple[float, ...]]:
    return {line.years_of_change for line in entry.lines if line.varies}


class Selectivities:
    def __init__(self, control: Control, variations: Variations, biology: Biology) -> None:
        self.control, self.draft, self.data = control, control.draft, control.data
        self._by = {by: [self._entry(gear, self._axis(by)) for gear in self.data.gears] for by in PATTERNS}
        entries = [entry for each in self._by.values() for entry in each]
        for entry in entries:
            self._read_lines(entry)
        self.concentrations = [
            control.long("selparm", f"the Dirichlet parameter {i + 1}") for i in range(self.data.concentrations)
        ]
        for line in (line for line in self.concentrations if line.varies):
            raise line.place.refusal(f"variation in time of {line.name}")
        self.lines = [line for entry in entries for line in entry.lines]
        self._convert_asymptotes()
        variations.read(self.lines)
        for by_length, by_age in zip(self._by["length"], self._by["age"], strict=True):
            self._check(by_length, by_age, biology)
        for entry in entries:
            self._put_curve(entry)
            self._put_retention(entry)

    def retains_some(self, position: int) -> bool:
        return any(entries[position].discard for entries in self._by.values())

    def uses_length(self, position: int) -> bool:
        entry = self._by["length"][position]
        return bool(entry.curve.pattern or entry.discard)

    def _axis(self, by: str) -> Axis:
        grid = Grid(np.arange(self.data.last_age + 1.0), np.array(self.data.population_bins.numbers))
        if by == "age" or len(grid.edges) < 2:
            return Axis(by, grid.ages, grid.ages, 0.0)
        sampled = grid.lengths[grid.edges >= (self.data.lengths.bins.numbers or [0])[0] - 1e-9]
        return Axis(by, grid.lengths, grid.edges, float(np.append(sampled, grid.lengths[-1])[0]))

    def _entry(self, gear: Gear, axis: Axis) -> _Entry:
        tokens, known = self.control.tokens, PATTERNS[axis.by]
        what = f"the {axis.by} selectivity pattern of {gear.name}"
        youngest, pattern = divmod(tokens.integer(what, 0), 100)
        if pattern not in known:
            raise tokens.place.refusal(f"{what} = {pattern} (it reads {', '.join(map(str, sorted(known)))})")
        position = self.data.gears.index(gear)
        discard = tokens.option(f"the discard option of {gear.name}", range(-position, _DOME + (axis.by == "length")))
        male = tokens.option(f"the male selectivity option of {gear.name}", range(5) if self.data.sexes == 2 else (0,))
        special = tokens.integer(f"the special selectivity option of {gear.name}", -1000, 1000)
        if (male > 2 and pattern not in _OFFSETS) or (male and pattern in (5, 15)):
            raise tokens.place.refusal(f"male selectivity option {male} with pattern {pattern}")
        curve = Curve(pattern, special, axis, tokens.place, [each.name for each in self.data.gears[:position]])
        curve.youngest_age = youngest * (axis.by == "age" and pattern in (*WITH_YOUNGEST_AGE, 42))
        return _Entry(gear, curve, discard, male)

    def _read_lines(self, entry: _Entry) -> None:
        curve = entry.curve
        count = PATTERNS[curve.axis.by][curve.pattern][0]

        def lines(what: str, count: int) -> list[Line]:
            return [
                self.control.long("selparm", f"{what} parameter {i + 1} of {entry.gear.name}") for i in range(count)
            ]

        if callable(count) and curve.special < 2 and curve.pattern not in (14, 17, 41):
            raise curve.place.error(f"pattern {curve.pattern} needs at least 2 knots, as its special option")
        curve.lines = lines(f"{curve.axis.by} selectivity", count(curve) if callable(count) else count)
        entry.retention = lines("retention", {_RETAINS: 4, _KILLS_SOME: 4, _DOME: 7}.get(entry.discard, 0))
        entry.mortality = lines("discard mortality", 4 * (entry.discard in (_KILLS_SOME, _DOME)))
        entry.offsets = lines(
            "sex offset", len(_OFFSETS[curve.pattern] if entry.male > 2 else _DOGLEG) * (entry.male > 0)
        )

    def _convert_asymptotes(self) -> None:
        """For retention by age, SS3 counts its way to the asymptote from the fleet's lines by length, and misses."""
        start = 0
        for by_length, by_age in zip(self._by["length"], self._by["age"], strict=True):
            for entry in (each for each in (by_length, by_age) if each.retention):
                found = self.lines[start + len(entry.curve.lines) + 2]
                if found.lower >= 0 and found is not entry.retention[2]:
                    raise found.place.refusal(
                        f"retention by age for {entry.gear.name} unless the lower bound here is below 0 (SS3 takes "
                        "this line for the asymptote, and rescales it)"
                    )
                if found.lower >= 0:
                    self._as_logit(found)
            start += len(by_length.lines)

    def _as_logit(self, line: Line) -> None:
        """Before SS3 3.30.09 the asymptote of retention was a share. Bounds that are not negative still mark that."""

        def logit(share: float) -> float:
            if not line.lower < share < line.upper:
                return -10 if share <= line.lower else 10
            return math.log(share / (1 - share)) if share < 1 else 999

        line.initial, line.prior_mean, line.lower, line.upper = logit(line.initial), logit(line.prior_mean), -10, 10
        line.initial = min(line.initial, 10) if line.stated_phase >= 0 else line.initial
        line.value = line.value if self.control.par else line.initial

    def _check(self, by_length: _Entry, by_age: _Entry, biology: Biology) -> None:
        """These are where SS3's catches and its samples would see different fish."""
        gear, place, has_lengths = by_length.gear, by_length.curve.place, by_length.curve.pattern or by_length.discard
        if has_lengths and by_age.discard:
            raise place.refusal(f"retention by age together with selectivity or retention by length, for {gear.name},")
        if by_age.discard not in (0, _DISCARDS_ALL) and gear.fishes and biology.size_varies:
            raise by_age.curve.place.refusal(f"retention by age where weight at age varies in time, for {gear.name},")
        if has_lengths and biology.structure.empirical_weights and (gear.fishes or "growth" not in self.draft.settings):
            raise place.refusal(f"selectivity or retention by length together with empirical weights, for {gear.name},")
        if by_length.curve.pattern and gear.index.numbers[1] >= 30:
            by_length.curve.pattern, by_length.male = 0, 0  # SS3 passes over it in the samples of such a survey
            if gear.fishes or any(
                each.curve.pattern in (5, 15) and each.curve.special == len(by_length.curve.names) + 1
                for each in self._by["length"]
            ):
                raise place.refusal(f"selectivity by length together with an index in special units, for {gear.name},")
        for entry in (by_length, by_age):
            mirrored = (
                self._by[entry.curve.axis.by][entry.curve.special - 1]
                if entry.curve.pattern in (5, 15) and 0 < entry.curve.special <= len(entry.curve.names)
                else None
            )
            if mirrored and not _changes(entry) <= _changes(mirrored):
                raise place.refusal(
                    f"retention that varies in other years than the selectivity that {gear.name} mirrors"
                )

    def _put_curve(self, entry: _Entry) -> None:
        curve, draft, by = entry.curve, self.draft, entry.curve.axis.by
        PATTERNS[by][curve.pattern][1](curve)
        key, offsets = f"{entry.gear.key}.{by}_selectivity", {}
        if entry.male > 2:
            offsets = dict(zip(_OFFSETS[curve.pattern], entry.offsets, strict=True))
        elif entry.male:
            dogleg = {"sex": "male" if entry.male == 1 else "female", "nudge": -1e-5 * (by == "age")}
            self._put_lines(f"{entry.gear.key}.{by}_sex_offset", dogleg, dict(zip(_DOGLEG, entry.offsets, strict=True)))
        if curve.youngest_age:
            draft.put(f"{entry.gear.key}.youngest_age", curve.youngest_age)
        if not curve.settings:
            return
        draft.put(key, {name: value for name, value in curve.settings.items() if "." not in name}, curve.place)
        base, other = ("", ".male") if entry.male == 3 else (".male", "")
        by_position = sorted(
            [*curve.keyed, *(name for name in curve.settings if "." in name)],
            key=lambda name: int(name.partition(".")[2] or 0),
        )
        for name in by_position:
            if name in curve.settings:
                draft.put(f"{key}.{name}", {"same_as": f"{key}.{curve.settings[name]}"})
            elif name in offsets:
                draft.put_line(f"{key}.{name}{base}", curve.keyed[name])
                draft.put_line(f"{key}.{name}{other}", offsets[name], relative_to=f"{key}.{name}{base}", relation="add")
            else:
                draft.put_line(f"{key}.{name}", curve.keyed[name])
        if offsets:
            draft.put(f"{key}.height{base}", {"value": 1, "lower": 0, "upper": math.inf})
            draft.put_line(f"{key}.height{other}", offsets["height"])

    def _put_retention(self, entry: _Entry) -> None:
        gear, by, key = entry.gear, entry.curve.axis.by, f"{entry.gear.key}.retention"
        if entry.discard == _DISCARDS_ALL:
            self.draft.put(key, {"kind": "constant", "share": 0})
        elif entry.discard < 0:
            mirrored = self._by[by][-entry.discard - 1]
            if by == "age" and mirrored.mortality:
                raise entry.curve.place.refusal("mirrored discard mortality by age")
            self.draft.put(key, {"kind": "mirror", "by": by, "of": mirrored.gear.name}, entry.curve.place)
        elif entry.discard:
            self._put_lines(key, {"kind": "logistic", "by": by}, dict(zip(_RETENTION, entry.retention, strict=False)))
        if entry.mortality and gear.fishes:
            lines = dict(zip(_MORTALITY, entry.mortality, strict=True))
            self._put_lines(f"{gear.key}.discard_mortality", {"kind": "logistic"}, lines)

    def _put_lines(self, key: str, settings: dict[str, Any], lines: dict[str, Line]) -> None:
        """A male's line is an offset from the female's."""
        self.draft.put(key, settings, next(iter(lines.values())).place)
        for name, line in lines.items():
            if not name.endswith(".male"):
                self.draft.put_line(f"{key}.{name}", line)
            elif self.data.sexes == 2 and (line.value or line.stated_phase >= 0 or line.varies):
                self.draft.put_line(
                    f"{key}.{name}", line, relative_to=f"{key}.{name.removesuffix('.male')}", relation="add"
                )
