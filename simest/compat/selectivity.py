"""How iSCAM has treated its selectivity curves since it gained blocks."""

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.fishing.unit_mean import UnitMean
from simest.parameters.yearly import Yearly


class Unscaled(UnitMean, extension=True):
    unit_mean: bool = Field(True, description="false leaves the curve as it is, and does not scale it to a mean of 1")

    def scaled(self, curve: Array, added: float = 0.0) -> Array:
        return super().scaled(curve, added) if self.unit_mean else curve


class SmoothOverYears(UnitMean, extension=True):
    change_weight: NonNegativeFloat = Field(
        0, description="on the squared second differences of the log from year to year, over the number of x"
    )

    def penalty(self, curves: Yearly[Array], years: int) -> Array:
        logs = curves.map(np.log).in_years(slice(None))
        if len(logs) < 3:
            return super().penalty(curves, years)
        bends = logs[2:] - 2 * logs[1:-1] + logs[:-2]
        return super().penalty(curves, years) + self.change_weight / logs.shape[-1] * (bends**2).sum()
