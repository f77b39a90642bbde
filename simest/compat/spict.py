"""SPiCT's departure from a plain random walk in ln F."""

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.population.surplus_production import Spict


class OffsetWalk(Spict, extension=True):
    added_constant: NonNegativeFloat = Field(
        0, description="F is expected to grow by this share in each step, and after the data by this amount too"
    )

    def next_log_f(self, log_f: Array, log_change: Array, is_ahead: np.ndarray) -> Array:
        grown = log_f + np.log(np.exp(log_change) + self.added_constant)
        return np.where(is_ahead, np.log(np.exp(grown) + self.added_constant), grown)
