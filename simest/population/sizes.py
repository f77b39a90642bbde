"""Growth from one size class to the next, and the sizes of recruits, where a stock is counted by size."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simest.autodiff import Array
from simest.biology.growth import Growth
from simest.biology.schedule import Grid
from simest.biology.transition import Transition, above_zero
from simest.differences import central_difference
from simest.parameters.yearly import Yearly, map_periods

_SOFTNESS = 0.02  # of the corners where the spread of length levels off, as a share of all growth
_NUDGE = 1e-3  # of a length, for the slope of growth


@dataclass(frozen=True)
class Sizes:
    """A platoon follows its own curve, which lies as far from its morph's, at both ends, as in an age model."""

    grid: Grid
    growth: Yearly[Growth]
    transition: Yearly[Transition]
    platoon_offsets: np.ndarray
    sd_ratio: Array = None  # of the platoons

    def matrix(self, years: float) -> Yearly[Array]:
        """(period, group, from, to) over some time."""

        def of_period(growth: Growth, transition: Transition) -> Array:
            variance = None if transition.has_own_spread else self._added_variance(growth, years)
            return transition.matrix(self.grid, self._increment(growth, self.grid.lengths, years), variance, years)

        return map_periods(of_period, self.growth, self.transition)

    def recruits(self) -> Yearly[Array]:
        """(period, group, size)"""

        def of_period(growth: Growth) -> Array:
            mean, is_young = self._recruit_length(growth), self.grid.ages[0] <= growth.young_age
            return self.transition.value.recruits(self.grid, mean, self._sd(growth, mean, is_young))

        return self.growth.map(of_period)

    def recruit_length(self) -> Yearly[Array]:
        """(period, group, 1) the mean, before it is put into classes."""
        return self.growth.map(self._recruit_length)

    def increment(self, lengths: Array, years: float) -> Yearly[Array]:
        """The mean growth over some time, before it is put into classes."""
        return self.growth.map(lambda growth: self._increment(growth, lengths, years))

    def _recruit_length(self, growth: Growth) -> Array:
        return self._of_platoons(growth).length_at_age(self.grid, self.grid.ages[:1])

    def _increment(self, growth: Growth, lengths: Array, years: Any) -> Array:
        return self._of_platoons(growth).growth_over(self.grid, lengths, years, self.grid.ages[:1])

    def _added_variance(self, growth: Growth, years: float) -> Array:
        """What fish of each size lack of the variance that goes with their next, since growth draws them together."""
        lengths = self.grid.lengths
        own = self._increment(growth, lengths, years)
        slope = 1 + central_difference(lambda shift: self._increment(growth, lengths + shift, years), _NUDGE * lengths)
        return self._sd(growth, lengths + own) ** 2 - (slope * self._sd(growth, lengths)) ** 2

    def _of_platoons(self, growth: Growth) -> Growth:
        if self.sd_ratio is None:
            return growth
        offsets = self.platoon_offsets[:, None] / np.sqrt(1 + self.sd_ratio**2)
        ends = zip(growth.reference_lengths(self.grid), growth.spreads, strict=True)
        return growth.with_reference_lengths(
            *(mean + offsets * growth.length_sd(mean, spread) for mean, spread in ends)
        )

    def _sd(self, growth: Growth, lengths: Array, is_young: Any = False) -> Array:
        """Of length within a platoon, at the age at which its mean is one of these."""
        own_young, own_old = self._of_platoons(growth).reference_lengths(self.grid)
        young_length, old_length = growth.reference_lengths(self.grid)
        young, old = growth.spreads
        grown = (lengths - own_young) / (own_old - own_young)
        share = 0.0 if is_young else above_zero(grown, _SOFTNESS) - above_zero(grown - 1, _SOFTNESS)
        mean = young_length + grown * (old_length - young_length)
        sd = growth.length_sd(mean, young + share * (old - young))
        return sd if self.sd_ratio is None else sd * self.sd_ratio / np.sqrt(1 + self.sd_ratio**2)


def grown(numbers: Array, matrix: Array) -> Array:
    """`numbers` are (..., area, group × size, age), and `matrix` is (..., group, from, to)."""
    by_size = numbers.reshape(*numbers.shape[:-2], -1, matrix.shape[-1], numbers.shape[-1])
    after = np.moveaxis(matrix, -1, -2)[..., None, :, :, :] @ by_size
    return after.reshape(*after.shape[:-3], *numbers.shape[-2:])
