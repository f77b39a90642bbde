"""The manager who follows a procedure through one replicate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from simest.errors import InputError
from simest.management import returned
from simest.management.advice import Advice
from simest.management.assessments import AssessmentError, AssessmentInput
from simest.management.data import Data
from simest.management.measure_checks import check_advice
from simest.management.new_blocks import NewBlocks
from simest.management.plan import FishingPlan, MeasuresInForce
from simest.management.procedure import Procedure
from simest.management.rules import Rule, RuleInput
from simest.management.schedule import Schedule
from simest.management.status import STATUS_QUANTITIES, ShortTermForecast, Status
from simest.model.projection import ProjectedYear
from simest.model.quota import KILLED


class Management(NamedTuple):
    """What is the same for the manager in every replicate."""

    procedure: Procedure
    fishery: ShortTermForecast  # of the operating model, of which the manager uses only the list of fleets and seasons
    schedule: Schedule
    new_blocks: NewBlocks | None
    past_catches: np.ndarray  # (year, killed or kept, fleet)
    several_stocks: bool


class Decision(NamedTuple):
    """The advice for one year, and what it became."""

    advice: Advice
    quota: float  # 0 where the advice has none
    measures: MeasuresInForce
    plan: FishingPlan
    shared: float  # what is left of the quota after the deductions
    deductions: np.ndarray | None = None  # (fleet,) the expected catches that came off it


class ManagementProcedureRun:
    """The manager who applies a procedure in one replicate, seeing only the data, the catches and past decisions.

    The last historical catch continues until the first advice takes effect.
    """

    def __init__(self, management: Management) -> None:
        self.procedure, self._fishery, self._schedule, self._new_blocks, self._past_catches, _ = management
        self._management, self.first_year = management, int(self._fishery.model.calendar_years[-1]) + 1
        self.status: Status | None = None
        self.outcomes: dict[int, ProjectedYear] = {}
        """Of each year that has been fished. Only the catches are looked at."""
        self.decisions: dict[int, Decision] = {}
        self._has_measures = bool(self._schedule.entries)
        self._triggered: tuple[int, ...] = ()
        self._is_due = self._last_assessment_failed = False
        self._last_advised: tuple[Decision, Data] | None = None
        self.evidence: RuleInput | None = None
        """What the latest decision was made from."""
        self.start_from(self._counted(self._past_catches[-1]))

    def start_from(self, catch: float) -> None:
        """Take a catch as the quota of the last historical year, and of those before the first advice takes effect."""
        self.decisions[self.first_year - 1] = self._decision(Advice(catch), catch, MeasuresInForce(), None)
        for year in range(self.first_year, self.first_year + self.procedure.management_lag):
            self.decisions[year] = self._decision(Advice(catch), catch, self._schedule.in_force(year), None, year)

    def assess(self, case: AssessmentInput) -> AssessmentError | None:
        """Assess the stock if that is due, and project its status to this year. Return the failure, if any."""
        assessment, failure = self.procedure.assessment, None
        self._is_due = (case.year - self.first_year) % assessment.every == 0
        if self._is_due:
            try:
                self.status = returned.status(assessment.assess, case, self.procedure.rule.needs_assessment)
            except AssessmentError as error:
                failure = error
            self._last_assessment_failed = failure is not None
        while self.status and self.status.year < case.year:
            self.status = self._after_its_year(self.status)
        return failure

    def advise(self, year: int, data: Data) -> None:
        """Decide the quota and the measures of the year that this year's advice is for.

        Limits on change act between one decision and the next. A quota that is held meets them only once, and the
        measures that follow the stock's status are held with it.
        """
        procedure, target, rule = self.procedure, year + self.procedure.management_lag, self._rule_now()
        status, last = (
            self._looking_ahead(target) if procedure.management_lag else self.status,
            self.decisions[target - 1],
        )
        if self._has_measures and rule and status and not self._last_assessment_failed:
            self._triggered = self._schedule.triggered_by(status)
        standing = self._schedule.in_force(target, self._triggered)
        if self._has_measures:
            status = self._under(status, standing, target)
            self.status = status if target == year else self.status
        last_quota = last.quota if last.advice.quota is not None else self._counted(self._catch_in(year - 1))
        evidence, advice, quota = RuleInput(target, data, last_quota, status), last.advice, last.quota
        self.evidence = evidence
        if rule:
            advice = self._advice_of(
                rule, replace(evidence, assessed=None) if self._last_assessment_failed else evidence
            )
            quota = self._quota_from(advice.quota, evidence)
        elif year == self.first_year:  # the first assessment failed, and the last catch stands for its advice
            quota = self._quota_from(advice.quota, evidence)
        elif procedure.interim and self._last_advised and not self._last_assessment_failed:
            advised, data_then = self._last_advised
            factor = returned.amount(procedure.interim.factor, data_then, data, year=target)
            advice = factor * advised.advice
            quota = self._quota_from(None if advice.quota is None else factor * advised.quota, evidence)
        self.decisions[target] = self._decision(advice, quota, standing.with_advice(advice), status, target)
        if rule:
            self._last_advised = self.decisions[target], data

    def belief(self, year: int, further: Sequence[str]) -> list[float]:
        """This year's `STATUS_QUANTITIES` and some further ones, as the latest assessment has them."""
        if not self.status:
            return [np.nan] * (len(STATUS_QUANTITIES) + len(further))
        status, catch = self._as_decided(self.status, year)
        return status.describe(catch, further)

    def _rule_now(self) -> Rule | None:
        """The rule that decides this year, or None where the last decision stands.

        A fallback rule decides in the year of a failure. Then the quota stands until the next assessment.
        """
        if self._last_assessment_failed:
            return self.procedure.fallback if self._is_due else None
        return self.procedure.rule if self._is_due or self.procedure.assessment.between == "project" else None

    def _advice_of(self, rule: Rule, evidence: RuleInput) -> Advice:
        advice = returned.advice(rule.advise, evidence, year=evidence.year)
        if not isinstance(advice, Advice):
            if not 0 <= advice < math.inf:
                raise ValueError(f"the advice for {evidence.year} is {advice}")
            return Advice(advice)
        self._has_measures = True
        try:
            check_advice(advice, self._fishery.model, self._management.several_stocks)
        except InputError as error:
            raise ValueError(f"the advice of {type(rule).__name__} for {evidence.year}: {error}") from None
        return advice

    def _quota_from(self, advised: float | None, evidence: RuleInput) -> float:
        if advised is None:
            return 0.0
        quota = self.procedure.implementation.quota
        return returned.amount(quota, advised, evidence.last_quota, evidence.assessed, year=evidence.year)

    def _decision(
        self, advice: Advice, quota: float, measures: MeasuresInForce, status: Status | None, year: int = 0
    ) -> Decision:
        """Make a decision, whose deductions are forecast from the assessment, or else from recent catches."""
        plan = self._fishery.plan_for(measures)
        assert plan
        if not plan.has_deductions:
            return Decision(advice, quota, measures, plan, quota)
        if plan.needs_forecast and type(status) is Status and status.plan_for(measures):
            by_name = self._under(status, measures, year).deductions(quota)
            deductions = np.array([by_name.get(name, 0.0) for name in plan.model.fleets])
        else:
            deductions = plan.deductions_from(self._expected_catch(plan))
        return Decision(advice, quota, measures, plan, max(quota - float(deductions.sum()), 0.0), deductions)

    def _expected_catch(self, plan: FishingPlan) -> np.ndarray:
        """(killed or kept, fleet) each one's catch in the latest year that it was open, in proportion to its effort."""
        per_effort = np.full(self._past_catches[-1].shape, np.nan)
        for year in (*reversed(self.outcomes), self.first_year - 1):
            effort = self.decisions[year].plan.yearly_effort()
            is_found = np.isnan(per_effort) & (effort > 0)
            np.divide(self._catch_in(year), effort, out=per_effort, where=is_found)
            if not np.isnan(per_effort[:, plan.model.managed > 0]).any():
                break
        return np.nan_to_num(per_effort) * plan.yearly_effort()

    def _catch_in(self, year: int) -> np.ndarray:
        """(killed or kept, fleet)"""
        return self.outcomes[year].catch if year >= self.first_year else self._past_catches[year - self.first_year]

    def _counted(self, catch: np.ndarray) -> float:
        return float(np.vdot(catch, self._fishery.usual_plan.as_quota))

    def _looking_ahead(self, target: int) -> Status | None:
        """This year's estimated status, projected through the intermediate years to the year of the advice."""
        status = self.status
        while status and status.year < target:
            if self.procedure.intermediate_year == "quota":
                status = self._after_its_year(status)
            else:
                status = self._as_decided(status, status.year)[0].after_status_quo_f()
        return status

    def _after_its_year(self, status: Status) -> Status:
        """Project a status by a year, under the historical dead catch or else under what was decided."""
        if status.year < self.first_year:
            return status.after_dead_catch(float(self._catch_in(status.year)[KILLED] @ self._fishery.model.managed))
        decided, catch = self._as_decided(status, status.year)
        return decided.after(catch)

    def _as_decided(self, status: Status, year: int) -> tuple[Status, float]:
        """A status under the measures of its year, and the catch that it is to be projected with.

        An assessment without the fishery's fleets is given the catch that is expected of them all together.
        """
        decision = self.decisions[year]
        if not self._has_measures:
            return status, decision.quota
        if type(status) is Status and status.plan_for(decision.measures):
            return self._under(status, decision.measures, year), decision.quota
        outside = float(np.vdot(self._expected_catch(decision.plan), decision.plan.outside))
        return status, outside + decision.shared * bool(decision.plan.shares_of_quota.any())

    def _under(self, status: Any, measures: MeasuresInForce, year: int) -> Any:
        """A status with the measures of a year, and with as much of their limits and gear as the assessment knows."""
        if type(status) is not Status or not (plan := status.plan_for(measures)):
            return status
        if self.procedure.assessment.sees_truth:
            return status.under(plan, plan.restrictions)
        return status.under(plan, self._new_blocks.restrictions(year) if self._new_blocks else ())
