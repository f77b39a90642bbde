"""Whether a scenario's settings suit the models that they will meet."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from simest.errors import InputError, suggestion
from simest.estimation.weighting import Method, reweightable
from simest.formats.own_code import is_own_class, mentions
from simest.management.agency_rules import PStar
from simest.management.assessments import AssessmentError, ModelAssessment
from simest.management.data import Data
from simest.management.measure_checks import always_outside, check_behaviour, check_schedule
from simest.management.rules import Rule
from simest.management.sampling import Sampling, SamplingPlan, sampling_of_each
from simest.management.surplus import FractileRule, SpictAssessment, SurplusAssessment
from simest.model.model import Model
from simest.model.other_data import fitted_to
from simest.model.random_effects import require_plain
from simest.observations.index import Index
from simest.observations.scalar import Measurement
from simest.parameters.settings import SettingError, under
from simest.population.consistency import check_name
from simest.studies.records import ALL_STOCKS
from simest.studies.replicates.breakdown import ADDITIVE, ECONOMICS, OF_AREAS, OF_FLEETS, ON_REQUEST, ONLY_OF_FLEETS
from simest.studies.replicates.closed_loop import future_years
from simest.studies.replicates.cross_test import as_sampled
from simest.studies.replicates.drawn_stock import check_can_be_drawn
from simest.studies.replicates.operating import deviation_years
from simest.studies.scenario.changes import Changes, Pulse
from simest.studies.scenario.recruitment_error import LognormalError, ResampledError
from simest.studies.scenario.searches import Search, Tuning
from simest.studies.scenario.settings import EstimationModel, OperatingModel, TunedProcedure
from simest.studies.scenario.variation import VariationSampler
from simest.studies.summaries.metrics import Metric

_FOR_EVER = 1000  # years: the longest closed loop


def check_operating(settings: OperatingModel, model: Model, loop_years: int | None) -> None:
    """Check that an operating model's settings suit its model. `loop_years` is None for a cross-test."""
    years = future_years(model, loop_years) if loop_years else model.all_years
    if loop_years and model.steps.start_of(years[0]) != model.years[1] + 1:
        raise InputError("ends partway through a calendar year, so a closed loop cannot go on from it", place="model")
    if model.surplus_production:
        _check_surplus_production(settings, bool(loop_years))
    table = model.parameter_table()
    changes = Changes(model, table, settings.changes)
    VariationSampler(model, table, settings.draw_deviations, settings.resample_weights)
    for name, change in settings.changes.items():
        with under(f"changes.{name}"):
            change.check_years(years)
            if name in changes.changes:
                _check_has_effect(name, changes, settings, closed=bool(loop_years))
    if settings.recruitment_error:
        with under("recruitment_error"):
            settings.recruitment_error.check_years(deviation_years(model))
    check_behaviour(settings.fleets, model)
    if settings.is_drawn:
        check_can_be_drawn(model, settings.depletion is not None)
    samplings = sampling_of_each(model, settings.sampling)
    _check_sampled(settings.sampling, samplings, model)
    if loop_years:  # laying out the samples refuses years that are not simulated
        SamplingPlan(model, samplings, years)
    else:
        _check_history(settings, model)
        as_sampled(settings, model)


def check_procedure(procedure: TunedProcedure, operating: Model, plan: SamplingPlan, years: np.ndarray) -> None:
    procedure = procedure.for_model(operating)
    check_schedule(procedure.fleets, procedure.areas, operating, years)
    check_behaviour(procedure.fleets, operating)
    procedure.implementation.check_fleets(operating, always_outside(procedure.fleets, procedure.areas, operating))
    _check_sampled(procedure.sampling, plan.samplings, operating)
    for index in procedure.indices:
        _check_index(index, operating, plan)
    _check_surplus_assessment(procedure, operating, plan, years)
    for key, rule in {"rule": procedure.rule, "fallback": procedure.fallback}.items():
        if rule:
            with under(key):
                rule.check_data(Data(lambda: plan.sources, plan.steps))
                _check_multiplier_is_used(rule)
    check_trials(procedure)


def check_trials(procedure: TunedProcedure) -> None:
    """Check that a procedure's settings can take the values that its tuning or its search would give them."""
    if procedure.tune:
        _check_tunable(procedure, procedure.tune)
    if procedure.search:
        _check_searchable(procedure, procedure.search)


def _check_surplus_assessment(
    procedure: TunedProcedure, operating: Model, plan: SamplingPlan, years: np.ndarray
) -> None:
    assessment = procedure.assessment
    if isinstance(procedure.rule, FractileRule):
        if not isinstance(assessment, SpictAssessment):
            raise InputError("the rule 'fractile' needs the kind 'spict'", place="assessment")
        if procedure.management_lag or assessment.between == "project":
            raise InputError('takes neither a `management_lag` nor `between = "project"`', place="rule")
    if not isinstance(assessment, SurplusAssessment):
        return
    if operating.steps.per_year > 1 or any(fleet.catch_units != "weight" for fleet in operating.fleets.values()):
        raise InputError("needs an operating model with yearly steps, whose catches are in weight", place="assessment")
    if procedure.reference_points:
        raise InputError("a production model has only its own", place="reference_points")
    for name in assessment.indices:
        with under("assessment.indices"):
            _check_index(name, operating, plan)
    try:
        with under("assessment.inputs"):
            assessment.model_of(Data(partial(plan.designs, years[0], assessment.data_lag)), int(years[0]))
    except AssessmentError as error:
        raise InputError(str(error), place="assessment.indices") from None


def check_assessment(assessment: ModelAssessment, estimation: Model, plan: SamplingPlan, years: np.ndarray) -> None:
    """Check that the estimation model can be fitted in the first and the last year of a closed loop."""
    _check_weighting(assessment.weighting, estimation, "assessment.weighting")
    first, last = (plan.steps.end_of(year - assessment.data_lag) for year in (years[0], years[-1]))
    if not estimation.steps.agrees_with(plan.steps):
        raise InputError("needs the operating model's `calendar`", place="assessment.model")
    if estimation.surplus_production:
        raise InputError(
            "a production model is an assessment of its own kind, such as 'spict'", place="assessment.model"
        )
    if first < estimation.years[0]:
        raise InputError("reaches back before the model's first year", place="assessment.data_lag")
    for year, step in ((years[0], first), (years[-1], last)):
        fitted_to(estimation, plan.designs(year, assessment.data_lag), step).check()


def check_cross_test(settings: EstimationModel, estimation: Model, sampled: Model) -> None:
    """Check that the estimation model can be fitted to the data that are sampled from an operating model."""
    fitted_to(estimation, sampled.data, sampled.years[1]).check()
    _check_weighting(settings.weighting, estimation, "weighting")
    if settings.diagnostics:
        require_plain(estimation, "diagnostics")
    if settings.retrospective > (most := max(sampled.years[1] - estimation.years[0] - 1, 0)):
        raise InputError(f"can be at most {most}, to leave two years", place="retrospective")


def check_metric(metric: Metric, models: Sequence[Model], has_economics: bool, several_stocks: bool) -> None:
    """Check that a closed loop records what a metric reads, of one stock or of all that the metric adds up."""
    if metric.fleet and metric.area:
        raise SettingError("give `fleet` or `area`, not both; a fleet fishes in one area", "area")
    check_name(metric.fleet, [name for model in models for name in model.fleets], "fleet", "fleet")
    check_name(metric.area, [name for model in models for name in model.areas], "area", "area")
    for quantity in metric.quantities_read:
        place = "fleet" if metric.fleet else "area" if metric.area else None
        if place and quantity not in (known := OF_FLEETS if metric.fleet else OF_AREAS):
            raise SettingError(f"`{quantity}` is not recorded by {place}; those that are: {', '.join(known)}", place)
        if not metric.fleet and quantity in ONLY_OF_FLEETS:
            raise SettingError(f"missing; `{quantity}` is recorded only by fleet", "fleet")
        if metric.status == "perceived" and (place or quantity in (*ON_REQUEST, *ECONOMICS)):
            raise SettingError("an assessment's estimates are recorded only for the usual totals", "status")
        if metric.stock == ALL_STOCKS and quantity not in ADDITIVE:
            raise SettingError(f"`{quantity}` cannot be added up over stocks; name one", "stock")
        if quantity in ("choke", "shortfall_choke") and not several_stocks:
            raise SettingError("needs several stocks", "quantity")
        if quantity == "mean_length" and not all(model.lengths for model in models):
            raise SettingError("needs a model with `growth` and `lengths`", "quantity")
        if quantity in ECONOMICS and not has_economics:
            raise SettingError("needs a `price` or a `cost` under `fleets`, in every operating model", "quantity")


def check_compatible(estimation: Model, operating: Model) -> None:
    for name, source in estimation.data.items():
        if name not in operating.data:
            raise InputError(f"the operating model has no data source '{name}'; {suggestion(name, operating.data)}")
        if source.kind != operating.data[name].kind:
            raise InputError(
                f"'{name}' is of kind '{source.kind}' here, but '{operating.data[name].kind}' in the operating model"
            )


def _check_surplus_production(settings: OperatingModel, closed: bool) -> None:
    """One biomass can be the truth of a self-test or a bootstrap, and of little else."""
    if closed:
        raise InputError("a surplus production model cannot be the operating model of a closed loop", place="model")
    usable = {"model", "parameters", "set", "estimate", "uncertainty", "weight", "group", "label", "process_error"}
    for key in sorted(settings.model_fields_set - usable - {"keep_recruitment"}):
        if getattr(settings, key):
            raise InputError("is not available for a surplus production model", place=key)


def _check_history(settings: OperatingModel, model: Model) -> None:
    """Check a cross-test's stated F, and the sources that it makes from no real rows."""
    if settings.history:
        with under("history"):
            settings.history.check_against(model)
    for name in settings.new_data:
        source = settings.sampling[name].redesigned(model.data[name])
        if isinstance(source, Measurement) and source.sd_follows_level:
            cause = "a normal error has no real values for a CV to scale; give its `sd` here, or make it lognormal"
            raise InputError(cause, place=f"new_data.{name}")


def _check_has_effect(name: str, changes: Changes, settings: OperatingModel, closed: bool) -> None:
    """Refuse a change that would have no effect on the simulation.

    A parameter with one value for a whole history can still take a new one in each future year, unless it is
    recruitment's: the draws follow only σ.
    """
    if isinstance(pulse := settings.changes[name], Pulse) and (first := changes.model.years[0]) in pulse.years:
        raise InputError(f"cannot fall in {first}, whose biology defines the unfished stock", place="years")
    if name == "recruitment.sigma":
        error = settings.recruitment_error
        has_own_spread = type(error) is ResampledError or (type(error) is LognormalError and error.sigma is not None)
        if has_own_spread or settings.keep_recruitment or not settings.process_error:
            raise InputError("has no effect, since no recruitment is drawn with the model's σ")
    elif not changes.can_vary_in_time(name) and (not closed or name.startswith("recruitment.")):
        raise InputError("has one value for all the simulated years; give it another with `set`")


def _check_multiplier_is_used(rule: Rule) -> None:
    """Refuse a `multiplier` other than 1 on a user's rule that never reads it.

    Only a rule knows whether it scales its F or its catch, so one that is wholly a user's must apply it itself.
    """
    lineage = [base for base in type(rule).__mro__ if issubclass(base, Rule) and base is not Rule]
    if rule.multiplier != 1 and all(map(is_own_class, lineage)) and not mentions(type(rule), "multiplier"):
        cause = f"would have no effect, since {type(rule).__name__}.advise never uses `self.multiplier`"
        raise InputError(cause, place="multiplier")
    if isinstance(rule, PStar):
        with under("rule"):
            _check_multiplier_is_used(rule.rule)


def _check_index(name: str, operating: Model, plan: SamplingPlan) -> None:
    indices = [each for each, source in operating.data.items() if isinstance(source, Index)]
    if name not in indices:
        raise InputError(f"there is no index '{name}'; {suggestion(name, indices)}")
    if not len(
        plan.samplings[name].future_years(operating.data[name], plan.steps.within(future_years(operating, _FOR_EVER)))
    ):
        raise InputError(f"the index '{name}' has ended; give it `years` or `every` under `sampling`")


def _check_tunable(procedure: TunedProcedure, tuning: Tuning) -> None:
    low, high = tuning.between
    no_whole_number = low + (high - low) / math.pi
    for value in (low, high, no_whole_number):
        try:
            _check_multiplier_is_used(procedure.at({tuning.setting: value}).rule)
        except InputError as error:
            raise InputError(f"cannot be tuned to {value:g}: {error}", place="tune") from None


def _check_searchable(procedure: TunedProcedure, search: Search) -> None:
    """Some pair of the first grid must be valid, and stay so when both move by no whole number."""
    error = None
    for position in search.first_grid():
        nudged = tuple(each + (1 if each == 0 else -1) / (100 * math.pi) for each in position)
        try:
            for each in (position, nudged):
                _check_multiplier_is_used(procedure.at(search.values_at(each)).rule)
        except InputError as found:
            error = error or found
        else:
            return
    raise InputError(f"these settings cannot take the values in their ranges: {error}", place="search.settings")


def _check_weighting(method: Method | None, model: Model, place: str) -> None:
    if method and not reweightable(model):
        raise InputError("the model has no multinomial composition to reweight", place=place)


def _check_sampled(names: Iterable[str], samplings: Mapping[str, Sampling], model: Model) -> None:
    for name in names:
        with under(f"sampling.{name}"):
            if samplings[name].sd and getattr(model.data[name], "exact", False):
                raise InputError(f'has no effect on exact catches; set "data.{name}.exact" to false', place="sd")
            samplings[name].redesigned(model.data[name]).check_against(model)
