"""The releases of SS3, and the habits in which they differ enough to move an assessment's answer."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from simest.formats.text import read_text

Version = tuple[int, ...]
"""What follows the 3: (30, 22, 1) is 3.30.22.1."""

SS_3_24: Version = (24,)
USUAL: Version = (30, 24)
"""Where nothing tells the release. It has the answers of 3.30.25, but for the sign in Lorenzen M."""

_NEVER: Version = (99,)
_VERSION_LINE = re.compile(r"#V3\.(\d+(?:\.\d+)*)(\S*)")


class Habit(NamedTuple):
    """Of the releases from `first` to just before `dropped`."""

    first: Version
    dropped: Version
    what: str
    remedy: str = ""  # the setting by which a user does without it


LORENZEN_SIGN = Habit(
    (30, 25),
    _NEVER,
    "has the wrong sign of K in Lorenzen M over a range of ages, which can double M at age 0",
    "`mortality.negates_k = false`",
)
DENSITY_IGNORED = Habit(
    (30, 22), _NEVER, "reads density dependence, and by a fault does not apply it", "`density` on that parameter"
)
SAME_YEAR_SETTLEMENT = Habit(
    (30,),
    (30, 24),
    "puts recruits that settle at age 1 into the year in which they are spawned, and not the next",
    "`hastened = false` under `births`",
)
SPAWNING_MORTALITY = Habit(
    (30,),
    (30, 23),
    "takes the share of the season that passes before spawning for a share of the year, and so kills too many spawners",
    "`years_before_spawning` to the time from the start of that season",
)
FLOATING_Q_KEEPS_LINK = Habit(SS_3_24, (30, 22, 1), "applies the link and super-periods of a catchability that floats")
DOUBLE_CORRECTION = Habit(
    (30, 13),
    (30, 22),
    "applies the bias correction and any late deviations twice in survival-based recruitment",
    "`recruitment.twice_from = 9999`",
)
DIRICHLET_CONSTANT_BY_SEX = Habit(
    (30, 17), (30, 20), "counts a constant of the Dirichlet-multinomial once for each sex, which moves no estimate"
)
MULTINOMIAL_CONSTANT = Habit(
    SS_3_24, (30, 17), "gives the Dirichlet-multinomial the constant of the multinomial, which moves no estimate"
)
UNSCALED_END = Habit(
    SS_3_24, (30, 17), "does not scale the end of a double normal by the sex's height, so that pattern 24 is today's 2"
)
LAST_DEVIATION_LAPSES = Habit((30, 15, 4), (30, 17), "does not carry the last deviation on, where the code asks for it")
NARROW_BLOCK_PRIORS = Habit((30,), (30, 15), "bases the priors that it makes up for blocks on the nearer bound")
FLOATING_Q_VARIES = Habit(SS_3_24, (30, 13), "applies variation in time to a catchability that floats")
WIDE_RICKER_MARGIN = Habit(
    (30,),
    (30, 12),
    "bends the Ricker-power curve from 0.999 of unfished SSB",
    "`recruitment.margin = 1e-7`",
)
SAMPLE_AT_SEASON_START = Habit(
    (30,), (30, 12), "takes a fishery's sample of a season's first month at its start, and not from the whole season"
)
MID_SEASON_SIZES = Habit(
    SS_3_24,
    (30,),
    "gives the fish in an early sample the lengths and weights of mid-season",
    "`mid_season_sizes = false` in each source",
)


class Release:
    """It keeps the habits that the reader asks about, which are those that bear on the model."""

    def __init__(self, version: Version = USUAL) -> None:
        self.version = version
        self.asked: dict[Habit, bool] = {}

    def has(self, habit: Habit) -> bool:
        return self.asked.setdefault(habit, _has(self.version, habit))

    @property
    def others(self) -> list[Version]:
        """A release for each other way in which the model could have been run, the latest first."""
        if self.version == SS_3_24:
            return []
        turns = {version for habit in self.asked for version in (habit.first, habit.dropped)} | {USUAL}
        ways = {tuple(self.asked.values()): self.version}
        for version in sorted({max(each, (30,)) for each in turns - {_NEVER}}, reverse=True):
            ways.setdefault(tuple(_has(version, habit) for habit in self.asked), version)
        return list(ways.values())[1:]

    def notes(self, evidence: str) -> list[str]:
        """One for each habit that is followed, and one where the latest release's is not."""
        notes = []
        for habit, is_followed in self.asked.items():
            fact = f"SS3 {_span(habit)} {habit.what}."
            if is_followed:
                remedy = f" To do without it, set {habit.remedy}." if habit.remedy else ""
                notes.append(f"{fact} simest follows that, {evidence}.{remedy}")
            elif habit.dropped == _NEVER:
                notes.append(f"{fact} simest does not follow that, so its answer is that of the earlier releases.")
        return notes


def _has(version: Version, habit: Habit) -> bool:
    return habit.first <= version < habit.dropped


def _span(habit: Habit) -> str:
    if habit.dropped == _NEVER:
        return name_of(habit.first) + " and later" * (habit.first <= USUAL)
    before = f"before {name_of(habit.dropped)}"
    return before if habit.first <= (30,) else f"from {name_of(habit.first)} to {before}"


def name_of(version: Version) -> str:
    return ".".join(["3", *(f"{number:02}" for number in version[:2]), *map(str, version[2:])])


def latest_stated(paths: Iterable[Path]) -> tuple[Version, Path] | None:
    """The latest release of 3.30 that heads any of these files. A line from ss_trans tells only when it converted."""
    stated = []
    for path in paths:
        for line in read_text(path).split("\n", 10)[:10]:
            found = _VERSION_LINE.match(line.strip())
            version = tuple(map(int, found[1].split("."))) if found and "trans" not in found[2] else ()
            if len(version) > 1 and version[0] == USUAL[0]:
                stated.append((version, path))
    return max(stated, default=None)
