"""Priors. Each gives minus the log of its density, without the terms that Stock Synthesis leaves out."""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array
from simest.parameters.settings import Part, SettingError

# Keeps the beta priors finite on the bounds (Methot and Wetzel 2013).
_MARGIN = 1e-4


class Prior(Part, family=True):
    """A prior distribution for a parameter.

    `beta` and `symmetric_beta` add 0.0001 to the distance from each bound, which keeps them finite there.

    Examples
    --------
    >>> class Cauchy(simest.Prior, kind="cauchy"):
    ...     centre: float
    ...     scale: float
    ...
    ...     def nll(self, value):
    ...         return np.log1p(((value - self.centre) / self.scale) ** 2)
    """

    @abstractmethod
    def nll(self, value: Array) -> Array:
        """Minus the log of the density. Terms that do not depend on the value may be left out.

        Parameters
        ----------
        value : array
            The parameter's value, or its values if it is a list.

        Returns
        -------
        array
            One number for each value.
        """

    def nll_between(self, value: Array, lower: float, upper: float) -> Array:
        """The same for a parameter with these bounds."""
        return self.nll(value)

    def check_bounds(self, lower: float, upper: float) -> None:
        """Raise `SettingError` if the prior is not defined between these bounds."""


class PriorBetweenBounds(Prior):
    """A distribution that stretches from a parameter's lower bound to its upper bound."""

    def nll(self, value: Array) -> Array:
        return self.nll_between(value, 0.0, 1.0)


class Normal(Prior, kind="normal"):
    """½ ((value − mean) / sd)²"""

    mean: float = Field(description="of the distribution")
    sd: PositiveFloat = Field(description="of the distribution")

    def nll(self, value: Array) -> Array:
        return 0.5 * ((value - self.mean) / self.sd) ** 2


class Lognormal(Prior, kind="lognormal"):
    """½ (ln(value / median) / sd)², a normal prior on the logarithm."""

    median: PositiveFloat = Field(description="of the distribution")
    sd: PositiveFloat = Field(description="of the logarithm")

    def nll(self, value: Array) -> Array:
        return 0.5 * (np.log(value / self.median) / self.sd) ** 2

    def check_bounds(self, lower: float, upper: float) -> None:
        if lower <= 0:
            raise SettingError("a lognormal prior needs a lower bound above 0", "prior")


class Gamma(Prior, kind="gamma"):
    """The gamma distribution with this mean and standard deviation."""

    mean: PositiveFloat = Field(description="of the distribution")
    sd: PositiveFloat = Field(description="of the distribution")

    def check(self) -> None:
        if not 1e-6 <= self.sd / self.mean <= 1e6:
            raise SettingError("must be from 1e-6 to 1e6 times the mean", "sd")

    def nll(self, value: Array) -> Array:
        shape = (self.mean / self.sd) ** 2
        scale = self.mean / shape
        return value / scale - (shape - 1) * np.log(value) + shape * math.log(scale) + math.lgamma(shape)

    def check_bounds(self, lower: float, upper: float) -> None:
        if lower < 0:
            raise SettingError("a gamma prior needs a lower bound of 0 or more", "prior")


class Beta(PriorBetweenBounds, kind="beta"):
    """The beta distribution between the bounds with this mean and standard deviation. The penalty is 0 at the mean."""

    mean: float = Field(description="of the distribution")
    sd: PositiveFloat = Field(description="of the distribution")

    def nll_between(self, value: Array, lower: float, upper: float) -> Array:
        share = (self.mean - lower) / (upper - lower)
        precision = (self.mean - lower) * (upper - self.mean) / self.sd**2 - 1
        above = (value - lower + _MARGIN) / (self.mean - lower + _MARGIN)
        below = (upper - value + _MARGIN) / (upper - self.mean + _MARGIN)
        return (1 - precision * share) * np.log(above) + (1 - precision * (1 - share)) * np.log(below)

    def check_bounds(self, lower: float, upper: float) -> None:
        if not 0 < self.sd * self.sd < (self.mean - lower) * (upper - self.mean) < math.inf:
            raise SettingError("no beta distribution between the bounds has this mean and sd", "prior")


class BetaShapes(PriorBetweenBounds, kind="beta_shapes"):
    """−(α − 1) ln x − (β − 1) ln(1 − x), where x runs from 0 to 1 between the bounds."""

    alpha: PositiveFloat = Field(description="α; above 1, it pushes away from the lower bound")
    beta: PositiveFloat = Field(description="β; above 1, it pushes away from the upper bound")
    of_log: bool = Field(False, description="whether x is the place of the value's log between those of the bounds")

    def nll_between(self, value: Array, lower: float, upper: float) -> Array:
        if self.of_log:
            value, lower, upper = np.log(value), math.log(lower), math.log(upper)
        ends = (self.alpha, value - lower), (self.beta, upper - value)
        return sum((1 - shape) * np.log(distance / (upper - lower)) for shape, distance in ends if shape != 1)

    def check_bounds(self, lower: float, upper: float) -> None:
        if not 0 < upper - lower < math.inf or (self.of_log and lower <= 0):
            raise SettingError("a beta prior needs finite bounds that differ, and above 0 under `of_log`", "prior")


class SymmetricBeta(PriorBetweenBounds, kind="symmetric_beta"):
    """−strength ln(4 x (1 − x)), where x runs from 0 to 1 between the bounds. It pushes away from both."""

    strength: PositiveFloat = Field(description="multiplies the penalty")

    def nll_between(self, value: Array, lower: float, upper: float) -> Array:
        span = upper - lower
        return -self.strength * np.log((value - lower + _MARGIN) * (upper - value + _MARGIN) * (4 / span / span))

    def check_bounds(self, lower: float, upper: float) -> None:
        if not 0 < upper - lower < math.inf:
            raise SettingError("a symmetric beta prior needs finite bounds that differ", "prior")
