"""The control file of SS 3.24, up to its recruitment."""

from dataclasses import replace

from simest.formats.ss3.version_3_24.data import month_of
from simest.formats.ss3.version_3_24.lines import Lines, OldLine
from simest.formats.ss3.version_3_24.translation import Entry
from simest.population.stock_biology import MOST_MORPHS

_BY_MAIN_EFFECTS = 2
_BREAKPOINTS, _LORENZEN = 1, 2  # natM_type; the next two are by age
_RICHARDS, _K_BY_AGE = 2, 3
_LISTED_BY_AGE, _EMPIRICAL, _LISTED_BY_LENGTH = (3, 4), 5, 6  # the maturity option
_LINEAR_PLUS_GROUP = -999
_AGEING_LINES, _SEX_CHANGE_LINES = 7, 3


class Biology:
    """3.30 has a block pattern more, for the year before the first, in which the offset of R₁ becomes a regime.

    It also has one for each fleet, for any random walk in its catchability.
    """

    def __init__(self, file: Lines) -> None:
        self.file, self.source, self.data = file, file.source, file.data
        file.add(0)  # the switch for empirical weights, which the maturity option can turn on
        self._morphs = file.copy_integer("the number of growth patterns", 1, MOST_MORPHS)
        platoons = file.copy_integer("the number of platoons")
        file.copy((1 + platoons) * (platoons > 1), "the platoons' sd ratio and shares")
        self._translate_settlements()
        self._routes = file.copy_integer("the number of movement definitions", 0) if self.data.areas > 1 else 0
        file.copy(bool(self._routes) + 6 * self._routes, "the movement definitions")
        self._translate_blocks()
        self._females = file.fixed(self.source.number("the share of females"))
        self._own_lines = self._translate_mortality() + self._translate_growth()
        self._translate_spawning()
        self._changes_sex = file.copy_integer("hermaphroditism") != 0
        file.copy(2 * self._changes_sex + 1, "the options of hermaphroditism, and the offset approach")
        self._translate_lines()

    def _translate_settlements(self) -> None:
        """Recruits settle at the start of their season of birth, at age 0."""
        source, data, settlements = self.source, self.data, [(1.0, 1, 1.0)]
        if self._morphs * data.areas * len(data.months) > 1:
            count = source.integer("the number of recruitment assignments", 0, 10_000)
            if source.integer("the switch for interactions"):
                raise source.place.refusal("interactions in the distribution of recruits")
            settlements = [self._read_settlement() for _ in range(count)] or settlements
        self._birth_seasons = list(dict.fromkeys(season for _, season, _ in settlements))
        self.file.add(_BY_MAIN_EFFECTS, 1, len(settlements), 0)
        for morph, season, area in settlements:
            self.file.add(morph, month_of(data.months, season), area, 0)

    def _read_settlement(self) -> tuple[float, int, float]:
        morph = self.source.number("a recruitment's growth pattern")
        season = self.source.integer("a recruitment's season", 1, len(self.data.months))
        return morph, season, self.source.number("a recruitment's area")

    def _translate_blocks(self) -> None:
        file, before = self.file, self.data.first_year - 1
        patterns = self.source.integer("the number of block patterns", 0, 999)
        walks = [file.blocks_of_walk(fleet) for fleet in range(len(self.data.gears))]
        file.add(patterns + 1 + len(walks))
        file.block_counts = [file.copy_integer("the number of blocks in a pattern", 0, 1000) for _ in range(patterns)]
        file.add(1, *map(len, walks))
        for _ in range(sum(file.block_counts)):
            file.copy(2, "the years of a block")
        file.add(before, before, *(year for blocks in walks for years in blocks for year in years))
        file.add(1, *[1] * 5)  # the bound check, and that every short line is read

    def _translate_mortality(self) -> int:
        """Returns the number of its lines for each growth pattern and sex."""
        file = self.file
        kind = file.copy_integer("natM_type", 0, 4)
        if kind == _BREAKPOINTS:
            return len(file.copy(file.copy_integer("the number of breakpoints in M", 1, 500), "their ages"))
        if kind > _LORENZEN:
            file.copy(self._morphs * self.data.sexes * (self.data.last_age + 1), "natural mortality at age")
            return 0
        file.copy(kind == _LORENZEN, "the reference age of M")
        return 1

    def _translate_growth(self) -> int:
        """Returns the same of growth."""
        file = self.file
        curve = file.copy_integer("the growth model", 1, _K_BY_AGE)
        file.copy(2, "the reference ages of growth")
        file.add(_LINEAR_PLUS_GROUP, 0)
        factors = file.copy_integer("the number of ages with their own K", 1, 500) if curve == _K_BY_AGE else 0
        file.copy(factors + 2, "those ages, the added sd of length, and CV_Growth_Pattern")
        return 5 + (curve == _RICHARDS) + factors

    def _translate_spawning(self) -> None:
        file, data = self.file, self.data
        option = file.copy_integer("the maturity option")
        if option == _EMPIRICAL:
            file.entries[0] = Entry("1", self.source.place.line)
        by_age = (option in _LISTED_BY_AGE) * (data.last_age + 1)
        by_length = (option == _LISTED_BY_LENGTH) * len(data.population_bins.numbers)
        file.copy(self._morphs * (by_age + by_length), "maturity or fecundity")
        file.copy(2, "the first mature age and the fecundity option")

    def _translate_lines(self) -> None:
        file, data = self.file, self.data
        method = self.source.number("the method for variation in biology")
        self._read: list[OldLine] = []
        own = [[self._lines(self._own_lines) for _ in range(self._morphs)] for _ in range(data.sexes)]
        shared = [self._lines(count) for count in (6, 2)[: data.sexes]]  # weight and spawning, and the males' weight
        rest = self._lines(_SEX_CHANGE_LINES * self._changes_sex + self._morphs + data.areas)
        seasons = self._lines(len(data.months))
        has_ageing_curve = any(definition.is_from_parameters for definition in data.ageing_errors)
        last = self._lines(1 + 2 * self._routes + _AGEING_LINES * has_ageing_curve)
        file.read_covariates_and_blocks("MGparm", self._read)
        effects = self.source.row(10, "the seasonal effects on biology")
        count = len(data.months) * sum(switch >= 1 for switch in effects.numbers)
        seasonal = [file.read_short("MGparm", "seasonal effects") for _ in range(count)]
        file.read_deviations("MGparm_dev", self._read)
        file.keep_within_bounds(method, self._read)

        by_group = [line for sex, lines in enumerate(shared) for line in self._of_each_morph(own[sex], lines)]
        births = [seasons[season - 1] for season in self._birth_seasons]
        file.add_long("MGparm", [*by_group, *rest, *births, *last, *[self._females] * self._morphs])
        file.add_row(effects)
        for line in seasonal:
            file.add_short("MGparm", line)

    def _lines(self, count: int) -> list[OldLine]:
        lines = [self.file.read_long("MGparm", "biology") for _ in range(count)]
        self._read += lines
        return lines

    def _of_each_morph(self, own: list[list[OldLine]], shared: list[OldLine]) -> list[OldLine]:
        """3.30 repeats the shared lines for each growth pattern. Only the first of those keeps a prior."""
        for line in shared if self._morphs > 1 else ():
            if line.varies or line.entries.stated_phase >= 0:
                line.place.refuse("weight or spawning that is estimated or varies, with growth patterns, in SS 3.24,")
        repeated = [replace(line, entries=line.entries._replace(prior_type=0)) for line in shared]
        return [line for morph, lines in enumerate(own) for line in (*lines, *(repeated if morph else shared))]
