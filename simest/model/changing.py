"""A model's settings with some of them changed, or with other starting values. The model validates them anew."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simest.compat.variance import DERIVED
from simest.errors import InputError, suggestion
from simest.model.settings import ModelSettings
from simest.model.yearly_f import starting_f_with
from simest.parameters.bins import as_range
from simest.parameters.estimable import Estimable, numbers
from simest.parameters.parameter import Parameter
from simest.parameters.scaling import additive_terms, is_log, levels_and_ends
from simest.parameters.settings import flattened, merge
from simest.parameters.table import find_parameters, map_deeply
from simest.population.size_checks import GROWTH_BY_SIZE


def changed_settings(model: ModelSettings, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Factors are applied first. The notes gain whatever the changes do besides what they say."""
    notes = side_effects(model, changes)
    if factors := _factors_in(changes, find_parameters(model)):
        for name, factor in factors.items():
            model = _multiplied(model, name, factor)
        used = {f"{name}.factor" for name in factors}
        changes = {key: value for key, value in flattened(changes).items() if key not in used}
    settings = model.as_dict()
    settings["notes"] += notes
    for key, value in changes.items():
        _check_name_in(key, value, settings)
    if changes.get("sexes", model.sexes) != model.sexes and model.female_fraction.value == 1:
        del settings["female_fraction"]  # its default depends on the number of sexes
    if changes.get("dynamics", model.dynamics) != model.dynamics:
        _leave_dynamics(model, settings, changes)
    if any(key.partition(".")[0] == "lengths" for key in changes):
        settings["lengths"] = as_range(model.lengths) or settings["lengths"]  # so that one of its keys can change
    for key, estimate in flattened(changes).items():
        _let_estimate_replace_phase(settings, key, estimate)
    merge(settings, changes)
    if isinstance(settings.get("data"), dict):
        _let_cv_replace_sd(model, settings["data"])
    return settings


def side_effects(model: ModelSettings, changes: Mapping[str, Any]) -> list[str]:
    """What some changes do to a model's parameters that they do not say, in sentences."""
    parameters, sentences = find_parameters(model), []
    for name, value in flattened(changes).items():
        parameter = parameters.get(name)
        if isinstance(parameter, Parameter) and value is not False and (lost := _variation_of(parameter)):
            sentences.append(
                f"Setting {name} to one value removes {' and '.join(lost)}. To scale all of it, write "
                f'"{name}" = {{ factor = … }}; to change its base value alone, set "{name}.value".'
            )
    for name, factor in _factors_in(changes, parameters).items():
        parameter = parameters[name]
        if isinstance(parameter, Parameter) and any(level.phase for _, level in parameter.levels(name)):
            sentences.append(f"{name} was estimated, and is now fixed at {factor:g} times its starting values.")
    return sentences


def _variation_of(parameter: Parameter) -> list[str]:
    """The ways in which a parameter is more than one value."""
    blocks = len(parameter.blocks)
    ways = {
        "male": "the males' own value",
        "morphs": "the morphs' own values",
        "seasons": "the seasons' own values",
        "blocks": f"its {blocks} blocks" if blocks > 1 else "its block",
        "trend": "its trend",
        "covariate": "its covariate",
        "deviations": "its deviations",
        "relative_to": f"its link to {parameter.relative_to}",
    }
    return [words for key, words in ways.items() if getattr(parameter, key)]


def settings_with_values(model: ModelSettings, values: Mapping[str, float]) -> dict[str, Any]:
    values = {name: value for name, value in values.items() if not (model.variance and name in DERIVED)}
    table = model.parameter_table()
    position = {name: i for i, name in enumerate(table.names)}
    vector = table.start.copy()
    for name, value in values.items():
        if name not in position:
            raise InputError(f"the model has no such parameter; {suggestion(name, position)}", place=name)
        vector[position[name]] = _within(value, table.lower[position[name]], table.upper[position[name]], name)
    by_name = table.split(vector)
    moved = map_deeply(model, lambda name, parameter: parameter.replace(value=numbers(by_name[name])))
    fleets = {
        name: each.replace(starting_f=starting_f_with(model, name, values)) for name, each in moved.fleets.items()
    }
    return moved.replace(fleets=fleets).as_dict()


def _check_name_in(key: str, value: Any, settings: Mapping[str, Any]) -> None:
    """A new fleet, survey or source is given whole. To change or remove one that is not there is a slip."""
    table, name, *deeper = [*key.split("."), ""]
    is_new = table in ("fleets", "surveys", "data") and name and name not in settings[table]
    if is_new and (any(deeper) or value is False):
        raise InputError(f"there is no '{name}' in `{table}`; {suggestion(name, settings[table])}", place=key)


def _leave_dynamics(model: ModelSettings, settings: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """What only the model's own kind of dynamics has goes with it."""
    if model.dynamics == "size" and "ages" not in changes:
        raise InputError("missing; a model by size alone has no last age to pass on", place="ages")
    if changes["dynamics"] == "age" and changes.get("transition") is not False:
        settings.pop("transition", None)
    if model.dynamics == "age" and model.growth:
        settings["growth"] |= GROWTH_BY_SIZE
    unusable = [name for name in model.age_data if changes.get(f"data.{name}") is not False]
    if changes["dynamics"] == "size" and unusable:
        settings["data"] = {name: source for name, source in settings["data"].items() if name not in unusable}
        settings["notes"].append(f"A model by size alone cannot use age data, so it leaves out {', '.join(unusable)}.")


def _let_estimate_replace_phase(settings: dict[str, Any], key: str, estimate: Any) -> None:
    """A parameter that is estimated already keeps its phase under `estimate = true`."""
    *path, last = key.split(".")
    parameter: Any = settings
    for name in path:
        parameter = parameter.get(name) if isinstance(parameter, dict) else None
    if last == "estimate" and isinstance(parameter, dict) and not (estimate and parameter.get("phase")):
        parameter.pop("phase", None)


def _let_cv_replace_sd(model: ModelSettings, data: dict[str, Any]) -> None:
    """A source holds its CV as an sd, which gives way to a new `cv`. A new `sd` is no CV."""
    for name, source in data.items():
        earlier = vars(model.data[name]) if name in model.data else {}
        if not (isinstance(source, dict) and "sd" in earlier):
            continue
        keeps_sd = source.get("sd") is earlier["sd"]
        if keeps_sd and "cv" in source:
            del source["sd"]
        if not keeps_sd and source.get("relative_sd") is earlier.get("relative_sd"):
            source.pop("relative_sd", None)


def _factors_in(changes: Mapping[str, Any], parameters: Mapping[str, Estimable]) -> dict[str, float]:
    """By the name of the parameter that each multiplies."""
    factors = {}
    for key, factor in flattened(changes).items():
        name, _, last = key.rpartition(".")
        if last == "factor" and isinstance(parameters.get(name), Parameter):
            if isinstance(factor, bool) or not isinstance(factor, int | float) or not 0 < factor < math.inf:
                raise InputError(f"expected a number above 0, found {factor!r}", place=key)
            factors[name] = float(factor)
    return factors


def _multiplied(model: ModelSettings, name: str, factor: float) -> ModelSettings:
    """With every variant of a parameter, in every year, times a factor. Its levels are then fixed."""
    parameter = find_parameters(model)[name]
    assert isinstance(parameter, Parameter)
    variants = dict(parameter.variants(name))
    if outside := [each.relative_to for each in variants.values() if each.relative_to not in (None, *variants)]:
        raise InputError(f"this is an offset from {outside[0]}; give the factor to that", place=f"{name}.factor")
    levels, terms = set(levels_and_ends(parameter, name)), () if is_log(name) else set(additive_terms(parameter, name))

    def moved(value: Any) -> Any:
        return np.add(value, math.log(factor)) if is_log(name) else np.multiply(value, factor)

    def multiplied(key: str, each: Estimable) -> Estimable:
        if key not in levels and key not in terms:
            return each
        bounds = {"lower": float(moved(each.lower)), "upper": float(moved(each.upper))}
        return each.replace(value=numbers(moved(each.value)), phase=0, prior=None, soft_bounds=0, **bounds)

    return map_deeply(model, multiplied)


def _within(value: float, lower: float, upper: float, name: str) -> float:
    """A value that was on a bound may have been rounded past it in a file."""
    if not math.isfinite(value):
        raise InputError("the value is missing or not finite", place=name)
    if not math.isclose(value, inside := min(max(value, lower), upper), rel_tol=1e-9):
        raise InputError(f"the value {value:g} is outside its bounds, {lower:g} to {upper:g}", place=name)
    return inside
