"""The data file, in the order in which it is written."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from simest.formats.ss3.tokens import Place, Row, Tokens
from simest.parameters.bins import MOST_BINS
from simest.population.stock import MOST_AGES, MOST_AREAS, MOST_SEASONS, MOST_YEARS

INITIAL_YEAR = -999
_MOST_FLEETS = 500
_FISHING, _BYCATCH, _SURVEY = 1, 2, 3


@dataclass
class Gear:
    name: str
    kind: int
    samples_all_season: bool
    area: int
    catch_in_numbers: bool
    has_multiplier: bool
    place: Place
    index: Row = field(init=False)  # fleet, units, error type, and whether to report its standard errors
    discards: Row | None = None  # fleet, units and error type
    bycatch: Row | None = None  # fleet, whether it counts in MSY, how its F is set, and that F or its years

    @property
    def fishes(self) -> bool:
        return self.kind != _SURVEY

    @property
    def key(self) -> str:
        return f"{'fleets' if self.fishes else 'surveys'}.{self.name}"


@dataclass
class Compositions:
    """The controls are, by fleet and partition: tail compression, added constant, bins of combined sex, bins forced
    into the upper tail, error type, its parameter, and the least sample size."""

    bins: Row
    controls: dict[tuple[int, int], Row]
    rows: list[Row]


@dataclass
class SizeMethod:
    """Its rows lack their first entry, the method."""

    bins: Row
    in_weight: bool
    scale: float
    added_constant: float
    error: tuple[float, float]  # its type and its parameter
    rows: list[Row] = field(default_factory=list)


class DataFile:
    """In a retrospective run, the samples of the last `peeled_years` are marked as not fitted."""

    def __init__(self, path: Path, peeled_years: int = 0) -> None:
        self.tokens = tokens = Tokens(path)
        self._dimensions()
        self.last_fitted_year = self.last_year - peeled_years
        self._gears()
        self.catches = list(tokens.rows(5, "the catches"))
        for row in self.catches:
            if row.numbers[3] < 0 or (row.numbers[3] > 0 and not self.gears[self.gear(row)].fishes):
                raise row.place.error("a catch cannot be negative, or be taken by a survey")
        for gear in self.gears:
            gear.index = tokens.row(4, "the units and error type of each index")
        self.indices = list(tokens.rows(5, "the indices"))
        self._discards()
        has_body_sizes = tokens.option("the switch for mean body size", (0, 1))
        self.body_size_df = tokens.number("the degrees of freedom of mean body size") if has_body_sizes else 0
        self.body_sizes = list(tokens.rows(7, "mean body size")) if has_body_sizes else []
        self._lengths()
        self._ages()
        width = 7 + 2 * self.sexes * len(self.ages.bins.numbers)
        has_sizes = tokens.option("the switch for mean size at age", (0, 1))
        self.sizes = list(tokens.rows(width, "mean size at age")) if has_sizes else []
        has_covariates = tokens.integer("the number of environmental variables", 0)
        self._covariates = list(tokens.rows(3, "the environmental data")) if has_covariates else []
        self._size_methods()
        if tokens.number("the switch for tagging data"):
            raise tokens.place.refusal("tagging data")
        tokens.option("morph composition data", (0,))
        tokens.option("selectivity priors as data", (0,))
        tokens.end()
        for row in (row for row in self.samples if row.numbers[0] > self.last_fitted_year):
            row.numbers[2] = -abs(row.numbers[2])

    @property
    def samples(self) -> list[Row]:
        """The rows of all data but the catches, in the order of the file."""
        tables = [self.indices, self.discards, self.body_sizes, self.lengths.rows, self.ages.rows, self.sizes]
        return [row for table in (*tables, *(method.rows for method in self.size_methods)) for row in table]

    def gear(self, row: Row, column: int = 2) -> int:
        """The position of the fleet that a row names."""
        return self._position(row.numbers[column], row.place)

    def sampler(self, row: Row) -> int:
        """The same for a sample, where a negative number marks a row that is not fitted."""
        return self._position(abs(row.numbers[2]), row.place)

    def in_years(self, rows: list[Row]) -> list[Row]:
        return [row for row in rows if self.first_year <= row.numbers[0] <= self.last_year]

    def catch_table(self) -> dict[tuple[int, int, int], list[Row]]:
        """By fleet, year and season, from 0. A row of season 0 is in every season."""
        table: dict[tuple[int, int, int], list[Row]] = {}
        for row in self.catches:
            year, season = int(row.numbers[0]), min(int(row.numbers[1]), len(self.months))
            if year == INITIAL_YEAR or self.first_year <= year <= self.last_year:
                for each in [season - 1] if season > 0 else range(len(self.months)):
                    table.setdefault((self.gear(row), year, each), []).append(row)
        return table

    def caught(self) -> set[tuple[int, int, int]]:
        return {key for key, rows in self.catch_table().items() if any(row.numbers[3] > 0 for row in rows)}

    def covariate(self, number: int, final_year: int) -> dict[int, float]:
        """A row for year -2 asks for the mean to be taken off, and one for -1 also for a scale of 1."""
        rows = [row.numbers for row in self._covariates if row.numbers[1] == number]
        series = {int(year): value for year, _, value in rows if self.first_year - 1 <= year <= final_year}
        values, marks = np.array(list(series.values())), {year for year, _, _ in rows if year <= -1}
        if marks and len(values):
            variance = (values**2).sum() / max(len(values) - 1, 1) - values.mean() ** 2  # as SS3 reckons it
            values = (values - values.mean()) / (math.sqrt(variance) if -1 in marks and variance > 0 else 1)
        return dict(zip(series, values.tolist(), strict=True))

    @property
    def concentrations(self) -> int:
        """How many parameters the Dirichlet-multinomial errors have."""
        controls = [*self.lengths.controls.values(), *self.ages.controls.values()]
        numbers = [each.numbers[5] for each in controls] + [method.error[1] for method in self.size_methods]
        return min(int(max([0, *numbers])), len(numbers))

    def _position(self, fleet: float, place: Place) -> int:
        if fleet not in range(1, len(self.gears) + 1):
            raise place.error(f"there is no fleet {fleet:g}; the data file has {len(self.gears)}")
        return int(fleet) - 1

    def _dimensions(self) -> None:
        tokens = self.tokens
        self.first_year = tokens.integer("the first year", 0, 100_000)
        self.last_year = tokens.integer("the last year", self.first_year, self.first_year + MOST_YEARS - 1)
        self.place: Place = tokens.place
        self.months = tokens.numbers(
            tokens.integer("the number of seasons", 1, MOST_SEASONS), "the months in each season"
        )
        if min(self.months) <= 0:
            raise tokens.place.error("every season must have some months")
        if sum(self.months) < 11.9:
            raise tokens.place.refusal("seasons that stand for years (months that add up to less than 12)")
        self.subseasons = tokens.option("the number of subseasons", range(2, 25, 2))
        self.spawning_month = tokens.number("the spawning month")
        if not 1 <= self.spawning_month < 13:
            raise tokens.place.error(f"the spawning month must be from 1 to below 13, not {self.spawning_month:g}")
        code = tokens.option("the number of sexes", (1, 2, -1))
        self.sexes, self.scales_spawning = abs(code), code == -1
        self.last_age = tokens.integer("the last age", 1, MOST_AGES - 1)
        self.areas = tokens.integer("the number of areas", 1, MOST_AREAS)

    def _gears(self) -> None:
        tokens = self.tokens
        self.gears: list[Gear] = []
        for _ in range(tokens.integer("the number of fleets", 1, _MOST_FLEETS)):
            kind = tokens.option("the fleet type (a predator is 4)", (_FISHING, _BYCATCH, _SURVEY))
            timing = tokens.number("the fleet's sample timing")
            if timing < 0 and kind == _SURVEY:
                raise tokens.place.error("a survey's sample timing must be 1; only a fishing fleet samples all year")
            area = tokens.integer("the fleet's area", 1, self.areas)
            units = (
                tokens.option("the units of catch", (1, 2)) if kind != _SURVEY else tokens.number("the units of catch")
            )
            multiplier = int(tokens.number("the switch for a catch multiplier"))
            if multiplier not in (0, kind == _FISHING):
                raise tokens.place.error("the switch for a catch multiplier must be 0, or 1 for a fishery")
            name = tokens.word("the fleet's name").replace(".", "_")
            if any(gear.name == name for gear in self.gears):
                name = f"{name}_{len(self.gears) + 1}"
            self.gears.append(Gear(name, kind, timing < 0, area, units == 2, bool(multiplier), tokens.place))
        for _ in range(sum(gear.kind == _BYCATCH for gear in self.gears)):
            row = tokens.row(6, "the settings of a bycatch fleet")
            gear = self.gears[self.gear(row, 0)]
            if gear.kind != _BYCATCH or gear.bycatch:
                raise row.place.error(f"{gear.name} is not a bycatch fleet, or has its settings already")
            gear.bycatch = row

    def _discards(self) -> None:
        count = self.tokens.integer("the number of fleets with discard data", 0, len(self.gears))
        for row in [self.tokens.row(3, "the units and error type of discards") for _ in range(count)]:
            self.gears[self.gear(row, 0)].discards = row
        self.discards = list(self.tokens.rows(5, "the discards")) if count else []

    def _lengths(self) -> None:
        tokens = self.tokens
        method = tokens.option("the method for population length bins", (1, 2, 3))
        edges: list[float] = []
        if method == 2:
            width, lowest, highest = tokens.numbers(3, "the width and range of population length bins")
            if not (width > 0 and 1 <= (highest - lowest) / width < MOST_BINS):
                raise tokens.place.error(f"these must give from 2 to {MOST_BINS} population length bins")
            edges = [lowest + width * i for i in range(int((highest - lowest) / width + 1e-9) + 1)]
        elif method == 3:
            edges = self._bins("population length bins").numbers
        place = tokens.place
        self.lengths = Compositions(Row(place, []), {}, [])
        if layout := tokens.option("the format of length composition controls", (0, 1, 2)):
            controls = self._controls("length") if layout == 1 else self._controls_by_partition()
            bins = self._bins("length bins")
            rows = list(tokens.rows(6 + self.sexes * len(bins.numbers), "the length compositions"))
            self.lengths = Compositions(bins, controls, rows)
        place, edges = self.lengths.bins[:2] if method == 1 else (place, edges)
        self.population_bins = Row(place, [edge or 0.001 for edge in edges[:1]] + edges[1:])  # SS3 takes logs of them

    def _controls(self, what: str) -> dict[tuple[int, int], Row]:
        """The first releases of 3.30 lack the least sample size, which was then 1."""
        width = 6 if self.tokens.left_on_line == 6 else 7
        rows = [self.tokens.whole_row(width, f"the {what} composition controls") for _ in self.gears]
        rows = [row._replace(numbers=[*row.numbers, 1.0][:7]) for row in rows]
        return {(position, partition): row for position, row in enumerate(rows) for partition in range(3)}

    def _controls_by_partition(self) -> dict[tuple[int, int], Row]:
        """A negative fleet stands for itself and all later ones, in every partition."""
        controls = {}
        for row in self.tokens.rows(9, "the length composition controls"):
            first = self._position(abs(row.numbers[0]), row.place)
            later = [(each, partition) for each in range(first, len(self.gears)) for partition in range(3)]
            for key in later if row.numbers[0] < 0 else [(first, int(row.numbers[1]))]:
                controls[key] = Row(row.place, row.numbers[2:])
        unset = Row(self.tokens.place, [0.0] * 7)
        return {(each, part): controls.get((each, part), unset) for each in range(len(self.gears)) for part in range(3)}

    def _ages(self) -> None:
        tokens = self.tokens
        bins = self._bins("age bins")
        self.ages, self.length_range_method = Compositions(bins, {}, []), 1
        self.ageing_errors: list[tuple[Row, Row]] = []
        if bins.numbers:
            for _ in range(tokens.integer("the number of ageing error definitions", 0, 1000)):
                mean = tokens.row(self.last_age + 1, "the mean age read")
                self.ageing_errors.append((mean, tokens.row(self.last_age + 1, "the sd of the age read")))
            controls = self._controls("age")
            self.length_range_method = tokens.option("the method for length ranges of age data", (1, 2, 3))
            rows = list(tokens.rows(9 + self.sexes * len(bins.numbers), "the age compositions"))
            self.ages = Compositions(bins, controls, rows)

    def _size_methods(self) -> None:
        tokens, what = self.tokens, "generalised size compositions"
        stated = tokens.integer(f"the number of methods for {what}", -1, 100)
        count = tokens.integer(f"the number of methods for {what}", 0, 100) if stated < 0 else stated
        bins = [tokens.integer(f"the number of bins of {what}", 1, MOST_BINS) for _ in range(count)]
        units = [tokens.option(f"the units of {what}", (1, 2)) for _ in range(count)]
        scales = [tokens.option(f"the scale of {what}", (1, 2, 3, 4)) for _ in range(count)]
        constants = tokens.numbers(count, f"the added constants of {what}")
        lengths = [tokens.integer(f"the number of rows of {what}", 0) for _ in range(count)]
        types, parameters = (
            tokens.numbers(count, f"the errors of {what}") if stated < 0 else [0.0] * count for _ in range(2)
        )
        self.size_methods = [
            SizeMethod(
                tokens.row(bins[i], f"the bins of {what}"),
                units[i] == 1,
                scales[i],
                constants[i],
                (types[i], parameters[i]),
            )
            for i in range(count)
        ]
        for number, (method, length) in enumerate(zip(self.size_methods, lengths, strict=True), start=1):
            for _ in range(length):
                place, numbers, start = tokens.whole_row(7 + self.sexes * len(method.bins.numbers), what)
                if numbers[0] != number:
                    raise place.error(f"expected a row of method {number}, found {numbers[0]:g}")
                method.rows.append(Row(place, numbers[1:], start + 1))

    def _bins(self, what: str) -> Row:
        return self.tokens.row(self.tokens.integer(f"the number of {what}", 0, MOST_BINS), f"the {what}")
