"""Recruitment in terms of spawning biomass itself, and not of depletion, as state-space assessments state it.

They start from a fished stock and need no unfished level. Where one is wanted, it follows from the fit.
"""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.recruitment import Recruitment
from simest.parameters.parameter import Value, parameter

_CORNER = 1e-3  # without it, states whose mode is on the corner cannot be found
_TINY = 1e-100
_RECENT_YEARS = 10


class AbsoluteCurve(Recruitment):
    """A curve R(S). Its `log_r0` need not be given."""

    reserved = False

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return {"log_r0": 0.0, **raw}

    def recruits(self, ssb: Array) -> Array:
        raise NotImplementedError

    def steady_recruits(self, per_recruit: Array) -> Array:
        """The recruitment that replaces itself at some spawning biomass per recruit. At most 0 past collapse."""
        raise NotImplementedError

    def implied(self, parents: Array, recruits: Array, years: np.ndarray, per_recruit: Array) -> dict[str, Array]:
        """The values of its keys that follow from a fit, given each year's recruits and their parents' biomass."""
        return {"log_r0": np.log(np.maximum(self.steady_recruits(per_recruit), math.exp(-40)))}

    def recruits_from(self, spawning: Array, multiplier: Array, unfished_per_recruit: Array) -> Array:
        expected = multiplier * self.recruits(spawning)
        return expected if self.regime is None else expected * np.exp(self.regime)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        r0 = np.exp(self.log_r0)
        return self.recruits(depletion * r0 * unfished_per_recruit) / r0

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        return self.steady_recruits(spr * unfished_per_recruit) * np.exp(-self.log_r0)


class _BySlope(AbsoluteCurve):
    log_a: Value = parameter("", -math.inf, math.inf, "ln a, the recruits for each unit of S near 0", varies=False)
    log_b: Value = parameter("", -math.inf, math.inf, "ln b, the strength of density dependence", varies=False)


class RickerBySlope(_BySlope, kind="ricker_ab"):
    """R = a S exp(−b S), for a state-space model."""

    def recruits(self, ssb: Array) -> Array:
        return ssb * np.exp(self.log_a - np.exp(self.log_b) * ssb)

    def steady_recruits(self, per_recruit: Array) -> Array:
        return (self.log_a + np.log(per_recruit)) / (np.exp(self.log_b) * per_recruit)


class BevertonHoltBySlope(_BySlope, kind="beverton_holt_ab"):
    """R = a S / (1 + b S), for a state-space model."""

    def recruits(self, ssb: Array) -> Array:
        return np.exp(self.log_a) * ssb / (1 + np.exp(self.log_b) * ssb)

    def steady_recruits(self, per_recruit: Array) -> Array:
        return (np.exp(self.log_a) * per_recruit - 1) / (np.exp(self.log_b) * per_recruit)


class Segmented(AbsoluteCurve, kind="segmented"):
    """R = R₀ min(1, S / breakpoint): a hockey stick for a state-space model, rounded within 0.1% of its corner."""

    log_breakpoint: Value = parameter(
        "", -math.inf, math.inf, "of the spawning biomass at the corner", default=-100, varies=False
    )

    def recruits(self, ssb: Array) -> Array:
        above = np.log(ssb + _TINY) - self.log_breakpoint
        rounded = (_CORNER - np.clip(above, -_CORNER, _CORNER)) ** 2 / (4 * _CORNER)
        return np.exp(self.log_r0 + np.minimum(above + _CORNER, 0.0) - rounded)

    def steady_recruits(self, per_recruit: Array) -> Array:
        margin = self.log_r0 + np.log(per_recruit) - self.log_breakpoint
        return np.exp(self.log_r0) * np.where(margin < 0, margin, 1.0)

    def implied(self, parents: Array, recruits: Array, years: np.ndarray, per_recruit: Array) -> dict[str, Array]:
        return {}


class WalkingRecruitment(Segmented, kind="random_walk"):
    """In a state-space model, log recruitment is last year's plus an error. That gives no unfished level and no MSY.

    Projections take the mean of recent recruitments, or what `future` says. `log_r0`, `log_breakpoint` and `sigma` are
    fitted to the estimates for that purpose, and have no part in the likelihood.
    """

    future: Literal["hockey_stick", "mean"] | None = Field(
        None, description="the curve for projections, which then also gives the unfished level and reference points"
    )
    since: int | None = Field(
        None, description="it is fitted from this year on; by default, a hockey stick to all and a mean to the last ten"
    )

    def implied(self, parents: Array, recruits: Array, years: np.ndarray, per_recruit: Array) -> dict[str, Array]:
        """The curve is scaled to give mean recruitment."""
        is_stick = self.future == "hockey_stick"
        since = self.since or (years[0] if is_stick else years[-1] + 1 - _RECENT_YEARS)
        rows = np.flatnonzero(years >= min(since, years[-1]))
        log_ssb, log_recruits = np.log(parents[rows]), np.log(recruits[rows])
        corner = best_breakpoint(log_ssb, log_recruits) if is_stick else -100.0
        levels = log_recruits - np.minimum(log_ssb - corner, 0.0)
        variance = ((levels - levels.mean()) ** 2).sum() / max(len(rows) - 1 - is_stick, 1)
        return {"log_r0": np.log(np.exp(levels).mean()), "log_breakpoint": corner, "sigma": np.sqrt(variance + _TINY)}


def best_breakpoint(x: Array, y: Array) -> Array:
    """The c of y = level + min(x − c, 0), by least squares within the range of x.

    Between two neighbouring x the answer has a closed form, so each such interval gives one candidate.
    """
    is_below = x <= x[:, None]  # (candidate, point)
    below, above = is_below.sum(1), np.maximum((1 - is_below).sum(1), 1.0)
    crossing = ((1 - is_below) * y).sum(1) / above - (is_below * (y - x)).sum(1) / below
    next_x = np.min(np.where(is_below, np.max(x), x), axis=1)
    candidates = np.minimum(np.maximum(crossing, x), next_x)
    levels = y - np.minimum(x - candidates[:, None], 0.0)
    misfit = ((levels - levels.mean(1, keepdims=True)) ** 2).sum(1)
    is_best = misfit <= np.min(misfit)
    return (is_best * candidates).sum() / is_best.sum()
