"""The Dirichlet-multinomial distribution of a composition (Thorson et al. 2017)."""

import numpy as np

from simest.autodiff import Array, log_gamma


def dirichlet_multinomial_term(counts: Array, size: Array, weights: Array, concentration: Array) -> Array:
    """A bin or a row without fish adds nothing, whatever its weight."""
    of_rows = _log_rising(concentration, size) - log_gamma(size + 1)
    return of_rows.sum() + log_gamma(counts + 1).sum() - _log_rising(weights, counts).sum()


def _log_rising(a: Array, n: Array) -> Array:
    """ln Γ(a + n) − ln Γ(a). Where a is large, the two would cancel to noise, and Stirling's series takes over."""
    limit = 100 * (n + 10)
    small, large = np.minimum(a, limit), np.maximum(a, limit)
    u = n / (2 * large + n)
    log_ratio = u * (2 + u * u * (2 / 3 + u * u * 2 / 5))  # ln(1 + n / a)
    series = n * (np.log(large) - 1) + (large + n - 0.5) * log_ratio - n / (12 * large * (large + n))
    return np.where(a > limit, series, log_gamma(small + n) - log_gamma(small))
