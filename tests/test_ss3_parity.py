"""simest against Stock Synthesis 3.30.25, on the models that its authors test each release with."""

import gzip
import json
import math
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import simest
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import fit_in_full
from simest.formats.loading import load_model
from simest.formats.ss3.starter import read_starter

COMPONENTS = {
    "Catch": "catch",
    "Survey": "index",
    "Length_comp": "length_composition",
    "Age_comp": "age_composition",
    "Size_at_age": "mean_size_at_age",
    "Recruitment": "recruitment",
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
REFUSED = {
    "BigSkate_2019": "the number of fleets with discard data",
    "Empirical_Wtatage_Age_Selex": "empirical weight at age",
    "Hake_2018": "the basis of relative F for benchmarks",
    "Hake_2019_semi-parametric_selex": "the basis of relative F for benchmarks",
    "Sablefish2015": "the number of fleets with discard data",
    "Simple_Lorenzen_tv_trend": "natM_type",
    "Simple_with_DM_sizefreq": "the number of seasons",
    "Simple_with_Discard": "the number of fleets with discard data",
    "Spinydogfish_2011": "mean body size data",
    "growth_timevary": "the basis of relative F for benchmarks",
    "platoons": "the basis of relative F for benchmarks",
    "tagging_mirrored_sel": "tagging data",
    "three_area_nomove": "the number of areas",
    "two_morph_seas_areas": "the number of seasons",
    "vermillion_snapper": "the fleet type",
    "vermillion_snapper_F4": "the fleet type",
}


def published(folder):
    return json.loads((folder / "expected" / "values.json").read_text())


def by_year(result, quantity, column="value"):
    rows = result.timeseries[result.timeseries["quantity"] == quantity]
    return dict(zip(rows["year"].astype(str), rows[column], strict=True))


def as_printed(number):
    """To six significant digits. SS3's terms that should be 0 are rounding noise below 1e-9."""
    last_digit = 10 ** (math.floor(math.log10(abs(number))) - 5) if number else 0
    return pytest.approx(number, abs=max(last_digit / 2, 1e-9))


def with_data(folder, data, scratch):
    """The model of `folder`, on the contents of another data file."""
    for path in folder.iterdir():
        if path.is_file():
            shutil.copyfile(path, scratch / path.name)
    read_starter(scratch / "starter.ss").data.write_bytes(data)
    return load_model(scratch)


def jittered(estimator, generator, fraction=0.1, tail=0.001):
    """SS3's rule: each value moves by up to `fraction` in the probability of a normal that spans its bounds."""
    start, lower, upper = estimator.start, estimator.lower, estimator.upper
    spread = norm((lower + upper) / 2, (upper - lower) / 2 / norm.ppf(1 - tail))
    moved = spread.cdf(start) + generator.uniform(-fraction, fraction, len(start))
    near_bounds = [lower + 0.1 * (start - lower), upper - 0.1 * (upper - start)]
    return np.select([moved < tail, moved > 1 - tail], near_bounds, spread.ppf(moved))


@pytest.fixture(scope="module", params=["Simple", "Simple_NoCPUE"])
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
    for name, expected in published(folder)["components"].items():
        assert evaluated.info["components"].get(COMPONENTS.get(name), 0.0) == as_printed(expected), name


@pytest.mark.parametrize("quantity", ["ssb", "recruitment"])
def test_time_series_at_published_parameters(folder, evaluated, quantity):
    assert by_year(evaluated, quantity) == pytest.approx(published(folder)[quantity], rel=2e-5)


def test_expected_values_at_published_parameters(folder, evaluated, tmp_path):
    """SS3 writes a composition as the likelihood sees it: pooled, with the added constant, times the sample size."""
    theirs = with_data(folder, gzip.decompress((folder / "expected" / "data_expval.ss.gz").read_bytes()), tmp_path)
    model = load_model(folder)
    assert theirs.data.keys() == model.data.keys()
    for name, source in model.data.items():
        ours = evaluated.fits.query("source == @name")["expected"].to_numpy().reshape(source.value.shape)
        if source.kind.endswith("composition"):
            prepared = source.prepare(source.value)
            pooled = np.bincount(prepared["target"].ravel(), ours.ravel(), ours.size).reshape(ours.shape)
            pooled += source.added_constant * prepared["kept"]
            ours = pooled * (source.effective_size / pooled.sum(1))[:, None]
        np.testing.assert_allclose(ours, theirs.data[name].value, rtol=1e-5, err_msg=name)


def test_fit_reaches_the_published_optimum(simple, fitted):
    assert fitted.converged
    assert fitted.objective == pytest.approx(published(simple)["objective"], abs=1e-3)
    assert by_year(fitted, "ssb") == pytest.approx(published(simple)["ssb"], rel=2e-5)


def test_standard_errors_of_spawning_biomass(simple, fitted):
    assert by_year(fitted, "ssb", "se") == pytest.approx(published(simple)["ssb_se"], rel=0.02)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmarks(simple, fitted, name):
    rows = (line.split() for line in (simple / "expected" / "ss_summary.sso").read_text().splitlines())
    expected = next(float(row[1]) for row in rows if row[:1] == [name])
    assert fitted.reference_points[BENCHMARKS[name]] == pytest.approx(expected, rel=1e-3)


def test_jittered_starts_reach_the_optimum(simple, estimator):
    starts = [jittered(estimator, np.random.default_rng(seed)) for seed in range(10)]
    objectives = np.array([estimator.cold(estimator.model.observed, start).objective for start in starts])
    assert (np.abs(objectives - published(simple)["objective"]) < 1e-3).sum() >= 8


@pytest.mark.parametrize("number", range(1, 21))
def test_bootstrap_fits_are_as_good_as_those_of_ss3(simple, estimator, pilot, number, tmp_path):
    path = simple / "bootstraps" / f"data_boot_{number:03}.ss"
    theirs = pd.read_csv(path.with_name("ss3_fits.csv"), index_col="data_file")["objective"][path.name]
    observed = with_data(simple, path.read_bytes(), tmp_path).observed
    assert estimator.warm(observed, pilot.x, pilot.inverse_hessian).objective <= theirs + 1e-3
    assert estimator.cold(observed).objective <= theirs + 1e-3


@pytest.mark.parametrize("name", REFUSED)
def test_other_models_are_refused_by_name(reference, name):
    with pytest.raises(InputError, match=rf"{name}.+: line \d+: simest does not support {REFUSED[name]}"):
        load_model(reference / "ss3" / name)
