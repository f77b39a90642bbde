"""The data file of 2011, and the pieces that later ones share with it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from simest.errors import InputError
from simest.formats.admb.tokens import Place, Row, Tokens
from simest.population.stock_biology import MOST_AGES, MOST_YEARS

MOST_GEARS = 100
MOST_ROWS = 100_000
DIMENSIONS, SCHEDULES = "in the model dimensions", "in the age schedules"
_BIOMASS = 2  # the type of every index in the guide's layout

T = TypeVar("T")


class IndexBlock(NamedTuple):
    type: int
    rows: list[Row]  # year, value, gear, weight, time


class AgeBlock(NamedTuple):
    ages: tuple[int, int]
    rows: list[Row]  # year, gear, and a value for each age


def read_data(path: Path) -> "DataFile":
    return in_first_layout(path, (partial(DataFile, has_survey_types=each) for each in (True, False)))


def in_first_layout(path: Path, layouts: Iterable[Callable[[Tokens], T]]) -> T:
    """A file in whichever layout fits. If none does, the fault is that of the one that fits for longest."""
    faults = []
    for read in layouts:
        tokens = Tokens(path, commas=True)
        try:
            return read(tokens)
        except InputError as error:
            faults.append(error)
    raise max(faults, key=lambda fault: int(str(fault.place).removeprefix("line ")))


def read_years(tokens: Tokens) -> tuple[int, int]:
    first = tokens.integer(f"the first year {DIMENSIONS}", -(10**5), 10**5)
    return first, tokens.integer(f"the last year {DIMENSIONS}", first + 1, first + MOST_YEARS - 1)


def read_allocation(tokens: Tokens, gears: int) -> Row:
    allocation = tokens.whole_row(gears, "the allocation among gears, or their fishery flags")
    if min(allocation.numbers) < 0 or not any(allocation.numbers):
        raise allocation.place.error("the allocation among gears cannot be negative, or 0 for all of them")
    return allocation


def weights_on_curve(ages: np.ndarray, growth: Sequence[float], allometry: Sequence[float], place: Place) -> np.ndarray:
    """From von Bertalanffy's L∞, k and t₀, and the coefficient and the exponent of weight at length."""
    (asymptote, k, origin), (coefficient, exponent) = growth, allometry
    with np.errstate(all="ignore"):
        weights = coefficient * (asymptote * -np.expm1(-k * (ages - origin))) ** exponent
    if not ((weights > 0) & (weights < 1e100)).all():
        raise place.error(f"the growth and length-weight parameters {SCHEDULES} must give each age a weight")
    return weights


class DataFile:
    def __init__(self, tokens: Tokens, has_survey_types: bool) -> None:
        self.tokens = tokens
        self._read_dimensions()
        self._read_schedules()
        self.catches = list(self._read_catches())
        self.indices = self._read_indices(has_survey_types)
        self.compositions = self._read_compositions()
        self.weight_rows = list(self._read_weight_rows())
        tokens.end()

    @property
    def all_years(self) -> range:
        return range(self.years[0], self.years[1] + 1)

    @property
    def all_ages(self) -> np.ndarray:
        return np.arange(self.ages[0], self.ages[1] + 1)

    def weights(self) -> np.ndarray:
        """(year, age), with one more row for the year after the last. A year without a row has the growth curve's."""
        weights = np.tile(self.curve_weights, (len(self.all_years) + 1, 1))
        for row in self.weight_rows:
            weights[int(row.numbers[0]) - self.years[0]] = row.numbers[1:]
        return weights

    def _read_dimensions(self) -> None:
        tokens, block = self.tokens, DIMENSIONS
        self.years = read_years(tokens)
        self.place = tokens.place
        youngest = tokens.integer(f"the youngest age {block}", 0, MOST_AGES - 2)
        if youngest == 0:
            raise tokens.place.refusal("iSCAM models whose youngest age is 0")
        self.ages = youngest, tokens.integer(f"the plus group {block}", youngest + 1, MOST_AGES - 1)
        self.gears = tokens.integer(f"the number of gears {block}", 1, MOST_GEARS)
        self.allocation = read_allocation(tokens, self.gears)

    def _read_schedules(self) -> None:
        tokens, block = self.tokens, SCHEDULES
        tokens.number(f"natural mortality {block}")  # the control file's is the one that counts
        growth = tokens.numbers(3, f"the growth parameters {block}")
        allometry = tokens.numbers(2, f"the length-weight parameters {block}")
        self.curve_weights = weights_on_curve(self.all_ages, growth, allometry, tokens.place)
        self.maturity = tokens.row(2, f"the maturity parameters {block}")
        if self.maturity.numbers[1] < 1e-100:
            raise self.maturity.place.error(f"the sd of maturity {block} must be above 0")

    def _read_catches(self) -> Iterator[Row]:
        for year in self.all_years:
            row = self.tokens.whole_row(1 + self.gears, "the catches")
            if row.numbers[0] != year:
                raise row.place.error(f"expected the year {year} in the catches, found {row.numbers[0]:g}")
            yield row

    def _read_indices(self, has_survey_types: bool) -> list[IndexBlock]:
        tokens, block = self.tokens, "the abundance indices"
        count = tokens.integer(f"the number of series in {block}", 0, MOST_GEARS)
        lengths = [tokens.integer(f"the number of rows in {block}", 1, MOST_ROWS) for _ in range(count)]
        types = [tokens.integer(f"the survey type in {block}", 1, 3) if has_survey_types else _BIOMASS for _ in lengths]
        return [
            IndexBlock(kind, [self._read_sample(block, width=5, gear_column=2) for _ in range(length)])
            for kind, length in zip(types, lengths, strict=True)
        ]

    def _read_compositions(self) -> list[AgeBlock]:
        tokens, block = self.tokens, "the age compositions"
        count = tokens.integer(f"the number of gears in {block}", 0, self.gears)
        lengths = [tokens.integer(f"the number of rows in {block}", 0, MOST_ROWS) for _ in range(count)]
        youngest, oldest = (
            [tokens.integer(f"the {end} age in {block}", *(self.ages if length else ())) for length in lengths]
            for end in ("youngest", "oldest")
        )
        spans = list(zip(youngest, oldest, strict=True))
        if any(length and last <= first for length, (first, last) in zip(lengths, spans, strict=True)):
            raise tokens.place.error(f"the oldest age in {block} must be above the youngest")
        return [
            AgeBlock((first, last), [self._read_sample(block, 3 + last - first, gear_column=1) for _ in range(length)])
            for length, (first, last) in zip(lengths, spans, strict=True)
        ]

    def _read_weight_rows(self) -> Iterator[Row]:
        block = "the weights at age"
        for _ in range(self.tokens.integer(f"the number of rows in {block}", 0, MOST_ROWS)):
            row = self.tokens.whole_row(1 + len(self.all_ages), block)
            check_among(row.numbers[0], self.years[0], self.years[1] + 1, f"the year in {block}", row.place)
            if min(row.numbers[1:]) <= 0:
                raise row.place.error(f"{block} must be above 0")
            yield row

    def _read_sample(self, block: str, width: int, gear_column: int) -> Row:
        row = self.tokens.whole_row(width, block)
        check_among(row.numbers[0], *self.years, f"the year in {block}", row.place)
        check_among(row.numbers[gear_column], 1, self.gears, f"the gear in {block}", row.place)
        return row


def check_among(number: float, first: int, last: int, what: str, place: Place) -> None:
    if not (first <= number <= last and number == int(number)):
        raise place.error(f"{what} must be a whole number from {first} to {last}, not {number:g}")
