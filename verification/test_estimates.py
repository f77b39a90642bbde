"""Self-tests are unbiased, their intervals cover, and the estimates are as good as other programs'."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import simest

LI2021 = runpy.run_path(str(Path(__file__).parents[1] / "reports" / "li2021.py"))


def final_ssb(result, metric):
    rows = result.summary.query("quantity == 'ssb' and metric == @metric")
    return rows.loc[rows["year"].idxmax(), ["value", "mc_se"]]


@pytest.mark.parametrize("name", ["groundfish", "li2021"])
def test_a_self_test_is_unbiased_and_its_intervals_cover(name, full):
    """The quick subset widens each limit by two Monte Carlo standard errors."""
    count = 1000 if full else 100
    result = simest.selftest(name, n=count, jobs=None if full else 1)
    (error, error_se), (coverage, _) = (final_ssb(result, each) for each in ("median_relative_error", "coverage_95"))
    slack = 0 if full else 2
    print(f"{name}: {result.info['failed_fits']} failed, error {error:+.4f} ± {error_se:.4f}, coverage {coverage:.3f}")
    assert result.info["failed_fits"] + result.info["failed_replicates"] <= 0.01 * count
    assert abs(error) <= 0.02 + slack * error_se
    assert abs(coverage - 0.945) <= 0.025 + slack * np.sqrt(0.95 * 0.05 / count)


@pytest.mark.skipif(not LI2021["PUBLISHED"].is_dir(), reason="the reference material is not in ../shared/reference")
def test_the_published_data_of_li_et_al_are_fitted_as_well_as_by_their_programs():
    ours = LI2021["median_errors"]().loc["simest"]
    assert ours["fits"] == 100
    assert (ours[["ssb_mt", "recruits", "f_apical"]] <= [0.022, 0.039, 0.028]).all()
