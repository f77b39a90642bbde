"""The multivariate logistic distribution of a composition (Schnute and Richards 1995)."""

import math

import numpy as np
from pydantic import Field

from simest.autodiff import Array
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


def log_residuals(observed: Array, fitted: Array, kept: Array) -> Array:
    """(row, bin), and 0 in a bin that is not kept."""
    misfit = (np.log(observed + (1 - kept)) - np.log(fitted + (1 - kept + 1e-100))) * kept
    return misfit - misfit.sum(1, keepdims=True) * (kept / np.maximum(kept.sum(1, keepdims=True), 1.0))


def freedom(kept: Array) -> Array:
    return np.maximum(kept.sum(1) - 1, 0.0).sum()


def best_sd(residuals: Array, kept: Array) -> Array:
    return np.sqrt((residuals**2).sum() / np.maximum(freedom(kept), 1.0) + 1e-30)


def logistic_term(residuals: Array, kept: Array, sd: Array) -> Array:
    return freedom(kept) * (np.log(sd) - 0.5) + 0.5 * (residuals**2).sum() / sd**2
