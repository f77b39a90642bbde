"""Weight, by length or by age."""

import math

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction, Grid
from simest.parameters.parameter import Declaration, Value, declare, parameter
from simest.parameters.settings import Part, SettingError


class Weight(Part, family=True):
    """The weight of one fish. Whatever depends on length is averaged over the lengths at each age."""

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        raise NotImplementedError


class Allometric(Weight, kind="allometric"):
    """w = coefficient × length ^ exponent (Methot 2005, 2.8)."""

    coefficient: Value = declare(Declaration("weight", 0, math.inf, by_season=True), "weight at length 1")
    exponent: Value = declare(Declaration("", 0, 6, by_season=True), "power of length")

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        return AgeLengthFunction(by_length=self.of(grid.lengths))

    def of(self, lengths: np.ndarray) -> Array:
        return self.coefficient * lengths**self.exponent


class WeightAtAge(Weight, kind="at_age"):
    """Given at each age, and the same throughout a season."""

    values: Value = declare(Declaration("weight", 0, math.inf, by_age=True, by_season=True), "weight at each age")

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        return AgeLengthFunction(by_age=self.values)


class DelayDifference(Weight, kind="delay_difference"):
    """Ford-Brody growth, w(a + 1) = α + ρ w(a), which goes on within the plus group.

    The last two ages together stand for all older fish, and the last has the asymptotic weight α / (1 − ρ). So nothing
    else should differ between those two. Where nothing else differs among any ages, the model is the delay-difference
    model: B(t + 1) = s (ρ B + α N) + w R and N(t + 1) = s N + R, where s is survival.
    """

    reserved = False

    recruit_weight: Value = parameter("weight", 0, math.inf, "w, at the first age", varies=False)
    intercept: Value = parameter("weight", 0, math.inf, "α", varies=False)
    slope: Value = parameter("", 1e-6, 1 - 1e-6, "ρ", varies=False)

    def check(self) -> None:
        is_stated = not any(each.relative_to for each in (self.recruit_weight, self.intercept, self.slope))
        if is_stated and not self.recruit_weight.value * (1 - self.slope.value) < self.intercept.value:
            raise SettingError("must be below the asymptotic weight, intercept / (1 − slope)", "recruit_weight")

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        asymptote = self.intercept / (1 - self.slope)
        still_to_grow = np.exp(np.log(self.slope) * (grid.ages - grid.ages[0])) * (grid.ages < grid.ages[-1])
        return AgeLengthFunction(by_age=(asymptote - (asymptote - self.recruit_weight) * still_to_grow)[None, None])
