"""Files in the Lowestoft format: tables by year and age, and the survey file."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simest.errors import InputError
from simest.formats.text import parse_number, read_text
from simest.population.stock_biology import MOST_AGES, MOST_YEARS

_BY_YEAR, _ONE_ROW, _ONE_NUMBER, _ONE_COLUMN = 1, 2, 3, 5
_TITLE_LINES = 2


class Line(NamedTuple):
    """One that holds something, split into words."""

    path: Path
    number: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, f"line {self.number}")

    def numbers(self, count: int | None = None, what: str = "numbers") -> list[float]:
        """Its first so many words, or all of them. `NA` gives NaN."""
        if count is not None and len(self.words) < count:
            raise self.error(f"expected {count} {what}, found {len(self.words)}")
        found = []
        for word in self.words[:count]:
            if (number := math.nan if word.upper() in ("NA", "NAN") else parse_number(word)) is None:
                raise self.error(f"expected a number, found '{word[:40]}'")
            found.append(number)
        return found

    def whole_numbers(self, count: int | None = None, what: str = "whole numbers") -> list[int]:
        found = self.numbers(count, what)
        if not all(each.is_integer() and abs(each) < 1e9 for each in found):
            raise self.error(f"expected {what}, found '{' '.join(self.words[:count])[:60]}'")
        return [int(each) for each in found]

    def span(self, what: str, most: int) -> range:
        first, last = self.whole_numbers(2, f"whole numbers, the first and the last {what}")
        if not 0 <= last - first < most:
            raise self.error(f"the {what}s {first} to {last} must be in order, and at most {most}")
        return range(first, last + 1)


class AgeTable(NamedTuple):
    path: Path
    years: range
    ages: range
    values: np.ndarray  # (year, age)

    def over(self, years: range, ages: range) -> np.ndarray:
        """The values in other years and ages, with NaN where it has none."""
        values = np.full((len(years), len(ages)), np.nan)
        rows, columns = np.isin(years, self.years), np.isin(ages, self.ages)
        values[np.ix_(rows, columns)] = self.values[np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))]
        return values


class SurveyTable(NamedTuple):
    name: str
    time: float
    table: AgeTable  # per unit of effort

    @property
    def is_by_age(self) -> bool:
        return self.table.ages[0] >= 0


def lines_of(path: Path, skipped: int = 0, comments: bool = True) -> list[Line]:
    texts = enumerate(read_text(path).split("\n"), start=1)
    lines = (Line(path, number, (text.partition("#")[0] if comments else text).split()) for number, text in texts)
    return [line for line in lines if line.words and line.number > skipped]


def read_table(path: Path) -> AgeTable:
    lines = lines_of(path, _TITLE_LINES)
    if len(lines) < 4:
        raise InputError("expected two lines of title, then the years, the ages, a layout code and the values", path)
    years, ages, rows = lines[0].span("year", MOST_YEARS), lines[1].span("age", MOST_AGES), lines[3:]
    (layout,) = lines[2].whole_numbers(1, "a layout code")
    if layout not in (_BY_YEAR, _ONE_ROW, _ONE_NUMBER, _ONE_COLUMN):
        raise lines[2].error(f"the layout code must be 1, 2, 3 or 5, not {layout}")
    count = len(years) if layout in (_BY_YEAR, _ONE_COLUMN) else 1
    if len(rows) != count:
        raise rows[min(count, len(rows) - 1)].error(f"expected {count} rows of values, found {len(rows)}")
    values = [row.numbers(len(ages) if layout in (_BY_YEAR, _ONE_ROW) else 1, "values") for row in rows]
    return AgeTable(path, years, ages, np.broadcast_to(values, (len(years), len(ages))))


def read_surveys(path: Path) -> list[SurveyTable]:
    blocks: list[list[Line]] = []
    for line in lines_of(path, _TITLE_LINES, comments=False):
        if line.words[0][0].isalpha() or line.words[0][0] == "#":
            blocks.append([])
        elif not blocks:
            raise line.error("expected the name of a survey, which starts with a letter")
        blocks[-1].append(line)
    return [_survey(*block) for block in blocks]


def _survey(title: Line, *lines: Line) -> SurveyTable:
    name = " ".join(title.words)
    if len(lines) < 4:
        raise title.error(f"the survey '{name[:60]}' needs its years, its timing, its ages and a row for each year")
    years, rows = lines[0].span("year", MOST_YEARS), lines[3:]
    start, end = lines[1].numbers(4, "numbers, ending in the start and the end of the survey")[2:]
    if not 0 <= (start + end) / 2 <= 1:
        raise lines[1].error("the time of the survey must be a fraction of the year, from 0 to 1")
    ages = range(-1, 0) if lines[2].numbers(1)[0] < 0 else lines[2].span("age", MOST_AGES)
    if len(rows) != len(years):
        raise title.error(f"the survey '{name[:60]}' has {len(rows)} rows for its {len(years)} years")
    values = np.array([row.numbers(1 + len(ages), "numbers: the effort, and then each age") for row in rows])
    effort = np.where(values[:, :1] > 0, values[:, :1], np.nan)
    return SurveyTable(name, (start + end) / 2, AgeTable(title.path, years, ages, values[:, 1:] / effort))
