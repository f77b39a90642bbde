"""Stock Synthesis's option to leave the stock-recruit curve after the main deviations."""

from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.biology.recruitment import Recruitment
from simest.parameters.estimable import Span
from simest.parameters.settings import SettingError, Settings
from simest.population.run import PopulationRun
from simest.population.stock import Stock
from simest.population.year import State, Year


class LaterBase(Settings):
    """What stands for the curve after the main deviations, in the model's own years and in its forecast."""

    level: Literal["curve", "unfished", "mean"] = Field(
        "curve", description="the curve, unfished recruitment, or the mean of some years"
    )
    years: Span | None = Field(None, description="those of the mean")
    factor: NonNegativeFloat = Field(1.0, description="multiplies the level")

    def check(self) -> None:
        if (self.level == "mean") != (self.years is not None):
            raise SettingError('goes with `level = "mean"`, which needs it', "years")

    def recruits(self, stock: Stock, recruitment: Array, r0: Array) -> Array | None:
        """The level, given the recruitments from the first year on. None is the curve."""
        if self.level == "curve":
            return None
        return recruitment[stock.rows_of(self.years)].mean() if self.years else r0


class WithLaterBase(Recruitment, extension=True):
    later_base: LaterBase | None = None

    def check(self) -> None:
        super().check()
        if self.later_base and not self.deviations:
            raise SettingError("holds after the main `deviations`, so it needs them", "later_base")
        base_years = self.later_base and self.later_base.years
        if base_years and self.deviations and base_years[1] > self.deviations.years[1]:
            raise SettingError("must end by the last year of the main deviations", "later_base.years")

    def ending_in(self, last: int, new_last: int) -> Self:
        base = self.later_base
        if base and base.years:
            base = base.replace(years=(base.years[0], base.years[1] + new_last - last))
        return super().ending_in(last, new_last).replace(later_base=base)


def later_base_of(stock: Stock) -> LaterBase | None:
    return stock.recruitment.later_base if isinstance(stock.recruitment, WithLaterBase) else None


class LaterBaseRun(PopulationRun):
    """The years on the curve, and then any in which the later base stands for it."""

    def _run(self, start: State, multipliers: Array) -> tuple[State, list[Array]]:
        stock, dynamics, count = self.stock, self.dynamics, len(self.stock.all_years)
        later, main = later_base_of(stock), stock.recruitment.deviations
        if not (later and main) or main.years[1] >= stock.years[1]:
            return super()._run(start, multipliers)
        on_curve, after = slice(0, end := main.years[1] + 1 - stock.years[0]), slice(end, count)
        state, first = dynamics.run(start, on_curve, partial(self._year, multipliers, None, on_curve))
        base = later.recruits(stock, first[Year._fields.index("recruitment")], dynamics.r0)
        multipliers = later.factor * multipliers * (np.exp(self.corrections) if later.level == "mean" else 1.0)
        state, second = dynamics.run(state, after, partial(self._year, multipliers, base, after))
        return state, [np.concatenate(field) for field in zip(first, second, strict=True)]
