"""Natural mortality, M."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array, logistic, side_by_side
from simest.biology.growth import Growth
from simest.biology.growth_curves import AsymptoticGrowth
from simest.biology.schedule import Grid
from simest.parameters.estimable import Span
from simest.parameters.parameter import Parameter, Value, parameter, several
from simest.parameters.settings import Part, SettingError


class MortalityInputs(NamedTuple):
    """What M may depend on in a season."""

    grid: Grid
    season: int
    since_birthday: np.ndarray  # (group, 1) from the time of year at which it settled to the start of the season
    born: np.ndarray  # (group, 1) whether that time is in this season or an earlier one
    growth: Callable[[int], tuple[Growth, Array]]  # the first year's growth, and mean lengths midway through a season
    weight: Callable[[int], Array]  # the mean weights then


class Mortality(Part, family=True):
    """Natural mortality, M."""

    needs_growth: ClassVar[bool] = False

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        """Per year."""
        raise NotImplementedError

    def yearly_factors(self, years: np.ndarray) -> Array | None:
        """Any factor on M at all ages, in each of the years."""
        return None


class NaturalMortality(Mortality):
    """Natural mortality of your own, as a function of age, length or weight.

    Examples
    --------
    >>> class Allometric(simest.NaturalMortality, kind="by_weight"):
    ...     at_unit_weight: simest.Value = simest.parameter("per year", 0.01, 5, "M at a weight of 1")
    ...
    ...     def mortality(self, age, length, weight):
    ...         return self.at_unit_weight * weight**-0.288
    """

    @abstractmethod
    def mortality(self, age: Array, length: Array, weight: Array) -> Array:
        """The rate of natural mortality at each age.

        Parameters
        ----------
        age : array
            The model's ages, in whole years.
        length : array
            The mean length at each age, midway through the season, under the first year's growth. It is NaN in a
            model without growth.
        weight : array
            The mean weight at each age at that time.

        Returns
        -------
        array
            M per year, at each age or for all.
        """

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        ages, has_growth = inputs.grid.ages, len(inputs.grid.edges) > 0
        length = inputs.growth(inputs.season)[1] if has_growth else np.full(len(ages), np.nan)
        return self.mortality(ages, length, inputs.weight(inputs.season))


def _check_positive(rate: Parameter) -> None:
    for name, level in rate.levels("rate"):
        if level.value <= 0:
            raise SettingError("must be above 0, whatever its bounds", name)


class ConstantMortality(Mortality, kind="constant"):
    """The same at every age."""

    rate: Value = parameter("per year", 1e-6, 20, "natural mortality")

    def check(self) -> None:
        _check_positive(self.rate)

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        return self.rate


class MortalityAtAge(Mortality, kind="at_age"):
    """Given at each age, times a factor for all ages."""

    values: Value = parameter("per year", 1e-6, 20, "natural mortality at each age", by_age=True)
    factor: Value = parameter("", 1e-3, 1e3, "multiplies every value", default=1)
    interpolated: bool = Field(False, description="whether it moves from one age's value to the next by season")

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        values = self.values
        if self.interpolated:
            following = np.concatenate([values[..., 1:], values[..., -1:]], axis=-1)
            values = values + (following - values) * (inputs.since_birthday + ~inputs.born)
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

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        ages = inputs.grid.ages + inputs.since_birthday
        weights = np.stack([np.interp(ages, self.ages, unit) for unit in np.eye(len(self.ages))], axis=-1)
        return (side_by_side(self.rates.values())[..., None, :] * weights).sum(-1)


class Lorenzen(Mortality, kind="lorenzen"):
    """In proportion to ln(L / (L + L∞ (exp(k) − 1))), at the first year's lengths (Methot and Wetzel 2013, 5.1)."""

    needs_growth = True

    rate: Value = parameter("per year", 1e-6, 20, "M at the reference age, or its mean over the reference ages")
    age: NonNegativeFloat | None = Field(None, description="the reference age")
    ages: Span | None = Field(None, description="or a range of them")

    def check(self) -> None:
        _check_positive(self.rate)
        if self.age is None and self.ages is None:
            raise SettingError("missing; give the age at which M is `rate`, or a range of `ages`", "age")
        if self.age is not None and self.ages is not None:
            raise SettingError("give `age` or `ages`, and not both", "age")

    @property
    def reference_ages(self) -> tuple[int, int]:
        return self.ages or (int(self.age or 0), int(self.age or 0))

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        def shape(season: int) -> Array:
            growth, lengths = inputs.growth(season)
            assert isinstance(growth, AsymptoticGrowth)
            return self.relative_rate(lengths, growth.asymptotic_length(inputs.grid), growth.oldest_k(inputs.grid))

        first, last = (age - int(inputs.grid.ages[0]) for age in self.reference_ages)
        reference = shape(inputs.season if self.ages else 0)[..., first : last + 1].mean(-1, keepdims=True)
        return self.rate / reference * shape(inputs.season)

    def relative_rate(self, lengths: Array, linf: Array, k: Array) -> Array:
        return np.log(lengths / (lengths + linf * np.expm1(k)))


class MortalityByMaturity(Mortality, kind="by_maturity"):
    """J + (M − J) p, where J = juvenile_rate (L / length)^exponent and p is a logistic curve of L.

    L is the mean length at age midway through the season, under the first year's growth (Maunder et al. 2023).
    """

    needs_growth = True

    juvenile_rate: Value = parameter("per year", 1e-6, 20, "J at the reference length")
    exponent: Value = parameter("", -10, 10, "below 0 where small fish die faster")
    length: Value = parameter("length", 1e-6, math.inf, "the reference length")
    rate: Value = parameter("per year", 1e-6, 20, "M, that of mature fish")
    inflection: Value = parameter("length", -math.inf, math.inf, "where p is 50%")
    slope: Value = parameter("per length", -math.inf, math.inf, "of the logit of p")
    first_age: NonNegativeFloat = Field(0, description="below this age, p is 0")

    def rate_at_age(self, inputs: MortalityInputs) -> Array:
        lengths = inputs.growth(inputs.season)[1]
        juvenile = self.juvenile_rate * np.exp(self.exponent * np.log(lengths / self.length))
        mature = logistic(self.slope * (lengths - self.inflection)) * (inputs.grid.ages >= self.first_age)
        return juvenile + (self.rate - juvenile) * mature
