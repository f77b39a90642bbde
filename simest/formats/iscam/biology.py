"""Weight, maturity, natural mortality and recruitment."""

import math
from typing import Any

import scipy

from simest.formats.admb.draft import in_blocks
from simest.formats.iscam.leading import leading_parameter, natural_mortality
from simest.formats.iscam.reading import Reading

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


def put_mortality(reading: Reading) -> None:
    control, draft, years = reading.control, reading.draft, reading.data.years
    draft.put("mortality.kind", "constant")
    draft.put("mortality.rate", natural_mortality(reading), control.leading["log_m"].place)
    if control.walk_phase:
        nodes = reading.take_values("log_m_nodes", [0.0] * control.walk_nodes)
        walk = {"count": len(nodes), "value": nodes, "years": years, "phase": control.walk_phase, "after": "mean"}
        draft.put("mortality.walk", {**walk, "sd": control.walk_sd}, control.place)
        reading.add_normal_constants(years[1] - years[0] - 1, control.walk_sd)
    elif reading.par:  # it has the nodes even where M does not walk
        reading.par.take("log_m_nodes", reading.par.count("log_m_nodes"))


def put_recruitment(reading: Reading) -> None:
    control, data, draft = reading.control, reading.data, reading.draft
    draft.put("recruitment.kind", "ricker_steepness" if control.is_ricker else "beverton_holt")
    draft.put("recruitment.unfished_from", "mean")
    draft.put("recruitment.free", _free_recruitment(reading), control.leading["log_avgrec"].place)
    keys = {
        "log_ro": "recruitment.log_r0",
        "steepness": "recruitment.steepness",
        "log_avgrec": "recruitment.free.log_mean",
        "rho": "variance.share",
        "precision": "variance.precision",
    }
    for name, key in keys.items():
        draft.put(key, leading_parameter(reading, name), control.leading[name].place)
    _put_initial_recruitment(reading)
    if control.leading["log_ro"].phase:
        years_with_known_spawners = data.all_years[data.ages[0] :]
        reading.add_normal_constants(len(years_with_known_spawners))
    else:
        draft.put("recruitment.weight", 0)
        draft.note("log_ro is fixed, so the stock-recruit curve is not fitted, as in iSCAM.")


def _free_recruitment(reading: Reading) -> dict[str, Any]:
    data, first = reading.data, reading.data.years[0]
    older = reading.take_values("init_log_rec_devs", [0.0] * (len(data.all_ages) - 1))
    yearly = reading.take_values("log_rec_devs", [0.0] * len(data.all_years))
    reading.add_normal_constants(len(older) + len(yearly), _SD)
    free = {"deviations": {"years": data.years, "value": yearly, "phase": _PHASE}, "sd": _SD, "early_sd": _EARLY_SD}
    if reading.control.starts_unfished:
        return {**free, "unfished_age": 1}
    initial = {"years": (first - len(older), first - 1), "value": older[::-1], "phase": _PHASE}
    return {**free, "initial_deviations": initial}


def _put_initial_recruitment(reading: Reading) -> None:
    control, draft, key = reading.control, reading.draft, "recruitment.free.log_initial"
    if not (row := control.leading.get("log_recinit")):
        draft.put(key, None if control.starts_unfished else {"same_as": "recruitment.free.log_mean"})
        return
    parameter = leading_parameter(reading, "log_recinit")
    if not control.starts_unfished:
        draft.put(key, parameter, row.place)
    elif parameter.get("prior"):
        draft.put("parameters.unused_log_recinit", parameter, row.place)
    elif row.phase:
        draft.note("iSCAM estimates log_recinit, which has no effect on a stock that starts unfished. It is left out.")
