"""The control file."""

import itertools
from pathlib import Path
from typing import NamedTuple

from simest.formats.admb.tokens import Place
from simest.formats.iscam import control
from simest.formats.iscam.control import LAST_PHASE, LEADING, MISCELLANEOUS, Controls
from simest.formats.iscam.current.data import DataFile
from simest.formats.iscam.data import MOST_GEARS

IN_LENGTH, SPLINE_IN_LENGTH, BETWEEN_AGES = 11, 12, 13  # the types of selectivity that came after 2011
LOGISTIC_TYPES = (*control.LOGISTIC_TYPES, IN_LENGTH)
SPLINE_TYPES = (control.SPLINE, control.ANNUAL, control.BICUBIC, SPLINE_IN_LENGTH)
TYPES_WITH_BLOCKS = (control.LOGISTIC, control.COEFFICIENTS, control.SPLINE, IN_LENGTH, SPLINE_IN_LENGTH, BETWEEN_AGES)
NOT_FITTED, MULTIVARIATE_LOGISTIC, MULTINOMIAL, LOGISTIC_NORMAL, CORRELATED = range(5)  # likelihoods of compositions
NOT_STEADY, UNFISHED, FISHED = range(3)  # first years
_CHECK = -12345
_UNUSED_CONTROLS = 6  # the last ones, which are about simulations, reference points and output


class Likelihood(NamedTuple):
    """The column of a block of compositions."""

    place: Place
    type: int
    least_proportion: float
    added_constant: float
    variance_phase: int
    first_phase: int  # of the first autoregressive parameter
    second_phase: int


class Gear(NamedTuple):
    """The column of a gear's selectivity, and the first year of each of its blocks but the first."""

    place: Place
    type: int
    inflection: float  # or the first age of type 13
    scale: float  # or its last
    age_nodes: int
    year_nodes: int
    stated_phase: int
    curvature_weight: float
    dome_weight: float
    change_weight: float
    blocks: tuple[int, ...]

    @property
    def phase(self) -> int:
        return 0 if self.stated_phase < 0 or self.type == control.FIXED else max(self.stated_phase, 1)

    @property
    def is_penalised(self) -> bool:
        """Were it estimated."""
        return bool(self.blocks) or self.type == control.FIXED or self.type not in LOGISTIC_TYPES

    def has_form_of(self, other: "Gear") -> bool:
        return (self.type, self.blocks) == (other.type, other.blocks)

    @property
    def mirrored(self) -> int | None:
        """The gear, from 0, that a negative phase names. iSCAM turns a phase of type 6 into −1."""
        if self.stated_phase < 0:
            return -self.stated_phase - 1
        return 0 if self.type == control.FIXED and self.stated_phase else None


class ControlFile(Controls):
    def __init__(self, path: Path, data: DataFile) -> None:
        super().__init__(path)
        tokens = self.tokens
        tokens.integer("the number of leading parameters", len(LEADING), len(LEADING))
        self._read_leading(LEADING)
        self.likelihoods = self._read_likelihoods(len(data.compositions))
        self.gears = self._read_gears(data.gears)
        self.catchabilities = self._read_catchabilities(len(data.indices))
        self._read_mean_weight_controls(len(data.mean_weights))
        self._read_curve_and_catch_sds()
        self.first_year = tokens.integer(f"the unfished flag {MISCELLANEOUS}", NOT_STEADY, FISHED)
        self.first_year_place = tokens.place
        self.maternal_power = self._positive(f"the maternal effect {MISCELLANEOUS}")
        self._read_mortality_controls()
        spare = data.years[1] - data.years[0] - 1
        self.years_skipped = tokens.integer(f"the number of prospective years {MISCELLANEOUS}", 0, spare)
        tokens.numbers(_UNUSED_CONTROLS, "the last of the 20 miscellaneous controls")
        tokens.end()

    def _read_likelihoods(self, count: int) -> list[Likelihood]:
        tokens, block, columns = self.tokens, "in the controls for compositions", range(count)
        tokens.numbers(count, f"the gear {block}")  # the rows of the data name their own
        types = [tokens.integer(f"the likelihood type {block}") for _ in columns]
        place = tokens.place
        least = [self._fraction(f"the minimum proportion {block}") for _ in columns]
        added = [self._fraction(f"the constant {block}") for _ in columns]
        phases = [[self._phase(f"the phase of {name} {block}") for _ in columns] for name in ("τ²", "φ₁", "φ₂")]
        tokens.numbers(count, f"the phase of the degrees of freedom {block}")
        if (check := tokens.number(f"the check {_CHECK}")) != _CHECK:
            raise tokens.place.error(
                f"expected the check {_CHECK}, found {check:g}; an entry above is missing or extra"
            )
        return [Likelihood(place, *column) for column in zip(types, least, added, *phases, strict=True)]

    def _read_gears(self, count: int) -> list[Gear]:
        tokens, block = self.tokens, "in the selectivity controls"
        types = [tokens.integer(f"the type {block}") for _ in range(count)]
        place, is_logged = tokens.place, [each in (*LOGISTIC_TYPES, SPLINE_IN_LENGTH) for each in types]
        inflections = [self._positive(f"the age or length at 50% {block}", each) for each in is_logged]
        scales = [self._positive(f"the sd at 50% {block}", each) for each in is_logged]
        age_nodes = [self._nodes(f"the number of age nodes {block}", each in SPLINE_TYPES) for each in types]
        year_nodes = [self._nodes(f"the number of year nodes {block}", each == control.BICUBIC) for each in types]
        phases = [tokens.integer(f"the phase {block}", -(10**6), LAST_PHASE) for _ in types]
        weights = [
            tokens.whole_row(count, f"the {each} penalty {block}").numbers for each in ("curvature", "dome", "time")
        ]
        counts = [tokens.integer(f"the number of blocks {block}", 1, 1000) for _ in types]
        blocks = [self._read_blocks(each) for each in counts]
        columns = zip(types, inflections, scales, age_nodes, year_nodes, phases, *weights, blocks, strict=True)
        return [Gear(place, *column) for column in columns]

    def _read_blocks(self, count: int) -> tuple[int, ...]:
        """The first block starts with the model, whatever year it is given."""
        _, *later = (self.tokens.integer("the first year of a selectivity block") for _ in range(count))
        if any(second <= first for first, second in itertools.pairwise(later)):
            raise self.tokens.place.error("the first years of a gear's selectivity blocks must be in rising order")
        return tuple(later)

    def _read_mean_weight_controls(self, series: int) -> None:
        tokens, block = self.tokens, "in the controls for mean weights"
        self.fits_mean_weights = bool(tokens.integer(f"the switch {block}"))
        count = tokens.integer(f"the number of series {block}", series * self.fits_mean_weights, MOST_GEARS)
        self.mean_weight_sds = [self._positive(f"the sd {block}", self.fits_mean_weights) for _ in range(count)]
