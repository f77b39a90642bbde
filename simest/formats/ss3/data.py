"""The data file, in the order in which it is written."""

import itertools
import math

import numpy as np

from simest.formats.admb.tokens import Place, Row
from simest.formats.ss3.contents import (
    BYCATCH,
    FISHING,
    PARTITIONS,
    PREDATOR,
    RANGE_IN_DATA_BINS,
    RANGE_IN_LENGTHS,
    RANGE_IN_POPULATION_BINS,
    SHORTEST_LENGTH,
    SURVEY,
    AgeingDefinition,
    Cell,
    Compositions,
    ControlsByPartition,
    Gear,
    S,
    SizeMethod,
    Tagging,
)
from simest.formats.ss3.releases import Release
from simest.formats.ss3.rows import (
    INITIAL_YEAR,
    MEAN_LENGTH,
    MEAN_WEIGHT,
    AgeSample,
    BodySize,
    BycatchSetup,
    CatchRow,
    CompositionControls,
    DiscardSetup,
    IndexSetup,
    Measurement,
    Sample,
    SizeAtAge,
    SizeSample,
    TagRecapture,
    TagRelease,
    catch_in_season,
)
from simest.formats.ss3.tokens import LenientTokens, as_record, as_usual, whole
from simest.parameters.bins import MOST_BINS
from simest.population.stock_biology import MOST_AGES, MOST_AREAS, MOST_SEASONS, MOST_YEARS

_MOST_FLEETS = 500
_MONTHS_OF_A_YEAR = 11.9  # or more
_LIKE_THE_DATA, _EVEN_BINS, _LISTED_BINS = 1, 2, 3  # the population's length bins
_STANDARDISED = -1  # in place of the year of an environmental variable; an earlier one only centres it
_SIZE_SCALES = {1: ("weight", 1), 2: ("weight", 0.4536), 3: ("length", 1), 4: ("length", 2.54)}  # kg, lb, cm, inches


class DataFile:
    """In a retrospective run, the samples of the last `peeled_years` are marked as not fitted."""

    def __init__(self, tokens: LenientTokens, peeled_years: int, release: Release) -> None:
        self.tokens, self.release = tokens, release
        self._read_dimensions()
        self._read_gears()
        self._read_catches()
        self._read_indices()
        self._read_discards()
        self._read_body_sizes()
        self._read_lengths()
        self._read_ages()
        self._read_sizes_at_age()
        self._read_covariates()
        self._read_size_methods()
        self._read_tags()
        self._read_end()
        self.last_fitted_year = self.last_year - peeled_years
        for row in self.samples:
            if row.year > self.last_fitted_year:
                row.fleet = -abs(row.fleet)

    @property
    def seasons(self) -> range:
        """From 0."""
        return range(len(self.months))

    @property
    def samples(self) -> list[Sample]:
        """The rows of all data but the catches, in the order of the file."""
        return [
            *self.indices,
            *self.discards,
            *self.body_sizes,
            *self.lengths.rows,
            *self.ages.rows,
            *self.sizes_at_age,
            *self.size_samples,
        ]

    @property
    def size_samples(self) -> list[SizeSample]:
        """The generalised size compositions of all methods."""
        return [row for method in self.size_methods for row in method.rows]

    @property
    def dirichlet_parameters(self) -> int:
        """How many lines the control file has for the Dirichlet-multinomial errors."""
        users = (self.lengths.controls.values(), self.ages.controls.values(), self.size_methods)
        numbers = [each.error_parameter for group in users for each in group]
        return min(int(max([0, *numbers])), len(numbers))

    def position(self, fleet: float, place: Place) -> int:
        """Among `gears`, of the fleet with this number."""
        number = whole(fleet, "the fleet", place)
        if number not in range(1, len(self.gears) + 1):
            raise place.error(f"there is no fleet {number}; the data file has {len(self.gears)}")
        return number - 1

    def number_of(self, name: str) -> int:
        """SS3's number for the fleet or survey of this name."""
        return [gear.name for gear in self.gears].index(name) + 1

    def gear(self, fleet: float, place: Place) -> Gear:
        return self.gears[self.position(fleet, place)]

    def sampler(self, row: Sample) -> int:
        """The position of the fleet that took a sample, whether it is fitted or not."""
        return self.position(abs(row.fleet), row.place)

    def in_years(self, rows: list[S]) -> list[S]:
        return [row for row in rows if self.first_year <= row.year <= self.last_year]

    def catch_table(self) -> dict[Cell, list[CatchRow]]:
        """A row of season 0 is in every season."""
        table: dict[Cell, list[CatchRow]] = {}
        for row in self.catches:
            for season in [min(row.season, len(self.months)) - 1] if row.season > 0 else self.seasons:
                table.setdefault(Cell(self.position(row.fleet, row.place), row.year, season), []).append(row)
        return table

    def caught(self) -> set[Cell]:
        """Where the catch is above 0."""
        return {cell for cell, rows in self.catch_table().items() if catch_in_season(rows, len(self.months)) > 0}

    def covariate(self, number: int, final_year: int) -> dict[int, float]:
        """An environmental variable by year. A row for a negative year asks for it to be centred or standardised."""
        rows = [(year, value) for year, variable, value in self._covariates if variable == number]
        series = {int(year): value for year, value in rows if self.first_year - 1 <= year <= final_year}
        values, marks = np.array(list(series.values())), {year for year, _ in rows if year <= -1}
        if marks and len(values):
            variance = (values**2).sum() / max(len(values) - 1, 1) - values.mean() ** 2  # as SS3 reckons it
            scale = math.sqrt(variance) if _STANDARDISED in marks and variance > 0 else 1
            values = (values - values.mean()) / scale
        return dict(zip(series, values.tolist(), strict=True))

    def _read_dimensions(self) -> None:
        tokens = self.tokens
        self.first_year = tokens.integer("the first year", 0, 100_000)
        self.last_year = tokens.integer("the last year", self.first_year, self.first_year + MOST_YEARS - 1)
        self.place: Place = tokens.place
        seasons = tokens.integer("the number of seasons", 1, MOST_SEASONS)
        self.months = tokens.numbers(seasons, "the months in each season")
        if min(self.months) <= 0:
            raise tokens.place.error("every season must have some months")
        self.steps_per_year = self._steps_per_year()
        self.subseasons = tokens.option("the number of subseasons", range(2, 25), meanwhile=2)
        self.spawning_month = tokens.number("the spawning month")
        if not 1 <= self.spawning_month < 13:
            raise tokens.place.error(f"the spawning month must be from 1 to below 13, not {self.spawning_month:g}")
        if self.steps_per_year > 1 and self.spawning_month != 1:
            tokens.place.refuse("spawning after month 1, where seasons stand for years,")
        code = tokens.option("the number of sexes", (1, 2, -1, -2))
        self.sexes, self.scales_spawning = abs(code), code == -1
        self.last_age = tokens.integer("the last age", 1, MOST_AGES - 1)
        self.areas = tokens.integer("the number of areas", 1, MOST_AREAS)

    def _steps_per_year(self) -> int:
        """Months that add up to less than a year make each of the model's years one season of a calendar year."""
        if sum(self.months) >= _MONTHS_OF_A_YEAR:
            return 1
        if len(self.months) > 1:
            raise self.tokens.place.error("the months of several seasons must add up to 12")
        steps = 12 / self.months[0]
        if abs(steps - round(steps)) > 1e-9:
            self.tokens.place.refuse("seasons that stand for years, and do not divide a calendar year evenly,")
        return round(steps)

    def _read_gears(self) -> None:
        tokens = self.tokens
        self.gears: list[Gear] = []
        for _ in range(tokens.integer("the number of fleets", 1, _MOST_FLEETS)):
            self.gears.append(self._read_gear())
        bycatch = [number for number, gear in enumerate(self.gears, start=1) if gear.kind == BYCATCH]
        has_settings = tokens.left_on_line != CatchRow.width()  # before 3.30.10, the catches follow at once
        for number in bycatch:
            setup = BycatchSetup.of(Row(tokens.place, [number, 1, 1, 0, 0, 0]))
            if has_settings:
                setup = tokens.record(BycatchSetup, "the settings of a bycatch fleet")
            gear = self.gear(setup.fleet, setup.place)
            if gear.kind != BYCATCH or gear.bycatch:
                raise setup.place.error(f"{gear.name} is not a bycatch fleet, or has its settings already")
            gear.bycatch = setup

    def _read_gear(self) -> Gear:
        tokens = self.tokens
        stated_kind = tokens.integer("the fleet type", FISHING)
        kind = as_usual(stated_kind, "the fleet type", range(FISHING, PREDATOR + 1), lambda _: SURVEY, tokens.place)
        samples_all_season = tokens.number("the fleet's sample timing") < 0
        if samples_all_season and stated_kind == SURVEY:
            raise tokens.place.error("a survey's sample timing must be 1; only a fishing fleet samples all year")
        area = tokens.integer("the fleet's area", 1, self.areas)
        what = "the units of catch"
        units = tokens.number(what) if kind >= SURVEY else tokens.option(what, (1, 2), meanwhile=1)
        multiplier = tokens.coded("the switch for a catch multiplier", (0, 1), lambda _: 0)
        if multiplier and kind != FISHING:
            raise tokens.place.error("the switch for a catch multiplier must be 0, or 1 for a fishery")
        name = tokens.word("the fleet's name").replace(".", "_")
        if any(gear.name == name for gear in self.gears):
            name = f"{name}_{len(self.gears) + 1}"
        return Gear(name, kind, samples_all_season, area, units == 2, bool(multiplier), tokens.place)

    def _read_catches(self) -> None:
        """Those of the model's years, and of the initial equilibrium."""
        self.catches: list[CatchRow] = []
        for row in self.tokens.records(CatchRow, "the catches"):
            if not (row.year == INITIAL_YEAR or self.first_year <= row.year <= self.last_year):
                continue
            gear = self.gear(row.fleet, row.place)
            if gear.fishes:
                self.catches.append(row)
            elif row.value:
                what = "predator" if gear.kind == PREDATOR else "survey"
                row.place.note(f"{gear.name} is a {what}, so this catch is left out, as it is by SS3")
        for cell, rows in self.catch_table().items():
            if catch_in_season(rows, len(self.months)) < 0:
                if cell.year == INITIAL_YEAR:
                    raise rows[-1].place.error("an initial catch cannot be negative")
                rows[-1].place.note("a negative catch counts as none, as it does in SS3")

    def _read_indices(self) -> None:
        """Before 3.30.03, their set-up lacks its last column."""
        self.is_before_3_30_03 = self.tokens.left_on_line == IndexSetup.width() - 1
        for gear in self.gears:
            row = self.tokens.row(IndexSetup.width() - self.is_before_3_30_03, "the units and error type of each index")
            gear.index = as_record(IndexSetup, row._replace(numbers=[*row.numbers, 0]))
        self.indices = list(self.tokens.records(Measurement, "the indices"))

    def _read_discards(self) -> None:
        tokens = self.tokens
        count = max(tokens.integer("the number of fleets with discard data"), 0)
        for setup in [tokens.record(DiscardSetup, "the units and error type of discards") for _ in range(count)]:
            self.gear(setup.fleet, setup.place).discards = setup
        self.discards = list(tokens.records(Measurement, "the discards")) if count else []

    def _read_body_sizes(self) -> None:
        tokens = self.tokens
        has_any = tokens.is_on("the switch for mean body size")
        self.body_size_freedom = tokens.number("the degrees of freedom of mean body size") if has_any else 0
        self.body_sizes = self._read_body_size_rows() if has_any else []
        for row in self.body_sizes:
            if row.bounds_super_period:
                row.place.note("mean body size has no super-periods, so SS3 drops the sign of the month")
                row.month = -row.month

    def _read_body_size_rows(self) -> list[BodySize]:
        """Before 3.30.12 they have no column for the measure, and a negative partition marks a length."""
        if self.tokens.left_on_line != BodySize.width() - 1:
            return list(self.tokens.records(BodySize, "mean body size"))
        records = []
        for row in self.tokens.rows(BodySize.width() - 1, "mean body size"):
            *when, partition, value, cv = row.numbers
            numbers = [*when, abs(partition), MEAN_LENGTH if partition < 0 else MEAN_WEIGHT, value, cv]
            records.append(as_record(BodySize, Row(row.place, numbers, row.start - 1)))  # so that the value is found
        return records

    def _read_lengths(self) -> None:
        tokens = self.tokens
        method = tokens.option("the method for population length bins", (_LIKE_THE_DATA, _EVEN_BINS, _LISTED_BINS))
        edges = self._read_population_edges(method)
        place = tokens.place
        self.lengths = Compositions[SizeSample](Row(place, []), {}, [])
        if layout := tokens.coded("the format of length composition controls", range(3), lambda code: 2 * (code > 0)):
            controls = self._read_controls("length") if layout == 1 else self._read_controls_by_partition()
            bins = self._read_bins("length bins")
            rows = list(tokens.records(SizeSample, "the length compositions", self.sexes * len(bins.numbers)))
            self.lengths = Compositions(bins, controls, rows)
        if method == _LIKE_THE_DATA:
            place, edges = self.lengths.bins.place, list(self.lengths.bins.numbers)
        if edges and edges[0] == 0:
            edges[0] = SHORTEST_LENGTH
        self.population_bins = Row(place, edges)

    def _read_population_edges(self, method: int) -> list[float]:
        if method == _LIKE_THE_DATA:
            return []
        if method == _LISTED_BINS:
            return self._read_bins("population length bins").numbers
        width, lowest, highest = self.tokens.numbers(3, "the width and range of population length bins")
        if not (width > 0 and 1 <= (highest - lowest) / width < MOST_BINS):
            raise self.tokens.place.error(f"these must give from 2 to {MOST_BINS} population length bins")
        return [lowest + width * i for i in range(int((highest - lowest) / width + 1e-9) + 1)]

    def _read_controls(self, what: str) -> ControlsByPartition:
        """A row for each fleet. The first releases of 3.30 lack its last entry, the least sample size.

        That was 1 before 3.30.03, and then there was none.
        """
        width = CompositionControls.width()
        implied = [float(self.is_before_3_30_03)] if self.tokens.left_on_line == width - 1 else []
        controls = {}
        for position in range(len(self.gears)):
            row = self.tokens.whole_row(width - len(implied), f"the {what} composition controls")
            for partition in range(len(PARTITIONS)):
                controls[position, partition] = as_record(CompositionControls, Row(row.place, row.numbers + implied))
        return controls

    def _read_controls_by_partition(self) -> ControlsByPartition:
        """Each row begins with a fleet and a partition. A negative fleet is itself and all later ones, in all three."""
        width = CompositionControls.width()
        everywhere = list(itertools.product(range(len(self.gears)), range(len(PARTITIONS))))
        controls = {}
        for row in self.tokens.rows(2 + width, "the length composition controls"):
            fleet, partition, *entries = row.numbers
            first = self.position(abs(fleet), row.place)
            for key in [key for key in everywhere if key[0] >= first] if fleet < 0 else [(first, int(partition))]:
                controls[key] = as_record(CompositionControls, Row(row.place, entries))
        unset = as_record(CompositionControls, Row(self.tokens.place, [0.0] * width))
        return {key: controls.get(key, unset) for key in everywhere}

    def _read_ages(self) -> None:
        tokens = self.tokens
        bins = self._read_bins("age bins")
        self.ages, self.length_range_method = Compositions[AgeSample](bins, {}, []), RANGE_IN_POPULATION_BINS
        self.ageing_errors: list[AgeingDefinition] = []
        if not bins.numbers:
            return
        for _ in range(tokens.integer("the number of ageing error definitions", 0, 1000)):
            mean = tokens.numbers(self.last_age + 1, "the mean age read")
            sd = tokens.numbers(self.last_age + 1, "the sd of the age read")
            self.ageing_errors.append(AgeingDefinition(mean, sd))
        controls = self._read_controls("age")
        method, place = tokens.integer("the method for length ranges of age data"), tokens.place
        rows = list(tokens.records(AgeSample, "the age compositions", self.sexes * len(bins.numbers)))
        self.ages = Compositions(bins, controls, rows)
        if method in (RANGE_IN_POPULATION_BINS, RANGE_IN_DATA_BINS, RANGE_IN_LENGTHS):
            self.length_range_method = method
        elif not all(1 <= row.shortest <= row.longest for row in rows):
            raise place.error(f"the method for length ranges of age data must be from 1 to 3, not {method}")
        elif rows:
            place.note(f"the method for length ranges of age data is {method}, which SS3 takes as 1")

    def _read_sizes_at_age(self) -> None:
        has_any = self.tokens.is_on("the switch for mean size at age")
        bins = 2 * self.sexes * len(self.ages.bins.numbers)
        self.sizes_at_age = list(self.tokens.records(SizeAtAge, "mean size at age", bins)) if has_any else []

    def _read_covariates(self) -> None:
        has_any = self.tokens.integer("the number of environmental variables") > 0
        self._covariates = [row.numbers for row in self.tokens.rows(3, "the environmental data")] if has_any else []

    def _read_size_methods(self) -> None:
        """A first entry of -1 announces the layout that has error types. The number of methods then follows it."""
        tokens, what = self.tokens, "generalised size compositions"
        count = tokens.integer(f"the number of methods for {what}", -1, 100)
        if has_errors := count < 0:
            count = tokens.integer(f"the number of methods for {what}", 0, 100)
        widths = [tokens.integer(f"the number of bins of {what}", 1, MOST_BINS) for _ in range(count)]
        in_weight = [tokens.option(f"the units of {what}", (1, 2)) == 1 for _ in range(count)]
        scales = [_SIZE_SCALES[tokens.option(f"the scale of {what}", _SIZE_SCALES)] for _ in range(count)]
        constants = tokens.numbers(count, f"the added constants of {what}")
        row_counts = [tokens.integer(f"the number of rows of {what}", 0) for _ in range(count)]
        errors = tokens.numbers(count, f"the errors of {what}") if has_errors else [0.0] * count
        parameters = tokens.numbers(count, f"the errors of {what}") if has_errors else [0.0] * count
        bins = [tokens.row(width, f"the bins of {what}") for width in widths]
        self.size_methods = [
            SizeMethod(bins[i], in_weight[i], *scales[i], constants[i], errors[i], parameters[i]) for i in range(count)
        ]
        for i, method in enumerate(self.size_methods):
            method.rows = [self._read_size_sample(i + 1, widths[i]) for _ in range(row_counts[i])]

    def _read_size_sample(self, method: int, bins: int) -> SizeSample:
        """It is a length composition, with the number of its method in front."""
        row = self.tokens.whole_row(1 + SizeSample.width(self.sexes * bins), "generalised size compositions")
        stated_method, *entries = row.numbers
        if stated_method != method:
            text = f"this row names method {stated_method:g}, but SS3 counts it among those of method {method}"
            row.place.note(text, kind="method")
        return as_record(SizeSample, Row(row.place, entries, row.start + 1))

    def _read_tags(self) -> None:
        """A switch of 2 brings a further entry."""
        tokens = self.tokens
        self.tagging: Tagging | None = None
        if (layout := tokens.integer("the switch for tagging data")) <= 0:
            return
        groups = tokens.integer("the number of tag groups", 1)
        count = tokens.row(1, "the number of tag recaptures")
        latency, last_period = tokens.integer("the tags' latency"), tokens.integer("the tags' last period", 0)
        least = tokens.integer("the least number of recaptures") if layout == 2 else 0
        releases = [tokens.record(TagRelease, "a release of tags") for _ in range(groups)]
        recaptures = [tokens.record(TagRecapture, "a recapture of tags") for _ in range(int(count.numbers[0]))]
        self.tagging = Tagging(latency, last_period, least, releases, recaptures, count.start)
        self._check_tags(self.tagging)

    def _check_tags(self, tagging: Tagging) -> None:
        for release in tagging.releases:
            if not (self.first_year <= release.year <= self.last_year and release.season - 1 in self.seasons):
                raise release.place.error("a release of tags must be in one of the model's years and seasons")
        for row in tagging.recaptures:
            self.position(row.fleet, row.place)
            if row.release not in range(1, len(tagging.releases) + 1):
                raise row.place.error(f"there is no tag group {row.release}")
            if tagging.period(row, len(self.months)) < 0 or row.number < 0:
                raise row.place.error("a recapture must be after its release, and must be 0 or more")

    def _read_end(self) -> None:
        tokens = self.tokens
        if tokens.integer("the switch for morph compositions"):
            tokens.place.refuse("morph compositions")
            rows, morphs = (tokens.integer(f"the number of {what}", 0) for what in ("morph compositions", "morphs"))
            tokens.numbers(1 + rows * (5 + morphs), "the morph compositions")
        tokens.coded("the switch for selectivity priors", (0,), lambda _: 0)
        tokens.end()

    def _read_bins(self, what: str) -> Row:
        return self.tokens.row(self.tokens.integer(f"the number of {what}", 0, MOST_BINS), f"the {what}")
