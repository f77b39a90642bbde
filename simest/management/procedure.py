"""A management procedure, and the manager who follows it through one replicate."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt

from simest.management import returned
from simest.management.assessments import Assessment, AssessmentError, Case, ModelAssessment, NoAssessment
from simest.management.implementation import Implementation
from simest.management.interim import Interim
from simest.management.rules import Evidence, Rule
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
    on_failure: Literal["keep_advice", "retry_cold", "fallback"] = Field(
        "keep_advice",
        description="what follows a failed assessment. `retry_cold` fits again from the model's own values, and "
        "keeps the last advice if that fails too. `fallback` uses the rule under `fallback`",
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


class _HeldAdvice(NamedTuple):
    """What the rule last advised, and the data at that time."""

    catch: float
    data: Data


class Manager:
    """Sees data and its own past decisions, and nothing else. Until its advice takes effect, the last catch goes on."""

    def __init__(self, procedure: Procedure, first_year: int, past_catches: Mapping[int, PastCatch]) -> None:
        self.procedure, self.first_year, self._past_catches = procedure, first_year, past_catches
        waiting = range(first_year - 1, first_year + procedure.management_lag)
        self.quotas = dict.fromkeys(waiting, past_catches[first_year - 1].counted)
        self.advice = dict(self.quotas)
        self.status: Status | None = None
        self._last_assessment_failed = False
        self._held: _HeldAdvice | None = None

    def assess(self, case: Case) -> AssessmentError | None:
        """Assess if one is due, and bring the belief up to this year. Returns the failure, if there is one."""
        assessment, failure = self.procedure.assessment, None
        if self._is_due(case.year):
            try:
                seen = case if assessment.sees_truth else replace(case, truth=None)
                self.status = returned.status(assessment.assess, seen, self.procedure.rule.needs_assessment)
            except AssessmentError as error:
                failure = error
            self._last_assessment_failed = failure is not None
        self.status = self._projected(self.status, case.year)
        return failure

    def advise(self, year: int, data: Data) -> None:
        """Set the quota of the year that this year's advice is for."""
        procedure, target = self.procedure, year + self.procedure.management_lag
        evidence = Evidence(target, data, self.quotas[target - 1], self._projected(self.status, target))
        if self._last_assessment_failed:
            advice = self._advice_after_failure(year, evidence)
        elif self._held and not self._is_due(year) and procedure.assessment.between == "hold":
            advice = self._held.catch
            if procedure.interim:
                advice *= returned.amount(procedure.interim.factor, self._held.data, data, year=target)
        else:
            advice = returned.amount(procedure.rule.advise, evidence, year=target)
            self._held = _HeldAdvice(advice, data)
        if not 0 <= advice < math.inf:
            raise ValueError(f"the advice for {target} is {advice}")
        self.advice[target] = advice
        self.quotas[target] = returned.amount(
            procedure.implementation.quota, advice, evidence.last_quota, evidence.assessed, year=target
        )

    def belief(self, year: int) -> np.ndarray:
        """This year's `STATUS_QUANTITIES`, as the latest assessment has them."""
        return self.status.describe(self.quotas[year]) if self.status else np.full(len(STATUS_QUANTITIES), np.nan)

    def _is_due(self, year: int) -> bool:
        return (year - self.first_year) % self.procedure.assessment.every == 0

    def _advice_after_failure(self, year: int, evidence: Evidence) -> float:
        """A fallback rule is applied in the year of the failure. Then the advice stands until the next assessment."""
        if self.procedure.fallback and self._is_due(year):
            return returned.amount(self.procedure.fallback.advise, replace(evidence, assessed=None), year=evidence.year)
        return self.advice[evidence.year - 1]

    def _projected(self, status: Status | None, year: int) -> Status | None:
        """To the start of a year: under the dead catches of the history, and under the quotas after it."""
        while status and status.year < year:
            past = self._past_catches.get(status.year)
            status = status.after_dead_catch(past.dead) if past else status.after(self.quotas[status.year])
        return status
