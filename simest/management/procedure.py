"""A management procedure, and the manager who follows it through one replicate."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt

from simest.management.assessments import Assessment, AssessmentError, Case, ModelAssessment, NoAssessment
from simest.management.implementation import Implementation
from simest.management.interim import Interim
from simest.management.rules import Evidence, Rule
from simest.management.sampling import Data, Sampling
from simest.management.status import STATUS_QUANTITIES, Status
from simest.parameters.settings import SettingError, Settings


class Procedure(Settings):
    assessment: Assessment = Field(default_factory=NoAssessment)
    rule: Rule
    interim: Interim | None = Field(None, description="adjusts the advice between assessments")
    management_lag: NonNegativeInt = Field(0, le=20, description="advice is for the year this long after it is given")
    on_failure: Literal["keep_advice", "retry_cold", "fallback"] = Field(
        "keep_advice", description="when a fit fails; if a cold retry fails too, the last advice is kept"
    )
    fallback: Rule | None = Field(None, description="the rule for a year whose assessment failed")
    implementation: Implementation = Field(default_factory=Implementation)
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
        return [name for part in (self.rule, self.fallback, self.interim) if part for name in part.indices]


class PastCatch(NamedTuple):
    counted: float  # as a quota is
    dead: float


class Manager:
    """Sees data and its own past decisions, and nothing else. Until its advice takes effect, the last catch goes on."""

    def __init__(self, procedure: Procedure, first_year: int, past_catches: Mapping[int, PastCatch]) -> None:
        self.procedure, self.first_year, self._past_catches = procedure, first_year, past_catches
        waiting = range(first_year - 1, first_year + procedure.management_lag)
        self.quotas = dict.fromkeys(waiting, past_catches[first_year - 1].counted)
        self.advice = dict(self.quotas)
        self.status: Status | None = None
        self._assessed = self._failed = False
        self._basis: tuple[float, Data] | None = None  # the last advice from an assessment, and the data then

    def assess(self, case: Case) -> AssessmentError | None:
        """Assess if one is due, and bring the belief up to this year. Returns the failure, if there is one."""
        assessment, failure = self.procedure.assessment, None
        due = (case.year - self.first_year) % assessment.every == 0
        if due:
            try:
                self.status = assessment.assess(case if assessment.sees_truth else replace(case, truth=None))
            except AssessmentError as error:
                failure = error
        self._assessed, self._failed = due and not failure, bool(failure) if due else self._failed
        self.status = self._projected(self.status, case.year)
        return failure

    def advise(self, year: int, data: Data) -> None:
        """Set the quota of the year that this year's advice is for."""
        procedure, target = self.procedure, year + self.procedure.management_lag
        evidence = Evidence(target, data, self.quotas[target - 1], self._projected(self.status, target))
        if self._failed:
            due = (year - self.first_year) % procedure.assessment.every == 0
            fallback = procedure.fallback if due else None
            advice = fallback.advise(replace(evidence, assessed=None)) if fallback else self.advice[target - 1]
        elif self._assessed or self._basis is None or procedure.assessment.between == "project":
            advice = procedure.rule.advise(evidence)
            self._basis = advice, data
        else:
            advice = self._basis[0] * (procedure.interim.factor(self._basis[1], data) if procedure.interim else 1.0)
        if not 0 <= advice < math.inf:
            raise ValueError(f"the advice for {target} is {advice}")
        self.advice[target] = advice
        self.quotas[target] = procedure.implementation.quota(advice, evidence.last_quota, evidence.assessed)

    def belief(self, year: int) -> np.ndarray:
        """This year's `STATUS_QUANTITIES`, as the latest assessment has them."""
        return self.status.describe(self.quotas[year]) if self.status else np.full(len(STATUS_QUANTITIES), np.nan)

    def _projected(self, status: Status | None, year: int) -> Status | None:
        while status and status.year < year:
            past = self._past_catches.get(status.year)
            status = status.after_dead_catch(past.dead) if past else status.after(self.quotas[status.year])
        return status
