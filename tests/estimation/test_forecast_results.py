"""A forecast's errors and probabilities, and what a fit stores of them."""

import numpy as np
import pytest
from scipy.stats import norm

import simest
from simest.errors import InputError

FORECAST = {"years": 4, "f": "spr45", "rule": {"buffer": 0.9}}


def column(table, quantity, name="value"):
    return table[table["quantity"] == quantity].set_index("year")[name]


@pytest.fixture(scope="module")
def fitted(groundfish, tmp_path_factory):
    return simest.fit(groundfish.with_settings({"forecast": FORECAST}), tmp_path_factory.mktemp("forecast"))


def test_future_recruitment_has_the_error_of_sigma_and_a_little_more(fitted):
    cv = column(fitted.forecast, "recruitment", "se") / column(fitted.forecast, "recruitment")
    assert cv.between(0.8, 0.82).all()


def test_implementation_error_adds_to_that_of_the_catch(groundfish, fitted):
    noisy = simest.fit(groundfish.with_settings({"forecast": {**FORECAST, "implementation_sd": 0.3}})).forecast
    added = column(noisy, "catch", "se") ** 2 - column(fitted.forecast, "catch", "se") ** 2
    np.testing.assert_allclose(added, (0.3 * column(fitted.forecast, "catch")) ** 2, rtol=1e-3)
    np.testing.assert_allclose(column(noisy, "ofl", "se"), column(fitted.forecast, "ofl", "se"), rtol=1e-3)


def test_given_implementation_errors_change_the_catch_and_count_in_the_objective(groundfish, fitted):
    errors = {"implementation_errors": {"years": [2002, 2005], "value": 0.2, "phase": 0}, "implementation_sd": 0.4}
    result = simest.fit(groundfish.with_settings({"forecast": FORECAST | errors}), hessian=False)
    np.testing.assert_allclose(column(result.forecast, "catch"), np.exp(0.2) * column(fitted.forecast, "catch"), 1e-5)
    assert result.objective == pytest.approx(fitted.objective + 4 * 0.5 * (0.2 / 0.4) ** 2)


def test_status_is_held_against_the_limits(fitted):
    points, ssb = fitted.reference_points, column(fitted.timeseries, "ssb")
    np.testing.assert_allclose(column(fitted.status, "ssb_over_limit")[:31], ssb / (0.5 * points["ssb_msy"]))
    np.testing.assert_allclose(
        column(fitted.status, "f_over_limit")[:31], column(fitted.timeseries, "f") / points["f_spr"]
    )
    for ratio, chance, side in (
        ("f_over_limit", "p_f_above_limit", norm.sf),
        ("ssb_over_limit", "p_ssb_below_limit", norm.cdf),
    ):
        expected = side(1, column(fitted.status, ratio), column(fitted.status, ratio, "se"))
        np.testing.assert_allclose(column(fitted.status, chance), expected, atol=1e-12)


def test_at_the_limit_the_spr_is_the_target_and_overfishing_is_as_likely_as_not(groundfish):
    status = simest.fit(groundfish.with_settings({"forecast": {"years": 12, "f": "spr45"}})).status
    assert column(status, "spr")[2013] == pytest.approx(0.45, rel=1e-6)
    assert column(status, "p_f_above_limit")[2013] == pytest.approx(0.5, abs=1e-4)


def test_a_ratio_has_the_error_of_its_numerator_where_the_limit_is_known(groundfish):
    """Against unfished spawning biomass, the ratio is depletion, whose error comes by another way."""
    result = simest.fit(
        groundfish.with_settings({"benchmarks": {"biomass_limit": 0.25, "biomass_limit_of": "unfished"}})
    )
    errors = column(result.status, "ssb_over_limit", "se"), column(result.timeseries, "depletion", "se")
    np.testing.assert_allclose(0.25 * errors[0], errors[1], rtol=1e-3, atol=1e-7)
    assert result.forecast.empty


def test_the_report_shows_the_forecast(fitted):
    page = (fitted.folder / "report.html").read_text("utf-8")
    assert "The forecast catch for 2002 is" in page and "Overfishing limit (t)" in page and "F above its limit" in page


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"catches": [{"year": 2009, "fleet": "fishery", "value": 1}]}, "forecast.catches.0: lies outside"),
        ({"fleet_caps": {"fishry": 1}}, "forecast.fleet_caps.fishry"),
        ({"groups": {"all": ["fishery"]}}, "forecast.groups: go with `allocations`"),
        ({"rule": {"limit": 0.5}}, "forecast.rule.limit: must be below"),
    ],
)
def test_a_mistake_in_the_forecast_is_named(groundfish, settings, message):
    with pytest.raises(InputError, match=message):
        groundfish.with_settings({"forecast": FORECAST | settings})
