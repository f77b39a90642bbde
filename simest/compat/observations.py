"""Stock Synthesis's and iSCAM's conventions in the likelihoods of data."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array
from simest.observations.catch import Removals
from simest.observations.compositions import Composition
from simest.observations.index import Index
from simest.observations.length_composition import LengthComposition
from simest.observations.scalar import ScalarSource
from simest.observations.source import Predicted, require
from simest.parameters.estimable import in_phase
from simest.parameters.settings import SettingError


class LogOffset(ScalarSource, extension=True):
    log_offset: NonNegativeFloat = Field(0, description="added to a value and its expectation before their logs")

    def check(self) -> None:
        super().check()
        if self.log_offset and not self.is_logged:
            raise SettingError("needs a lognormal error", "log_offset")

    def log_ratio(self, observed: Array, expected: Array) -> Array:
        return super().log_ratio(observed + self.log_offset, expected + self.log_offset)


class DampedCatch(Removals, extension=True):
    """The damping d makes the residual ln((1 + d) C / (Ĉ + d C)), which is finite for a catch that cannot be taken."""

    damping: NonNegativeFloat = Field(0, description="d; Stock Synthesis uses 0.1")

    @property
    def allows_no_expected_catch(self) -> bool:
        return self.damping > 0

    def log_ratio(self, observed: Array, expected: Array) -> Array:
        return super().log_ratio((1 + self.damping) * observed, expected + self.damping * observed)


class EarlyCatchSd(Removals, extension=True):
    early_sd: PositiveFloat | None = Field(None, description="stands for every sd until the last phase of a fit")

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        sd = in_phase(expected.sd, self.early_sd, prepared.get("early", 0.0))
        return super().nll(expected._replace(sd=sd), prepared)


class UnusedRowsCount(Index, extension=True):
    unused_rows_count: bool = Field(False, description="rows that are not in use still count in that q, and in ln σ")

    def check(self) -> None:
        super().check()
        if self.unused_rows_count:
            is_whole = (self.value > 0) & (self.sd > 0)
            require(is_whole, "needs a value and an sd above 0 in every row", "unused_rows_count")

    def counted_in_q(self, observed: np.ndarray, used: np.ndarray) -> np.ndarray:
        return 1.0 * (observed > 0) if self.unused_rows_count else used

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        of_unused = ((prepared["counted"] - prepared["used"]) * np.log(expected.sd)).sum()
        return super().nll(expected, prepared) + self.log_sd_term * of_unused


class AddedToTotals(Composition, extension=True):
    unseen_bins: NonNegativeInt = Field(0, description="further bins that take the constant, in the observations alone")
    added_total: NonNegativeFloat = Field(0, description="added to the number of fish that the expected shares are of")

    def shares_of(self, fish: Array) -> Array:
        return (
            fish * (1 / (fish.sum(1, keepdims=True) + self.added_total))
            if self.added_total
            else super().shares_of(fish)
        )

    def totals(self, fitted: Array, kept: Array) -> tuple[Array, Array]:
        observed_total, fitted_total = super().totals(fitted, kept)
        if self.added_total:
            fitted_total = (fitted * kept).sum(1, keepdims=True)
        return observed_total + self.added_constant * self.unseen_bins, fitted_total


class SplitFirstBin(LengthComposition, extension=True):
    drops_split_first_bin: bool = Field(
        False, description="as in Stock Synthesis, the first bin gets no share of a length bin that it ends within"
    )

    def shares_of_bins(self, edges: np.ndarray) -> np.ndarray:
        shares = super().shares_of_bins(edges)
        if self.drops_split_first_bin:
            shares[shares[:, 0] < 1 - 1e-9, 0] = 0
        return shares
