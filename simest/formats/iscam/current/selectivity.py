"""Each gear's selectivity, with its blocks, or the gear that it mirrors."""

import math
from typing import Any

import numpy as np

from simest.formats.iscam.control import ANNUAL, BICUBIC, COEFFICIENTS, FIXED, IN_WEIGHT, LOGISTIC, SPLINE, WITH_WEIGHT
from simest.formats.iscam.current.biology import by_sex
from simest.formats.iscam.current.control import (
    BETWEEN_AGES,
    IN_LENGTH,
    LOGISTIC_TYPES,
    SPLINE_IN_LENGTH,
    TYPES_WITH_BLOCKS,
    Gear,
)
from simest.formats.iscam.current.reading import SEXES, CurrentReading
from simest.formats.iscam.gears import ADDED, GRAM
from simest.formats.iscam.reading import gear_name

_KINDS = {
    LOGISTIC: "unit_logistic",
    COEFFICIENTS: "coefficients",
    SPLINE: "node_spline",
    ANNUAL: "annual_spline",
    BICUBIC: "bicubic_spline",
    FIXED: "unit_logistic",
    IN_WEIGHT: "logistic_in_weight",
    WITH_WEIGHT: "logistic_with_weight",
    IN_LENGTH: "logistic_in_length",
    SPLINE_IN_LENGTH: "spline_in_length",
    BETWEEN_AGES: "coefficients",
}
_BY_LENGTH = (IN_LENGTH, SPLINE_IN_LENGTH)
_BOUNDS = {"lower": -25, "upper": 25}
_CENTRING_WEIGHT = 1e4
_NO_EFFECT = 1e100  # as the sd of a weight at age


def put_selectivities(reading: CurrentReading) -> None:
    draft = reading.draft
    for number, gear in enumerate(reading.control.gears):
        starts, owner = _starts(reading, gear), reading.owner_of(number)
        values = np.reshape(reading.take_values("sel_par", starts.ravel().tolist()), starts.shape)
        if owner == number:
            curve = _curve(reading, gear, values) | _penalties(reading, gear, reading.mirrors_of(number))
        else:
            curve = {"kind": "mirror", "of": gear_name(owner)}
            draft.note(f"By its phase, gear {number + 1} mirrors the selectivity of gear {owner + 1}, as in iSCAM.")
        draft.put(f"{reading.key_of(gear_name(number))}.age_selectivity", curve, gear.place)
    for name, rows in reading.fleets.items():
        if rows and (sex := reading.sex_of(rows[0].sex)):
            mirror = {"kind": "mirror", "of": gear_name(rows[0].gear - 1), "sex": SEXES[sex]}
            draft.put(f"fleets.{name}.age_selectivity", mirror)
            draft.put("f_is", "apical")


def _starts(reading: CurrentReading, gear: Gear) -> np.ndarray:
    """Its starting values, in the rows and columns of the parameter file."""
    blocks = 1 + len(gear.blocks) if gear.type in TYPES_WITH_BLOCKS else 1
    if gear.type == BETWEEN_AGES:
        return np.tile(np.linspace(0, 1, int(gear.scale - gear.inflection) + 1), (blocks, 1))
    shapes = {
        COEFFICIENTS: (blocks, len(reading.all_ages) - 1),
        SPLINE: (blocks, gear.age_nodes),
        ANNUAL: (len(reading.all_years), gear.age_nodes),
        BICUBIC: (gear.age_nodes, gear.year_nodes),
        WITH_WEIGHT: (1, 3),
        SPLINE_IN_LENGTH: (blocks, gear.age_nodes),
    }
    starts = np.zeros(shapes.get(gear.type, (blocks, 2)))
    if gear.type in (*LOGISTIC_TYPES, SPLINE_IN_LENGTH):
        starts[:, :2] = math.log(gear.inflection), math.log(gear.scale)
    return starts


def _curve(reading: CurrentReading, gear: Gear, values: np.ndarray) -> dict[str, Any]:
    curve: dict[str, Any] = {"kind": _KINDS[gear.type], "unit_mean": False}
    if gear.type in _BY_LENGTH:
        for key, each in zip(("coefficient", "exponent"), reading.data.allometry.T.tolist(), strict=True):
            curve[key] = by_sex(*({"value": value} for value in each))
    return curve | (_logistic if gear.type in LOGISTIC_TYPES else _free_form)(reading, gear, values)


def _penalties(reading: CurrentReading, gear: Gear, mirrors: list[Gear]) -> dict[str, float]:
    """iSCAM penalises only a curve that it estimates. It does so for each sex, and again for each mirror."""
    columns = [each for each in (gear, *mirrors) if gear.phase and each.is_penalised]
    sexes_differ = np.ptp(reading.model_weights, axis=0).any() or np.ptp(reading.data.allometry, axis=0).any()
    sharing = 1 if gear.type in _BY_LENGTH and sexes_differ else reading.data.sexes  # the sexes that have one curve
    keys = ["change_weight"] if gear.blocks or gear.type in (ANNUAL, BICUBIC) else []
    keys += [] if gear.type in LOGISTIC_TYPES else ["curvature_weight", "dome_weight"]
    weights: dict[str, float] = {key: sharing * sum(getattr(each, key) for each in columns) for key in keys}
    if gear.type not in LOGISTIC_TYPES:
        weights["centring_weight"] = _CENTRING_WEIGHT * len(columns) * (gear.type != BETWEEN_AGES)
    return weights


def _logistic(reading: CurrentReading, gear: Gear, values: np.ndarray) -> dict[str, Any]:
    ends = [*(year - 1 for year in gear.blocks), reading.years[1]][1:]
    curve: dict[str, Any] = {"added_constant": 0.0 if gear.type in (FIXED, IN_LENGTH) else ADDED}
    for key, (first, *later) in zip(("log_inflection", "log_scale", "effect"), values.T.tolist(), strict=False):
        spans = zip(gear.blocks, ends, later, strict=True)
        blocks = [{"years": (start, end), "value": value, "phase": gear.phase} for start, end, value in spans]
        curve[key] = {"value": first, "phase": gear.phase, **_BOUNDS, "blocks": blocks}

    weights = reading.weights[0]
    if gear.type == IN_WEIGHT:
        curve |= {"typical": np.exp(np.log(weights).mean()), "unit": GRAM}
    elif gear.type == WITH_WEIGHT:
        known = weights[:-1]
        varies = np.diff(known, axis=0).cumsum(0)[-1] != 0  # iSCAM judges by the sum of the changes
        if not varies.any():
            raise gear.place.error("selectivity type 8 needs empirical weights that differ among years")
        curve |= {"means": known.mean(0).tolist(), "sds": np.where(varies, known.std(0), _NO_EFFECT).tolist()}
    return curve


def _free_form(reading: CurrentReading, gear: Gear, values: np.ndarray) -> dict[str, Any]:
    sets = values.T if gear.type == BICUBIC else values  # iSCAM lists those by age, and simest by year
    nodes: dict[str, Any] = {"count": sets.shape[1], "value": sets.ravel().tolist(), "phase": gear.phase, **_BOUNDS}
    if gear.type == BICUBIC:
        return {"nodes": {**nodes, "years": reading.years, "year_count": len(sets)}}
    if gear.type == ANNUAL:
        return {"nodes": {**nodes, "years": reading.years}, "ends": "level"}
    nodes["blocks"] = gear.blocks
    if gear.type == BETWEEN_AGES:
        return {"nodes": nodes, "skipped": int(gear.inflection) - reading.ages[0]}
    return {"nodes": nodes} if gear.type == COEFFICIENTS else {"nodes": nodes, "ends": "level"}
