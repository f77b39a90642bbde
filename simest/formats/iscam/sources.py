"""Catches, indices and age compositions."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simest.formats.admb.tokens import Place, Record, Row
from simest.formats.iscam.control import Q_WALKS, Q_WITH_PRIOR, Catchability
from simest.formats.iscam.data import AgeBlock, IndexBlock
from simest.formats.iscam.reading import AnyReading, Reading, gear_name

UNITS = {1: "numbers", 2: "weight", 3: "spawning_output"}

# What iSCAM holds fixed.
_LEAST_WEIGHT = 1e-10  # added to that of every index
_PROCESS_ERROR = 0.009  # the inverse of the largest effective sample size


class Origin(NamedTuple):
    """Where a source's values are in the data file."""

    rows: Sequence[Row | Record]
    column: int
    chosen: np.ndarray | slice = slice(None)  # those of the source's rows that the file has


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
    source = index_source(reading, catchability, np.maximum(weights, _LEAST_WEIGHT * (weights > 0)), _LEAST_WEIGHT)
    return {
        **source,
        "fleet": gear_name(int(gears[-1]) - 1),
        "units": UNITS[index.type],
        "value": values,
        "time": times,
    }


def index_source(reading: AnyReading, catchability: Catchability, weights: np.ndarray, least: float) -> dict[str, Any]:
    """The error and the catchability of an index. A row without weight has the `least` in iSCAM's ln σ."""
    if catchability.type == Q_WALKS:  # iSCAM weights a step by the row that it leaves, and simest by the one it reaches
        weights = np.roll(weights, 1)
    reading.add_normal_constants(len(weights))
    reading.add_constant(-math.log(least) * np.count_nonzero(weights == 0))

    prior = None
    if catchability.type == Q_WITH_PRIOR:
        prior = {"kind": "normal", "mean": catchability.mean, "sd": catchability.sd}
        reading.add_normal_constants(1, catchability.sd)
    return {
        "kind": "index",
        "sd": 1 / np.where(weights > 0, weights, 1.0),
        "sd_factor": {"same_as": "variance.observation_sd"},
        "use": 1.0 * (weights > 0),
        "unused_rows_count": not weights.all(),
        "analytic_q": "random_walk" if catchability.type == Q_WALKS else "unweighted",
        "log_q": {"value": 0.0, "prior": prior},
    }


def check_index_row(value: float, weight: float, place: Place) -> None:
    if value <= 0 or weight < 0:
        raise place.error("a value in the abundance indices must be above 0, and its weight cannot be negative")


def _check_index(reading: Reading, index: IndexBlock) -> None:
    """One of spawning biomass has no selectivity, so any gears may share it."""
    _, _, first_gear, _, _ = index.rows[0].numbers
    for row in index.rows:
        _, value, gear, weight, _ = row.numbers
        check_index_row(value, weight, row.place)
        own, first = (reading.control.gears[int(each) - 1] for each in (gear, first_gear))
        if gear != first_gear and UNITS[index.type] != "spawning_output" and not own.selects_like(first):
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
        "sample_size": effective_sizes(totals),
        "pool_below": control.least_proportion,
    }
    if control.is_logistic:
        return {**source, "logistic": {}, "weight": 2}  # iSCAM's term has no factor ½
    return {**source, "simulated_size": simulated_size(reading, totals, gear)}


def effective_sizes(totals: np.ndarray) -> np.ndarray:
    """Of multinomial samples."""
    return totals / (1 + _PROCESS_ERROR * totals)


def simulated_size(reading: AnyReading, totals: np.ndarray, gear: int) -> int | None:
    """Of a multinomial sample, where the real ones are too small to simulate."""
    if totals.max() >= 2:
        return None
    size = round(1 / _PROCESS_ERROR)
    reading.draft.note(
        f"The age compositions of gear {gear + 1} are proportions, so the multinomial counts each row as one fish. "
        f"Simulated rows have {size}."
    )
    return size
