"""Catches, indices and age compositions."""

import math
from typing import Any, NamedTuple

import numpy as np

from simest.formats.admb.tokens import Row
from simest.formats.iscam.control import Q_WALKS, Q_WITH_PRIOR, Catchability
from simest.formats.iscam.data import AgeBlock, IndexBlock
from simest.formats.iscam.reading import Reading, gear_name

_UNITS = {1: "numbers", 2: "weight", 3: "spawning_output"}

# What iSCAM holds fixed.
_LEAST_WEIGHT = 1e-10  # added to that of every index
_PROCESS_ERROR = 0.009  # the inverse of the largest effective sample size


class Origin(NamedTuple):
    """Where a source's values are in the data file."""

    rows: list[Row]
    column: int


def put_sources(reading: Reading) -> dict[str, Origin]:
    origins: dict[str, Origin] = {}

    def put(name: str, settings: dict[str, Any], rows: list[Row], column: int) -> None:
        years = [row.numbers[0] for row in rows]
        reading.draft.put(f"data.{name}", {**settings, "year": years}, *(row.place for row in rows))
        origins[name] = Origin(rows, column)

    data = reading.data
    for gear in filter(reading.is_fleet, range(data.gears)):
        put(f"{gear_name(gear)}_catch", _catch(reading, gear), data.catches, column=1 + gear)
        reading.draft.put(f"data.{gear_name(gear)}_catch.sd", reading.control.catch_sd, reading.control.catch_sd_place)
    for number, (index, catchability) in enumerate(zip(data.indices, reading.control.catchabilities, strict=True)):
        put(f"index_{number + 1}", _index(reading, index, catchability), index.rows, column=1)
    for gear, block in enumerate(data.compositions):
        if block.rows:
            put(f"{gear_name(gear)}_ages", _composition(reading, block, gear), block.rows, column=2)
    return origins


def _catch(reading: Reading, gear: int) -> dict[str, Any]:
    control, catches = reading.control, reading.catches[:, gear]
    reading.add_normal_constants(int((catches > 0).sum()), control.catch_sd)
    return {"kind": "catch", "fleet": gear_name(gear), "value": catches, "early_sd": control.early_catch_sd}


def _index(reading: Reading, index: IndexBlock, catchability: Catchability) -> dict[str, Any]:
    _, values, gears, weights, times = np.array([row.numbers for row in index.rows]).T
    _check_index(reading, index)
    if catchability.type == Q_WALKS:  # iSCAM weights a step by the row that it leaves, and simest by the one it reaches
        weights = np.roll(weights, 1)
    reading.add_normal_constants(len(values))
    reading.add_constant(-math.log(_LEAST_WEIGHT) * np.count_nonzero(weights == 0))

    prior = None
    if catchability.type == Q_WITH_PRIOR:
        prior = {"kind": "normal", "mean": catchability.mean, "sd": catchability.sd}
        reading.add_normal_constants(1, catchability.sd)
    return {
        "kind": "index",
        "fleet": gear_name(int(gears[-1]) - 1),
        "units": _UNITS[index.type],
        "value": values,
        "time": times,
        "sd": 1 / np.where(weights > 0, np.maximum(weights, _LEAST_WEIGHT), 1.0),
        "sd_factor": {"same_as": "variance.observation_sd"},
        "use": 1.0 * (weights > 0),
        "unused_rows_count": not weights.all(),
        "analytic_q": "random_walk" if catchability.type == Q_WALKS else "unweighted",
        "log_q": {"value": 0.0, "prior": prior},
    }


def _check_index(reading: Reading, index: IndexBlock) -> None:
    """One of spawning biomass has no selectivity, so any gears may share it."""
    _, _, first_gear, _, _ = index.rows[0].numbers
    for row in index.rows:
        _, value, gear, weight, _ = row.numbers
        if value <= 0 or weight < 0:
            raise row.place.error("a value in the abundance indices must be above 0, and its weight cannot be negative")
        own, first = (reading.control.gears[int(each) - 1] for each in (gear, first_gear))
        if gear != first_gear and _UNITS[index.type] != "spawning_output" and not own.selects_like(first):
            raise row.place.refusal("one abundance index from gears that differ in selectivity")


def _composition(reading: Reading, block: AgeBlock, gear: int) -> dict[str, Any]:
    control, table = reading.control, np.array([row.numbers for row in block.rows])
    named_gears, counts = table[:, 1], table[:, 2:]
    if (named_gears != gear + 1).any():
        reading.draft.note(
            f"Block {gear + 1} of the age compositions names another gear, but is fitted with the selectivity of gear "
            f"{gear + 1}, as it is in iSCAM."
        )
    totals = np.abs(counts).sum(1)
    source = {
        "kind": "age_composition",
        "fleet": gear_name(gear),
        "bins": list(range(block.ages[0], block.ages[1] + 1)),
        "true_ages": None if block.ages == reading.data.ages else block.ages,
        "value": counts,
        "sample_size": totals / (1 + _PROCESS_ERROR * totals),
        "pool_below": control.least_proportion,
    }
    if control.is_logistic:
        return {**source, "logistic": {}, "weight": 2}  # iSCAM's term has no factor ½
    if totals.max() < 2:
        source["simulated_size"] = round(1 / _PROCESS_ERROR)
        reading.draft.note(
            f"The age compositions of gear {gear + 1} are proportions, so the multinomial counts each row as one fish. "
            f"Simulated rows have {source['simulated_size']}."
        )
    return source
