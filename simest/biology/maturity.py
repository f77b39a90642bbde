"""The share of females that are mature."""

import math
from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import Field, NonNegativeInt

from simest.autodiff import Array, logistic, side_by_side
from simest.biology.schedule import AgeLengthFunction, Grid
from simest.parameters.nodes import check_knots
from simest.parameters.ogive import Ogive
from simest.parameters.parameter import Value, optional, parameter, several
from simest.parameters.settings import Part


class MaturitySchedule(Part, family=True):
    """The share of females that are mature. None spawns below `first_age`, or at age 0."""

    first_age: NonNegativeInt = Field(1, description="no younger fish is mature")
    f_before_spawning: Value = optional(
        "", 0, 1, "the share of the year's F that acts before spawning, in place of `spawning_time`", by_age=True
    )
    m_before_spawning: Value = optional("", 0, 1, "the same for natural mortality", by_age=True)

    @property
    def states_mortality_before_spawning(self) -> bool:
        return self.f_before_spawning is not None or self.m_before_spawning is not None

    @property
    def youngest_possible(self) -> int:
        """Fish of age 0 come from this year's spawning, so they take no part in it."""
        return 1

    @property
    def youngest_spawner(self) -> int:
        return max(self.first_age, self.youngest_possible)

    def can_spawn(self, male: np.ndarray) -> np.ndarray:
        """Which groups of fish count in spawning biomass."""
        return ~male

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        raise NotImplementedError


class Maturity(MaturitySchedule):
    """A maturity curve of your own, by length or by age.

    Examples
    --------
    >>> class KnifeEdge(simest.Maturity, kind="knife_edge"):
    ...     first_mature: float
    ...
    ...     def curve(self, x):
    ...         return np.where(x >= self.first_mature, 1.0, 0.0)
    """

    by: Literal["length", "age"] = Field("length", description="what x is")

    @abstractmethod
    def curve(self, x: np.ndarray) -> Array:
        """The share of females that are mature.

        Parameters
        ----------
        x : numpy.ndarray
            The middles of the length bins, or the ages, as `by` says.

        Returns
        -------
        array
            A share from 0 to 1 for each.
        """

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        return (
            AgeLengthFunction(self.curve(grid.lengths))
            if self.by == "length"
            else AgeLengthFunction(by_age=self.curve(grid.ages))
        )


class LogisticMaturity(Maturity, kind="logistic"):
    """1 / (1 + exp(−slope (x − inflection))), where x is length or age (Methot 2005, 2.9)."""

    by: Literal["length", "age"] = Field(description="what x is")
    inflection: Value = parameter("length or age", 0, math.inf, "where half are mature")
    slope: Value = parameter("per length or age", 0, math.inf, "steepness of the rise")

    def curve(self, x: np.ndarray) -> Array:
        return logistic(self.slope * (x - self.inflection))


class LogisticMaturityByL50(Ogive, Maturity, instead_of=LogisticMaturity):
    """The same curve, given by the lengths or ages at which 50% and 95% are mature."""

    def curve(self, x: np.ndarray) -> Array:
        return self.ogive(x)


class SplineMaturity(Maturity, kind="spline"):
    """The logit is a natural cubic spline in length or age, and is level beyond the first and the last knot."""

    reserved = False

    by: Literal["length", "age"] = Field(description="what x is")
    knots: tuple[float, ...] = Field(min_length=2, description="their lengths or ages")
    values: Value = several("logit", -math.inf, math.inf, "maturity at each knot")

    def check(self) -> None:
        check_knots(self.knots, self.values)

    def curve(self, x: np.ndarray) -> Array:
        spline = scipy.interpolate.CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")
        return logistic(side_by_side(self.values.values()) @ spline(np.clip(x, self.knots[0], self.knots[-1])).T)


class MaturityAtLength(MaturitySchedule, kind="at_length"):
    """Given for each of the model's length bins."""

    values: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        description="the share mature in each; they are fixed"
    )

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        return AgeLengthFunction(by_length=np.array(self.values))


class MaturityAtAge(MaturitySchedule, kind="at_age"):
    """Given at each age."""

    values: Value = parameter("", 0, 1, "share mature at each age", by_age=True)

    def schedule(self, grid: Grid) -> AgeLengthFunction:
        return AgeLengthFunction(by_age=self.values)
