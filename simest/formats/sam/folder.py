"""The files in a SAM folder, read but not yet interpreted."""

from pathlib import Path

import numpy as np

from simest.errors import InputError
from simest.formats.sam.configuration import Configuration
from simest.formats.sam.lowestoft import AgeTable, Line, lines_of, read_surveys, read_table
from simest.formats.tables import Table
from simest.formats.text import find_file, require_file
from simest.population.stock_biology import MOST_AGES, MOST_YEARS

CATCH_FILE = "cn.dat"
TAG_COLUMNS = ("ReleaseY", "Yearclass", "Nscan", "R", "r", "Type")


class SamFolder:
    """Its fleets are the catch, then the surveys in the order of their file, and then any tags."""

    def __init__(self, catch_file: Path) -> None:
        self.path = folder = catch_file.parent
        if other := find_file(folder, "cn_2.dat") or find_file(folder, "cn_sum.dat"):
            raise InputError("several catch fleets are not supported", other)
        self.catch = read_table(catch_file)
        self.surveys = read_surveys(require_file(folder, "survey.dat", None, None))
        self.tag_file = find_file(folder, "tag.dat")
        self.configuration = Configuration(find_file(folder, "model.cfg"), folder)
        self.observations = [self.catch, *(survey.table for survey in self.surveys)]
        self.fleet_count = len(self.observations) + bool(self.tag_file)
        first, last = (end(year for each in self.observations for year in each.years) for end in (min, max))
        if last - first >= MOST_YEARS:
            raise InputError(f"the catch and the surveys span {first} to {last}, which is too many years", folder)
        self.years, self.ages = range(first, last + 1), self._ages()

    def table(self, name: str) -> AgeTable:
        return read_table(require_file(self.path, f"{name}.dat", None, None))

    def weights(self) -> dict[tuple[int, int, int], float]:
        """The weight of single observations, by fleet from 0, year and age. An index without ages has the age -1."""
        if not (path := find_file(self.path, "weights.csv")):
            return {}
        table, found = Table(path, "year"), {}
        columns = table.numbers_across(["fleet", "year", "age", "weight"], range(len(table)))
        for row, (fleet, year, age, weight) in enumerate(columns.tolist()):
            if not (fleet in range(1, len(self.observations) + 1) and year in self.years and not weight <= 0):
                raise table.error("expected one of the fleets from 1, one of the years, and a weight above 0", row)
            is_by_age = self.observations[int(fleet) - 1].ages[0] >= 0
            if is_by_age and age not in self.ages:
                raise table.error("is not one of the model's ages", row, "age")
            found[int(fleet) - 1, int(year), int(age) if is_by_age else -1] = weight
        return found

    def tags(self) -> tuple[list[Line], dict[str, np.ndarray]]:
        """The rows of the tag file, and its columns by name."""
        assert self.tag_file
        heading, *rows = lines_of(self.tag_file) or [Line(self.tag_file, 1, [])]
        names = [word.strip('"') for word in heading.words]
        if (lacking := [name for name in TAG_COLUMNS if name not in names]) or not rows:
            raise heading.error(f"there is no column {lacking[0]}" if lacking else "there are no rows")
        values = np.array([row.numbers(len(names)) for row in rows])
        return rows, {name: values[:, names.index(name)] for name in TAG_COLUMNS}

    def _ages(self) -> range:
        configuration, by_age = self.configuration, [each for each in self.observations if each.ages[0] >= 0]
        if self.catch.ages[0] < 0:
            raise InputError("the catch must be by age", self.catch.path)
        first = (configuration.listed("minAge") or [min(each.ages[0] for each in by_age)])[0]
        last = (configuration.listed("maxAge") or [max(each.ages[-1] for each in by_age)])[0]
        if not 0 <= first < last < MOST_AGES:
            raise configuration.error("maxAge", f"the ages {first} to {last} must rise from 0 or more")
        for each in by_age:
            if each.ages[0] < first or each.ages[-1] > last:
                cause = f"has the ages {each.ages[0]} to {each.ages[-1]}, but the model has {first} to {last}"
                raise InputError(cause, each.path)
        return range(first, last + 1)
