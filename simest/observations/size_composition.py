"""Compositions by a general size: of numbers or weight, in bins of length or weight."""

from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.weight import Allometric
from simest.observations.compositions import Composition
from simest.observations.length_composition import shares_below
from simest.parameters.settings import SettingError
from simest.parameters.yearly import Yearly
from simest.population.stock import Stock
from simest.population.vulnerable import VulnerableNumbers


class SizeComposition(Composition, kind="size_composition"):
    """Numbers or weight of fish in bins of length or weight (Methot and Wetzel 2013, 2.3).

    Within a length bin of the model, fish are spread evenly between the sizes at its edges.
    """

    by: Literal["length", "weight"] = Field("length", description="what the bins are of")
    units: Literal["numbers", "weight"] = Field("numbers", description="what is added up in them")
    smallest: float | None = Field(None, description="length bins of the model that end below this size are left out")

    pools_shares = True

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        weighs = isinstance(stock.gears[self.fleet].weight or stock.weight, Allometric)
        if not stock.growth or ("weight" in (self.by, self.units) and not weighs):
            raise SettingError("size data need a model with `growth`, and their weights must depend on length")

    def fish_in_bins(self, selected: VulnerableNumbers) -> Array:
        curves, edges = selected.schedules.curves, selected.grid.all_edges

        def matrix(season: int) -> Yearly[Array]:
            weight = curves.bound_weight(self.fleet, season) if "weight" in (self.by, self.units) else Yearly(None)
            return weight.map(lambda bound: self._matrix(edges, selected.grid.lengths, bound))

        return self.into_bins(selected.by_length(matrix), None)

    def _matrix(self, edges: np.ndarray, lengths: np.ndarray, weight: Allometric | None) -> Array:
        """(period, group, length, bin)"""
        sizes = weight.of(edges) if weight and self.by == "weight" else edges[None, None]
        below = shares_below(sizes, np.array(self.bins[1:]))
        shares = np.diff(below, prepend=0, append=1)
        if weight and self.units == "weight":  # a part of a length bin has the weight at its own middle
            at_edges = weight.of(edges)
            middles = np.cumsum(shares, axis=-1) - shares / 2
            of_part = at_edges[..., :-1, None] + np.diff(at_edges)[..., None] * middles
            shares = shares * np.where(shares < 1, of_part, weight.of(lengths)[..., None])
        return shares if self.smallest is None else shares * (sizes[..., 1:, None] >= self.smallest)
