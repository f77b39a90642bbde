"""The three things that a composition can count fish by: length, age, and a general size."""

from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.weight import Allometric
from simest.observations.binned import AgedSource
from simest.observations.compositions import Composition
from simest.observations.source import column, require
from simest.parameters.estimable import Span, within
from simest.parameters.settings import SettingError
from simest.parameters.yearly import Yearly
from simest.population.selected import Selected
from simest.population.stock import Stock


def _shares_below(edges: Array, limits: np.ndarray) -> Array:
    """(..., class, limit): the share of each class between two of the edges that lies below each limit."""
    return np.clip((limits - edges[..., :-1, None]) / np.diff(edges)[..., None], 0.0, 1.0)


def _all_edges(selected: Selected) -> np.ndarray:
    return np.append(selected.grid.edges, 2 * selected.grid.lengths[-1] - selected.grid.edges[-1])


class LengthComposition(Composition, kind="length_composition"):
    """A length bin of the model that straddles two bins of the data is shared between them by its width."""

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if not stock.growth:
            raise SettingError("length data need a model with `growth` and `lengths`")
        if self.bins[-1] > stock.lengths[-1] + 1e-9 or (len(self.bins) > 1 and self.bins[1] <= stock.lengths[0]):
            span = f"{stock.lengths[0]:g} to {stock.lengths[-1]:g}"
            raise SettingError(f"a bin lies outside the model's length bins, {span}", "bins")

    def fish_in_bins(self, selected: Selected) -> Array:
        below = _shares_below(_all_edges(selected), np.array(self.bins[1:]))
        return self.into_bins(selected.by_length(), np.diff(below, prepend=0, append=1))


class AgeComposition(Composition, AgedSource, kind="age_composition"):
    """By the age that is read, which may differ from the true one. With a range of lengths, it is age at length."""

    from_length: np.ndarray = column("the lower edge of the first of the model's length bins that were sampled", np.nan)
    to_length: np.ndarray = column("that of the last", np.nan)
    true_ages: Span | None = Field(None, description="fish of other ages are left out, and not put in the end bins")

    @property
    def is_conditional(self) -> bool:
        return not (np.isnan(self.from_length).all() and np.isnan(self.to_length).all())

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if not (self.ageing_error or self.ageing_errors or self.added_constant):
            possible = np.resize(self.age_matrix(stock.grid.ages).any(0), self.value.shape[1])
            cause = f"has fish in a bin that holds none of the model's ages, {stock.ages[0]} to {stock.ages[1]}"
            require(possible | (self.value == 0) | ~self.use[:, None], f"{cause}; add them to the nearest bin", "value")
        if self.true_ages and not stock.ages[0] <= self.true_ages[0] <= self.true_ages[1] <= stock.ages[1]:
            raise SettingError(f"must lie within the model's ages, {stock.ages[0]} to {stock.ages[1]}", "true_ages")
        for key in ("from_length", "to_length"):
            lengths = getattr(self, key)
            is_edge = np.isclose(lengths[:, None], stock.lengths, rtol=0, atol=1e-9).any(1)
            require(is_edge | np.isnan(lengths), "is not the lower edge of one of the model's length bins", key)
        require(~(self.from_length > self.to_length), "is below `from_length`", "to_length")

    def fish_in_bins(self, selected: Selected) -> Array:
        if self.is_conditional:
            fish = selected.by_age_within(
                np.nan_to_num(self.from_length, nan=-1.0), np.nan_to_num(self.to_length, nan=1e300)
            )
        else:
            fish = selected.by_age()
        if self.true_ages:
            fish = fish * within(selected.grid.ages, self.true_ages)
        return self.into_bins(fish, self.age_matrix(selected.grid.ages))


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

    def fish_in_bins(self, selected: Selected) -> Array:
        curves, edges = selected.schedules.curves, _all_edges(selected)

        def matrix(season: int) -> Yearly[Array]:
            weight = curves.bound_weight(self.fleet, season) if "weight" in (self.by, self.units) else Yearly(None)
            return weight.map(lambda bound: self._matrix(edges, selected.grid.lengths, bound))

        return self.into_bins(selected.by_length(matrix), None)

    def _matrix(self, edges: np.ndarray, lengths: np.ndarray, weight: Allometric | None) -> Array:
        """(period, group, length, bin)"""
        sizes = weight.of(edges) if weight and self.by == "weight" else edges[None, None]
        below = _shares_below(sizes, np.array(self.bins[1:]))
        ends = (*np.shape(below)[:-1], 1)
        below = np.concatenate([np.zeros(ends), below, np.ones(ends)], axis=-1)
        shares = np.diff(below)
        if weight and self.units == "weight":  # a part of a length bin has the weight at its own middle
            at_edges = weight.of(edges)
            of_part = at_edges[..., :-1, None] + np.diff(at_edges)[..., None] * (below[..., 1:] + below[..., :-1]) / 2
            shares = shares * np.where(shares < 1, of_part, weight.of(lengths)[..., None])
        return shares if self.smallest is None else shares * (sizes[..., 1:, None] >= self.smallest)
