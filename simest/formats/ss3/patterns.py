"""SS3's numbered selectivity patterns, as named curves."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simest.fishing import domes, free_forms, selectivity
from simest.formats.admb.tokens import Place
from simest.formats.ss3.lines import Line

_UNUSED, _ZERO = -999, -1000  # in place of a parameter's value
_NATURAL = 0.99e30  # a spline's slope above this leaves its end free
_OUTSIDE = 1e-10
_GIVEN_KNOTS, _GIVEN_KNOTS_NONE_BELOW, _PLACES_KNOTS = 0, 10, (1, 2, 11, 12)  # as the first line of a spline
_WITH_YOUNGEST_AGE = (12, 13, 14, 16, 18, 20, 26, 27, 42)  # of the patterns by age
_WITH_KNOTS, _WITH_SCALING_RANGE, _MIRRORS = (6, 21, 27, 42, 43), (41, 42, 43), (5, 15)


@dataclass(frozen=True)
class Axis:
    """The lengths or ages of a model."""

    by: str
    x: np.ndarray
    edges: np.ndarray
    first_sampled: float  # the middle of the first bin that the length data reach

    def at(self, number: float) -> float:
        """An age, or the middle of a length bin that is counted from 1."""
        position = number - 1 if self.by == "length" else number
        return float(self.x[int(np.clip(position, 0, len(self.x) - 1))])


@dataclass
class Curve:
    """A pattern as it is stated, and the settings that it gets."""

    pattern: int
    special: int
    axis: Axis
    place: Place
    earlier_fleets: list[str]  # which it may mirror
    sexes: int
    youngest_age: int = 0
    lines: list[Line] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    keyed: dict[str, Line] = field(default_factory=dict)  # the lines that are parameters, by their keys
    repeated: dict[str, str | None] = field(default_factory=dict)  # the keys that are the same as others, or are 0

    def __post_init__(self) -> None:
        if self.axis.by != "age" or self.pattern not in _WITH_YOUNGEST_AGE:
            self.youngest_age = 0

    @property
    def is_mirror(self) -> bool:
        return self.pattern in _MIRRORS

    @property
    def mirrored(self) -> int | None:
        """The position of the fleet that it mirrors, if that is one of the earlier ones."""
        return self.special - 1 if self.is_mirror and 1 <= self.special <= len(self.earlier_fleets) else None

    @property
    def line_count(self) -> int:
        if self.pattern in _WITH_KNOTS and self.special < 2:
            raise self.place.error(f"pattern {self.pattern} needs at least 2 knots, as its special option")
        count = PATTERNS[self.axis.by][self.pattern].lines
        return count(self) if callable(count) else count

    def translate(self) -> None:
        """Fill `settings`, `keyed` and `repeated` from the pattern and its lines."""
        PATTERNS[self.axis.by][self.pattern].translate(self)

    def use(self, kind: type, keys: tuple[str, ...] = (), **settings: Any) -> None:
        """The first lines are the parameters with these keys."""
        self.settings |= {"kind": kind, **settings}
        self.keyed |= dict(zip(keys, self.lines, strict=False))

    def take_scaling_range(self) -> None:
        """Some patterns begin with two lines that give the bins over which the curve has a mean of 1."""
        if self.pattern in _WITH_SCALING_RANGE:
            low, high, *self.lines = self.lines
            low_x = self.axis.at(max(low.constant(), self.youngest_age))
            self.settings["mean_over"] = low_x, max(low_x, self.axis.at(high.constant()))

    def take_limits(self) -> list[float]:
        """The values of lines that only give a first and a last bin."""
        for line in self.lines:
            line.make_inert()
        return [line.initial for line in self.lines]


def _logistic(curve: Curve) -> None:
    curve.use(selectivity.LogisticSelectivity, ("inflection", "width"))


def _range(curve: Curve) -> None:
    first, last = curve.take_limits()
    if curve.axis.by == "age":
        if first < 0:
            raise curve.lines[0].place.error(f"{curve.lines[0].name} cannot be negative")
        curve.use(selectivity.RangeSelectivity, first=int(first), last=int(last))
    else:
        curve.use(selectivity.RangeSelectivity, first=curve.axis.at(first), last=curve.axis.at(last), outside=_OUTSIDE)


def _mirror(curve: Curve) -> None:
    if curve.mirrored is None:
        raise curve.place.error(f"there is no fleet {curve.special} to mirror")
    curve.use(selectivity.Mirror, of=curve.earlier_fleets[curve.mirrored])
    if curve.lines:
        first, last = curve.take_limits()
        curve.settings |= {
            "first": curve.axis.at(first),
            "last": curve.axis.at(last if last >= 1 else math.inf),
            "outside": _OUTSIDE,
        }


def _is_unused(line: Line) -> bool:
    """Whether it has the mark of -999, which must be the same in all years."""
    unused = line.value <= _UNUSED
    blocks = line.in_time["blocks"] if line.in_time.get("block_effect") == "replace" else []
    if any((block.value <= _UNUSED) != unused for _, block in blocks):
        line.place.refuse(f"a value of -999 in only some blocks of {line.name}")
    return unused


def _double_normal(curve: Curve) -> None:
    """A start or an end below -1000 gives the bin at which the curve starts or ends: -1004 is the fourth."""
    axis, (*_, start, end) = curve.axis, curve.lines
    settings: dict[str, Any] = {
        "end_is": {23: "value", 24: "share_of_height"}.get(curve.pattern, "logit"),
        "least_plateau": 1,
    }
    if axis.by == "length":
        middle_bin_width = np.diff(axis.edges)[len(axis.x) // 2 - 1]
        settings |= {"least_plateau": float(middle_bin_width), "first": axis.first_sampled}
    if start.value < _ZERO:
        settings |= {"first": axis.at(_ZERO - int(start.value)), "below": "floor"}
        curve.youngest_age = 0
    if end.value < _ZERO:
        settings["last"] = axis.at(_ZERO - int(end.value))
    curve.use(domes.DoubleNormal, ("peak", "top", "ascending", "descending"), **settings)
    curve.keyed |= {key: line for key, line in (("start", start), ("end", end)) if not _is_unused(line)}


def _double_logistic(curve: Curve) -> None:
    if curve.pattern == 8 and curve.special:
        curve.place.refuse("a double logistic that ends at the length of the oldest fish")
    settings: Any = {
        8: {"first": float(curve.axis.edges[0]), "log_slopes": True, "margins": (0.9999, 1.0001) * 2},
        13: {"joins": "whole_ages", "joins_end": False, "margins": (0.9999999, 1.00001, 0.9999, 1.00001)},
        18: {"join_steepness": 30, "joins_end": False},
    }[curve.pattern]
    keys = ("peak", "start", "rise_inflection", "rise_slope", "end", "fall_inflection", "fall_slope", "plateau")
    curve.use(domes.DoubleLogistic, keys, **settings)


def _two_logistics(curve: Curve) -> None:
    *_, first_line, offset_line = curve.lines
    first, is_offset = first_line.constant(), offset_line.constant()
    if is_offset not in (0, 1):
        offset_line.place.refuse(f"a value other than 0 or 1 for {offset_line.name}")
    floor = {"added_constant" if curve.axis.by == "length" else "below": 1e-6}
    keys = ("rise_inflection", "rise_slope", "fall_inflection", "fall_slope")
    curve.use(domes.TwoLogistics, keys, first=curve.axis.at(first), fall_is_offset=bool(is_offset), **floor)


def _segments(curve: Curve) -> None:
    curve.take_scaling_range()
    first, last, *values = curve.lines
    step = (last.constant() - first.constant()) / max(len(values) - 1, 1)
    if len(values) < 2 or step < np.diff(curve.axis.edges).max() or first.value < curve.axis.x[0]:
        curve.place.refuse("segments that are shorter than a length bin, or start below the first,")
    curve.use(free_forms.Segments, knots=np.linspace(first.value, last.value, len(values)).tolist())
    curve.keyed = {f"values.{i + 1}": line for i, line in enumerate(values)}
    if sum([step] * (len(values) - 1), first.value) > last.value:  # rounding keeps SS3 from reaching the last knot
        curve.keyed.popitem()
        curve.repeated[f"values.{len(values)}"] = f"values.{len(values) - 1}"


def _piecewise_linear(curve: Curve) -> None:
    """SS3 starts from 0 at a length of 0, and gives each bin the value at its lower edge."""
    knots, values = curve.lines[: curve.special], curve.lines[curve.special :]
    to_middles = curve.axis.x - curve.axis.edges
    if np.ptp(to_middles) > 1e-9:
        curve.place.refuse("length pattern 21 with population bins of unequal widths")
    curve.use(free_forms.PiecewiseLinear, knots=(np.array([0, *map(_knot, knots)]) + to_middles[0]).tolist())
    curve.repeated["values.1"] = None
    curve.keyed = {f"values.{number}": line for number, line in enumerate(values, start=2)}


def _spline(curve: Curve) -> None:
    if curve.pattern == 42 and int(curve.lines[0].initial) in _PLACES_KNOTS:
        curve.lines[0].place.refuse("a scaling range from bin 1, 2, 11 or 12, which makes SS3 replace the knots,")
    curve.take_scaling_range()
    code, first_slope, last_slope, *rest = curve.lines
    if code.constant() not in (_GIVEN_KNOTS, _GIVEN_KNOTS_NONE_BELOW):
        code.place.refuse("knots that SS3 is to place itself (take the lines from control.ss_new)")
    knots, values = rest[: curve.special], rest[curve.special :]
    zero_below = code.value == _GIVEN_KNOTS_NONE_BELOW
    curve.use(free_forms.Spline, knots=list(map(_knot, knots)), zero_below=zero_below)
    slopes = {"first_slope": first_slope, "last_slope": last_slope}
    curve.keyed = {key: line for key, line in slopes.items() if line.value < _NATURAL}
    curve.keyed |= {f"values.{i + 1}": line for i, line in enumerate(values)}


def _knot(line: Line) -> float:
    """SS3 takes no derivative by a knot, so deviations that start at 0 stay there. Their penalty still counts."""
    deviations = line.in_time.get("deviations")
    if deviations and len(line.in_time) == 1 and line.stated_phase < 0 and not any(deviations["value"]):
        line.place.note("the deviations of this knot are all 0, and SS3 cannot estimate them, so it stays where it is")
        line.lower, line.upper = min(line.lower, line.value), max(line.upper, line.value)
        return line.value
    return line.constant()


def _random_walk(curve: Curve) -> None:
    """A step of -999 repeats the one before, and a run of -1000 from age 0 marks ages that are not selected."""
    curve.take_scaling_range()
    first = next((age for age, line in enumerate(curve.lines) if line.value != _ZERO), len(curve.lines))
    curve.use(free_forms.RandomWalk, first=first, last=-curve.special if curve.special < 0 else None)
    if curve.settings.get("mean_over", (0, 0))[1] >= len(curve.lines):
        curve.place.refuse("a scaling range beyond the last age with a parameter")
    for age, line in enumerate(curve.lines[1:], start=1):
        if not _is_unused(line):
            curve.keyed[f"steps.{age}"] = line
        elif curve.keyed:
            curve.repeated[f"steps.{age}"] = next(reversed(curve.keyed))
    if not curve.keyed:
        curve.settings["steps"] = [0]


def _logit_at_age(curve: Curve) -> None:
    curve.use(free_forms.LogitAtAge)
    curve.keyed = {f"values.{age}": line for age, line in enumerate(curve.lines) if not _is_unused(line)}


def _walk_by_sex(curve: Curve) -> None:
    first, mean_over = _take_ages_by_sex(curve, "steps", delay=1)
    curve.use(free_forms.RandomWalk, first=first, mean_over=mean_over)


def _logits_by_sex(curve: Curve) -> None:
    first, mean_over = _take_ages_by_sex(curve, "values", delay=0)
    if mean_over[0] < first:
        curve.place.refuse("a scaling range below the first age with a parameter")
    curve.use(free_forms.LogitAtAge, mean_over=mean_over)


def _take_ages_by_sex(curve: Curve, name: str, delay: int) -> tuple[int, tuple[float, float]]:
    """Return the first selected age and the scaling range, which lead the lines. The males' log ratio follows them.

    Then each sex has a line for each age from `delay` after the first. -999 repeats the age before, and -1000 gives
    males the females' value.
    """
    first, low, high = (int(line.constant()) for line in curve.lines[:3])
    ages = range(first + delay, first + delay + curve.special)
    if not ages or first < 0 or ages[-1] > curve.axis.x[-1]:
        raise curve.place.error(f"pattern {curve.pattern} needs from 1 parameter to one for each age from its first")
    mean_over = curve.axis.at(low), curve.axis.at(max(low, high))
    if mean_over[1] > ages[-1]:
        curve.place.refuse("a scaling range beyond the last age with a parameter")
    if curve.sexes == 2:
        curve.repeated["log_height"], curve.keyed["log_height.male"] = None, curve.lines[3]
    cells = itertools.product(("", ".male")[: curve.sexes], ages)
    for (sex, age), line in zip(cells, curve.lines[2 + curve.sexes :], strict=True):
        key = f"{name}.{age}{sex}"
        if not _is_unused(line):
            curve.keyed[key] = line
        elif sex and line.value == _ZERO:
            if f"{name}.{age}" not in curve.keyed:
                line.place.refuse("a value of -1000 for males where that of females is -999")
            curve.repeated[key] = f"{name}.{age}"
        else:
            curve.repeated[key] = f"{name}.{age - 1}{sex}" if age > ages[0] else None
    return first, mean_over


def _simple(kind: type, *keys: str, **settings: Any) -> Callable[[Curve], None]:
    """For a pattern whose lines are just the parameters of a curve, in order."""
    return lambda curve: curve.use(kind, keys, **settings)


def _normal_plateau(curve: Curve) -> None:
    curve.use(domes.NormalPlateau, ("peak", "top", "ascending", "descending"), last=float(curve.axis.edges[-1]))


def _walk_lines(curve: Curve) -> int:
    """One for each age from 0, up to the special option if that is given."""
    return abs(curve.special) + 1 if curve.special else len(curve.axis.x)


def _lines_by_sex(curve: Curve) -> int:
    return 2 + curve.sexes * (1 + curve.special)


class Pattern(NamedTuple):
    lines: int | Callable[[Curve], int]  # how many it has
    translate: Callable[[Curve], None]


_EXPONENTIAL = _simple(domes.ExponentialLogistic, "slope", "peak", "dome")
_EITHER = {
    0: Pattern(0, lambda _: None),
    11: Pattern(2, _range),
    15: Pattern(0, _mirror),
    27: Pattern(lambda curve: 3 + 2 * curve.special, _spline),
    42: Pattern(lambda curve: 5 + 2 * curve.special, _spline),
}
PATTERNS = {
    "length": {
        **_EITHER,
        1: Pattern(2, _logistic),
        2: Pattern(6, _double_normal),
        5: Pattern(2, _mirror),
        6: Pattern(lambda curve: 2 + curve.special, _segments),
        8: Pattern(8, _double_logistic),
        9: Pattern(6, _two_logistics),
        21: Pattern(lambda curve: 2 * curve.special, _piecewise_linear),
        22: Pattern(4, _normal_plateau),
        23: Pattern(6, _double_normal),
        24: Pattern(6, _double_normal),
        25: Pattern(3, _EXPONENTIAL),
        43: Pattern(lambda curve: 4 + curve.special, _segments),
    },
    "age": {
        **_EITHER,
        10: Pattern(0, _simple(selectivity.RangeSelectivity, first=1)),
        12: Pattern(2, _logistic),
        13: Pattern(8, _double_logistic),
        14: Pattern(lambda curve: len(curve.axis.x), _logit_at_age),
        16: Pattern(2, _simple(selectivity.GaussianRise, "peak", "ascending")),
        17: Pattern(_walk_lines, _random_walk),
        18: Pattern(8, _double_logistic),
        19: Pattern(6, _two_logistics),
        20: Pattern(6, _double_normal),
        26: Pattern(3, _EXPONENTIAL),
        41: Pattern(lambda curve: 2 + _walk_lines(curve), _random_walk),
        44: Pattern(_lines_by_sex, _walk_by_sex),
        45: Pattern(_lines_by_sex, _logits_by_sex),
    },
}
