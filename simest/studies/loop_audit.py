"""The audit's rows on a closed loop's future and reference points."""

from collections.abc import Iterator

import numpy as np

from simest.compat.later_base import later_base_of
from simest.management.agency_rules import Ices
from simest.management.assessments import NoAssessment
from simest.management.procedure import Procedure
from simest.model.benchmarks import SharesOfF
from simest.model.future import future_averages, subject_of
from simest.model.model import Model
from simest.parameters.estimable import Series, Span
from simest.parameters.nodes import NodesOverYears, YearlyNodes
from simest.parameters.parameter import Parameter
from simest.parameters.table import find_parameters
from simest.studies.scenario.settings import OperatingModel

_NO_DEVIATION = 1e-5  # what a fit leaves of one that no data inform

Difference = tuple[str, str, str]
"""A setting, its state in the operating model, and its state in the estimation model or procedure."""


def of_the_future(
    settings: OperatingModel, operating: Model, years: np.ndarray, is_fitted: bool
) -> Iterator[Difference]:
    """The operating model's assumptions about future years that its own forecast, or an assessment, does not share."""
    parameters = find_parameters(operating)
    drawn = [name for name in parameters if f"{name}.deviations" in parameters and settings.draws_deviations_in(name)]
    yield from _of_averages(operating, drawn, is_fitted)
    for name, parameter in parameters.items():
        if isinstance(parameter, Parameter) and name not in drawn:
            yield from _of_variation(name, parameter, operating, years)
        elif isinstance(parameter, YearlyNodes) and parameter.years[1] >= operating.years[1] and is_fitted:
            yield name, "those of the last year hold", "an assessment has new ones in each new year"
    stated = operating.recruitment.forecast_deviations
    if stated and np.abs(stated.value).max() > _NO_DEVIATION:
        yield (
            "recruitment.forecast_deviations",
            "not used: new ones are drawn",
            "its forecast has deviations of its own",
        )
    if operating.forecast and operating.forecast.recruits_spawn and _newborn_have_eggs(operating):
        yield "forecast.recruits_spawn", "a year's recruits do not spawn in it", "its forecast counts them as spawners"
    base = later_base_of(operating)
    if base and (base.level, base.factor) != ("curve", 1):
        level = {"curve": "the curve", "unfished": "R0"}.get(base.level) or f"the mean of {_years(base.years)}"
        assumed = level if base.factor == 1 else f"{base.factor:g} times {level}"
        yield "recruitment.later_base", "follows the curve", f"its forecast, and its fit's last years, take {assumed}"


def of_reference_points(
    settings: OperatingModel, procedure: Procedure, operating: Model, estimation: Model | None
) -> Iterator[tuple[Difference, bool]]:
    """The differences between true and assessed reference points, each with whether the scenario asks for it."""
    true, chosen = settings.reference_points, procedure.reference_points
    is_assessed, is_usual = not isinstance(procedure.assessment, NoAssessment), str(true) == "yearly"
    if is_assessed and chosen and str(chosen) != str(true):
        yield ("reference_points", str(true), str(chosen)), True
    elif estimation and not chosen and not is_usual:
        yield ("reference_points", str(true), "those of its own `benchmarks`"), True
    own, whose = (estimation, "the assessment's") if estimation and not chosen else (operating, "its fit's")
    if conventions := list(_conventions(own)):
        yield ("benchmarks", "equilibria of its own dynamics", f"{whose} use {'; '.join(conventions)}"), False
    rule = getattr(procedure.rule, "rule", procedure.rule)
    if isinstance(rule, Ices) and rule.limit and rule.below_limit == "close":
        yield ("rule.below_limit", "closed whenever SSB is below Blim", "ICES itself goes by a forecast of SSB"), False


def _newborn_have_eggs(model: Model) -> bool:
    if model.ages[0] > 0 or model.maturity.youngest_spawner > 0:
        return False
    table = model.parameter_table()
    eggs = model.curves(table, table.split(table.start), model.all_years[-1:]).eggs.value
    return bool(np.atleast_1d(eggs.by_age)[..., 0].any())


def _of_averages(model: Model, drawn: list[str], is_fitted: bool) -> Iterator[Difference]:
    if not model.forecast:
        return
    followed, varying = future_averages(model), _varying(model)
    for subject, span in model.forecast.averages._asdict().items():
        names = [name for name in varying if subject_of(name) == subject]
        if not (span and names):
            continue
        if subject in map(subject_of, drawn):
            yield subject, "follows its drawn deviations", f"its forecast takes that of {_years(span)}"
        elif not getattr(followed, subject):
            yield subject, "follows its covariates, trends and blocks", f"its forecast takes that of {_years(span)}"
        elif span != model.last_year_alone or any("deviations" in name for name in names):
            assumed = "the assessment lets it vary on, or stay as in its last year" if is_fitted else "the same"
            yield subject, f"that of {_years(span)}, as in its forecast", assumed


def _of_variation(name: str, parameter: Parameter, model: Model, years: np.ndarray) -> Iterator[Difference]:
    last, subject = model.years[1], subject_of(name)
    if subject and getattr(future_averages(model), subject):
        return
    if parameter.covariate:
        series = parameter.covariate.series
        if lacking := [year for year in years.tolist() if year not in model.covariates[series]]:
            yield (
                name,
                f"follows {series}, taken as 0 in {len(lacking)} years that it lacks, from {lacking[0]}",
                "the same",
            )
    if parameter.deviations and parameter.deviations.lasts and parameter.deviations.years[1] >= last:
        yield name, "its last deviation lasts", "an assessment has a new one in each new year"
    if model.forecast and not name.startswith(("data.", "surveys.")):
        if parameter.blocks and max(block.years for block in parameter.blocks)[1] == last:
            yield name, f"the block that ends in {last} goes on", "its forecast returns to the base value"
        series_of = parameter.deviations
        if series_of and series_of.process != "independent" and not series_of.lasts and series_of.years[1] == last:
            yield name, "its last deviations carry over", "its forecast returns to the base value"


def _conventions(model: Model) -> Iterator[str]:
    """How the reference points of a model's fit depart from the equilibria of its future."""
    benchmarks, varying = model.benchmarks, _varying(model)
    biology_varies = any(
        not name.startswith(("data.", "surveys.")) and subject_of(name) != "selectivity" for name in varying
    )
    selectivity = future_averages(model).selectivity or model.last_year_alone
    if biology_varies and benchmarks.biology_years not in (None, model.last_year_alone):
        yield f"the biology of {_years(benchmarks.biology_years)}"
    if any(subject_of(name) == "selectivity" for name in varying):
        own = benchmarks.selectivity_years or model.last_year_alone
        if own != selectivity:
            yield f"the selectivity of {_years(own)}"
    if benchmarks.curve_anchor == "benchmarks":
        yield "a stock-recruit curve that is tied to the benchmark years' biology"
    regime = model.recruitment.regime
    if regime and (
        regime.value
        or regime.phase
        or regime.covariate
        or any(each.years[1] >= model.years[1] for each in regime.blocks)
    ):
        yield "no recruitment regime"
    has_shares = model.managed.sum() * len(model.seasons) > 1
    if has_shares and model.forecast and _shares(model.forecast, model) != _shares(benchmarks, model):
        yield f"the fleets' shares of F {_shares(benchmarks, model)}, not those {_shares(model.forecast, model)}"


def _varying(model: Model) -> list[str]:
    """The names of the parameters that differ between years, apart from recruitment deviations."""
    return [
        name
        for name, each in find_parameters(model).items()
        if (isinstance(each, Series | NodesOverYears) and not name.startswith(("recruitment.", "forecast.")))
        or getattr(each, "varies_in_time", False)
    ]


def _shares(settings: SharesOfF, model: Model) -> str:
    if settings.relative_f:
        return "that are stated, " + ", ".join(f"{name} {sum(each):g}" for name, each in settings.relative_f.items())
    return f"in {_years(settings.f_years or (model.years[1] - 2, model.years[1]))}"


def _years(span: Span | None) -> str:
    assert span
    return str(span[0]) if span[0] == span[1] else f"{span[0]} to {span[1]}"
