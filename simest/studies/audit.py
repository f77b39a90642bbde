"""Every difference between an operating model and the model or procedure that meets it, intended or not."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from simest.fishing.adjustments import SelectivityDeviations
from simest.fishing.methods import AsParameters
from simest.formats.provenance import resolved
from simest.management.assessments import NoAssessment, Shortcut
from simest.model.model import Model
from simest.observations.compositions import Composition
from simest.observations.length_composition import LengthComposition
from simest.observations.mean_size import MeanSizeAtAge
from simest.observations.size_composition import SizeComposition
from simest.parameters.settings import Part
from simest.parameters.variation import YearlyDeviations
from simest.studies.design import Cell, Design
from simest.studies.replicates.operating import deviation_years
from simest.studies.scenario.recruitment_error import LognormalError
from simest.studies.scenario.settings import OperatingModel, TunedProcedure

Difference = tuple[str, str, str]
"""A setting, its state in the operating model, and its state in the estimation model or procedure."""

_LABELS = ("name", "description", "notes", "units.")
_EXTRAS = {"prior": "a prior", "male": "the males' own", "morphs": "morphs' own", "seasons": "seasons' own"}
_EXTRAS |= {"blocks": "blocks", "trend": "a trend", "covariate": "a covariate", "deviations": "deviations"}
_FAULTS = {"bias": 1, "hyperstability": 1, "creep": 0, "overdispersion": 1}
_OF_LENGTH = (LengthComposition, SizeComposition, MeanSizeAtAge)


def audit(design: Design) -> pd.DataFrame:
    """`intended` marks what the scenario asks for. The rest comes with the model, and is easy to overlook."""
    rows = []
    for cell, estimation in design.estimation.items():
        settings, operating = design.scenario.operating_models[cell[0]], design.operating[cell[0]]
        rows += [(*cell, *each, True) for each in _asked_for(design, cell)]
        if estimation:
            unusable = {each[0]: each for each in _unusable_data(operating, estimation, design.unmade[cell])}
            differing = (each for each in _settings_that_differ(operating, estimation) if each[0] not in unusable)
            rows += [(*cell, *each, True) for each in differing]
            rows += [(*cell, *each, False) for each in unusable.values()]
            rows += [(*cell, *each, False) for each in _built_in(settings, operating, estimation, design.closed)]
    return pd.DataFrame(
        rows, columns=["operating_model", "procedure", "setting", "operating", "estimation", "intended"]
    )


def _asked_for(design: Design, cell: Cell) -> Iterator[Difference]:
    settings, other = design.scenario.operating_models[cell[0]], design.others[cell[1]]
    known = "knows each year's values" if isinstance(other, TunedProcedure) and other.assessment.sees_truth else ""
    for name, change in settings.changes.items():
        yield name, f"changes over time: {_described(change)}", known or "does not follow that change"
    if settings.uncertainty != "none":
        drawn = f"drawn anew in each replicate ({settings.uncertainty})"
        yield "parameters", drawn, known or "fixed ones keep their values"
    if not settings.process_error:
        yield "recruitment", "follows the curve", "as the model declares"
    if settings.recruitment_error:
        yield "recruitment", _described(settings.recruitment_error), "as the model declares"
    for name, sampling in design.samplings(cell).items():
        for key in (key for key, neutral in _FAULTS.items() if getattr(sampling, key) != neutral):
            yield f"data.{name}", f"{key} = {getattr(sampling, key):g}", "assumes none"
        if sampling.ageing_error:
            yield f"data.{name}.ageing_error", f"sd = {_shown(list(sampling.ageing_error.sd))}", "as the model declares"
    if weighting := getattr(getattr(other, "assessment", other), "weighting", None):
        yield "compositions", "sampled at their stated sizes", f"reweighted in each fit ({weighting})"
    if isinstance(other, TunedProcedure):
        if isinstance(other.assessment, Shortcut):
            yield "assessment", "the true stock", _described(other.assessment)
        if other.implementation.allocation and not isinstance(other.assessment, NoAssessment):
            yield "allocation", "fleets take their shares", "reference points share F as in the benchmark years"
        if other.implementation.bias != 1 or other.implementation.sd:
            error = f"quota × {other.implementation.bias:g}, with log sd {other.implementation.sd:g}"
            yield "catch", error, "advice assumes that the quota is taken"


def _unusable_data(operating: Model, estimation: Model, unmade: list[str]) -> Iterator[Difference]:
    for name in unmade:
        yield f"data.{name}", "cannot be made: the model has no ages", "left out"
    for name, source in operating.data.items():
        if name not in estimation.data and estimation.dynamics == "size" and name in operating.age_data:
            yield f"data.{name}", source.kind, "cannot be used: the model has no ages"
        elif name not in estimation.data and not estimation.growth and isinstance(source, _OF_LENGTH):
            yield f"data.{name}", source.kind, "cannot be used: the model has no lengths"


def _settings_that_differ(operating: Model, estimation: Model) -> Iterator[Difference]:
    def compare(key: str, first: Any, second: Any) -> Iterator[Difference]:
        tables = isinstance(first, Mapping) and isinstance(second, Mapping)
        if tables and first.get("kind") == second.get("kind") and not ("phase" in first and "years" not in first):
            for name in {**first, **second}:
                yield from compare(f"{key}.{name}" if key else name, first.get(name), second.get(name))
        elif first != second and not key.startswith(_LABELS) and not key.endswith(".rows"):
            yield key, _shown(first), _shown(second)

    yield from compare("", resolved(operating), resolved(estimation))


def _built_in(settings: OperatingModel, operating: Model, estimation: Model, closed: bool) -> Iterator[Difference]:
    truth, assumed = operating.recruitment, estimation.recruitment
    estimated = [series for series in assumed.series if series.phase]
    is_random = truth.sigma.value > 0 or bool(operating.variance)
    draws = settings.process_error and not settings.keep_recruitment
    draws = draws and (is_random if closed else len(deviation_years(operating)) > 0)
    if draws and not len(deviation_years(estimation)):
        sigma = "the fitted σ" if operating.variance else f"σ = {truth.sigma.value:g}"
        yield "recruitment.deviations", f"drawn with {sigma}", "none: recruitment follows the curve"
    if draws and estimated:
        years = deviation_years(estimation)
        if assumed.bias_ramp and (share := assumed.bias_ramp.at(years).mean()) != 1:
            yield "recruitment.bias_ramp", "draws get the full correction", f"{share:.0%} of it, on average"
        if (
            any(series.sum_to_zero for series in estimated)
            and not (settings.recruitment_error or LognormalError()).centred
        ):
            yield "recruitment.deviations", "draws are not centred", "made to sum to zero"
        if closed and (gap := estimation.years[1] - years.max()):
            yield "recruitment.deviations", "drawn in every year", f"none in the last {gap} years"
    for name, parameter in estimation.parameter_table().parameters.items():
        if parameter.phase and parameter.prior:
            yield name, "the fitted value", f"pulled by a prior: {_described(parameter.prior)}"
    for name, series in operating.parameter_table().parameters.items():
        if isinstance(series, YearlyDeviations | SelectivityDeviations) and series.phase:
            yield name, "the fitted values" + ", and no new ones" * closed, "penalised as random"
    if not (isinstance(estimation.fishing, AsParameters) or all(x.exact for x in operating.catch_sources.values())):
        yield "catch", "reported with error", "taken as exact"
    pooled = [
        name
        for name, source in estimation.data.items()
        if isinstance(source, Composition) and (source.tail_compression is not None or source.added_constant)
    ]
    if pooled:
        yield "compositions", "multinomial", f"tails compressed or a constant added, in {', '.join(pooled)}"
    for name, source in estimation.data.items():
        if isinstance(source, Composition) and source.logistic and source.weight != 1:
            yield f"data.{name}", "drawn with the fitted sd", f"its likelihood counts {source.weight:g} times"


def _described(part: Part) -> str:
    given = [f"{key} = {_shown(getattr(part, key))}" for key in type(part).model_fields if key in part.model_fields_set]
    return part.kind + (f" ({', '.join(given)})" if given else "")


def _shown(value: Any) -> str:
    if value is None:
        return "absent"
    if isinstance(value, Mapping) and "phase" in value:
        extras = [text for key, text in _EXTRAS.items() if value.get(key)]
        state = f"estimated from {_shown(value['value'])}" if value["phase"] else f"fixed at {_shown(value['value'])}"
        bounds = f" within {_shown([value['lower'], value['upper']])}" if value["phase"] else ""
        return state + bounds + (f", with {' and '.join(extras)}" if extras else "")
    if isinstance(value, Mapping):
        return str(value.get("kind", "present"))
    if isinstance(value, list | tuple):
        items = [_shown(item) if item is not None else "none" for item in value]
        return f"[{', '.join(items if len(items) <= 4 else [*items[:2], '…', items[-1]])}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
