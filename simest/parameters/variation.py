"""The ways in which a parameter varies in time: blocks, a trend, a covariate, yearly deviations and density.

They act in that order. Each takes the values so far, as (year, age), with either axis of length 1 where they agree.
"""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field

from simest import ar1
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

Density = Literal["ssb", "biomass", "numbers", "recruitment_deviation"]
DENSITIES = get_args(Density)

LOGIT_MARGIN = 1e-7  # keeps the logit finite on a bound


def linked(link: Link, value: Array, change: Array, bounds: Bounds) -> Array:
    if link == "multiply":
        return value * np.exp(change)
    if link == "add":
        return value + change
    lower, upper = bounds
    return lower + (upper - lower) * logistic(
        np.log((value - lower + LOGIT_MARGIN) / (upper - value + LOGIT_MARGIN)) + change
    )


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
    """From the parameter's own value in the first of `years` to `final` in the last, along a normal integral."""

    years: Span = Field(description="the first and the last")
    final: Estimable = Field(description="the value in the last")
    midpoint: Estimable = Field(description="the year of fastest change")
    width: Estimable = Field(description="the standard deviation of the normal curve, in years")
    normal_integral: NormalIntegral = "exact"

    def check(self) -> None:
        if self.years[0] == self.years[1]:
            raise SettingError("a trend needs more than one year", "years")

    @property
    def is_on_natural_scale(self) -> bool:
        """Whether `final` is in the parameter's units, and `midpoint` is a year."""
        return True

    def applied(self, base: Array, name: str, values: Mapping[str, Array], years: np.ndarray, bounds: Bounds) -> Array:
        final, midpoint = self.final_and_midpoint(base, values[f"{name}.final"], values[f"{name}.midpoint"], bounds)
        times = np.concatenate([self.years, np.clip(years, *self.years)])
        risen = normal_cdf((times - midpoint) / values[f"{name}.width"], self.normal_integral == "polynomial")
        return base + (final - base) * ((risen[2:] - risen[0]) / (risen[1] - risen[0]))[:, None]

    def final_and_midpoint(self, base: Array, final: Array, midpoint: Array, bounds: Bounds) -> tuple[Array, Array]:
        """On the natural scale."""
        return final, midpoint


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
    """Standard normal deviations d, whose term in the objective is ½ Σ d². The change in a year follows from them.

    It is sd × d where `process` is `independent`, and the sum of those so far in a `walk`. Under `ar1` it is a
    stationary first-order autoregression with that sd: ρ times last year's change, plus √(1 − ρ²) × sd × d.
    `autoregressive` is Stock Synthesis's form, which is ρ times last year's change, plus sd × d.
    """

    lower: float = lower_bound(-10)
    upper: float = upper_bound(10)
    sd: Estimable = Field(description="of the change")
    link: Link = Field("multiply", description="as for a covariate")
    process: Literal["independent", "walk", "ar1", "autoregressive"] = Field(
        "independent", description="keeps none of last year's change, all of it, or the share ρ"
    )
    autocorrelation: Estimable | None = Field(None, description="ρ, from one year to the next")
    lasts: bool = Field(False, description="whether the last year's change holds in later years")

    def check(self) -> None:
        super().check()
        if self._keeps_a_share and not self.autocorrelation:
            raise SettingError("missing; an autoregressive process needs one", "autocorrelation")
        if self.autocorrelation and not abs(self.autocorrelation.value) < 1:
            raise SettingError("must lie between -1 and 1", "autocorrelation")

    def ending_in(self, last: int, new_last: int) -> Self | None:
        return self.following_the_end(last, new_last)

    def applied(
        self, base: Array, name: str, values: Mapping[str, Array], years: np.ndarray, bounds: Bounds, ahead: bool
    ) -> Array:
        """`ahead` gives what is expected of the year after each, when nothing new happens."""
        kept = values[f"{name}.autocorrelation"] if self._keeps_a_share else float(self.process == "walk")
        changes, count = values[name] * values[f"{name}.sd"], len(self.value)
        if self.process != "independent":
            changes = ar1.series_from(changes, kept) if self.process == "ar1" else ar1.carried_over(changes, kept)
        rows = np.where(years > self.years[1], count - 1 if self.lasts else count, years - self.years[0])
        changes = np.concatenate([changes, np.zeros(1)])[np.where(rows < 0, count, rows)]
        return linked(self.link, base, changes[:, None] * (kept if ahead and not self.lasts else 1.0), bounds)

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        return 0.5 * (values[name] ** 2).sum()

    @property
    def _keeps_a_share(self) -> bool:
        return self.process in ("ar1", "autoregressive")


class DensityDependence(Settings):
    """The change is slope × x, where x is the log of the stock's density over that of its initial equilibrium.

    In the first year, x is 0. Reference points hold x at its value in their years.
    """

    on: Density = Field(
        description="last year's `ssb`; the `biomass` or `numbers` at the start of this year, from the model's "
        "`density_age` on; or this year's `recruitment_deviation`, which is x itself"
    )
    slope: Estimable = Field(description="the change for each unit of x")
    link: Link = Field("multiply", description="as for a covariate")

    def applied(
        self, base: Array, name: str, values: Mapping[str, Array], known: Mapping[int, Array], years: np.ndarray,
        bounds: Bounds,
    ) -> Array:  # fmt: skip
        """`known` holds the x of each of `DENSITIES`, by year."""
        x = [known[year][DENSITIES.index(self.on)] if year in known else 0.0 for year in years.tolist()]
        return linked(self.link, base, values[f"{name}.slope"] * np.stack(x)[:, None], bounds)
