"""The share of females that are mature."""

import math
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import Field, NonNegativeInt

from simest.autodiff import logistic, side_by_side
from simest.biology.schedule import Grid, Schedule
from simest.parameters.nodes import check_knots
from simest.parameters.parameter import Value, parameter, several
from simest.parameters.settings import Part


class Maturity(Part, family=True):
    """The share of females that are mature. None spawns below `first_age`, or at age 0 without `newborn_spawn`."""

    first_age: NonNegativeInt = Field(1, description="no younger fish is mature")
    newborn_spawn: bool = Field(
        False, description="age 0 counts in equilibria and in the first year, as it does in Stock Synthesis"
    )

    def schedule(self, grid: Grid) -> Schedule:
        raise NotImplementedError


class LogisticMaturity(Maturity, kind="logistic"):
    """1 / (1 + exp(−slope (x − inflection))), where x is length or age (Methot 2005, 2.9)."""

    by: Literal["length", "age"] = Field(description="what x is")
    inflection: Value = parameter("length or age", 0, math.inf, "where half are mature")
    slope: Value = parameter("per length or age", 0, math.inf, "steepness of the rise")

    def schedule(self, grid: Grid) -> Schedule:
        if self.by == "length":
            return Schedule(by_length=logistic(self.slope * (grid.lengths - self.inflection)))
        return Schedule(by_age=logistic(self.slope * (grid.ages - self.inflection)))


class SplineMaturity(Maturity, kind="spline"):
    """The logit is a natural cubic spline in length or age, and is level beyond the first and the last knot."""

    reserved = False

    by: Literal["length", "age"] = Field(description="what x is")
    knots: tuple[float, ...] = Field(min_length=2, description="their lengths or ages")
    values: Value = several("logit", -math.inf, math.inf, "maturity at each knot")

    def check(self) -> None:
        check_knots(self.knots, self.values)

    def schedule(self, grid: Grid) -> Schedule:
        x = np.clip(grid.lengths if self.by == "length" else grid.ages, self.knots[0], self.knots[-1])
        basis = scipy.interpolate.CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")(x).T
        mature = logistic(side_by_side(self.values.values()) @ basis)
        return Schedule(by_length=mature) if self.by == "length" else Schedule(by_age=mature)


class MaturityAtLength(Maturity, kind="at_length"):
    """Given for each of the model's length bins."""

    values: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        description="the share mature in each; they are fixed"
    )

    def schedule(self, grid: Grid) -> Schedule:
        return Schedule(by_length=np.array(self.values))


class MaturityAtAge(Maturity, kind="at_age"):
    """Given at each age."""

    values: Value = parameter("", 0, 1, "share mature at each age", by_age=True)

    def schedule(self, grid: Grid) -> Schedule:
        return Schedule(by_age=self.values)
