"""When in the year a sample is taken."""

import itertools
from typing import NamedTuple

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.releases import SAMPLE_AT_SEASON_START
from simest.formats.ss3.rows import Sample

_EXACT = 1000  # added to a fishing fleet's month, it dates the sample like a survey's
_EARLIEST, _SLACK = 1e-5, 1e-9


class When(NamedTuple):
    season: int  # from 1
    time: float | None  # as a fraction of the year; None is a sample of the whole season's catch


class Timing:
    """SS3 gives all of a fleet's samples in one subseason the timing of the first that it reads."""

    def __init__(self, data: DataFile) -> None:
        self._data = data
        shares = [months / sum(data.months) / data.subseasons for months in data.months for _ in range(data.subseasons)]
        self._subseason_ends = list(itertools.accumulate(shares))
        self._of_row: dict[int, When] = {}  # by its first token
        self.any_moved = False
        firsts: dict[tuple[float, int, int], When] = {}
        for row in data.in_years(data.samples):
            subseason, stated = self._stated(row)
            first = self._of_row[row.start] = firsts.setdefault((row.year, data.sampler(row), subseason), stated)
            self.any_moved |= first != stated

    @property
    def spawning_season(self) -> int:
        """From 1."""
        return self._subseason((self._data.spawning_month - 1) / 12) // self._data.subseasons + 1

    def of(self, row: Sample) -> When:
        return self._of_row[row.start]

    def is_before_mid_season(self, time: float) -> bool:
        """Of a fraction of the year, or of NaN for a sample of a whole season."""
        return time >= 0 and self._subseason(time) % self._data.subseasons < self._data.subseasons // 2

    def _subseason(self, time: float) -> int:
        """From 0, counted through the whole year."""
        return min(sum(end <= time + _SLACK for end in self._subseason_ends), len(self._subseason_ends) - 1)

    def _stated(self, row: Sample) -> tuple[int, When]:
        """The subseason and the timing that a row would have by itself."""
        data, month = self._data, abs(row.month)
        if is_exact := month >= _EXACT:
            month -= _EXACT
        if data.steps_per_year > 1:  # every sample is then taken midway through its step
            is_spread = data.gears[data.sampler(row)].samples_all_season and not is_exact
            return data.subseasons // 2, When(1, None if is_spread else 0.5)
        if month >= 13:
            raise row.place.error(f"the month must be below 13, not {month:g}")
        time = max((month - 1) / 12, _EARLIEST)
        season, subseason = divmod(self._subseason(time), data.subseasons)
        is_at_start = abs((month - 1) / 12 - sum(data.months[:season]) / sum(data.months)) < _SLACK
        is_spread = data.gears[data.sampler(row)].samples_all_season and not is_exact
        if is_spread and not (is_at_start and data.release.has(SAMPLE_AT_SEASON_START)):
            return season * data.subseasons + data.subseasons // 2, When(season + 1, None)
        return season * data.subseasons + subseason, When(season + 1, time)
