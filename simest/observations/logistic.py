"""The multivariate logistic distribution of a composition (Schnute and Richards 1995)."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from simest.autodiff import Array, pool
from simest.observations.bin_correlation import BinCorrelation, neighbours
from simest.observations.compositions import Composition
from simest.observations.pooling import Pooling
from simest.observations.source import Predicted, Source
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import SettingError, Settings
from simest.population.history import History


class MultivariateLogistic(Settings):
    """Each share is its expectation times a lognormal error, before the row is scaled to add up to 1.

    The term is n ln τ + Σ η² / 2τ² − n / 2, where the residuals η of the logs are centred in each row, and n counts
    the bins less one for each row. At the τ that suits the residuals, that is n ln τ (Martell 2011, 7 and 8).

    Empty bins are pooled, the sample size has no effect, and the source's `weight` leaves simulated data alone.

    With a `correlation`, the errors follow an autoregression along the bins that pooling leaves. That is the
    logistic-normal distribution.
    """

    sd: Value = parameter("", 0, math.inf, "τ, of the log errors", default=0.3, varies=False)
    analytic: bool = Field(True, description="whether τ is solved for")
    shared_as: str | None = Field(None, description="one τ is solved for from all the sources that give this name")
    correlation: Value = optional("", -0.999, 0.999, "of the errors of neighbouring bins", varies=False)
    second_correlation: Value = optional("", -0.999, 0.999, "the partial one of bins that are two apart", varies=False)

    def check(self) -> None:
        if self.second_correlation and not self.correlation:
            raise SettingError("needs `correlation`", "second_correlation")
        if self.analytic and (self.sd.phase or self.sd.relative_to):
            raise SettingError("is solved for, unless `analytic` is false", "sd")
        if not (self.sd.value > 0 or self.sd.relative_to):
            raise SettingError("must be above 0", "sd")


class LogisticComposition(Composition, extension=True):
    logistic: MultivariateLogistic | None = Field(None, description="`{}` makes the term multivariate logistic")

    def check(self) -> None:
        super().check()
        for key in ("log_concentration", "simulated_size"):
            if getattr(self, key):
                raise SettingError("does not go with `logistic`; remove one of them", key)
        if self._is_correlated and self.sexes == "both":
            raise SettingError("needs a source for each sex, or one for both combined", "logistic.correlation")

    @property
    def likelihood_kind(self) -> str:
        return "logistic"

    @property
    def pooling(self) -> Pooling:
        """It cannot take an empty bin."""
        return super().pooling._replace(least_share=self.pool_below or 0.0)

    def dispersion(self) -> Array:
        assert self.logistic
        return self.logistic.sd

    def expected(self, history: History) -> Predicted:
        """Any correlations go with it, for the sampler."""
        assert self.logistic
        expected, first, second = super().expected(history), self.logistic.correlation, self.logistic.second_correlation
        if first is None:
            return expected
        correlations = np.stack([first, 0.0 if second is None else second])
        return expected._replace(parameters=correlations * np.ones((len(self.year), 1)))

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        prepared = super().prepare(observed)
        has_fish = pool(prepared["shares"], prepared["target"]) > 0
        logged = 1.0 * has_fish * (prepared["counts"] > 0)
        return {**prepared, "logged": logged, **(neighbours(logged) if self._is_correlated else {})}

    def solve_analytic_parameters(
        self, expected: Predicted, prepared: Mapping[str, Array]
    ) -> tuple[Predicted, dict[str, Array]]:
        if not (self.logistic and self.logistic.analytic):
            return expected, {}
        sd = best_sd(self._log_residuals(expected, prepared), prepared["logged"])
        return expected._replace(sd=sd), {"logistic.sd": sd - expected.sd}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        nll = logistic_nll(self._log_residuals(expected, prepared), prepared["logged"], expected.sd)
        return nll + _correlation(expected).log_root(prepared) if self._is_correlated else nll

    def draw_row(
        self, shares: np.ndarray, expected: Predicted, row: int, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        errors = rng.standard_normal(len(shares))
        if self._is_correlated:
            errors = _correlation(expected).errors(errors)
        shares = shares * np.exp(expected.sd * errors)
        return shares / shares.sum()

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """Those of the logs, in the bins that pooling leaves."""
        prepared = self.replace(use=np.ones(len(self.year), dtype=bool)).prepare(self.value)
        residual = np.where(prepared["logged"], self._log_residuals(expected, prepared) / expected.sd, np.nan)
        return {"observed": prepared["shares"], "expected": expected.value, "sd": expected.sd, "residual": residual}

    def _log_residuals(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        observed = self.pool_bins(prepared["shares"], prepared) + self.added_constant
        fitted = self.pool_bins(expected.value, prepared) + self.added_constant
        residuals = log_residuals(observed, fitted, prepared["logged"])
        return _correlation(expected).independent(residuals, prepared) if self._is_correlated else residuals

    @property
    def _is_correlated(self) -> bool:
        return self.logistic is not None and self.logistic.correlation is not None


def _correlation(expected: Predicted) -> BinCorrelation:
    return BinCorrelation(expected.parameters[0, 0], expected.parameters[0, 1])


def sharing_an_sd(sources: Mapping[str, Source]) -> list[list[str]]:
    """The names of each set of sources from which one τ is solved for."""
    sets: dict[str, list[str]] = {}
    for name, source in sources.items():
        logistic = source.logistic if isinstance(source, LogisticComposition) else None
        if logistic and logistic.analytic and logistic.shared_as:
            sets.setdefault(logistic.shared_as, []).append(name)
    return list(sets.values())


def shared_sds(
    sources: Mapping[str, Source], expected: Mapping[str, Predicted], prepared: Mapping[str, Mapping[str, Array]]
) -> dict[str, Array]:
    """The τ of each source that shares it, from those that suit each source alone."""
    sds: dict[str, Array] = {}
    for names in sharing_an_sd(sources):
        counts = {name: sources[name].weight * freedom(prepared[name]["logged"]) + 1e-100 for name in names}
        variance = sum(count * expected[name].sd ** 2 for name, count in counts.items()) / sum(counts.values())
        sds |= dict.fromkeys(names, np.sqrt(variance))
    return sds


def log_residuals(observed: Array, fitted: Array, kept: Array) -> Array:
    """(row, bin), and 0 in a bin that is not kept."""
    misfit = (np.log(observed + (1 - kept)) - np.log(fitted + (1 - kept + 1e-100))) * kept
    return misfit - misfit.sum(1, keepdims=True) * (kept / np.maximum(kept.sum(1, keepdims=True), 1.0))


def freedom(kept: Array) -> Array:
    return np.maximum(kept.sum(1) - 1, 0.0).sum()


def best_sd(residuals: Array, kept: Array) -> Array:
    return np.sqrt((residuals**2).sum() / np.maximum(freedom(kept), 1.0) + 1e-30)


def logistic_nll(residuals: Array, kept: Array, sd: Array) -> Array:
    return freedom(kept) * (np.log(sd) - 0.5) + 0.5 * (residuals**2).sum() / sd**2
