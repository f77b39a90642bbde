"""A penalty that holds one year's F near a rough value."""

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.fishing.methods import Pope
from simest.parameters.estimable import Span
from simest.parameters.settings import SettingError, Settings
from simest.population.history import History
from simest.population.stock import Stock

_ADDED = 1e-6


class Ballpark(Settings):
    """½ ln²(f / F), where F is Z − M over some ages. Under Pope's method, F is the sum of the harvest rates."""

    f: NonNegativeFloat = Field(description="the rough value")
    year: int = Field(description="the one year that it applies to")
    ages: Span = Field(description="the first and the last")
    by_age: bool = Field(False, description="the mean of each age's F, and not that of all their fish together")
    weight: NonNegativeFloat = Field(1, description="multiplies the penalty")

    def check_against(self, stock: Stock) -> None:
        if self.year not in stock.all_years:
            raise SettingError("must be one of the model's years", "year")
        if self.ages[0] < stock.ages[0] or self.ages[1] > stock.ages[1] - 2:
            raise SettingError(f"must lie within {stock.ages[0]} to {stock.ages[1] - 2}", "ages")

    def penalty(self, history: History, survivors: Array) -> Array:
        """`survivors` are those of the last year."""
        row, stock = self.year - history.first_year, history.stock
        if row >= len(history.f):
            return 0.0
        first, last = (age - stock.ages[0] for age in self.ages)
        natural: Array = sum(history.every_year.natural_mortality_by_area(each) for each in history.layout.seasons)
        survival = np.exp(-natural[row if len(natural) > 1 else 0])
        unfished = (history.numbers[row, 0] * survival)[..., first : last + 1]
        left = (history.numbers[row + 1, 0] if row + 1 < len(history.f) else survivors)[..., first + 1 : last + 2]
        axes = (0, 1) if self.by_age else (0, 1, 2)
        f = np.log(unfished.sum(axes) / left.sum(axes)).mean()
        if isinstance(stock.fishing, Pope):
            f = history.f[row].sum()
        return 0.5 * self.weight * np.log((self.f + _ADDED) / (f + _ADDED)) ** 2
