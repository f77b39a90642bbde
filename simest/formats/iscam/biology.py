"""Weight, maturity, natural mortality and recruitment."""

import math
from typing import Any

import scipy

from simest.formats.admb.draft import in_blocks
from simest.formats.iscam.leading import leading_parameter, natural_mortality, put_unused
from simest.formats.iscam.reading import AnyReading, Reading

# What iSCAM holds fixed for the deviations of recruitment.
_PHASE, _SD, _EARLY_SD = 2, 2.0, 1 / math.sqrt(200)


def put_schedules(reading: Reading) -> None:
    data, draft, weights = reading.data, reading.draft, reading.data.weights()
    draft.put("weight", {"kind": "at_age", "values": in_blocks(data.all_years, weights[:-1].tolist())})

    inflection, sd = data.maturity.numbers
    maturity = {"kind": "logistic", "by": "age", "inflection": inflection, "slope": 1 / sd}
    draft.put("maturity", maturity, data.maturity.place)
    draft.put("spawning_time", reading.control.spawning_time)
    if data.weight_rows:  # iSCAM's mean takes in the year after the last
        output = weights.mean(0) * scipy.special.expit((data.all_ages - inflection) / sd)
        draft.put("recruitment.unfished_output", output.tolist(), data.maturity.place)


def put_mortality(reading: AnyReading) -> None:
    control, draft, years = reading.control, reading.draft, reading.years
    draft.put("mortality.kind", "constant")
    draft.put("mortality.rate", natural_mortality(reading), control.leading["log_m"].place)
    if control.walk_phase:
        nodes = reading.take_values("log_m_nodes", [0.0] * control.walk_nodes)
        walk = {"count": len(nodes), "value": nodes, "years": years, "phase": control.walk_phase, "after": "mean"}
        draft.put("mortality.walk", {**walk, "sd": control.walk_sd}, control.place)
        reading.add_normal_constants(years[1] - years[0] - 1, control.walk_sd)
    else:
        reading.skip_values("log_m_nodes")


def put_recruitment(reading: Reading) -> None:
    control, draft = reading.control, reading.draft
    put_free_recruitment(reading, control.starts_unfished)
    put_curve(reading, is_fitted=bool(control.leading["log_ro"].phase))
    if control.starts_unfished:
        draft.put("recruitment.free.unfished_age", 1)
    put_leading(reading, "log_avgrec", "recruitment.free.log_mean")
    if "log_recinit" in control.leading:
        put_initial_recruitment(reading, control.starts_unfished)
    elif not control.starts_unfished:
        draft.put("recruitment.free.log_initial", {"same_as": "recruitment.free.log_mean"})


def put_leading(reading: AnyReading, name: str, key: str) -> None:
    reading.draft.put(key, leading_parameter(reading, name), reading.control.leading[name].place)


def put_curve(reading: AnyReading, is_fitted: bool) -> None:
    """The stock-recruit curve, and the variance that its residuals share with the indices."""
    draft = reading.draft
    draft.put("recruitment.kind", "ricker_steepness" if reading.control.is_ricker else "beverton_holt")
    draft.put("recruitment.unfished_from", "mean")
    put_leading(reading, "log_ro", "recruitment.log_r0")
    put_leading(reading, "steepness", "recruitment.steepness")
    put_leading(reading, "rho", "variance.share")
    put_leading(reading, "precision", "variance.precision")
    if is_fitted:
        years_with_known_spawners = reading.all_years[reading.ages[0] :]
        reading.add_normal_constants(len(years_with_known_spawners))
    else:
        draft.put("recruitment.weight", 0)
        draft.note("log_ro is fixed, so the stock-recruit curve is not fitted, as in iSCAM.")


def put_free_recruitment(reading: AnyReading, starts_steady: bool) -> None:
    """Its deviations. A first year that is an equilibrium has none for its older fish."""
    first = reading.years[0]
    older = reading.take_values("init_log_rec_devs", [0.0] * (len(reading.all_ages) - 1))
    yearly = reading.take_values("log_rec_devs", [0.0] * len(reading.all_years))
    reading.add_normal_constants(len(older) + len(yearly), _SD)
    free: dict[str, Any] = {"sd": _SD, "early_sd": _EARLY_SD}
    free["deviations"] = {"years": reading.years, "value": yearly, "phase": _PHASE}
    if not starts_steady:
        free["initial_deviations"] = {"years": (first - len(older), first - 1), "value": older[::-1], "phase": _PHASE}
    reading.draft.put("recruitment.free", free, reading.control.leading["log_avgrec"].place)


def put_initial_recruitment(reading: AnyReading, starts_unfished: bool) -> None:
    if starts_unfished:
        put_unused(reading, "log_recinit", "a stock that starts unfished")
    else:
        put_leading(reading, "log_recinit", "recruitment.free.log_initial")
