"""Stock Synthesis's approximations to the equilibrium.

Fits and their reference points use them, so that they give its answers. They change nothing in an age model with one
season, a continuous F, and no movement or change of sex. The truth of a closed loop does not use them.
"""

import math

import numpy as np

from simest.autodiff import Array, logistic, side_by_side
from simest.compat.structure import LaggingMovement, hastened
from simest.fishing.methods import Pope
from simest.population.equilibrium import PerRecruit
from simest.population.rates import YearRates

_SMOOTH_FROM = 0.2  # the harvest rate


class EquilibriumRates(YearRates):
    """Fish change sex, and may move, by the age that they have during the season. Under Pope's approximation, the
    harvest rate gives way smoothly as it nears its cap.
    """

    def movement(self, season: int) -> Array | None:
        if not isinstance(self.stock.movement, LaggingMovement):
            return super().movement(season)
        shares = self.curves.movement_by_age(season, among=self.layout.present(season))
        return shares and self.pick(shares)

    def sex_change(self, season: int) -> Array | None:
        ages = self.layout.grid.ages
        shares = self.curves.sex_change_by(season, lambda change: change.share_at_age(ages))
        return shares and self.pick(shares)

    def acting_share(self, season: int, f: Array) -> Array:
        """(..., area, group, age) the share of F that acts."""
        if not isinstance(self.stock.fishing, Pope):
            return 1.0
        shares = [1.0 if each is None else self._giving_way(each) for each in self.f_at_age(season, f)]
        return side_by_side(((share * np.ones((1, 1)))[..., None, :, :] for share in shares), axis=-3)

    def _with_fishing(self, season: int, natural: Array, f_at_age: Array) -> Array:
        if not isinstance(self.stock.fishing, Pope):
            return super()._with_fishing(season, natural, f_at_age)
        return natural - np.log(1 - f_at_age * self._giving_way(f_at_age))

    def _giving_way(self, rate: Array) -> Array:
        cap, high = self.stock.fishing.max_f, np.maximum(rate, _SMOOTH_FROM)
        limited = logistic(math.log(1 / cap - 1) / (cap - _SMOOTH_FROM) * (_SMOOTH_FROM - high)) / high
        return np.where(rate > _SMOOTH_FROM, limited + (1 - limited) * logistic(40 * (cap - high)), 1.0)


class SynthesisPerRecruit(PerRecruit):
    """Fish are followed to three times the last age. Those that are left die at the last season's rate for a calendar
    year, and stay where they are (Methot and Wetzel 2013, A.1.2).
    """

    rates: EquilibriumRates

    def __init__(self, rates: YearRates, f: Array) -> None:
        super().__init__(EquilibriumRates(rates.schedules, rates.pick, rates.output), f)

    def _mean_abundance(self, season: int) -> Array:
        return super()._mean_abundance(season) * self.rates.acting_share(season, self.f[..., season, :])

    def _with_plus_group(self, numbers: Array, z: Array) -> Array:
        if self.layout.years == [1]:
            return super()._with_plus_group(numbers, z)
        oldest = z.shape[-1] - 1
        left = np.exp(-2 * oldest * z[..., -1:])
        plus_group = (1 - left) / (1 - np.exp(-z[..., -1:])) + left * self._tail()
        return numbers * np.where(np.arange(oldest + 1) == oldest, plus_group, 1.0)

    def _years_followed(self, oldest: int) -> int:
        return max(3 * oldest, 1) if self.rates.stock.plus_group else oldest + 1

    def _followed_plus_group(self, in_plus_group: Array, left: Array, year: Array) -> Array:
        return in_plus_group.sum(-1, keepdims=True) + left * self._tail()

    def _tail(self) -> Array:
        return 1 / (1 - np.exp(-self.total_mortality[-1][..., -1:] / self.layout.years[-1]))


class SteadyPerRecruit(PerRecruit):
    """The exact equilibrium of a stock whose newborn count as spawners in its fit.

    In the year's step they do not, since they recruit only after the spawning that they come from.
    """

    def _spawners(self) -> Array:
        ages, layout = self.layout.grid.ages, self.layout
        return super()._spawners() * ~(((ages == 0) & ~layout.delayed) | ((ages == 1) & hastened(layout)))
