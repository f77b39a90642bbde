"""The weight of one fish."""

import math

from simest.biology.schedule import Grid, Schedule
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part


class Weight(Part, family=True):
    def schedule(self, grid: Grid) -> Schedule:
        raise NotImplementedError


class Allometric(Weight, kind="allometric"):
    """w = coefficient × length ^ exponent (Methot 2005, 2.8)."""

    coefficient: Value = parameter("weight", 0, math.inf, "weight at length 1")
    exponent: Value = parameter("", 0, 6, "power of length")

    def schedule(self, grid: Grid) -> Schedule:
        return Schedule(by_length=self.coefficient * grid.lengths**self.exponent)


class WeightAtAge(Weight, kind="at_age"):
    """Given at each age, and the same throughout the year."""

    values: Value = parameter("weight", 0, math.inf, "weight at each age", by_age=True)

    def schedule(self, grid: Grid) -> Schedule:
        return Schedule(by_age=self.values)
