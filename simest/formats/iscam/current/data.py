"""The data file, and the years that the projection file names."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from simest.errors import InputError
from simest.formats.admb.tokens import Record, Tokens
from simest.formats.iscam.data import (
    DIMENSIONS,
    MOST_GEARS,
    MOST_ROWS,
    SCHEDULES,
    check_among,
    in_first_layout,
    read_allocation,
    read_years,
)
from simest.population.stock_biology import MOST_AGES

IN_WEIGHT, IN_NUMBERS, IN_ROE = 1, 2, 3  # types of catch
BOTH, FEMALE, MALE = range(3)
_MOST_STOCKS = 50  # areas, or groups
_FARTHEST_YEAR = 10**6
_END_OF_PROJECTIONS = -999


@dataclass
class Sample(Record):
    """A row of a table by year. Its gear counts from 1."""

    year: int


@dataclass
class CatchRow(Sample):
    gear: int
    area: int
    group: int
    sex: int
    type: int
    value: float


@dataclass
class MeanWeightRow(Sample):
    value: float
    gear: int
    area: int
    group: int
    unused_sex: float
    time: float


@dataclass
class IndexRow(Sample):
    value: float
    gear: int
    area: int
    group: int
    unused_sex: float
    weight: float
    time: float


@dataclass
class AgeRow(Sample):
    gear: int
    area: int
    group: int
    sex: int
    bins: list[float]


@dataclass
class WeightRow(Sample):
    unused_gear: float
    area: int
    group: int
    sex: int
    bins: list[float]


S = TypeVar("S", bound=Sample)


class IndexBlock(NamedTuple):
    type: int
    rows: list[IndexRow]


class CompositionBlock(NamedTuple):
    bins: tuple[int, int]
    sample_size: float
    is_by_age: bool
    rows: list[AgeRow]


def has_current_layout(path: Path) -> bool:
    """Its first numbers count areas, groups and sexes. In 2011 they were two years in order, and then two ages."""
    tokens = Tokens(path, commas=True)
    areas, groups, sexes, first_year = (tokens.ahead(skipped) or 0 for skipped in range(4))
    is_counts = 1 <= areas <= _MOST_STOCKS and 1 <= groups <= _MOST_STOCKS
    return is_counts and sexes > 0 and (groups <= areas or first_year >= MOST_AGES)


def read_data(path: Path) -> "DataFile":
    """Some files with two sexes have the delay-difference parameters only once."""
    return in_first_layout(path, (partial(DataFile, growth_by_sex=each) for each in (True, False)))


class DataFile:
    """The schedules have a value for each area, group and sex."""

    def __init__(self, tokens: Tokens, growth_by_sex: bool) -> None:
        self.tokens = tokens
        self._read_dimensions()
        has_female_share = tokens.left_on_line == 1 and 0 < (tokens.ahead(0) or 0) < 1
        try:
            self._read_rest(growth_by_sex)
        except InputError:
            if has_female_share:
                raise self.place.refusal("iSCAM's layouts from 2021 on, which give the share of females") from None
            raise

    def _read_dimensions(self) -> None:
        tokens = self.tokens
        self.areas = tokens.integer(f"the number of areas {DIMENSIONS}", 1, _MOST_STOCKS)
        self.place = tokens.place
        self.groups = tokens.integer(f"the number of groups {DIMENSIONS}", 1, _MOST_STOCKS)
        self.sexes = tokens.integer(f"the number of sexes {DIMENSIONS}", 1, 2)
        self.years = read_years(tokens)
        youngest = tokens.integer(f"the youngest age {DIMENSIONS}", 0, MOST_AGES - 2)
        self.ages = youngest, tokens.integer(f"the plus group {DIMENSIONS}", youngest + 1, MOST_AGES - 1)
        self.age_count = self.ages[1] - youngest + 1
        self.gears = tokens.integer(f"the number of gears {DIMENSIONS}", 1, MOST_GEARS)

    def _read_rest(self, growth_by_sex: bool) -> None:
        tokens = self.tokens
        self.allocation = read_allocation(tokens, self.gears)
        self._read_schedules()
        count = self.groups * self.sexes if growth_by_sex else 1
        self.delay_difference = [tokens.row(count, "the delay-difference parameters") for _ in range(4)]
        """The age at recruitment, α, ρ and the weight of a recruit."""
        count = tokens.integer("the number of rows in the catches", 1, MOST_ROWS)
        self.catches = self._read_rows(CatchRow, count, "the catches")
        self.indices = self._read_indices()
        self.compositions = self._read_compositions()
        block = "the weights at age"
        self.weights = [self._read_rows(WeightRow, each, block, self.age_count) for each in self._read_counts(block)]
        block = "the mean weights"
        self.mean_weights = [self._read_rows(MeanWeightRow, each, block) for each in self._read_counts(block)]
        tokens.end()

    def _read_schedules(self) -> None:
        tokens, count = self.tokens, self.areas * self.groups * self.sexes

        def by_stock(names: list[str]) -> np.ndarray:
            return np.array([tokens.whole_row(count, f"{name} {SCHEDULES}").numbers for name in names]).T

        self.growth = by_stock(["the asymptotic length", "the growth coefficient", "the age at length 0"])
        self.allometry = by_stock(["the length-weight coefficient", "the length-weight exponent"])
        self.growth_place = tokens.place
        self.ogive = by_stock(["the age at 50% maturity", "the sd of maturity"])
        self.ogive_place = tokens.place
        is_given = tokens.integer(f"the flag for a maturity vector {SCHEDULES}", 0) > 0
        vector = tokens.row(self.age_count if is_given else 1, f"the maturity vector {SCHEDULES}")
        self.maturity = vector if is_given else None

    def _read_indices(self) -> list[IndexBlock]:
        block = "the abundance indices"
        counts = self._read_counts(block, least=1)
        types = [self.tokens.integer(f"the survey type in {block}", 1, 3) for _ in counts]
        return [IndexBlock(kind, self._read_rows(IndexRow, n, block)) for kind, n in zip(types, counts, strict=True)]

    def _read_compositions(self) -> list[CompositionBlock]:
        tokens, block = self.tokens, "the compositions"
        counts = self._read_counts(block)
        firsts, lasts = (
            [tokens.integer(f"the {end} age in {block}", 0, MOST_ROWS) for _ in counts]
            for end in ("youngest", "oldest")
        )
        place, sizes = tokens.place, tokens.numbers(len(counts), f"the sample size in {block}")
        flags = tokens.numbers(len(counts), f"the flag for ages or lengths in {block}")
        blocks = []
        for count, first, last, size, flag in zip(counts, firsts, lasts, sizes, flags, strict=True):
            if count and last <= first:
                raise place.error(f"the oldest age in {block} must be above the youngest")
            if count and flag and not self.ages[0] <= first < last <= self.ages[1]:
                raise place.error(f"the ages in {block} must lie within {self.ages[0]} to {self.ages[1]}")
            rows = self._read_rows(AgeRow, count, block, bins=last - first + 1)
            blocks.append(CompositionBlock((first, last), size, bool(flag), rows))
        return blocks

    def _read_counts(self, block: str, least: int = 0) -> list[int]:
        """Of the rows in each of a block's tables."""
        tables = self.tokens.integer(f"the number of series in {block}", 0, MOST_GEARS)
        return [self.tokens.integer(f"the number of rows in {block}", least, MOST_ROWS) for _ in range(tables)]

    def _read_rows(self, kind: type[S], count: int, block: str, bins: int = 0) -> list[S]:
        ranges = {
            "year": (-_FARTHEST_YEAR, _FARTHEST_YEAR),
            "gear": (1, self.gears),
            "area": (1, self.areas),
            "group": (1, self.groups),
            "sex": (BOTH, self.sexes),
            "type": (IN_WEIGHT, IN_ROE),
        }
        rows = []
        for _ in range(count):
            row = kind.of(self.tokens.whole_row(kind.width(bins), block))
            for column in filter(ranges.__contains__, kind.columns()):
                check_among(getattr(row, column), *ranges[column], f"the {column} in {block}", row.place)
                setattr(row, column, int(getattr(row, column)))
            rows.append(row)
        return rows


def read_average_years(path: Path, years: tuple[int, int]) -> tuple[int, int]:
    """Those of the projection file over which iSCAM averages weights and M. Its catches are not used."""
    tokens = Tokens(path, commas=True)
    tokens.numbers(tokens.integer("the number of catches to project", 0, MOST_ROWS), "the catches to project")
    controls = tokens.row(tokens.integer("the number of projection controls", 6, MOST_ROWS), "the projection controls")
    if (end := tokens.number("the closing -999")) != _END_OF_PROJECTIONS:
        raise tokens.place.error(f"expected the closing -999, found {end:g}; an entry above is missing or extra")
    first, last = controls.numbers[2:4]
    if min(controls.numbers[0:6:2]) < years[0]:  # iSCAM then moves all three starts
        first = years[0]
    check_among(last, *years, "the last year of the mean weights at age, which is the fourth control,", controls.place)
    check_among(first, years[0], int(last), "their first year, which is the third control,", controls.place)
    return int(first), int(last)
