"""iSCAM's length compositions, which need no growth curve: length follows from the weight at age."""

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array, normal_cdf
from simest.observations.length_composition import LengthComposition
from simest.parameters.settings import SettingError, Settings
from simest.population.stock import Stock
from simest.population.vulnerable import VulnerableNumbers


class LengthFromWeight(Settings):
    """Length at age is normal about L = (w / coefficient) ^ (1 / exponent), where w is the stock's weight at age.

    Each age's distribution is cut off at the ends of the bins, and scaled to add up to 1.
    """

    coefficient: PositiveFloat = Field(description="weight at length 1")
    exponent: PositiveFloat = Field(description="power of length")
    cv: PositiveFloat = Field(0.1, description="of length at age")

    def key(self, weights: Array, bins: tuple[float, ...]) -> Array:
        """(..., bin) for each weight. The last bin is as wide as the one before."""
        means = np.exp(np.log(weights / self.coefficient + 1e-100) / self.exponent)[..., None]
        edges = np.array([*bins, 2 * bins[-1] - bins[-2]])
        shares = np.diff(normal_cdf((edges / means - 1) / self.cv, polynomial=True))
        return shares / (shares.sum(-1, keepdims=True) + 1e-100)


class LengthsOfWeights(LengthComposition, extension=True):
    from_weight: LengthFromWeight | None = Field(None, description="in place of the model's `growth` and `lengths`")

    def check_lengths(self, stock: Stock) -> None:
        if not self.from_weight:
            super().check_lengths(stock)
        elif stock.weight.kind != "at_age" or stock.morphs or len(stock.seasons) > 1 or len(self.bins) < 2:
            cause = "needs a weight that is `at_age`, one morph, one season and at least two bins"
            raise SettingError(cause, "from_weight")

    def fish_in_bins(self, selected: VulnerableNumbers) -> Array:
        if not self.from_weight:
            return super().fish_in_bins(selected)
        weights = selected.schedules.start_weight.in_years(self.year - selected.history.first_year)
        if self.only_sex is not None:
            weights = weights[:, self.only_sex, None]
        return self.into_bins((selected.by_age()[..., None] * self.from_weight.key(weights, self.bins)).sum(2), None)
