"""Compositions: what their likelihoods and samplers share, whatever the fish are counted by."""

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, pool
from simest.observations.binned import BinnedSource
from simest.observations.dirichlet import dirichlet_multinomial_term
from simest.observations.logistic import MultivariateLogistic, best_sd, log_residuals, logistic_term
from simest.observations.pooling import Pooling
from simest.observations.source import Expectation, column, require
from simest.parameters.parameter import Value, optional
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.selected import Selected
from simest.streams import Streams

_TINY = 1e-100


class Composition(BinnedSource):
    """Σ n p ln(p / p̂), after the same bins are pooled in both and a constant is added (Methot 2005, 5.12 to 5.15).

    Values are counts or proportions: only their shares matter. With `log_concentration`, the likelihood and the
    sampler are Dirichlet-multinomial (Thorson et al. 2017). With `logistic` they are multivariate logistic, and
    sample sizes have no effect.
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
    logistic: MultivariateLogistic | None = Field(None, description="`{}` makes the term multivariate logistic")
    log_concentration: Value = optional(
        "", -30, 30, "makes the term Dirichlet-multinomial", by_sex=False, by_morph=False
    )
    concentration_is: Literal["per_fish", "total"] = Field("per_fish", description="whether it is multiplied by n")
    unseen_bins: NonNegativeInt = Field(0, description="further bins that take the constant, in the observations alone")
    added_total: NonNegativeFloat = Field(0, description="added to the number of fish that the expected shares are of")

    pools_shares: ClassVar[bool] = False
    """Whether a super-period averages the shares of its rows, and not their fish."""

    def fish_in_bins(self, selected: Selected) -> Array:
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
        for key in ("log_concentration", "simulated_size"):
            if self.logistic and getattr(self, key):
                raise SettingError("does not go with `logistic`; remove one of them", key)

    @property
    def effective_size(self) -> np.ndarray:
        return np.maximum(self.sample_size * self.sample_size_factor, self.min_sample_size)

    @property
    def drawn_size(self) -> np.ndarray:
        """How many fish a simulated sample has."""
        size = self.effective_size if self.simulated_size is None else np.full(len(self.year), self.simulated_size)
        return np.maximum(np.round(size * self.precision), 1).astype(int)

    def expected(self, history: History) -> Expectation:
        fish = self.fish_in_bins(self.selected(history))
        shares = self.pooled(self._shares(fish)) if self.pools_shares else self._shares(self.pooled(fish))
        if self.log_concentration is None:
            return Expectation(shares, self.logistic.sd if self.logistic else 0.0)
        per_row = self.effective_size if self.concentration_is == "per_fish" else np.ones(len(self.year))
        return Expectation(shares, np.exp(self.log_concentration[:, 0]) * per_row[:, None])

    def _shares(self, fish: Array) -> Array:
        return fish * (1 / (fish.sum(1, keepdims=True) + (self.added_total or _TINY)))

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        """`target` is where each cell is pooled to, `kept` marks those that are left, and `counts` are n."""
        totals = observed.sum(1, keepdims=True)
        shares = observed / np.maximum(totals, _TINY)
        target = self._pooling.targets(shares.reshape(len(shares), -1, len(self.bins))).reshape(shares.shape)
        kept = 1.0 * (target.ravel() == np.arange(target.size)).reshape(target.shape)
        counts = (self.effective_size * self.use)[:, None] * (totals > 0)  # a closed fishery gives an empty sample
        prepared = {"shares": shares, "target": target, "kept": kept, "counts": counts}
        return {**prepared, "logged": 1.0 * (pool(shares, target) > 0) * (counts > 0)} if self.logistic else prepared

    def calibrated(self, expected: Expectation, prepared: Mapping[str, Array]) -> tuple[Expectation, dict[str, Array]]:
        if not (self.logistic and self.logistic.analytic):
            return expected, {}
        sd = best_sd(self._log_residuals(expected, prepared), prepared["logged"])
        return expected._replace(sd=sd), {"logistic.sd": sd - expected.sd}

    def objective(self, expected: Expectation, prepared: Mapping[str, Array]) -> Array:
        if self.logistic:
            return logistic_term(self._log_residuals(expected, prepared), prepared["logged"], expected.sd)
        kept = prepared["kept"]
        total = 1 + self.added_constant * kept.sum(1, keepdims=True)
        floor = self.added_constant * kept + (1 - kept) + _TINY  # a bin that was pooled away holds 1 in both
        observed, fitted = (self._pooled(shares, prepared) + floor for shares in (prepared["shares"], expected.value))
        observed_total = total + self.added_constant * self.unseen_bins
        fitted_total = (fitted * kept).sum(1, keepdims=True) if self.added_total else total
        counts = observed * kept * (prepared["counts"] / observed_total)
        if self.log_concentration is not None:
            concentration = expected.sd
            weights = fitted * (concentration / fitted_total)
            return dirichlet_multinomial_term(counts, prepared["counts"], weights, concentration)
        scaling = (counts.sum(1, keepdims=True) * np.log(fitted_total / observed_total)).sum()
        return (counts * np.log(observed)).sum() + scaling - (counts * np.log(fitted)).sum()

    def sample(self, expected: Expectation, streams: Streams, process: str) -> np.ndarray:
        totals, counts = expected.value.sum(1), np.zeros(expected.value.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            all_shares = expected.value / totals[:, None]
        rows = zip(streams.by_year(process, self.year), all_shares, self.drawn_size.tolist(), totals > 0, strict=True)
        for row, (generator, shares, size, has_fish) in enumerate(rows):
            if has_fish and self.logistic:
                shares = shares * np.exp(expected.sd * generator.standard_normal(len(shares)))
                counts[row] = shares / shares.sum()
            elif has_fish:
                if self.log_concentration is not None:
                    shares = generator.dirichlet(expected.sd[row, 0] * shares + _TINY)
                counts[row] = generator.multinomial(size, shares)
        return counts

    def without_noise(self, expected: Expectation) -> np.ndarray:
        return expected.value * self.effective_size[:, None]

    def as_compared(self, observed: np.ndarray) -> np.ndarray:
        """The shares of other values, pooled as the real sample is, and with the constant."""
        prepared, totals = self.prepare(self.value), observed.sum(1, keepdims=True)
        shares = self._pooled(observed / np.maximum(totals, _TINY), prepared) + self.added_constant * prepared["kept"]
        return shares * (totals > 0) / np.maximum(shares.sum(1, keepdims=True), _TINY)

    def with_values(self, observed: np.ndarray) -> Self:
        return super().with_values(observed).rows(observed.sum(1) > 0)

    def informative_size(self, expected: Expectation) -> np.ndarray:
        """That of a multinomial sample with the same variance."""
        size = self.effective_size
        return size if self.log_concentration is None else size * (1 + expected.sd[:, 0]) / (size + expected.sd[:, 0])

    def unobserved(self) -> np.ndarray:
        return np.zeros(self.value.shape)

    def residuals(self, expected: Expectation) -> dict[str, np.ndarray]:
        """Pearson residuals, before any pooling; or the logistic's own, in the bins that pooling leaves."""
        observed = self.value / np.maximum(self.value.sum(1, keepdims=True), _TINY)
        if self.logistic:
            prepared = self.replace(use=np.ones(len(self.year), dtype=bool)).prepare(self.value)
            residual = np.where(prepared["logged"], self._log_residuals(expected, prepared) / expected.sd, np.nan)
            return {"observed": observed, "expected": expected.value, "sd": expected.sd, "residual": residual}
        sd = np.sqrt(np.maximum(expected.value * (1 - expected.value), 0) / self.informative_size(expected)[:, None])
        residual = (observed - expected.value) / np.where(sd > 0, sd, np.nan)
        return {"observed": observed, "expected": expected.value, "sd": sd, "residual": residual}

    def _log_residuals(self, expected: Expectation, prepared: Mapping[str, Array]) -> Array:
        observed = self._pooled(prepared["shares"], prepared) + self.added_constant
        fitted = self._pooled(expected.value, prepared) + self.added_constant
        return log_residuals(observed, fitted, prepared["logged"])

    def _pooled(self, shares: Array, prepared: Mapping[str, Array]) -> Array:
        return pool(shares, prepared["target"]) if self._pooling.has_any_rule else shares

    @property
    def _pooling(self) -> Pooling:
        least_share = (self.pool_below or 0.0) if self.logistic else self.pool_below  # it cannot take an empty bin
        return Pooling(self.combine_sexes_through, self.tail_compression, self.pooled_last_bins, least_share)
