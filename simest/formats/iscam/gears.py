"""The gears: their selectivity, their F, and their shares of it in reference points."""

import math
from typing import Any

import numpy as np

from simest.formats.iscam.control import (
    ANNUAL,
    BICUBIC,
    COEFFICIENTS,
    FIXED,
    IN_WEIGHT,
    LOGISTIC,
    LOGISTIC_TYPES,
    SPLINE,
    WITH_WEIGHT,
    Gear,
)
from simest.formats.iscam.reading import AnyReading, Reading, gear_name

# What iSCAM holds fixed.
STARTING_LOG_F, _LARGEST_LOG_F = math.log(0.1), 3.0
_BOUND, ADDED, GRAM, _RECENT_YEARS = 15, 1e-10, 0.001, 6


def put_gears(reading: Reading) -> None:
    draft, allocation = reading.draft, reading.data.allocation
    for number, gear in enumerate(reading.control.gears):
        build = _logistic if gear.type in LOGISTIC_TYPES else _free_form
        draft.put(f"{reading.key_of(number)}.age_selectivity", build(reading, gear), gear.place)
        _put_starting_f(reading, number)
    put_fishing(reading)
    shares = {gear_name(number): [share] for number, share in enumerate(allocation.numbers) if share}
    draft.put("benchmarks.relative_f", shares, allocation.place)


def put_fishing(reading: AnyReading) -> None:
    control = reading.control
    mean_f = {"f": control.mean_f, "sd": control.f_sd, "early_sd": control.early_f_sd}
    fishing = {"kind": "parameters", "max_f": math.exp(_LARGEST_LOG_F), "mean_f": mean_f}
    reading.draft.put("fishing", fishing, control.place)
    reading.add_normal_constants(1, control.f_sd)


def take_f(reading: AnyReading, starts: list[float]) -> list[float]:
    """The next values of F, from their logs."""
    return np.exp(np.clip(reading.take_values("log_ft_pars", starts), -100, _LARGEST_LOG_F)).tolist()


def _put_starting_f(reading: Reading, gear: int) -> None:
    """There is an F for each year with a catch."""
    if years := np.array(reading.data.all_years)[reading.catches[:, gear] > 0].tolist():
        f = take_f(reading, [STARTING_LOG_F] * len(years))
        reading.draft.put(f"{reading.key_of(gear)}.starting_f", dict(zip(years, f, strict=True)))


def _logistic(reading: Reading, gear: Gear) -> dict[str, Any]:
    starts = {"log_inflection": math.log(gear.inflection), "log_scale": math.log(gear.scale)}
    if gear.type == WITH_WEIGHT:
        starts["effect"] = 0.0
    phase, added = (0, 0.0) if gear.type == FIXED else (gear.phase, ADDED)
    values = reading.take_values("sel_par", list(starts.values()))
    curve: dict[str, Any] = {
        key: {"value": value, "phase": phase, "lower": -_BOUND, "upper": _BOUND}
        for key, value in zip(starts, values, strict=True)
    }
    curve["added_constant"] = added
    if gear.type in (LOGISTIC, FIXED):
        return {"kind": "unit_logistic", **curve}

    weights = reading.data.weights()
    weights[-1] = weights[:-1][-_RECENT_YEARS:].mean(0)  # iSCAM's means take in this forecast for the next year
    if gear.type == IN_WEIGHT:
        return {"kind": "logistic_in_weight", **curve, "typical": np.exp(np.log(weights).mean()), "unit": GRAM}
    if not (weights.std(0) > 1e-9 * weights.mean(0)).all():
        raise gear.place.error("selectivity type 8 needs empirical weights that differ among years, at every age")
    return {"kind": "logistic_with_weight", **curve, "means": weights.mean(0).tolist(), "sds": weights.std(0).tolist()}


def _free_form(reading: Reading, gear: Gear) -> dict[str, Any]:
    """A curve has `count` values, or nodes, in each of its `sets`: one for all years, or one for each year or node."""
    data = reading.data
    count = len(data.all_ages) - 1 if gear.type == COEFFICIENTS else gear.age_nodes
    sets = {ANNUAL: len(data.all_years), BICUBIC: gear.year_nodes}.get(gear.type, 1)
    values = np.array(reading.take_values("sel_par", [0.0] * (count * sets)))
    nodes: dict[str, Any] = {"count": count, "phase": gear.phase}
    if gear.type == COEFFICIENTS:
        curve = {"kind": "coefficients"}
        values = values - values.mean()  # their mean has no effect, and iSCAM leaves it undetermined
    elif gear.type == SPLINE:
        curve = {"kind": "node_spline", "ends": "level"}
    elif gear.type == ANNUAL:
        curve = {"kind": "annual_spline", "ends": "level"}
        nodes["years"] = data.years
    else:
        curve = {"kind": "bicubic_spline"}
        nodes |= {"years": data.years, "year_count": sets}
        values = values.reshape(count, sets).T.ravel()  # iSCAM lists them by age, and simest by year
    penalties = {"curvature_weight": gear.curvature_weight, "dome_weight": gear.dome_weight}
    return {**curve, "nodes": {**nodes, "value": values.tolist()}, **penalties}
