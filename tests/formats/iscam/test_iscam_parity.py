"""Against what iSCAM wrote for its own example models."""

import gzip
import json

import numpy as np
import pytest

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full

HAKE = ["annual_spline", "coefficients", "logistic", "multinomial", "pooled_unfished", "ricker_fixed_survey", "spline"]
MODELS = ["Cusk", "NamibianHake", "PHake2010", *(f"PHake2010_{each}" for each in HAKE), "SOG_herring", "WCVI_herring"]


@pytest.fixture(params=MODELS)
def folder(request, reference):
    return reference / "iscam" / request.param


def answers(folder):
    return json.loads((folder / "expected" / "values.json").read_text())


def at_iscams_parameters(folder):
    return simest.read_model(folder, folder / "expected" / "iscam.par")


def test_at_iscams_parameters_and_after_conversion(folder, tmp_path):
    model, expected = at_iscams_parameters(folder), answers(folder)
    for each in (model, simest.read_model(simest.convert(model, tmp_path))):
        estimator = Estimator(each)
        outputs = estimator.objective.outputs(estimator.start)
        assert estimator.objective(estimator.start)[0] == pytest.approx(expected["objective"], abs=1e-3)
        for values, quantity in zip(outputs.quantities, ("ssb", "recruitment"), strict=False):
            np.testing.assert_allclose(values, list(expected[quantity].values()), rtol=2e-5)
        assert outputs.ssb0 == pytest.approx(expected["reference_points"]["ssb0"], rel=2e-5)


@pytest.mark.slow
def test_fitted_from_the_control_file(folder):
    estimator = Estimator(simest.read_model(folder))
    optimum = fit_in_full(estimator, estimator.model.observed)
    assert optimum.objective < answers(folder)["objective"] + 1e-3
    assert Estimate.at(estimator, optimum, hessian=True).converged


@pytest.mark.slow
def test_a_self_test_and_a_closed_loop_run(folder):
    model = at_iscams_parameters(folder)
    test = simest.selftest(model, n=1, jobs=1, hessian=False)
    procedure = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "ramp", "f": "spr45"}}
    models = {"operating_models": {"truth": {"model": model, "estimate": False}}}
    loop = simest.run({"kind": "closed_loop", "years": 3, "procedures": {"ramp": procedure}, **models}, n=1, jobs=1)
    assert [(each.info["fits"], each.info["failed_fits"]) for each in (test, loop)] == [(1, 0), (2, 0)]


@pytest.mark.parametrize("name", ["Cusk", "NamibianHake", "PHake2010"])
def test_msy_where_iscam_is_consistent(name, reference):
    folder = reference / "iscam" / name
    lines = gzip.decompress((folder / "expected" / "iscam.rep.gz").read_bytes()).decode().split("\n")
    points = simest.fit(at_iscams_parameters(folder), estimate=False, hessian=False).reference_points
    expected = [float(lines[lines.index(label) + 1]) for label in ("fmsy", "msy", "bmsy")]
    assert [points[key] for key in ("f_msy", "msy", "ssb_msy")] == pytest.approx(expected, rel=1e-4)


def test_exact_data_give_back_the_hake(reference):
    ssb = simest.fit(reference / "iscam" / "PHake2010_logistic", sim=0).timeseries.query("quantity == 'ssb'")
    np.testing.assert_allclose(ssb["value"], ssb["truth"], rtol=1e-4)
