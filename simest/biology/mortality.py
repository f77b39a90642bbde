"""Natural mortality, M."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array, side_by_side
from simest.biology.growth import Growth
from simest.biology.schedule import Grid
from simest.parameters.estimable import Span
from simest.parameters.nodes import SplineWalk
from simest.parameters.parameter import Value, parameter, several
from simest.parameters.settings import Part, SettingError


class Life(NamedTuple):
    """What M may depend on in a season."""

    grid: Grid
    season: int
    since_birthday: np.ndarray  # (group, 1) from the time of year at which it settled to the start of the season
    born: np.ndarray  # (group, 1) whether that time is in this season or an earlier one
    growth: Callable[[int], tuple[Growth, Array]]  # the first year's growth, and mean lengths midway through a season


class Mortality(Part, family=True):
    """Natural mortality, M."""

    needs_growth: ClassVar[bool] = False

    walk: SplineWalk | None = Field(None, description="multiplies M at all ages by a factor for each year")

    def at(self, life: Life) -> Array:
        raise NotImplementedError

    def check(self) -> None:
        if not hasattr(self, "rate"):
            return
        for name, level in self.rate.levels("rate"):
            if level.value <= 0:
                raise SettingError("must be above 0, whatever its bounds", name)


class ConstantMortality(Mortality, kind="constant"):
    """The same at every age."""

    rate: Value = parameter("per year", 1e-6, 20, "natural mortality")

    def at(self, life: Life) -> Array:
        return self.rate


class MortalityAtAge(Mortality, kind="at_age"):
    """Given at each age, times a factor for all ages."""

    values: Value = parameter("per year", 1e-6, 20, "natural mortality at each age", by_age=True)
    factor: Value = parameter("", 1e-3, 1e3, "multiplies every value", default=1)
    interpolated: bool = Field(False, description="whether it moves from one age's value to the next by season")

    def at(self, life: Life) -> Array:
        values = self.values
        if self.interpolated:
            following = np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)
            values = values + (following - values) * (life.since_birthday + ~life.born)
        return self.factor * values


class BreakpointMortality(Mortality, kind="breakpoints"):
    """Linear between its rates at some ages, and level beyond them (Methot 2005, 2.1)."""

    ages: tuple[NonNegativeFloat, ...] = Field(min_length=1, description="in rising order")
    rates: Value = several("per year", 1e-6, 20, "one for each of the ages")

    def check(self) -> None:
        if list(self.ages) != sorted(self.ages):
            raise SettingError("must be in rising order", "ages")
        if len(self.rates) != len(self.ages):
            raise SettingError(f"expected one for each of {len(self.ages)} ages, found {len(self.rates)}", "rates")

    def at(self, life: Life) -> Array:
        ages = life.grid.ages + life.since_birthday
        weights = np.stack([np.interp(ages, self.ages, unit) for unit in np.eye(len(self.ages))], axis=-1)
        return (side_by_side(self.rates.values())[..., None, :] * weights).sum(-1)


class Lorenzen(Mortality, kind="lorenzen"):
    """In proportion to ln(L / (L + L∞ (exp(k) − 1))), at the first year's lengths (Methot and Wetzel 2013, 5.1)."""

    needs_growth = True

    rate: Value = parameter("per year", 1e-6, 20, "M at the reference age, or its mean over the reference ages")
    age: NonNegativeFloat | None = Field(None, description="the reference age")
    ages: Span | None = Field(None, description="or a range of them")
    negates_k: bool = Field(
        True, description="with `ages`, exp(−k) stands for exp(k), as by a fault of SS3 3.30.25; false is the formula"
    )

    def check(self) -> None:
        super().check()
        if self.age is None and self.ages is None:
            raise SettingError("missing; give the age at which M is `rate`, or a range of `ages`", "age")
        if self.age is not None and self.ages is not None:
            raise SettingError("give `age` or `ages`, and not both", "age")

    @property
    def reference_ages(self) -> tuple[int, int]:
        return self.ages or (int(self.age or 0), int(self.age or 0))

    def at(self, life: Life) -> Array:
        def shape(season: int) -> Array:
            growth, lengths = life.growth(season)
            k = growth.oldest_k(life.grid) * (-1 if self.ages and self.negates_k else 1)
            return np.log(lengths / (lengths + growth.asymptote(life.grid) * np.expm1(k)))

        first, last = (age - int(life.grid.ages[0]) for age in self.reference_ages)
        reference = shape(life.season if self.ages else 0)[..., first : last + 1].mean(-1, keepdims=True)
        return self.rate / reference * shape(life.season)
