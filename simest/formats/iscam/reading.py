"""The files while they become a model, with all that the sections share."""

import math
from pathlib import Path

import numpy as np

from simest.formats.admb.draft import Draft
from simest.formats.admb.par import ParFile
from simest.formats.iscam.control import ControlFile, Controls
from simest.formats.iscam.data import DataFile


class AnyReading:
    """In any layout. Gears are numbered from 0."""

    def __init__(
        self, folder: Path, control: Controls, par: ParFile | None, years: tuple[int, int], ages: tuple[int, int]
    ) -> None:
        self.control, self.par, self.draft = control, par, Draft(folder)
        self.years, self.all_years = years, np.arange(years[0], years[1] + 1)
        self.ages, self.all_ages = ages, np.arange(ages[0], ages[1] + 1)

    def take_values(self, block: str, starts: list[float]) -> list[float]:
        """The next of a block of the parameter file, where there is one."""
        return self.par.take(block, len(starts)) if self.par else starts

    def skip_values(self, *blocks: str) -> None:
        """The parameter file has some blocks even where they have no effect."""
        for block in blocks:
            self.take_values(block, [0.0] * self.par.count(block) if self.par else [])

    def take_leading_values(self) -> None:
        leading = self.control.leading
        values = self.take_values("theta", [row.value for row in leading.values()])
        for name, value in zip(leading, values, strict=True):
            leading[name] = leading[name]._replace(value=value)

    def add_constant(self, constant: float) -> None:
        """iSCAM's objective has the constants of its densities, which simest's parts leave out."""
        self.draft.put("objective_constant", self.draft.settings.get("objective_constant", 0.0) + constant)

    def add_normal_constants(self, count: int, sd: float = 1.0) -> None:
        """Those of so many normal densities."""
        self.add_constant(count * (0.5 * math.log(2 * math.pi) + math.log(sd)))

    def add_uniform_constant(self, width: float) -> None:
        """That of a uniform prior, which no version of iSCAM has as minus the log of the density."""
        raise NotImplementedError


class Reading(AnyReading):
    """In a layout of 2011."""

    control: ControlFile

    def __init__(self, folder: Path, data: DataFile, control: ControlFile, par: ParFile | None) -> None:
        super().__init__(folder, control, par, data.years, data.ages)
        self.data = data
        self.catches = np.array([row.numbers[1:] for row in data.catches])
        """(year, gear)"""

    def is_fleet(self, gear: int) -> bool:
        return bool(self.catches[:, gear].any() or self.data.allocation.numbers[gear])

    def key_of(self, gear: int) -> str:
        return f"{'fleets' if self.is_fleet(gear) else 'surveys'}.{gear_name(gear)}"

    def add_uniform_constant(self, width: float) -> None:
        self.add_constant(1 / width)


def gear_name(gear: int) -> str:
    return f"gear_{gear + 1}"
