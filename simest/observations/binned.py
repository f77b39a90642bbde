"""What the sources with a column for each bin share: how they treat the sexes, and how they read ages."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat

from simest.autodiff import Array
from simest.biology.growth import NormalIntegral, normal_bins
from simest.observations.source import TimedSource, column
from simest.parameters.settings import SettingError, Settings
from simest.population.stock import Bins, Stock


def _as_list(raw: Any) -> Any:
    return [raw] if isinstance(raw, int | float) else raw


class AgeingError(Settings):
    """The age read from a fish is normal (Methot 2005, 5.16). A fish of age a is on average a + ½ years old."""

    sd: Annotated[tuple[PositiveFloat, ...], BeforeValidator(_as_list)] = Field(description="one, or one for each age")
    mean: tuple[float, ...] = Field((), description="the mean reading at each age; without it, a + ½")
    normal_integral: NormalIntegral = "exact"

    def matrix(self, ages: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """(age, bin)"""
        mean = np.array(self.mean) if self.mean else ages + 0.5
        return normal_bins(mean, np.broadcast_to(self.sd, ages.shape), bins, self.normal_integral)


class BinnedSource(TimedSource):
    bins: Bins = Field(min_length=1, description="the lower edge of each bin; the end bins take the tails")
    sexes: Literal["combined", "female", "male", "both"] = Field(
        "combined", description="`both` has the females' bins, then the males'"
    )
    value: np.ndarray = column("the observation in each bin", by_bin=True)

    def check(self) -> None:
        super().check()
        if self.value.shape[1] != len(self.cells()["bin"]):
            raise SettingError(f"expected {len(self.cells()['bin'])} columns, found {self.value.shape[1]}", "value")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if stock.sexes == 1 and self.sexes != "combined":
            raise SettingError("the model has one sex, so the data must be `combined`", "sexes")

    def cells(self) -> dict[str, np.ndarray]:
        sexes = ["female", "male"] if self.sexes == "both" else [self.sexes]
        return {"sex": np.repeat(sexes, len(self.bins)), "bin": np.tile(self.bins, len(sexes))}

    def into_bins(self, fish: Array, matrix: np.ndarray) -> Array:
        """From (row, sex, class) to (row, column), given the share of each class in each bin."""
        if self.sexes == "combined":
            fish = fish.sum(1)
        elif self.sexes != "both":
            fish = fish[:, int(self.sexes == "male")]
        return (fish.reshape(-1, len(matrix)) @ matrix).reshape(len(self.year), -1)


class AgedSource(BinnedSource):
    ageing_error: AgeingError | None = Field(None, description="without it, ages are read exactly")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        count, error = len(stock.grid.ages), self.ageing_error
        if error and (len(error.sd) not in (1, count) or len(error.mean) not in (0, count)):
            raise SettingError(f"expected a value for each of the model's {count} ages", "ageing_error")

    def age_matrix(self, ages: np.ndarray) -> np.ndarray:
        """(age, bin): the share of each true age that is read into each bin."""
        bins = np.array(self.bins)
        if self.ageing_error:
            return self.ageing_error.matrix(ages, bins)
        return np.eye(len(bins))[np.searchsorted(bins[1:], ages + 0.5, side="right")]
