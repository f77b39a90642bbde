"""The parameter lines of SS 3.24, and the values that its .par file has for them."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from simest.formats.admb.par import ParFile
from simest.formats.admb.tokens import Place
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.lines import NORMAL_PRIOR, Entries, Variation
from simest.formats.ss3.tokens import LenientTokens
from simest.formats.ss3.version_3_24.translation import Translation

ADDED_COVARIATE, _FACTOR_COVARIATE = 200, 100  # in 3.30, plus the variable
ADD, REPLACE, _ACCUMULATE = 1, 2, 3  # block functions
_DENSITY_DEPENDENT = -999  # in place of an environmental variable
_ON_LOGIT_SCALE = 2  # the method by which variation is kept within bounds
_ADDED_DEVIATIONS, _LOGIT_DEVIATIONS = 2, 5
_TREND_LINES = 3
_LARGEST_LOGIT, _CERTAIN = 10, 999


@dataclass
class OldLine:
    """In the terms of 3.30, with the lines of its variation. `value` is INIT, or that of the .par file."""

    place: Place
    entries: Entries
    value: float
    variation: Variation = field(default_factory=Variation)
    deviation_sd: float = 0
    blocks: list["OldLine"] = field(default_factory=list)
    slope: "OldLine | None" = None
    deviations: list[float] = field(default_factory=list)

    @property
    def varies(self) -> bool:
        return bool(self.variation.covariate or self.variation.deviations or self.variation.blocks)

    def as_logit(self) -> "OldLine":
        """That of a share, which 3.30 has on the logit scale."""
        if self.variation.covariate or self.variation.deviations or (self.blocks and not self._has_plain_blocks):
            self.place.refuse(
                "variation in the asymptote of retention other than by blocks that replace it, in SS 3.24,"
            )
        is_estimated = self.entries.stated_phase >= 0
        if is_estimated and self.entries.prior_type:
            self.place.note("the asymptote of retention is estimated as a logit, as in 3.30, and without its prior")
        most = _LARGEST_LOGIT if is_estimated else _CERTAIN
        entries = Entries(-most, most, _logit(self.entries.initial, most), 0, 0, 0, self.entries.stated_phase)
        blocks = [block.as_logit() for block in self.blocks]
        return replace(self, entries=entries, value=_logit(self.value, most), blocks=blocks)

    @property
    def _has_plain_blocks(self) -> bool:
        return self.variation.blocks > 0 and self.variation.block_function == REPLACE


def _logit(share: float, most: float) -> float:
    logit = math.log(share / (1 - share)) if 0 < share < 1 else math.copysign(most, share - 0.5)
    return min(max(logit, -most), most)


class Lines(Translation):
    """A control file's lines are read in the order of 3.24, and added in that of 3.30.

    `block` is a line's heading in the .par file, whose `values` are put into the new order too.
    """

    def __init__(self, source: LenientTokens, data: DataFile, par: ParFile | None) -> None:
        super().__init__(source)
        self.data, self._par = data, par
        self.values: dict[str, list[float]] = defaultdict(list)
        self.block_counts: list[int] = []

    def fixed(self, value: float) -> OldLine:
        """A line that 3.24 does not have."""
        return OldLine(self.source.place, Entries(value - 1, value + 1, value, 0, 0, 0, -1), value)

    def read_short(self, block: str, what: str) -> OldLine:
        row = self.source.whole_row(7, f"the parameters of {what}")
        return self.line_of(block, row.place, row.numbers)

    def read_long(self, block: str, what: str) -> OldLine:
        """A positive environmental variable is a factor, and a negative one is added."""
        row = self.source.whole_row(14, f"the parameters of {what}")
        line, given = self.line_of(block, row.place, row.numbers[:7]), Variation.of(row.numbers[7:])
        if given.covariate == _DENSITY_DEPENDENT:
            row.place.refuse("density dependence")
        link = _FACTOR_COVARIATE if given.covariate > 0 else ADDED_COVARIATE
        has_covariate = given.covariate not in (0, _DENSITY_DEPENDENT)
        line.variation = given._replace(covariate=has_covariate * (link + abs(given.covariate)), phase=0)
        line.deviation_sd = row.numbers[11]
        return line

    def read_covariates_and_blocks(self, block: str, lines: list[OldLine]) -> None:
        with_covariate = [line for line in lines if line.variation.covariate]
        slopes = self._read_setups(block, len(with_covariate), "environmental links")
        for line, slope in zip(with_covariate, slopes, strict=True):
            line.slope = slope
        counts = list(map(self._block_count, lines))
        blocks = iter(self._read_setups(block, sum(counts), "blocks"))
        for line, count in zip(lines, counts, strict=True):
            line.blocks = [next(blocks) for _ in range(count)]

    def read_deviations(self, block: str, lines: list[OldLine]) -> None:
        """3.30 has them in units of their sd."""
        deviating = [line for line in lines if line.variation.deviations > 0]
        phase = self.source.integer("the phase of the deviations") if deviating else 0
        for line in deviating:
            if line.deviation_sd <= 0:
                raise line.place.error("the sd of the deviations must be above 0")
            first = max(line.variation.first_year, self.data.first_year)
            last = min(line.variation.last_year, self.data.last_year)
            line.variation = line.variation._replace(last_year=last, phase=phase)
            if self._par:
                line.deviations = [each / line.deviation_sd for each in self._par.take(block, max(last - first + 1, 0))]

    def blocks_of_walk(self, fleet: int) -> list[tuple[int, int]]:
        """A random walk in a fleet's catchability takes a step at each of its indices but the first."""
        starts = self._index_years(fleet)[1:]
        return [(start, max(start, end - 1)) for start, end in itertools.pairwise([*starts, self.data.last_year + 1])]

    def read_walk(self, log_q: OldLine, fleet: int, has_own_lines: bool) -> None:
        """Its steps become blocks that accumulate. Each fleet's pattern for them follows that of the offset of R₁."""
        steps = len(self.blocks_of_walk(fleet))
        if any(later <= earlier for earlier, later in itertools.pairwise(self._index_years(fleet))):
            log_q.place.refuse("a random walk in catchability unless each index is of a later year than the last,")
        log_q.blocks = self._read_short_lines("Q_parm", steps, "the steps in catchability", has_own_lines)
        if steps:
            log_q.variation = Variation(blocks=len(self.block_counts) + 2 + fleet, block_function=_ACCUMULATE)

    def keep_within_bounds(self, method: float, lines: list[OldLine]) -> None:
        """The logistic method varies half the logit of a parameter's place between its bounds."""
        for line in lines if method == _ON_LOGIT_SCALE else ():
            given = line.variation
            has_other_blocks = given.blocks > 0 and given.block_function != REPLACE
            if given.covariate or has_other_blocks or given.deviations not in (0, _ADDED_DEVIATIONS):
                line.place.refuse("the logistic method of SS 3.24 for other than added deviations or replacing blocks")
            elif given.deviations:
                line.variation = given._replace(deviations=_LOGIT_DEVIATIONS)
                line.deviation_sd *= 2

    def keep_f_with_catch(self) -> None:
        """The .par file has an F for every fishery and season, and that of 3.30 only where there is a catch."""
        data, caught = self.data, self.data.caught()
        fisheries = range(sum(gear.fishes for gear in data.gears))
        cells = list(itertools.product(fisheries, range(data.first_year, data.last_year + 1), data.seasons))
        if self._par:
            values = zip(cells, self._par.take("F_rate", len(cells)), strict=True)
            self.values["F_rate"] = [f for cell, f in values if cell in caught]

    def add_short(self, block: str, line: OldLine) -> None:
        self.add(*line.entries, line=line.place.line)
        self.values[block].append(line.value)

    def add_long(self, block: str, lines: list[OldLine]) -> None:
        """A section's lines, and then the short lines of their variation."""
        for line in lines:
            self.add_short(block, line)
            self.add(*line.variation, line=line.place.line)
        for line in lines:
            spread = [self.fixed(line.deviation_sd), self.fixed(0)] if line.variation.deviations > 0 else []
            for short in (*line.blocks, *filter(None, [line.slope]), *spread):
                self.add_short(block, short)
            self.values["parm_dev"] += line.deviations

    def line_of(self, block: str, place: Place, numbers: list[float]) -> OldLine:
        """The prior's type comes before its sd, and is -1 for none and 0 for the normal."""
        lower, upper, initial, mean, kind, sd, phase = numbers
        entries = Entries(lower, upper, initial, mean, sd, max(kind or NORMAL_PRIOR, 0), phase)
        return OldLine(place, entries, self._par.take(block, 1)[0] if self._par else initial)

    def _index_years(self, fleet: int) -> list[int]:
        return [row.year for row in self.data.in_years(self.data.indices) if self.data.sampler(row) == fleet]

    def _block_count(self, line: OldLine) -> int:
        pattern = line.variation.blocks
        if pattern > len(self.block_counts):
            raise line.place.error(f"there is no block pattern {pattern}")
        if pattern < -2:
            raise line.place.refusal("cycles in a parameter")
        return self.block_counts[pattern - 1] if pattern > 0 else _TREND_LINES * (pattern < 0)

    def _read_setups(self, block: str, count: int, what: str) -> list[OldLine]:
        """A switch says whether each has its own line, or one line serves for all."""
        if count == 0:
            return []
        return self._read_short_lines(
            block, count, what, bool(self.source.integer(f"the switch for own lines of {what}"))
        )

    def _read_short_lines(self, block: str, count: int, what: str, has_own_lines: bool) -> list[OldLine]:
        if has_own_lines:
            return [self.read_short(block, what) for _ in range(count)]
        row = self.source.whole_row(7, f"the parameters of {what}")
        return [self.line_of(block, row.place, row.numbers) for _ in range(count)]
