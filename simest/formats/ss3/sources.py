"""The data file's rows, sorted into data sources."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from simest.formats.ss3.data import Compositions, DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.fishing import INITIAL_YEAR
from simest.formats.ss3.lines import Line
from simest.formats.ss3.timing import time_of
from simest.formats.ss3.tokens import Row
from simest.formats.ss3.weighting import Weighting

_SEXES = ("combined", "female", "male", "both")
_SUFFIXES = {"length_composition": "lengths", "age_composition": "ages", "mean_size_at_age": "size_at_age"}
_CATCH_DAMPING, _ADDED_CONSTANT, _LEAST_SD = 0.1, 1e-6, 0.001


def _refuse_discards(rows: list[Row]) -> None:
    for row in rows:
        if row.numbers[4] not in (0, 2):
            raise row.place.refusal("samples of discards (partition 1)")


class Sources:
    """Rows of one fleet that differ in sex or ageing error become separate sources."""

    def __init__(self, data: DataFile, weighting: Weighting, draft: Draft) -> None:
        self.data, self.weighting, self.draft = data, weighting, draft

    def catches(self) -> None:
        data = self.data
        for position, gear in enumerate(data.gears):
            if gear.fishes:
                rows = [row for row in data.catches if data.gear(row) == position]
                self._catch(
                    "catch", position, rows, {year: year for year in range(data.first_year, data.last_year + 1)}
                )
                if any(row.numbers[0] == INITIAL_YEAR and row.numbers[3] > 0 for row in rows):
                    self._catch("initial_catch", position, rows, {INITIAL_YEAR: data.first_year - 1})

    def _catch(self, kind: str, position: int, rows: list[Row], years: dict[int, int]) -> None:
        """SS3 adds up the rows of one year, and takes a year without a row as having no catch."""
        value, sd, places = dict.fromkeys(years, 0.0), dict.fromkeys(years, 0.0), dict.fromkeys(years, self.data.place)
        for row in rows:
            if (year := int(row.numbers[0])) in years:
                value[year] += row.numbers[3]
                sd[year], places[year] = row.numbers[4], row.place
        settings = {"year": list(years.values()), "value": list(value.values()), "sd": list(sd.values())}
        self._put(
            kind, position, {**settings, "damping": _CATCH_DAMPING}, [Row(place, []) for place in places.values()]
        )

    def indices(self, catchability: dict[int, dict[str, Line]]) -> None:
        groups = self._groups(self.data.indices, lambda _: None)
        for (position, _), rows in groups.items():
            gear = self.data.gears[position]
            _, units, error, _ = gear.index.numbers
            if units not in (0, 1) or error != 0:
                raise gear.index.place.refusal(
                    f"index units {units:g} with error type {error:g} (it reads 0 or 1, with 0)"
                )
            if position not in catchability:
                raise rows[0].place.error(f"{gear.name} has an index, but no catchability in the control file")
            sd = np.array([row.numbers[4] for row in rows]) + self.weighting.adjustments.get(("index", position), 0)
            settings = {
                "units": "weight" if units else "numbers",
                "value": [row.numbers[3] for row in rows],
                "sd": np.where(sd > 0, sd, _LEAST_SD),
                "added_constant": _ADDED_CONSTANT,
                "log_sd_term": self.weighting.log_sd_term,
            }
            key = self._put("index", position, {**self._design(rows), **settings}, rows)
            for name, line in catchability[position].items():
                self.draft.put_line(f"{key}.{name}", line)
        for position in catchability.keys() - {position for position, _ in groups}:
            for line in catchability[position].values():
                line.require_idle()

    def length_compositions(self) -> None:
        lengths, edges = self.data.lengths, np.array(self.data.population_bins.numbers)
        if lengths.rows and not all(np.isclose(edges, edge).any() for edge in lengths.bins.numbers[1:]):
            raise lengths.bins.place.refusal("length bins that split a population length bin")
        for (position, sexes), rows in self._groups(lengths.rows, self._sexes).items():
            self._put(
                "length_composition", position, self._composition(lengths, "length", position, sexes, rows, 5), rows
            )

    def age_compositions(self) -> None:
        for row in self.data.ages.rows:
            if not self._covers_all_lengths(*row.numbers[6:8]):
                raise row.place.refusal("conditional age-at-length data (ages from only some of the length bins)")
        groups = self._groups(self.data.ages.rows, lambda row: (self._sexes(row), row.numbers[5]))
        for (position, (sexes, _)), rows in groups.items():
            settings = self._composition(self.data.ages, "age", position, sexes, rows, 8)
            self._put("age_composition", position, {**settings, "ageing_error": self._ageing_error(rows[0])}, rows)

    def mean_sizes(self) -> None:
        """SS3 compares each sex with its own columns, whatever the row's sex code."""
        width = self.data.sexes * len(self.data.ages.bins.numbers)
        for (position, ageing), rows in self._groups(self.data.sizes, lambda row: row.numbers[5]).items():
            _refuse_discards(rows)
            table = np.maximum([row.numbers[7:] for row in rows], 0)
            settings = {
                "size": "length" if ageing > 0 else "weight",
                "bins": self.data.ages.bins.numbers,
                "sexes": "both" if self.data.sexes == 2 else "combined",
                "value": table[:, :width],
                "sample_size": table[:, width:],
                "sample_size_factor": self.weighting.adjustments.get(("mean_size_at_age", position), 1),
                "ageing_error": self._ageing_error(rows[0]),
                "added_constant": _ADDED_CONSTANT,
                "log_sd_term": self.weighting.log_sd_term,
            }
            self._put("mean_size_at_age", position, {**self._design(rows), **settings}, rows)

    def _composition(
        self, block: Compositions, by: str, position: int, sexes: str, rows: list[Row], size_at: int
    ) -> dict[str, Any]:
        controls = block.controls[position]
        tail, constant, combined, forced, _, _, least = controls.numbers
        if forced > 0:
            raise controls.place.refusal("CompressBins")
        _refuse_discards(rows)
        table, count = np.array([row.numbers[size_at + 1 :] for row in rows]), len(block.bins.numbers)
        return {
            **self._design(rows),
            "bins": block.bins.numbers,
            "sexes": sexes,
            "value": {"both": table, "male": table[:, count:]}.get(sexes, table[:, :count]),
            "sample_size": [row.numbers[size_at] for row in rows],
            "sample_size_factor": self.weighting.adjustments.get((f"{by}_composition", position), 1),
            "min_sample_size": max(least, 0.001),
            "added_constant": constant,
            "tail_compression": tail if tail >= 0 else None,
            "combine_sexes_through": max(combined, 0) if sexes == "both" else 0,
        }

    def _groups(self, rows: list[Row], label: Callable[[Row], Hashable]) -> dict[tuple[int, Any], list[Row]]:
        groups: dict[tuple[int, Any], list[Row]] = {}
        for row in rows:
            if row.numbers[1] < 0:
                raise row.place.refusal("super-periods")
            if self.data.first_year <= row.numbers[0] <= self.data.last_year:
                groups.setdefault((self.data.sampler(row), label(row)), []).append(row)
            else:
                self.draft.note("Observations dated outside the model's years are left out, as they are by SS3.")
        return groups

    def _design(self, rows: list[Row]) -> dict[str, Any]:
        return {
            "year": [row.numbers[0] for row in rows],
            "time": np.array([time_of(row, self.data) for row in rows]),
            "use": [row.numbers[2] > 0 for row in rows],
        }

    def _sexes(self, row: Row) -> str:
        if row.numbers[3] not in range(4):
            raise row.place.error(f"the sex code must be from 0 to 3, not {row.numbers[3]:g}")
        if row.numbers[3] == 2 and self.data.sexes == 1:
            raise row.place.error("the sex code is 2, for males, but the model has one sex")
        return _SEXES[int(row.numbers[3])] if self.data.sexes == 2 else "combined"

    def _covers_all_lengths(self, low: float, high: float) -> bool:
        """A range in the data's bins leaves out the population's bins beyond them, even where it is -1 to -1."""
        edges, bins = self.data.population_bins.numbers, self.data.lengths.bins.numbers
        method = self.data.length_range_method
        if not edges or (method == 2 and (bins[:1], bins[-1:]) != (edges[:1], edges[-1:])):
            return False
        first, last = {1: (1, len(edges)), 2: (1, len(bins)), 3: (edges[0], edges[-1])}[method]
        return low <= first and (high <= 0 or high >= last)

    def _ageing_error(self, row: Row) -> dict[str, Any]:
        if abs(row.numbers[5]) not in range(1, len(self.data.ageing_errors) + 1):
            raise row.place.error(f"there is no ageing error definition {row.numbers[5]:g}")
        mean, sd = self.data.ageing_errors[int(abs(row.numbers[5])) - 1]
        means = [age + 0.5 if value <= -1 else value for age, value in enumerate(mean.numbers)]
        return {"mean": means, "sd": sd.numbers, "normal_integral": "polynomial"}

    def _put(self, kind: str, position: int, settings: dict[str, Any], rows: list[Row]) -> str:
        fleet = self.data.gears[position].name
        name = stem = f"{fleet}_{_SUFFIXES.get(kind, kind)}"
        count = 1
        while name in self.draft.settings["data"]:
            count += 1
            name = f"{stem}_{count}"
        weight = self.weighting.lambdas.get((kind, position), 1)
        self.draft.put(
            f"data.{name}", {"kind": kind, "fleet": fleet, "weight": weight, **settings}, *(r.place for r in rows)
        )
        return f"data.{name}"
