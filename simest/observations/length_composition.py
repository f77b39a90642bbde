"""Compositions by length."""

import numpy as np

from simest.autodiff import Array
from simest.observations.compositions import Composition
from simest.parameters.settings import SettingError
from simest.population.stock import Stock
from simest.population.vulnerable import VulnerableNumbers


def shares_below(edges: Array, limits: np.ndarray) -> Array:
    """(..., class, limit): the share of each class between two of the edges that lies below each limit."""
    return np.clip((limits - edges[..., :-1, None]) / np.diff(edges)[..., None], 0.0, 1.0)


class LengthComposition(Composition, kind="length_composition"):
    """A length bin of the model that straddles two bins of the data is shared between them by its width."""

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        self.check_lengths(stock)

    def check_lengths(self, stock: Stock) -> None:
        if not stock.growth:
            raise SettingError("length data need a model with `growth` and `lengths`")
        if self.bins[-1] > stock.lengths[-1] + 1e-9 or (len(self.bins) > 1 and self.bins[1] <= stock.lengths[0]):
            span = f"{stock.lengths[0]:g} to {stock.lengths[-1]:g}"
            raise SettingError(f"a bin lies outside the model's length bins, {span}", "bins")

    def fish_in_bins(self, selected: VulnerableNumbers) -> Array:
        return self.into_bins(selected.by_length(), self.shares_of_bins(selected.grid.all_edges))

    def shares_of_bins(self, edges: np.ndarray) -> np.ndarray:
        """(length bin of the model, bin of the data)"""
        return np.diff(shares_below(edges, np.array(self.bins[1:])), prepend=0, append=1)
