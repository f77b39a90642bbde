"""The files while they become a model, with all that the sections share."""

import math
from pathlib import Path

import numpy as np

from simest.formats.admb.draft import Draft
from simest.formats.admb.par import ParFile
from simest.formats.iscam.control import ControlFile
from simest.formats.iscam.data import DataFile


class Reading:
    """Gears are numbered from 0."""

    def __init__(self, folder: Path, data: DataFile, control: ControlFile, par: ParFile | None) -> None:
        self.data, self.control, self.par, self.draft = data, control, par, Draft(folder)
        self.catches = np.array([row.numbers[1:] for row in data.catches])
        """(year, gear)"""

    def take_values(self, block: str, starts: list[float]) -> list[float]:
        """The next of a block of the parameter file, where there is one."""
        return self.par.take(block, len(starts)) if self.par else starts

    def is_fleet(self, gear: int) -> bool:
        return bool(self.catches[:, gear].any() or self.data.allocation.numbers[gear])

    def key_of(self, gear: int) -> str:
        return f"{'fleets' if self.is_fleet(gear) else 'surveys'}.{gear_name(gear)}"

    def add_constant(self, constant: float) -> None:
        """iSCAM's objective has the constants of its densities, which simest's parts leave out."""
        self.draft.put("objective_constant", self.draft.settings.get("objective_constant", 0.0) + constant)

    def add_normal_constants(self, count: int, sd: float = 1.0) -> None:
        """Those of so many normal densities."""
        self.add_constant(count * (0.5 * math.log(2 * math.pi) + math.log(sd)))


def gear_name(gear: int) -> str:
    return f"gear_{gear + 1}"
