"""Harvest control rules: from a belief about the stock, or from data, to the catch that is advised."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.management.levels import Basis, check_levels, over_msy
from simest.management.sampling import Data
from simest.management.status import Status
from simest.model.benchmarks import FTarget, Target
from simest.parameters.estimable import Span
from simest.parameters.settings import Part, SettingError


@dataclass(frozen=True)
class Evidence:
    """What a rule has to work with."""

    year: int  # that the advice is for
    data: Data
    last_quota: float  # of the year before; at first, the last historical catch
    assessed: Status | None

    @property
    def status(self) -> Status:
        """The stock at the start of the year of advice."""
        if self.assessed is None:
            raise ValueError("this rule needs an assessment, and the procedure has none")
        return self.assessed


class Rule(Part, family=True):
    """An F target is summed over the fleets, and becomes a catch on the assessed stock. d is spawning biomass, on the
    scale of `relative_to`.
    """

    needs_assessment: ClassVar[bool] = True

    multiplier: NonNegativeFloat = Field(1, description="scales the rule's F or, where it has none, its catch")

    def advise(self, evidence: Evidence) -> float:
        """A catch in weight."""
        raise NotImplementedError

    @property
    def indices(self) -> tuple[str, ...]:
        """The data sources that it reads."""
        return ()

    def check_data(self, data: Data) -> None:
        """Raise a `SettingError` if it can never work from these rows: all that it will see, with placeholders."""


def relative_ssb(status: Status, basis: Basis) -> float:
    if basis == "msy":
        return over_msy(status.ssb, status.reference("msy").ssb)
    return status.depletion if basis == "unfished" else status.ssb


def ramp(x: float, low: float, high: float) -> float:
    """0 up to `low`, 1 from `high` on, and a line between."""
    if x >= high:
        return 1.0
    return (x - low) / (high - low) if x > low else 0.0


class ConstantCatch(Rule, kind="constant_catch"):
    """The same catch every year."""

    needs_assessment = False

    catch: NonNegativeFloat = Field(description="in weight")

    def advise(self, evidence: Evidence) -> float:
        return self.multiplier * self.catch


class ConstantF(Rule, kind="constant_f"):
    """The same F every year. The rules that lower F as the stock falls are built on this one."""

    f: FTarget = Field(
        Target("msy"), description="a number, `msy`, `f0.1`, an SPR like `spr45`, or a biomass target like `b40`"
    )

    def share_of_f(self, status: Status) -> float:
        return 1.0

    def advise(self, evidence: Evidence) -> float:
        status = evidence.status
        return status.catch_at(self.multiplier * self.share_of_f(status) * status.reference(self.f).f)


class Ramp(ConstantF, kind="ramp"):
    """No fishing up to the limit, and the full F from the threshold on.

    Between them F falls in a line, or, with `on = "catch"`, the catch at full F is multiplied by
    (threshold / d)(d − limit) / (threshold − limit), as in the Pacific Council's 40-10 and 25-5 rules.
    """

    limit: NonNegativeFloat = Field(0.1, description="a level of spawning biomass")
    threshold: PositiveFloat = Field(0.4, description="likewise")
    relative_to: Basis = Field(
        "unfished",
        description="whether levels of spawning biomass are fractions of unfished, of that at MSY, or absolute",
    )
    on: Literal["f", "catch"] = Field("f", description="what falls in a line")

    def check(self) -> None:
        check_levels(self.relative_to, limit=self.limit, threshold=self.threshold)
        if self.limit > self.threshold:
            raise SettingError("must not be above `threshold`", "limit")

    def share_of_f(self, status: Status) -> float:
        return ramp(relative_ssb(status, self.relative_to), self.limit, self.threshold) if self.on == "f" else 1.0

    def advise(self, evidence: Evidence) -> float:
        level = relative_ssb(evidence.status, self.relative_to)
        if self.on == "f" or level >= self.threshold:
            return super().advise(evidence)
        return super().advise(evidence) * ramp(level, self.limit, self.threshold) * self.threshold / max(level, 1e-300)


class Precautionary(Ramp, kind="precautionary"):
    """Canada's rule: no fishing in the critical zone, a falling F in the cautious one, and Fmsy in the healthy one."""

    limit: NonNegativeFloat = Field(0.4, description="a level of spawning biomass")
    threshold: PositiveFloat = Field(0.8, description="likewise")
    relative_to: Basis = Field(
        "msy", description="whether levels of spawning biomass are fractions of unfished, of that at MSY, or absolute"
    )


class AlaskaTier3(ConstantF, kind="alaska_tier3"):
    """F40% × (r − α) / (1 − α) for r = SSB / B40% below 1. B40% is at mean past recruitment.

    This is the largest F for the acceptable catch. With `f = "spr35"` it is the overfishing limit.
    """

    f: FTarget = Field(
        Target("spr", 0.4), description="a number, `msy`, `f0.1`, an SPR like `spr45`, or a biomass target like `b40`"
    )
    alpha: float = Field(0.05, ge=0, lt=1, description="α")

    def share_of_f(self, status: Status) -> float:
        return ramp(status.ssb / (0.4 * status.ssb0_at_mean_recruitment), self.alpha, 1.0)


class Ices(ConstantF, kind="ices"):
    """The ICES advice rule: F × min(1, SSB / trigger), and no fishing below the limit where one is given."""

    trigger: PositiveFloat = Field(description="MSY Btrigger")
    limit: NonNegativeFloat = Field(0, description="Blim")
    relative_to: Basis = Field(
        "absolute",
        description="whether levels of spawning biomass are fractions of unfished, of that at MSY, or absolute",
    )

    def check(self) -> None:
        check_levels(self.relative_to, trigger=self.trigger, limit=self.limit)

    def share_of_f(self, status: Status) -> float:
        level = relative_ssb(status, self.relative_to)
        return 0.0 if level < self.limit else min(1.0, level / self.trigger)


class PStar(Rule, kind="p_star"):
    """Another rule's catch times exp(σ z), with z the normal quantile at P*. σ grows as the assessment ages."""

    p_star: float = Field(0.45, gt=0, lt=1, description="the accepted chance of exceeding the overfishing limit")
    sigma: NonNegativeFloat = Field(0.5, description="σ")
    yearly_increase: NonNegativeFloat = Field(0.075, description="in σ, as a share, from the second year on")
    rule: Rule = Field(default_factory=ConstantF, description="gives the catch to be buffered")

    @property
    def indices(self) -> tuple[str, ...]:
        return self.rule.indices

    def check_data(self, data: Data) -> None:
        self.rule.check_data(data)

    def advise(self, evidence: Evidence) -> float:
        sigma = self.sigma * (1 + self.yearly_increase * max(evidence.year - evidence.status.assessed_in - 1, 0))
        return self.multiplier * self.rule.advise(evidence) * math.exp(sigma * NormalDist().inv_cdf(self.p_star))


class ConstantEscapement(Rule, kind="constant_escapement"):
    """The catch that leaves next year's spawning biomass at a level, or none if it will be below that anyway."""

    escapement: PositiveFloat = Field(description="the level")
    relative_to: Basis = Field(
        "absolute",
        description="whether levels of spawning biomass are fractions of unfished, of that at MSY, or absolute",
    )
    max_f: PositiveFloat = Field(2, description="the cap on F")

    def check(self) -> None:
        check_levels(self.relative_to, escapement=self.escapement)

    def advise(self, evidence: Evidence) -> float:
        status, low = evidence.status, 0.0

        def spare(catch: float) -> bool:
            return relative_ssb(status.after(catch), self.relative_to) >= self.escapement

        high = status.catch_at(self.max_f) if spare(0.0) else 0.0
        for _ in range(24 if high else 0):
            low, high = (middle, high) if spare(middle := (low + high) / 2) else (low, middle)
        return self.multiplier * low


class IndexRule(Rule):
    """Moves the last quota by the signal in an index. Without enough observations the quota stands."""

    needs_assessment = False

    index: str = Field(description="the name of the data source")
    recent: PositiveInt = Field(3, description="how many of its latest observations count")
    gain: NonNegativeFloat = Field(1, description="as described above")

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.index,)

    def signal(self, years: np.ndarray, values: np.ndarray) -> float:
        raise NotImplementedError

    def advise(self, evidence: Evidence) -> float:
        signal = self.signal(*evidence.data.index(self.index))
        return self.multiplier * evidence.last_quota * max(1 + self.gain * signal, 0.0)


class IndexTarget(IndexRule, kind="index_target"):
    """last quota × (1 + gain (recent mean / target − 1))"""

    target: PositiveFloat | None = Field(None, description="in the units of the index")
    target_years: Span | None = Field(None, description="or else the target is its mean over these years")

    def check(self) -> None:
        if (self.target is None) == (self.target_years is None):
            raise SettingError("give either `target` or `target_years`", "target")

    def check_data(self, data: Data) -> None:
        years, _ = data.index(self.index)
        if self.target_years and not ((self.target_years[0] <= years) & (years <= self.target_years[1])).any():
            raise SettingError(f"the index '{self.index}' has no observation in those years", "target_years")

    def signal(self, years: np.ndarray, values: np.ndarray) -> float:
        target = self.target
        if self.target_years:
            chosen = values[(self.target_years[0] <= years) & (years <= self.target_years[1])]
            target = chosen.mean() if len(chosen) else None
        return float(values[-self.recent :].mean() / target - 1) if target and len(values) else 0.0


class IndexSlope(IndexRule, kind="index_slope"):
    """last quota × (1 + gain × slope), with the slope of the log index against year."""

    recent: PositiveInt = Field(5, ge=2, description="how many of its latest observations count")

    def signal(self, years: np.ndarray, values: np.ndarray) -> float:
        years, values = years[-self.recent :], values[-self.recent :]
        if len(np.unique(years)) < 2:
            return 0.0
        centred = years - years.mean()
        return float(centred @ np.log(values) / (centred @ centred))
