"""Compositions, whatever the fish are counted by, with the multinomial likelihood and its sampler."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, pool
from simest.observations.binned import BinnedSource
from simest.observations.likelihood import BuiltIn
from simest.observations.pooling import Pooling
from simest.observations.source import Predicted, column, require
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.vulnerable import VulnerableNumbers
from simest.streams import Streams

_TINY = 1e-100
_NEARLY_ONE = 0.9  # fish, which allows for shares that were rounded


def multinomial_nll(size: Array, observed: Array, fitted: Array) -> Array:
    """Σ n p ln(p / p̂), which is 0 at a perfect fit."""
    counts = size * observed
    return (counts * np.log(observed)).sum() - (counts * np.log(fitted)).sum()


class Composition(BinnedSource):
    """The likelihood is multinomial, after the same bins are pooled in the observed and the expected proportions and
    a constant is added to both (Methot 2005, 5.12 to 5.15).

    Values are counts or proportions: only their shares matter. `likelihood` may name `dirichlet_multinomial`, with its
    `log_concentration`, or `logistic`, with the keys of that table. Each is short for the key of that name below.
    """

    sample_size: np.ndarray = column("n, the effective number of fish")
    sample_size_factor: PositiveFloat = Field(1, description="multiplies every sample size")
    min_sample_size: NonNegativeFloat = Field(0, description="smaller sample sizes are raised to this")
    added_constant: NonNegativeFloat = Field(0, description="added to the share of every bin that is left")
    tail_compression: float | None = Field(
        None, ge=0, lt=1, description="each tail of a sample is pooled until it holds more than this share"
    )
    combine_sexes_through: NonNegativeInt = Field(0, description="in this many first bins, males count as females")
    pooled_last_bins: NonNegativeInt = Field(0, description="this many last bins are pooled into the one before")
    pool_below: float | None = Field(
        None, ge=0, lt=1, description="a bin with no more than this share joins the next that has more, or the last"
    )
    simulated_size: PositiveFloat | None = Field(None, description="of a simulated sample, in place of n")

    likelihoods: ClassVar[BuiltIn] = {
        "multinomial": {},
        "dirichlet_multinomial": {"log_concentration": ..., "concentration_is": "per_fish"},
        "logistic": {"logistic": {}},
    }
    pools_shares: ClassVar[bool] = False
    """Whether a super-period averages the shares of its rows, and not their fish."""

    def fish_in_bins(self, selected: VulnerableNumbers) -> Array:
        raise NotImplementedError

    def check(self) -> None:
        super().check()
        require(self.value >= 0, "a composition cannot have a blank or negative entry", "value")
        require(self.value.sum(1) > 0, "the composition is empty; leave the row out", "value")
        require(self.sample_size > 0, "must be above 0", "sample_size")
        if self.combine_sexes_through and (self.sexes != "both" or self.combine_sexes_through >= len(self.bins)):
            raise SettingError('needs `sexes = "both"`, and must leave at least one bin', "combine_sexes_through")
        if self.pooled_last_bins >= len(self.bins) - self.combine_sexes_through:
            raise SettingError("must leave at least one bin", "pooled_last_bins")

    @property
    def likelihood_kind(self) -> str:
        return "multinomial"

    @property
    def effective_size(self) -> np.ndarray:
        return np.maximum(self.sample_size * self.sample_size_factor, self.min_sample_size)

    @property
    def drawn_size(self) -> np.ndarray:
        """How many fish a simulated sample has."""
        size = self.effective_size if self.simulated_size is None else np.full(len(self.year), self.simulated_size)
        return np.maximum(np.round(size * self.precision), 1).astype(int)

    def expected(self, history: History) -> Predicted:
        fish = self.fish_in_bins(self.selected(history))
        shares = self.pooled(self.shares_of(fish)) if self.pools_shares else self.shares_of(self.pooled(fish))
        return Predicted(shares, self.dispersion())

    def shares_of(self, fish: Array) -> Array:
        return fish * (1 / (fish.sum(1, keepdims=True) + _TINY))

    def dispersion(self) -> Array:
        """The parameter of the likelihood's spread. The multinomial has none."""
        return 0.0

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        """`target` is where each cell is pooled to, `kept` marks those that are left, and `counts` are n."""
        totals = observed.sum(1, keepdims=True)
        shares = observed / np.maximum(totals, _TINY)
        target = self.pooling.targets(shares.reshape(len(shares), -1, len(self.bins))).reshape(shares.shape)
        kept = 1.0 * (target.ravel() == np.arange(target.size)).reshape(target.shape)
        counts = (self.effective_size * self.use)[:, None] * (totals > 0)  # a closed fishery gives an empty sample
        return {"shares": shares, "target": target, "kept": kept, "counts": counts}

    def compared(self, expected: Predicted, prepared: Mapping[str, Array]) -> tuple[Array, Array]:
        """The observed and the expected proportions, pooled and with the constant. Neither is 0 in any bin."""
        kept = prepared["kept"]
        floor = self.added_constant * kept + (1 - kept) + _TINY
        observed, fitted = (self.pool_bins(shares, prepared) + floor for shares in (prepared["shares"], expected.value))
        observed_total, fitted_total = self.totals(fitted, kept)
        return observed * (1 / observed_total), fitted * (1 / fitted_total)

    def totals(self, fitted: Array, kept: Array) -> tuple[Array, Array]:
        """What the observed and the expected shares of each row add up to, with the constant."""
        total = 1 + self.added_constant * kept.sum(1, keepdims=True) if self.added_constant else 1.0
        return total, total

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        observed, fitted = self.compared(expected, prepared)
        return multinomial_nll(prepared["counts"] * prepared["kept"], observed, fitted)

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        """Where a row `keeps_tails`, its far tails have their expected shares, and only the rest is drawn."""
        totals, counts, sizes = expected.value.sum(1, keepdims=True), np.zeros(expected.value.shape), self.drawn_size
        shares = np.divide(expected.value, totals, out=counts.copy(), where=totals > 0)
        tails, rest = counts.copy(), np.ones(totals.shape)
        if (keeping := self.keeps_tails).any():
            by_sex = shares[keeping].reshape(keeping.sum(), -1, len(self.bins))
            tails[keeping] = self.pooling.far_tails(by_sex).reshape(keeping.sum(), -1)
            rest[keeping] = (shares - tails)[keeping].sum(1, keepdims=True)
        has_fish = (totals * rest > 0).ravel()
        shares = np.divide(shares - tails, rest, out=shares, where=rest > 0)
        rows = zip(streams.by_year(process, self.year), sizes.tolist(), has_fish, strict=True)
        for row, (generator, size, is_drawn) in enumerate(rows):
            if is_drawn:
                counts[row] = self.draw_row(shares[row], expected, row, size, generator)
        return rest * counts + tails * sizes[:, None]

    @property
    def keeps_tails(self) -> np.ndarray:
        """Whether each row is multinomial with compressed tails, and is finer than a simulated sample can be.

        Its n is then an effective size, and the real sample has many more fish. A sample of only n fish would have
        empty tails, whose compression would bias the fit as it does not bias the fit to the real data.
        """
        if self.tail_compression is None or self.likelihood_kind != "multinomial":
            return np.zeros(len(self.year), dtype=bool)
        least = np.where(self.value > 0, self.value, np.inf).min(1)
        return least * self.drawn_size < _NEARLY_ONE * self.value.sum(1)

    def draw_row(
        self, shares: np.ndarray, expected: Predicted, row: int, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        """One sample of so many fish, from the shares of its row."""
        return rng.multinomial(size, shares)

    def without_noise(self, expected: Predicted) -> np.ndarray:
        return expected.value * self.effective_size[:, None]

    def as_compared(self, observed: np.ndarray) -> np.ndarray:
        """The shares of other values, pooled as the real sample is, and with the constant."""
        prepared, totals = self.prepare(self.value), observed.sum(1, keepdims=True)
        shares = self.pool_bins(observed / np.maximum(totals, _TINY), prepared) + self.added_constant * prepared["kept"]
        return shares * (totals > 0) / np.maximum(shares.sum(1, keepdims=True), _TINY)

    def with_values(self, observed: np.ndarray) -> Self:
        return super().with_values(observed).rows(observed.sum(1) > 0)

    def informative_size(self, expected: Predicted) -> np.ndarray:
        """That of a multinomial sample with the same variance."""
        return self.effective_size

    def unobserved(self) -> np.ndarray:
        return np.zeros(self.value.shape)

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """Pearson residuals, before any pooling."""
        observed = self.value / np.maximum(self.value.sum(1, keepdims=True), _TINY)
        sd = np.sqrt(np.maximum(expected.value * (1 - expected.value), 0) / self.informative_size(expected)[:, None])
        residual = (observed - expected.value) / np.where(sd > 0, sd, np.nan)
        return {"observed": observed, "expected": expected.value, "sd": sd, "residual": residual}

    def pool_bins(self, shares: Array, prepared: Mapping[str, Array]) -> Array:
        return pool(shares, prepared["target"]) if self.pooling.has_any_rule else shares

    @property
    def pooling(self) -> Pooling:
        return Pooling(self.combine_sexes_through, self.tail_compression, self.pooled_last_bins, self.pool_below)
