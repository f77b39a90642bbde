"""A management procedure, and the manager who follows it through one replicate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt

from simest.management import returned
from simest.management.assessments import Assessment, AssessmentError, AssessmentInput, ModelAssessment, NoAssessment
from simest.management.benchmarking import Benchmarking
from simest.management.implementation import Implementation
from simest.management.interim import Interim
from simest.management.rules import Rule, RuleInput
from simest.management.sampling import Data, Sampling
from simest.management.status import STATUS_QUANTITIES, Status
from simest.parameters.settings import SettingError, Settings


class Procedure(Settings):
    assessment: Assessment = Field(
        default_factory=NoAssessment, description="turns the data into a belief about the stock"
    )
    rule: Rule = Field(description="turns that belief, or the data, into advice")
    interim: Interim | None = Field(None, description="adjusts the advice between assessments")
    management_lag: NonNegativeInt = Field(0, le=20, description="advice is for the year this long after it is given")
    intermediate_year: Literal["quota", "status_quo_f"] = Field(
        "quota",
        description="under a management lag, the years from now until that of the advice are projected under their "
        "quotas, or at the F of the year before them",
    )
    reference_points: Benchmarking | None = Field(
        None,
        description="how the assessment's follow change. By default a fitted model has those of its own `benchmarks`, "
        "and `perfect` and `shortcut` have the operating model's",
    )
    on_failure: Literal["keep_advice", "retry_cold", "fallback"] = Field(
        "keep_advice",
        description="what follows a failed assessment. `fallback` uses the rule under `fallback`. `retry_cold` is the "
        "same as `keep_advice`, since a failed fit is always tried again from other starts",
    )
    fallback: Rule | None = Field(
        None, description="the rule for a year whose assessment failed; it must need no assessment"
    )
    implementation: Implementation = Field(
        default_factory=Implementation, description="turns the advice into a quota, and that into a catch"
    )
    sampling: dict[str, Sampling] = Field({}, description="by data source; it overrides the operating model's")

    def check(self) -> None:
        unassessed = isinstance(self.assessment, NoAssessment)
        if unassessed and self.rule.needs_assessment:
            raise SettingError(f"the rule '{self.rule.kind}' needs one: 'model', 'shortcut' or 'perfect'", "assessment")
        if unassessed and self.implementation.limits_above:
            raise SettingError("needs an assessment", "implementation.limits_above")
        if unassessed and self.reference_points:
            raise SettingError("needs an assessment", "reference_points")
        if self.intermediate_year != "quota" and (unassessed or not self.management_lag):
            raise SettingError("needs an assessment, and a `management_lag` of 1 or more", "intermediate_year")
        if (self.on_failure == "fallback") != (self.fallback is not None):
            raise SettingError('a `fallback` rule goes with `on_failure = "fallback"`, and needs it', "fallback")
        if self.fallback and self.fallback.needs_assessment:
            raise SettingError("must be a rule that needs no assessment", "fallback")
        if self.on_failure == "retry_cold" and not isinstance(self.assessment, ModelAssessment):
            raise SettingError("only a model can be fitted again", "on_failure")
        if self.interim and (self.assessment.every == 1 or self.assessment.between == "project"):
            raise SettingError('needs an assessment with `every` above 1 and `between = "hold"`', "interim")

    @property
    def indices(self) -> list[str]:
        """The data sources that its rules and its interim adjustment read."""
        return [name for part in (self.rule, self.fallback, self.interim) if part for name in part.indices]


class PastCatch(NamedTuple):
    counted: float  # as a quota is
    dead: float


class _Decision(NamedTuple):
    """What was last advised, the quota that it became, and the data at that time."""

    advice: float
    quota: float
    data: Data


class ManagementProcedureRun:
    """The manager who applies a procedure in one replicate, seeing only the data and past decisions.

    The last historical catch continues until the first advice takes effect.
    """

    def __init__(self, procedure: Procedure, first_year: int, past_catches: Mapping[int, PastCatch]) -> None:
        self.procedure, self.first_year, self._past_catches = procedure, first_year, past_catches
        waiting = range(first_year - 1, first_year + procedure.management_lag)
        self.quotas = dict.fromkeys(waiting, past_catches[first_year - 1].counted)
        self.advice = dict(self.quotas)
        self.status: Status | None = None
        self._last_assessment_failed = False
        self._decision: _Decision | None = None

    def assess(self, case: AssessmentInput) -> AssessmentError | None:
        """Assess the stock if that is due, and project its status to this year. Return the failure, if any."""
        assessment, failure = self.procedure.assessment, None
        if self._is_due(case.year):
            try:
                self.status = returned.status(assessment.assess, case, self.procedure.rule.needs_assessment)
            except AssessmentError as error:
                failure = error
            self._last_assessment_failed = failure is not None
        self.status = self._projected(self.status, case.year)
        return failure

    def advise(self, year: int, data: Data) -> None:
        """Set the quota of the year that this year's advice is for.

        Limits on change act between one decision and the next. A quota that is held meets them only once.
        """
        procedure, target = self.procedure, year + self.procedure.management_lag
        evidence = RuleInput(target, data, self.quotas[target - 1], self._looking_ahead(target))
        advice, quota = self.advice[target - 1], self.quotas[target - 1]
        if rule := self._rule_in(year):
            known = replace(evidence, assessed=None) if self._last_assessment_failed else evidence
            advice = returned.amount(rule.advise, known, year=target)
            quota = self._quota_from(advice, evidence)
            self._decision = _Decision(advice, quota, data)
        elif year == self.first_year:  # the first assessment failed, and the last catch stands for its advice
            quota = self._quota_from(advice, evidence)
        elif procedure.interim and self._decision and not self._last_assessment_failed:
            factor = returned.amount(procedure.interim.factor, self._decision.data, data, year=target)
            advice = factor * self._decision.advice
            quota = self._quota_from(factor * self._decision.quota, evidence)
        if not 0 <= advice < math.inf:
            raise ValueError(f"the advice for {target} is {advice}")
        self.advice[target], self.quotas[target] = advice, quota

    def belief(self, year: int, further: Sequence[str]) -> list[float]:
        """This year's `STATUS_QUANTITIES` and some further ones, as the latest assessment has them."""
        if not self.status:
            return [np.nan] * (len(STATUS_QUANTITIES) + len(further))
        return self.status.describe(self.quotas[year], further)

    def _is_due(self, year: int) -> bool:
        return (year - self.first_year) % self.procedure.assessment.every == 0

    def _rule_in(self, year: int) -> Rule | None:
        """The rule that decides in a year, or None where the last decision stands.

        A fallback rule decides in the year of a failure. Then the quota stands until the next assessment.
        """
        if self._last_assessment_failed:
            return self.procedure.fallback if self._is_due(year) else None
        return self.procedure.rule if self._is_due(year) or self.procedure.assessment.between == "project" else None

    def _quota_from(self, advice: float, evidence: RuleInput) -> float:
        quota = self.procedure.implementation.quota
        return returned.amount(quota, advice, evidence.last_quota, evidence.assessed, year=evidence.year)

    def _looking_ahead(self, target: int) -> Status | None:
        """This year's estimated status, projected through the intermediate years to the year of the advice."""
        if self.procedure.intermediate_year == "quota":
            return self._projected(self.status, target)
        status = self.status
        while status and status.year < target:
            status = status.after_status_quo_f()
        return status

    def _projected(self, status: Status | None, year: int) -> Status | None:
        """Project a status to the start of a year, under the historical dead catches and then the quotas."""
        while status and status.year < year:
            past = self._past_catches.get(status.year)
            status = status.after_dead_catch(past.dead) if past else status.after(self.quotas[status.year])
        return status
