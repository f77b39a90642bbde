"""What a closed loop assumes of the years ahead, and the data that it draws in them."""

import numpy as np
import pandas as pd
import pytest
import small_ss3
from battery import at_f

import simest
from simest.estimation.weighting import francis, mcallister_ianelli
from simest.model.objective import Objective
from simest.streams import Streams


@pytest.fixture
def observe(loop):
    """The data that a procedure sees in its last year, and the study."""

    def run(years, sampling, catch=2000.0, **operating):
        seen = {}

        class Watching(simest.Rule):
            needs_assessment = False

            def advise(self, evidence):
                seen.update(evidence.data.sources)
                return catch

        result = loop({"p": {"rule": Watching(), "sampling": sampling}}, years, process_error=False, **operating)
        assert result.info["failed_replicates"] == 0
        return {name: source.rows(source.year > 2001) for name, source in seen.items()}, result

    return run


@pytest.mark.parametrize(
    ("variation", "log_factors"),
    [
        ({"covariate": {"series": "warmth", "slope": 1}}, [0.5, -0.2, 0, 0]),
        ({"blocks": [{"years": [1995, 2001], "value": 0.3}], "block_effect": "add"}, [0.3] * 4),
        ({"deviations": {"years": [2001, 2001], "value": 1, "sd": 0.4, "link": "add"}}, [0] * 4),
        ({"deviations": {"years": [2001, 2001], "value": 1, "sd": 0.4, "link": "add", "process": "walk"}}, [0.4] * 4),
        (
            {
                "deviations": {
                    "years": [2001, 2001], "value": 1, "sd": 0.4, "link": "add", "process": "autoregressive",
                    "autocorrelation": 0.5,
                }
            },
            [0.2, 0.1, 0.05, 0.025],
        ),
    ],
)  # fmt: skip
def test_catchability_goes_on_as_the_model_states(observe, variation, log_factors):
    if "covariate" in variation:
        variation["covariate"]["link"] = "add"
    exact = {"trawl_index": {"every": 1, "sd": 1e-9}}
    changes = {"covariates.warmth": {2001: 1.0, 2002: 0.5, 2003: -0.2}, "data.trawl_index.log_q": variation}
    (varying, _), (plain, _) = observe(5, exact, set=changes), observe(5, exact)
    np.testing.assert_allclose(
        np.log(varying["trawl_index"].value / plain["trawl_index"].value), log_factors, atol=1e-7
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"mortality.rate.trend": {"years": [1990, 2010], "final": 0.2, "midpoint": 2003, "width": 2}},
        {"mortality.rate.blocks": [{"years": [1999, 2002], "value": 0.15}, {"years": [2004, 2006], "value": 0.07}]},
        {
            "fleets.fishery.length_selectivity.inflection.blocks": [{"years": [2000, 2001], "value": 30}],
            "forecast.selectivity_years": [1997, 2001],
        },
    ],
)
def test_the_loop_takes_the_catches_of_its_own_forecast(loop, paths, groundfish, changes):
    model = groundfish.with_settings({"forecast": {"years": 5, "f": 0.1, "passes": 1}, **changes})
    forecast = simest.fit(model, estimate=False, hessian=False).forecast.query("quantity == 'catch'")["value"]
    np.testing.assert_allclose(paths(loop({"p": at_f(0.1)}, 5, model=model, process_error=False), "catch")[0], forecast)


def test_the_audit_says_where_the_future_is_not_the_forecasts(loop):
    changes = {
        "forecast": {"years": 5, "selectivity_years": [1997, 2001]},
        "fleets.fishery.length_selectivity.inflection.blocks": [{"years": [2000, 2001], "value": 30}],
        "mortality.rate.blocks": [{"years": [1999, 2001], "value": 0.12}],
        "recruitment.later_base": {"level": "mean", "years": [1980, 1990]},
    }
    audit = loop({"p": at_f(0.1)}, 1, set=changes).audit.set_index("setting")
    assert audit["operating"]["selectivity"] == "that of 1997 to 2001, as in its forecast"
    assert audit["estimation"]["mortality.rate"] == "its forecast returns to the base value"
    assert audit["estimation"]["recruitment.later_base"].endswith("take the mean of 1980 to 1990")


def test_a_change_reaches_a_parameter_that_has_a_trend_or_an_added_offset(loop, paths, groundfish):
    def mortality(by):
        trend = {"years": [1980, 1990], "final": 0.12 * by, "midpoint": 1985, "width": 2}
        male = {"value": 0.03 * by, "relative_to": "mortality.rate", "relation": "add"}
        return {"mortality.rate": {"value": 0.1 * by, "trend": trend, "male": male}}

    closed = {"p": at_f("spr40")}
    changed = loop(closed, 1, set=mortality(1), changes={"mortality.rate": {"kind": "step", "factor": 1.5}})
    np.testing.assert_allclose(paths(changed, "f"), paths(loop(closed, 1, set=mortality(1.5)), "f"))


def test_drawn_deviations_get_no_bias_ramp(loop, paths):
    drawn = {"estimate": True, "uncertainty": "normal"}
    with_ramp, without = (
        loop({"p": at_f(0.1)}, 2, 3, set=each, **drawn) for each in ({}, {"recruitment.bias_ramp": False})
    )
    np.testing.assert_allclose(paths(with_ramp, "ssb"), paths(without, "ssb"), rtol=1e-9)
    assert "recruitment.bias_ramp" in with_ramp.audit["setting"].tolist()


def test_a_fleet_that_a_lagged_assessment_has_not_seen_yet(loop, paths):
    catch = {"kind": "catch", "fleet": "pots", "year": [2001], "value": [50], "cv": 0.05}
    procedure = {"assessment": {"kind": "model", "data_lag": 2}, "rule": {"kind": "constant_f", "f": 0.1}}
    result = loop(
        {"p": procedure}, 3, set={"fleets.pots": {"youngest_age": 5}, "data.pots": catch}, process_error=False
    )
    assert (result.info["failed_replicates"], result.info["failed_fits"]) == (0, 0)
    np.testing.assert_allclose(paths(result, "ssb", "estimate"), paths(result, "ssb"), rtol=0.3)


def normal_index(groundfish, **precision):
    index = groundfish.data["trawl_index"]
    return {
        "data.trawl_index": {
            "error": "normal",
            **{key: np.full(len(index.year), each) for key, each in precision.items()},
        }
    }


@pytest.mark.slow
def test_a_normal_error_keeps_its_cv_and_the_assessment_is_told_the_sd(observe, groundfish):
    every_year, fewer = {"trawl_index": {"every": 1}}, {"data.trawl_index.log_q": {"kind": "step", "factor": 0.01}}
    seen, _ = observe(200, every_year, set=normal_index(groundfish, cv=0.2), changes=fewer)
    exact, _ = observe(200, {"trawl_index": {"every": 1, "sd": 1e-9}}, changes=fewer)
    new, expected = seen["trawl_index"], exact["trawl_index"].value
    np.testing.assert_allclose(new.sd, 0.2 * expected, rtol=1e-3)
    assert (new.value / expected).std() == pytest.approx(0.2, rel=0.15)

    seen, result = observe(3, every_year, set=normal_index(groundfish, sd=500.0), changes=fewer)
    assert set(seen["trawl_index"].sd) == {500}
    assert "stays at 500, however small the values become" in result.audit["operating"].tolist()


def test_an_assessment_fits_with_the_sd_that_it_is_told(loop, groundfish, tmp_path):
    changes = {"data.trawl_index.log_q": {"kind": "step", "factor": 0.5}}
    procedure = {"assessment": {"kind": "model", "every": 3}, "rule": {"kind": "constant_f", "f": 0.1}}
    procedure["sampling"] = {"trawl_index": {"every": 1}}
    loop({"p": procedure}, 4, out=tmp_path, replicate=1, set=normal_index(groundfish, cv=0.2), changes=changes)
    told = pd.read_csv(next(tmp_path.glob("replay/*/2005/data/*trawl_index.csv")))
    fitted = pd.read_csv(next(tmp_path.glob("replay/*/2005/fits.csv"))).query("source == 'trawl_index'")
    np.testing.assert_allclose(fitted["sd"], told["sd"])
    assert told["sd"].iloc[-3:].nunique() == 3


@pytest.mark.slow
def test_the_sd_that_sampling_asks_for_is_of_the_log_even_under_a_normal_error(observe, groundfish):
    changes = normal_index(groundfish, sd=500.0)
    noisy, exact = (observe(200, {"trawl_index": {"every": 1, "sd": sd}}, set=changes)[0] for sd in (0.1, 1e-9))
    assert np.log(noisy["trawl_index"].value / exact["trawl_index"].value).std() == pytest.approx(0.1, rel=0.15)
    with pytest.raises(
        simest.InputError, match=r"trawl_index\.sd: is the sd of the log, even where the error is normal"
    ):
        observe(2, {"trawl_index": {"sd": 500}}, set=changes)


def test_what_sampling_asks_for_is_drawn_or_the_audit_says_what_is(observe):
    asked = {"fishery_lengths": {"sample_size": 200}, "trawl_index": {"every": 1, "sd": 0.3}}
    changes = {"data.fishery_lengths.sample_size_factor": 0.25, "data.trawl_index.cv_weight": 2}
    seen, result = observe(3, asked, set=changes)
    assert seen["fishery_lengths"].value.sum(1).tolist() == seen["fishery_lengths"].effective_size.tolist() == [200] * 2
    np.testing.assert_allclose(seen["trawl_index"].weighted(seen["trawl_index"].sd), 0.3)
    assert not result.audit["setting"].str.startswith("data.").any()

    seen, result = observe(2, asked, set={"data.fishery_lengths.weight": 0.25, "data.trawl_index.extra_sd": 0.1})
    assert seen["fishery_lengths"].value.sum() == 50
    assert {"50 fish are drawn", "drawn with that sd, plus the model's extra_sd"} <= set(result.audit["operating"])


def test_a_lambda_scales_no_noise_and_has_no_part_in_reweighting(tmp_path):
    def drawn(lambdas):
        (folder := tmp_path / str(len(lambdas))).mkdir()
        model = simest.read_model(simest.convert(small_ss3.write(folder, {"lambdas": lambdas}), folder / "native"))
        objective = Objective(model)
        outputs = objective.outputs(objective.table.start[objective.table.estimated])
        index, lengths = (model.data[name] for name in ("Acoustic_index", "Trawl_lengths"))
        of_index, of_lengths = (outputs.expected(name) for name in ("Acoustic_index", "Trawl_lengths"))
        samples = [index.sample(of_index, Streams(1, 1), "a"), lengths.sample(of_lengths, Streams(1, 1), "b").ravel()]
        weights = [method(lengths, of_lengths) for method in (francis, mcallister_ianelli)]
        return (index.weight, lengths.weight), np.concatenate([*samples, weights])

    (ones, plain), (lambdas, weighted) = drawn(""), drawn("1 3 1 0.01 1\n4 1 1 0.1 1")
    assert (ones, lambdas) == ((1, 1), (0.01, 0.1))
    np.testing.assert_allclose(weighted, plain)


def test_a_retrospective_fit_says_that_it_has_no_forecast(groundfish):
    fit = simest.fit(groundfish.with_settings({"forecast.years": 3}), retro=2, estimate=False, hessian=False)
    assert fit.forecast.empty
    assert "The forecast is left out, since it starts in 2002 and this fit ends in 1999." in fit.info["model"]["notes"]
