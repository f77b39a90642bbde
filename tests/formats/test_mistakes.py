"""Ten mistakes that give plausible, wrong answers. Each has a test that fails when it is made."""

import itertools

import numpy as np
import pytest

import simest
from simest.model.objective import Objective
from simest.streams import Streams
from simest.studies.replicates import cross_test

UNFISHED = {"closed": {"rule": {"kind": "constant_catch", "catch": 0}}}


@pytest.mark.parametrize(("curve", "centre"), [("mean", np.mean), ("median", np.median)])
def test_1_drawn_recruitment_gets_the_full_bias_correction_and_is_not_centred(loop, paths, curve, centre):
    ramp = {"maximum": 0.3} if curve == "mean" else False
    flat = {"recruitment.steepness": 1, "recruitment.curve_gives": curve, "recruitment.bias_ramp": ramp}
    result = loop(UNFISHED, 40, 200, set=flat, recruitment_error={"kind": "lognormal", "autocorrelation": 0.5})
    r0 = loop(UNFISHED, 1, set=flat, process_error=False)
    logs = np.log(paths(result, "recruitment")[:, 5:] / paths(r0, "recruitment"))
    assert centre(np.exp(logs)) == pytest.approx(1, abs=0.05)  # without any correction the mean is 1.38
    assert logs.std() == pytest.approx(0.8, rel=0.04)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(0.5, abs=0.04)
    assert logs.mean(1).std() == pytest.approx(0.8 * np.sqrt(3 / 35), rel=0.2)


def draws(model, name, count):
    objective = Objective(model)
    expected = objective.outputs(objective.table.start[objective.table.estimated]).expected(name)
    return np.array([model.data[name].sample(expected, Streams(1, i), name) for i in range(count)]), expected


def test_2_index_noise_is_median_unbiased_like_its_likelihood(groundfish):
    observed, expected = draws(groundfish, "recruit_index", 600)
    assert np.log(observed / expected.value).mean() == pytest.approx(0, abs=0.025)  # mean-unbiased gives −0.15


def test_3_noise_has_the_weights_added_variance_and_ageing_error_of_the_likelihood(groundfish):
    changes = {"data.trawl_index.weight": 4, "data.trawl_index.extra_sd": 0.2, "data.trawl_ages.weight": 0.5}
    model = groundfish.with_settings({**changes, "data.trawl_ages.sample_size_factor": 3})
    observed, expected = draws(model, "trawl_index", 400)
    assert np.log(observed / expected.value).std() == pytest.approx((np.sqrt(np.log(1 + 0.25**2)) + 0.2) / 2, rel=0.05)

    observed, expected = draws(model, "trawl_ages", 400)
    exact = draws(model.with_settings({"data.trawl_ages.ageing_error": False}), "trawl_ages", 1)[1]
    assert (observed.sum(-1) == 60 * 3 * 0.5).all()
    assert (
        np.abs(observed.mean(0) / 90 - expected.value).max() < 0.007 < 0.02 < np.abs(exact.value - expected.value).max()
    )


@pytest.mark.parametrize("stock", ["red_snapper", "groundfish"])
def test_4_constant_fmsy_settles_at_msy_when_spawning_is_late_in_the_year(request, loop, paths, stock):
    model = request.getfixturevalue(stock).with_settings({"spawning_time": 0.4})
    points = simest.fit(model, estimate=False, hessian=False).reference_points
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}
    result = loop({"fmsy": procedure}, 300, model=model, process_error=False)
    found = [paths(result, quantity)[0, -1] for quantity in ("landings", "ssb", "f")]
    np.testing.assert_allclose(found, [points["msy"], points["ssb_msy"], points["f_msy"]], rtol=1e-5)


def test_5_fleets_take_their_catches_jointly_and_a_shortfall_is_recorded(loop, paths, red_snapper):
    shares = {"allocation": {"handline": 0.3, "headboat": 0.3, "recreational": 0.4}}
    procedures = {
        name: {"rule": {"kind": "constant_catch", "catch": catch}, "implementation": shares}
        for name, catch in (("heavy", 2500), ("impossible", 50_000))
    }
    result = loop(procedures, 1, model=red_snapper)
    assert paths(result, "f", procedure="heavy") > 1  # where fleets solved alone would take far too little
    assert paths(result, "catch", procedure="heavy") == pytest.approx(2500, rel=1e-6)
    assert paths(result, "shortfall", procedure="heavy") == 0
    taken, shortfall = (paths(result, quantity, procedure="impossible") for quantity in ("catch", "shortfall"))
    assert taken < 10_000
    assert taken + shortfall == pytest.approx(50_000)


@pytest.mark.parametrize(("basis", "quantity"), [("landings", "landings"), ("dead_catch", "catch")])
def test_6_a_quota_means_the_same_in_the_rule_and_at_sea(loop, paths, red_snapper, basis, quantity):
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": 0.2}}
    result = loop({"p": {**procedure, "implementation": {"advice_is": basis}}}, model=red_snapper)
    assert (paths(result, "landings") < 0.9 * paths(result, "catch")).all()
    np.testing.assert_allclose(paths(result, quantity), paths(result, "quota"), rtol=1e-8)
    np.testing.assert_allclose(paths(result, "f"), 0.2, rtol=1e-8)


def test_7_failed_fits_are_counted_beside_every_summary(monkeypatch, groundfish, paths):
    def failing_every_third_replicate(attempts, *arguments):
        refit = best_refit(attempts, *arguments)
        refit.estimate.optimum.converged = next(calls) % 3 != 0
        return refit

    best_refit, calls = cross_test.best_refit, itertools.count(1)
    monkeypatch.setattr(cross_test, "best_refit", failing_every_third_replicate)
    result = simest.bootstrap(groundfish, n=6, jobs=1, hessian=False)
    assert (result.info["fits"], result.info["failed_fits"]) == (6, 2)
    assert (result.summary[["fits", "failed_fits"]] == [6, 2]).all(axis=None)
    assert result.fits.query("outcome == 'failed'")["message"].str.startswith("Not converged").tolist() == [True] * 2
    assert np.isnan(paths(result, "ssb", "estimate")).all(1).tolist() == [False, False, True] * 2


def test_8_a_selftest_keeps_the_fitted_f_unless_told_to_keep_the_catches(groundfish, paths):
    fitted = simest.fit(groundfish, hessian=False).timeseries.pivot(index="year", columns="quantity", values="value")
    result = simest.selftest(groundfish, n=3, jobs=1, hessian=False)
    np.testing.assert_allclose(paths(result, "f"), np.tile(fitted["f"], (3, 1)), rtol=1e-9)
    assert (np.ptp(paths(result, "catch")[:, 15:], axis=0) > 10).all()
    assert not result.info["provenance"]["settings"]["operating_models"]["groundfish"]["keep_catch"]

    kept = simest.selftest(groundfish, n=3, jobs=1, hessian=False, keep_catch=True)
    taken = paths(kept, "catch") / (1 - paths(kept, "shortfall_share"))
    np.testing.assert_allclose(taken, np.tile(groundfish.data["catch"].value, (3, 1)), rtol=1e-6)
    assert kept.info["provenance"]["settings"]["operating_models"]["groundfish"]["keep_catch"]


class EverySecondYear(simest.Rule, kind="test_every_second_year"):
    needs_assessment = False

    def advise(self, evidence):
        return 1000.0 * (evidence.year % 2)


def test_9_a_closed_fishery_breaks_no_ratio(loop):
    result = loop({**UNFISHED, "pulse": {"rule": {"kind": "test_every_second_year"}}}, 6, 3)
    values = result.summary[result.summary["year"].isna()].set_index(["procedure", "metric"])["value"]
    assert np.isfinite(result.summary[["value", "mc_se"]]).all(axis=None)
    metrics = ["aav_ratio_of_sums", "aav_mean_relative_change", "closures"]
    assert values["closed"][metrics].tolist() == [0, 0, 1]
    assert values["pulse"][metrics].tolist() == pytest.approx([5 / 3, 1, 0.5])


@pytest.mark.parametrize("lag", [1, 3])
def test_10_an_assessment_sees_no_data_from_its_own_year(loop, lag):
    seen = []

    class Watched(simest.ModelAssessment):
        def assess(self, case):
            status = case.fit()
            newest = max(source.year.max() for source in case.data.sources.values())
            seen.append((case.year - newest, case.year - status.year, case.truth))
            return status

    loop({"p": {"assessment": Watched(data_lag=lag), "rule": {"kind": "constant_f"}}}, 4)
    assert seen == [(lag, lag - 1, None)] * 4
    with pytest.raises(simest.InputError, match="data_lag"):
        loop({"p": {"assessment": {"kind": "model", "data_lag": 0}, "rule": {"kind": "constant_f"}}})
