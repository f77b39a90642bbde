"""Selectivity curves that are scaled to a mean of 1."""

import math
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, logistic
from simest.fishing.selectivity import ANY, Replaceable
from simest.parameters.nodes import Ends, GridOfNodes, NodesInBlocks, YearlyNodes, spline_at, spline_basis
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError
from simest.parameters.yearly import Yearly


class When(NamedTuple):
    """The years for which a curve is wanted."""

    years: np.ndarray
    weights: Callable[[], Array]  # (year, group, age) the stock's weight at age in them


class UnitMean(Replaceable):
    """These curves are scaled to a mean of 1 over x in each year (Martell 2011, 3.3.1)."""

    follows_weight: ClassVar[bool] = False
    """Whether it depends on the stock's weight at age in each year."""

    @property
    def by_year(self) -> bool:
        """Whether it changes with the year, whatever its parameters do. It then has `unscaled_in` for `unscaled`."""
        return self.follows_weight

    def unscaled(self, x: np.ndarray) -> Array:
        raise NotImplementedError

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        raise NotImplementedError

    def curve(self, x: np.ndarray) -> Array:
        return self.scaled(self.unscaled(x))

    def curves(self, x: np.ndarray, when: When) -> Array:
        """(year, group, x)"""
        return self.scaled(self.unscaled_in(x, when))

    def scaled(self, curve: Array, added: float = 0.0) -> Array:
        return curve * (1 / (curve.mean(-1, keepdims=True) + added))

    def penalty(self, curves: Yearly[Array], years: int) -> Array:
        """On the shape of its curves, which are (period, group, x), over so many years."""
        return 0.0


class _Logistic(UnitMean):
    log_inflection: Value = parameter("", -15, 15, "ln a, where the curve is at half its height")
    log_scale: Value = parameter("", -15, 15, "ln s, the scale of the rise")
    added_constant: NonNegativeFloat = Field(0, description="added to the logistic curve, and to its mean")

    def scaled(self, curve: Array, added: float = 0.0) -> Array:
        return super().scaled(curve, added + self.added_constant)

    def rise(self, x: Array) -> Array:
        return logistic((x - np.exp(self.log_inflection)) * np.exp(-self.log_scale)) + self.added_constant


class UnitLogistic(_Logistic, kind="unit_logistic"):
    """1 / (1 + exp(−(x − a) / s))"""

    def unscaled(self, x: np.ndarray) -> Array:
        return self.rise(x)


class ByWeight(_Logistic):
    """It follows the stock's weight at age, w, from year to year."""

    follows_weight = True


class LogisticInWeight(ByWeight, kind="logistic_in_weight"):
    """The logistic curve of x = ln(w / unit) / ln(typical / unit), where the stock's weight w must be `at_age`."""

    typical: PositiveFloat = Field(description="the weight at which x is 1")
    unit: PositiveFloat = Field(0.001, description="the weight at which x is 0")

    def check(self) -> None:
        if math.isclose(self.typical, self.unit):
            raise SettingError("must differ from `unit`", "typical")

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        return self.rise(np.log(when.weights() / self.unit + 1e-100) / math.log(self.typical / self.unit))


class LogisticWithWeight(ByWeight, kind="logistic_with_weight"):
    """The logistic curve of age, times exp(effect × (w − mean) / sd). The stock's weight w must be `at_age`."""

    effect: Value = parameter("", *ANY, "on the log, of fish that are one sd heavier than usual", default=0)
    means: tuple[float, ...] = Field(description="of the weight at each age")
    sds: tuple[PositiveFloat, ...] = Field(description="of the weight at each age")

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        return self.rise(x) * np.exp(self.effect * ((when.weights() - np.array(self.means)) / np.array(self.sds)))


class ByMeanLength(UnitMean):
    """It follows the length at each age that the stock's weight w implies, L = (w / coefficient) ^ (1 / exponent)."""

    follows_weight = True

    coefficient: Value = parameter("weight", 1e-100, math.inf, "weight at length 1")
    exponent: Value = parameter("", 1e-3, 6, "power of length")

    def lengths(self, when: When) -> Array:
        return np.exp(np.log(when.weights() / self.coefficient + 1e-100) / self.exponent)


class LogisticInLength(ByMeanLength, _Logistic, kind="logistic_in_length"):
    """The logistic curve of L = (w / coefficient) ^ (1 / exponent), where the stock's weight w must be `at_age`."""

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        return self.rise(self.lengths(when))


class Penalised(UnitMean):
    """The log of the curve is free at some nodes, and the shape of that log is penalised in every year."""

    nodes: NodesInBlocks
    curvature_weight: NonNegativeFloat = Field(0, description="on the squared second differences, over the number of x")
    dome_weight: NonNegativeFloat = Field(0, description="on the squared falls from one x to the next")
    centring_weight: NonNegativeFloat = Field(1000, description="on the squared mean of each set of nodes")

    @property
    def by_year(self) -> bool:
        return super().by_year or not isinstance(self.nodes, NodesInBlocks) or bool(self.nodes.blocks)

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        return self.unscaled(x)[self.nodes.block_of(when.years)]

    def penalty(self, curves: Yearly[Array], years: int) -> Array:
        logs = np.log(curves.value)  # of one period, or of each year
        steps = np.diff(logs)
        shape = self.dome_weight * (np.maximum(-steps, 0.0) ** 2).sum()
        if steps.shape[-1] > 1:
            shape = shape + self.curvature_weight / logs.shape[-1] * (np.diff(steps) ** 2).sum()
        centring = self.centring_weight * (self.sets.mean(1) ** 2).sum()
        return years / len(logs) * shape + centring + super().penalty(curves, years)

    @property
    def sets(self) -> Array:
        """(set, node)"""
        return self.nodes.value.reshape(-1, self.nodes.count)


class Coefficients(Penalised, kind="coefficients"):
    """A node for each of the first lengths or ages. The rest share the last."""

    skipped: NonNegativeInt = Field(0, description="so many lengths or ages come before those, and share the first")

    def unscaled(self, x: np.ndarray) -> Array:
        return np.exp(self.sets[:, np.clip(np.arange(len(x)) - self.skipped, 0, self.nodes.count - 1)])[:, None]


class NodeSpline(Penalised, kind="node_spline"):
    """A cubic spline, whose nodes are spread evenly from the first x to the last."""

    ends: Ends = Field("natural", description="without curvature, or without slope")

    def unscaled(self, x: np.ndarray) -> Array:
        return self.through(self.sets, x)

    def through(self, sets: Array, x: np.ndarray) -> Array:
        places = (x - x[0]) / (x[-1] - x[0] or 1)
        return np.exp(sets @ spline_basis(self.nodes.count, places, self.ends))[:, None]


class SplineInLength(ByMeanLength, NodeSpline, kind="spline_in_length"):
    """A cubic spline in L = (w / coefficient) ^ (1 / exponent), where the stock's weight w must be `at_age`.

    Its nodes are spread evenly from each year's shortest L to its longest.
    """

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        lengths = self.lengths(when)
        gained = lengths - np.min(lengths, axis=-1, keepdims=True)
        places = gained / (np.max(gained, axis=-1, keepdims=True) + 1e-100)
        return np.exp(spline_at(self.sets[self.nodes.block_of(when.years)], places, self.ends))


class AnnualSpline(NodeSpline, kind="annual_spline"):
    """Each year has a spline of its own. A year outside those of the nodes has the nearest one's."""

    nodes: YearlyNodes  # type: ignore[assignment]

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        return self.through(self.sets[np.clip(when.years, *self.nodes.years) - self.nodes.years[0]], x)


class BicubicSpline(NodeSpline, kind="bicubic_spline"):
    """The nodes of each year's spline lie on splines over the years."""

    nodes: GridOfNodes  # type: ignore[assignment]

    def unscaled_in(self, x: np.ndarray, when: When) -> Array:
        over_years = spline_basis(self.nodes.year_count, self.nodes.share_of_span(when.years), self.ends)
        return self.through(over_years.T @ self.sets, x)
