"""One replicate of a closed loop: observe, assess, advise, implement, advance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.management.assessments import AssessmentError, Case
from simest.management.implementation import outlook_under
from simest.management.procedure import Manager, PastCatch, Procedure
from simest.management.refitting import Refitter, Start
from simest.management.sampling import Data, Plan, sampling_of_each
from simest.management.status import STATUS_QUANTITIES, Status
from simest.model.model import Model
from simest.model.projection import Projection
from simest.streams import Streams
from simest.studies.records import COLD_CHECKS, Event, Keep, Record
from simest.studies.replicates.operating import Conditioned, Nature
from simest.studies.replicates.world import World

LOOP_QUANTITIES = (*STATUS_QUANTITIES, "advice", "quota", "shortfall")


def future_years(model: Model, count: int) -> np.ndarray:
    return model.years[1] + 1 + np.arange(count)


@dataclass(frozen=True)
class ClosedLoopCell:
    """One operating model and one procedure."""

    conditioned: Conditioned
    procedure: Procedure
    estimation: Model | None  # where the procedure fits one
    seed: int
    years: int
    pilot: Start | None = None  # without it, every fit is cold

    def with_pilot(self) -> Self:
        """Fit the real data from the estimation model's starting values, for each first assessment to start at."""
        if not (refitter := self.estimation and self.replicator().refitter):
            return self
        model = refitter.model_in(self.conditioned.model.years[1] + 1)
        estimator = Estimator(model)
        estimate = Estimate(estimator, fit_in_full(estimator, model.observed), None)
        return replace(self, pilot=Start.at(estimate) if estimate.converged else None)

    def replicator(self) -> "ClosedLoop":
        return ClosedLoop(self)


class ClosedLoop:
    def __init__(self, cell: ClosedLoopCell) -> None:
        self.cell, self.procedure, model = cell, cell.procedure, cell.conditioned.model
        implementation = self.procedure.implementation
        self.years = future_years(model, cell.years)
        self.nature, self.outlook = Nature(cell.conditioned), outlook_under(implementation, model)
        samplings = sampling_of_each(model, cell.conditioned.settings.sampling, self.procedure.sampling)
        self.plan = Plan(model, samplings, self.years)
        self.observer = Projection(model.replace(data=self.plan.templates), self.nature.table)
        lag, weighting = self.procedure.assessment.data_lag, getattr(self.procedure.assessment, "weighting", None)
        self.refitter = cell.estimation and Refitter(cell.estimation, self.plan, lag, implementation, weighting)
        self.past_catches = {
            year: PastCatch(*(float((by_fleet * each).sum()) for each in (self.outlook.counted, self.outlook.dead)))
            for year, by_fleet in zip(model.all_years.tolist(), cell.conditioned.catch_weight, strict=True)
        }
        self.rows: list[tuple[str, int | None]] = [
            (name, year) for name in LOOP_QUANTITIES for year in self.years.tolist()
        ]

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None:
        streams, first = Streams(self.cell.seed, replicate), int(self.years[0])
        world = World(self.nature, self.outlook, self.observer, self.plan, self.years, streams)
        manager = Manager(self.procedure, first, self.past_catches)
        analyst = _Analyst(self, record, keep, check=0 < replicate <= COLD_CHECKS)
        implementation, carried = self.procedure.implementation, 0.0
        truths, beliefs = [], []

        for year in self.years.tolist():
            data = world.observe(self.procedure.assessment.data_lag)
            failure = manager.assess(Case(year, first, data, streams, analyst.task(year, data), world.status()))
            manager.advise(year, data)
            quota = manager.quotas[year]
            attempt = implementation.attempt(quota, carried, year, first, streams)
            truth, taken = world.advance(attempt)
            carried = implementation.carry(quota, carried, taken)

            if failure and not isinstance(failure, _FitError):
                record.events.append(Event("failed_assessment", year, message=str(failure)))
            shortfall = attempt - taken if attempt - taken > 1e-6 * attempt else 0.0
            truths.append([*truth, manager.advice[year], quota, shortfall])
            beliefs.append(manager.belief(year))
        values = np.full((len(LOOP_QUANTITIES), len(self.years), 3), np.nan)
        values[:, :, 0], values[: len(STATUS_QUANTITIES), :, 1] = np.transpose(truths), np.transpose(beliefs)
        record.values = values.reshape(-1, 3)


class _FitError(AssessmentError):
    """A failure that is already on record as a fit."""


class _Analyst:
    """Runs the fits of one replicate, each from the last that converged, and records them."""

    def __init__(self, loop: ClosedLoop, record: Record, keep: Keep | None, check: bool) -> None:
        self.loop, self.record, self.keep, self.start = loop, record, keep, loop.cell.pilot
        last_assessment = loop.years[:: loop.procedure.assessment.every][-1]
        self.checked_year = last_assessment if check and self.start else None

    def task(self, year: int, data: Data) -> Callable[[], Status]:
        return lambda: self._assess(year, data)

    def _assess(self, year: int, data: Data) -> Status:
        refitter = self.loop.refitter
        if not refitter:
            raise TypeError("only a subclass of ModelAssessment can call `case.fit()`")
        cold = refitter.fit(year, data, None)[0].optimum if year == self.checked_year else None
        retry = self.start and self.loop.procedure.on_failure == "retry_cold"
        for start in (self.start, None) if retry else (self.start,):
            estimate, observed = refitter.fit(year, data, start)
            cold_objective = cold.objective if cold and cold.converged and start else np.nan
            self.record.events.append(Event.of(estimate, year)._replace(cold_objective=cold_objective))
            if self.keep:
                self.keep(year, estimate, observed)
            if estimate.converged:
                self.start = self.start and Start.at(estimate)
                return refitter.status(year, estimate)
        raise _FitError(estimate.verdict)
