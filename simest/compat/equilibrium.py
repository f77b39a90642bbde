"""Stock Synthesis's approximations to the equilibrium.

Fits and their reference points use them, so that they give its answers. They change nothing in an age model with one
season, no movement and a continuous F. The truth of a closed loop does not use them.
"""

import numpy as np

from simest.autodiff import Array
from simest.population.equilibrium import PerRecruit
from simest.population.transitions import moved, survive


class SynthesisPerRecruit(PerRecruit):
    """With seasons or movement, fish are followed to three times the last age. Those that are left die at the last
    season's rate and stay where they are (Methot and Wetzel 2013, A.1.2). Under Pope's approximation, the harvest rate
    gives way smoothly as it nears its cap.
    """

    def _total_mortality(self, season: int) -> Array:
        return self.rates.total_mortality(season, self.f[..., season, :], steady=True)

    def _mean_abundance(self, season: int) -> Array:
        return super()._mean_abundance(season) * self.rates.steady_share(season, self.f[..., season, :])

    def _through_season(self, season: int, numbers: Array, z: Array) -> Array:
        movement = self.rates.stock.movement
        if not (movement and movement.equilibrium_lags and (shares := self.rates.curves.movement(season, True))):
            return super()._through_season(season, numbers, z)
        return moved(survive(numbers, z), self.rates.pick(shares))

    def _with_plus_group(self, numbers: Array, z: Array) -> Array:
        if len(self.layout.seasons) == 1:
            return super()._with_plus_group(numbers, z)
        oldest = z.shape[-1] - 1
        left = np.exp(-2 * oldest * z[..., -1:])
        plus_group = (1 - left) / (1 - np.exp(-z[..., -1:])) + left * self._tail()
        return numbers * np.where(np.arange(oldest + 1) == oldest, plus_group, 1.0)

    def _years_followed(self, oldest: int) -> int:
        return max(3 * oldest, 1) if self.rates.stock.plus_group else oldest + 1

    def _plus_group_by_area(self, in_plus_group: Array, left: Array, year: Array) -> Array:
        return in_plus_group.sum(-1, keepdims=True) + left[..., None] * self._tail()

    def _tail(self) -> Array:
        return 1 / (1 - np.exp(-self.total_mortality[-1][..., -1:] / self.layout.durations[-1]))


class SteadyPerRecruit(PerRecruit):
    """The exact equilibrium of a stock whose newborn count as spawners in its fit.

    In the year's step they do not, since they recruit only after the spawning that they come from.
    """

    def _spawners(self) -> Array:
        ages, layout = self.layout.grid.ages, self.layout
        return super()._spawners() * ~(((ages == 0) & ~layout.delayed) | ((ages == 1) & layout.hastened))
