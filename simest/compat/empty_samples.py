"""Stock Synthesis's convention for a sample where there are next to no fish, as in an area that few have reached."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.observations.source import TimedSource
from simest.parameters.yearly import Yearly
from simest.population.history import History
from simest.population.vulnerable import Rows, VulnerableNumbers

_FEW_PER_FLOOR = 10


class FloorUnderSamples(TimedSource, extension=True):
    floor: NonNegativeFloat = Field(
        0, description="added to the fish in every length bin, where fewer than ten times this are selected in all"
    )

    def selected(self, history: History) -> VulnerableNumbers:
        when = Rows(self.year, self.in_season - 1, self.time)
        is_empty = VulnerableNumbers(history, self.fleet, "all", when).total("numbers") < _FEW_PER_FLOOR * self.floor
        fish = _WithFloor(history, self.fleet, self.partition, when, self.only_sex)
        fish.added = np.where(is_empty, self.floor, 0.0)
        return fish


class _WithFloor(VulnerableNumbers):
    added: Array  # (row,) to each length bin of each sex

    def by_length(self, into_bins: Callable[[int], Yearly[Array]] | None = None) -> Array:
        fish = super().by_length(into_bins)
        return fish if into_bins else fish + self.added[:, None, None]

    def total(self, units: Literal["length", "weight", "numbers"]) -> Array:
        if units == "numbers":
            return super().total(units) + self.added * len(self.grid.lengths) * len(self.layout.sexes)
        by_length: Array = self.size(units)(0).first().by_length
        sizes = by_length * np.ones((len(self.layout.groups), 1))
        return super().total(units) + self.added * sum(sizes[groups.start].sum() for groups in self.layout.sexes)
