"""simest against Stock Synthesis 3.30.25, on the models that its authors test each release with."""

import gzip
import itertools
import json
import math
import shutil
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.estimation.jitter import jittered
from simest.formats.loading import load_model
from simest.formats.ss3.starter import read_starter

COMPONENTS = {
    "Catch": "catch",
    "Survey": "index",
    "Length_comp": "length_composition",
    "Age_comp": "age_composition",
    "Size_at_age": "mean_size_at_age",
    "Equil_catch": "initial_catch",
    "Discard": "discards",
    "Mean_body_wt": "mean_body_size",
    "Gen_Size_Comp": "size_composition",
    "Tag_Data_1": "tags",
    "Tag_Data_2": "tags",
    "Recruitment": "recruitment",
    "InitEQ_regime": "recruitment",
    "Forecast_Recruitment": "recruitment",
    "Parm_devs": "parameter_deviations",
    "F_Ballpark": "ballpark",
    "Crash_Pen": "crash",
    "Parm_priors": "priors",
    "Parm_softbounds": "soft_bounds",
}
BENCHMARKS = {
    "Dead_Catch_MSY": "msy",
    "SSB_MSY": "ssb_msy",
    "annF_MSY": "f_msy",
    "Dead_Catch_SPR": "catch_spr",
    "SSB_SPR": "ssb_spr",
    "annF_SPR": "f_spr",
    "Dead_Catch_Btgt": "catch_btarget",
    "SSB_Btgt": "ssb_btarget",
    "annF_Btgt": "f_btarget",
}
MODELS = [
    "BigSkate_2019", "Empirical_Wtatage_Age_Selex", "Hake_2018", "Hake_2019_semi-parametric_selex", "Sablefish2015",
    "Simple", "Simple_Lorenzen_tv_trend", "Simple_NoCPUE", "Simple_with_DM_sizefreq", "Simple_with_Discard",
    "Spinydogfish_2011", "growth_timevary", "platoons", "tagging_mirrored_sel", "three_area_nomove",
    "two_morph_seas_areas", "vermillion_snapper", "vermillion_snapper_F4",
]  # fmt: skip
FORECASTS = {"ForeCatch": "catch", "ForeCatchret": "landings", "OFLCatch": "ofl", "SSB": "ssb", "Recr": "recruitment"}


def published(folder):
    return json.loads((folder / "expected" / "values.json").read_text())


def summarised(folder):
    """The value and the standard error in each line of ss_summary.sso that has them."""
    rows = (line.split() for line in (folder / "expected" / "ss_summary.sso").read_text().splitlines())
    return {row[0]: row[1:3] for row in rows if row}


def by_year(result, quantity, column="value"):
    rows = result.timeseries[result.timeseries["quantity"] == quantity]
    return dict(zip(rows["year"].astype(str), rows[column], strict=True))


def last_digit(number):
    """SS3 prints six significant digits."""
    return 10 ** (math.floor(math.log10(abs(number))) - 5) if number else 0


def with_data(folder, data, scratch):
    """The model of `folder`, on the contents of another data file."""
    for path in folder.iterdir():
        if path.is_file():
            shutil.copyfile(path, scratch / path.name)
    read_starter(scratch / "starter.ss").data.write_bytes(data)
    return load_model(scratch)


@pytest.fixture(scope="module", params=MODELS)
def folder(request, reference):
    return reference / "ss3" / request.param


@pytest.fixture(scope="module")
def evaluated(folder):
    return simest.fit(folder, parameters=folder / "expected" / "ss3.par", estimate=False, hessian=False, report=False)


@pytest.fixture(scope="module")
def simple(reference):
    return reference / "ss3" / "Simple"


@pytest.fixture(scope="module")
def fitted(simple):
    return simest.fit(simple, report=False)


@pytest.fixture(scope="module")
def estimator(simple):
    return Estimator(load_model(simple))


@pytest.fixture(scope="module")
def pilot(estimator):
    return fit_in_full(estimator, estimator.model.observed)


def test_objective_at_published_parameters(folder, evaluated):
    assert evaluated.objective == pytest.approx(published(folder)["objective"], abs=1e-3)


def test_components_at_published_parameters(folder, evaluated):
    """Terms that should be 0 are rounding noise in SS3. Its tags have a constant, for periods after the last year."""
    ours = defaultdict(float, evaluated.info["components"])
    ours["tags"] += ours["constant"]
    for component in set(COMPONENTS.values()):
        theirs = [x for name, x in published(folder)["components"].items() if COMPONENTS[name] == component]
        tolerance = sum(map(last_digit, theirs)) / 2 + 1e-9
        assert ours[component] == pytest.approx(sum(theirs), abs=tolerance), component


@pytest.mark.parametrize("quantity", ["ssb", "recruitment"])
def test_time_series_at_published_parameters(folder, evaluated, quantity):
    assert by_year(evaluated, quantity) == pytest.approx(published(folder)[quantity], rel=2e-5)


def test_msy_at_published_parameters(folder, evaluated):
    assert evaluated.reference_points["msy"] == pytest.approx(published(folder)["reference_points"]["msy"], rel=1e-3)


@pytest.mark.slow
def test_forecast_at_published_parameters(folder, evaluated):
    theirs, ours = summarised(folder), evaluated.forecast.set_index(["quantity", "year"])["value"]
    assert ours.empty == (not any(name.startswith("ForeCatch") for name in theirs))
    for (label, quantity), year in itertools.product(FORECASTS.items(), evaluated.forecast["year"].unique()):
        if f"{label}_{year}" in theirs:
            assert ours[quantity, year] == pytest.approx(float(theirs[f"{label}_{year}"][0]), rel=2e-5), (label, year)


@pytest.mark.slow
def test_spr_at_published_parameters(folder, evaluated):
    report = gzip.decompress((folder / "expected" / "Report.sso.gz").read_bytes()).decode("latin-1")
    lines = report.partition("\nSPR_SERIES")[2].split("\n")
    heads, *rows = map(str.split, itertools.dropwhile(lambda line: not line.startswith("Yr Era"), lines))
    rows = itertools.takewhile(lambda row: row and row[0].isdecimal(), rows)
    theirs = {int(row[0]): float(row[heads.index("SPR")]) for row in rows}
    ours = evaluated.status.query("quantity == 'spr'")
    np.testing.assert_allclose(ours["value"], [theirs[year] for year in ours["year"]], rtol=2e-5)


@pytest.mark.slow
def test_convert_keeps_every_setting(folder, tmp_path):
    model = load_model(folder, folder / "expected" / "ss3.par")
    np.testing.assert_equal(load_model(simest.convert(model, tmp_path)).as_dict(), model.as_dict())


@pytest.mark.slow
def test_data_without_noise_are_those_of_ss3(folder, tmp_path):
    """A bycatch fleet's catch is only a mark that it fished. SS3 writes the real tags there."""
    simest.simulate(folder, tmp_path / "out", 0, parameters=folder / "expected" / "ss3.par", estimate=False)
    ours = with_data(folder, (tmp_path / "out" / "data_expval.ss").read_bytes(), tmp_path)
    theirs = with_data(folder, gzip.decompress((folder / "expected" / "data_expval.ss.gz").read_bytes()), tmp_path)
    assert theirs.data.keys() == ours.data.keys()
    for name, source in ours.data.items():
        if source.kind != "tags" and not (source.kind == "catch" and ours.fleets[source.fleet].bycatch):
            expected = theirs.data[name].value
            np.testing.assert_allclose(source.value, expected, rtol=1e-5, atol=1e-12 * expected.max(), err_msg=name)


@pytest.mark.slow
def test_fit_from_the_control_file(folder):
    result, theirs = simest.fit(folder, report=False), published(folder)
    assert result.converged
    assert result.objective <= theirs["objective"] + 1e-6
    assert by_year(result, "ssb") == pytest.approx(theirs["ssb"], rel=2e-4)
    errors = by_year(result, "ssb", "se")
    assert {year: errors[year] for year in theirs["ssb_se"]} == pytest.approx(theirs["ssb_se"], rel=0.02)


def test_fit_of_simple_has_the_published_biomass(simple, fitted):
    assert fitted.objective == pytest.approx(published(simple)["objective"], abs=1e-3)
    assert by_year(fitted, "ssb") == pytest.approx(published(simple)["ssb"], rel=2e-5)


@pytest.mark.parametrize("label", ["ForeCatch", "OFLCatch", "SSB", "Recr"])
def test_standard_errors_of_the_forecast(simple, fitted, label):
    ours, theirs = fitted.forecast[fitted.forecast["quantity"] == FORECASTS[label]], summarised(simple)
    np.testing.assert_allclose(ours["se"], [float(theirs[f"{label}_{year}"][1]) for year in ours["year"]], rtol=0.02)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmarks(simple, fitted, name):
    expected = float(summarised(simple)[name][0])
    assert fitted.reference_points[BENCHMARKS[name]] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_jittered_starts_reach_the_optimum(simple, estimator):
    starts = [jittered(estimator, np.random.default_rng(seed)) for seed in range(10)]
    objectives = np.array([estimator.cold(estimator.model.observed, start).objective for start in starts])
    assert (np.abs(objectives - published(simple)["objective"]) < 1e-3).sum() >= 8


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, 21))
def test_bootstrap_fits_are_as_good_as_those_of_ss3(simple, estimator, pilot, number, tmp_path):
    path = simple / "bootstraps" / f"data_boot_{number:03}.ss"
    theirs = pd.read_csv(path.with_name("ss3_fits.csv"), index_col="data_file")["objective"][path.name]
    observed = with_data(simple, path.read_bytes(), tmp_path).observed
    assert estimator.warm(observed, pilot.x, pilot.inverse_hessian).objective <= theirs + 1e-3
    assert estimator.cold(observed).objective <= theirs + 1e-3
