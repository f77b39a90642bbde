"""The stock-recruit relationship: what all its curves share."""

from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import Settings


class StockRecruitRelationship(Settings):
    """Recruitment as a function of spawning biomass. Each kind gives its `relative_recruitment`."""

    log_r0: Value = parameter("ln(fish)", -40, 40, "log of unfished recruitment", by_sex=False)
    regime: Value = optional(
        "", -20, 20, "a log offset from the curve, for blocks or a covariate to vary", by_sex=False, by_morph=False
    )
    initial: Literal["unfished", "equilibrium"] = Field(
        "unfished", description="recruitment before the first year: R₀, or the curve's equilibrium under initial F"
    )

    def relative_recruitment(self, depletion: Array, unfished_per_recruit: Array) -> Array:
        """R / R₀ at a depletion S / S₀."""
        raise NotImplementedError

    def equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        """The R / R₀ that replaces itself at a spawning potential ratio. At most 0 past collapse."""
        raise NotImplementedError

    def exact_equilibrium(self, spr: Array, unfished_per_recruit: Array) -> Array:
        """The same, where a fit's `equilibrium` leaves out something that `recruits_from` has."""
        return self.equilibrium(spr, unfished_per_recruit)

    def recruits_from(self, spawning: Array, multiplier: Array, unfished_per_recruit: Array) -> Array:
        """R = R₀ curve(S / S₀) exp(regime), times a `multiplier` that holds the year's deviation."""
        r0 = np.exp(self.log_r0)
        depletion = self.effective_spawning(spawning) / (r0 * unfished_per_recruit)
        expected = r0 * self.relative_recruitment(depletion, unfished_per_recruit)
        return multiplier * expected if self.regime is None else multiplier * expected * np.exp(self.regime)

    def effective_spawning(self, spawning: Array) -> Array:
        """The spawning biomass that the curve is applied to."""
        return spawning
