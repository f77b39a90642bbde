"""Weight, maturity, natural mortality and recruitment in the age-structured model."""

from typing import Any

import numpy as np
import scipy

from simest.formats.admb.draft import in_blocks
from simest.formats.iscam import biology
from simest.formats.iscam.current.control import FISHED, NOT_STEADY, UNFISHED
from simest.formats.iscam.current.reading import CurrentReading
from simest.formats.iscam.leading import natural_mortality

_CENTRING_WEIGHT = 1e5
_OF_MALES = "log_m of males"


def put_biology(reading: CurrentReading) -> None:
    if reading.states_delay_difference:
        reading.draft.note(
            "The data file has compositions, so the model is age-structured, and its delay-difference parameters "
            "are not used. For iSCAM's -delaydiff, remove the compositions."
        )
    _put_schedules(reading)
    _put_mortality(reading)
    _put_recruitment(reading)
    if np.ptp(reading.model_weights, axis=1).any() or reading.control.walk_phase:
        years = tuple(max(year, reading.years[0]) for year in reading.average_years)
        reading.draft.put("benchmarks.biology_years", years)
        reading.draft.put("benchmarks.curve_anchor", "benchmarks")


def by_sex(females: dict[str, Any], males: dict[str, Any] | None = None) -> dict[str, Any]:
    """The settings of a parameter, from those of each sex."""
    return females if males in (None, females) else {**females, "male": males}


def _put_schedules(reading: CurrentReading) -> None:
    data, draft, power = reading.data, reading.draft, reading.control.maternal_power
    draft.put("sexes", data.sexes)
    weights = by_sex(*(in_blocks(reading.all_years.tolist(), each.tolist()) for each in reading.model_weights))
    draft.put("weight", {"kind": "at_age", "values": weights})
    draft.put("spawning_time", reading.control.spawning_time)

    mature = _maturity(reading)
    if data.maturity or power != 1:
        maturity = {"kind": "at_age", "values": by_sex(*({"value": each} for each in (mature**power).tolist()))}
    else:
        maturity = {"kind": "logistic", "by": "age"}
        maturity["inflection"] = by_sex(*({"value": inflection} for inflection, _ in data.ogive.tolist()))
        maturity["slope"] = by_sex(*({"value": 1 / sd} for _, sd in data.ogive.tolist()))
    place = data.maturity.place if data.maturity else data.ogive_place
    draft.put("maturity", {**maturity, "males_spawn": bool(mature[1:].any())}, place)
    if power != 1:
        draft.put("fecundity", {"kind": "power_of_weight", "coefficient": 1, "exponent": power}, reading.control.place)

    if any(data.weights) or power != 1:  # iSCAM's mean takes in the year after the last, which escapes the power
        output = reading.weights * mature[:, None]
        output[:, :-1] **= power
        draft.put("recruitment.unfished_output", output.mean(1).ravel().tolist(), place)


def _maturity(reading: CurrentReading) -> np.ndarray:
    """(sex, age). A vector is of females, and males then do not count."""
    data = reading.data
    if data.maturity:
        if not 0 <= min(data.maturity.numbers) <= max(data.maturity.numbers) <= 1:
            raise data.maturity.place.error("the maturity vector must have shares from 0 to 1")
        return np.outer([1, 0][: data.sexes], data.maturity.numbers)
    inflection, sd = data.ogive.T[..., None]
    if sd.min() < 1e-100:
        raise data.ogive_place.error("the sd of maturity in the age schedules must be above 0")
    return scipy.special.expit((reading.all_ages - inflection) / sd)


def _put_mortality(reading: CurrentReading) -> None:
    """Each sex has an M of its own, with the same controls."""
    control, draft = reading.control, reading.draft
    if reading.data.sexes == 2:
        rows = list(control.leading.items())
        after_m = list(control.leading).index("log_m") + 1
        control.leading = dict([*rows[:after_m], (_OF_MALES, control.leading["log_m"]), *rows[after_m:]])
    reading.take_leading_values()
    biology.put_mortality(reading)
    if reading.data.sexes == 2:
        draft.put("mortality.rate.male", natural_mortality(reading, _OF_MALES))
    if control.walk_phase:
        draft.put("mortality.walk.after", "last")


def _put_recruitment(reading: CurrentReading) -> None:
    first_year, draft = reading.control.first_year, reading.draft
    put_deviations_and_curve(reading)
    draft.put("recruitment.initial_from_first_year", True)
    biology.put_leading(reading, "log_avgrec", "recruitment.free.log_mean")
    biology.put_initial_recruitment(reading, starts_unfished=first_year == UNFISHED)
    if first_year == FISHED:
        draft.note(
            "A first year in fished equilibrium is for the delay-difference model. As in iSCAM, this one has "
            "log_recinit for its older fish, with no deviations."
        )


def put_deviations_and_curve(reading: CurrentReading) -> None:
    control = reading.control
    biology.put_free_recruitment(reading, starts_steady=control.first_year != NOT_STEADY)
    biology.put_curve(reading, is_fitted=any(control.leading[name].phase for name in ("log_ro", "steepness")))
    reading.draft.put("recruitment.free.centring_weight", _CENTRING_WEIGHT)
    reading.draft.put("variance.of", "total_variance")
