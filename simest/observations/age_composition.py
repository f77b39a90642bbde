"""Compositions by age, and by age at length."""

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.observations.binned import AgedSource
from simest.observations.compositions import Composition
from simest.observations.source import column, require
from simest.parameters.estimable import Span, within
from simest.parameters.settings import SettingError
from simest.population.stock import Stock
from simest.population.vulnerable import VulnerableNumbers


class AgeComposition(Composition, AgedSource, kind="age_composition"):
    """By the age that is read, which may differ from the true one. With a range of lengths, it is age at length."""

    from_length: np.ndarray = column("the lower edge of the first of the model's length bins that were sampled", np.nan)
    to_length: np.ndarray = column("the lower edge of the last of those bins", np.nan)
    true_ages: Span | None = Field(None, description="fish of other ages are left out, and not put in the end bins")

    @property
    def is_conditional(self) -> bool:
        return not (np.isnan(self.from_length).all() and np.isnan(self.to_length).all())

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if not (self.ageing_error or self.ageing_errors or self.added_constant):
            possible = np.resize(self.exact_reading(stock.grid.ages).any(0), self.value.shape[1])
            cause = f"has fish in a bin that holds none of the model's ages, {stock.ages[0]} to {stock.ages[1]}"
            require(possible | (self.value == 0) | ~self.use[:, None], f"{cause}; add them to the nearest bin", "value")
        if self.true_ages and not stock.ages[0] <= self.true_ages[0] <= self.true_ages[1] <= stock.ages[1]:
            raise SettingError(f"must lie within the model's ages, {stock.ages[0]} to {stock.ages[1]}", "true_ages")
        for key in ("from_length", "to_length"):
            lengths = getattr(self, key)
            is_edge = np.isclose(lengths[:, None], stock.lengths, rtol=0, atol=1e-9).any(1)
            require(is_edge | np.isnan(lengths), "is not the lower edge of one of the model's length bins", key)
        require(~(self.from_length > self.to_length), "is below `from_length`", "to_length")

    def fish_in_bins(self, selected: VulnerableNumbers) -> Array:
        if self.is_conditional:
            shortest, longest = np.nan_to_num(self.from_length, nan=-1.0), np.nan_to_num(self.to_length, nan=1e300)
            fish = selected.by_age_within(shortest, longest)
        else:
            fish = selected.by_age()
        if self.true_ages:
            fish = fish * within(selected.grid.ages, self.true_ages)
        return self.as_read(fish, selected.grid.ages)
