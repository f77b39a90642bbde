"""Catches, indices, discards and mean body sizes, as data sources."""

from typing import Any

import numpy as np

from simest.formats.doubts import note_on
from simest.formats.ss3.catchability import Catchabilities
from simest.formats.ss3.contents import PREDATOR, Cell
from simest.formats.ss3.fishing import FishingMortality
from simest.formats.ss3.releases import FLOATING_Q_KEEPS_LINK
from simest.formats.ss3.rows import (
    INITIAL_YEAR,
    MEAN_WEIGHT,
    BodySize,
    CatchRow,
    DiscardSetup,
    Measurement,
    catch_in_season,
)
from simest.formats.ss3.sources import CatchOrigin, Cv, SampleOrigin, Sources

# What SS3 holds fixed.
_CATCH_DAMPING, _ADDED_CONSTANT, _LEAST_SD, _USUAL_CATCH_SD = 0.1, 1e-6, 0.001, 0.01

_INDEX_UNITS = {
    0: "numbers",
    1: "weight",
    2: "effort",
    30: "ssb",
    31: "deviation",
    32: "ssb_deviation",
    33: "recruitment",
    34: "depletion",
    36: "log_deviation",
}
_KNOWN_AT_SPAWNING = ("ssb", "ssb_deviation", "recruitment", "depletion")
_DISCARD_UNITS = {1: "catch_units", 2: "fraction", 3: "numbers"}


def put_catches(sources: Sources, fishing: FishingMortality) -> None:
    data, caught = sources.data, sources.data.caught()
    table, years = data.catch_table(), range(data.first_year, data.last_year + 1)
    for position, gear in enumerate(data.gears):
        if gear.fishes:
            cells = [Cell(position, year, season) for year in years for season in data.seasons]
            _put_catch(sources, fishing, "catch", position, {cell: table.get(cell, []) for cell in cells})
            cells = [Cell(position, INITIAL_YEAR, season) for season in data.seasons]
            if not caught.isdisjoint(cells):
                _put_catch(sources, fishing, "initial_catch", position, {cell: table.get(cell, []) for cell in cells})


def _put_catch(
    sources: Sources, fishing: FishingMortality, kind: str, position: int, table: dict[Cell, list[CatchRow]]
) -> None:
    """A season without a row has no catch."""
    data, is_bycatch, given_sds = sources.data, sources.data.gears[position].bycatch, fishing.catch_sds
    sds = np.array([given_sds.get(cell, _catch_sd(rows)) for cell, rows in table.items()])
    settings: dict[str, Any] = {
        "year": [max(cell.year, data.first_year - 1) for cell in table],
        "in_season": [cell.season + 1 for cell in table],
        "value": [max(catch_in_season(rows, len(data.seasons)), 0) for rows in table.values()],
        "sd": sds,
        "damping": _CATCH_DAMPING,
    }
    if is_bycatch or not fishing.fits_catches:
        settings |= {"weight": 0, "sd": np.where(sds > 0, sds, _USUAL_CATCH_SD)}
    _note_repeated_catch(sources, table)
    written = [[] if is_bycatch else rows for rows in table.values()]  # a bycatch only marks that the fleet fished
    sources.put(kind, kind, position, settings, CatchOrigin(written))


def _note_repeated_catch(sources: Sources, table: dict[Cell, list[CatchRow]]) -> None:
    """The first that a fleet has."""
    first_of: dict[tuple[float, float, float], CatchRow] = {}
    for row in (row for rows in table.values() for row in rows if row.value > 0):
        if (first := first_of.setdefault((row.year, row.season, row.value), row)) is not row:
            cause = f"repeats the catch of line {first.place.line}, and the two are added up, as they are by SS3"
            remedy = "remove any rows that were pasted twice"
            sources.draft.note(note_on(row.place.path, f"line {row.place.line}", f"{cause}; {remedy}"))
            return


def _catch_sd(rows: list[CatchRow]) -> float:
    """That of the last row. A row that is spread over the seasons sets none."""
    if stated := [row.sd for row in rows if row.season > 0]:
        return stated[-1]
    return _USUAL_CATCH_SD if rows else 0.0


def put_indices(sources: Sources, catchabilities: Catchabilities) -> None:
    for position, rows in sources.sort(sources.data.indices):
        settings = _index(sources, position, rows)
        floats, is_pooled = catchabilities.floats(position), any(row.bounds_super_period for row in rows)
        if not floats:
            settings["added_constant"] = _ADDED_CONSTANT if settings["q_is_logged"] else 0.0
        if not floats or (is_pooled and sources.data.release.has(FLOATING_Q_KEEPS_LINK)):
            settings |= sources.super_periods(rows, [row.spread for row in rows])
        key = sources.put("index", "index", position, settings, SampleOrigin(rows))
        catchabilities.put(key, position, rows[0].place)


def _index(sources: Sources, position: int, rows: list[Measurement]) -> dict[str, Any]:
    setup, timing = sources.data.gears[position].index, sources.timing
    if setup.units not in _INDEX_UNITS or setup.error < -1:
        setup.place.refuse(f"index units {setup.units} with error type {setup.error}")
    units = _INDEX_UNITS.get(setup.units, "numbers")
    if units in _KNOWN_AT_SPAWNING and any(timing.of(row).season < timing.spawning_season for row in rows):
        setup.place.refuse("an index of spawning or recruitment that is dated before the spawning season")
    added_sd = sources.weighting.adjustment("index", position)
    sd = np.array([row.spread + added_sd if row.is_fitted else row.spread for row in rows])
    return {
        **sources.design(rows),
        "units": units,
        "value": [row.value for row in rows],
        "sd": np.where(sd > 0, sd, _LEAST_SD),
        "error": {-1: "normal", 1: "mean_lognormal"}.get(setup.error, "lognormal"),
        "q_is_logged": setup.error >= 0,
        "degrees_of_freedom": setup.error if setup.error > 1 else None,
        "log_sd_term": sources.weighting.log_sd_term,
    }


def put_discards(sources: Sources) -> None:
    for position, rows in sources.sort(sources.data.discards):
        gear = sources.data.gears[position]
        if not (setup := gear.discards):
            raise rows[0].place.error(f"{gear.name} is not among the fleets with discard data")
        is_of_fractions = _DISCARD_UNITS.get(setup.units) == "fraction" and gear.kind != PREDATOR
        if setup.units not in _DISCARD_UNITS or (setup.error < -2 and not (setup.is_truncated and is_of_fractions)):
            setup.place.refuse(f"discard units {setup.units} with error type {setup.error}")
            continue
        added_sd = sources.weighting.adjustment("discards", position)
        settings = _discards(sources, setup, rows, added_sd)
        origin = SampleOrigin(rows, cv=Cv(added_sd=added_sd) if setup.spread_is_cv else None)
        if gear.kind == PREDATOR:
            if sources.data.areas > 1:  # SS3 would add what the predator does not eat in the other areas
                rows[0].place.refuse("a predator's consumption, in a model with several areas,")
            settings["units"] = "numbers" if settings["units"] == "numbers" else "weight"
            sources.put("consumption", "consumption", position, settings, origin)
            continue
        _leave_out_discards_without_catch(sources, position, rows, settings)
        if gear.fishes:
            sources.put("discards", "discards", position, settings, origin)


def _discards(sources: Sources, setup: DiscardSetup, rows: list[Measurement], added_sd: float) -> dict[str, Any]:
    """A negative value is not fitted."""
    values, spread = np.abs([row.value for row in rows]), np.array([row.spread for row in rows])
    stated = np.where(spread > 0, spread, _LEAST_SD)
    sd = stated * (values if setup.spread_is_cv else 1)
    return {
        **sources.design(rows, timed=False),
        **sources.super_periods(rows, spread),
        "use": [row.is_fitted and row.value >= 0 for row in rows],
        "units": _DISCARD_UNITS[setup.units],
        "value": values,
        "sd": np.maximum(sd + added_sd, _LEAST_SD),
        "relative_sd": stated * setup.spread_is_cv,
        "error": "lognormal" if setup.error == -2 else "normal",
        "degrees_of_freedom": setup.error if setup.error > 0 else None,
        "log_sd_term": sources.weighting.log_sd_term and not setup.is_truncated,
        **({"truncated": True} if setup.is_truncated else {}),
    }


def _leave_out_discards_without_catch(
    sources: Sources, position: int, rows: list[Measurement], settings: dict[str, Any]
) -> None:
    """SS3 expects discards of -1 there, whatever the parameters are, so their term is a constant."""
    caught, freedom = sources.data.caught(), settings["degrees_of_freedom"]
    for i, row in enumerate(rows):
        is_pooled = settings["super_period"][i] > 0
        if (position, row.year, sources.timing.of(row).season - 1) in caught or not (settings["use"][i] or is_pooled):
            continue
        if is_pooled or settings["error"] == "lognormal" or "truncated" in settings:
            raise row.place.error(
                "there are discards without a catch, for which SS3 expects -1; make the fleet's number negative"
            )
        row.place.note("there are discards without a catch, so they only add a constant to the objective, as in SS3")
        settings["use"][i] = False
        squared = ((settings["value"][i] + 1) / settings["sd"][i]) ** 2
        term = 0.5 * (freedom + 1) * np.log1p(squared / freedom) if freedom else 0.5 * squared
        term += settings["log_sd_term"] * np.log(settings["sd"][i])
        sources.constants["discards"] += sources.weighting.weight("discards", position) * term


def put_body_sizes(sources: Sources) -> None:
    for position, rows in sources.sort(sources.data.body_sizes, lambda row: (sources.partition(row), _measure(row))):
        added_cv = sources.weighting.adjustment("mean_body_size", position)
        values, cv = np.array([row.value for row in rows]), np.array([row.cv + added_cv for row in rows])
        settings = {
            **sources.design(rows),
            "partition": sources.partition(rows[0]),
            "size": _measure(rows[0]),
            "value": values,
            "sd": values * np.where(cv > 0, cv, _LEAST_SD),
            "relative_sd": np.where(cv > 0, cv, _LEAST_SD),
            "degrees_of_freedom": sources.data.body_size_freedom,
            "log_sd_term": sources.weighting.log_sd_term,
        }
        origin = SampleOrigin(rows, cv=Cv(added_cv=added_cv))
        sources.put("mean_body_size", f"mean_{settings['size']}", position, settings, origin)


def _measure(row: BodySize) -> str:
    return "weight" if row.measure == MEAN_WEIGHT else "length"
