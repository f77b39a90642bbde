"""The data file of SS 3.24."""

import math

from simest.formats.admb.tokens import Row
from simest.formats.ss3.contents import BYCATCH, FISHING, SURVEY
from simest.formats.ss3.rows import INITIAL_YEAR, MEAN_LENGTH, MEAN_WEIGHT
from simest.formats.ss3.tokens import LenientTokens
from simest.formats.ss3.version_3_24.translation import TranslatedTokens, Translation
from simest.parameters.bins import MOST_BINS
from simest.population.stock_biology import MOST_AGES, MOST_SEASONS

_SUBSEASONS, _MID_SEASON, _LEAST_SAMPLE, _BYCATCH_SD = 2, 0.5, 1, 0.1
_MOST_FLEETS = 500


def month_of(months: list[float], season: int, share: float = 0.0) -> float:
    """That at which a share of a season has passed. Seasons count from 1."""
    return 1 + 12 * (sum(months[: season - 1]) + share * months[season - 1]) / max(sum(months), 1e-9)


def translate_data(source: LenientTokens) -> TranslatedTokens:
    return _Data(source).finish()


class _Data(Translation):
    """3.24 counts its rows where 3.30 ends them with -9999, and dates samples by season and by their fleet's timing."""

    def __init__(self, source: LenientTokens) -> None:
        super().__init__(source)
        self._translate_dimensions()
        self._translate_catches()
        self._translate_indices()
        self._translate_discards()
        self._translate_body_sizes()
        controls = self._translate_lengths()
        age_columns = self._translate_ages(controls)
        self._translate_optional("mean size at age", 7 + 2 * age_columns)
        self._translate_covariates()
        self._translate_sizes()
        self._translate_end()

    def _translate_dimensions(self) -> None:
        source = self.source
        self.copy(2, "the first and the last year")
        self._months = self.copy(self.copy_integer("the number of seasons", 1, MOST_SEASONS), "their months")
        self.add(_SUBSEASONS, month_of(self._months, source.integer("the spawning season", 1, len(self._months))))
        self._fisheries = source.integer("the number of fisheries", 1, _MOST_FLEETS)
        self._fleets = self._fisheries + source.integer("the number of surveys", 0, _MOST_FLEETS)
        areas = source.row(1, "the number of areas")
        names = source.word("the names of the fleets").split("%")
        if len(names) < self._fleets:
            raise source.place.error(f"expected {self._fleets} names with % between them, found {len(names)}")
        self._timings = source.numbers(self._fleets, "the timing of each fleet's samples")
        fleet_areas = source.row(self._fleets, "the area of each fleet")
        units = source.numbers(self._fisheries, "the units of catch")
        self._catch_sds = source.numbers(self._fisheries, "the sd of each fleet's catch")
        self._sexes = self.copy_integer("the number of sexes", 1, 2)
        self._last_age = self.copy_integer("the last age", 1, MOST_AGES - 1)
        self.add_row(areas)
        self.add(self._fleets)
        bycatch = [fleet for fleet, sd in enumerate(self._catch_sds) if sd < 0]
        for fleet, area in enumerate(fleet_areas.numbers):
            fishes = fleet < self._fisheries
            kind = BYCATCH if fleet in bycatch else FISHING if fishes else SURVEY
            timing = -1 if fishes and self._timings[fleet] < 0 else 1
            name = names[fleet] or f"fleet_{fleet + 1}"
            self.add(kind, timing, area, units[fleet] if fishes else 2, 0, name, line=fleet_areas.place.line)
        for fleet in bycatch:
            self.add(fleet + 1, 1, 1, 0, 0, 0)  # it counts in the yield, and its F scales with the others'

    def _translate_catches(self) -> None:
        """A row has the catch of every fishery, and then the year and the season."""
        self._add_catches(self.source.row(self._fisheries, "the initial catches"), INITIAL_YEAR, 1)
        for row in self._rows("catches", self._fisheries + 2):
            self._add_catches(row, *row.numbers[-2:])
        self.end_table(5)

    def _add_catches(self, row: Row, year: float, season: float) -> None:
        for fleet, sd in enumerate(self._catch_sds):
            if row.numbers[fleet]:
                self.add(year, season, fleet + 1, line=row.place.line)
                self.add_row(row, fleet, fleet + 1)
                self.add(_BYCATCH_SD if sd < 0 else sd, line=row.place.line)

    def _translate_indices(self) -> None:
        count = self.source.integer("the number of rows of indices", 0)
        for fleet in range(self._fleets):
            if not count:
                self.add(fleet + 1, 0, 0)
            elif self.copy(3, "the units and error type of each index")[2] == 1:
                self.source.place.refuse("a t error with one degree of freedom, in SS 3.24,")
            self.add(0)
        self._add_samples(self._rows("indices", 5, count), 5)

    def _translate_discards(self) -> None:
        fleets = self.copy_integer("the number of fleets with discard data", 0)
        self.copy(3 * fleets, "the units and error type of discards")
        rows = self._rows("discards", 5)
        if fleets:
            self._add_samples(rows, 5)

    def _translate_body_sizes(self) -> None:
        """A negative partition marks a mean length."""
        count = self.source.integer("the number of rows of mean body size", 0)
        freedom = self.source.number("the degrees of freedom of mean body size")
        self.add(*([1, freedom] if count else [0]))
        for row in self._rows("mean body size", 6, count):
            partition = row.numbers[3]
            self._add_sample(row, end=3)
            self.add(abs(partition), MEAN_LENGTH if partition < 0 else MEAN_WEIGHT, line=row.place.line)
            self.add_row(row, 4)
        if count:
            self.end_table(7)

    def _translate_lengths(self) -> list[float]:
        """Returns the tail compression and the added constant, which ages have too."""
        method = self.copy_integer("the method for population length bins", 1, 3)
        if method == 2:
            self.copy(3, "the width and range of population length bins")
        elif method == 3:
            self._copy_bins("population length bins")
        *controls, combined = self.source.numbers(3, "the length composition controls")
        self.add(1)
        self._add_controls(controls, combined)
        width = 6 + self._sexes * self._copy_bins("length bins")
        self._add_samples(self._rows("length compositions", width), width)
        return controls

    def _translate_ages(self, controls: list[float]) -> int:
        """Returns the number of columns of ages. Without bins, 3.30 has none of this section."""
        source, columns = self.source, self._sexes * self._copy_bins("age bins")
        start = len(self.entries)
        definitions = self.copy_integer("the number of ageing error definitions", 0, 1000)
        self.copy(2 * definitions * (self._last_age + 1), "the ageing errors")
        count = source.integer("the number of rows of age compositions", 0)
        method, combined = source.numbers(2, "the age composition controls")
        self._add_controls(controls, combined)
        self.add(method)
        self._add_samples(self._rows("age compositions", 9 + columns, count), 9 + columns)
        if not columns:
            del self.entries[start:]
        return columns

    def _add_controls(self, controls: list[float], combined: float) -> None:
        self.add(*[*controls, combined, 0, 0, 0, _LEAST_SAMPLE] * self._fleets)

    def _translate_optional(self, what: str, width: int) -> None:
        """A table that has a switch in 3.30."""
        rows = self._rows(what, width)
        self.add(int(bool(rows)))
        if rows:
            self._add_samples(rows, width)

    def _translate_covariates(self) -> None:
        variables = self.copy_integer("the number of environmental variables")
        rows = self._rows("environmental data", 3)
        if variables > 0:
            for row in rows:
                self.add_row(row)
            self.end_table(3)

    def _translate_sizes(self) -> None:
        what = "generalised size compositions"
        methods = range(self.copy_integer(f"the number of methods for {what}", 0, 100))
        widths = [self.copy_integer(f"the number of bins of {what}", 1, MOST_BINS) for _ in methods]
        self.copy(3 * len(methods), f"the units, scales and constants of {what}")
        counts = [self.copy_integer(f"the number of rows of {what}", 0) for _ in methods]
        self.copy(sum(widths), f"the bins of {what}")
        for width, count in zip(widths, counts, strict=True):
            for row in self._rows(what, 7 + self._sexes * width, count):
                self.add_row(row, end=1)
                self._add_sample(Row(row.place, row.numbers[1:], row.start + 1))

    def _translate_end(self) -> None:
        """Tags and morph compositions are laid out as in 3.30."""
        if self.copy_integer("the switch for tagging data", 0, 1):
            groups, recaptures, *_ = map(int, self.copy(4, "the tagging data"))
            self.copy(8 * groups + 5 * recaptures, "the tagging data")
        if self.copy_integer("the switch for morph compositions", 0, 1):
            rows, morphs, _ = map(int, self.copy(3, "the morph compositions"))
            self.copy(rows * (5 + morphs), "the morph compositions")
        self.add(0)

    def _copy_bins(self, what: str) -> int:
        return len(self.copy(self.copy_integer(f"the number of {what}", 0, MOST_BINS), f"the {what}"))

    def _rows(self, what: str, width: int, count: int | None = None) -> list[Row]:
        """Without a count, the file's next entry is that."""
        count = self.source.integer(f"the number of rows of {what}", 0) if count is None else count
        return [self.source.whole_row(width, f"the {what}") for _ in range(count)]

    def _add_samples(self, rows: list[Row], width: int) -> None:
        for row in rows:
            self._add_sample(row)
        self.end_table(width)

    def _add_sample(self, row: Row, end: int | None = None) -> None:
        """Its season becomes a month, which keeps the sign that marks a super-period."""
        _, season, fleet, *_ = row.numbers
        if not (1 <= abs(season) < len(self._months) + 1 and 1 <= abs(fleet) < self._fleets + 1):
            raise row.place.error(f"there is no season {abs(season):g}, or no fleet {abs(fleet):g}")
        timing = self._timings[int(abs(fleet)) - 1]
        share = _MID_SEASON if timing < 0 else min(timing, 1 - 1e-6)
        self.add_row(row, end=1)
        self.add(math.copysign(month_of(self._months, int(abs(season)), share), season), line=row.place.line)
        self.add_row(row, 2, end)
