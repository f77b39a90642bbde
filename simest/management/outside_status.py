"""The status of the stock as another program estimates it, from a few of that program's numbers."""

import copy
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import boxcox, inv_boxcox

from simest.errors import InputError
from simest.management.assessments import AssessmentError
from simest.management.status import STATUS_QUANTITIES
from simest.model.benchmarks import Target
from simest.model.reference_points import ReferencePoint

_SCHAEFER = 2.0  # the shape of a symmetric production curve
_HIGHEST_F = 10.0  # for a catch that the estimated stock cannot give
_SHAPES = 1e-3, 1e3  # they put SSBmsy at 0.1% and at 99.3% of unfished


class OutsideStatus:
    """A status that is built from the estimates of any assessment program, for `Assessment.assess` to return.

    Rules read it as they read any status. The catch at an F is proportional to F and to spawning biomass, and is MSY
    at Fmsy and SSBmsy. The stock is projected along a Pella-Tomlinson production curve through its reference points.

    Parameters
    ----------
    year : int
        The year at whose start the stock has this biomass. simest projects it from there under the catches.
    ssb : float
        Spawning biomass, or for a production model its biomass.
    f_msy : float
        The F at MSY, on the program's own scale of F.
    ssb_msy : float
        The spawning biomass at MSY.
    msy : float, optional
        The catch at MSY. By default it is `f_msy` times `ssb_msy`, times `biomass` over `ssb` if that is given.
    ssb0 : float, optional
        Unfished spawning biomass. Without it there is no depletion, and the production curve is Schaefer's.
    biomass : float, optional
        Total or exploitable biomass, which keeps its ratio to `ssb` in a projection.
    f : float, optional
        The F of the year before `year`, which `intermediate_year = "status_quo_f"` needs.
    targets : dict, optional
        The F at any other target that the rule names, such as `{"spr45": 0.12}`.
    assessed_in : int, optional
        The year of the assessment, if it is later than `year`.

    Raises
    ------
    AssessmentError
        If an estimate is not finite and above 0, or `ssb0` is not above `ssb_msy`. The assessment has then failed.

    Examples
    --------
    >>> status = simest.OutsideStatus(2030, ssb=30_000, f_msy=0.2, ssb_msy=20_000)
    >>> round(status.catch_at(status.reference("msy").f))
    6000
    """

    def __init__(
        self,
        year: int,
        *,
        ssb: float,
        f_msy: float,
        ssb_msy: float,
        msy: float | None = None,
        ssb0: float | None = None,
        biomass: float | None = None,
        f: float | None = None,
        targets: Mapping[str, float] | None = None,
        assessed_in: int | None = None,
    ) -> None:
        estimates = {"ssb": ssb, "f_msy": f_msy, "ssb_msy": ssb_msy, "msy": msy, "ssb0": ssb0, "biomass": biomass}
        _check_estimates({**estimates, "f": f or None, **(targets or {})})
        self.year, self.assessed_in = int(year), int(year if assessed_in is None else assessed_in)
        self.ssb, self._last_f = float(ssb), f
        self._f_msy, self._ssb_msy, self._ssb0 = f_msy, ssb_msy, ssb0
        self._biomass_per_ssb = math.nan if biomass is None else biomass / ssb
        self._catch_per_f_and_ssb = msy / (f_msy * ssb_msy) if msy else (biomass or ssb) / ssb
        self._shape = _SCHAEFER if ssb0 is None else _shape_with(ssb0 / ssb_msy)
        stated = {Target.parse(name): value for name, value in (targets or {}).items()}
        self._targets = {Target("proxy"): f_msy, **stated, Target("msy"): f_msy}

    def __repr__(self) -> str:
        return f"<OutsideStatus in {self.year}: ssb {self.ssb:.6g}>"

    @property
    def biomass(self) -> float:
        return self.ssb * self._biomass_per_ssb

    @property
    def ssb0(self) -> float:
        if self._ssb0 is None:
            raise _not_given("`ssb0`", "a level relative to the unfished stock")
        return self._ssb0

    @property
    def first_year_ssb0(self) -> float:
        return self.ssb0

    @property
    def depletion(self) -> float:
        return self.ssb / self.ssb0

    @property
    def ssb0_at_mean_recruitment(self) -> float:
        return self.ssb0

    def mean_recruitment(self, since: int | None = None) -> float:
        raise InputError("the rule needs past recruitments, which an OutsideStatus does not have")

    def reference(self, target: Target | str | float) -> ReferencePoint:
        """The equilibrium of the production curve at a target. It has no SPR and no recruitment."""
        f = self._f_at(Target.parse(target))
        ssb = self._ssb_msy * float(np.nan_to_num(inv_boxcox(1 - f / self._f_msy, self._shape - 1)))
        return ReferencePoint(f, f * ssb * self._catch_per_f_and_ssb, ssb, math.nan, math.nan)

    def catch_at(self, f: float) -> float:
        return f * self.ssb * self._catch_per_f_and_ssb

    def after(self, catch: float) -> Self:
        return self._after_f(self._f_of(catch))

    def after_dead_catch(self, catch: float) -> Self:
        return self.after(catch)

    def after_status_quo_f(self) -> Self:
        if self._last_f is None:
            raise _not_given("`f`", "a projection at the last F")
        return self._after_f(self._last_f)

    def scaled(self, factor: float) -> Self:
        scaled = copy.copy(self)
        scaled.ssb = factor * self.ssb
        return scaled

    def describe(self, catch: float, further: Sequence[str] = ()) -> list[float]:
        """The values of `STATUS_QUANTITIES` and some further ones if this catch is taken, with NaN for the unknown."""
        f, proxy = self._f_of(catch), self.reference("proxy")
        known = {
            "ssb": self.ssb,
            "biomass": self.biomass,
            "f": f,
            "catch": catch,
            "ssb_ratio": self.ssb / self._ssb_msy,
            "f_ratio": f / self._f_msy,
            "ssb_proxy_ratio": self.ssb / (proxy.ssb or math.nan),
            "f_proxy_ratio": f / proxy.f,
        }
        if self._ssb0:
            known |= dict.fromkeys(("depletion", "first_year_depletion", "benchmark_depletion"), self.depletion)
        return [known.get(name, math.nan) for name in (*STATUS_QUANTITIES, *further)]

    def _f_at(self, target: Target) -> float:
        if target in self._targets:
            return self._targets[target]
        if target.basis == "f":
            return target.level
        if target.basis in ("b", "unfished"):
            return max(self._growth_rate(self.ssb0 * (target.level or 1.0)), 0.0)
        raise _not_given(f"`targets={{'{target}': …}}`", f"the F at {target}")

    def _f_of(self, catch: float) -> float:
        """The F that takes a catch."""
        return min(catch / self.catch_at(1.0), _HIGHEST_F) if self.ssb else _HIGHEST_F * (catch > 0)

    def _growth_rate(self, ssb: float) -> float:
        """Surplus production per unit of biomass: Fmsy (n − (B / Bmsy)^(n − 1)) / (n − 1), for the shape n."""
        return self._f_msy * (1 - float(boxcox(ssb / self._ssb_msy, self._shape - 1)))

    def _after_f(self, f: float) -> Self:
        """The stock a year later, B exp(growth rate − F), which never grows past the unfished level."""
        following, unfished = copy.copy(self), self._ssb0 or _SCHAEFER * self._ssb_msy
        if self.ssb:
            room = max(math.log(unfished) - math.log(self.ssb), 0.0)
            following.ssb = self.ssb * math.exp(min(self._growth_rate(self.ssb) - f, room))
        following.year, following._last_f = self.year + 1, f
        return following


def _shape_with(unfished_over_msy: float) -> float:
    """The shape n of the production curve whose unfished biomass is this many times Bmsy, which is n^(1 / (n − 1))."""

    def gap(shape: float) -> float:
        return float(inv_boxcox(1.0, shape - 1)) - unfished_over_msy

    low, high = _SHAPES
    if not gap(high) < 0 < gap(low):
        raise AssessmentError("its ssb_msy is not between 0.1% and 99.3% of its ssb0")
    return float(brentq(gap, low, high))


def _check_estimates(estimates: Mapping[str, object]) -> None:
    for name, value in estimates.items():
        if value is None and name not in ("ssb", "f_msy", "ssb_msy"):
            continue
        if not isinstance(value, Real):
            raise InputError(f"OutsideStatus needs one number for `{name}`, and was given a {type(value).__name__}")
        if not 0 < float(value) < math.inf:
            raise AssessmentError(f"its {name} is not a finite number above 0")


def _not_given(argument: str, what: str) -> InputError:
    return InputError(f"the procedure needs {what}, so give OutsideStatus its {argument}")
