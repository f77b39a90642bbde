"""The control file's natural mortality, growth, weight, maturity and fecundity."""

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.lines import LineReader
from simest.formats.ss3.tokens import Tokens

_GROWTH = {
    "growth.young_length": "L_at_Amin",
    "growth.old_length": "L_at_Amax",
    "growth.k": "VonBert_K",
    "growth.young_cv": "CV_young",
    "growth.old_cv": "CV_old",
}
_ASYMPTOTE = 999
_WEIGHT = {"weight.coefficient": "Wtlen_1", "weight.exponent": "Wtlen_2"}
_FECUNDITY = {
    1: ("per_weight", "intercept", "slope"),
    2: ("power_of_length", "coefficient", "exponent"),
    3: ("power_of_weight", "coefficient", "exponent"),
}


def read_biology(tokens: Tokens, lines: LineReader, data: DataFile, draft: Draft) -> None:
    shared_if_zero = {**_mortality(tokens, data, draft), **_GROWTH}
    _growth(tokens, data, draft)
    draft.put("weight", {"kind": "allometric"})
    maturity = tokens.option("the maturity option", (1, 2, 3))
    if maturity == 3:
        given = tokens.row(data.last_age + 1, "maturity at age")
        draft.put("maturity", {"kind": "at_age", "values": given.numbers}, given.place)
    else:
        draft.put("maturity", {"kind": "logistic", "by": "length" if maturity == 1 else "age"}, tokens.place)
    draft.put("maturity.first_age", tokens.option("the first mature age", range(1, data.last_age + 1)))
    kind, *egg_keys = _FECUNDITY[tokens.option("the fecundity option", _FECUNDITY)]
    draft.put("fecundity", {"kind": kind}, tokens.place)
    tokens.option("hermaphroditism", (0,))
    tokens.option("the parameter offset approach", (1,) if data.sexes == 2 else (1, 2))

    for key, name in {**shared_if_zero, **_WEIGHT}.items():
        draft.put_line(key, lines.long("MGparm", f"{name} of females"))
    for key, name in (("inflection", "Mat50%"), ("slope", "Mat_slope")):
        line = lines.long("MGparm", name)
        if maturity == 3:
            line.require_idle()
        else:
            draft.put_line(f"maturity.{key}", line, negate=key == "slope")
    for key in egg_keys:
        draft.put_line(f"fecundity.{key}", lines.long("MGparm", f"the fecundity {key}"))
    for key, name in {**shared_if_zero, **_WEIGHT}.items() if data.sexes == 2 else ():
        line = lines.long("MGparm", f"{name} of males")
        if key in shared_if_zero and line.initial == 0 and line.stated_phase < 0:
            line.require_idle()
        else:
            draft.put_line(f"{key}.male", line)

    cohort_growth = lines.long("MGparm", "CohortGrowDev")
    if cohort_growth.initial != 0 and cohort_growth.lower != cohort_growth.upper:  # otherwise SS3 takes it as 1
        cohort_growth.require_fixed_at(1)
        cohort_growth.require_idle()
    female = lines.long("MGparm", "FracFemale")
    if data.scales_spawning and female.phase:
        raise female.place.refusal("an estimated FracFemale in a model with one sex")
    if data.sexes == 2 or data.scales_spawning:
        draft.put_line("female_fraction", female)
    else:
        female.require_idle()
    if any(tokens.numbers(10, "the seasonal effects on biology")):
        raise tokens.place.refusal("seasonal effects on biology")


def _mortality(tokens: Tokens, data: DataFile, draft: Draft) -> dict[str, str]:
    """Returns the parameter lines that are to come."""
    if tokens.option("natM_type", (0, 3)) == 0:
        draft.put("mortality", {"kind": "constant"}, tokens.place)
        return {"mortality.rate": "NatM"}
    female, *male = (tokens.row(data.last_age + 1, "natural mortality at age") for _ in range(data.sexes))
    values = {"value": female.numbers, "male": male[0].numbers if male else None}
    draft.put("mortality", {"kind": "at_age", "values": values}, female.place)
    return {}


def _growth(tokens: Tokens, data: DataFile, draft: Draft) -> None:
    tokens.option("the growth model", (1,))
    place, (young, old, decay, _) = tokens.row(4, "the reference ages of growth, and growth in the plus group")
    if old > data.last_age and old != _ASYMPTOTE:
        raise place.error(f"the old age of growth must be {_ASYMPTOTE} or at most the last age, not {old:g}")
    growth = {
        "kind": "von_bertalanffy",
        "young_age": young,
        "old_age": None if old == _ASYMPTOTE else old,
        "steps_per_year": data.subseasons,
        "normal_integral": "polynomial",
        "plus_group": "linear" if decay == -999 else "last_age",
    }
    if decay > 1e-4:
        growth |= {"plus_group": "curve", "plus_group_decay": decay}
    draft.put("growth", growth, place)
    tokens.option("the constant added to the sd of length", (0,))
    tokens.option("CV_Growth_Pattern", (0,))
