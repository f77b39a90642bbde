"""Whether a scenario's settings suit the models that they will meet."""

import math
from collections.abc import Iterable, Mapping

from simest.errors import InputError, suggestion
from simest.management.sampling import Data, Plan, Sampling, sampling_of_each
from simest.model.model import Model
from simest.observations.index import Index
from simest.parameters.settings import under
from simest.studies.replicates.closed_loop import future_years
from simest.studies.replicates.cross_test import as_sampled
from simest.studies.replicates.operating import deviation_years
from simest.studies.scenario.changes import Changes
from simest.studies.scenario.settings import OperatingModel, TunedProcedure


def check_operating(settings: OperatingModel, model: Model, loop_years: int | None) -> None:
    """Without `loop_years` it is for a cross-test, which simulates the history."""
    years = future_years(model, loop_years) if loop_years else model.all_years
    Changes(model, model.parameter_table(), settings.changes)
    for name, change in settings.changes.items():
        with under(f"changes.{name}"):
            change.check_years(years)
    if settings.recruitment_error:
        with under("recruitment_error"):
            settings.recruitment_error.check_years(deviation_years(model))
    samplings = sampling_of_each(model, settings.sampling)
    _check_sampled(settings.sampling, samplings, model)
    if loop_years:
        Plan(model, samplings, years)
    else:
        as_sampled(settings, model)


def check_procedure(procedure: TunedProcedure, operating: Model, plan: Plan) -> None:
    procedure.implementation.check_fleets(operating)
    _check_sampled(procedure.sampling, plan.samplings, operating)
    indices = [name for name, source in operating.data.items() if isinstance(source, Index)]
    for index in procedure.indices:
        if index not in indices:
            raise InputError(f"there is no index '{index}'; {suggestion(index, indices)}")
        if not len(plan.samplings[index].future_years(operating.data[index], future_years(operating, 1000))):
            raise InputError(f"the index '{index}' has ended; give it `years` or `every` under `sampling`")
    for key in ("rule", "fallback"):
        if rule := getattr(procedure, key):
            with under(key):
                rule.check_data(Data(lambda: plan.sources))
    if procedure.tune:
        low, high = procedure.tune.between
        for value in (low, high, low + (high - low) / math.pi):  # the last is no whole number
            try:
                procedure.at(value)
            except InputError as error:
                raise InputError(f"cannot be tuned to {value:g}: {error}", place="tune") from None


def check_compatible(estimation: Model, operating: Model) -> None:
    for name, source in estimation.data.items():
        if name not in operating.data:
            raise InputError(f"the operating model has no data source '{name}'; {suggestion(name, operating.data)}")
        if source.kind != operating.data[name].kind:
            raise InputError(
                f"'{name}' is of kind '{source.kind}' here, but '{operating.data[name].kind}' in the operating model"
            )


def _check_sampled(names: Iterable[str], samplings: Mapping[str, Sampling], model: Model) -> None:
    for name in names:
        with under(f"sampling.{name}"):
            if samplings[name].sd and getattr(model.data[name], "exact", False):
                raise InputError(f'has no effect on exact catches; set "data.{name}.exact" to false', place="sd")
            samplings[name].redesigned(model.data[name]).check_against(model)
