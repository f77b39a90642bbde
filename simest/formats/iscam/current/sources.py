"""Catches with their F, indices and mean weights."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from simest.formats.iscam.current.data import IN_NUMBERS, CatchRow, IndexRow, S, Sample
from simest.formats.iscam.current.reading import CurrentReading
from simest.formats.iscam.gears import STARTING_LOG_F, put_fishing, take_f
from simest.formats.iscam.reading import gear_name
from simest.formats.iscam.sources import UNITS, Origin, check_index_row, index_source

# What iSCAM holds fixed.
_CATCH_OFFSET = 1e-8  # added to a catch and to its expectation
_LEAST_LOG_F = -30
_LEAST_WEIGHT = 1e-30  # added to that of every index

_NO_CATCH = 1e-20  # stands for a catch of 0, which has an F of its own
_LOG_F_OF_NO_CATCH = -25  # its start


def fitted_rows(reading: CurrentReading, rows: list[S], block: str) -> list[S]:
    """Those in the model's years."""
    kept = reading.in_years(rows)
    if len(kept) < len(rows):
        reading.draft.note(f"Rows of {block} from outside {reading.years[0]} to {reading.years[1]} are left out.")
    return kept


def put_source(
    reading: CurrentReading, name: str, settings: dict[str, Any], rows: Sequence[Sample], column: str
) -> dict[str, Origin]:
    """One whose values are in a `column` of the data file's rows."""
    reading.draft.put(f"data.{name}", {**settings, "year": [row.year for row in rows]}, *(row.place for row in rows))
    return {name: Origin(rows, rows[0].columns().index(column))}


def put_fleets(reading: CurrentReading) -> dict[str, Origin]:
    """Each row of the catches has an F, and in the objective a constant even if it is left out."""
    data, draft = reading.data, reading.draft
    put_fishing(reading)
    draft.put("fishing.min_f", math.exp(_LEAST_LOG_F))
    reading.add_normal_constants(len(data.catches), reading.control.catch_sd)
    rows = fitted_rows(reading, data.catches, "the catches")
    f = take_f(reading, [STARTING_LOG_F if row.value else _LOG_F_OF_NO_CATCH for row in rows])
    f_by_row = {row.start: each for row, each in zip(rows, f, strict=True)}

    origins: dict[str, Origin] = {}
    for name, own in reading.fleets.items():
        units = "numbers" if own and own[0].type == IN_NUMBERS else "weight"
        draft.put(
            f"fleets.{name}", {"catch_units": units, "starting_f": {row.year: f_by_row[row.start] for row in own}}
        )
        origins |= _put_catch(reading, name, own)
    shares = enumerate(data.allocation.numbers)
    relative_f = {name: [share] for gear, share in shares if share for name in _fleets_with_share(reading, gear)}
    draft.put("benchmarks.relative_f", relative_f, data.allocation.place)
    return origins


def _fleets_with_share(reading: CurrentReading, gear: int) -> list[str]:
    """Those that have a gear's share of F: the gear itself, or else its fleet for each sex."""
    if gear_name(gear) in reading.fleets:
        return [gear_name(gear)]
    return [name for name, rows in reading.fleets.items() if rows and rows[0].gear == gear + 1]


def _put_catch(reading: CurrentReading, fleet: str, rows: list[CatchRow]) -> dict[str, Origin]:
    """A year without a row has no fishing."""
    control, name, catches = reading.control, f"{fleet}_catch", np.zeros(len(reading.all_years))
    chosen = np.array([row.year - reading.years[0] for row in rows], dtype=int)
    catches[chosen] = [row.value or _NO_CATCH for row in rows]
    places = {row.year: row.place for row in rows}
    source = {"kind": "catch", "fleet": fleet, "year": reading.all_years, "value": catches, "log_offset": _CATCH_OFFSET}
    of_years = (places.get(year, reading.data.allocation.place) for year in reading.all_years.tolist())
    reading.draft.put(f"data.{name}", {**source, "early_sd": control.early_catch_sd}, *of_years)
    reading.draft.put(f"data.{name}.sd", control.catch_sd, control.catch_sd_place)
    if years := ", ".join(str(row.year) for row in rows if not row.value):
        reading.draft.note(
            f"{fleet} has a catch of 0 in {years}, which is taken as {_NO_CATCH:g}. As in iSCAM, it has an F near 0, "
            "whose log counts in the penalty on the mean F. To avoid that, remove the row."
        )
    return {name: Origin(rows, CatchRow.columns().index("value"), chosen)} if rows else {}


def put_indices(reading: CurrentReading) -> dict[str, Origin]:
    """The weights of all their rows are scaled together to a mean of 1."""
    every_row = [row for index in reading.data.indices for row in index.rows]
    for row in every_row:
        check_index_row(row.value, row.weight, row.place)
    mean_weight = float(np.mean([row.weight for row in every_row])) if every_row else 1.0

    origins: dict[str, Origin] = {}
    for number, (index, q) in enumerate(zip(reading.data.indices, reading.control.catchabilities, strict=True)):
        rows = fitted_rows(reading, index.rows, "the abundance indices")
        if not any(row.weight for row in rows):
            raise index.rows[0].place.error("an abundance index needs a weight above 0 in one of the model's years")
        weights = np.array([row.weight for row in rows]) / mean_weight
        source = index_source(reading, q, weights, _LEAST_WEIGHT / mean_weight) | _observed(reading, rows)
        source |= {"units": UNITS[index.type], "q_weighted_by_sd": True}
        source["rows_left_out"] = _count_left_out(reading, [row for row in index.rows if row not in rows], mean_weight)
        source["ignores_other_fleets"] = reading.is_delay_difference and any(row.time for row in rows)
        origins |= put_source(reading, f"index_{number + 1}", source, rows, "value")
    return origins


def _count_left_out(reading: CurrentReading, rows: list[IndexRow], mean_weight: float) -> int:
    """iSCAM keeps their ln σ."""
    for row in rows:
        reading.add_normal_constants(1, mean_weight / (row.weight + _LEAST_WEIGHT))
    return len(rows)


def _observed(reading: CurrentReading, rows: Sequence[Any]) -> dict[str, Any]:
    """The settings that the rows of an index or of mean weights give."""
    if reading.data.sexes == 2 and any(row.unused_sex in (1, 2) for row in rows):
        reading.draft.note("As in iSCAM, indices and mean weights are of both sexes, whichever their rows name.")
    values, times = [row.value for row in rows], [row.time for row in rows]
    return {"fleet": gear_name(rows[-1].gear - 1), "value": values, "time": times}


def put_mean_weights(reading: CurrentReading) -> dict[str, Origin]:
    """A series that is not fitted is kept without weight, if it has an sd, so that it is shown beside the fit."""
    control, origins = reading.control, dict[str, Origin]()
    for number, (series, sd) in enumerate(zip(reading.data.mean_weights, control.mean_weight_sds, strict=False)):
        kept = fitted_rows(reading, series, "the mean weights")
        if control.fits_mean_weights:
            reading.add_normal_constants(len(kept))
        elif sd <= 0 or any(row.value <= 0 for row in kept):
            continue
        gears = dict.fromkeys(row.gear for row in kept)
        for gear in gears:
            rows = [row for row in kept if row.gear == gear]
            source = {
                "kind": "mean_body_size",
                "error": "lognormal",
                "sd": sd,
                "weight": int(control.fits_mean_weights),
            }
            name = f"mean_weight_{number + 1}" + (f"_gear_{gear}" if len(gears) > 1 else "")
            origins |= put_source(reading, name, source | _observed(reading, rows), rows, "value")
    return origins
