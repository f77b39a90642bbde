"""The control file's tagging parameters, and the tagging data as a source."""

from collections.abc import Collection
from typing import Any

import numpy as np

from simest.formats.ss3.contents import Tagging
from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import NORMAL_PRIOR, Entries, Line, Variation
from simest.formats.ss3.sources import Sources
from simest.formats.ss3.weighting import Weighting
from simest.observations.tags import negative_binomial_nll

NAME = "tags"
_BLOCK = "TG_parm"
_LIKE_THE_ONE_BEFORE = -1000  # in place of a phase; -1003 is like the third
_LEAST_OVERDISPERSION, _NO_REPORTING = 1.001, -100.0
_SYMMETRIC_BETA = 1
_ADDED_CONSTANT, _YEARS_BEYOND = 1e-6, 50
_SEXES = ("both", "female", "male")
_BY_RELEASE = {  # each with the line that SS3 makes up where the file has none
    "initial_loss": Entries(-10, 10, -7, -7, 0.001, _SYMMETRIC_BETA, -4),
    "chronic_loss": Entries(-10, 10, -7, -7, 0.001, _SYMMETRIC_BETA, -4),
    "overdispersion": Entries(1, 10, 2, 2, 0.001, _SYMMETRIC_BETA, -4),
}
_BY_FLEET = {
    "reporting": Entries(-10, 10, 7, 7, 0.001, _SYMMETRIC_BETA, -4),
    "reporting_decay": Entries(-4, 0, 0, 0, 2, NORMAL_PRIOR, -4),
}


class TagLines:
    """Each release has three lines, and each fishery two. Without tags there are none, whatever the switch says."""

    def __init__(self, control: Control) -> None:
        self.control, self.data, self.draft = control, control.data, control.draft
        self._are_given = control.tokens.integer("the switch for tagging parameters") > 0
        self._lines: dict[str, list[Line]] = {}
        self._keys: dict[Line, str] = {}  # of the parameter that each line has become
        if tagging := self.data.tagging:
            for key, made_up in (_BY_RELEASE | _BY_FLEET).items():
                count = len(tagging.releases) if key in _BY_RELEASE else sum(gear.fishes for gear in self.data.gears)
                self._lines[key] = [self._read(key, number, made_up) for number in range(1, count + 1)]

    def _read(self, key: str, number: int, made_up: Entries) -> Line:
        control, name = self.control, f"the tags' {key.replace('_', ' ')} {number}"
        if self._are_given:
            line = control.read_long(_BLOCK, name)
            line.variation = Variation()
        else:
            phase = made_up.stated_phase if number == 1 or key == "chronic_loss" else _LIKE_THE_ONE_BEFORE
            line = control.make_line(control.tokens.place, _BLOCK, name, made_up._replace(stated_phase=phase))
            control.lines.append(line)
        if key == "overdispersion":
            line.lower = _LEAST_OVERDISPERSION if line.lower < 1 else line.lower
            line.value = _LEAST_OVERDISPERSION if line.value < 1 else line.value
        return line

    def put(self, sources: Sources) -> None:
        if not (tagging := self.data.tagging):
            return
        rows, weight = (
            _rows(tagging, self.data.last_year, len(self.data.months), len(self.data.gears)),
            sources.weighting,
        )
        numbers, fitted = range(1, len(tagging.releases) + 1), self._are_fitted(tagging)
        settings = {
            "kind": "tags",
            "weight_is": "emphasis",
            "fleets": [gear.name for gear in self.data.gears],
            "releases": self._releases(tagging),
            "latency": max(tagging.latency, 0),
            "pooled_from": tagging.last_period,
            "min_recaptures": max(tagging.least_recaptures, 0),
            "logit_scale": True,
            "like_ss3": True,
            "added_constant": _ADDED_CONSTANT,
            "split_weights": _changes([weight.weight("tag_split", number) for number in numbers]),
            "total_weights": _changes([weight.weight("tag_total", number) for number in numbers]),
        }
        places = [tagging.releases[number - 1].place for number in rows["release"]]
        self.draft.put(f"data.{NAME}", settings | rows, *places)
        sources.origins[NAME] = tagging
        for key in _BY_RELEASE:
            for number, line in self._lines_by_release(key, fitted if key == "overdispersion" else numbers).items():
                self._put(f"{key}.{number}", line)
        for key in _BY_FLEET:
            self._put_by_fleet(key)
        lines = self._lines_by_release("overdispersion", fitted)
        for number in fitted:
            overdispersion = lines[max(each for each in lines if each <= number)].value
            sources.constants["tags"] += self._after_the_end(tagging, number, overdispersion, weight)

    def _after_the_end(self, tagging: Tagging, number: int, overdispersion: float, weighting: Weighting) -> float:
        """SS3 also fits the periods of a release that follow the last year, and expects no tags in them."""
        data, seasons, release = self.data, len(self.data.months), tagging.releases[number - 1]
        end = (data.last_year + 1 - release.year) * seasons + 1 - release.season
        counts = np.zeros(min(tagging.last_period + 1, end + _YEARS_BEYOND * seasons))
        for row in tagging.recaptures:
            if row.release == number:
                counts[min(tagging.period(row, seasons), len(counts) - 1)] += row.number
        counts, fleets = counts[max(end, tagging.latency) :], len(data.gears)
        of_totals = negative_binomial_nll(counts, fleets * _ADDED_CONSTANT, overdispersion).sum()
        of_splits = counts.sum() * np.log(fleets)
        return weighting.weight("tag_total", number) * of_totals + weighting.weight("tag_split", number) * of_splits

    def _releases(self, tagging: Tagging) -> list[dict[str, Any]]:
        releases = []
        for row in tagging.releases:
            if row.sex not in range(len(_SEXES)):
                raise row.place.error(f"the sex of a release must be from 0 to 2, not {row.sex}")
            area = f"area_{row.area}" if self.data.areas > 1 or row.area != 1 else None
            sex = "both" if self.data.sexes == row.sex == 1 else _SEXES[row.sex]
            releases.append(
                {"year": row.year, "season": row.season, "area": area, "sex": sex, "age": row.age, "number": row.number}
            )
        return releases

    def _are_fitted(self, tagging: Tagging) -> list[int]:
        """The releases with enough recaptures. Only those pass their overdispersion on."""
        counts = np.zeros(len(tagging.releases) + 1)
        for row in tagging.recaptures:
            if min(tagging.period(row, len(self.data.months)), tagging.last_period) >= tagging.latency:
                counts[row.release] += int(row.number)
        return [number for number in range(1, len(counts)) if counts[number] >= tagging.least_recaptures]

    def _lines_by_release(self, key: str, numbers: Collection[int]) -> dict[int, Line]:
        """Those that some releases use. Each holds until the next."""
        lines = self._lines[key]
        stated = (number for number in numbers if lines[number - 1].stated_phase != _LIKE_THE_ONE_BEFORE)
        return {1: lines[0]} | {number: _line_meant(lines[number - 1], lines) for number in stated}

    def _put_by_fleet(self, key: str) -> None:
        """SS3 gives the lines to the first fleets, even surveys, and counts a line to mirror from the very first."""
        lines, all_lines, earlier = self._lines[key], [line for each in self._lines.values() for line in each], None
        for gear, line in zip(self.data.gears, lines, strict=False):
            is_like_earlier = earlier and line.stated_phase == _LIKE_THE_ONE_BEFORE
            earlier = earlier if is_like_earlier else _line_meant(line, all_lines)
            assert earlier
            self._put(f"{key}.{gear.name}", earlier)
        for gear in self.data.gears[len(lines) :]:
            if gear.fishes and key == "reporting":
                gear.place.note(f"{gear.name} comes after a survey, so it reports no tags, as in SS3")
                self.draft.put(f"data.{NAME}.{key}.{gear.name}", {"value": _NO_REPORTING, "lower": _NO_REPORTING})

    def _put(self, key: str, line: Line) -> None:
        key = f"data.{NAME}.{key}"
        if self._keys.setdefault(line, key) == key:
            self.draft.put_line(key, line, bounded=True)
        else:
            self.draft.put(key, {"same_as": self._keys[line]}, line.place)


def _line_meant(line: Line, lines: list[Line]) -> Line:
    """The line itself, or the one that its phase names."""
    number = _LIKE_THE_ONE_BEFORE - int(line.stated_phase)
    if number not in range(1, len(lines) + 1) and number >= 0:
        raise line.place.error(
            f"{line.name} has a phase of {line.stated_phase:g}, but there is no line for it to mirror"
        )
    return lines[number - 1] if number > 0 else line


def _changes(weights: list[float]) -> dict[int, float]:
    """By the number of each release whose weight is not that of the one before. It is empty where all are 1."""
    changes = {i + 1: weight for i, weight in enumerate(weights) if i == 0 or weight != weights[i - 1]}
    return {} if changes == {1: 1} else changes


def _rows(tagging: Tagging, last_year: int, seasons: int, fleets: int) -> dict[str, np.ndarray]:
    """SS3 follows every release to the last year. A later recapture counts only in a last period that has begun."""
    end = (last_year + 1) * seasons
    times = [np.arange(each.year * seasons + each.season - 1, end) for each in tagging.releases]
    values = [np.zeros((len(each), fleets)) for each in times]
    for row in tagging.recaptures:
        period, of_release = tagging.period(row, seasons), values[row.release - 1]
        if min(period, tagging.last_period) < len(of_release):
            of_release[min(period, len(of_release) - 1), row.fleet - 1] += row.number
        else:
            row.place.note("this recapture is after the last year, so it only adds a constant", kind="late recapture")
    year, season = np.divmod(np.concatenate(times), seasons)
    release = np.repeat(np.arange(len(times)) + 1, list(map(len, times)))
    return {"release": release, "year": year, "in_season": season + 1, "value": np.concatenate(values)}
