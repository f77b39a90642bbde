"""The delay-difference model: every fish is mature and selected from its first age on, and grows by Ford-Brody."""

from simest.formats.iscam.current.biology import put_deviations_and_curve
from simest.formats.iscam.current.control import FISHED, NOT_STEADY
from simest.formats.iscam.current.reading import CurrentReading
from simest.formats.iscam.leading import natural_mortality, put_unused
from simest.formats.iscam.reading import gear_name

_AS_R0 = {"same_as": "recruitment.log_r0"}


def put_delay_difference(reading: CurrentReading) -> None:
    data, draft = reading.data, reading.draft
    draft.note(
        "The data file has delay-difference parameters and no compositions, so it is read as iSCAM reads it under "
        "-delaydiff. For an age-structured model, set those parameters to 0."
    )
    _, intercept, slope, recruit_weight = (row.numbers[0] for row in data.delay_difference)
    weight = {"kind": "delay_difference", "recruit_weight": recruit_weight, "intercept": intercept, "slope": slope}
    draft.put("weight", weight, data.delay_difference[-1].place)
    draft.put("maturity", {"kind": "at_age", "values": [1.0] * data.age_count})
    for name in map(gear_name, range(data.gears)):
        if name not in reading.fleets:
            draft.put(f"surveys.{name}", {})
    reading.take_leading_values()
    reading.skip_values("sel_par", "log_m_nodes")
    _put_mortality(reading)
    _put_recruitment(reading)


def _put_mortality(reading: CurrentReading) -> None:
    control, draft = reading.control, reading.draft
    draft.put("mortality", {"kind": "constant", "rate": natural_mortality(reading)}, control.leading["log_m"].place)
    if control.walk_phase:  # its penalty holds the walk at 0
        reading.add_normal_constants(len(reading.all_years) - 2, control.walk_sd)
    ignored = {
        "deviations in M": control.walk_phase,
        "mortality before spawning": control.spawning_time,
        "maternal effect": control.maternal_power != 1,
    }
    for name in (name for name, is_given in ignored.items() if is_given):
        draft.note(f"As in iSCAM, the delay-difference model has no {name}, whatever the control file says.")


def _put_recruitment(reading: CurrentReading) -> None:
    """R₀ is also the mean recruitment, and that of the first year's older fish."""
    first_year, draft = reading.control.first_year, reading.draft
    put_deviations_and_curve(reading)
    draft.put("recruitment.free.log_mean", _AS_R0)
    for name in ("log_avgrec", "log_recinit"):
        put_unused(reading, name, "a delay-difference model")
    if first_year == NOT_STEADY:
        draft.put("recruitment.free.log_initial", _AS_R0)
        draft.put("recruitment.free.initial_weights", reading.model_weights[0, 0].tolist())
    elif first_year == FISHED:
        draft.put("recruitment.initial", "equilibrium")
        for fleet in draft.settings["fleets"].values():
            if f := fleet["starting_f"].get(reading.years[0]):
                fleet |= {"initial_f": {"value": f, "upper": draft.settings["fishing"]["max_f"]}}
                fleet["initial_f_follows"] = True
