"""The ways in which a parameter varies in time: blocks, a trend, a covariate and yearly deviations.

They act in that order. Each takes the values so far, as (year, age), with either axis of length 1 where they agree.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array, logistic, normal_cdf
from simest.parameters.estimable import Estimable, Series, Span, lower_bound, upper_bound, within
from simest.parameters.settings import SettingError, Settings

Bounds = tuple[float, float]
Link = Literal["multiply", "add", "logit"]
"""How a change x acts on a value: times exp(x), plus x, or plus x on the logit scale between the value's bounds."""

BlockEffect = Literal["replace", "multiply", "add", "accumulate"]
"""`accumulate` adds a block's value and those of all earlier blocks."""

NormalIntegral = Annotated[
    Literal["exact", "polynomial"], Field(description="the polynomial, good to 7.5e-8, is AD Model Builder's")
]

_MARGIN = 1e-7  # keeps the logit finite on a bound


def linked(link: Link, value: Array, change: Array, bounds: Bounds) -> Array:
    if link == "multiply":
        return value * np.exp(change)
    if link == "add":
        return value + change
    lower, upper = bounds
    return lower + (upper - lower) * logistic(np.log((value - lower + _MARGIN) / (upper - value + _MARGIN)) + change)


class Block(Estimable):
    """A parameter's value in a span of years."""

    years: Span = Field(description="the first and the last")

    @property
    def label(self) -> str:
        """What it adds to the name of its parameter."""
        return f"block_{self.years[0]}"


def in_blocks(base: Array, blocks: Mapping[tuple[int, int], Array], effect: BlockEffect, years: np.ndarray) -> Array:
    levels, chosen = [base], np.zeros(len(years), dtype=int)
    for span, value in blocks.items():
        if effect == "accumulate":
            levels.append(levels[-1] + value)
        elif within(years, span).any():
            levels.append(value if effect == "replace" else linked(effect, base, value, (0, 0)))
        chosen[within(years, span)] = len(levels) - 1
    return np.stack(levels).reshape(len(levels), -1)[chosen]


class Trend(Settings):
    """From the parameter's own value in the first of `years` to `final` in the last, along a normal integral.

    `scale` says how `final` and `midpoint` are given: as they are; as shares of the way across the parameter's bounds
    and the years; or as offsets, on half the logit scale, from the parameter's value and from 2/3 of the years.
    """

    years: Span = Field(description="the first and the last")
    final: Estimable = Field(description="the value in the last")
    midpoint: Estimable = Field(description="the year of fastest change")
    width: Estimable = Field(description="the standard deviation of the normal curve, in years")
    scale: Literal["natural", "shares", "offsets"] = Field(
        "natural", description="of `final` and `midpoint`; `shares` and `offsets` are SS3's"
    )
    normal_integral: NormalIntegral = "exact"

    def check(self) -> None:
        if self.years[0] == self.years[1]:
            raise SettingError("a trend needs more than one year", "years")

    def applied(self, base: Array, name: str, values: Mapping[str, Array], years: np.ndarray, bounds: Bounds) -> Array:
        final, midpoint, width = (values[f"{name}.{key}"] for key in ("final", "midpoint", "width"))
        (first, last), (lower, upper) = self.years, bounds
        if self.scale == "offsets":
            odds = (upper - lower + 2 * _MARGIN) / (base - lower + _MARGIN) - 1
            final, midpoint = logistic(2 * final - np.log(odds)), logistic(2 * midpoint + math.log(2))
        if self.scale != "natural":
            final, midpoint = lower + (upper - lower) * final, first + (last - first) * midpoint
        times = np.concatenate([self.years, np.clip(years, first, last)])
        risen = normal_cdf((times - midpoint) / width, self.normal_integral == "polynomial")
        return base + (final - base) * ((risen[2:] - risen[0]) / (risen[1] - risen[0]))[:, None]


class Covariate(Settings):
    """The change is slope × x, where x is a series under the model's `covariates`, and 0 in a year that it lacks.

    With a `midpoint`, the value is instead multiplied by 2 / (1 + exp(−slope (x − midpoint))).
    """

    series: str = Field(description="the name of x under `covariates`")
    slope: Estimable = Field(description="the change for each unit of x")
    link: Link = Field(
        "multiply",
        description="the change multiplies by its exponential, is added, or is added on the logit scale between the"
        " bounds",
    )
    midpoint: Estimable | None = Field(
        None, description="the x at which the value is unchanged; with it, `link` has no part"
    )

    def applied(
        self, base: Array, name: str, values: Mapping[str, Array], known: Mapping[int, float], years: np.ndarray,
        bounds: Bounds,
    ) -> Array:  # fmt: skip
        x, slope = np.array([[known.get(year, 0.0)] for year in years.tolist()]), values[f"{name}.slope"]
        if self.midpoint:
            return base * 2 * logistic(slope * (x - values[f"{name}.midpoint"]))
        return linked(self.link, base, slope * x, bounds)


class YearlyDeviations(Series):
    """Standard normal deviations d. The change in a year is sd × d, plus what `process` keeps of last year's change.

    The penalty is ½ Σ d². With an autocorrelation ρ it is ½ (d₁² + Σ (d − ρ d₋₁)²) / (1 − ρ²), as in Stock Synthesis.
    """

    lower: float = lower_bound(-10)
    upper: float = upper_bound(10)
    sd: Estimable = Field(description="of the change")
    link: Link = Field("multiply", description="as for a covariate")
    process: Literal["independent", "walk", "autoregressive"] = Field(
        "independent", description="keeps none of last year's change, all of it, or the share ρ"
    )
    autocorrelation: Estimable | None = Field(None, description="ρ, from one year to the next")
    lasts: bool = Field(False, description="whether the last year's change holds in later years")
    weight: NonNegativeFloat = Field(1, description="multiplies the penalty")
    log_sd_term: bool = Field(False, description="whether the penalty includes ln sd for each year")
    spread_penalty: NonNegativeFloat = Field(0, description="adds this times (1 − the mean of d²)²")

    def check(self) -> None:
        super().check()
        if self.process == "autoregressive" and not self.autocorrelation:
            raise SettingError("missing; an autoregressive process needs one", "autocorrelation")
        if self.autocorrelation and not abs(self.autocorrelation.value) < 1:
            raise SettingError("must lie between -1 and 1", "autocorrelation")

    def ending_in(self, last: int, new_last: int) -> Self | None:
        return self.following_the_end(last, new_last)

    def applied(
        self, base: Array, name: str, values: Mapping[str, Array], years: np.ndarray, bounds: Bounds, ahead: bool
    ) -> Array:
        """`ahead` gives what is expected of the year after each, when nothing new happens."""
        kept, count = self._kept(name, values), len(self.value)
        changes = values[name] * values[f"{name}.sd"]
        if self.process != "independent":
            changes = carried_over(changes, kept)
        rows = np.where(years > self.years[1], count - 1 if self.lasts else count, years - self.years[0])
        changes = np.concatenate([changes, np.zeros(1)])[np.where(rows < 0, count, rows)]
        return linked(self.link, base, changes[:, None] * (kept if ahead and not self.lasts else 1.0), bounds)

    def penalty(self, name: str, values: Mapping[str, Array]) -> Array:
        deviations = values[name]
        total = 0.5 * (deviations**2).sum()
        if self.autocorrelation:
            rho = values[f"{name}.autocorrelation"]
            total = 0.5 * (deviations[0] ** 2 + ((deviations[1:] - rho * deviations[:-1]) ** 2).sum()) / (1 - rho**2)
        if self.log_sd_term:
            total = total + len(self.value) * np.log(values[f"{name}.sd"])
        return self.weight * (total + self.spread_penalty * (1 - (deviations**2).mean()) ** 2)

    def _kept(self, name: str, values: Mapping[str, Array]) -> Array:
        return values[f"{name}.autocorrelation"] if self.process == "autoregressive" else float(self.process == "walk")


def carried_over(changes: Array, rho: Array) -> Array:
    """The series in which each value is its change plus ρ times the value before."""
    powers, count = np.ones(1), len(changes)
    while len(powers) < count:
        powers, rho = np.concatenate([powers, powers * rho]), rho * rho
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    return (powers[np.abs(lags)] * (lags >= 0)) @ changes
