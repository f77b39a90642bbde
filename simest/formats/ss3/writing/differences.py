"""The settings in which the files that were written still differ from the model, apart from mere spelling."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simest.biology.deviations import Deviations
from simest.model.model import Model
from simest.model.yearly_f import YearlyF
from simest.observations.compositions import Composition
from simest.observations.scalar import Measurement
from simest.observations.source import Source
from simest.parameters.estimable import Estimable
from simest.parameters.parameter import Parameter
from simest.parameters.priors import Normal
from simest.parameters.table import find_parameters, map_deeply

_NOT_COMPARED = ("name", "description", "notes", "units", "objective_constant")
_WHERE_SOMETHING_VARIES = (  # the only case in which the reader gives these benchmarks
    "selectivity_years", "catch_weight_years", "biology_years", "settlement_years", "curve_anchor", "biomass_target_of",
)  # fmt: skip


def differences(wanted: Model, written: Model) -> list[str]:
    """The keys of the settings that differ. A table of which one model has another kind, or none, counts as one."""
    ours, theirs = _essence(with_habits_of(written, wanted)), _essence(written)
    for name in written.data:
        if _is_idle(written.data[name]) and (name not in wanted.data or _is_idle(wanted.data[name])):
            ours["data"][name], theirs["data"][name] = (_penalised(each.data.get(name)) for each in (wanted, written))
    stated = written.benchmarks.model_fields_set
    for key in set(_WHERE_SOMETHING_VARIES) - stated if "msy_basis" in stated else ():
        ours["benchmarks"][key] = theirs["benchmarks"][key] = None
    ours["covariates"] = {name: each for name, each in ours["covariates"].items() if name in written.covariates}
    return list(dict.fromkeys(_differing("", ours, theirs)))


def with_habits_of(written: Model, wanted: Model) -> Model:
    """The model with what SS3 does to any: it needs finite bounds, penalises selectivity, and centres deviations."""
    theirs = find_parameters(written)

    def adapted(key: str, parameter: Estimable) -> Estimable:
        if isinstance(parameter, Deviations) and parameter.sum_to_zero:
            centred = np.array(parameter.value) - np.mean(parameter.value)
            return parameter.replace(value=tuple(centred.tolist()), sum_to_zero=bool(parameter.phase))
        if not (parameter.phase and (other := theirs.get(key))):
            return parameter
        bounds = {end: getattr(other, end) for end in ("lower", "upper") if math.isinf(getattr(parameter, end))}
        return parameter.replace(**bounds, soft_bounds=parameter.soft_bounds or other.soft_bounds)

    return map_deeply(wanted, adapted)


def _essence(model: Model) -> dict[str, Any]:
    """The settings, in a form that is the same for two models that differ only in how they are spelled."""
    model = map_deeply(model, _plain_parameter)
    settings = {key: value for key, value in model.as_dict().items() if key not in _NOT_COMPARED}
    for name, source in model.data.items():
        settings["data"][name] |= _plain_columns(source)
    for fleet in settings["fleets"].values():
        del fleet["starting_f"]
    every_f = model.parameter_table().parameters.items()
    settings |= {name: each.value for name, each in every_f if isinstance(each, YearlyF)}
    shared = settings["parameters"]
    for number, name in enumerate([name for name in shared if name.startswith("unused_")]):
        shared[f"{name.rpartition('_')[0]} ({number + 1})"] = shared.pop(name)  # the name ends with that of a line
    return settings


def _plain_parameter(key: str, parameter: Estimable) -> Estimable | None:
    """A fixed parameter has no use for bounds, and males that are offset by 0 are like the females."""
    if uses_bounds(parameter):
        return parameter
    is_offset = isinstance(parameter, Parameter) and key == f"{parameter.relative_to}.male"
    if is_offset and not (parameter.value or parameter.prior or getattr(parameter, "varies_in_time", False)):
        return None
    return parameter.replace(lower=-math.inf, upper=math.inf)


def uses_bounds(parameter: Estimable) -> bool:
    """Whether they hold its search, or shape a penalty on it or its variation in time."""
    if parameter.phase or parameter.soft_bounds or (parameter.prior and not isinstance(parameter.prior, Normal)):
        return True
    if not isinstance(parameter, Parameter):
        return False
    links = [each.link for each in (parameter.covariate, parameter.deviations) if each]
    return "logit" in links or bool(parameter.trend and not parameter.trend.is_on_natural_scale)


def _plain_columns(source: Source) -> dict[str, Any]:
    if isinstance(source, Composition):
        return {"sample_size": source.sample_size * source.sample_size_factor * source.use, "sample_size_factor": 1}
    if isinstance(source, Measurement):
        return {"sd": source.sd * source.use, "relative_sd": None}
    return {}


def _is_idle(source: Source) -> bool:
    return not (source.weight and source.use.any())


def _penalised(source: Source | None) -> dict[str, Any]:
    """All that counts of a source that is not fitted: its parameters that are estimated, or have a prior."""
    parameters = find_parameters(source) if source else {}
    return {key: each.as_dict() for key, each in parameters.items() if each.phase or each.prior}


def _differing(key: str, ours: Any, theirs: Any) -> Iterator[str]:
    if isinstance(ours, Mapping) and isinstance(theirs, Mapping) and ours.get("kind") == theirs.get("kind"):
        names = ["year"] if np.shape(ours.get("year", 0)) != np.shape(theirs.get("year", 0)) else {**ours, **theirs}
        for name in names:
            yield from _differing(f"{key}.{name}".lstrip("."), ours.get(name), theirs.get(name))
    elif _is_numeric(ours) and _is_numeric(theirs):
        is_alike = np.shape(ours) == np.shape(theirs)
        atol = 1e-9 if key.endswith("deviations.value") else 0  # they may have been centred
        if not (is_alike and np.allclose(ours, theirs, rtol=1e-9, atol=atol, equal_nan=True)):
            yield key
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for one, other in zip(ours, theirs, strict=True):
            yield from _differing(key, one, other)
    elif _is_numeric(ours) or _is_numeric(theirs) or ours != theirs:
        yield key


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(isinstance(each, int | float) for each in value)
    return isinstance(value, int | float | np.ndarray)
