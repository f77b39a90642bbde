"""Surveys and data sources that an operating model gains from its scenario, and that have no real observations.

Such a source enters the model as one row that is kept out of the likelihood. Its `Sampling` copies that row's design
to the years that are sampled, and withholds the row itself. With `since`, it has such a row for each past year from
then on, and each replicate of a closed loop simulates them.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from simest.errors import InputError, Problems
from simest.model.model import Model
from simest.observations.binned import BinnedSource
from simest.observations.catch import Removals
from simest.observations.source import Source
from simest.observations.tags import Tags
from simest.parameters.bins import Bins
from simest.parameters.estimable import Estimable
from simest.parameters.table import map_deeply

Tables = Mapping[str, Mapping[str, Any]]
"""The settings of some surveys or sources, by name."""

_PLACEHOLDER = 0.5  # a value that every kind of source accepts
_FOLLOW_FROM_SAMPLING = ("year", "value", "use", "table")


def with_default_sampling(sampling: Any, new_data: Any) -> Any:
    """A scenario's `sampling`, in which each new source has no real past, and by default is sampled every year."""
    if not (isinstance(sampling, Mapping) and isinstance(new_data, Mapping)):
        return sampling
    complete = dict(sampling)
    for name in new_data:
        given = sampling.get(name, {})
        if hasattr(given, "model_fields_set"):
            given = {"kind": type(given), **{key: getattr(given, key) for key in given.model_fields_set}}
        if isinstance(given, Mapping):
            has_past = isinstance(new_data[name], Mapping) and "since" in new_data[name]
            past = {"keep_past": has_past, "simulate_past": has_past}
            complete[name] = {**({} if "years" in given else {"every": 1}), **given, **past}
    return complete


def check_are_new(model: Model, surveys: Collection[str], data: Collection[str]) -> None:
    for key, names, present in (("new_surveys", surveys, model.gears), ("new_data", data, model.data)):
        for name in names:
            if name in present or "." in name:
                cause = "the model has one of this name already" if name in present else "cannot hold a full stop"
                raise InputError(cause, place=f"{key}.{name}")


def with_new_data(model: Model, surveys: Tables, data: Tables) -> Model:
    """The model with those of some surveys and sources that it lacks."""
    added: dict[str, Any] = {f"surveys.{name}": each for name, each in surveys.items() if name not in model.gears}
    for name, settings in data.items():
        if name not in model.data:
            added[f"data.{name}"] = _with_placeholders(name, settings, model)
    try:
        return model.with_settings(added) if added else model
    except InputError as error:
        raise Problems(map(_under_scenario_key, error.problems)).error() from None


def with_new_parameters_fixed(model: Model, surveys: Collection[str], data: Collection[str]) -> Model:
    """The model as it is conditioned. No real data bear on what is new, so its starting values are the true ones."""
    prefixes = (*(f"surveys.{name}." for name in surveys), *(f"data.{name}." for name in data))

    def fixed(name: str, parameter: Estimable) -> Estimable:
        return parameter.replace(phase=0) if name.startswith(prefixes) else parameter

    return map_deeply(model, fixed) if prefixes else model


def _with_placeholders(name: str, settings: Mapping[str, Any], model: Model) -> dict[str, Any]:
    for key in _FOLLOW_FROM_SAMPLING:
        if key in settings:
            cause = f"a new source has no observations; choose its years with `sampling.{name}`"
            raise InputError(cause, place=f"new_data.{name}.{key}")
    kind = Source.kinds.get(str(settings.get("kind")), Source)
    if issubclass(kind, Removals):
        raise InputError("each fleet has its catch already", place=f"new_data.{name}.kind")
    if issubclass(kind, Tags):
        raise InputError(
            "new tags are released by `sampling`, in a source that the model has", place=f"new_data.{name}.kind"
        )
    settings, calendar_years = dict(settings), model.calendar_years.tolist()
    since = settings.pop("since", calendar_years[-1])
    if isinstance(since, bool) or since not in calendar_years:
        cause = f"must be one of the model's years, {calendar_years[0]} to {calendar_years[-1]}"
        raise InputError(cause, place=f"new_data.{name}.since")
    years = [min(model.steps.end_of(year), model.years[1]) for year in calendar_years if year >= since]
    shape = (len(years), _columns(settings)) if issubclass(kind, BinnedSource) else (len(years),)
    return {**settings, "year": years, "value": np.full(shape, _PLACEHOLDER), "use": [0] * len(years)}


def _columns(settings: Mapping[str, Any]) -> int:
    """The number of values in a row of a source with bins. Any fault in those is left for the model to report."""
    try:
        return len(TypeAdapter(Bins).validate_python(settings.get("bins"))) * (1 + (settings.get("sexes") == "both"))
    except ValidationError:
        return 1


def _under_scenario_key(error: InputError) -> InputError:
    place = (error.place or "").removesuffix(", row 1")
    return InputError(error.cause, error.file, f"new_{place}" if place.startswith(("surveys.", "data.")) else place)
