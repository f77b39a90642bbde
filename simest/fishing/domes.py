"""Selectivity curves that can rise and fall."""

import math
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array, logistic
from simest.fishing.selectivity import ANY, Replaceable
from simest.parameters.parameter import Value, optional, parameter

_TINY = 1e-100


def _past(x: Array) -> Array:
    """A smooth step from 0 below x = 0 to 1 above it."""
    return logistic(20 * x / (1 + abs(x)))


def _bell(x: np.ndarray, centre: Array, log_width: Array, height: Array, edge: float, level: Array) -> Array:
    """With its top at the centre. It passes through a level at an edge, if one is given."""
    narrowness = -np.exp(-log_width)
    if level is None:
        return height * np.exp((x - centre) ** 2 * narrowness)
    drop = np.expm1((x - centre) ** 2 * narrowness) / (np.expm1((edge - centre) ** 2 * narrowness) - _TINY)
    return height + (level - height) * drop


class DoubleNormal(Replaceable, kind="double_normal"):
    """A normal rise, a plateau and a normal fall, joined smoothly (Methot and Wetzel 2013, A.1.30 to A.1.35).

    With `start` or `end`, that limb is stretched to pass through the value at its end of the range.
    """

    peak: Value = parameter("length or age", *ANY, "where the plateau begins")
    top: Value = parameter("logit", *ANY, "the plateau's share of the way from there to 0.99 of the last x")
    ascending: Value = parameter("ln(x²)", *ANY, "the width of the rise")
    descending: Value = parameter("ln(x²)", *ANY, "the width of the fall")
    start: Value = optional("logit", *ANY, "selectivity at the first x")
    end: Value = optional("logit", *ANY, "selectivity at the last x")
    height: Value = optional("", 0, math.inf, "of the plateau; without it, 1")
    first: float | None = Field(None, description="where the curve starts; by default, the lowest length or age")
    below: Literal["square", "floor"] = Field("square", description="below that it falls as x², or is 1e-6")
    last: float | None = Field(None, description="it is level beyond this; by default, the highest length or age")
    least_plateau: float | None = Field(None, description="by default, the step in x midway along")
    end_is: Literal["share_of_height", "logit", "value"] = Field(
        "share_of_height", description="`end` is the logit of a share of the height, a logit, or the value itself"
    )

    def curve(self, x: np.ndarray) -> Array:
        first, last = x[0] if self.first is None else self.first, x[-1] if self.last is None else self.last
        step = x[len(x) // 2] - x[len(x) // 2 - 1] if self.least_plateau is None else self.least_plateau
        inside, height = np.clip(x, first, last), 1.0 if self.height is None else self.height
        plateau_end = self.peak + step + (0.99 * last - self.peak - step) * logistic(self.top)

        rise = _bell(inside, self.peak, self.ascending, height, first, self._start_level())
        fall = _bell(inside, plateau_end, self.descending, height, last, self._end_level(height))
        right = height + (fall - height) * _past(inside - plateau_end)
        curve = rise + (right - rise) * _past(inside - self.peak)
        if self.below == "floor":
            return np.where(x < first, 1e-6, curve)
        return curve * np.where(x < first, (x / (first or 1)) ** 2, 1.0)

    def _start_level(self) -> Array:
        return None if self.start is None else logistic(self.start)

    def _end_level(self, height: Array) -> Array:
        if self.end is None or self.end_is == "value":
            return self.end
        return logistic(self.end) * (height if self.end_is == "share_of_height" else 1.0)


class TwoNormals(Replaceable, kind="two_normals"):
    """The double normal in plain units (Punt and Allen Akselrud, A.1.10, whose ψ₁ to ψ₆ are its parameters)."""

    peak: Value = parameter("length or age", *ANY, "where the plateau begins")
    plateau_end: Value = parameter("length or age", *ANY, "where it ends")
    ascending: Value = parameter("x²", 1e-6, math.inf, "the width of the rise")
    descending: Value = parameter("x²", 1e-6, math.inf, "the width of the fall")
    start: Value = parameter("", 0, 1, "selectivity at the first x")
    end: Value = parameter("", 0, 1, "selectivity at the last x")

    def curve(self, x: np.ndarray) -> Array:
        rise = _bell(x, self.peak, np.log(self.ascending), 1.0, x[0], self.start)
        fall = _bell(x, self.plateau_end, np.log(self.descending), 1.0, x[-1], self.end)
        return rise + (1 + (fall - 1) * _past(x - self.plateau_end) - rise) * _past(x - self.peak)


class NormalPlateau(Replaceable, kind="normal_plateau"):
    """A normal rise, a plateau of 1 and a normal fall, which meet without joins."""

    peak: Value = parameter("length or age", *ANY, "where the plateau begins")
    top: Value = parameter("logit", *ANY, "the plateau's share of the way from there to 0.99 of `last`")
    ascending: Value = parameter("ln(x²)", *ANY, "the width of the rise")
    descending: Value = parameter("ln(x²)", *ANY, "the width of the fall")
    last: float | None = Field(None, description="by default, the highest length or age")

    def curve(self, x: np.ndarray) -> Array:
        plateau_end = self.peak + (0.99 * (self.last or x[-1]) - self.peak) * logistic(self.top)
        short, beyond = np.minimum(x - self.peak, 0.0), np.maximum(x - plateau_end, 0.0) * (x >= self.peak)
        return np.exp(-(short**2) / np.exp(self.ascending) - beyond**2 / np.exp(self.descending))


class DoubleLogistic(Replaceable, kind="double_logistic"):
    """A logistic rise from `start` to a plateau of 1, and a logistic fall to `end` (Methot 2005, 4.8 to 4.12)."""

    peak: Value = parameter("length or age", *ANY, "where the plateau begins")
    start: Value = parameter("", 0, 1, "selectivity at the first x")
    rise_inflection: Value = parameter("logit", *ANY, "as a share of the way from the first x to the peak")
    rise_slope: Value = parameter("per length or age", *ANY, "the steepness of the rise")
    end: Value = parameter("logit", *ANY, "selectivity at the last x")
    fall_inflection: Value = parameter("logit", *ANY, "as a share of the way from the plateau to the last x")
    fall_slope: Value = parameter("per length or age", *ANY, "the steepness of the fall")
    plateau: Value = parameter("length or age", *ANY, "its width")
    first: float | None = Field(None, description="by default, the lowest length or age")
    last: float | None = Field(None, description="by default, the highest")
    joins: Literal["smooth", "hard", "whole_ages"] = Field(
        "smooth", description="`whole_ages` are hard, with the ends of the plateau rounded down"
    )
    join_steepness: PositiveFloat = Field(10, description="of the smooth joins")
    joins_end: bool = Field(True, description="whether a third join holds the curve at `end` beyond the last x")
    log_slopes: bool = Field(False, description="whether the two slopes are given as logarithms")
    margins: tuple[float, float, float, float] = Field(
        (0.9999, 1.00001, 0.9999, 1.00001), description="factors on the ends of the rise and of the fall"
    )

    def curve(self, x: np.ndarray) -> Array:
        first, last = x[0] if self.first is None else self.first, x[-1] if self.last is None else self.last
        plateau_end, end = self.peak + self.plateau, logistic(self.end)
        rise = self._limb(x, first, self.peak, self.rise_inflection, self.rise_slope, self.margins[:2])
        fall = self._limb(x, plateau_end, last, self.fall_inflection, self.fall_slope, self.margins[2:])
        rising = 1 - self._beyond(x + (self.joins == "whole_ages"), self.peak)
        curve = 1 - (1 - self.start) * (1 - rise) * rising
        curve = curve + (1 + (end - 1) * fall - curve) * self._beyond(x, plateau_end)
        return curve + (end - curve) * self._beyond(x, last) if self.joins_end else curve

    def _beyond(self, x: np.ndarray, join: Array) -> Array:
        return logistic(self.join_steepness * (x - join)) if self.joins == "smooth" else 1.0 * (x > join)

    def _limb(self, x: np.ndarray, low: Array, high: Array, inflection: Array, slope: Array, margins: Array) -> Array:
        """From 0 at `low` to 1 at `high`, through ½ at the inflection."""
        middle, slope = low + logistic(inflection) * (high - low), np.exp(slope) if self.log_slopes else slope
        bottom, top = (
            margin * logistic(slope * (at - middle)) for margin, at in zip(margins, (low, high), strict=True)
        )
        power = math.log(0.5) / np.log((0.5 - bottom) / (top - bottom))
        return abs((logistic(slope * (x - middle)) - bottom) / (top - bottom)) ** power


class TwoLogistics(Replaceable, kind="two_logistics"):
    """A rising logistic curve times a falling one, scaled to a maximum of 1."""

    rise_inflection: Value = parameter("length or age", *ANY, "where the rise is halfway")
    rise_slope: Value = parameter("per length or age", *ANY, "its steepness")
    fall_inflection: Value = parameter("length or age", *ANY, "where the fall is halfway")
    fall_slope: Value = parameter("per length or age", *ANY, "its steepness")
    fall_is_offset: bool = Field(False, description="whether `fall_inflection` counts from `rise_inflection`")
    first: float = Field(0, description="below this, the curve is 0")
    added_constant: float = Field(0, ge=0, description="added to the whole curve, before it is scaled")
    below: float = Field(0, ge=0, description="added below `first`, after it is scaled")

    def curve(self, x: np.ndarray) -> Array:
        fall = logistic(self.fall_slope * (self.fall_inflection + self.fall_is_offset * self.rise_inflection - x))
        curve = logistic(self.rise_slope * (x - self.rise_inflection)) * fall * (x >= self.first) + self.added_constant
        return curve / np.max(curve, axis=-1, keepdims=True) + self.below * (x < self.first)


class ExponentialLogistic(Replaceable, kind="exponential_logistic"):
    """exp(γ α (p − x)) / (1 − γ (1 − exp(α (p − x)))), which is 1 at its peak p (Thompson 1994)."""

    slope: Value = parameter("per length or age", 0, math.inf, "α: the steepness of the rise")
    peak: Value = parameter("", *ANY, "p, as a share of the way from the first x to the last")
    dome: Value = parameter("", 0, 1, "γ: how much it falls")

    def curve(self, x: np.ndarray) -> Array:
        short = self.slope * (x[0] + self.peak * (x[-1] - x[0]) - x)
        return np.exp(self.dome * short) / (1 + self.dome * np.expm1(short))


class PowerPlateau(Replaceable, kind="power_plateau"):
    """A power curve up to a plateau of 1, and another down from it (Methot 2005, 4.3 to 4.7)."""

    peak: Value = parameter("logit", *ANY, "where the plateau begins, as a share of the range of x")
    top: Value = parameter("logit", *ANY, "the plateau's share of the rest")
    start: Value = parameter("logit", *ANY, "selectivity at the first x")
    end: Value = parameter("logit", *ANY, "selectivity at the last x")
    rise_power: Value = parameter("", -1, math.inf, "the power of the rise, less 1")
    fall_power: Value = parameter("", -1, math.inf, "the power of the fall, less 1")

    def curve(self, x: np.ndarray) -> Array:
        peak = x[0] + logistic(self.peak) * (x[-1] - x[0])
        plateau_end = peak + logistic(self.top) * (x[-1] - peak)
        rise = np.minimum((x - x[0]) / (peak - x[0]), 1.0) ** (1 + self.rise_power)
        fall = np.maximum((x - plateau_end) / (x[-1] - plateau_end), 0.0) ** (1 + self.fall_power)
        return 1 - (1 - logistic(self.start)) * (1 - rise) - (1 - logistic(self.end)) * fall
