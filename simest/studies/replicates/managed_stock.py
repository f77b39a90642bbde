"""One stock's part in a closed loop: its operating model, its procedure and its fleets, stage by stage."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from simest.estimation.refitting import best_refit
from simest.management import returned
from simest.management.assessments import AssessmentError, AssessmentInput
from simest.management.behaviour import behaviour_of_each
from simest.management.benchmarking import HeldBenchmarks
from simest.management.data import Data
from simest.management.fleets import Fleets, FleetsRun, Harvest
from simest.management.implementation import lookahead_under
from simest.management.manager import Management, ManagementProcedureRun
from simest.management.new_blocks import NewBlocks
from simest.management.procedure import Procedure
from simest.management.refitting import Refitter, WarmStart
from simest.management.sampling import SamplingPlan, sampling_of_each
from simest.management.schedule import Schedule
from simest.management.status import FURTHER_QUANTITIES, STATUS_QUANTITIES, Status
from simest.model.model import Model
from simest.model.projection import Projection
from simest.streams import Streams
from simest.studies.records import (
    COLD_CHECKS,
    DRAWN,
    ESTIMATE,
    TRUTH,
    AnyRow,
    Event,
    Keep,
    LabelledRow,
    Record,
    blank_values,
)
from simest.studies.replicates.breakdown import Breakdown, ByFleet
from simest.studies.replicates.operating import ConditionedOperatingModel, ProcessErrorSampler
from simest.studies.replicates.operating_run import OperatingModelRun

_OF_MANAGEMENT = ("advice", "quota", "shortfall")


def future_years(model: Model, count: int) -> np.ndarray:
    """The calendar years of a closed loop."""
    return model.steps.year_of(model.years[1]) + 1 + np.arange(count)


def schedule_of(procedure: Procedure, years: np.ndarray) -> Schedule:
    return Schedule(procedure.fleets, procedure.areas, int(years[0]) + procedure.management_lag)


def new_blocks_of(procedure: Procedure, estimation: Model | None, years: np.ndarray) -> NewBlocks | None:
    """What a procedure's estimation model learns of its measures, if it has one that does."""
    if not (estimation and getattr(procedure.assessment, "new_blocks", False)):
        return None
    blocks = NewBlocks(estimation, schedule_of(procedure, years), years)
    return blocks if blocks.regulated or blocks.changed else None


@dataclass(frozen=True)
class PreparedStock:
    """One stock's conditioned operating model and its procedure, ready to be sent to a worker."""

    conditioned: ConditionedOperatingModel
    procedure: Procedure
    estimation: Model | None  # where the procedure fits one
    seed: int
    years: int
    further: tuple[str, ...] = ()  # the quantities that are recorded beyond the usual ones
    pilot: WarmStart | None = None  # without it, every fit is cold
    starts: int = 1  # for each fit


class ManagedStock:
    """The traced models of one stock, which all replicates share. It has a `name` only if it is one of several."""

    def __init__(self, name: str | None, prepared: PreparedStock) -> None:
        conditioned, procedure, estimation = prepared.conditioned, prepared.procedure, prepared.estimation
        procedure = procedure.for_model(conditioned.model)
        model, settings, is_one_of_several = conditioned.model, conditioned.settings, name is not None
        self.name, self.prepared, self.procedure = name, prepared, procedure
        self.years = future_years(model, prepared.years)
        self.process_errors = ProcessErrorSampler(conditioned)
        changed = self.process_errors.changed
        self.short_term = lookahead_under(procedure.implementation, model, changed)
        self.plan = SamplingPlan(model, sampling_of_each(model, settings.sampling, procedure.sampling), self.years)
        self.observer = Projection(model.replace(data=self.plan.templates), self.process_errors.table, changed)
        new_blocks = new_blocks_of(procedure, estimation, self.years)
        self.refitter = estimation and Refitter(estimation, self.plan, procedure, new_blocks)
        schedule, past_catches = schedule_of(procedure, self.years), conditioned.catch_weight
        self.management = Management(procedure, self.short_term, schedule, new_blocks, past_catches, is_one_of_several)
        self.fleets = Fleets(model, behaviour_of_each(procedure.fleets, settings.fleets), past_catches[-1])
        self.may_carry_over = procedure.implementation.may_carry_over
        self.further = tuple(each for each in prepared.further if each in FURTHER_QUANTITIES)
        self.breakdown = Breakdown(self.fleets, set(prepared.further) - set(self.further), is_one_of_several)
        self.totals = (*STATUS_QUANTITIES, *self.further, *_OF_MANAGEMENT, *self.breakdown.totals)
        totals = [(quantity, year) for quantity in self.totals for year in self.years.tolist()]
        drawn = [(DRAWN + each, None) for each in settings.drawn_names]
        self.rows: list[AnyRow] = [row if name is None else LabelledRow(*row, name) for row in (*totals, *drawn)]
        self.rows += self.breakdown.rows(self.years.tolist(), name)


class ManagedStockRun:
    """One stock through one replicate. The fleets' own errors are the same on every stock, and all else is its own."""

    def __init__(self, stock: ManagedStock, streams: Streams, record: Record, keep: Keep | None) -> None:
        self._stock, self._procedure, self._record, self._first = stock, stock.procedure, record, int(stock.years[0])
        self._fleets = FleetsRun(stock.fleets, stock.short_term.projection, len(stock.years), streams)
        self._streams = streams = streams if stock.name is None else streams.of_stock(stock.name)
        self._truth = OperatingModelRun(
            stock.process_errors, stock.short_term, stock.observer, stock.plan, stock.years, streams
        )
        self.management = ManagementProcedureRun(stock.management)
        self._assessor = _AssessmentRunner(stock, record, keep, streams)
        self._carried = 0.0
        self._harvests: list[Harvest] = []
        self._truths: list[list[float]] = []
        self._beliefs: list[list[float]] = []

    def observe(self) -> Data:
        return self._truth.observe(self._procedure.assessment.data_lag)

    def sampled(self) -> Data:
        return self._truth.sampled()

    def assess(self, year: int, data: Data) -> None:
        procedure, fit = self._procedure, partial(self._assessor.fit, year, data)
        status = self._truth.status(procedure.reference_points) if procedure.assessment.sees_truth else None
        failure = self.management.assess(AssessmentInput(year, self._first, data, self._streams, fit, status))
        if failure and not isinstance(failure, _FitError):
            self._record.events.append(Event("failed_assessment", year, message=str(failure), stock=self._stock.name))

    def implement(self, year: int) -> Harvest:
        """Have the fleets fish under the year's quota and measures."""
        decision, method = self.management.decisions[year], self._procedure.implementation.attempt
        attempt = returned.amount(method, decision.shared, self._carried, year, self._first, self._streams, year=year)
        now, multiplier = self._truth.restricted(decision.plan.restrictions)
        harvest = Harvest(self._fleets, year - self._first, now, multiplier, decision.plan, decision.shared, attempt)
        self._harvests.append(harvest)
        return harvest

    def advance(self, year: int) -> None:
        """Go on to the next year, once the harvest is settled."""
        harvest, further = self._harvests[-1], self._stock.further
        if self._stock.may_carry_over:
            taken = float(np.vdot(harvest.outcome.catches, harvest.plan.shared_counted))
            carry = self._procedure.implementation.carry
            self._carried = returned.number(carry, harvest.shared, self._carried, taken, year=year)
        self._truths.append(self._truth.advance(harvest.outcome, further))
        self._beliefs.append(self.management.belief(year, further))
        self.management.outcomes[year] = harvest.outcome

    def by_fleet(self) -> ByFleet:
        decisions = [self.management.decisions[year] for year in self._stock.years.tolist()]
        deductions = {step: each.deductions for step, each in enumerate(decisions) if each.deductions is not None}
        return self._stock.breakdown.by_fleet(self._harvests, deductions)

    def values(self, by_fleet: ByFleet) -> np.ndarray:
        """(row, 3) for the stock's rows."""
        stock, estimates = self._stock, np.array(self._beliefs).T.ravel()
        decisions = [self.management.decisions[year] for year in stock.years.tolist()]
        managed = [
            (np.nan, np.nan) if each.advice.quota is None else (each.advice.quota, each.quota) for each in decisions
        ]
        totals = [np.array(self._truths).T.ravel(), np.array(managed).T.ravel(), by_fleet["shortfall"].sum(1)]
        values = blank_values(len(stock.rows))
        values[:, TRUTH] = np.concatenate(
            [*totals, *stock.breakdown.totals_of(by_fleet), self._truth.drawn, stock.breakdown.values(by_fleet)]
        )
        values[: len(estimates), ESTIMATE] = estimates
        return values


class _FitError(AssessmentError):
    """An assessment failure that is already on record as a failed fit."""


class _AssessmentRunner:
    """Runs the fits of one replicate, each from the last that converged, and records them.

    In the first few replicates, the last assessment is also fitted cold, for comparison.
    """

    def __init__(self, stock: ManagedStock, record: Record, keep: Keep | None, streams: Streams) -> None:
        self.stock, self.record, self.keep, self.start = stock, record, keep, stock.prepared.pilot
        last_assessment = stock.years[:: stock.procedure.assessment.every][-1]
        self.streams = streams
        self.checked_year = last_assessment if 0 < streams.replicate <= COLD_CHECKS and self.start else None
        self.benchmarks: HeldBenchmarks | None = None  # of the last assessment that converged

    def fit(self, year: int, data: Data) -> Status:
        refitter = self.stock.refitter
        if not refitter:
            raise TypeError("only a subclass of ModelAssessment can call `case.fit()`")
        attempts, check_cold = refitter.attempts(year, data, self.start, self.streams), year == self.checked_year
        fit = best_refit(attempts, self.stock.prepared.starts, weighting=refitter.weighting, check_cold=check_cold)
        estimate = fit.estimate
        self.record.events.append(Event.of(fit, year)._replace(stock=self.stock.name))
        if self.keep:
            self.keep(year, estimate, attempts.observed, self.stock.name)
        if not estimate.converged:
            raise _FitError(estimate.verdict)
        if self.start:
            self.start = WarmStart.at(estimate)
        status, self.benchmarks = refitter.status(year, estimate, self.benchmarks)
        return status
