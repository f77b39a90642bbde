"""The autoregression along the bins of a composition, against its covariance matrix written out."""

import numpy as np
import pytest
from scipy import linalg, stats

from simest.observations.bin_correlation import BinCorrelation, neighbours

FIRST, SECOND = 0.6, -0.35


def correlations(count):
    """By the Yule-Walker equations."""
    by_lag = [1, FIRST]
    while len(by_lag) < count:
        by_lag.append(FIRST * (1 - SECOND) * by_lag[-1] + SECOND * by_lag[-2])
    return linalg.toeplitz(by_lag[:count])


def test_the_term_is_the_normal_density_of_the_log_ratios_of_the_bins_that_are_kept():
    kept = np.array([[1, 0, 1, 1, 0, 1, 1], [0, 0, 0, 0, 0, 0, 0], [0, 1, 1, 0, 0, 0, 0], [1.0] * 7])
    residuals, prepared = np.random.default_rng(1).normal(size=kept.shape) * kept, neighbours(kept)
    expected = 0
    for row in (each[mask > 0] for each, mask in zip(residuals, kept, strict=True) if mask.any()):
        ratios = np.diff(np.eye(len(row)), axis=0)
        expected -= stats.multivariate_normal.logpdf(ratios @ row, cov=ratios @ correlations(len(row)) @ ratios.T)
        expected -= 0.5 * ((len(row) - 1) * np.log(2 * np.pi) + np.log(len(row)))
    process = BinCorrelation(FIRST, SECOND)
    found = 0.5 * (process.independent(residuals, prepared) ** 2).sum() + process.log_root(prepared)
    assert found == pytest.approx(expected, rel=1e-12)


def test_the_sampler_has_that_covariance():
    root = np.array([BinCorrelation(FIRST, SECOND).errors(each) for each in np.eye(6)])
    np.testing.assert_allclose(root.T @ root, correlations(6), atol=1e-14)
