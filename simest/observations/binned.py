"""What the sources with a column for each bin share: how they treat the sexes, and how they read ages."""

from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.biology.weight import DelayDifference
from simest.observations.ageing import AgeingError
from simest.observations.source import TimedSource, column, require
from simest.parameters.bins import Bins
from simest.parameters.settings import SettingError
from simest.population.stock import Stock
from simest.population.vulnerable import by_label


class BinnedSource(TimedSource):
    bins: Bins = Field(min_length=1, description="the lower edge of each bin; the end bins take the tails")
    sexes: Literal["combined", "female", "male", "both"] = Field(
        "combined", description="`both` has the females' bins, then the males'"
    )
    value: np.ndarray = column("in each bin: counts or proportions, or a mean size", by_bin=True)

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

    @property
    def only_sex(self) -> int | None:
        return {"female": 0, "male": 1}.get(self.sexes)

    def into_bins(self, fish: Array, matrix: Array | None) -> Array:
        """From (row, sex, class) to (row, column), given the share of each class in each bin."""
        fish = fish.sum(1, keepdims=True) if self.sexes == "combined" else fish
        if matrix is not None:
            return (fish.reshape(-1, len(matrix)) @ matrix).reshape(len(fish), -1)
        return fish.reshape(len(fish), -1)


class AgedSource(BinnedSource):
    ageing_error: AgeingError | None = Field(None, description="without one, ages are read exactly")
    ageing_errors: tuple[AgeingError, ...] = Field((), description="or several, where rows differ in it")
    ageing_set: np.ndarray = column("which of those a row has, from 1", 1, int)

    def check(self) -> None:
        super().check()
        if any(each.curve for each in self.ageing_errors):
            cause = "an error with a `curve` goes under `ageing_error`, in a source of its own"
            raise SettingError(cause, "ageing_errors")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if isinstance(stock.weight, DelayDifference):
            raise SettingError("needs true ages, which a model with a `delay_difference` weight does not follow")
        several = {f"ageing_errors.{i}": error for i, error in enumerate(self.ageing_errors)}
        for key, error in {"ageing_error": self.ageing_error, **several}.items():
            if error:
                with SettingError.beneath(key):
                    error.check_ages(len(stock.grid.ages))
        known = (self.ageing_set >= 1) & (self.ageing_set <= max(len(self.ageing_errors), 1))
        require(known, f"the source has {len(self.ageing_errors)} `ageing_errors`", "ageing_set")

    def as_read(self, fish: Array, ages: np.ndarray) -> Array:
        """From (row, sex, true age) to (row, column). The rows that have one ageing error are read together."""
        bins = np.array(self.bins)
        if self.ageing_error and self.ageing_error.curve:
            _, firsts, of_row = np.unique(self.year, return_index=True, return_inverse=True)
            matrices = self.ageing_error.matrices_of(firsts, ages, bins)
            labels = np.minimum(of_row, len(matrices) - 1).tolist()
            return by_label(labels, lambda year, rows: self.into_bins(fish[rows], matrices[year]))
        if errors := (self.ageing_error,) if self.ageing_error else self.ageing_errors:
            labels = (np.minimum(self.ageing_set, len(errors)) - 1).tolist()
            return by_label(labels, lambda each, rows: self.into_bins(fish[rows], errors[each].matrix(ages, bins)))
        return self.into_bins(fish, self.exact_reading(ages))

    def exact_reading(self, ages: np.ndarray) -> np.ndarray:
        """(age, bin): 1 for the bin that holds each true age."""
        return np.eye(len(self.bins))[np.searchsorted(self.bins[1:], ages + 0.5, side="right")]
