"""The files while they become a model."""

import math
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from simest.formats.admb.par import ParFile
from simest.formats.iscam.current.control import ControlFile, Gear
from simest.formats.iscam.current.data import BOTH, CatchRow, DataFile, S, WeightRow
from simest.formats.iscam.data import weights_on_curve
from simest.formats.iscam.reading import AnyReading, gear_name

SEXES = ("combined", "female", "male")  # by iSCAM's code
_MISSING = -99  # a weight at age


class CurrentReading(AnyReading):
    """`years` are those of the model, which may start after those of the data file."""

    control: ControlFile

    def __init__(
        self, folder: Path, data: DataFile, control: ControlFile, average_years: tuple[int, int], par: ParFile | None
    ) -> None:
        super().__init__(folder, control, par, (data.years[0] + control.years_skipped, data.years[1]), data.ages)
        self.data, self.average_years = data, average_years

    def add_uniform_constant(self, width: float) -> None:
        self.add_constant(-math.log(width))

    @property
    def states_delay_difference(self) -> bool:
        age, _, _, weight = self.data.delay_difference
        return age.numbers[0] > 0 and weight.numbers[0] > 0

    @property
    def is_delay_difference(self) -> bool:
        """iSCAM is told so on its command line, so the files can only suggest it."""
        return self.states_delay_difference and not any(block.rows for block in self.data.compositions)

    def in_years(self, rows: Iterable[S]) -> list[S]:
        return [row for row in rows if self.years[0] <= row.year <= self.years[1]]

    def sex_of(self, code: int) -> int:
        """With one sex, a row of females is of all the fish."""
        return code if self.data.sexes == 2 else BOTH

    def owner_of(self, gear: int) -> int:
        """The gear whose selectivity one has, which is itself unless it is a mirror."""
        gears = self.control.gears
        for _ in gears:  # a mirror may name another
            if gear < len(gears) and (mirrored := gears[gear].mirrored) is not None:
                gear = mirrored
        return gear

    def mirrors_of(self, owner: int) -> list[Gear]:
        gears = enumerate(self.control.gears)
        return [gear for number, gear in gears if number != owner and self.owner_of(number) == owner]

    def fleet_of(self, row: CatchRow) -> str:
        """The catches of one sex have their own F, and so are a fleet."""
        sex = self.sex_of(row.sex)
        return gear_name(row.gear - 1) + (f"_{SEXES[sex]}" if sex else "")

    @cached_property
    def fleets(self) -> dict[str, list[CatchRow]]:
        """The catches of each. A gear that has an allocation is a fleet even without any."""
        fleets: dict[str, list[CatchRow]] = {}
        catches = self.in_years(self.data.catches)
        for gear, share in enumerate(self.data.allocation.numbers):
            own = [row for row in catches if row.gear == gear + 1]
            for row in own:
                fleets.setdefault(self.fleet_of(row), []).append(row)
            if share and not own:
                fleets[gear_name(gear)] = []
        return fleets

    def key_of(self, name: str) -> str:
        return f"{'fleets' if name in self.fleets else 'surveys'}.{name}"

    @cached_property
    def weights(self) -> np.ndarray:
        """(sex, year, age) in the years of the data file, and then their mean over the `average_years`."""
        data, first = self.data, self.data.years[0]
        stated = zip(data.growth, data.allometry, strict=True)
        curves = np.array([weights_on_curve(self.all_ages, *each, data.growth_place) for each in stated])
        weights = np.repeat(curves[:, None], data.years[1] - first + 1, axis=1)
        for table in data.weights:
            for row in (each for each in table if each.year < 0):  # it also stands for all earlier years
                _fill(weights, row, slice(0, max(-row.year - first, 0)))
            for row in (each for each in table if first <= abs(each.year) <= data.years[1]):
                _fill(weights, row, slice(abs(row.year) - first, abs(row.year) - first + 1))
        averaged = weights[:, self.average_years[0] - first : self.average_years[1] - first + 1]
        return np.concatenate([weights, averaged.mean(1, keepdims=True)], axis=1)

    @property
    def model_weights(self) -> np.ndarray:
        """Those of the model's own years."""
        return self.weights[:, self.control.years_skipped : -1]


def _fill(weights: np.ndarray, row: WeightRow, years: slice) -> None:
    values = np.array(row.bins)
    if ((values <= 0) & (values != _MISSING)).any():
        raise row.place.error(f"the weights at age must be above 0, or {_MISSING} where they are missing")
    sexes = slice(row.sex - 1, row.sex) if row.sex else slice(None)
    weights[sexes, years] = np.where(values == _MISSING, weights[sexes, years], values)
