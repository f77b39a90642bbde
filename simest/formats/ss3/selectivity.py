"""The control file's selectivity, retention and discard mortality."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simest.biology.schedule import Grid
from simest.formats.ss3.biology import Biology
from simest.formats.ss3.contents import Gear
from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line, first_varying
from simest.formats.ss3.patterns import PATTERNS, Axis, Curve
from simest.formats.ss3.releases import UNSCALED_END
from simest.formats.ss3.variation import Variations

_RETAINS, _KILLS_SOME, _DISCARDS_ALL, _DOME = 1, 2, 3, 4  # the discard option; a negative one mirrors that fleet
_MALE_DOGLEG, _FEMALE_DOGLEG, _MALE_OFFSETS, _FEMALE_OFFSETS = 1, 2, 3, 4  # the male option
_DOUBLE_NORMAL = 24  # by length
_FIRST_SPECIAL_UNITS = 30  # of an index

# The keys of the lines that those options bring.
_RISE = ("inflection", "width", "height", "inflection.male")
_FALL = ("fall_inflection", "fall_width", "fall_inflection.male")
_RETENTION = {_RETAINS: _RISE, _KILLS_SOME: _RISE, _DOME: _RISE + _FALL}
_MORTALITY = dict.fromkeys((_KILLS_SOME, _DOME), ("inflection", "width", "rate", "inflection.male"))
_DOGLEG = ("pivot", "at_first", "at_pivot", "at_last")
_OFFSETS = {  # by pattern
    1: ("inflection", "width", "height"),
    **dict.fromkeys((2, 20, 24), ("peak", "ascending", "descending", "end", "height")),
}
ASYMPTOTE = _RISE.index("height")
"""Its place among the lines of retention."""


def further_line_count(pattern: int, discard_option: int, male_option: int) -> int:
    """How many lines follow those of the curve itself."""
    by_sex = _OFFSETS.get(pattern, ()) if male_option >= _MALE_OFFSETS else _DOGLEG if male_option > 0 else ()
    return len((*_RETENTION.get(discard_option, ()), *_MORTALITY.get(discard_option, ()), *by_sex))


@dataclass
class _Entry:
    """A fleet's row among the length or the age patterns, with its lines by their keys."""

    gear: Gear
    curve: Curve
    discard_option: int
    male_option: int
    retention: dict[str, Line] = field(default_factory=dict)
    mortality: dict[str, Line] = field(default_factory=dict)
    sex_lines: dict[str, Line] = field(default_factory=dict)

    @property
    def lines(self) -> list[Line]:
        return [*self.curve.lines, *self.retention.values(), *self.mortality.values(), *self.sex_lines.values()]

    @property
    def is_used(self) -> bool:
        return bool(self.curve.pattern or self.discard_option)

    @property
    def has_dogleg(self) -> bool:
        return self.male_option in (_MALE_DOGLEG, _FEMALE_DOGLEG)

    @property
    def has_offsets(self) -> bool:
        return self.male_option in (_MALE_OFFSETS, _FEMALE_OFFSETS)

    @property
    def years_of_change(self) -> set[tuple[float, ...]]:
        return {line.years_of_change for line in self.lines if line.varies}


class Selectivities:
    """Reads from the table of length patterns to the short lines of selectivity."""

    def __init__(self, control: Control, variations: Variations, biology: Biology) -> None:
        self.control, self.draft, self.data, self._biology = control, control.draft, control.data, biology
        self._by = {by: self._read_entries(self._axis(by)) for by in ("length", "age")}
        entries = [*self._by["length"], *self._by["age"]]
        for entry in entries:
            self._read_lines(entry)
        self.concentrations = self._read_concentrations()
        self.lines = [line for entry in entries for line in entry.lines]
        self._convert_asymptotes()
        variations.read(self.lines)
        for position in range(len(self.data.gears)):
            self._check_samples_see_the_catch(position)
            self._drop_lengths_of_special_index(position)
            self._check_mirrors(position)
        for entry in entries:
            self._put_curve(entry)
            self._put_retention(entry)

    def has_retention(self, position: int) -> bool:
        return any(entries[position].discard_option for entries in self._by.values())

    def uses_length(self, position: int) -> bool:
        return self._by["length"][position].is_used

    def _axis(self, by: str) -> Axis:
        grid = Grid(np.arange(self.data.last_age + 1.0), np.array(self.data.population_bins.numbers))
        if by == "age" or len(grid.edges) < 2:
            return Axis(by, grid.ages, grid.ages, 0.0)
        data_bins = self.data.lengths.bins.numbers or [0]
        sampled = grid.lengths[grid.edges >= data_bins[0] - 1e-9]
        return Axis(by, grid.lengths, grid.edges, float(sampled[0] if len(sampled) else grid.lengths[-1]))

    def _read_entries(self, axis: Axis) -> list[_Entry]:
        return [self._read_entry(position, axis) for position in range(len(self.data.gears))]

    def _read_entry(self, position: int, axis: Axis) -> _Entry:
        """100 × an age, added to some patterns, leaves younger fish unselected."""
        tokens, known, gear = self.control.tokens, PATTERNS[axis.by], self.data.gears[position]
        what = f"the {axis.by} selectivity pattern of {gear.name}"
        youngest_age, pattern = divmod(tokens.integer(what, 0), 100)
        if pattern not in known:
            raise tokens.place.refusal(f"{what} = {pattern} (it reads {', '.join(map(str, sorted(known)))})")
        discard = tokens.option(f"the discard option of {gear.name}", range(-position, _DOME + 1))
        if discard == _DOME and axis.by == "age":
            tokens.place.refuse(f"dome-shaped retention by age, for {gear.name},")
        last_option = _FEMALE_OFFSETS if self.data.sexes == 2 else 0
        male = max(tokens.integer(f"the male selectivity option of {gear.name}", highest=last_option), 0)
        special = tokens.integer(f"the special selectivity option of {gear.name}", -1000, 1000)
        earlier = [each.name for each in self.data.gears[:position]]
        curve = Curve(pattern, special, axis, tokens.place, earlier, self.data.sexes, youngest_age)
        entry = _Entry(gear, curve, discard, male)
        if entry.has_offsets and pattern not in _OFFSETS:
            raise tokens.place.refusal(f"male selectivity option {male} with pattern {pattern}")
        if male and entry.curve.is_mirror:
            tokens.place.refuse(f"male selectivity option {male} with pattern {pattern}")
        return entry

    def _read_lines(self, entry: _Entry) -> None:
        def read(what: str, number: int) -> Line:
            return self.control.read_long("selparm", f"{what} parameter {number} of {entry.gear.name}")

        def read_keyed(what: str, keys: tuple[str, ...]) -> dict[str, Line]:
            return {key: read(what, number) for number, key in enumerate(keys, start=1)}

        curve = entry.curve
        curve.lines = [read(f"{curve.axis.by} selectivity", i + 1) for i in range(curve.line_count)]
        entry.retention = read_keyed("retention", _RETENTION.get(entry.discard_option, ()))
        entry.mortality = read_keyed("discard mortality", _MORTALITY.get(entry.discard_option, ()))
        if entry.male_option:
            entry.sex_lines = read_keyed("sex offset", _OFFSETS[curve.pattern] if entry.has_offsets else _DOGLEG)

    def _read_concentrations(self) -> list[Line]:
        count = self.data.dirichlet_parameters
        lines = [self.control.read_long("selparm", f"the Dirichlet parameter {i + 1}") for i in range(count)]
        if line := first_varying(lines):
            raise line.place.refusal(f"variation in time of {line.name}")
        return lines

    def _convert_asymptotes(self) -> None:
        """For retention by age, SS3 counts its way to the asymptote from the fleet's lines by length, and misses."""
        start = 0
        for by_length, by_age in zip(self._by["length"], self._by["age"], strict=True):
            for entry in (each for each in (by_length, by_age) if each.retention):
                found = self.lines[start + len(entry.curve.lines) + ASYMPTOTE]
                if found.lower >= 0 and found is not entry.retention["height"]:
                    found.place.refuse(
                        f"retention by age for {entry.gear.name} unless the lower bound here is below 0 (SS3 takes "
                        "this line for the asymptote, and rescales it)"
                    )
                if found.lower >= 0:
                    self._convert_to_logit(found)
            start += len(by_length.lines)

    def _convert_to_logit(self, line: Line) -> None:
        """Before SS3 3.30.09 the asymptote of retention was a share. Bounds that are not negative still mark that."""

        def logit(share: float) -> float:
            if not line.lower < share < line.upper:
                return -10 if share <= line.lower else 10
            return math.log(share / (1 - share)) if share < 1 else 999

        line.initial, line.prior_mean = logit(line.initial), logit(line.prior_mean)
        line.lower, line.upper = -10, 10
        if line.stated_phase >= 0:
            line.initial = min(line.initial, line.upper)
        if not self.control.par:
            line.value = line.initial

    def _check_samples_see_the_catch(self, position: int) -> None:
        """In these cases SS3's catches and its samples would see different fish."""
        by_length, by_age, gear = self._by["length"][position], self._by["age"][position], self.data.gears[position]
        place, is_empirical = by_length.curve.place, self._biology.structure.empirical_weights
        if by_length.is_used and by_age.discard_option:
            place.refuse(f"retention by age together with selectivity or retention by length, for {gear.name},")
        if by_age.discard_option not in (0, _DISCARDS_ALL) and gear.fishes and self._biology.size_varies:
            by_age.curve.place.refuse(f"retention by age where weight at age varies in time, for {gear.name},")
        if by_length.is_used and is_empirical and (gear.fishes or "growth" not in self.draft.settings):
            place.refuse(f"selectivity or retention by length together with empirical weights, for {gear.name},")

    def _drop_lengths_of_special_index(self, position: int) -> None:
        """SS3 passes over selectivity by length in the samples of a survey whose index is in special units."""
        entry, gear = self._by["length"][position], self.data.gears[position]
        if not entry.curve.pattern or gear.index.units < _FIRST_SPECIAL_UNITS:
            return
        entry.curve.pattern, entry.male_option = 0, 0
        if gear.fishes or any(each.curve.mirrored == position for each in self._by["length"]):
            cause = f"selectivity by length together with an index in special units, for {gear.name},"
            entry.curve.place.refuse(cause)

    def _check_mirrors(self, position: int) -> None:
        for entries in self._by.values():
            entry, mirrored = entries[position], entries[position].curve.mirrored
            if mirrored is not None and not entry.years_of_change <= entries[mirrored].years_of_change:
                cause = f"retention that varies in other years than the selectivity that {entry.gear.name} mirrors"
                entry.curve.place.refuse(cause)

    def _put_curve(self, entry: _Entry) -> None:
        curve, gear, by = entry.curve, entry.gear, entry.curve.axis.by
        curve.translate()
        scales_end = curve.pattern == _DOUBLE_NORMAL and entry.has_offsets and "end" in curve.keyed
        if scales_end and self.control.release.has(UNSCALED_END):
            curve.settings["end_is"] = "logit"
        if entry.has_dogleg:
            sex = "male" if entry.male_option == _MALE_DOGLEG else "female"
            dogleg = {"sex": sex, "nudge": -1e-5 * (by == "age")}
            self._put_part(f"{gear.key}.{by}_sex_offset", dogleg, entry.sex_lines)
        if curve.youngest_age:
            self.draft.put(f"{gear.key}.youngest_age", curve.youngest_age)
        if curve.settings:
            self.draft.put(f"{gear.key}.{by}_selectivity", dict(curve.settings), curve.place)
            self._put_parameters(f"{gear.key}.{by}_selectivity", entry)

    def _put_parameters(self, key: str, entry: _Entry) -> None:
        """With offsets, the curve's own lines are those of one sex, and the other sex's count from them."""
        curve, draft, offsets = entry.curve, self.draft, entry.sex_lines if entry.has_offsets else {}
        base, other = ("", ".male") if entry.male_option == _MALE_OFFSETS else (".male", "")
        for name in sorted([*curve.keyed, *curve.repeated], key=_order_of):
            if name in curve.repeated:
                other_name = curve.repeated[name]
                draft.put(f"{key}.{name}", {"same_as": f"{key}.{other_name}"} if other_name else {"value": 0})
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
        if entry.discard_option == _DISCARDS_ALL:
            self.draft.put(key, {"kind": "constant", "share": 0})
        elif entry.discard_option < 0:
            mirrored = self._by[by][-entry.discard_option - 1]
            if by == "age" and mirrored.mortality:
                entry.curve.place.refuse("mirrored discard mortality by age")
            self.draft.put(key, {"kind": "mirror", "by": by, "of": mirrored.gear.name}, entry.curve.place)
        elif entry.retention:
            self._put_part(key, {"kind": "logistic", "by": by}, entry.retention)
        if entry.mortality and gear.fishes:
            if (rate := entry.mortality["rate"]).settings()["value"] > 1:
                rate.place.refuse(f"a discard mortality above 1, for {gear.name},")
            self._put_part(f"{gear.key}.discard_mortality", {"kind": "logistic"}, entry.mortality)

    def _put_part(self, key: str, settings: dict[str, Any], lines: dict[str, Line]) -> None:
        """A male's line is an offset from the female's."""
        self.draft.put(key, settings, next(iter(lines.values())).place)
        for name, line in lines.items():
            if not name.endswith(".male"):
                self.draft.put_line(f"{key}.{name}", line)
            elif self.data.sexes == 2 and not line.is_fixed_at_zero:
                females = f"{key}.{name.removesuffix('.male')}"
                self.draft.put_line(f"{key}.{name}", line, relative_to=females, relation="add")


def _order_of(key: str) -> tuple[bool, int]:
    """The males' keys come last, and those of a series, such as `values.3`, go by their numbers."""
    return key.endswith(".male"), int(key.removesuffix(".male").partition(".")[2] or 0)
