"""Stock-recruit curves. Each is written in d = S / S₀, and gives R / R₀."""

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array, logistic
from simest.biology.recruitment import Recruitment
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError

_TINY = 1e-12
_LEAST_COMPENSATION = 1e-6


class BevertonHolt(Recruitment, kind="beverton_holt"):
    """4 h d / (1 − h + (5h − 1) d) (Methot 2005, 1.6)."""

    steepness: Value = parameter("", 0.2, 1, "h: R / R₀ at a fifth of unfished spawning biomass", by_sex=False)
    flat_top: bool = Field(False, description="whether recruitment stays at R₀ above unfished spawning biomass")

    def check(self) -> None:
        super().check()
        for name, level in self.steepness.levels("steepness"):
            if not 0.2 <= level.value <= 1:
                raise SettingError("must be from 0.2 to 1, whatever its bounds", name)
            if level.value == 0.2 and self.initial == "equilibrium":
                raise SettingError("at 0.2 the curve is a line, which has no initial equilibrium", name)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        h, depletion = self.steepness, np.minimum(depletion, 1.0) if self.flat_top else depletion
        return 4 * h * depletion / (1 - h + 1e-300 + (5 * h - 1) * depletion)

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        h = self.steepness
        return _over_compensation(4 * h - (1 - h) / spr, 5 * h - 1)


class Ricker(Recruitment, kind="ricker"):
    """d exp(β (1 − d)) (Methot 2005, 7.2)."""

    compensation: Value = parameter("", 1e-3, 20, "β: the log of the slope at the origin", by_sex=False)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        return depletion * np.exp(self.compensation * (1 - depletion))

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        return (1 + np.log(spr) / self.compensation) / spr


class RickerBySteepness(Recruitment, kind="ricker_steepness"):
    """The same curve, with β = 1.25 ln 5h."""

    steepness: Value = parameter("", 0.2, 100, "h: R / R₀ at a fifth of unfished spawning biomass", by_sex=False)

    def check(self) -> None:
        super().check()
        for name, level in self.steepness.levels("steepness"):
            if level.value <= 0.2:
                raise SettingError("must be above 0.2, whatever its bounds", name)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        return depletion * (5 * self.steepness) ** (1.25 * (1 - depletion))

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        beta = 1.25 * np.log(5 * self.steepness)
        return _over_compensation(beta + np.log(spr), beta) / spr


class RickerPower(Recruitment, kind="ricker_power"):
    """d exp(ln(5h) ((1 − d) / 0.8)^γ), and R₀ above unfished spawning biomass."""

    steepness: Value = parameter("", 0.2, 20, "h: R / R₀ at a fifth of unfished spawning biomass", by_sex=False)
    shape: Value = parameter("", 1e-2, 100, "γ; at 1 this is the Ricker curve", by_sex=False)
    margin: PositiveFloat = Field(1e-7, description="1 − d bends towards 0 below this")

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        depleted = _kept_positive(1 - depletion, self.margin)
        return (1 - depleted) * np.exp(np.log(5 * self.steepness) * (depleted / 0.8) ** self.shape)

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        beta = np.log(5 * self.steepness)
        power = 1 - _over_compensation(beta + 0.8**self.shape * np.log(spr), beta)
        return (1 - _kept_positive(power, 1e-6) ** (1 / self.shape)) / spr


def _over_compensation(surplus: Array, compensation: Array) -> Array:
    """Their ratio, for a term of compensation that is 0 at a steepness of 0.2.

    The curve is then the replacement line, and yields nothing. The result is finite, and below 0 even without fishing.
    """
    lacking = np.maximum(_LEAST_COMPENSATION - compensation, 0.0)
    return (surplus - lacking) / (compensation + lacking)


def _kept_positive(x: Array, margin: float) -> Array:
    """Below the margin it bends smoothly towards 0."""
    return np.maximum(x, margin) * margin / (2 * margin - np.minimum(x, margin))


class HockeyStick(Recruitment, kind="hockey_stick"):
    """A line from `floor` at d = 0 to 1 at the breakpoint, and 1 beyond, with a steep logistic join."""

    breakpoint: Value = parameter("", 1e-3, 1, "the depletion at which recruitment levels off", by_sex=False)
    floor: Value = parameter("", 0, 1, "R / R₀ with no spawners", default=0, by_sex=False)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        return self._joined(depletion, self.floor + (1 - self.floor) * depletion / self.breakpoint, 1.0)

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        gap = np.maximum(1 / spr - (1 - self.floor) / self.breakpoint, 1e-3 * self.floor + _TINY)
        return self._joined(spr, self.floor / gap, spr) / spr

    def _joined(self, x: Array, below: Array, above: Array) -> Array:
        return above + (below - above) * logistic(1000 * (self.breakpoint - x))


class SurvivalBased(Recruitment, kind="survival"):
    """Pups survive with probability exp(−z₀ (1 − z_frac (1 − d^β))), where z₀ = ln(S₀ / R₀) (Taylor et al. 2013).

    Spawning biomass must be in pups. Deviations act on survival, which a steep join keeps below 1.
    """

    z_fraction: Value = parameter("", 1e-3, 1, "z_frac: the share of z₀ that vanishes with the spawners", by_sex=False)
    shape: Value = parameter("", 1e-2, 100, "β", by_sex=False)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        return depletion * np.exp(np.log(unfished_per_recruit) * self.z_fraction * (1 - depletion**self.shape))

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        left = 1 + np.log(spr) / (self.z_fraction * np.log(unfished_per_recruit))
        return np.maximum(left, _TINY) ** (1 / self.shape) / spr + np.minimum(left, 0.0)

    def recruits_from(self, spawning: Array, multiplier: Array, unfished_per_recruit: Array) -> Array:
        pups = self.effective_spawning(spawning) + _TINY
        survival = super().recruits_from(spawning, multiplier, unfished_per_recruit) / pups
        return pups * (1 + (survival - 1) * logistic(100 * (1 - survival)))


class Shepherd(Recruitment, kind="shepherd"):
    """5 h (1 − 0.2ᶜ) d / (1 − 5 h 0.2ᶜ + (5h − 1) dᶜ). With c = 1 it is the Beverton-Holt curve."""

    steepness: Value = parameter("", 0.2, 1, "places h between 0.2 and its largest value, 0.2¹⁻ᶜ", by_sex=False)
    shape: Value = parameter("", 1e-2, 10, "c", by_sex=False)

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        top, base, slope = self._terms()
        return top * depletion / (base + slope * depletion**self.shape)

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        top, base, slope = self._terms()
        left = _over_compensation(top * spr - base, slope)
        return np.maximum(left, _TINY) ** (1 / self.shape) / spr + np.minimum(left, 0.0)

    def _terms(self) -> tuple[Array, Array, Array]:
        fifth = 0.2**self.shape
        h = 0.2 + (self.steepness - 0.2) / 0.8 * (0.2 / fifth - 0.2)
        return 5 * h * (1 - fifth), 1 - 5 * h * fifth, 5 * h - 1


class ConstantRecruitment(Recruitment, kind="constant"):
    """R₀, whatever the spawning biomass."""

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        return np.ones(np.shape(depletion))

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        return np.ones(np.shape(spr))
