"""The harvest control rules of particular agencies, each as that agency has published it."""

import math
from statistics import NormalDist
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.management.advice import Advice
from simest.management.data import Data
from simest.management.levels import Basis, check_levels, check_not_fractions
from simest.management.rules import (
    ConstantF,
    FullF,
    Limit,
    Ramp,
    Rule,
    RuleInput,
    Threshold,
    catch_that_leaves,
    ramp,
    relative_ssb,
)
from simest.management.status import Status
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.parameters.settings import SettingError

_FLATFISH = {"f": "spr30", "threshold": 0.25, "limit": 0.05}
_SIGMA_OF_CATEGORY = {1: 0.5, 2: 1.0, 3: 2.0}


class FortyTen(Ramp, kind="forty_ten"):
    """The Pacific Fishery Management Council's 40-10 rule.

    At a depletion d between 0.1 and 0.4, the catch at F is multiplied by (0.4 / d)(d − 0.1) / (0.4 − 0.1). Below that
    there is no catch.

    It is the catch that falls in a line, not F (Pacific Coast Groundfish Fishery Management Plan, section 4.6.1). For
    the Council's annual catch limit, put this rule inside `p_star`.
    """

    # The formula is `forty_ten_ramp`, in simest/fishing/control_rule.py.
    reserved = False

    variant: Literal["40-10", "25-5"] = Field(
        "40-10", description="`25-5`, for flatfish, makes the defaults `spr30`, a threshold of 0.25 and a limit of 0.05"
    )
    f: FullF = Target("spr", 0.45)
    on: Literal["catch"] = Field("catch", description="a ramp on F is the rule `ramp`")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return _FLATFISH | raw if raw.get("variant") == "25-5" else raw


class Precautionary(Ramp, kind="precautionary"):
    """Canada's rule: no fishing in the critical zone, a falling F in the cautious one, and Fmsy in the healthy one.

    The defaults are the provisional ones of Fisheries and Oceans Canada (2009), A fishery decision-making framework
    incorporating the precautionary approach.
    """

    limit: Limit = 0.4
    threshold: Threshold = 0.8
    relative_to: Basis = "msy"


class AlaskaTier3(ConstantF, kind="alaska_tier3"):
    """The North Pacific Council's Tier 3: F40% × (r − α) / (1 − α) for r = SSB / B40% below 1, and no fishing below α.

    B40% is spawning biomass per recruit at F40%, under the same biology, times mean recruitment (Amendment 56 to the
    groundfish fishery management plans of the Bering Sea and Aleutian Islands and of the Gulf of Alaska). This is the
    largest F for the acceptable catch. With `f = "spr35"` it is the overfishing limit. The closure below B20% for the
    prey of Steller sea lions is not part of it.
    """

    f: FullF = Target("spr", 0.4)
    alpha: float = Field(0.05, ge=0, lt=1, description="α, the fraction of B40% at which fishing stops")
    recruitment_from: int | None = Field(
        None, description="the first year of mean recruitment, such as 1977; by default, the model's first"
    )

    def share_of_f(self, status: Status) -> float:
        b40 = 0.4 * status.ssb0_at_mean_recruitment
        if self.recruitment_from is not None:
            b40 *= status.mean_recruitment(self.recruitment_from) / status.mean_recruitment()
        return ramp(status.ssb / b40, self.alpha, 1.0)


class Ices(ConstantF, kind="ices"):
    """The ICES advice rule: F × min(1, SSB / MSY Btrigger), with the SSB of the year of advice.

    Where that catch would leave SSB below Blim a year later, ICES advises the catch that leaves it at Blim, and none
    if even that cannot be reached (ICES, Advice on fishing opportunities, the MSY approach). `below_limit = "forecast"`
    is that rule. The default is the simpler form of many evaluations, which closes the fishery whenever SSB is below
    Blim.
    """

    trigger: PositiveFloat = Field(description="MSY Btrigger, the level of spawning biomass below which F falls")
    limit: NonNegativeFloat = Field(0, description="Blim")
    below_limit: Literal["close", "forecast"] = Field(
        "close", description="no fishing while SSB is below Blim; or no more than leaves next year's SSB at Blim"
    )
    relative_to: Basis = "absolute"

    def check(self) -> None:
        check_levels(self.relative_to, trigger=self.trigger, limit=self.limit)
        if self.below_limit == "forecast" and not self.limit:
            raise SettingError("needs a `limit`", "below_limit")

    def check_stock(self, unfished_ssb: float) -> None:
        check_not_fractions(self, unfished_ssb, trigger=self.trigger, limit=self.limit)

    def share_of_f(self, status: Status) -> float:
        level = relative_ssb(status, self.relative_to)
        return 0.0 if level < self.limit and self.below_limit == "close" else min(1.0, level / self.trigger)

    def advise(self, evidence: RuleInput) -> float:
        catch = super().advise(evidence)
        if self.below_limit == "close":
            return catch
        return catch_that_leaves(evidence.status, self.limit, self.relative_to, catch)


class PStar(Rule, kind="p_star"):
    """The Pacific Council's buffer: another rule's catch times exp(σ z), with z the normal quantile at P*.

    σ grows as the assessment ages, up to the 2 of category 3, which does not grow (Ralston et al. 2011; Wetzel and
    Hamel 2023, Fisheries Research 262: 106659).
    """

    p_star: float = Field(0.45, gt=0, lt=1, description="the accepted chance of exceeding the overfishing limit")
    category: Literal[1, 2, 3] = Field(1, description="of the assessment; the default σ is 0.5, 1 or 2")
    sigma: NonNegativeFloat = Field(0.5, description="σ, the sd of the log of the overfishing limit")
    yearly_increase: NonNegativeFloat = Field(
        0.075, description="the share by which σ grows each year, from the second after the assessment"
    )
    max_sigma: PositiveFloat = Field(2, description="σ grows no further than this")
    rule: Rule = Field(default_factory=ConstantF, description="gives the catch to be buffered")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        category = raw.get("category")
        return {"sigma": _SIGMA_OF_CATEGORY[category], **raw} if category in (2, 3) else raw

    def for_model(self, model: Model) -> Self:
        with SettingError.beneath("rule"):
            return self.replace(rule=self.rule.for_model(model))

    @property
    def indices(self) -> tuple[str, ...]:
        return self.rule.indices

    def check_data(self, data: Data) -> None:
        with SettingError.beneath("rule"):
            self.rule.check_data(data)

    def check_stock(self, unfished_ssb: float) -> None:
        with SettingError.beneath("rule"):
            self.rule.check_stock(unfished_ssb)

    def advise(self, evidence: RuleInput) -> float | Advice:
        years_of_increase = 0 if self.category == 3 else max(evidence.year - evidence.status.assessed_in - 1, 0)
        grown = self.sigma * (1 + self.yearly_increase * years_of_increase)
        sigma = max(self.sigma, min(grown, self.max_sigma))
        return self.multiplier * self.rule.advise(evidence) * math.exp(sigma * NormalDist().inv_cdf(self.p_star))
