"""The spawning output of one mature female. Its unit is the unit of spawning biomass."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from simest.biology.schedule import AgeLengthFunction, Grid
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part


class Fecundity(Part, family=True):
    """The spawning output of a mature female, whose weight is w."""

    def schedule(self, grid: Grid, weight: AgeLengthFunction) -> AgeLengthFunction:
        raise NotImplementedError


class PerWeight(Fecundity, kind="per_weight"):
    """w (intercept + slope × w) (Methot 2005, 2.9). By default this is the weight itself."""

    intercept: Value = parameter("eggs per weight", -math.inf, math.inf, "eggs per unit weight at weight 0", default=1)
    slope: Value = parameter("eggs per weight²", -math.inf, math.inf, "their rise with weight", default=0)

    def schedule(self, grid: Grid, weight: AgeLengthFunction) -> AgeLengthFunction:
        if weight.by_length is None:
            return weight.times(AgeLengthFunction(by_age=self.intercept + self.slope * weight.by_age))
        return weight.times(AgeLengthFunction(by_length=self.intercept + self.slope * weight.by_length))


class PowerOfLength(Fecundity, kind="power_of_length"):
    """coefficient × length ^ exponent"""

    coefficient: Value = parameter("eggs", 0, math.inf, "eggs at length 1")
    exponent: Value = parameter("", 0, 10, "power of length")

    def schedule(self, grid: Grid, weight: AgeLengthFunction) -> AgeLengthFunction:
        return AgeLengthFunction(by_length=self.coefficient * grid.lengths**self.exponent)


class PowerOfWeight(Fecundity, kind="power_of_weight"):
    """coefficient × weight ^ exponent"""

    coefficient: Value = parameter("eggs", 0, math.inf, "eggs at weight 1")
    exponent: Value = parameter("", 0, 10, "power of weight")

    def schedule(self, grid: Grid, weight: AgeLengthFunction) -> AgeLengthFunction:
        by_length = None if weight.by_length is None else weight.by_length**self.exponent
        return AgeLengthFunction(by_length, self.coefficient * weight.by_age**self.exponent)


class LinearFecundity(Fecundity, kind="linear"):
    """intercept + slope × x, where x is length or weight, and never below 0."""

    by: Literal["length", "weight"] = Field(description="what x is")
    intercept: Value = parameter("eggs", -math.inf, math.inf, "eggs at a size of 0")
    slope: Value = parameter("eggs per size", -math.inf, math.inf, "their rise with size")

    def schedule(self, grid: Grid, weight: AgeLengthFunction) -> AgeLengthFunction:
        if self.by == "weight" and weight.by_length is None:
            return AgeLengthFunction(by_age=np.maximum(self.intercept + self.slope * weight.by_age, 0.0))
        size = grid.lengths if self.by == "length" else weight.by_length
        return AgeLengthFunction(by_length=np.maximum(self.intercept + self.slope * size, 0.0))


class FecundityAtAge(Fecundity, kind="at_age"):
    """Given at each age."""

    values: Value = parameter("eggs", 0, math.inf, "eggs per mature female at each age", by_age=True)

    def schedule(self, grid: Grid, weight: AgeLengthFunction) -> AgeLengthFunction:
        return AgeLengthFunction(by_age=self.values)
