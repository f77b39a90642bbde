"""The control file."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from simest.formats.admb.tokens import Place, Tokens
from simest.formats.iscam.data import DataFile
from simest.parameters.nodes import MOST_NODES

LEADING = ("log_ro", "steepness", "log_m", "log_avgrec", "log_recinit", "rho", "precision")
LOGISTIC, COEFFICIENTS, SPLINE, ANNUAL, BICUBIC, FIXED, IN_WEIGHT, WITH_WEIGHT = range(1, 9)  # types of selectivity
LOGISTIC_TYPES, _SPLINE_TYPES = (LOGISTIC, FIXED, IN_WEIGHT, WITH_WEIGHT), (SPLINE, ANNUAL, BICUBIC)
Q_FREE, Q_WITH_PRIOR, Q_WALKS = range(3)  # types of catchability
MISCELLANEOUS = "in the miscellaneous controls"
LAST_PHASE = 100


class Leading(NamedTuple):
    """The row of a leading parameter."""

    place: Place
    value: float
    lower: float
    upper: float
    phase: int
    prior: int
    first: float  # the prior's mean, or its first shape
    second: float  # its sd, its second shape or its rate


class Gear(NamedTuple):
    """The column of a gear's selectivity."""

    place: Place
    type: int
    inflection: float
    scale: float
    age_nodes: int
    year_nodes: int
    phase: int
    curvature_weight: float
    dome_weight: float

    def selects_like(self, other: "Gear") -> bool:
        """Only fixed curves can be known to."""
        is_same = (self.type, self.inflection, self.scale) == (other.type, other.inflection, other.scale)
        return is_same and not self.phase and not other.phase


class Catchability(NamedTuple):
    place: Place
    type: int
    mean: float
    sd: float


class Controls:
    """The blocks that the control files of all layouts have."""

    def __init__(self, path: Path) -> None:
        self.tokens = Tokens(path, commas=True)
        self.leading: dict[str, Leading] = {}

    def _read_leading(self, names: Iterable[str]) -> None:
        tokens = self.tokens
        for name in names:
            what = f"of {name} in the leading parameters"
            row = tokens.row(3, f"the value and bounds {what}")
            value, lower, upper = row.numbers
            phase, prior = self._phase(f"the phase {what}"), tokens.integer(f"the prior type {what}", 0, 4)
            first, second = tokens.numbers(2, f"the prior {what}")
            self.leading[name] = Leading(row.place, value, lower, upper, phase, prior, first, second)

    def _read_catchabilities(self, count: int) -> list[Catchability]:
        tokens, block = self.tokens, "in the priors for q"
        if (stated := tokens.integer(f"the number of surveys {block}")) != count:
            raise tokens.place.error(f"the number of surveys {block} is {stated}, but the data file has {count}")
        types = [tokens.integer(f"the type {block}", Q_FREE, Q_WALKS) for _ in range(count)]
        place, means = tokens.place, tokens.numbers(count, f"the mean {block}")
        sds = [self._positive(f"the sd {block}", each == Q_WITH_PRIOR) for each in types]
        return [Catchability(place, *column) for column in zip(types, means, sds, strict=True)]

    def _read_curve_and_catch_sds(self) -> None:
        """The first four of the miscellaneous controls."""
        tokens = self.tokens
        tokens.number(f"the verbose flag {MISCELLANEOUS}")
        self.place = tokens.place
        self.is_ricker = tokens.integer(f"the recruitment model {MISCELLANEOUS}", 1, 2) == 2
        self.early_catch_sd, self.catch_sd = (self._positive(f"the sd of catches {MISCELLANEOUS}") for _ in range(2))
        self.catch_sd_place = tokens.place

    def _read_mortality_controls(self) -> None:
        """The seventh to the thirteenth."""
        block = MISCELLANEOUS
        self.mean_f = self._positive(f"the mean fishing mortality {block}")
        self.early_f_sd, self.f_sd = (self._positive(f"the sd of mean fishing mortality {block}") for _ in range(2))
        self.walk_phase = self._phase(f"the phase of the deviations in M {block}")
        self.walk_sd = self._positive(f"the sd of the deviations in M {block}", self.walk_phase > 0)
        self.walk_nodes = self._nodes(f"the number of nodes for M {block}", self.walk_phase > 0)
        self.spawning_time = self._fraction(f"the fraction of mortality before spawning {block}")

    def _phase(self, what: str) -> int:
        """As simest counts them. AD Model Builder estimates a parameter of phase 0 from the start."""
        phase = self.tokens.integer(what, -(10**6), LAST_PHASE)
        return 0 if phase < 0 else max(phase, 1)

    def _positive(self, what: str, is_used: bool = True) -> float:
        if (number := self.tokens.number(what)) <= 0 and is_used:
            raise self.tokens.place.error(f"{what} must be above 0, not {number:g}")
        return number

    def _fraction(self, what: str) -> float:
        if not 0 <= (number := self.tokens.number(what)) <= 1:
            raise self.tokens.place.error(f"{what} must be from 0 to 1, not {number:g}")
        return number

    def _nodes(self, what: str, is_used: bool) -> int:
        return self.tokens.integer(what, 2, MOST_NODES) if is_used else self.tokens.integer(what)


class ControlFile(Controls):
    """That of 2011. The guide's layout has no `log_recinit`, and need not end with 999."""

    def __init__(self, path: Path, data: DataFile) -> None:
        super().__init__(path)
        tokens = self.tokens
        count = tokens.integer("the number of leading parameters", len(LEADING) - 1, len(LEADING))
        self._read_leading(name for name in LEADING if count == len(LEADING) or name != "log_recinit")
        self.gears = self._read_gears(data.gears)
        self.catchabilities = self._read_catchabilities(len(data.indices))
        self._read_curve_and_catch_sds()
        self.starts_unfished = tokens.integer(f"the unfished flag {MISCELLANEOUS}", 0, 1) == 1
        self.least_proportion = self._fraction(f"the minimum proportion {MISCELLANEOUS}")
        self._read_mortality_controls()
        self.is_logistic = tokens.integer(f"the age-composition likelihood {MISCELLANEOUS}", 1, 2) == 1
        if count == len(LEADING) or not tokens.is_finished:
            tokens.end()

    def _read_gears(self, count: int) -> list[Gear]:
        tokens, block = self.tokens, "in the selectivity controls"
        types = [tokens.integer(f"the type {block}", LOGISTIC, WITH_WEIGHT) for _ in range(count)]
        place = tokens.place
        inflections = [self._positive(f"the age at 50% {block}", each in LOGISTIC_TYPES) for each in types]
        scales = [self._positive(f"the sd at 50% {block}", each in LOGISTIC_TYPES) for each in types]
        age_nodes = [self._nodes(f"the number of age nodes {block}", each in _SPLINE_TYPES) for each in types]
        year_nodes = [self._nodes(f"the number of year nodes {block}", each == BICUBIC) for each in types]
        phases = [self._phase(f"the phase {block}") for _ in types]
        weights = [tokens.whole_row(count, f"the {each} penalty {block}").numbers for each in ("curvature", "dome")]
        columns = zip(types, inflections, scales, age_nodes, year_nodes, phases, *weights, strict=True)
        return [Gear(place, *column) for column in columns]
