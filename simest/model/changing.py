"""A model's settings with some of them changed, or with other starting values. The model validates them anew."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from simest.errors import InputError, suggestion
from simest.model.variance import DERIVED
from simest.model.yearly_f import starting_f_with
from simest.parameters.bins import as_range
from simest.parameters.estimable import numbers
from simest.parameters.settings import merge
from simest.parameters.table import map_deeply
from simest.population.size_checks import GROWTH_BY_SIZE

if TYPE_CHECKING:
    from simest.model.model import Model


def changed_settings(model: "Model", changes: Mapping[str, Any]) -> dict[str, Any]:
    settings = model.as_dict()
    for key, value in changes.items():
        _check_name_in(key, value, settings)
    if changes.get("sexes", model.sexes) != model.sexes and model.female_fraction.value == 1:
        del settings["female_fraction"]  # its default depends on the number of sexes
    if changes.get("dynamics", model.dynamics) != model.dynamics:
        _leave_dynamics(model, settings, changes)
    if any(key.partition(".")[0] == "lengths" for key in changes):
        settings["lengths"] = as_range(model.lengths) or settings["lengths"]  # so that one of its keys can change
    merge(settings, changes)
    if isinstance(settings.get("data"), dict):
        _let_cv_replace_sd(model, settings["data"])
    return settings


def settings_with_values(model: "Model", values: Mapping[str, float]) -> dict[str, Any]:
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


def _leave_dynamics(model: "Model", settings: dict[str, Any], changes: Mapping[str, Any]) -> None:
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


def _let_cv_replace_sd(model: "Model", data: dict[str, Any]) -> None:
    """A source holds its CV as an sd, which gives way to a new `cv`."""
    for name, source in data.items():
        earlier = getattr(model.data.get(name), "sd", None)
        if isinstance(source, dict) and "cv" in source and source.get("sd") is earlier:
            source.pop("sd", None)


def _within(value: float, lower: float, upper: float, name: str) -> float:
    """A value that was on a bound may have been rounded past it in a file."""
    if not math.isfinite(value):
        raise InputError("the value is missing or not finite", place=name)
    if not math.isclose(value, inside := min(max(value, lower), upper), rel_tol=1e-9):
        raise InputError(f"the value {value:g} is outside its bounds, {lower:g} to {upper:g}", place=name)
    return inside
