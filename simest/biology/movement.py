"""Movement between areas, at the end of each season."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from simest.autodiff import Array, side_by_side
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings
from simest.parameters.timeline import Group


class Route(Settings):
    """A way from one area to another, which fish take at the end of a season.

    The log odds of taking it, against staying, are linear in age between two ages, and level beyond them.
    """

    source: str = Field(description="the area that they leave")
    destination: str = Field(description="the area that they reach")
    season: PositiveInt = Field(1, description="counted from 1")
    morph: str | None = Field(None, description="without it, all morphs")
    ages: tuple[NonNegativeFloat, NonNegativeFloat] = Field((0, 1), description="at which `young` and `old` hold")
    young: Value = parameter("", -100, 100, "log odds up to the first age")
    old: Value = parameter("", -100, 100, "log odds from the second age on")

    def check(self) -> None:
        if not self.ages[0] < self.ages[1]:
            raise SettingError("the second age must be above the first", "ages")

    def odds(self, ages: np.ndarray) -> Array:
        return np.exp(self.young + (self.old - self.young) * np.interp(ages, self.ages, (0, 1)))


class Movement(Settings):
    """Odds are for a whole year, and are multiplied by a season's share of it (Methot and Wetzel 2013, 5.3).

    Staying has odds of 1, unless a route leads from an area to itself.
    """

    routes: dict[str, Route] = Field(min_length=1)
    first_age: NonNegativeFloat = Field(0, description="fish that are younger, late in the season, stay")

    def shares(
        self, areas: Sequence[str], groups: Sequence[Group], ages: np.ndarray, season: int, duration: float,
        moving: np.ndarray,
    ) -> Array | None:  # fmt: skip
        """(period, source, destination, group, age), or None where no fish move. `moving` is (group, age)."""
        routes = [route for route in self.routes.values() if route.season == season + 1]
        if not routes:
            return None
        staying = np.ones((1, *moving.shape))
        odds = {(source, to): staying * (source == to) for source in areas for to in areas}
        for route in routes:
            taken = np.array([[route.morph in (None, group.morph)] for group in groups]) & moving
            path = route.source, route.destination
            odds[path] = np.where(taken, route.odds(ages) * (1 if path[0] == path[1] else duration), odds[path])
        table = side_by_side((each[:, None] for each in odds.values()), axis=1)
        table = table.reshape(len(table), len(areas), len(areas), *moving.shape)
        return table / table.sum(2, keepdims=True)
