"""The share of females that are mature."""

import math
from typing import Literal

from pydantic import Field, NonNegativeInt

from simest.autodiff import logistic
from simest.biology.schedule import Grid, Schedule
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part


class Maturity(Part, family=True):
    first_age: NonNegativeInt = Field(1, description="no younger fish is mature")

    def schedule(self, grid: Grid) -> Schedule:
        raise NotImplementedError


class LogisticMaturity(Maturity, kind="logistic"):
    """1 / (1 + exp(−slope (x − inflection))), where x is length or age (Methot 2005, 2.9)."""

    by: Literal["length", "age"]
    inflection: Value = parameter("length or age", 0, math.inf, "where half are mature")
    slope: Value = parameter("per length or age", 0, math.inf, "steepness of the rise")

    def schedule(self, grid: Grid) -> Schedule:
        if self.by == "length":
            return Schedule(by_length=logistic(self.slope * (grid.lengths - self.inflection)))
        return Schedule(by_age=logistic(self.slope * (grid.ages - self.inflection)))


class MaturityAtAge(Maturity, kind="at_age"):
    """Given at each age."""

    values: Value = parameter("", 0, 1, "share mature at each age", by_age=True)

    def schedule(self, grid: Grid) -> Schedule:
        return Schedule(by_age=self.values)
