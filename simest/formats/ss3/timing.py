"""When in the year a sample is taken."""

import math

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.tokens import Row

_EXACT = 1000  # added to a fishing fleet's month, it dates the sample like a survey's
_EARLIEST = 1e-5


def time_of(row: Row, data: DataFile) -> float:
    """As a fraction of the year. NaN is a sample of the whole year's catch, whose month SS3 passes over."""
    stated = abs(row.numbers[1])
    month = stated - _EXACT * (stated >= _EXACT)
    if month >= 13:
        raise row.place.error(f"the month must be below 13, not {month:g}")
    if data.gears[data.sampler(row)].samples_all_year and stated < _EXACT:
        return math.nan
    return max((month - 1) / 12, _EARLIEST)


def check_timing(data: DataFile) -> None:
    """SS3 gives all of a fleet's samples in one subseason the timing of the first, so they must agree."""
    first: dict[tuple[float, int, int], tuple[bool, float]] = {}
    for row in (*data.indices, *data.lengths.rows, *data.ages.rows, *data.sizes):
        if data.first_year <= row.numbers[0] <= data.last_year:
            all_year = math.isnan(time := time_of(row, data))
            time = 0.5 if all_year else time
            subseason = row.numbers[0], data.sampler(row), int(time * data.subseasons + 1e-8)
            if first.setdefault(subseason, (all_year, time)) != (all_year, time):
                raise row.place.refusal("different months for one fleet's samples in one subseason")
