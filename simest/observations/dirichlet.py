"""The Dirichlet-multinomial distribution of a composition (Thorson et al. 2017)."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array, log_gamma
from simest.observations.compositions import Composition
from simest.observations.source import Predicted
from simest.parameters.parameter import Value, optional


class DirichletMultinomial(Composition, extension=True):
    log_concentration: Value = optional(
        "", -30, 30, "makes the term Dirichlet-multinomial", by_sex=False, by_morph=False
    )
    concentration_is: Literal["per_fish", "total"] = Field("per_fish", description="whether it is multiplied by n")

    @property
    def likelihood_kind(self) -> str:
        return super().likelihood_kind if self.log_concentration is None else "dirichlet_multinomial"

    def dispersion(self) -> Array:
        """(row, 1) the concentration."""
        if self.log_concentration is None:
            return super().dispersion()
        per_row = self.effective_size if self.concentration_is == "per_fish" else np.ones(len(self.year))
        return np.exp(self.log_concentration[:, 0]) * per_row[:, None]

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        if self.log_concentration is None:
            return super().nll(expected, prepared)
        (observed, fitted), size = self.compared(expected, prepared), prepared["counts"]
        return dirichlet_multinomial_nll(size * prepared["kept"] * observed, size, fitted * expected.sd, expected.sd)

    def draw_row(
        self, shares: np.ndarray, expected: Predicted, row: int, size: int, rng: np.random.Generator
    ) -> np.ndarray:
        if self.log_concentration is not None:
            shares = rng.dirichlet(expected.sd[row, 0] * shares + 1e-100)
        return super().draw_row(shares, expected, row, size, rng)

    def informative_size(self, expected: Predicted) -> np.ndarray:
        size = super().informative_size(expected)
        return size if self.log_concentration is None else size * (1 + expected.sd[:, 0]) / (size + expected.sd[:, 0])


def dirichlet_multinomial_nll(counts: Array, size: Array, weights: Array, concentration: Array) -> Array:
    """A bin or a row without fish adds nothing, whatever its weight."""
    of_rows = log_rising(concentration, size) - log_gamma(size + 1)
    return of_rows.sum() + log_gamma(counts + 1).sum() - log_rising(weights, counts).sum()


def log_rising(a: Array, n: Array) -> Array:
    """ln Γ(a + n) − ln Γ(a). Where a is large, the two would cancel to noise, and Stirling's series takes over."""
    limit = 100 * (n + 10)
    small, large = np.minimum(a, limit), np.maximum(a, limit)
    u = n / (2 * large + n)
    log_ratio = u * (2 + u * u * (2 / 3 + u * u * 2 / 5))  # ln(1 + n / a)
    series = n * (np.log(large) - 1) + (large + n - 0.5) * log_ratio - n / (12 * large * (large + n))
    return np.where(a > limit, series, log_gamma(small + n) - log_gamma(small))
