"""Surplus production models as the assessment of a closed loop, and the ICES rule that goes with SPiCT."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.surplus import Fractiles, SurplusTables, fractile_advice
from simest.formats.spict import spict_model
from simest.management.assessments import Assessment, AssessmentError, AssessmentInput
from simest.management.data import Data
from simest.management.outside_status import OutsideStatus
from simest.management.rules import Rule, RuleInput
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.observations.catch import Catch
from simest.parameters.settings import SettingError

_LEAST_CATCH = 0.01  # of the mean, since a catch of 0 has no logarithm
_FROM_THE_LOOP = ("timeC", "obsC", "timeI", "obsI", "dtc", "stdevfacC", "stdevfacI", "maninterval", "maneval")


class SurplusStatus(OutsideStatus):
    estimate: Estimate
    """The fit, whose advice is for the year of the assessment."""


class SurplusAssessment(Assessment):
    """It is fitted to the sum of the fleets' catches and to some indices, from its own starting values each time.

    A catch below 1% of the mean is raised to that. Rules see its biomass as `ssb`, and F as catch over biomass.
    """

    is_yearly: ClassVar[bool] = False

    indices: tuple[str, ...] = Field(min_length=1, description="the data sources that it takes to follow biomass")
    inputs: dict[str, Any] = Field({}, description="SPiCT's settings, such as `priors`, `phases` and `dteuler`")

    def check(self) -> None:
        super().check()
        for key in (key for key in _FROM_THE_LOOP if key in self.inputs):
            raise SettingError("comes from the closed loop, and cannot be given", f"inputs.{key}")

    def assess(self, case: AssessmentInput) -> Any:
        estimate = self._fit(case.data, case.year)
        estimator = estimate.estimator
        now = estimator.objective.terminal_state(estimate.optimum.x)
        point = estimator.reference_points.at(Target("msy"), now)
        ratios = SurplusTables(estimate, estimator.model.observed).status()
        ratios = ratios[ratios["year"] <= case.year].pivot(index="year", columns="quantity", values="value")
        status = SurplusStatus(
            ratios.index[-1],
            ssb=ratios["ssb_ratio"].iloc[-1] * point.ssb,
            f_msy=point.f,
            ssb_msy=point.ssb,
            msy=point.catch,
            ssb0=now.ssb0,
            f=ratios["f_ratio"].iloc[-2] * point.f,
            assessed_in=case.year,
        )
        status.estimate = estimate
        return status

    def model_of(self, data: Data, year: int) -> Model:
        """The model of these data, whose advice is for a year."""
        years, catch = _total_catch(data)
        inputs = {**self.inputs, "timeC": years.tolist(), "obsC": catch.tolist(), "timeI": [], "obsI": []}
        for name in self.indices:
            if (source := data.sources.get(name)) and (rows := source.use & (source.value > 0)).any():
                times = (source.year + np.minimum(np.nan_to_num(getattr(source, "time", 0), nan=0.5), 0.999))[rows]
                inputs["timeI"].append(times.tolist())
                inputs["obsI"].append(source.value[rows].tolist())
        if not inputs["obsI"]:
            raise AssessmentError("none of its indices has a value yet")
        if not self.is_yearly:
            inputs["maninterval"] = [year, year + 1]
        return spict_model(inputs, self.kind, self.is_yearly)

    def _fit(self, data: Data, year: int) -> Estimate:
        estimator = Estimator(self.model_of(data, year))
        estimate = Estimate.at(estimator, estimator.cold(estimator.model.observed), hessian=True)
        if not (estimate.converged and estimate.uncertainty):
            raise AssessmentError(estimate.verdict)
        return estimate


class SpictAssessment(SurplusAssessment, kind="spict"):
    """[SPiCT](random-effects.md#spict), with its usual priors unless `inputs` has others."""


class PellaTomlinsonAssessment(SurplusAssessment, kind="pella_tomlinson"):
    """A yearly production model without process error. It is Schaefer's unless `logn` has a prior or a phase."""

    is_yearly = True


class FractileRule(Rule, kind="fractile"):
    """The ICES rule for a `spict` assessment: a percentile of the catch at Fmsy, with F cut at low biomass.

    It advises for the year of the assessment, so it takes no `management_lag`. Use a `data_lag`: F goes on as it was
    through the years without data.
    """

    catch: float = Field(0.35, gt=0, lt=1, description="the fractile of the predicted catch")
    biomass: float = Field(0.5, gt=0, lt=1, description="that of B / Bmsy")
    f: float = Field(0.5, gt=0, lt=1, description="one minus that of F / Fmsy")
    threshold: NonNegativeFloat = Field(0.5, description="below this share of Bmsy, F falls in a line to 0")
    limit: NonNegativeFloat = Field(0, description="below this share of Bmsy, there is no catch")

    def advise(self, evidence: RuleInput) -> float:
        assert isinstance(evidence.assessed, SurplusStatus)
        estimate = evidence.assessed.estimate
        rule = Fractiles(self.catch, self.biomass, self.f, self.threshold, self.limit, self.multiplier)
        return fractile_advice(estimate, estimate.estimator.model.observed, rule)


def _total_catch(data: Data) -> tuple[np.ndarray, np.ndarray]:
    """From the first year with a catch to the last that every fleet has reported. It is NaN where one is missing."""
    sources = [each for each in data.sources.values() if isinstance(each, Catch)]
    first, last = min(each.year.min() for each in sources), min(each.year.max() for each in sources)
    total = np.zeros(last + 1 - first)
    for each in sources:
        np.add.at(total, each.year[each.year <= last] - first, each.value[each.year <= last])
    start = int(np.argmax(total > 0))
    return np.arange(first + start, last + 1), np.maximum(total[start:], _LEAST_CATCH * np.nanmean(total[start:]))
