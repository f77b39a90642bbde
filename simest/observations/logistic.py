"""The multivariate logistic distribution of a composition (Schnute and Richards 1995)."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from simest.autodiff import Array, pool
from simest.observations.compositions import Composition
from simest.observations.pooling import Pooling
from simest.observations.source import Predicted
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings


class MultivariateLogistic(Settings):
    """Each share is its expectation times a lognormal error, before the row is scaled to add up to 1.

    The term is n ln τ + Σ η² / 2τ² − n / 2, where the residuals η of the logs are centred in each row, and n counts
    the bins less one for each row. At the τ that suits the residuals, that is n ln τ (Martell 2011, 7 and 8).

    Empty bins are pooled, the sample size has no effect, and the source's `weight` leaves simulated data alone.
    """

    sd: Value = parameter("", 0, math.inf, "τ, of the log errors", default=0.3, varies=False)
    analytic: bool = Field(True, description="whether τ is solved for")

    def check(self) -> None:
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

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        prepared = super().prepare(observed)
        has_fish = pool(prepared["shares"], prepared["target"]) > 0
        return {**prepared, "logged": 1.0 * has_fish * (prepared["counts"] > 0)}

    def solve_analytic_parameters(
        self, expected: Predicted, prepared: Mapping[str, Array]
    ) -> tuple[Predicted, dict[str, Array]]:
        if not (self.logistic and self.logistic.analytic):
            return expected, {}
        sd = best_sd(self._log_residuals(expected, prepared), prepared["logged"])
        return expected._replace(sd=sd), {"logistic.sd": sd - expected.sd}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        return logistic_nll(self._log_residuals(expected, prepared), prepared["logged"], expected.sd)

    def draw_row(
        self, shares: np.ndarray, expected: Predicted, row: int, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        shares = shares * np.exp(expected.sd * rng.standard_normal(len(shares)))
        return shares / shares.sum()

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """Those of the logs, in the bins that pooling leaves."""
        prepared = self.replace(use=np.ones(len(self.year), dtype=bool)).prepare(self.value)
        residual = np.where(prepared["logged"], self._log_residuals(expected, prepared) / expected.sd, np.nan)
        return {"observed": prepared["shares"], "expected": expected.value, "sd": expected.sd, "residual": residual}

    def _log_residuals(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        observed = self.pool_bins(prepared["shares"], prepared) + self.added_constant
        fitted = self.pool_bins(expected.value, prepared) + self.added_constant
        return log_residuals(observed, fitted, prepared["logged"])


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
