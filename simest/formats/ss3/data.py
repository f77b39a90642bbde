"""The data file, in the order in which it is written."""

from dataclasses import dataclass, field
from pathlib import Path

from simest.formats.ss3.tokens import Place, Row, Tokens
from simest.population.stock import MOST_AGES, MOST_BINS, MOST_YEARS

_MOST_FLEETS = 500


@dataclass
class Gear:
    name: str
    fishes: bool
    samples_all_year: bool
    catch_in_numbers: bool
    index: Row = field(init=False)  # fleet, units, error type, and whether to report its standard errors


@dataclass
class Compositions:
    """The controls are, for each fleet: tail compression, added constant, bins of combined sex, bins forced into the
    upper tail, error type, its parameter, and the least sample size."""

    bins: Row
    controls: list[Row]
    rows: list[Row]


class DataFile:
    def __init__(self, path: Path) -> None:
        self._tokens = tokens = Tokens(path)
        self._dimensions()
        self._gears()
        self.catches = list(tokens.rows(5, "the catches"))
        self._check_catches()
        for gear in self.gears:
            gear.index = tokens.row(4, "the units and error type of each index")
        self.indices = list(tokens.rows(5, "the indices"))
        tokens.option("the number of fleets with discard data", (0,))
        tokens.option("mean body size data", (0,))
        self._lengths()
        self._ages()
        width = 7 + 2 * self.sexes * len(self.ages.bins.numbers)
        has_sizes = tokens.option("the switch for mean size at age", (0, 1))
        self.sizes = list(tokens.rows(width, "mean size at age")) if has_sizes else []
        if tokens.integer("the number of environmental variables", 0):
            list(tokens.rows(3, "the environmental data"))  # they act only through links, which are refused
        tokens.option("generalised size composition methods", (0,))
        tokens.option("tagging data", (0,))
        tokens.option("morph composition data", (0,))
        tokens.option("selectivity priors as data", (0,))
        tokens.end()

    def gear(self, row: Row, column: int = 2) -> int:
        """The position of the fleet that a row names."""
        return self._position(row.numbers[column], row.place)

    def sampler(self, row: Row) -> int:
        """The same for a sample, where a negative number marks a row that is not fitted."""
        return self._position(abs(row.numbers[2]), row.place)

    def _position(self, fleet: float, place: Place) -> int:
        if fleet not in range(1, len(self.gears) + 1):
            raise place.error(f"there is no fleet {fleet:g}; the data file has {len(self.gears)}")
        return int(fleet) - 1

    def _check_catches(self) -> None:
        for row in self.catches:
            _, season, _, catch, _ = row.numbers
            if catch < 0 or (catch > 0 and not self.gears[self.gear(row)].fishes):
                raise row.place.error("a catch cannot be negative, or be taken by a survey")
            if catch > 0 and season < 1:
                raise row.place.refusal("a catch that is spread over the seasons (season 0)")

    def _dimensions(self) -> None:
        tokens = self._tokens
        self.first_year = tokens.integer("the first year", 0, 100_000)
        self.last_year = tokens.integer("the last year", self.first_year, self.first_year + MOST_YEARS - 1)
        self.place: Place = tokens.place
        tokens.option("the number of seasons", (1,))
        tokens.option("the months in the season", (12,))
        self.subseasons = tokens.option("the number of subseasons", range(2, 25, 2))
        tokens.option("the spawning month", (1,))
        code = tokens.option("the number of sexes", (1, 2, -1))
        self.sexes, self.scales_spawning = abs(code), code == -1
        self.last_age = tokens.integer("the last age", 1, MOST_AGES - 1)
        tokens.option("the number of areas", (1,))

    def _gears(self) -> None:
        tokens = self._tokens
        self.gears: list[Gear] = []
        for _ in range(tokens.integer("the number of fleets", 1, _MOST_FLEETS)):
            fishes = tokens.option("the fleet type (bycatch and predator fleets are 2 and 4)", (1, 3)) == 1
            timing = tokens.number("the fleet's sample timing")
            if timing < 0 and not fishes:
                raise tokens.place.error("a survey's sample timing must be 1; only a fishing fleet samples all year")
            tokens.option("the fleet's area", (1,))
            units = tokens.option("the units of catch", (1, 2)) if fishes else tokens.number("the units of catch")
            tokens.option("the catch multiplier", (0,))
            name = tokens.word("the fleet's name").replace(".", "_")
            if any(gear.name == name for gear in self.gears):
                name = f"{name}_{len(self.gears) + 1}"
            self.gears.append(Gear(name, fishes, timing < 0, units == 2))

    def _lengths(self) -> None:
        tokens = self._tokens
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
        self.lengths = Compositions(Row(place, []), [], [])
        if tokens.option("the format of length composition controls", (0, 1)):
            controls = [tokens.row(7, "the length composition controls") for _ in self.gears]
            bins = self._bins("length bins")
            rows = list(tokens.rows(6 + self.sexes * len(bins.numbers), "the length compositions"))
            self.lengths = Compositions(bins, controls, rows)
        self.population_bins = self.lengths.bins if method == 1 else Row(place, edges)

    def _ages(self) -> None:
        tokens = self._tokens
        bins = self._bins("age bins")
        self.ages, self.length_range_method = Compositions(bins, [], []), 1
        self.ageing_errors: list[tuple[Row, Row]] = []
        if bins.numbers:
            for _ in range(tokens.integer("the number of ageing error definitions", 0, 1000)):
                mean = tokens.row(self.last_age + 1, "the mean age read")
                self.ageing_errors.append((mean, tokens.row(self.last_age + 1, "the sd of the age read")))
                if self.ageing_errors[-1][1].numbers[0] < 0:
                    raise tokens.place.refusal("ageing error from parameters")
            controls = [tokens.row(7, "the age composition controls") for _ in self.gears]
            self.length_range_method = tokens.option("the method for length ranges of age data", (1, 2, 3))
            rows = list(tokens.rows(9 + self.sexes * len(bins.numbers), "the age compositions"))
            self.ages = Compositions(bins, controls, rows)

    def _bins(self, what: str) -> Row:
        return self._tokens.row(self._tokens.integer(f"the number of {what}", 0, MOST_BINS), f"the {what}")
