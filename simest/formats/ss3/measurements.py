"""Catches, indices, discards and mean body sizes, as data sources."""

from typing import Any

import numpy as np

from simest.formats.ss3.catchability import Catchabilities
from simest.formats.ss3.data import INITIAL_YEAR
from simest.formats.ss3.fishing import FishingMortality
from simest.formats.ss3.sources import Cv, Origin, Sources, one_each
from simest.formats.ss3.tokens import Row

_CATCH_DAMPING, _ADDED_CONSTANT, _LEAST_SD, _USUAL_CATCH_SD = 0.1, 1e-6, 0.001, 0.01
_INDEX_UNITS = {0: "numbers", 1: "weight", 2: "effort", 30: "ssb", 31: "deviation", 32: "ssb_deviation"}
_INDEX_UNITS |= {33: "recruitment", 34: "depletion", 36: "log_deviation"}
_DISCARD_UNITS = {1: "catch_units", 2: "fraction", 3: "numbers"}


def put_catches(sources: Sources, fishing: FishingMortality) -> None:
    """SS3 adds up the rows of one season, and takes a season without a row as having no catch."""
    data, table, caught, given_sds = sources.data, sources.data.catch_table(), sources.data.caught(), fishing.catch_sds
    seasons = range(len(data.months))
    for position, gear in enumerate(data.gears):
        spans = {"catch": range(data.first_year, data.last_year + 1)} if gear.fishes else {}
        if gear.fishes and any((position, INITIAL_YEAR, season) in caught for season in seasons):
            spans["initial_catch"] = range(INITIAL_YEAR, INITIAL_YEAR + 1)
        for kind, years in spans.items():
            cells = [(position, year, season) for year in years for season in seasons]
            rows = [table.get(cell, []) for cell in cells]
            values = [
                sum(row.numbers[3] / (1 if row.numbers[1] > 0 else len(seasons)) for row in each) for each in rows
            ]
            sds = np.array([given_sds.get(cell, _catch_sd(each)) for cell, each in zip(cells, rows, strict=True)])
            settings = {
                "year": [max(year, data.first_year - 1) for _, year, _ in cells],
                "in_season": [s + 1 for *_, s in cells],
            }
            settings |= {"value": values, "sd": sds, "damping": _CATCH_DAMPING}  # type: ignore[dict-item]
            if gear.bycatch or not fishing.fits_catches:
                settings |= {"weight": 0, "sd": np.where(sds > 0, sds, _USUAL_CATCH_SD)}  # type: ignore[dict-item]
            sources.put(kind, kind, position, settings, Origin(rows if not gear.bycatch else [[]] * len(rows), 3))


def _catch_sd(rows: list[Row]) -> float:
    """A row that is spread over the seasons sets none."""
    stated = [row.numbers[4] for row in rows if row.numbers[1] > 0]
    return stated[-1] if stated else _USUAL_CATCH_SD * bool(rows)


def put_indices(sources: Sources, catchabilities: Catchabilities) -> None:
    data, spawning_season = sources.data, sources.timing.season_at(sources.data.spawning_month)
    for (position, _), rows in sources.groups(data.indices).items():
        place, (_, units, error, _) = data.gears[position].index[:2]
        if units not in _INDEX_UNITS or error < -1:
            raise place.refusal(f"index units {units:g} with error type {error:g}")
        design, analytic = sources.design(rows), catchabilities.is_analytic(position)
        if units in (30, 32, 33, 34) and any(sources.timing.of(row).season < spawning_season for row in rows):
            raise place.refusal("an index of spawning or recruitment that is dated before the spawning season")
        stated = np.array([row.numbers[4] for row in rows])
        sd = stated + sources.weighting.adjustment("index", position) * np.array(design["use"])
        settings: dict[str, Any] = {
            "units": _INDEX_UNITS[int(units)],
            "value": [row.numbers[3] for row in rows],
            "sd": np.where(sd > 0, sd, _LEAST_SD),
            "error": {-1: "normal", 1: "mean_lognormal"}.get(int(error), "lognormal"),
            "q_is_logged": error >= 0,
            "degrees_of_freedom": error if error > 1 else None,
            "log_sd_term": sources.weighting.log_sd_term,
        }
        if not analytic:  # where SS3 solves for catchability, it passes over the constant and any super-periods
            settings |= {"added_constant": _ADDED_CONSTANT * (error >= 0), **sources.super_periods(rows, stated)}
        catchabilities.put(
            sources.put("index", "index", position, design | settings, one_each(rows, 3)), position, rows[0]
        )


def put_discards(sources: Sources) -> None:
    data, caught = sources.data, sources.data.caught()
    for (position, _), rows in sources.groups(data.discards).items():
        if not (setup := data.gears[position].discards):
            raise rows[0].place.error(f"{data.gears[position].name} is not among the fleets with discard data")
        _, units, error = setup.numbers
        if units not in _DISCARD_UNITS or error < -2:  # SS3's likelihood for -3 is not that of a distribution
            raise setup.place.refusal(f"discard units {units:g} with error type {error:g}")
        design, (values, spread) = sources.design(rows, timed=False), np.array([row.numbers[3:] for row in rows]).T
        periods = sources.super_periods(rows, spread)
        design["use"] = np.array(design["use"]) & (values >= 0)
        for row, season, matters in zip(
            rows, design["in_season"], design["use"] | (periods["super_period"] > 0), strict=True
        ):
            if matters and (position, row.numbers[0], season - 1) not in caught:
                raise row.place.error(
                    "there are discards without a catch, for which SS3 expects -1; make the fleet's number negative"
                )
        if not data.gears[position].fishes:
            continue
        sd = np.maximum(spread, _LEAST_SD * (spread <= 0)) * (np.abs(values) if error >= 0 else 1)
        settings: dict[str, Any] = {"units": _DISCARD_UNITS[int(units)], "value": np.abs(values)}
        added = sources.weighting.adjustment("discards", position)
        settings["sd"] = np.maximum(sd + added, _LEAST_SD)
        settings |= {
            "error": "lognormal" if error == -2 else "normal",
            "degrees_of_freedom": error if error > 0 else None,
        }
        settings["log_sd_term"] = sources.weighting.log_sd_term
        origin = one_each(rows, 3, Cv(added_sd=added) if error >= 0 else None)
        sources.put("discards", "discards", position, design | periods | settings, origin)


def put_body_sizes(sources: Sources) -> None:
    data = sources.data
    groups = sources.groups(
        data.body_sizes, lambda row: (sources.partition(row, 3), "weight" if row.numbers[4] == 2 else "length")
    )
    for (position, (partition, size)), rows in groups.items():
        for row in (row for row in rows if row.numbers[1] < 0):
            raise row.place.error("mean body size has no super-periods")
        values, cv = np.array([row.numbers[5:] for row in rows]).T
        added = sources.weighting.adjustment("mean_body_size", position)
        cv, origin = cv + added, one_each(rows, 5, Cv(added_cv=added))
        settings = {
            "partition": partition,
            "size": size,
            "value": values,
            "sd": values * np.where(cv > 0, cv, _LEAST_SD),
        }
        settings |= {"degrees_of_freedom": data.body_size_df, "log_sd_term": sources.weighting.log_sd_term}
        sources.put("mean_body_size", f"mean_{size}", position, sources.design(rows) | settings, origin)
