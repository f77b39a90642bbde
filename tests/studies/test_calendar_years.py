"""A model whose years are quarters is reported and managed by calendar year."""

import numpy as np
import pytest
from small_ss3 import write
from test_ss3_ecology import QUARTERS

import simest


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Its twelve steps are the years 1990 to 1992."""
    folder = write(tmp_path_factory.mktemp("quarters"), QUARTERS)
    return simest.read_model(folder).with_settings({"calendar.first_year": 1990})


@pytest.fixture(scope="module")
def fit(model):
    return simest.fit(model)


def loop(model, procedure, years, **settings):
    scenario = {"kind": "closed_loop", "years": years, "procedures": {"p": procedure}}
    result = simest.run(
        {**scenario, "operating_models": {"m": {"model": model, **settings}}}, n=1, jobs=1, report=False
    )
    assert result.info["failed_replicates"] == result.info["failed_fits"] == 0
    return result, result.results.pivot(index="year", columns="quantity", values="truth")


def test_a_fit_adds_up_its_quarters(fit):
    quarters, years = (table.pivot(index="year", columns="quantity") for table in (fit.timeseries, fit.calendar_years))
    assert years.index.tolist() == [1990, 1991, 1992]
    np.testing.assert_allclose(years["value", "catch"], quarters["value", "catch"].to_numpy().reshape(3, 4).sum(1))
    np.testing.assert_allclose(years["value", "f"], quarters["value", "f"].to_numpy().reshape(3, 4).mean(1))
    np.testing.assert_allclose(years["se", "ssb"], quarters["se", "ssb"][::4])


def test_a_quota_is_for_the_whole_year(model):
    _, truth = loop(model, {"rule": {"kind": "constant_catch", "catch": 600}}, 3)
    assert truth.index.tolist() == [1993, 1994, 1995]
    np.testing.assert_allclose(truth["catch"], 600, rtol=1e-6)


def test_fishing_at_fmsy_settles_at_four_times_the_msy_of_a_quarter(model, fit):
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}
    _, truth = loop(model, procedure, 25, process_error=False)
    assert truth["ssb_ratio"].iloc[-1] == pytest.approx(1, abs=1e-5)
    assert truth["catch"].iloc[-1] == pytest.approx(4 * fit.reference_points["msy"], rel=5e-3)


def test_an_assessment_has_all_the_quarters_of_its_last_year(model):
    procedure = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "constant_f", "f": "spr40"}}
    precise = {name: {"sample_size": 1e5} for name in ("Acoustic_ages", "Acoustic_lengths", "Trawl_lengths")}
    result, truth = loop(model, procedure, 3, sampling={"Acoustic_index": {"sd": 0.01}, **precise})
    estimate = result.results.query("quantity == 'ssb'")["estimate"]
    assert result.info["fits"] == 2
    np.testing.assert_allclose(estimate[::2], truth["ssb"][::2], rtol=0.05)


def test_a_rule_sees_an_index_by_calendar_year(model):
    class Looking(simest.Rule, kind="looks_at_quarters"):
        needs_assessment = False

        def advise(self, evidence):
            years, _ = evidence.data.index("Acoustic_index")
            assert years.tolist() == list(range(1990, evidence.year))
            return evidence.last_quota

    result, truth = loop(model, {"rule": Looking()}, 3)
    last_catch = result.history.query("quantity == 'catch' and year == 1992")["value"].item()
    np.testing.assert_allclose(truth["quota"], last_catch)


def test_a_self_test_goes_by_calendar_year(model, fit):
    results = simest.bootstrap(model, n=1, jobs=1, report=True).results
    catch = results.query("quantity == 'catch'")
    np.testing.assert_allclose(catch["truth"], fit.calendar_years.query("quantity == 'catch'")["value"], rtol=1e-3)
    np.testing.assert_allclose(catch["estimate"], catch["truth"], rtol=0.1)
    assert catch["year"].tolist() == [1990, 1991, 1992]
    assert results.query("quantity == 'msy'")["truth"].item() == pytest.approx(4 * fit.reference_points["msy"], 1e-3)


def test_a_closed_loop_needs_a_whole_last_year(model):
    with pytest.raises(simest.InputError, match="ends partway through a calendar year"):
        loop(model.with_settings({"calendar.steps": 5}), {"rule": {"kind": "constant_catch", "catch": 1}}, 2)
