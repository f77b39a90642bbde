"""The production-model form of any model (Maunder and Piner 2015)."""

from typing import Any

import numpy as np

from simest.compat.free_recruitment import free_recruitment_of
from simest.compat.variance import OBSERVATION_SD, RECRUITMENT_SD
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.model.model import Model
from simest.observations.binned import BinnedSource
from simest.observations.body_size import MeanBodySize
from simest.observations.index import Index
from simest.observations.source import Source
from simest.observations.tags import Tags
from simest.parameters.estimable import Estimable
from simest.parameters.table import find_parameters, map_deeply

_OF_DEVIATIONS = ("early_deviations", "deviations", "late_deviations", "forecast_deviations", "free")
_WITH_DEVIATIONS = ("bias_ramp", "later_base", "autocorrelation")
_STARTING_F = 0.05


def to_production_model_if_asked(model: Model) -> Model:
    """The model to fit: its production form if it asks for that, and otherwise the model itself."""
    return _production_form(model.replace(production=False)) if model.production else model


def _production_form(full: Model) -> Model:
    """Reduce a model to an age-structured production model.

    Only the curve, the initial F, the yearly F and what belongs to the remaining data are still estimated.

    All else is held where the full model's fit puts it, since catches and indices say little about it.
    """
    reduced = _without_age_structure_data(full)
    held = [name for name, each in find_parameters(reduced).items() if each.phase and not _stays_free(name)]
    fitted = _fitted_values(full) if held or full.variance else {}
    of_held = tuple(f"{name}." for name in held)
    values = {name: value for name, value in fitted.items() if f"{name}.".startswith(of_held)}
    reduced = map_deeply(reduced, lambda name, each: _fixed(each) if name in held else each)
    changes = _without_partition(reduced, fitted) | _initial_f(full)
    note = "This is the production form: no recruitment deviations, and no data on sizes or ages."
    if held:
        note += " Selectivity and biology are held at the full model's estimates."
    return reduced.with_values(values).with_settings({**changes, "notes": [*full.notes, note]})


def _without_age_structure_data(model: Model) -> Model:
    recruitment = model.recruitment.replace(**dict.fromkeys((*_OF_DEVIATIONS, *_WITH_DEVIATIONS)))
    data = {name: source for name, source in model.data.items() if not _is_about_cohorts(source)}
    if not any(isinstance(source, Index) for source in data.values()):
        raise InputError("needs an index of abundance or of effort", place="production")
    return model.replace(recruitment=recruitment, data=data)


def _is_about_cohorts(source: Source) -> bool:
    if isinstance(source, Index):
        return source.units == "recruitment" or "deviation" in source.units
    return isinstance(source, BinnedSource | MeanBodySize | Tags)


def _stays_free(name: str) -> bool:
    of_the_curve = name.startswith("recruitment.") and name != "recruitment.sigma"
    return of_the_curve or name.startswith("data.") or ".initial_f" in name


def _fitted_values(model: Model) -> dict[str, float]:
    estimator = Estimator(model)
    estimate = Estimate(estimator, fit_in_full(estimator, model.observed), None)
    if not estimate.converged:
        raise InputError(f"the full model's fit cannot give the held values. {estimate.verdict}", place="production")
    vector = estimator.objective.terminal_state(estimate.optimum.x).parameters
    return dict(zip(estimator.table.names, vector.tolist(), strict=True))


def _fixed(parameter: Estimable) -> Estimable:
    """The parameter fixed at its value, without the prior and soft bounds, which would now be constants."""
    return parameter.replace(phase=0, prior=None, soft_bounds=0)


def _without_partition(model: Model, fitted: dict[str, float]) -> dict[str, Any]:
    """The changes that remove a variance partition, and fix its two sds at their estimates.

    The production form has no process error left to share the variance with.
    """
    if not model.variance:
        return {}
    changes: dict[str, Any] = {RECRUITMENT_SD: {"value": fitted[RECRUITMENT_SD], "upper": np.inf}, "variance": False}
    for name, parameter in find_parameters(model).items():
        if getattr(parameter, "relative_to", None) == OBSERVATION_SD:
            changes |= {f"{name}.relative_to": None, f"{name}.value": fitted[OBSERVATION_SD]}
    return changes


def _initial_f(full: Model) -> dict[str, Any]:
    """The changes that replace a free initial age structure by an equilibrium under an estimated initial F.

    The F is that of the fleet with the largest early catch.
    """
    free = free_recruitment_of(full)
    if not (free and free.log_initial) or any(fleet.initial_f.value for fleet in full.fleets.values()):
        return {}
    catches = np.nan_to_num(full.catches(full.observed)).sum(1)
    first_fished = catches.any(1).argmax()
    fleet = list(full.fleets)[catches[first_fished].argmax()]
    initial_f = {"value": _STARTING_F, "upper": full.fishing.max_f, "phase": 2}
    return {f"fleets.{fleet}.initial_f": initial_f, "recruitment.initial": "equilibrium"}
