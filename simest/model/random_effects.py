"""Which of a model's parameters are random effects, and whether their terms in the objective are densities."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simest.biology.absolute_curves import AbsoluteCurve, WalkingRecruitment
from simest.biology.deviations import Deviations
from simest.compat.free_recruitment import free_recruitment_of
from simest.errors import InputError, suggestion
from simest.fishing.adjustments import SelectivityDeviations
from simest.fishing.random_f import RandomF
from simest.parameters.estimable import Estimable, Series
from simest.parameters.parameter import Parameter
from simest.parameters.settings import SettingError
from simest.parameters.states import HALF_LOG_TWO_PI, States
from simest.parameters.table import ParameterTable, find_parameters, map_deeply
from simest.parameters.variation import YearlyDeviations

if TYPE_CHECKING:
    from simest.model.model import Model
    from simest.model.settings import ModelSettings

RECRUITMENT = "recruitment"

_SMALLEST_SD = 0.01
_AS_DENSITY: dict[type, dict[str, Any]] = {
    Deviations: {"sum_to_zero": False, "bias_corrected": None, "prior": None, "soft_bounds": 0},
    YearlyDeviations: {"weight": 1, "log_sd_term": False, "spread_penalty": 0, "prior": None, "soft_bounds": 0},
    SelectivityDeviations: {"weight": 1, "idle_years": 0, "prior": None, "soft_bounds": 0},
}
_RECRUITMENT_AS_DENSITY = {
    "bias_ramp": None,
    "weight": 1,
    "late_weight": 1,
    "extra_late_weight": 0,
    "log_sd_term": True,
}


def processes(parameters: Mapping[str, Estimable]) -> dict[str, list[str]]:
    """All that the key `random` could name, each with the names of its series of deviations."""
    found: dict[str, list[str]] = {}
    for name, each in parameters.items():
        if isinstance(each, tuple(_AS_DENSITY)) and each.phase:
            process = RECRUITMENT if isinstance(each, Deviations) else name.removesuffix(".deviations")
            found.setdefault(process, []).append(name)
    return found


def random_names(parameters: Mapping[str, Estimable], chosen: Sequence[str] | None) -> list[str]:
    """The names of all states, and of the deviations of the chosen processes."""
    names = [name for name, each in parameters.items() if isinstance(each, States)]
    return names + [name for key, series in processes(parameters).items() if key in (chosen or ()) for name in series]


def variance_names(model: "ModelSettings") -> list[str]:
    """The parameters that say how much the processes under `random` vary."""
    own = tuple(
        f"{process}.{'' if process.endswith('_deviations') else 'deviations.'}" for process in model.random or ()
    )
    names = [name for name in find_parameters(model) if name.startswith(own) and not name.startswith(RECRUITMENT)]
    return names + ["recruitment.sigma", "recruitment.autocorrelation"] * (RECRUITMENT in (model.random or ()))


def with_random_held(model: "Model") -> "Model":
    """The model with the sds and correlations of its random effects fixed, which a penalised fit would shrink."""
    f_paths = tuple(
        f"fleets.{name}.age_selectivity."
        for name, is_state in zip(model.fleets, model.f_is_state, strict=True)
        if is_state
    )
    held = variance_names(model)

    def fixed(name: str, parameter: Estimable) -> Estimable:
        describes_states = (name.startswith(f_paths) or ".latent." in name) and not isinstance(parameter, States)
        return parameter.replace(phase=0) if name in held or describes_states else parameter

    return map_deeply(model, fixed)


def constant_of_integration(table: ParameterTable) -> float:
    """−½ n ln 2π, for the n states whose own densities have that constant. Those of deviations leave it out."""
    lacking = [each for each in table.parameters.values() if isinstance(each, Deviations | YearlyDeviations)]
    names = {id(each) for each in lacking}
    count = sum(
        table.is_random[table.positions[name]].sum() for name, each in table.parameters.items() if id(each) not in names
    )
    return -HALF_LOG_TWO_PI * float(count)


def times_of_states(table: ParameterTable) -> np.ndarray:
    """The year of each, which starts its label."""
    random = [each for name, each in table.parameters.items() if table.is_random[table.positions[name]].any()]
    return np.array([int(str(label).partition(".")[0]) for each in random for label in each.labels(())])


def with_random(model: "Model", chosen: Sequence[str]) -> "Model":
    """The model with some processes as random effects, and their sds estimated. Its notes say what had to change."""
    if isinstance(chosen, str) or not all(isinstance(each, str) for each in chosen):
        raise InputError(f'expected a list of names, such as ["recruitment"], found {chosen!r}', place="random")
    if not (new := [each for each in dict.fromkeys(chosen) if each not in (model.random or ())]):
        return model
    parameters, changes, notes = find_parameters(model), dict[str, Any](), list(model.notes)
    for process in new:
        if fault := _why_not(model, process):
            raise InputError(fault, place="random")
        unlike = dict(_unlike_a_density(model, parameters, process))
        sds = [name for name in variance_names(model.replace(random=(process,))) if "autocorrelation" not in name]
        changes |= unlike | {key: value for name in sds for key, value in _estimated(name, parameters[name]).items()}
        dropped = f" To make its term a density, these keys are reset: {', '.join(unlike)}." if unlike else ""
        notes.append(f"The deviations of {process} are integrated out, and {', '.join(sds)} is estimated.{dropped}")
    return model.with_settings({**changes, "random": [*(model.random or ()), *new], "notes": notes})


def require_plain(model: "ModelSettings", place: str, is_for_deviations: bool = False) -> None:
    """Refuse a model with states or without ages. So too one with random deviations, unless it `is_for_deviations`."""
    has_states = any(isinstance(each, States) for each in find_parameters(model).values())
    if model.surplus_production or has_states or (model.random and not is_for_deviations):
        what = "a surplus production model" if model.surplus_production else "a model with random effects"
        raise InputError(f"is not available for {what}", place=place)


def check_random(model: "ModelSettings") -> None:
    parameters = find_parameters(model)
    for process in model.random or ():
        if fault := _why_not(model, process):
            raise SettingError(fault, "random")
        for key, _ in _unlike_a_density(model, parameters, process):
            raise SettingError(f"does not go with a random {process}, whose term must be a density; remove it", key)
    for name, each in parameters.items():
        if isinstance(each, States) and not (name.endswith(".latent") or set(model.years) <= set(each.all_years)):
            raise SettingError(f"must cover {model.years[0]} to {model.years[1]}", f"{name}.years")
        if isinstance(each, Parameter) and each.latent and list(each.latent.ages) != model.grid.ages.tolist():
            raise SettingError("must be all of the model's ages", f"{name}.latent.ages")
    _check_fleets(model)
    if model.state_space:
        _check_state_space(model)
    elif isinstance(model.recruitment, AbsoluteCurve):
        raise SettingError("is for a model with `state_space`", "recruitment.kind")


def _why_not(model: "ModelSettings", process: str) -> str | None:
    parameters = find_parameters(model)
    known = processes(parameters)
    if process == RECRUITMENT and (free_recruitment_of(model) or model.variance):
        return "recruitment cannot be random under `recruitment.free` or `variance`, as in a model from iSCAM"
    if process == RECRUITMENT and model.state_space:
        return "recruitment is random already, as in every state-space model"
    if process not in known:
        return f"'{process}' has no estimated deviations; {suggestion(process, known)}"
    series = parameters[known[process][0]]
    if isinstance(series, YearlyDeviations) and series.autocorrelation and series.process != "ar1":
        return f'the term of {process} is a penalty and not a density; give its deviations `process = "ar1"`'
    if process == RECRUITMENT and any(any(each.value) for each in model.recruitment.series if not each.phase):
        return "recruitment cannot be random while some of its deviations are fixed at values other than 0"
    return None


def _unlike_a_density(
    model: "ModelSettings", parameters: Mapping[str, Estimable], process: str
) -> Iterator[tuple[str, Any]]:
    """Each key that makes the term of a process a mere penalty, with the value that puts that right."""
    series = {name: parameters[name] for name in processes(parameters)[process]}
    if process == RECRUITMENT:
        yield from _differing(RECRUITMENT, model.recruitment, _RECRUITMENT_AS_DENSITY)
        if model.recruitment.autocorrelation and getattr(model.recruitment, "autocorrelation_term", None) is False:
            yield "recruitment.autocorrelation_term", True
        for name, each in parameters.items():
            if isinstance(each, Deviations) and (not each.phase or each is model.recruitment.forecast_deviations):
                series.pop(name, None)
                yield name, False
    for name, each in series.items():
        yield from _differing(name, each, next(keys for kind, keys in _AS_DENSITY.items() if isinstance(each, kind)))


def _differing(prefix: str, settings: Any, wanted: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((f"{prefix}.{key}", value) for key, value in wanted.items() if getattr(settings, key) != value)


def _estimated(name: str, sd: Estimable) -> dict[str, Any]:
    """The changes that estimate an sd, within bounds that keep it above 0."""
    lower = max(sd.lower, min(_SMALLEST_SD, sd.value / 2))
    upper = sd.upper if sd.upper > sd.value else 5 * sd.value
    return {f"{name}.phase": sd.phase or 1, f"{name}.lower": lower, f"{name}.upper": upper}


def _check_fleets(model: "ModelSettings") -> None:
    for name, gear in model.gears.items():
        path = model.path_of(name)
        if isinstance(gear.length_selectivity, RandomF):
            raise SettingError(f"`{gear.length_selectivity.kind}` is an age selectivity", f"{path}.length_selectivity")
        if isinstance(process := gear.age_selectivity, RandomF):
            with SettingError.beneath(f"{path}.age_selectivity"):
                if name not in model.fleets or len(model.seasons) > 1 or model.fishing.kind == "pope":
                    raise SettingError("is for a fleet, in a model with one season and the Baranov catch equation")
                process.check_ages(model.grid.ages)


def _check_state_space(model: "ModelSettings") -> None:
    assert model.state_space
    states, recruitment = model.state_space.log_numbers, model.recruitment
    if states.years != model.years or list(states.ages) != model.grid.ages.tolist() or len(model.all_years) < 3:
        raise SettingError(
            "must have the model's own years, three or more, and all its ages", "state_space.log_numbers"
        )
    others: dict[str, object] = {key: getattr(model, key) for key in _NOT_IN_STATE_SPACE}
    others |= {"sexes": model.sexes > 1, "seasons": len(model.seasons) > 1, "dynamics": model.dynamics != "age"}
    others |= {"growth.memory": model.growth_has_memory, "recruitment.sigma": recruitment.sigma.phase}
    others |= {
        "recruitment.autocorrelation": isinstance(recruitment, WalkingRecruitment) and recruitment.autocorrelation
    }
    for name, each in find_parameters(model).items():
        others[name] = others.get(name) or (
            isinstance(each, Series) and name.startswith("recruitment.") and name.count(".") == 1
        )
        others[f"{name}.density"] = getattr(each, "density", None)
    others |= {"recruitment.free": free_recruitment_of(model)}
    others |= {f"fleets.{name}.initial_f": fleet.initial_f.phase for name, fleet in model.fleets.items()}
    for key, given in others.items():
        if given:
            raise SettingError("does not go with `state_space`", key)


_NOT_IN_STATE_SPACE = ("areas", "morphs", "births", "platoons", "unfished_year", "variance", "production")
