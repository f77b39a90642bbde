"""Weight, by length or by age."""

import math

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction, Grid
from simest.parameters.parameter import Declaration, Value, declare
from simest.parameters.settings import Part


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
