"""One replicate of a closed loop: observe, assess, advise, implement, advance."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.estimation.refitting import best_refit
from simest.management import returned
from simest.management.assessments import AssessmentError, AssessmentInput
from simest.management.benchmarking import HeldBenchmarks
from simest.management.implementation import lookahead_under
from simest.management.procedure import ManagementProcedureRun, PastCatch, Procedure
from simest.management.refitting import Refitter, WarmStart
from simest.management.sampling import Data, SamplingPlan, sampling_of_each
from simest.management.status import STATUS_QUANTITIES, Status
from simest.model.model import Model
from simest.model.projection import Projection
from simest.streams import Streams
from simest.studies.records import COLD_CHECKS, ESTIMATE, TRUTH, Event, Keep, Record, Row, blank_values
from simest.studies.replicates.operating import ConditionedOperatingModel, ProcessErrorSampler
from simest.studies.replicates.operating_run import OperatingModelRun

_OF_MANAGEMENT = ("advice", "quota", "shortfall")
_ROUNDING = 1e-6  # a catch that falls short by less than this share was taken in full


def future_years(model: Model, count: int) -> np.ndarray:
    return model.years[1] + 1 + np.arange(count)


@dataclass(frozen=True)
class ClosedLoopCell:
    """One cell of a closed loop: a conditioned operating model paired with a management procedure."""

    conditioned: ConditionedOperatingModel
    procedure: Procedure
    estimation: Model | None  # where the procedure fits one
    seed: int
    years: int
    further: tuple[str, ...] = ()  # those of `FURTHER_QUANTITIES` that are recorded
    pilot: WarmStart | None = None  # without it, every fit is cold
    starts: int = 1  # for each fit

    def with_pilot(self) -> Self:
        """Fit the real data from the estimation model's starting values, for each first assessment to start at."""
        refitter = self.replicator().refitter if self.estimation else None
        if not refitter:
            return self
        model = refitter.model_in(self.conditioned.model.years[1] + 1)
        estimator = Estimator(model)
        estimate = Estimate(estimator, fit_in_full(estimator, model.observed), None)
        return replace(self, pilot=WarmStart.at(estimate) if estimate.converged else None)

    def replicator(self) -> "ClosedLoop":
        return ClosedLoop(self)


class ClosedLoop:
    """The traced models of a cell, which all its replicates share."""

    def __init__(self, cell: ClosedLoopCell) -> None:
        self.cell, self.procedure, model = cell, cell.procedure, cell.conditioned.model
        implementation = self.procedure.implementation
        self.years = future_years(model, cell.years)
        self.process_errors = ProcessErrorSampler(cell.conditioned)
        changed = self.process_errors.changed
        self.short_term = lookahead_under(implementation, model, changed)
        samplings = sampling_of_each(model, cell.conditioned.settings.sampling, self.procedure.sampling)
        self.plan = SamplingPlan(model, samplings, self.years)
        self.observer = Projection(model.replace(data=self.plan.templates), self.process_errors.table, changed)
        self.refitter = cell.estimation and Refitter(cell.estimation, self.plan, self.procedure)
        self.past_catches = {
            year: PastCatch(float((catch * self.short_term.counted).sum()), float((catch * self.short_term.dead).sum()))
            for year, catch in zip(model.all_years.tolist(), cell.conditioned.catch_weight, strict=True)
        }
        self.quantities = (*STATUS_QUANTITIES, *cell.further, *_OF_MANAGEMENT)
        self.rows: list[Row] = [(name, year) for name in self.quantities for year in self.years.tolist()]

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None:
        streams, first = Streams(self.cell.seed, replicate), int(self.years[0])
        true_stock = OperatingModelRun(
            self.process_errors, self.short_term, self.observer, self.plan, self.years, streams
        )
        management = ManagementProcedureRun(self.procedure, first, self.past_catches)
        assessor = _AssessmentRunner(self, record, keep, streams)
        implementation, carried = self.procedure.implementation, 0.0
        truths, beliefs = [], []

        for year in self.years.tolist():
            data = true_stock.observe(self.procedure.assessment.data_lag)
            status = (
                true_stock.status(self.procedure.reference_points) if self.procedure.assessment.sees_truth else None
            )
            case = AssessmentInput(year, first, data, streams, fit=partial(assessor.fit, year, data), truth=status)
            failure = management.assess(case)
            management.advise(year, data)
            quota = management.quotas[year]
            attempt = returned.amount(implementation.attempt, quota, carried, year, first, streams, year=year)
            truth, taken = true_stock.advance(attempt, self.cell.further)
            carried = returned.number(implementation.carry, quota, carried, taken, year=year)

            if failure and not isinstance(failure, _FitError):
                record.events.append(Event("failed_assessment", year, message=str(failure)))
            shortfall = attempt - taken if attempt - taken > _ROUNDING * attempt else 0.0
            truths.append([*truth, management.advice[year], quota, shortfall])
            beliefs.append(management.belief(year, self.cell.further))

        values = blank_values(len(self.quantities), len(self.years))
        values[:, :, TRUTH] = np.transpose(truths)
        values[: -len(_OF_MANAGEMENT), :, ESTIMATE] = np.transpose(beliefs)
        record.values = values.reshape(len(self.rows), -1)


class _FitError(AssessmentError):
    """An assessment failure that is already on record as a failed fit."""


class _AssessmentRunner:
    """Runs the fits of one replicate, each from the last that converged, and records them.

    In the first few replicates, the last assessment is also fitted cold, for comparison.
    """

    def __init__(self, loop: ClosedLoop, record: Record, keep: Keep | None, streams: Streams) -> None:
        self.loop, self.record, self.keep, self.start = loop, record, keep, loop.cell.pilot
        last_assessment = loop.years[:: loop.procedure.assessment.every][-1]
        self.streams = streams
        self.checked_year = last_assessment if 0 < streams.replicate <= COLD_CHECKS and self.start else None
        self.benchmarks: HeldBenchmarks | None = None  # of the last assessment that converged

    def fit(self, year: int, data: Data) -> Status:
        refitter = self.loop.refitter
        if not refitter:
            raise TypeError("only a subclass of ModelAssessment can call `case.fit()`")
        attempts, check_cold = refitter.attempts(year, data, self.start, self.streams), year == self.checked_year
        fit = best_refit(attempts, self.loop.cell.starts, weighting=refitter.weighting, check_cold=check_cold)
        estimate = fit.estimate
        self.record.events.append(Event.of(fit, year))
        if self.keep:
            self.keep(year, estimate, attempts.observed)
        if not estimate.converged:
            raise _FitError(estimate.verdict)
        if self.start:
            self.start = WarmStart.at(estimate)
        status, self.benchmarks = refitter.status(year, estimate, self.benchmarks)
        return status
