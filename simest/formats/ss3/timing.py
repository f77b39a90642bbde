"""When in the year a sample is taken."""

import itertools
import math
from typing import NamedTuple

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.tokens import Row

_EXACT = 1000  # added to a fishing fleet's month, it dates the sample like a survey's
_EARLIEST, _SLACK = 1e-5, 1e-9


class When(NamedTuple):
    season: int  # from 1
    time: float  # as a fraction of the year; NaN is a sample of the whole season's catch


class Timing:
    """SS3 gives all of a fleet's samples in one subseason the timing of the first that it reads."""

    def __init__(self, data: DataFile) -> None:
        self._data, self._first = data, dict[tuple[float, int, int], When]()
        self._ends = list(
            itertools.accumulate(
                each / sum(data.months) / data.subseasons for each in data.months for _ in range(data.subseasons)
            )
        )
        rows = data.in_years(data.samples)
        self.any_moved = any([repr(self.of(row)) != repr(self._stated(row)[1]) for row in rows])  # noqa: C419

    def of(self, row: Row) -> When:
        subseason, when = self._stated(row)
        return self._first.setdefault((row.numbers[0], self._data.sampler(row), subseason), when)

    def season_at(self, month: float) -> int:
        """From 1."""
        return self._subseason((month - 1) / 12) // self._data.subseasons + 1

    def _subseason(self, time: float) -> int:
        return min(sum(end <= time + _SLACK for end in self._ends), len(self._ends) - 1)

    def _stated(self, row: Row) -> tuple[int, When]:
        data, stated = self._data, abs(row.numbers[1])
        month = stated - _EXACT * (stated >= _EXACT)
        if month >= 13:
            raise row.place.error(f"the month must be below 13, not {month:g}")
        time = max((month - 1) / 12, _EARLIEST)
        season, subseason = divmod(self._subseason(time), data.subseasons)
        if data.gears[data.sampler(row)].samples_all_season and stated < _EXACT:
            subseason, time = data.subseasons // 2, math.nan
        return season * data.subseasons + subseason, When(season + 1, time)
