"""Pulses, users' series, drawn deviations and resampled weights at age."""

import numpy as np
import pytest
from part_examples import BASE

import simest
from simest.streams import Streams
from simest.studies.design import read_design

YEARS = np.arange(2002, 2012)
UNFISHED = {"p": {"rule": {"kind": "constant_catch", "catch": 0}}}
AT_MSY = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}
RED_TIDE = {"mortality.rate": {"kind": "pulse", "factor": 3, "years": [2003]}}
WEIGHTS = np.array([0.1, 0.3, 0.6, 0.8, 0.9])
SMALL = BASE.with_settings({"spawning_time": 0, "recruitment.steepness": 1})
"""Its recruitment is the same whatever the spawning biomass. It ends in 2005."""


def factors(settings, years=YEARS):
    return simest.Change.read(settings).factors(years, Streams(1, 1), "change")


def test_a_pulse_falls_in_its_years_or_at_its_rate():
    fixed = factors({"kind": "pulse", "factor": 3, "years": [2003, 2008], "duration": 2})
    np.testing.assert_array_equal(fixed, [1, 3, 3, 1, 1, 1, 3, 3, 1, 1])
    random = factors({"kind": "pulse", "factor": 3, "probability": 0.1, "duration": 2}, np.arange(5000))
    assert (random == 3).mean() == pytest.approx(1 - 0.9**2, abs=0.025)


def test_a_series_is_joined_by_straight_lines():
    series = factors({"kind": "series", "values": {"2008": 3, "2004": 2}})
    np.testing.assert_allclose(series, [1, 1, 2, 2.25, 2.5, 2.75, 3, 3, 3, 3])


@pytest.mark.parametrize("points", ["yearly", {"kind": "moving_average", "years": 3}])
def test_a_pulse_kills_fish_and_leaves_the_benchmarks_alone(loop, paths, points):
    procedures = {"p": AT_MSY, "unfished": UNFISHED["p"]}
    calm = loop(procedures, 4, process_error=False, reference_points=points)
    struck = loop(procedures, 4, process_error=False, reference_points=points, changes=RED_TIDE)
    np.testing.assert_allclose(paths(struck, "f", procedure="p"), paths(calm, "f", procedure="p"), rtol=1e-6)
    ssb_msy = [paths(each, "ssb", procedure="p") / paths(each, "ssb_ratio", procedure="p") for each in (calm, struck)]
    np.testing.assert_allclose(*ssb_msy, rtol=1e-6)
    survived = paths(struck, "ssb", procedure="unfished") / paths(calm, "ssb", procedure="unfished")
    np.testing.assert_allclose(survived[0, :3], [1, 1, np.exp(-0.2)], rtol=1e-9)


@pytest.mark.slow
def test_a_projection_from_the_year_of_a_pulse_expects_no_more(loop, paths):
    held = {**AT_MSY, "assessment": {"kind": "perfect", "every": 9, "between": "project"}}
    changes = {"mortality.rate": {"kind": "pulse", "factor": 3, "years": [2002]}}
    result = loop({"p": held}, 4, process_error=False, changes=changes)
    np.testing.assert_allclose(paths(result, "ssb", "estimate"), paths(result, "ssb"), rtol=1e-9)


def test_a_recruitment_failure_multiplies_that_year_class(loop, paths):
    failure = {"recruitment": {"kind": "pulse", "factor": 0.1, "years": [2003]}}
    failed, usual = (paths(loop(UNFISHED, 3, 2, changes=each), "recruitment") for each in (failure, {}))
    np.testing.assert_allclose(failed / usual, [[1, 0.1, 1]] * 2, rtol=1e-4)


def cross_test(model, n=1, **operating):
    models = {"operating_models": {"truth": {"model": model, "estimate": False, **operating}}}
    return simest.run({"kind": "cross_test", "estimation_models": {"same": {"hessian": False}}, **models}, n=n, jobs=1)


def test_a_pulse_in_the_last_year_of_a_cross_test_leaves_the_benchmarks_alone(paths):
    changes = {"mortality.rate": {"kind": "pulse", "factor": 3, "years": [2004, 2005]}}
    struck, calm = cross_test(SMALL, changes=changes), cross_test(SMALL)
    timeless = [each.results[each.results["year"].isna()].set_index("quantity")["truth"] for each in (struck, calm)]
    assert timeless[0].to_dict() == pytest.approx(timeless[1].to_dict())
    assert (paths(struck, "ssb") / paths(calm, "ssb"))[0] == pytest.approx([1, 1, 1, 1, np.exp(-0.6)])


def walking_r0(**series):
    deviations = {"years": [2003, 2005], "value": [0, 1, 2], "phase": 0, "sd": 0.1, "link": "add", **series}
    return SMALL.with_settings({"recruitment.log_r0.deviations": deviations})


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ({}, lambda z: 0.1 * z),
        ({"process": "walk"}, lambda z: 0.3 + 0.1 * z.cumsum()),
        ({"process": "walk", "lasts": True}, lambda z: 0.3 + 0.1 * z.cumsum()),
        ({"process": "walk", "years": [2002, 2004]}, lambda z: 0.1 * z.cumsum()),
    ],
)
def test_drawn_deviations_go_on_from_the_fitted_ones(loop, paths, series, expected):
    result = loop(UNFISHED, 4, 2, model=walking_r0(**series), process_error=False, draw_deviations=True)
    draws = [Streams(1, each).normal("deviations/recruitment.log_r0", range(2006, 2010)) for each in (1, 2)]
    np.testing.assert_allclose(np.log(paths(result, "recruitment")) - 7, list(map(expected, draws)), atol=1e-9)


def test_a_cross_test_draws_deviations_in_place_of_the_fitted_ones(paths):
    result = cross_test(walking_r0(), keep_recruitment=True, draw_deviations=["recruitment.log_r0"], n=2)
    draws = [Streams(1, each).normal("deviations/recruitment.log_r0", range(2003, 2006)) for each in (1, 2)]
    np.testing.assert_allclose(np.log(paths(result, "recruitment")[:, 2:]) - 7, 0.1 * np.array(draws), atol=1e-9)


@pytest.mark.slow
def test_drawn_deviations_in_selectivity_are_not_averaged_away_by_a_forecast(loop, paths):
    inflection = {"value": 30, "deviations": {"years": [2002, 2005], "phase": 0, "sd": 0.3}}
    selectivity = {"kind": "logistic", "inflection": inflection, "width": 10}
    forecast = {"years": 2, "selectivity_years": [2003, 2005]}
    model = SMALL.with_settings({"fleets.trawl.length_selectivity": selectivity, "forecast": forecast})
    fixed = {"p": {"rule": {"kind": "constant_catch", "catch": 10}}}
    f = paths(loop(fixed, 1, 3, model=model, process_error=False, draw_deviations=True), "f")
    draws = [
        Streams(1, each).normal("deviations/fleets.trawl.length_selectivity.inflection", [2006]) for each in (1, 2, 3)
    ]
    assert np.corrcoef(f.ravel(), np.ravel(draws))[0, 1] > 0.9


def test_weights_at_age_are_those_of_past_years_in_runs(loop, paths):
    blocks = [{"years": [year, year], "value": (WEIGHTS * (year - 2000)).tolist()} for year in range(2002, 2006)]
    model = SMALL.with_settings({"weight": {"kind": "at_age", "values": {"value": WEIGHTS.tolist(), "blocks": blocks}}})
    resample = {"resample_weights": {"years": [2001, 2004], "run": 2}}
    drawn, last = (loop(UNFISHED, 6, 4, model=model, process_error=False, **each) for each in (resample, {}))
    years = 5 * paths(drawn, "biomass") / paths(last, "biomass")
    np.testing.assert_allclose(years, years.round())
    assert set(years.round().ravel()) == {1, 2, 3, 4}
    assert ((years[:, 1::2] - years[:, ::2]).round() % 4 == 1).all()


@pytest.mark.parametrize(
    ("operating", "message"),
    [
        ({"changes": {"mortality.rate": {"kind": "pulse", "factor": 3}}}, "needs `years`, a `probability`, or both"),
        ({"changes": RED_TIDE}, "years: 2003 is not among the simulated years"),
        ({"changes": {"recruitment": {"kind": "series", "values": {1: 2}}}}, "values: lie wholly outside"),
        ({"draw_deviations": True}, "draw_deviations: no parameter of the model has `deviations`"),
        ({"model": walking_r0(), "draw_deviations": ["recruitment.log_ro"]}, "did you mean 'recruitment.log_r0'"),
        ({"resample_weights": {}}, "resample_weights: the model's `weight` is the same in every year"),
    ],
)
def test_nonsense_is_refused(operating, message):
    models = {"a": {"model": SMALL, **operating}}
    with pytest.raises(simest.InputError, match=message):
        read_design({"kind": "closed_loop", "years": 3, "operating_models": models, "procedures": UNFISHED})


def test_a_pulse_cannot_define_the_unfished_stock():
    with pytest.raises(simest.InputError, match="cannot fall in 2001"):
        cross_test(SMALL, changes={"mortality.rate": {"kind": "pulse", "factor": 3, "years": [2001]}})
