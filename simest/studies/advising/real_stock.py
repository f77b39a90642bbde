"""The closed loop whose first decision is the real one: a scenario's procedure, on the real data as they are now."""

from collections.abc import Collection, Mapping
from typing import Any

from simest.errors import InputError
from simest.management.assessments import Perfect
from simest.management.sampling import Sampling
from simest.management.schedule import AreaManagement
from simest.model.model import Model
from simest.studies.scenario.settings import OperatingModel, Scenario, TunedProcedure

_ONLY_SIMULATED: dict[str, Any] = {
    "uncertainty": "none",
    "posterior": None,
    "process_error": False,
    "recruitment_error": None,
    "changes": {},
    "draw_deviations": False,
    "resample_weights": None,
    "fleets": {},
    "weight": None,
}


def real_scenario(
    scenario: Scenario, operating: Mapping[str, OperatingModel], procedures: Mapping[str, TunedProcedure]
) -> Scenario:
    """The scenario with one cell, and without its metrics."""
    unjudged: dict[str, Any] = {"metrics": {}, "metric_labels": {}, "objectives": {}, "precision": None, "record": ()}
    return scenario.replace(operating_models=dict(operating), procedures=dict(procedures), **unjudged)


def only_simulated(settings: OperatingModel, updated: Model | None) -> list[str]:
    """The sources whose past the study simulated, and of which there are no real observations."""
    simulated = (name for name in settings.new_data if settings.sampling[name].simulate_past)
    return [name for name in simulated if not (updated and name in updated.data)]


def real_operating_model(settings: OperatingModel, updated: Model | None) -> OperatingModel:
    """The operating model as the holder of the real data. A survey that was new in the study may have some by now."""
    absent = only_simulated(settings, updated)
    begun = settings.new_data.keys() & updated.data.keys() if updated else set()
    settings = settings.replace(
        **_ONLY_SIMULATED,
        new_data={name: each for name, each in settings.new_data.items() if name not in (*absent, *begun)},
        sampling=_real_samplings(settings.sampling, updated, absent, begun),
    )
    if updated is None:
        return settings
    new_surveys = {name: each for name, each in settings.new_surveys.items() if name not in updated.gears}
    return settings.replace(model=updated, parameters=None, new_surveys=new_surveys)


def real_procedure(procedure: TunedProcedure, updated: Model | None, absent: Collection[str]) -> TunedProcedure:
    """The procedure without its simulated errors. The model's fit stands in for an assessment that sees the truth."""
    assessment = procedure.assessment
    if assessment.sees_truth:
        assessment = Perfect(every=assessment.every, between=assessment.between)
    if updated:
        last = int(updated.calendar_years[-1])
        procedure = procedure.replace(
            fleets={name: _unexpired(each, last) for name, each in procedure.fleets.items()},
            areas={name: _unexpired(each, last) for name, each in procedure.areas.items()},
        )
    return procedure.replace(
        assessment=assessment,
        implementation=procedure.implementation.replace(bias=1.0, sd=0.0),
        sampling=_real_samplings(procedure.sampling, updated, absent, ()),
        tune=None,
        search=None,
    )


def _unexpired(managed: AreaManagement, last_year: int) -> AreaManagement:
    """Without the measures whose years have passed."""
    later = tuple(each for each in managed.when if not each.until_year or each.until_year > last_year)
    has_expired = managed.until_year and managed.until_year <= last_year
    return (type(managed)() if has_expired else managed).replace(when=later)


def _real_samplings(
    samplings: Mapping[str, Sampling], updated: Model | None, absent: Collection[str], begun: Collection[str]
) -> dict[str, Sampling]:
    """No past is simulated, and the years that have passed are left out, since their samples are now real."""
    kept = {}
    for name, sampling in ((name, each) for name, each in samplings.items() if name not in absent):
        if sampling.simulate_past or name in begun:
            sampling = sampling.replace(simulate_past=False, keep_past=True)
        if updated and name in updated.data and not sampling.keep_past:
            cause = "would withhold the new observations too; remove it, and the old ones from the updated model"
            raise InputError(cause, place=f"sampling.{name}.keep_past")
        if updated and sampling.years:
            later = tuple(year for year in sampling.years if year > updated.calendar_years[-1])
            sampling = sampling.replace(years=later or None)
        kept[name] = sampling
    return kept
