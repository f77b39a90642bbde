"""Stock Synthesis's conventions for when fish settle, spawn, move and change sex."""

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array
from simest.biology.movement import Movement
from simest.biology.sex_change import SexChange
from simest.parameters.settings import SettingError
from simest.population.layout import Layout
from simest.population.stock import Stock
from simest.population.structure import Birth


class HastenedBirth(Birth, extension=True):
    hastened: bool = Field(False, description="they settle at age 1 in the year of spawning, as in SS3 before 3.30.24")

    def check(self) -> None:
        super().check()
        if not self.age:
            raise SettingError("goes with `age = 1`", "hastened")


def hastened(layout: Layout) -> np.ndarray:
    """(group, 1) Recruits that are of age 1 already in the year in which they are spawned."""
    births = layout.stock.births
    marks = [[isinstance(births.get(group.birth), HastenedBirth)] for group in layout.groups]
    return np.array(marks if any(map(any, marks)) else [[False]])


class LongerBeforeSpawning(Stock, extension=True):
    years_before_spawning: PositiveFloat | None = Field(
        None, description="for which spawners die at the rate of their season, in place of the time since it began"
    )

    def spawners_exposure(self, share: float, duration: float) -> float:
        return (self.years_before_spawning or 0) / duration


class LaggingMovement(Movement, extension=True):
    equilibrium_lags: bool = Field(
        False, description="in equilibria, fish move at the end of a year by the age that they are leaving"
    )


class LaggingSexChange(SexChange, extension=True):
    lags: bool = Field(
        False,
        description="outside equilibria, fish change at the rate of the age below that which they have in the next "
        "season, and not at all if that is the last age, as in SS3",
    )

    def share_in_season(self, ages: np.ndarray, ends_the_year: bool) -> Array:
        shares = self.share_at_age(ages)
        if ends_the_year:
            return shares * (ages < ages[-1] - 1)
        return np.concatenate([0 * shares[..., :1], shares[..., :-1]], axis=-1) * (ages < ages[-1])
