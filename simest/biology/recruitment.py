"""Recruitment: a stock-recruit curve, and the yearly deviations from it."""

from abc import abstractmethod

import numpy as np

from simest.autodiff import Array
from simest.biology.deviations import RecruitmentDeviations
from simest.biology.stock_recruit import StockRecruitRelationship
from simest.differences import central_difference
from simest.parameters.settings import Part

_DEPLETIONS = np.geomspace(1e-6, 100, 81)  # among which an equilibrium is looked for
_BISECTIONS = 26  # which leave it within a few parts in 10⁹
_NUDGE = 1e-7


class Recruitment(RecruitmentDeviations, StockRecruitRelationship, Part, family=True):
    """R = R₀ curve(S / S₀) exp(regime + deviation − b σ² / 2), where b follows the bias ramp.

    Each kind is a curve of the depletion d = S / S₀. A year without a deviation is on the curve.
    """


class StockRecruit(Recruitment):
    """A stock-recruit curve of your own. simest finds its equilibria, and so its reference points.

    It has the keys of every curve, such as `log_r0`, `sigma` and `deviations`.

    Examples
    --------
    >>> class Cushing(simest.StockRecruit, kind="cushing"):
    ...     power: simest.Value = simest.parameter("", 0, 1, "of depletion", by_sex=False)
    ...
    ...     def recruits(self, ssb, r0, ssb0):
    ...         return r0 * (ssb / ssb0) ** self.power
    """

    @abstractmethod
    def recruits(self, ssb: Array, r0: Array, ssb0: Array) -> Array:
        """The expected recruitment, before any deviation.

        Parameters
        ----------
        ssb : array
            Spawning biomass.
        r0 : array
            Unfished recruitment.
        ssb0 : array
            Unfished spawning biomass.

        Returns
        -------
        array
            The number of recruits. It must be `r0` where `ssb` is `ssb0`.
        """

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        r0 = np.exp(self.log_r0)
        ssb0 = r0 * unfished_per_recruit
        return self.recruits(depletion * ssb0, r0, ssb0) / r0 * np.ones(np.shape(depletion))

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        """At the highest depletion d for which the recruits replace their parents: SPR × curve(d) = d.

        Bisection finds it, and one Newton step then gives both its last digits and its gradient.
        """
        spr = (spr * np.ones(()))[..., None]

        def surplus(depletion: Array) -> Array:
            return spr * self.relative_recruitment(depletion, unfished_per_recruit) / depletion - 1

        on_grid = surplus(_DEPLETIONS)
        depletion = np.max(np.where(on_grid > 0, _DEPLETIONS, _DEPLETIONS[0]), axis=-1, keepdims=True)
        ratio = _DEPLETIONS[1] / _DEPLETIONS[0]
        for _ in range(_BISECTIONS):
            ratio = ratio**0.5
            depletion = np.where(surplus(depletion * ratio) > 0, depletion * ratio, depletion)
        slope = central_difference(lambda shift: surplus(depletion + shift), 10 * _NUDGE * depletion)
        step = -surplus(depletion) / np.minimum(slope, -1e-12)
        depletion = depletion + np.clip(step, -_NUDGE * depletion, _NUDGE * depletion)
        largest_surplus = np.max(on_grid, axis=-1, keepdims=True)
        return np.where(largest_surplus > 0, depletion / spr, largest_surplus)[..., 0]
