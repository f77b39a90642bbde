"""The control file's 2D_AR1 deviations in selectivity."""

from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.tokens import Row

_OUTSIDE = {0: "none", 1: "nearest", 3: "mean"}


def read_selectivity_deviations(control: Control) -> list[str]:
    """Returns their keys."""
    keys = []
    if control.tokens.option("the switch for 2D_AR1 selectivity", (0, 1)):
        while (row := control.tokens.row(11, "the set-up of 2D_AR1 selectivity")).numbers[0] >= 0:
            keys.append(_read_one(control, row))
    return keys


def _read_one(control: Control, row: Row) -> str:
    data, draft = control.data, control.draft
    _, first, last, low, high, last_sd, correlated, axis, phase, before, after = map(int, row.numbers)
    gear, last_sd = data.gears[data.gear(row, 0)], min(max(last_sd, low), high)
    if not (data.first_year <= first <= last <= control.final_year and 0 <= low <= high <= 2000):
        raise row.place.error("the years must lie within the model's, and the bins must be in order")
    if not {before, after} <= _OUTSIDE.keys() or (correlated and last_sd > low):
        raise row.place.refusal("2D_AR1 with these options for other years, or with correlations and several sds,")
    key = f"{gear.key}.{'length' if axis == 1 else 'age'}_deviations"
    settings: dict[str, Any] = {"years": (first, last), "bins": (low, high), "phase": control.phases.of(phase)}
    settings |= {"before": _OUTSIDE[before], "after": _OUTSIDE[after], "idle_years": _idle_years(data, first, last)}
    draft.put(key, settings, row.place)
    for each in range(low, last_sd + 1):
        control.lines.append(line := control.short("selparm", f"the sd of the selectivity deviations of {gear.name}"))
        draft.put_line(f"{key}.sd.{each}", line)
    for name in ("year_correlation", "bin_correlation") if correlated == 1 else ():
        control.lines.append(line := control.short("selparm", f"the {name} of {gear.name}"))
        line.stated_phase = -1
        settings[name] = line.value
    control.phases.enter(phase)
    settings["value"] = control.values("parm_dev", (last - first + 1) * (high - low + 1))
    return key


def _idle_years(data: DataFile, first: int, last: int) -> int:
    """Those in which no fleet has an index or a composition."""
    tables = (data.indices, data.lengths.rows, data.ages.rows, *(method.rows for method in data.size_methods))
    sampled = {row.numbers[0] for table in tables for row in table}
    return sum(year not in sampled for year in range(first, last + 1))
