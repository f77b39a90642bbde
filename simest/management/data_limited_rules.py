"""Rules for a stock that has no assessment: only catches, and perhaps an index and lengths."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from simest.errors import suggestion
from simest.management import indicators
from simest.management.beliefs import stated_in
from simest.management.data import Data
from simest.management.indicators import LengthSamples
from simest.management.lbspr import LengthBasedSpr
from simest.management.rules import Rule, RuleInput
from simest.model.model import Model
from simest.observations.length_composition import LengthComposition
from simest.parameters.estimable import Span, within
from simest.parameters.settings import SettingError

IndexName = Annotated[str | None, Field(description="the index of biomass; by default, that which ran latest")]
LengthsName = Annotated[str | None, Field(description="the lengths of the catch; by default, those that ran latest")]
ReferenceYears = Annotated[Span | None, Field(description="that set its reference points; by default, all past years")]
CatchNames = Annotated[
    tuple[str, ...] | None, Field(description="the sources of catch that are added up; by default, all")
]
Linf = Annotated[PositiveFloat | None, Field(description="L∞ as it is believed to be; by default, as the model states")]
Gain = Annotated[NonNegativeFloat, Field(description="the share by which the quota moves, for each unit of the ratio")]
MaxChange = Annotated[float, Field(gt=0, le=1, description="the largest share by which the quota moves")]

_TRIGGER = 1.4  # times the lowest index
_FAST_GROWTH = 0.2  # the k from which the rfb rule is more cautious


class DataLimitedRule(Rule):
    """A key that is None takes its value from the operating model's file, and never from a replicate's truth."""

    needs_assessment, reserved = False, False
    from_the_model: ClassVar[tuple[str, ...]] = ()

    def for_model(self, model: Model) -> Self:
        missing = (key for key in self.from_the_model if getattr(self, key) is None)
        rule = self.replace(**{key: stated_in(model, key) for key in missing})
        if name := getattr(rule, "lengths", None):
            known = [key for key, each in model.data.items() if isinstance(each, LengthComposition)]
            if name not in known:
                raise SettingError(f"there is no length composition '{name}'; {suggestion(name, known)}", "lengths")
        for name in getattr(rule, "catches", None) or ():
            _check_is_a_catch_in_weight(name, model)
        return rule

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(filter(None, [getattr(self, "index", None)]))

    @property
    def stated(self) -> Any:
        """The rule once `for_model` has filled in its keys."""
        return self


def index_ratio(values: np.ndarray) -> float:
    """r: the mean of the last two values, over that of the three before. It is 1 until there are five."""
    return float(values[-2:].mean() / values[-5:-2].mean()) if len(values) >= 5 else 1.0


def catch_by_year(data: Data, names: Sequence[str]) -> dict[int, float]:
    """The reported catch in some sources together. A year in which any is missing is NaN."""
    totals: dict[int, float] = {}
    for source in filter(None, map(data.source, names)):
        for year, value in zip(data.calendar_years(source.year).tolist(), source.value.tolist(), strict=True):
            totals[year] = totals.get(year, 0.0) + value
    return totals


def _check_is_a_catch_in_weight(name: str, model: Model) -> None:
    if name not in (known := stated_in(model, "catches")):
        raise SettingError(f"there is no catch '{name}'; {suggestion(name, known)}", "catches")
    if model.fleets[model.data[name].fleet].catch_units != "weight":
        raise SettingError(f"are added up in weight, and '{name}' is in numbers", "catches")


class TwoOverThree(DataLimitedRule, kind="two_over_three"):
    """The last advice times r, the mean of the last two index values over that of the three before (ICES 2012)."""

    from_the_model = ("index",)

    index: IndexName = None
    max_change: MaxChange = 0.2

    def advise(self, evidence: RuleInput) -> float:
        ratio = index_ratio(evidence.data.index(self.stated.index)[1])
        return self.multiplier * evidence.last_quota * float(np.clip(ratio, 1 - self.max_change, 1 + self.max_change))


class CategoryThreeRule(DataLimitedRule):
    """ICES's rules of 2022. The safeguard is b = min(1, last index / trigger).

    While b is 1, the advice stays within the limits on change.
    """

    index: IndexName = None
    reference_years: ReferenceYears = None
    trigger: PositiveFloat | None = Field(None, description="by default, 1.4 times the lowest index in those years")
    max_increase: NonNegativeFloat = Field(0.2, description="as a share of the last quota")
    max_decrease: float = Field(0.3, ge=0, le=1, description="likewise")

    def unguarded(self, evidence: RuleInput, years: np.ndarray, values: np.ndarray) -> float:
        """The advice before the safeguard and the limits."""
        raise NotImplementedError

    def check_data(self, data: Data) -> None:
        if self.trigger is None and not within(data.index(self.stated.index)[0], self.stated.reference_years).any():
            cause = (
                f"the index '{self.index}' has no observation in them; give it a past with `since`, or set `trigger`"
            )
            raise SettingError(cause, "reference_years")

    def advise(self, evidence: RuleInput) -> float:
        years, values = evidence.data.index(self.stated.index)
        reference = values[within(years, self.stated.reference_years)]
        if not len(values) or not (self.trigger or len(reference)):
            return evidence.last_quota
        safeguard = min(1.0, float(values[-1] / (self.trigger or _TRIGGER * reference.min())))
        advice = self.multiplier * self.unguarded(evidence, years, values) * safeguard
        if safeguard < 1:
            return advice
        return min(
            max(advice, (1 - self.max_decrease) * evidence.last_quota), (1 + self.max_increase) * evidence.last_quota
        )


class Rb(CategoryThreeRule, kind="rb"):
    """The last advice × r × b × m, for a stock without lengths. r is as in `two_over_three`."""

    from_the_model = ("index", "reference_years")

    precaution: PositiveFloat = Field(0.5, description="m")

    def unguarded(self, evidence: RuleInput, years: np.ndarray, values: np.ndarray) -> float:
        return evidence.last_quota * index_ratio(values) * self.precaution


class RuleWithLengths(CategoryThreeRule):
    """f is the mean length of the catch from Lc on, over its value at F = M, which is 0.75 Lc + 0.25 L∞."""

    lengths: LengthsName = None
    linf: Linf = None
    first_capture: PositiveFloat | None = Field(
        None, description="Lc; by default, the first length bin with half the fish of the fullest, in those years"
    )

    def length_ratios(self, data: Data) -> dict[int, float]:
        """f, by year."""
        samples = LengthSamples.of(data, self.stated.lengths)
        if not len(samples.years):
            return {}
        first_capture = self.first_capture or samples.first_capture(self.stated.reference_years)
        ratios = samples.mean_lengths(first_capture) / indicators.length_at_f_equal_to_m(
            first_capture, self.stated.linf
        )
        return dict(zip(samples.years.tolist(), ratios.tolist(), strict=True))


class Rfb(RuleWithLengths, kind="rfb"):
    """The last advice × r × f × b × m, for a stock whose k is below 0.32 (Fischer et al. 2021).

    r is as in `two_over_three`. ICES applies it every second year.
    """

    from_the_model = ("index", "reference_years", "lengths", "linf")

    precaution: PositiveFloat | None = Field(None, description="m; by default 0.95, or 0.9 where k is 0.2 or more")

    def for_model(self, model: Model) -> Self:
        if self.precaution or not model.growth:
            return super().for_model(model)
        with SettingError.beneath("precaution"):
            is_fast = stated_in(model, "k") >= _FAST_GROWTH
        return super().for_model(model).replace(precaution=0.9 if is_fast else 0.95)

    def unguarded(self, evidence: RuleInput, years: np.ndarray, values: np.ndarray) -> float:
        *_, latest = 1.0, *self.length_ratios(evidence.data).values()
        return evidence.last_quota * index_ratio(values) * latest * self.stated.precaution


class Chr(RuleWithLengths, kind="chr"):
    """The last index × a harvest rate × b × m, for a stock whose k is from 0.32 to 0.45 (Fischer et al. 2022).

    The harvest rate is the mean of catch over index, in the reference years whose f was 1 or more. ICES gives no advice
    by this rule where there is no such year. Here, the year with the highest f then stands for them.
    """

    from_the_model = ("index", "reference_years", "lengths", "linf", "catches")

    catches: CatchNames = None
    harvest_rate: PositiveFloat | None = Field(
        None, description="in catch per unit of the index, in place of that mean"
    )
    precaution: PositiveFloat = Field(0.5, description="m")

    def for_model(self, model: Model) -> Self:
        if self.harvest_rate:
            return self.replace(**{key: getattr(self, key) or stated_in(model, key) for key in Rb.from_the_model})
        return super().for_model(model)

    def check_data(self, data: Data) -> None:
        super().check_data(data)
        if not (self.harvest_rate or self._past_rates(data)):
            cause = "none of them has a catch, the index and lengths; give those a past, or set `harvest_rate`"
            raise SettingError(cause, "reference_years")

    def unguarded(self, evidence: RuleInput, years: np.ndarray, values: np.ndarray) -> float:
        if not (rate := self.harvest_rate):
            past = self._past_rates(evidence.data)
            rate = float(np.mean([each for f, each in past if f >= 1] or [max(past)[1]]))
        return float(values[-1]) * rate * self.precaution

    def _past_rates(self, data: Data) -> list[tuple[float, float]]:
        """The f and the harvest rate of each reference year that has both."""
        ratios, catches, (first, last) = (
            self.length_ratios(data),
            catch_by_year(data, self.stated.catches),
            self.stated.reference_years,
        )
        years, values = data.index(self.stated.index)
        return [
            (ratios[year], catches[year] / index)
            for year, index in zip(years.tolist(), values.tolist(), strict=True)
            if first <= year <= last and year in ratios and catches.get(year, 0) > 0
        ]


class LengthRule(DataLimitedRule):
    """The last quota × (1 + gain × (ratio − 1)), where the ratio is a measure of the latest lengths over its target."""

    lengths: LengthsName = None
    linf: Linf = None
    recent: PositiveInt = Field(1, description="how many of the latest years of lengths are pooled")
    gain: Gain = 1
    max_change: MaxChange = 0.2

    def ratio(self, samples: LengthSamples, latest: LengthSamples) -> float:
        raise NotImplementedError

    def advise(self, evidence: RuleInput) -> float:
        samples = LengthSamples.of(evidence.data, self.stated.lengths)
        if not len(samples.years):
            return evidence.last_quota
        latest = samples._replace(years=samples.years[-1:], fish=samples.fish[-self.recent :].sum(0, keepdims=True))
        change = np.clip(self.gain * (self.ratio(samples, latest) - 1), -self.max_change, self.max_change)
        return self.multiplier * evidence.last_quota * (1 + float(change))


class LengthIndicator(LengthRule, kind="length_indicator"):
    """Moves the last quota by one of ICES's length-based indicators, over its target (ICES 2018)."""

    from_the_model = ("lengths", "linf", "reference_years")

    indicator: Literal["mean_length", "optimal_length", "largest", "mega_spawners"] = Field(
        "mean_length",
        description="the mean length from Lc on, over that at F = M or over the optimal length, with a target of 1; "
        "the mean of the largest 5% over L∞, with a target of 0.8; or the share of fish over 1.1 times the optimal "
        "length, with a target of 0.3",
    )
    target: PositiveFloat | None = Field(None, description="in place of that target")
    m_over_k: PositiveFloat = Field(1.5, description="M / k")
    reference_years: ReferenceYears = None

    def ratio(self, samples: LengthSamples, latest: LengthSamples) -> float:
        linf, fish = self.stated.linf, latest.fish[0]
        optimal = indicators.optimal_length(linf, self.m_over_k)
        if self.indicator == "largest":
            return indicators.mean_of_the_largest(fish, latest.lengths) / linf / (self.target or 0.8)
        if self.indicator == "mega_spawners":
            return indicators.share_of_mega_spawners(fish, latest.lengths, optimal) / (self.target or 0.3)
        first_capture = samples.first_capture(self.stated.reference_years)
        at_m = indicators.length_at_f_equal_to_m(first_capture, linf, self.m_over_k)
        reference = at_m if self.indicator == "mean_length" else optimal
        return float(latest.mean_lengths(first_capture)[0]) / reference / (self.target or 1)


class LbSpr(LengthRule, kind="lbspr"):
    """Moves the last quota by the SPR that the latest lengths imply, over its target (Hordyk et al. 2015).

    Each year it fits F/M and a logistic selectivity to them, as if the stock were in equilibrium.
    """

    from_the_model = ("lengths", "linf", "m_over_k", "l50", "l95")

    target: float = Field(0.4, gt=0, lt=1, description="the SPR that is aimed at")
    m_over_k: PositiveFloat | None = Field(None, description="M / k; by default, as the model states")
    l50: PositiveFloat | None = Field(None, description="the length at which half are mature; likewise")
    l95: PositiveFloat | None = Field(None, description="and 95%; likewise")
    cv: PositiveFloat = Field(0.1, description="of length at age")
    gain: Gain = 0.3

    def for_model(self, model: Model) -> Self:
        rule = super().for_model(model)
        if rule.stated.l95 <= rule.stated.l50:
            raise SettingError("must be above `l50`", "l95")
        return rule

    def ratio(self, samples: LengthSamples, latest: LengthSamples) -> float:
        stated, linf = self.stated, self.stated.linf
        maturity = stated.l50 / linf, stated.l95 / linf
        method = LengthBasedSpr(latest.edges / linf, latest.lengths / linf, stated.m_over_k, maturity, self.cv)
        return method.spr(method.fitted_to(latest.fish[0])) / self.target


class DepletionCorrectedCatch(DataLimitedRule, kind="dcac"):
    """The depletion-corrected average catch of n past years: Σ C / (n + Δ / (0.4 c M)) (MacCall 2009).

    It is meant for a stock whose M is below about 0.2.
    """

    from_the_model = ("reference_years", "m", "catches")

    decline: float = Field(lt=1, description="Δ, the fall in biomass over those years, as a share of unfished biomass")
    reference_years: ReferenceYears = None
    catches: CatchNames = None
    m: PositiveFloat | None = Field(None, description="M as it is believed to be; by default, as the model states")
    f_msy_over_m: PositiveFloat = Field(1, description="c")
    msy_level: float = Field(0.4, gt=0, lt=1, description="Bmsy over unfished biomass, in place of 0.4")

    def check_data(self, data: Data) -> None:
        catches = self._catches(data)
        if not catches or len(catches) + self._windfall_years <= 0:
            raise SettingError("have too few catches for this `decline`", "reference_years")

    def advise(self, evidence: RuleInput) -> float:
        catches = self._catches(evidence.data)
        return self.multiplier * sum(catches) / (len(catches) + self._windfall_years)

    @property
    def _windfall_years(self) -> float:
        return self.decline / (self.msy_level * self.f_msy_over_m * self.stated.m)

    def _catches(self, data: Data) -> list[float]:
        first, last = self.stated.reference_years
        return [
            catch
            for year, catch in catch_by_year(data, self.stated.catches).items()
            if first <= year <= last and catch >= 0
        ]
