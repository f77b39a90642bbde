"""Mean length or weight at age."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction
from simest.observations.binned import AgedSource
from simest.observations.source import Predicted, column, require
from simest.parameters.settings import SettingError
from simest.parameters.yearly import Yearly
from simest.population.history import History
from simest.population.stock import Stock
from simest.streams import Streams


class MeanSizeAtAge(AgedSource, kind="mean_size_at_age"):
    """Normal about the mean size of the selected fish read into each age bin (Methot 2005, 5.17 to 5.21).

    The standard error is the model's spread of size in the bin over √n. A bin that is blank, or has no fish, is
    left out.
    """

    size: Literal["length", "weight"] = Field("length", description="what is measured")
    sample_size: np.ndarray = column("n, the number of fish in each bin", by_bin=True)
    sample_size_factor: PositiveFloat = Field(1, description="multiplies every sample size")
    added_constant: NonNegativeFloat = Field(0, description="added to the number of fish, their sums and the spread")
    log_sd_term: bool = Field(True, description="whether the objective includes the log of the standard error")

    def check(self) -> None:
        super().check()
        if self.sample_size.shape != self.value.shape:
            raise SettingError(f"expected {self.value.shape[1]} columns, like the values", "sample_size")
        require(~(self.value > 0) | (self.sample_size >= 0), "a mean needs its sample size", "sample_size")
        require(~(self.value < 0), "a size cannot be negative", "value")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        weight = (stock.gears[self.fleet].weight or stock.weight).kind
        if not stock.growth or (self.size == "weight" and weight == "at_age"):
            raise SettingError("mean size at age needs a model with `growth`, in which that size depends on length")

    @property
    def measured(self) -> np.ndarray:
        return (self.value > 0) & (self.sample_size > 0)

    def expected(self, history: History) -> Predicted:
        selected = self.selected(history)
        size = selected.size(self.size)

        def squared(season: int) -> Yearly[AgeLengthFunction]:
            return size(season).map(lambda each: each.times(each))

        count, total, squares = (
            self.as_read(selected.by_age(per_fish), selected.grid.ages) + (self.added_constant or 1e-100)
            for per_fish in (None, size, squared)
        )
        mean = total / count
        spread = np.sqrt(np.maximum(squares / count - mean * mean, 1e-24)) + self.added_constant
        fish = np.where(self.measured, self.sample_size * self.sample_size_factor, 1.0)
        return Predicted(self.pooled(mean), spread / np.sqrt(fish))

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        return {"value": np.nan_to_num(observed), "used": 1.0 * (self.measured & self.use[:, None] & (observed > 0))}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        terms = 0.5 * ((prepared["value"] - expected.value) * prepared["used"] / expected.sd) ** 2
        return (terms + self.log_sd_term * prepared["used"] * np.log(expected.sd)).sum()

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        columns = self.value.shape[1]
        noise = np.array([stream.standard_normal(columns) for stream in streams.by_year(process, self.year)])
        return np.where(self.measured, expected.value + expected.sd / np.sqrt(self.precision) * noise, np.nan)

    def without_noise(self, expected: Predicted) -> np.ndarray:
        """A bin without fish gets its expectation too, as that does not bring it into the likelihood."""
        return np.where(self.measured | ~(self.sample_size > 0), expected.value, np.nan)

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        observed = np.where(self.measured, self.value, np.nan)
        residual = (observed - expected.value) / expected.sd
        return {"observed": observed, "expected": expected.value, "sd": expected.sd, "residual": residual}
