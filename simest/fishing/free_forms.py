"""Selectivity curves with a parameter for each knot or age."""

import math

import numpy as np
import scipy
from pydantic import Field

from simest.autodiff import Array, logistic, side_by_side
from simest.fishing.selectivity import ANY, Replaceable
from simest.parameters.nodes import check_knots
from simest.parameters.parameter import Value, ages_of, optional, several
from simest.parameters.settings import SettingError


def _mean_over(values: Array, x: np.ndarray, span: tuple[float, float]) -> Array:
    """Where the span holds no x, the nearest one stands for it."""
    inside = np.flatnonzero((span[0] <= x) & (x <= span[1]))
    inside = inside if len(inside) else np.abs(x - span[0]).argmin(keepdims=True)
    return values[..., inside[0] : inside[-1] + 1].mean(-1, keepdims=True)


class PiecewiseLinear(Replaceable, kind="piecewise_linear"):
    """Linear between knots, and level beyond them. It is not scaled."""

    knots: tuple[float, ...] = Field(min_length=2, description="their lengths or ages")
    values: Value = several("", 0, math.inf, "selectivity at each knot")

    def check(self) -> None:
        check_knots(self.knots, self.values)

    def curve(self, x: np.ndarray) -> Array:
        weights = np.array([np.interp(x, self.knots, unit) for unit in np.eye(len(self.knots))])
        return side_by_side(self.values.values()) @ weights


class _Scaled(Replaceable):
    """Built on the log scale, and then scaled."""

    mean_over: tuple[float, float] | None = Field(
        None, description="the log has a mean of 0 over this range of x; without it, a maximum of 0"
    )

    def scaled(self, log_curve: Array, x: np.ndarray, averaged: Array = None) -> Array:
        """`averaged` stands for the log in that mean."""
        if self.mean_over is None:
            return np.exp(log_curve - np.max(log_curve, axis=-1, keepdims=True))
        return np.exp(log_curve - _mean_over(log_curve if averaged is None else averaged, x, self.mean_over))


class _Knotted(_Scaled):
    knots: tuple[float, ...] = Field(min_length=2, description="their lengths or ages")
    values: Value = several("log", *ANY, "selectivity at each knot")

    def check(self) -> None:
        check_knots(self.knots, self.values)


class Segments(_Knotted, kind="segments"):
    """The log is linear between knots and level after the last. It rises to the first from −10 at the lowest x."""

    def curve(self, x: np.ndarray) -> Array:
        knots = np.array([min(x[0], self.knots[0] - 1e-9), *self.knots])
        origin, *weights = (np.interp(x, knots, unit) for unit in np.eye(len(knots)))
        return self.scaled(side_by_side(self.values.values()) @ np.array(weights) - 10 * origin, x)


class Spline(_Knotted, kind="spline"):
    """The log is a cubic spline. It runs on below the first knot, and is level from the first x past the last.

    `mean_over` takes the spline as it runs on past both ends.
    """

    first_slope: Value = optional("", *ANY, "of the log, at the first knot; without it, the curvature there is 0")
    last_slope: Value = optional("", *ANY, "the same at the last knot")
    zero_below: bool = Field(False, description="whether selectivity is 0 below the first knot")

    def curve(self, x: np.ndarray) -> Array:
        slopes = (self.first_slope, self.last_slope)
        level_from = min((x <= self.knots[-1]).sum(), len(x) - 1)
        counts_from = max((x < self.knots[0]).sum() - 1, 0) if self.zero_below else 0
        held = np.clip(np.arange(len(x)), counts_from, level_from)

        unit = np.eye(len(self.knots) + 2)  # the spline is linear in its values and its two slopes
        ends = tuple(
            (2, 0 * unit[0]) if slope is None else (1, row) for slope, row in zip(slopes, unit[-2:], strict=True)
        )
        basis = scipy.interpolate.CubicSpline(self.knots, unit[:-2], bc_type=ends)(x).T
        given = side_by_side([*self.values.values(), *(0.0 if slope is None else slope for slope in slopes)])
        curve = self.scaled(given @ basis[:, held], x, averaged=given @ basis)
        return curve * (x >= self.knots[0]) if self.zero_below else curve


class RandomWalk(_Scaled, kind="random_walk"):
    """The log starts at 0, and changes by a step at each of some ages. It serves by age only."""

    steps: Value = several("log", *ANY, "by age: the change from the age before")
    first: float = Field(0, description="below this age, selectivity is 0")
    last: float | None = Field(None, description="beyond this age, selectivity is 0")
    log_height: Value = optional("log", *ANY, "of a factor on the scaled curve, such as one for the males")

    def check(self) -> None:
        if not len(ages_of(self.steps, "steps")):
            raise SettingError("missing", "steps")

    def curve(self, x: np.ndarray) -> Array:
        log_curve = side_by_side(self.steps.values()) @ (1.0 * (x >= ages_of(self.steps, "steps")[:, None]))
        curve = self.scaled(log_curve, x) * ((self.first <= x) & (x <= (x[-1] if self.last is None else self.last)))
        return curve if self.log_height is None else curve * np.exp(self.log_height)


class LogitAtAge(Replaceable, kind="logit_at_age"):
    """A logit at each of some ages, which holds until the next. All are shifted so that the largest is 9.

    It serves by age only.
    """

    values: Value = several("logit", *ANY, "by age; selectivity is 0 below the first")
    mean_over: tuple[float, float] | None = Field(None, description="or so that their mean over these ages is 8")
    log_height: Value = optional("log", *ANY, "of a factor on the curve, such as one for the males")

    def check(self) -> None:
        if not len(ages := ages_of(self.values, "values")) or (np.diff(ages) < 0).any():
            raise SettingError("expected logits by age, in rising order", "values")

    def curve(self, x: np.ndarray) -> Array:
        ages, logits = ages_of(self.values, "values"), side_by_side(self.values.values())
        held = np.maximum(np.searchsorted(ages, x, side="right") - 1, 0)
        if self.mean_over is None:
            levels = logistic(logits + 9 - np.max(logits, axis=-1, keepdims=True))
        else:
            levels = logistic(logits + 8 - _mean_over(logits[..., held], x, self.mean_over))
        curve = levels[..., held] * (x >= ages[0])
        return curve if self.log_height is None else curve * np.exp(self.log_height)
