"""Every difference between an operating model and the model or procedure that meets it, intended or not."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simest.compat.free_recruitment import free_recruitment_of
from simest.fishing.adjustments import SelectivityDeviations
from simest.fishing.methods import AsParameters, Hybrid
from simest.formats.provenance import resolved
from simest.management.assessments import NoAssessment, Perfect
from simest.management.by_year import interpolated
from simest.management.sampling import Sampling, SamplingPlan
from simest.management.surplus import SurplusAssessment
from simest.model.model import Model
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.observations.length_composition import LengthComposition
from simest.observations.mean_size import MeanSizeAtAge
from simest.observations.scalar import Measurement
from simest.observations.size_composition import SizeComposition
from simest.observations.source import Source
from simest.parameters.settings import Part
from simest.parameters.variation import YearlyDeviations
from simest.studies.bias.likelihoods import biased_terms
from simest.studies.design import Design
from simest.studies.fleet_audit import of_the_fleets
from simest.studies.loop_audit import Difference, of_reference_points, of_the_future
from simest.studies.records import Cell
from simest.studies.replicates.closed_loop import future_years
from simest.studies.replicates.operating import deviation_years
from simest.studies.scenario.settings import EstimationModel, OperatingModel, TunedProcedure
from simest.studies.summaries.stocks import by_stock

_LABELS = ("name", "description", "notes", "units.")
_EXTRAS = {
    "prior": "a prior",
    "male": "the males' own",
    "morphs": "morphs' own",
    "seasons": "seasons' own",
    "blocks": "blocks",
    "trend": "a trend",
    "covariate": "a covariate",
    "deviations": "deviations",
}
_WITHOUT_FAULT = {
    "bias": 1,
    "hyperstability": 1,
    "creep": 0,
    "overdispersion": 1,
    "autocorrelation": 0,
}  # in a source's sampling
_ENOUGH_ROUNDS = 3  # of the hybrid method
_OF_LENGTH = (LengthComposition, SizeComposition, MeanSizeAtAge)


def audit(design: Design) -> pd.DataFrame:
    """Tabulate every difference between each operating model and the estimation model or procedure that it meets.

    `intended` marks what the scenario asks for. The rest comes with the model, and is easy to overlook.
    """
    if design.stocks:
        return by_stock({name: audit(each) for name, each in design.stocks.items()})
    rows = [(*cell, *each, intended) for cell in design.estimation for each, intended in _differences(design, cell)]
    columns = ["operating_model", "procedure", "setting", "operating", "estimation", "intended"]
    return pd.DataFrame(rows, columns=columns)


def _differences(design: Design, cell: Cell) -> list[tuple[Difference, bool]]:
    """The differences within one cell, each with whether the scenario intends it."""
    settings, candidate = design.settings_of(cell)
    operating, estimation = design.operating_of(cell), design.estimation[cell]
    intended = [
        *_of_the_truth(settings, candidate, operating),
        *_of_the_sampling(design.samplings(cell)),
        *_of_the_candidate(candidate),
    ]
    built_in = list(_of_what_is_drawn(design.samplings(cell), operating))
    for key, value in design.inherited(cell).items():
        built_in.append((key, f"set to {_shown(value)}", "is given the same; `inherit = false` withholds it"))
    if estimation:
        unusable = {each[0]: each for each in _unusable_data(operating, estimation, design.unmade[cell])}
        differing = _settings_that_differ("", resolved(operating), resolved(estimation))
        intended += [each for each in differing if each[0] not in unusable]
        built_in += [
            *unusable.values(),
            *_of_recruitment(settings, operating, estimation, design.closed),
            *_of_parameters(settings, operating, estimation, design.closed),
            *_of_likelihoods(operating, estimation),
        ]
    rows = [(each, True) for each in intended] + [(each, False) for each in built_in]
    if isinstance(candidate, TunedProcedure):
        years = operating.steps.within(future_years(operating, design.scenario.years or 0))
        rows += [(each, False) for each in of_the_future(settings, operating, years, is_fitted=bool(estimation))]
        rows += [(each, False) for each in _of_fixed_sds(design.samplings(cell), operating, years)]
        rows += [
            (each, True) for each in of_the_fleets(candidate, design.behaviour(cell), operating, estimation, years)
        ]
        rows += of_reference_points(settings, candidate, operating, estimation)
    return rows


def _of_the_truth(
    settings: OperatingModel, candidate: TunedProcedure | EstimationModel, operating: Model
) -> Iterator[Difference]:
    sees_truth = isinstance(candidate, TunedProcedure) and candidate.assessment.sees_truth
    known = "knows each year's values" if sees_truth else ""
    for name, change in settings.changes.items():
        yield name, f"changes over time: {_described(change)}", known or "does not follow that change"
    if history := settings.history:
        stated = {"all fleets": history.f} if history.f is not None else history.fleets
        unit = f", times F at {history.relative_to}" if history.target else ""
        yield "f", "; ".join(f"{name}: {_shown(f)}" for name, f in stated.items()) + unit, "is given the catches"
    for name in settings.new_data:
        yield f"data.{name}", "is new, with its parameters at their stated values", "has no real observations of it"
    if settings.draw_deviations:
        chosen = settings.draw_deviations
        names = ", ".join(chosen) if isinstance(chosen, tuple) else "all that have them"
        yield "deviations", f"drawn anew in {names}", known or "as the model declares"
    if settings.resample_weights:
        first, last = settings.resample_weights.years or operating.years
        yield "weight", f"each year's is drawn from {first} to {last}", known or "is not told the new weights"
    if settings.uncertainty != "none":
        drawn = f"drawn anew in each replicate ({settings.uncertainty})"
        yield "parameters", drawn, known or "fixed ones keep their values"
        if settings.uncertainty != "bootstrap" and operating.recruitment.bias_ramp:
            yield "recruitment.bias_ramp", "fitted without it, since past deviations are drawn", "as the model declares"
    if not settings.process_error:
        yield "recruitment", "follows the curve", "as the model declares"
    if settings.recruitment_error:
        yield "recruitment", _described(settings.recruitment_error), "as the model declares"


def _of_the_sampling(samplings: Mapping[str, Sampling]) -> Iterator[Difference]:
    for name, sampling in samplings.items():
        for key, faultless in _WITHOUT_FAULT.items():
            if (value := getattr(sampling, key)) != faultless:
                yield f"data.{name}", f"{key} = {_shown(value)}", "assumes none"
        if sampling.ageing_error:
            yield f"data.{name}.ageing_error", f"sd = {_shown(list(sampling.ageing_error.sd))}", "as the model declares"


def _of_what_is_drawn(samplings: Mapping[str, Sampling], operating: Model) -> Iterator[Difference]:
    """The differences between what `sampling` asks for and what is drawn under the model's own settings."""
    for name, sampling in samplings.items():
        source = sampling.redesigned(operating.data[name])
        if sampling.sample_size:
            size, is_composition = (
                interpolated(sampling.sample_size, source.year).max(),
                isinstance(source, Composition),
            )
            drawn = source.drawn_size.max() if isinstance(source, Composition) else size * source.precision
            if drawn != (round(size) if is_composition else size):
                asked = f"{size:g} are asked for, before the model's weight and least sample size"
                yield f"data.{name}.sample_size", f"{drawn:g} fish are drawn", asked
        if sampling.sd and (changes := list(_changes_to_sd(source))):
            yield (
                f"data.{name}.sd",
                f"drawn with that sd, {' and '.join(changes)}",
                f"{_shown(sampling.sd)} is asked for",
            )


def _changes_to_sd(source: Source) -> Iterator[str]:
    if isinstance(source, Index):
        if source.sd_factor:
            yield "times the model's sd_factor"
        if source.extra_sd.value or source.extra_sd.phase or source.extra_sd.relative_to:
            yield "plus the model's extra_sd"
    if source.precision != 1:
        yield f"over the root of its weight, {source.precision:g}"


def _of_fixed_sds(samplings: Mapping[str, Sampling], operating: Model, years: np.ndarray) -> Iterator[Difference]:
    for name, template in SamplingPlan(operating, samplings, years).templates.items():
        if isinstance(template, Measurement) and not (template.is_logged or template.sd_follows_level):
            yield f"data.{name}.sd", f"stays at {template.sd.max():.3g}, however small the values become", "the same"


def _of_the_candidate(candidate: TunedProcedure | EstimationModel) -> Iterator[Difference]:
    fitting = candidate.assessment if isinstance(candidate, TunedProcedure) else candidate
    if weighting := getattr(fitting, "weighting", None):
        yield "compositions", "sampled at their stated sizes", f"reweighted in each fit ({weighting})"
    if isinstance(candidate, TunedProcedure):
        assessment, implementation = candidate.assessment, candidate.implementation
        if assessment.sees_truth:
            yield "assessment", "the true stock", "knows it" if type(assessment) is Perfect else _described(assessment)
        if isinstance(assessment, SurplusAssessment):
            yield "assessment", "the true stock", f"one biomass ({assessment.kind}), with its own reference points"
        if implementation.allocation and not isinstance(assessment, NoAssessment):
            yield "allocation", "fleets take their shares", "reference points share F as in the benchmark years"
        if implementation.bias != 1 or implementation.sd:
            error = f"quota × {implementation.bias:g}, with log sd {implementation.sd:g}"
            yield "catch", error, "advice assumes that the quota is taken"


def _unusable_data(operating: Model, estimation: Model, unmade: list[str]) -> Iterator[Difference]:
    for name in unmade:
        yield f"data.{name}", "cannot be made: the model has no ages", "left out"
    for name, source in operating.data.items():
        if name in estimation.data:
            continue
        if estimation.dynamics == "size" and name in operating.age_data:
            yield f"data.{name}", source.kind, "cannot be used: the model has no ages"
        elif not estimation.growth and isinstance(source, _OF_LENGTH):
            yield f"data.{name}", source.kind, "cannot be used: the model has no lengths"


def _settings_that_differ(key: str, first: Any, second: Any) -> Iterator[Difference]:
    """The differences between two settings. Tables of one kind are compared key by key, and parameters whole."""
    are_alike = isinstance(first, Mapping) and isinstance(second, Mapping) and first.get("kind") == second.get("kind")
    is_parameter = are_alike and "phase" in first and "years" not in first
    if are_alike and not is_parameter:
        for name in {**first, **second}:
            yield from _settings_that_differ(f"{key}.{name}" if key else name, first.get(name), second.get(name))
    elif first != second and not key.startswith(_LABELS) and not key.endswith(".rows"):
        yield key, _shown(first), _shown(second)


def _draws_recruitment(settings: OperatingModel, operating: Model, closed: bool) -> bool:
    if settings.keep_recruitment or not settings.process_error:
        return False
    if closed:
        return operating.recruitment.sigma.value > 0 or bool(operating.variance)
    return len(deviation_years(operating)) > 0


def _of_recruitment(
    settings: OperatingModel, operating: Model, estimation: Model, closed: bool
) -> Iterator[Difference]:
    if not _draws_recruitment(settings, operating, closed):
        return
    assumed, years = estimation.recruitment, deviation_years(estimation)
    if not len(years):
        sigma = "the fitted σ" if operating.variance else f"σ = {operating.recruitment.sigma.value:g}"
        yield "recruitment.deviations", f"drawn with {sigma}", "none: recruitment follows the curve"
    if (free := free_recruitment_of(estimation)) and free.centring_weight and free.log_mean.relative_to:
        yield "recruitment.free", "draws follow the curve", f"their mean log is held at {free.log_mean.relative_to}"
    if estimated := [series for series in assumed.series if series.phase]:
        if assumed.bias_ramp and (share := assumed.bias_ramp.at(years).mean()) != 1:
            yield "recruitment.bias_ramp", "draws get the full correction", f"{share:.0%} of it, on average"
        centred = settings.recruitment_error and settings.recruitment_error.centred
        if any(series.sum_to_zero for series in estimated) and not centred:
            yield "recruitment.deviations", "draws are not centred", "made to sum to zero"
        if closed and (gap := estimation.years[1] - years.max()):
            yield "recruitment.deviations", "drawn in every year", f"none in the last {gap} years"


def _of_parameters(settings: OperatingModel, operating: Model, estimation: Model, closed: bool) -> Iterator[Difference]:
    for name, parameter in estimation.parameter_table().parameters.items():
        if parameter.phase and parameter.prior:
            yield name, "the fitted value", f"pulled by a prior: {_described(parameter.prior)}"
    for name, series in operating.parameter_table().parameters.items():
        is_drawn = isinstance(series, YearlyDeviations) and settings.draws_deviations_in(name.rpartition(".")[0])
        if isinstance(series, YearlyDeviations | SelectivityDeviations) and series.phase and not is_drawn:
            yield name, "the fitted values, and no new ones" if closed else "the fitted values", "penalised as random"


def _of_likelihoods(operating: Model, estimation: Model) -> Iterator[Difference]:
    catches_are_exact = all(source.exact for source in operating.catch_sources.values())
    if not (catches_are_exact or isinstance(estimation.fishing, AsParameters)):
        yield "catch", "reported with error", "taken as exact"
    compositions = {name: source for name, source in estimation.data.items() if isinstance(source, Composition)}
    for reason, names in biased_terms(estimation).items():
        yield "likelihood", f"drawn as the model declares, in {', '.join(names)}", f"biased, since {reason}"
    if isinstance(estimation.fishing, Hybrid) and estimation.fishing.rounds < _ENOUGH_ROUNDS:
        yield "fishing.rounds", "F takes each catch exactly", f"{estimation.fishing.rounds}, which leaves F inexact"
    for name, source in compositions.items():
        if source.likelihood_kind == "logistic" and source.weight != 1:
            yield f"data.{name}", "drawn with the fitted sd", f"its likelihood counts {source.weight:g} times"
    for name, each in estimation.data.items():
        if each.weight_is == "emphasis" and each.weight not in (0, 1):
            yield f"data.{name}.weight", "drawn as its rows state", f"its likelihood counts {each.weight:g} times"
        for key in ("split_weights", "total_weights"):
            if weights := list(getattr(each, key, {}).values()):
                yield f"data.{name}.{key}", "drawn as its rows state", f"that term counts {_shown(weights)} times"


def _described(part: Part) -> str:
    given = [f"{key} = {_shown(getattr(part, key))}" for key in type(part).model_fields if key in part.model_fields_set]
    return part.kind + (f" ({', '.join(given)})" if given else "")


def _shown(value: Any) -> str:
    """A setting in a few words."""
    if value is None:
        return "absent"
    if isinstance(value, Mapping) and "phase" in value:
        extras = [text for key, text in _EXTRAS.items() if value.get(key)]
        state = f"estimated from {_shown(value['value'])}" if value["phase"] else f"fixed at {_shown(value['value'])}"
        bounds = f" within {_shown([value['lower'], value['upper']])}" if value["phase"] else ""
        return state + bounds + (f", with {' and '.join(extras)}" if extras else "")
    if isinstance(value, Mapping) and value and all(isinstance(year, int) for year in value):
        return f"{_shown(list(value.values()))} in {_shown(list(value))}"
    if isinstance(value, Mapping):
        return str(value.get("kind", "present"))
    if isinstance(value, list | tuple):
        items = [_shown(item) if item is not None else "none" for item in value]
        return f"[{', '.join(items if len(items) <= 4 else [*items[:2], '…', items[-1]])}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
