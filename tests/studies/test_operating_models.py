"""What can be done to an operating model, and to the data that it gives off."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import simest
from simest.streams import Streams

UNFISHED = {"p": {"rule": {"kind": "constant_catch", "catch": 0}}}
YEARS = np.arange(2002, 2012)


@pytest.fixture
def observe(loop):
    """The data that a procedure sees in the last year of each replicate."""

    def run(years=10, n=1, procedure=None, **operating):
        seen = []

        class Watching(simest.Rule):
            needs_assessment = False

            def advise(self, evidence):
                if evidence.year == 2001 + years:
                    seen.append(evidence.data.sources)
                return 2000.0

        result = loop({"p": {"rule": Watching(), **(procedure or {})}}, years, n, **operating)
        assert result.info["failed_replicates"] == 0
        return seen

    return run


def new(source, column="value"):
    return getattr(source, column)[source.year > 2001]


def cross_test(model, n=1, estimation=None, replicate=None, **operating):
    models = {"operating_models": {"truth": {"model": model, "estimate": False, **operating}}}
    settings = {"kind": "cross_test", "estimation_models": estimation or {"same": {"hessian": False}}, **models}
    return simest.run(settings, n=n, jobs=1, replicate=replicate)


@pytest.mark.slow
@pytest.mark.parametrize("uncertainty", ["normal", "bootstrap"])
def test_parameter_uncertainty_has_the_spread_of_the_fit(loop, paths, groundfish, uncertainty):
    fitted = simest.fit(groundfish).timeseries.query("quantity == 'ssb'").iloc[-1]
    ssb = paths(loop(UNFISHED, 1, 80, estimate=True, uncertainty=uncertainty), "ssb")
    assert ssb.std() == pytest.approx(fitted["se"], rel=0.3)
    assert np.ptp(paths(loop(UNFISHED, 1, 3), "ssb")) == 0


def test_resampled_recruitment_comes_in_runs_from_the_chosen_years(loop, paths, groundfish):
    flat = {"recruitment.steepness": 1}
    error = {"kind": "resampled", "years": [1980, 1989], "run": 2}
    result = loop(UNFISHED, 10, 10, set=flat, recruitment_error=error)
    past = result.history.query("quantity == 'recruitment' and 1980 <= year <= 1989")["value"].to_numpy()
    distances = np.abs(paths(result, "recruitment")[..., None] / past - 1)
    chosen = distances.argmin(-1)
    assert distances.min(-1).max() < 1e-9
    assert ((chosen[:, 1::2] - chosen[:, ::2]) % 10 == 1).all()
    assert len(np.unique(chosen)) == 10


def test_centred_draws_have_their_expected_mean(loop, paths):
    flat = {"set": {"recruitment.steepness": 1}}
    r0 = paths(loop(UNFISHED, 1, process_error=False, **flat), "recruitment")
    drawn = paths(loop(UNFISHED, 8, 3, recruitment_error={"kind": "lognormal", "centred": True}, **flat), "recruitment")
    np.testing.assert_allclose(np.log(drawn / r0).mean(1), -0.32)


def test_the_four_kinds_of_change():
    def factors(settings, replicate=1, years=YEARS):
        return simest.Change.read(settings).factors(years, Streams(1, replicate), "change")

    np.testing.assert_allclose(
        factors({"kind": "trend", "factor": 2, "years": [2004, 2007]})[:7], [1, 1, 1.25, 1.5, 1.75, 2, 2]
    )
    np.testing.assert_allclose(factors({"kind": "step", "factor": 3, "year": 2004})[:4], [1, 1, 3, 3])
    regimes = factors({"kind": "regime", "factor": 0.5, "duration": 8}, years=np.arange(4000))
    assert set(regimes) == {1, 0.5}
    assert len(regimes) / np.count_nonzero(np.diff(regimes)) == pytest.approx(8, rel=0.12)
    walks = np.log([factors({"kind": "random_walk", "sd": 0.1}, replicate) for replicate in range(600)])
    assert walks[:, 8].std() == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("mortality.rate", {"mortality.rate.blocks": [{"years": [1990, 2001], "value": 0.12}]}),
        ("recruitment.steepness", {"recruitment.steepness.blocks": [{"years": [1990, 2001], "value": 0.84}]}),
    ],
)
def test_a_change_in_a_cross_test_is_a_block_in_the_history(paths, groundfish, name, changed):
    result = cross_test(
        groundfish,
        keep_recruitment=True,
        keep_catch=True,
        changes={name: {"kind": "step", "factor": 1.2, "year": 1990}},
    )
    blocked = groundfish.with_settings({**changed, "fishing": {"kind": "exact"}})
    expected = simest.fit(blocked, estimate=False, hessian=False).timeseries.query("quantity == 'ssb'")["value"]
    np.testing.assert_allclose(paths(result, "ssb")[0], expected, rtol=1e-8)


@pytest.mark.slow
def test_any_parameter_can_change_in_a_closed_loop(loop, paths, groundfish):
    names = [name for name in groundfish.parameter_table().parameters if "deviations" not in name]
    fished = {"p": {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": 0.1}}}
    base = loop(fished, 4).results["truth"]
    for name in (
        "growth.k",
        "weight.exponent",
        "maturity.slope",
        "recruitment.sigma",
        "female_fraction",
        "fleets.fishery.length_selectivity.width",
    ):
        assert name in names
        changed = loop(fished, 4, changes={name: {"kind": "step", "factor": 1.1, "year": 2004}}).results
        assert np.allclose(changed["truth"][changed["year"] < 2004], base[changed["year"] < 2004]), name
        assert not np.allclose(changed["truth"], base), name

    halved = loop(
        fished, 4, set={"recruitment.steepness": 1}, changes={"recruitment.log_r0": {"kind": "step", "factor": 0.5}}
    )
    whole = loop(fished, 4, set={"recruitment.steepness": 1})
    np.testing.assert_allclose(paths(halved, "recruitment"), 0.5 * paths(whole, "recruitment"))


DOUBLED = {"kind": "step", "factor": 2}


@pytest.mark.parametrize(
    ("name", "operating"),
    [
        ("recruitment.autocorrelation", {"set": {"recruitment.autocorrelation": 0.3}}),
        ("recruitment.sigma", {"recruitment_error": {"sigma": 0.3}}),
        ("recruitment.sigma", {"recruitment_error": {"kind": "resampled"}}),
        ("recruitment.sigma", {"process_error": False}),
    ],
)
def test_a_change_that_the_draws_would_not_follow_is_refused(loop, groundfish, name, operating):
    for study in (partial(loop, UNFISHED), partial(cross_test, groundfish)):
        with pytest.raises(simest.InputError, match=f"changes.{name}: has (no effect|one value)"):
            study(changes={name: DOUBLED}, **operating)


def test_a_parameter_with_one_value_for_a_history_can_change_only_in_the_future(observe, groundfish):
    logistic = {"data.fishery_lengths.logistic": {"analytic": False}}
    changes = {"data.fishery_lengths.logistic.sd": DOUBLED}
    (changed,) = observe(2, set=logistic, changes=changes)
    (larger,) = observe(2, set={**logistic, "data.fishery_lengths.logistic.sd": 0.6})
    np.testing.assert_allclose(new(changed["fishery_lengths"]), new(larger["fishery_lengths"]))
    with pytest.raises(simest.InputError, match="has one value for all the simulated years"):
        cross_test(groundfish, set=logistic, changes=changes)


def test_by_default_the_recent_pattern_of_sampling_goes_on(observe, red_snapper):
    (sources,) = observe()
    assert new(sources["trawl_ages"], "year").tolist() == [2004, 2007, 2010]
    assert new(sources["recruit_index"], "year").tolist() == list(range(2002, 2011))
    assert (new(sources["fishery_lengths"]).sum(1) == 100).all()

    (sources,) = observe(2017 - 2001, model=red_snapper)
    assert sources["trap_video_index"].year.max() == 2016
    assert sources["headboat_index"].year.max() == 2009  # it had ended


def test_years_precision_sample_size_and_lag_of_each_source(observe):
    of_the_model = {"trawl_index": {"every": 2, "sd": 0.5}, "trawl_ages": {"years": []}}
    of_the_procedure = {"trawl_index": {"years": [2003, 2009]}, "fishery_ages": {"sample_size": 7, "lag": 4}}
    (sources,) = observe(sampling=of_the_model, procedure={"sampling": of_the_procedure})
    assert new(sources["trawl_index"], "year").tolist() == [2003, 2009]
    assert new(sources["trawl_index"], "sd").tolist() == [0.5, 0.5]
    assert sources["trawl_ages"].year.max() == 2001
    assert sources["fishery_ages"].year.max() == 2011 - 4
    assert set(new(sources["fishery_ages"]).sum(1)) == {7}


def test_faults_in_an_index_and_in_reported_catch(observe):
    def series(name, **fault):
        (sources,) = observe(sampling={name: {"sd": 1e-9, **({"every": 1} if "index" in name else {}), **fault}})
        return new(sources[name])

    plain = series("trawl_index")
    np.testing.assert_allclose(series("trawl_index", bias=1.3), 1.3 * plain)
    np.testing.assert_allclose(series("trawl_index", creep=0.02), plain * 1.02 ** np.arange(1, 10))
    np.testing.assert_allclose(
        np.diff(np.log(series("trawl_index", hyperstability=0.4))), 0.4 * np.diff(np.log(plain)), atol=1e-8
    )
    np.testing.assert_allclose(series("catch", bias=0.7), 1400)


def test_overdispersion_multiplies_the_variance_of_a_composition(observe):
    seen = observe(2, 300, process_error=False, sampling={"fishery_lengths": {"overdispersion": 4}})
    counts = np.concatenate([new(sources["fishery_lengths"]) for sources in seen])
    shares = counts.mean(0) / 100
    assert counts.var(0).sum() / (100 * shares * (1 - shares)).sum() == pytest.approx(4, rel=0.08)


def test_ageing_error_that_the_assessment_does_not_know_of(observe, groundfish):
    older = {"sd": 0.01, "mean": (np.arange(41) + 30.5).tolist()}
    (sources,) = observe(sampling={"fishery_ages": {"ageing_error": older}})
    assert (new(sources["fishery_ages"])[:, [16, 33]].sum(1) == 60).all()
    assert sources["fishery_ages"].ageing_error == groundfish.data["fishery_ages"].ageing_error


def test_a_closed_fishery_gives_no_samples(loop):
    seen = []

    class Closed(simest.Rule):
        def advise(self, evidence):
            seen.append(evidence.data.sources)
            return 0.0

    result = loop({"p": {"assessment": {"kind": "model"}, "rule": Closed()}}, 4)
    assert new(seen[-1]["fishery_ages"]).sum() == new(seen[-1]["catch"]).sum() == 0
    assert new(seen[-1]["trawl_ages"]).sum() == 60
    assert result.info["failed_fits"] == 0


def test_changing_one_survey_leaves_every_other_draw_as_it_was(observe, groundfish):
    (usual,) = observe()
    (yearly,) = observe(sampling={"trawl_index": {"every": 1}})
    (without,) = observe(set={"data.trawl_index": False})
    for name in usual.keys() - {"trawl_index"}:
        np.testing.assert_array_equal(yearly[name].value, usual[name].value)
        np.testing.assert_array_equal(without[name].value, usual[name].value)
    np.testing.assert_array_equal(new(yearly["trawl_index"])[2::3], new(usual["trawl_index"]))


def test_a_cross_test_gives_every_estimation_model_the_same_data(groundfish):
    estimation = {
        "full": {"hessian": False},
        "fewer": {"hessian": False, "set": {"data.trawl_ages": False, "mortality.rate": 0.15}},
    }
    result = cross_test(
        groundfish, estimation=estimation, replicate=2, sampling={"trawl_index": {"every": 5, "bias": 2}}
    )
    full, fewer = (pd.read_csv(path) for path in sorted(result.folder.glob("replay/*/2001/data/*trawl_index.csv")))
    pd.testing.assert_frame_equal(full, fewer)
    assert full["year"].sort_values().tolist() == list(range(1971, 2002, 5))
    q = result.results.query("quantity == 'data.trawl_index.log_q' and procedure == 'full'").iloc[0]
    assert q["estimate"] - q["truth"] == pytest.approx(np.log(2), abs=0.35)


def test_a_grid_shares_its_weight_and_the_pool_weights_the_models(groundfish):
    grid = {"mortality.rate": [0.08, 0.12], "recruitment_error.autocorrelation": [0, 0.5]}
    base = {"model": groundfish, "estimate": False}
    models = {
        "grid": {**base, "grid": grid, "recruitment_error": {"kind": "lognormal"}},
        "other": {**base, "weight": 3},
    }
    result = simest.run(
        {"kind": "closed_loop", "years": 3, "operating_models": models, "procedures": UNFISHED}, n=3, jobs=1
    )
    values = result.summary.query("metric == 'mean_depletion'").set_index("operating_model")["value"]
    assert values.index[1] == "grid[mortality.rate=0.08, recruitment_error.autocorrelation=0.5]"
    assert values.nunique() == 6
    assert values["pooled"] == pytest.approx((values.iloc[:4].mean() + 3 * values["other"]) / 4)


def test_the_audit_lists_what_is_asked_for_and_what_comes_with_the_model():
    assessment = {"kind": "model", "set": {"mortality.rate": 0.15, "data.recruit_index": False}}
    operating = {
        "model": "groundfish",
        "changes": {"growth.k": {"kind": "step", "factor": 0.9}},
        "sampling": {"catch": {"bias": 0.8}},
    }
    procedures = {"p": {"assessment": assessment, "rule": {"kind": "constant_f"}, "implementation": {"sd": 0.1}}}
    checked = simest.check(
        {"kind": "closed_loop", "years": 5, "operating_models": {"o": operating}, "procedures": procedures}
    )
    intended, others = (checked.audit[checked.audit["intended"] == flag].set_index("setting") for flag in (True, False))
    assert set(intended.index) == {"mortality.rate", "data.recruit_index", "growth.k", "data.catch", "catch"}
    assert intended.loc["mortality.rate", ["operating", "estimation"]].tolist() == ["fixed at 0.1", "fixed at 0.15"]
    assert set(others.index) == {"recruitment.bias_ramp", "catch"}
    assert "mortality.rate: fixed at 0.1 | fixed at 0.15" in str(checked)


def test_depletion_keeps_its_denominator_when_r0_changes(loop, paths, groundfish):
    ssb0 = simest.fit(groundfish, estimate=False, hessian=False).reference_points["ssb0"]
    halved = {"recruitment.log_r0": {"kind": "step", "factor": 0.5}}
    fished = {"p": {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f"}}}
    later = {"recruitment.log_r0": {"kind": "step", "factor": 0.5, "year": 1990}}
    for result in (loop(fished, 3, changes=halved), cross_test(groundfish, changes=later)):
        np.testing.assert_allclose(paths(result, "depletion"), paths(result, "ssb") / ssb0)


def test_a_stock_that_cannot_replace_itself_is_neither_rebuilt_nor_green(loop):
    closed = {"p": {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f"}}}
    result = loop(closed, 3, changes={"mortality.rate": {"kind": "step", "factor": 6}})
    metrics = result.summary[result.summary["year"].isna()].set_index("metric")["value"]
    assert metrics[["mean_catch", "p_rebuilt", "p_kobe_green"]].tolist() == [0, 0, 0]
    assert result.audit.set_index("setting")["estimation"]["mortality.rate"] == "knows each year's values"
