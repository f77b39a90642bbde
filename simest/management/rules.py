"""Harvest control rules, which turn the assessed status of the stock, or the data, into catch advice."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.fishing.control_rule import forty_ten_ramp, linear_ramp
from simest.management.advice import Advice
from simest.management.data import Data
from simest.management.levels import Basis, check_levels, check_not_fractions, over_reference
from simest.management.status import Status, reference_ssb
from simest.model.benchmarks import FTarget, Target
from simest.model.model import Model
from simest.parameters.estimable import Span, within
from simest.parameters.settings import Part, SettingError

FullF = Annotated[
    FTarget,
    Field(
        description="a number; `msy`, which is true MSY; the model's `proxy` for it; `f0.1`; an SPR like `spr45`; or "
        "a biomass target like `b40`"
    ),
]
Limit = Annotated[NonNegativeFloat, Field(description="the level of spawning biomass below which there is no fishing")]
Threshold = Annotated[PositiveFloat, Field(description="the level of spawning biomass from which F is the full one")]
Recent = Annotated[PositiveInt, Field(description="how many of the index's latest observations count")]

_BISECTIONS = 24  # they find a catch to one part in 16 million of the largest


@dataclass(frozen=True)
class RuleInput:
    """The information on which a harvest control rule bases one year's advice.

    Attributes
    ----------
    year : int
        The year that the advice is for.
    data : Data
        The observations that are available when the advice is given.
    last_quota : float
        The quota of the year before `year`. At the start of the loop, it is the last historical catch.
    status : Status
        The assessed stock, projected to the start of `year`. Reading it raises `ValueError` if there is no assessment.
    """

    year: int  # that the advice is for
    data: Data
    last_quota: float  # of the year before; at first, the last historical catch
    assessed: Status | None

    @property
    def status(self) -> Status:
        """The assessed stock at the start of the year of advice."""
        if self.assessed is None:
            raise ValueError("this rule needs an assessment, and the procedure has none")
        return self.assessed


class Rule(Part, family=True):
    """A harvest control rule, which turns an assessment or the data into catch advice.

    An F target is summed over the fleets, and becomes a catch on the assessed stock.

    Attributes
    ----------
    needs_assessment : bool
        Set it to False in a subclass that does not read `evidence.status`.

    Examples
    --------
    A rule that fishes at F40%, but never advises less than a bycatch allowance:

    >>> class FloorRule(simest.Rule, kind="f_with_floor"):
    ...     allowance: float
    ...
    ...     def advise(self, evidence):
    ...         f = self.multiplier * evidence.status.reference("spr40").f
    ...         return max(evidence.status.catch_at(f), self.allowance)
    """

    needs_assessment: ClassVar[bool] = True

    multiplier: NonNegativeFloat = Field(1, description="scales the rule's F or, where it has none, its catch")

    def advise(self, evidence: RuleInput) -> float | Advice:
        """Compute the advice for one year.

        Apply `self.multiplier` to the rule's F or catch, so that a grid or a tuning can vary it.

        Parameters
        ----------
        evidence : RuleInput
            The year of the advice, the data, the last quota and the assessed status.

        Returns
        -------
        float or Advice
            The advised total catch in weight, finite and 0 or more; or `Advice`, which can manage single fleets too.
        """
        raise NotImplementedError

    @property
    def indices(self) -> tuple[str, ...]:
        """The names of the indices that the rule reads."""
        return ()

    def for_model(self, model: Model) -> Self:
        """Give the rule with any keys filled in that it takes from what an operating model's file states."""
        return self

    def check_data(self, data: Data) -> None:
        """Raise a `SettingError` if the rule cannot work from the planned data, whose values are placeholders."""

    def check_stock(self, unfished_ssb: float) -> None:
        """Raise a `SettingError` if the rule's settings make no sense for a stock of this size."""


def relative_ssb(status: Status, basis: Basis) -> float:
    return over_reference(status.ssb, reference_ssb(status, basis))


def catch_that_leaves(status: Status, level: float, basis: Basis, most: float) -> float:
    """The largest catch, up to `most`, that leaves next year's spawning biomass at a level. 0 where none does."""

    def leaves_enough(catch: float) -> bool:
        return relative_ssb(status.after(catch), basis) >= level

    if leaves_enough(most):
        return most
    if not leaves_enough(0.0):
        return 0.0
    low, high = 0.0, most
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if leaves_enough(middle) else (low, middle)
    return low


def ramp(x: float, low: float, high: float) -> float:
    """A linear ramp in `x`, from 0 at or below `low` to 1 at or above `high`."""
    if x >= high:
        return 1.0
    return linear_ramp(x, low, high) if x > low else 0.0


class NoQuota(Rule, kind="none"):
    """No quota. A fleet that has no control of its own keeps the effort of the last historical year."""

    needs_assessment, reserved = False, False

    def check(self) -> None:
        if self.multiplier != 1:
            raise SettingError("has no effect, since there is no quota", "multiplier")

    def advise(self, evidence: RuleInput) -> Advice:
        return Advice()


class ConstantCatch(Rule, kind="constant_catch"):
    """The same catch every year."""

    needs_assessment = False

    catch: NonNegativeFloat = Field(description="the catch, in weight")

    def advise(self, evidence: RuleInput) -> float:
        return self.multiplier * self.catch


class ConstantF(Rule, kind="constant_f"):
    """The same F every year. The rules that lower F as the stock falls are built on this one."""

    f: FullF = Target("msy")

    def share_of_f(self, status: Status) -> float:
        return 1.0

    def advise(self, evidence: RuleInput) -> float:
        status = evidence.status
        return status.catch_at(self.multiplier * self.share_of_f(status) * status.reference(self.f).f)


class Ramp(ConstantF, kind="ramp"):
    """A hockey-stick rule: no fishing up to the limit, and the full F from the threshold on.

    Between them F falls in a line, or, with `on = "catch"`, the catch at full F is multiplied by
    (threshold / d)(d − limit) / (threshold − limit). d is spawning biomass, on the scale of `relative_to`.
    """

    limit: Limit = 0.1
    threshold: Threshold = 0.4
    relative_to: Basis = "unfished"
    on: Literal["f", "catch"] = Field("f", description="what falls in a line between the threshold and the limit")

    def check(self) -> None:
        check_levels(self.relative_to, limit=self.limit, threshold=self.threshold)
        if self.limit > self.threshold:
            raise SettingError("must not be above `threshold`", "limit")

    def share_of_f(self, status: Status) -> float:
        return ramp(relative_ssb(status, self.relative_to), self.limit, self.threshold) if self.on == "f" else 1.0

    def advise(self, evidence: RuleInput) -> float:
        level, catch = relative_ssb(evidence.status, self.relative_to), super().advise(evidence)
        if self.on == "f" or level >= self.threshold:
            return catch
        return 0.0 if level <= self.limit else catch * forty_ten_ramp(level, self.limit, self.threshold)


class ConstantEscapement(Rule, kind="constant_escapement"):
    """The catch that leaves next year's spawning biomass at a level, or none if it will be below that anyway."""

    escapement: PositiveFloat = Field(description="the level of spawning biomass that is left")
    relative_to: Basis = "absolute"
    max_f: PositiveFloat = Field(2, description="the cap on F")

    def check(self) -> None:
        check_levels(self.relative_to, escapement=self.escapement)

    def check_stock(self, unfished_ssb: float) -> None:
        check_not_fractions(self, unfished_ssb, escapement=self.escapement)

    def advise(self, evidence: RuleInput) -> float:
        status = evidence.status
        most = status.catch_at(self.max_f)
        return self.multiplier * catch_that_leaves(status, self.escapement, self.relative_to, most)


class IndexRule(Rule):
    """An empirical rule, which moves the last quota by the signal in an index.

    Without enough observations the quota stays as it is.
    """

    needs_assessment = False

    index: str = Field(description="the name of the data source")
    recent: Recent = 3
    gain: NonNegativeFloat = Field(1, description="the share by which the quota moves, for each unit of the signal")

    @property
    def indices(self) -> tuple[str, ...]:
        return (self.index,)

    def signal(self, years: np.ndarray, values: np.ndarray) -> float:
        """The signal in an index, whose observations are given oldest first. Above 0 it raises the quota."""
        raise NotImplementedError

    def advise(self, evidence: RuleInput) -> float:
        signal = self.signal(*evidence.data.index(self.index))
        return self.multiplier * evidence.last_quota * max(1 + self.gain * signal, 0.0)


class IndexTarget(IndexRule, kind="index_target"):
    """An empirical rule that aims at a target index: last quota × (1 + gain (recent mean / target − 1))."""

    target: PositiveFloat | None = Field(None, description="the value that the index should have")
    target_years: Span | None = Field(None, description="or else the target is its mean over these years")

    def check(self) -> None:
        if (self.target is None) == (self.target_years is None):
            raise SettingError("give either `target` or `target_years`", "target")

    def check_data(self, data: Data) -> None:
        years, _ = data.index(self.index)
        if self.target_years and not within(years, self.target_years).any():
            raise SettingError(f"the index '{self.index}' has no observation in those years", "target_years")

    def signal(self, years: np.ndarray, values: np.ndarray) -> float:
        target = self.target
        if self.target_years:
            chosen = values[within(years, self.target_years)]
            target = chosen.mean() if len(chosen) else None
        return float(values[-self.recent :].mean() / target - 1) if target and len(values) else 0.0


class IndexSlope(IndexRule, kind="index_slope"):
    """An empirical rule that follows the trend of an index: last quota × (1 + gain × slope).

    The slope is that of the log index against year.
    """

    recent: Recent = Field(5, ge=2)

    def signal(self, years: np.ndarray, values: np.ndarray) -> float:
        years, values = years[-self.recent :], values[-self.recent :]
        if len(np.unique(years)) < 2:
            return 0.0
        centred = years - years.mean()
        return float(centred @ np.log(values) / (centred @ centred))
