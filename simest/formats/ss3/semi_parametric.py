"""The control file's 2D_AR1 deviations in selectivity."""

from typing import Any

from simest.formats.admb.tokens import Row
from simest.formats.ss3.control import Control
from simest.formats.ss3.data import DataFile
from simest.parameters.bins import MOST_BINS

_WIDTH = 11  # of a set-up
_OUTSIDE = {0: "none", 1: "nearest", 3: "mean"}  # the deviations of the years before and after


def read_selectivity_deviations(control: Control) -> list[str]:
    """Returns their keys. Before 3.30.09 a set-up has no options for other years, which then have no deviations."""
    tokens, keys = control.tokens, []
    if not control.data.is_before_3_30_03 and tokens.is_on("the switch for 2D_AR1 selectivity"):
        implied = [0.0, 0.0] if tokens.left_on_line == _WIDTH - 2 else []
        while (row := tokens.row(_WIDTH - len(implied), "the set-up of 2D_AR1 selectivity")).numbers[0] >= 0:
            keys.append(_read_one(control, row._replace(numbers=row.numbers + implied)))
    return keys


def _read_one(control: Control, row: Row) -> str:
    data, draft = control.data, control.draft
    gear = data.gear(row.numbers[0], row.place)
    first, last, low_bin, high_bin, last_sd_bin, correlated, axis, phase, before, after = map(int, row.numbers[1:])
    last_sd_bin = min(max(last_sd_bin, low_bin), high_bin)
    if not (data.first_year <= first <= last <= control.final_year and 0 <= low_bin <= high_bin <= MOST_BINS):
        raise row.place.error("the years must lie within the model's, and the bins must be in order")
    if not {before, after} <= _OUTSIDE.keys() or (correlated and last_sd_bin > low_bin):
        row.place.refuse("2D_AR1 with these options for other years, or with correlations and several sds,")
    key = f"{gear.key}.{'length' if axis == 1 else 'age'}_deviations"
    settings: dict[str, Any] = {
        "years": (first, last),
        "bins": (low_bin, high_bin),
        "phase": control.phases.of(phase),
        "before": _OUTSIDE.get(before),
        "after": _OUTSIDE.get(after),
        "idle_years": _idle_years(data, first, last),
    }
    draft.put(key, settings, row.place)
    for sd_bin in range(low_bin, last_sd_bin + 1):
        line = control.read_short("selparm", f"the sd of the selectivity deviations of {gear.name}")
        draft.put_line(f"{key}.sd.{sd_bin}", line)
    if correlated == 1:
        for name in ("year_correlation", "bin_correlation"):
            line = control.read_short("selparm", f"the {name} of {gear.name}")
            line.fix()
            draft.put(f"{key}.{name}", line.value)
    control.phases.enter(phase)
    draft.put(f"{key}.value", control.take_values("parm_dev", (last - first + 1) * (high_bin - low_bin + 1)))
    return key


def _idle_years(data: DataFile, first: int, last: int) -> int:
    """How many there are in which no fleet has an index or a composition."""
    sampled = {row.year for row in (*data.indices, *data.lengths.rows, *data.ages.rows, *data.size_samples)}
    return sum(year not in sampled for year in range(first, last + 1))
