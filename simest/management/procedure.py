"""A management procedure, as a scenario states it."""

from typing import Literal, Self

from pydantic import Field, NonNegativeInt

from simest.management.assessments import Assessment, ModelAssessment, NoAssessment
from simest.management.benchmarking import Benchmarking
from simest.management.implementation import Implementation
from simest.management.interim import Interim
from simest.management.rules import NoQuota, Rule
from simest.management.sampling import Sampling
from simest.management.schedule import AreaManagement, FleetManagement, entries_of
from simest.model.model import Model
from simest.parameters.settings import SettingError, Settings, under


class Procedure(Settings):
    assessment: Assessment = Field(
        default_factory=NoAssessment, description="turns the data into a belief about the stock"
    )
    rule: Rule = Field(
        default_factory=NoQuota,
        description="turns that belief, or the data, into advice. It is needed unless there are `fleets` or `areas`",
    )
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
    fleets: dict[str, FleetManagement] = Field({}, description="the measures on single fleets, and how they behave")
    areas: dict[str, AreaManagement] = Field({}, description="the measures on all the fleets of an area")

    def check(self) -> None:
        if not ("rule" in self.model_fields_set or self.fleets or self.areas):
            raise SettingError("missing", "rule")
        unassessed = isinstance(self.assessment, NoAssessment)
        for entry in entries_of(self.fleets, self.areas):
            if unassessed and entry.measures.follows_status:
                raise SettingError("needs an assessment", f"{entry.key}.{'below' if entry.measures.below else 'above'}")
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

    def for_model(self, model: Model) -> Self:
        """The procedure once its rules have taken what they need from an operating model's file."""
        rules = {}
        for key, rule in {"rule": self.rule, "fallback": self.fallback}.items():
            with under(key):
                if rule and (filled := rule.for_model(model)) is not rule:
                    rules[key] = filled
        return self.replace(**rules) if rules else self

    @property
    def indices(self) -> list[str]:
        """The data sources that its rules and its interim adjustment read."""
        return [name for part in (self.rule, self.fallback, self.interim) if part for name in part.indices]
