"""The gears: their selectivity, their F, and their shares of it in reference points."""

import math
from typing import Any

import numpy as np

from simest.formats.iscam.control import Gear
from simest.formats.iscam.reading import Reading, gear_name

_LOGISTIC, _COEFFICIENTS, _SPLINE, _ANNUAL, _BICUBIC, _FIXED, _IN_WEIGHT, _WITH_WEIGHT = range(1, 9)

# What iSCAM holds fixed.
_STARTING_LOG_F, _LARGEST_LOG_F = math.log(0.1), 3.0
_BOUND, _ADDED, _GRAM, _RECENT_YEARS = 15, 1e-10, 0.001, 6


def put_gears(reading: Reading) -> None:
    control, draft, allocation = reading.control, reading.draft, reading.data.allocation
    for number, gear in enumerate(control.gears):
        build = _free_form if _COEFFICIENTS <= gear.type <= _BICUBIC else _logistic
        draft.put(f"{reading.key_of(number)}.age_selectivity", build(reading, gear), gear.place)
        years = np.array(reading.data.all_years)[reading.catches[:, number] > 0].tolist()
        if years:
            log_f = np.clip(reading.values("log_ft_pars", [_STARTING_LOG_F] * len(years)), -100, _LARGEST_LOG_F)
            draft.put(f"{reading.key_of(number)}.starting_f", dict(zip(years, np.exp(log_f).tolist(), strict=True)))

    mean_f = {"f": control.mean_f, "sd": control.f_sd, "early_sd": control.early_f_sd}
    draft.put("fishing", {"kind": "parameters", "max_f": math.exp(_LARGEST_LOG_F), "mean_f": mean_f}, control.place)
    reading.add_normal_constants(1, control.f_sd)
    shares = {gear_name(number): [share] for number, share in enumerate(allocation.numbers) if share}
    draft.put("benchmarks.relative_f", shares, allocation.place)


def _logistic(reading: Reading, gear: Gear) -> dict[str, Any]:
    starts = {"log_inflection": math.log(gear.inflection), "log_scale": math.log(gear.scale)}
    starts |= {"effect": 0.0} if gear.type == _WITH_WEIGHT else {}
    phase, added = (0, 0.0) if gear.type == _FIXED else (gear.phase, _ADDED)
    values = reading.values("sel_par", list(starts.values()))
    curve: dict[str, Any] = {
        key: {"value": value, "phase": phase, "lower": -_BOUND, "upper": _BOUND}
        for key, value in zip(starts, values, strict=True)
    }
    curve["added_constant"] = added
    if gear.type in (_LOGISTIC, _FIXED):
        return {"kind": "unit_logistic", **curve}

    weights = reading.data.weights()
    weights[-1] = weights[:-1][-_RECENT_YEARS:].mean(0)  # iSCAM's means take in this forecast for the next year
    if gear.type == _IN_WEIGHT:
        return {"kind": "logistic_in_weight", **curve, "typical": np.exp(np.log(weights).mean()), "unit": _GRAM}
    if not (weights.std(0) > 1e-9 * weights.mean(0)).all():
        raise gear.place.error("selectivity type 8 needs empirical weights that differ among years, at every age")
    return {"kind": "logistic_with_weight", **curve, "means": weights.mean(0).tolist(), "sds": weights.std(0).tolist()}


def _free_form(reading: Reading, gear: Gear) -> dict[str, Any]:
    data, count = reading.data, len(reading.data.all_ages) - 1 if gear.type == _COEFFICIENTS else gear.age_nodes
    sets = {_ANNUAL: len(data.all_years), _BICUBIC: gear.year_nodes}.get(gear.type, 1)
    values, nodes = np.array(reading.values("sel_par", [0.0] * (count * sets))), {"count": count, "phase": gear.phase}
    curve = {"nodes": nodes, "curvature_weight": gear.curvature_weight, "dome_weight": gear.dome_weight}
    if gear.type == _COEFFICIENTS:  # their mean has no effect, and iSCAM leaves it undetermined
        return {"kind": "coefficients", **curve, "nodes": {**nodes, "value": (values - values.mean()).tolist()}}
    if gear.type == _SPLINE:
        return {"kind": "node_spline", "ends": "level", **curve, "nodes": {**nodes, "value": values.tolist()}}
    if gear.type == _ANNUAL:
        yearly = {**nodes, "years": data.years, "value": values.tolist()}
        return {"kind": "annual_spline", "ends": "level", **curve, "nodes": yearly}
    grid = {**nodes, "years": data.years, "year_count": sets, "value": values.reshape(count, sets).T.ravel().tolist()}
    return {"kind": "bicubic_spline", **curve, "nodes": grid}
