"""The audit's rows on a closed loop's fleets: what an assessment learns of the measures, and how the fleets behave."""

from collections.abc import Iterator, Mapping

import numpy as np

from simest.management.behaviour import FleetBehaviour
from simest.management.measure_checks import always_outside
from simest.management.new_blocks import NewBlocks
from simest.management.plan import landing_fleets
from simest.management.procedure import Procedure
from simest.management.rules import NoQuota
from simest.management.schedule import Entry
from simest.model.model import Model
from simest.studies.loop_audit import Difference
from simest.studies.replicates.managed_stock import new_blocks_of, schedule_of

_UNFORESEEN = ("bias", "sd", "attainment", "attainment_fall", "max_effort", "creep", "payback", "excess")


def of_the_fleets(
    procedure: Procedure,
    behaviour: Mapping[str, FleetBehaviour],
    operating: Model,
    estimation: Model | None,
    years: np.ndarray,
) -> Iterator[Difference]:
    schedule, blocks = schedule_of(procedure, years), new_blocks_of(procedure, estimation, years)
    for entry in schedule.entries:
        if entry.measures.changes_selectivity and (estimation or procedure.assessment.sees_truth):
            known = _learnt(entry, blocks, operating) if estimation else "knows of it, and so do the reference points"
            yield entry.key, _change_in_selectivity(entry), known
        if estimation and entry.name not in getattr(estimation, entry.table):
            yield entry.key, "is managed on its own", "is not in the model, whose projections take the expected total"
    for name, each in behaviour.items():
        if given := [f"{key} = {value}" for key in _UNFORESEEN if (value := getattr(each, key)) is not None]:
            yield f"fleets.{name}", ", ".join(given), "advice assumes that the fleet does as it is told"
    outside = always_outside(procedure.fleets, procedure.areas, operating)
    if outside == set(landing_fleets(operating)) and not isinstance(procedure.rule, NoQuota):
        yield "rule", "no fleet takes the quota, since each has a control of its own", "the rule still sets one"


def _change_in_selectivity(entry: Entry) -> str:
    keys = ("minimum_size", "maximum_size", "released", "discard_mortality")
    given = {key: getattr(entry.measures, key) for key in keys} | (entry.measures.gear or {})
    return ", ".join(f"{key} = {value}" for key, value in given.items() if value is not None)


def _learnt(entry: Entry, blocks: NewBlocks | None, operating: Model) -> str:
    """What a fitted model is told of one table of measures."""
    if entry.measures.follows_status:
        return "gets no new block of selectivity, since the measures follow the stock's status"
    in_area = [name for name in landing_fleets(operating) if operating.fleets[name].area == entry.name]
    fleets = [entry.name] if entry.table == "fleets" else in_area
    learnt = [fleet in blocks.regulated for fleet in fleets if blocks and entry.measures.has_limits]
    learnt += [
        f"fleets.{fleet}.{key}" in blocks.changed for fleet in fleets for key in entry.measures.gear or () if blocks
    ]
    if not any(learnt):
        return "gets no new block of selectivity"
    return "gets a new block of selectivity" + ("" if all(learnt) else ", but only for some of these")
