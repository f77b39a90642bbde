"""Stock Synthesis's and iSCAM's conventions in the likelihoods of data."""

from collections.abc import Mapping

import numpy as np
import scipy
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, normal_cdf
from simest.observations.catch import Removals
from simest.observations.compositions import Composition
from simest.observations.discards import Discards
from simest.observations.index import Index
from simest.observations.length_composition import LengthComposition
from simest.observations.scalar import ScalarSource
from simest.observations.source import Predicted, TimedSource, require
from simest.parameters.estimable import in_phase
from simest.parameters.settings import SettingError
from simest.population.gear import Fleet
from simest.population.history import History
from simest.population.stock import Stock
from simest.population.vulnerable import VulnerableNumbers
from simest.streams import Streams


class LogOffset(ScalarSource, extension=True):
    log_offset: NonNegativeFloat = Field(0, description="added to a value and its expectation before their logs")

    def check(self) -> None:
        super().check()
        if self.log_offset and not self.is_logged:
            raise SettingError("needs a lognormal error", "log_offset")

    def log_ratio(self, observed: Array, expected: Array) -> Array:
        return super().log_ratio(observed + self.log_offset, expected + self.log_offset)

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        residuals = super().residuals(expected)
        with np.errstate(divide="ignore", invalid="ignore"):
            change = np.log1p(self.log_offset / self.value) - np.log1p(self.log_offset / expected.value)
            return {**residuals, "residual": residuals["residual"] + change / expected.sd}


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


class RowsLeftOut(Index, extension=True):
    rows_left_out: NonNegativeInt = Field(0, description="so many more rows count in ln σ, through `sd_factor` alone")

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        log_factor = 0.0 if self.sd_factor is None else np.log(self.sd_factor[0, 0, 0])
        return super().nll(expected, prepared) + self.log_sd_term * self.rows_left_out * log_factor


class QWeightedBySd(Index, extension=True):
    q_weighted_by_sd: bool = Field(False, description="an analytic q weights each row by 1 / sd, and not by 1 / sd²")

    def weights_in_q(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        if not self.q_weighted_by_sd:
            return super().weights_in_q(expected, prepared)
        return prepared["used"] / np.where(self.use, self.sd, 1.0)


class IgnoresOtherFleets(Index, extension=True):
    ignores_other_fleets: bool = Field(
        False, description="as in iSCAM's delay-difference model, other fleets' F does not act before its `time`"
    )

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.ignores_other_fleets and (len(stock.seasons) > 1 or any(map(_selects, stock.fleets.values()))):
            raise SettingError("needs one season, and fleets that select all fish", "ignores_other_fleets")

    def _abundance(self, history: History) -> Array:
        is_ignored = np.array([self.ignores_other_fleets and name != self.fleet for name in history.stock.fleets])
        ignored_f = (history.f[self.year - history.first_year, 0] * is_ignored).sum(1)
        return super()._abundance(history) * np.exp(np.nan_to_num(self.time) * ignored_f)


def _selects(fleet: Fleet) -> bool:
    return bool(fleet.age_selectivity or fleet.length_selectivity)


class ConstantBeforePooling(Composition, extension=True):
    added_before_pooling: NonNegativeFloat = Field(0, description="added to every share before any bins are pooled")

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        """The constant helps to decide what is pooled."""
        with_constant = observed + self.added_before_pooling * observed.sum(1, keepdims=True)
        return {**super().prepare(with_constant), "shares": self.shares_of(observed)}

    def pool_bins(self, shares: Array, prepared: Mapping[str, Array]) -> Array:
        added = self.added_before_pooling
        return super().pool_bins((shares + added) / (1 + added * shares.shape[1]), prepared)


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


class MidSeasonSizes(TimedSource, extension=True):
    mid_season_sizes: bool = Field(
        False, description="as in SS 3.24, the fish have the lengths and weights of mid-season, whatever the `time`"
    )

    def selected(self, history: History) -> VulnerableNumbers:
        fish, layout = super().selected(history), history.layout
        fish.key_times = [layout.key_time(layout.middle(season)) for season in self.seasons(layout).tolist()]
        return fish


class TruncatedDiscards(Discards, extension=True):
    """Stock Synthesis takes the log of the normal's share from 0 to 1 away, where a truncated density would add it."""

    truncated: bool = Field(False, description="Stock Synthesis's truncated normal error. Samples lie from 0 to 1")

    def check(self) -> None:
        super().check()
        if self.truncated and (self.error != "normal" or self.degrees_of_freedom or self.units != "fraction"):
            raise SettingError('needs `error = "normal"` and `units = "fraction"`', "truncated")

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        mean, sd = expected.value, np.where(self.use, expected.sd, 1.0)
        inside = normal_cdf((1 - mean) / sd, polynomial=True) - normal_cdf(-mean / sd, polynomial=True)
        return super().nll(expected, prepared) - (prepared["used"] * np.log(inside)).sum()

    def errors(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        mean, sd = expected.value, expected.sd / np.sqrt(self.precision)
        below, up_to_1 = scipy.special.ndtr([-mean / sd, (1 - mean) / sd])
        shares = scipy.special.ndtr(streams.normal(process, self.year))
        return np.clip(sd * scipy.special.ndtri(below + shares * (up_to_1 - below)), -mean, 1 - mean)
