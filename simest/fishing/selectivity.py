"""Selectivity, and its simplest curves. Each serves by length or by age."""

import math
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array, logistic
from simest.parameters.ogive import Ogive, logistic_ogive
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import Part, SettingError

ANY = (-math.inf, math.inf)


class Selectivity(Part, family=True):
    """The share of the fish of each length or age, x, that a gear selects."""

    def curve(self, x: np.ndarray) -> Array:
        """Compute the selectivity at each length or age.

        Parameters
        ----------
        x : numpy.ndarray
            The lengths or ages. The class's parameters broadcast against them.

        Returns
        -------
        array
            The selectivity at each `x`, which must not be negative.
        """
        raise NotImplementedError


class Replaceable(Selectivity):
    """A built-in curve that gives way to a plug-in of the same kind."""

    reserved = False


class LogisticSelectivity(Selectivity, kind="logistic"):
    """height / (1 + exp(−ln 19 (x − inflection) / width)) (Methot 2005, 4.2 and 4.15)."""

    inflection: Value = parameter("length or age", *ANY, "where selectivity is 50%")
    width: Value = parameter("length or age", 1e-3, math.inf, "the distance from 50% to 95%")
    height: Value = optional("", 0, math.inf, "the asymptote; without it, 1")

    def curve(self, x: np.ndarray) -> Array:
        rise = logistic_ogive(x, self.inflection, self.width)
        return rise if self.height is None else self.height * rise


class LogisticSelectivityByL50(Ogive, Selectivity, instead_of=LogisticSelectivity):
    """The same curve, given by the lengths or ages at which 50% and 95% are selected."""

    height: Value = optional("", 0, math.inf, "the asymptote; without it, 1")

    def curve(self, x: np.ndarray) -> Array:
        return self.ogive(x) if self.height is None else self.height * self.ogive(x)


class RangeSelectivity(Selectivity, kind="range"):
    """1 from `first` to `last`, and 0 outside (Methot 2005, 4.14)."""

    first: float = Field(0, description="the lowest x that is selected")
    last: float = Field(math.inf, allow_inf_nan=True, description="the highest x that is selected")
    outside: NonNegativeFloat = Field(0, description="in place of that 0")

    def check(self) -> None:
        if not self.first <= self.last:
            raise SettingError("must not be below `first`", "last")

    def curve(self, x: np.ndarray) -> Array:
        return np.where((self.first <= x) & (x <= self.last), 1.0, self.outside)


class Mirror(RangeSelectivity, kind="mirror"):
    """The curve of another fleet or survey, times that range."""

    reserved = False

    of: str = Field(description="the name of that fleet or survey")
    sex: Literal["female", "male"] | None = Field(None, description="only this sex is selected")

    def of_sex(self, male: np.ndarray) -> np.ndarray | float:
        """1 for each group of fish that is selected."""
        return 1.0 * (male == (self.sex == "male"))[None] if self.sex else 1.0


class AsFecundity(Replaceable, kind="fecundity"):
    """The spawning output of a female of each length, and 0 for males. An index in numbers is then one of eggs."""


class SelectivityAtAge(Selectivity, kind="at_age"):
    """Given at each age. It serves by age only."""

    values: Value = parameter("", 0, math.inf, "selectivity at each age", by_age=True)

    def curve(self, x: np.ndarray) -> Array:
        return self.values


class GaussianRise(Replaceable, kind="gaussian_rise"):
    """exp(−(x − p)² / exp(ascending)) below the peak p, and 1 from there on."""

    peak: Value = parameter("logit", *ANY, "p, as a share of the last x")
    ascending: Value = parameter("ln(x²)", *ANY, "the width of the rise")

    def curve(self, x: np.ndarray) -> Array:
        return np.exp(-(np.minimum(x - logistic(self.peak) * x[-1], 0.0) ** 2) / np.exp(self.ascending))
