"""Real models in iSCAM's current layout, against their authors' runs and against a build of the program."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import simest
from simest.formats.admb.par import stated_objective

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference" / "iscam_current"
STORED = ["herring_sog_2020", "pacific_cod_2020"]
BUILT = {  # what gfiscam gives: the objective at the control file's values, and at its optimum that and the last SSB
    "arrowtooth_2014": (149646.284652, 112.769827, 334.869407),
    "petrale_2014": (794.201629, 99.413425, 1517.274696),
}

pytestmark = pytest.mark.skipif(not REFERENCE.is_dir(), reason="needs the reference models")


def reported(name, label):
    lines = gzip.decompress((REFERENCE / name / "expected" / "iscam.rep.gz").read_bytes()).decode().splitlines()
    return np.array(lines[lines.index(label) + 1].split(), dtype=float)


def series(result, quantity):
    return result.timeseries.query("quantity == @quantity")["value"].to_numpy()


@pytest.mark.parametrize("name", STORED)
def test_at_the_authors_parameters_and_after_conversion(name, tmp_path):
    par = REFERENCE / name / "expected" / "iscam.par"
    model = simest.read_model(REFERENCE / name, par)
    for each in (model, simest.convert(model, tmp_path)):
        result, recruits = simest.fit(each, estimate=False, hessian=False), reported(name, "rt")
        assert result.objective == pytest.approx(stated_objective(par), abs=0.02)
        np.testing.assert_allclose(series(result, "ssb"), reported(name, "sbt")[:-1], rtol=2e-5)
        np.testing.assert_allclose(series(result, "recruitment")[-len(recruits) :], recruits, rtol=2e-5)
        assert result.reference_points["ssb0"] == pytest.approx(reported(name, "sbo")[0], rel=2e-5)


@pytest.mark.parametrize("name, tolerance", [("herring_sog_2020", 2e-3), ("pacific_cod_2020", 1e-4)])
def test_fitted_from_the_control_file_to_the_authors_optimum(name, tolerance):
    """iSCAM's MSY for herring is of the first gear alone, and that for cod is the best on a grid of F."""
    result = simest.fit(REFERENCE / name)
    assert result.converged
    assert result.objective == pytest.approx(stated_objective(REFERENCE / name / "expected" / "iscam.par"), abs=0.02)
    assert result.reference_points["msy"] == pytest.approx(reported(name, "msy")[0], rel=tolerance)


@pytest.mark.parametrize("name", BUILT)
def test_against_a_build_of_the_program(name):
    at_the_start, at_the_optimum, last_ssb = BUILT[name]
    assert simest.fit(REFERENCE / name, estimate=False, hessian=False).objective == pytest.approx(
        at_the_start, abs=1e-5
    )
    result = simest.fit(REFERENCE / name)
    assert result.converged
    assert result.objective == pytest.approx(at_the_optimum, abs=1e-5)
    assert series(result, "ssb")[-1] == pytest.approx(last_ssb, rel=2e-5)


@pytest.mark.parametrize("name", [*STORED, *BUILT])
def test_simulate_a_self_test_and_a_closed_loop(name, full, tmp_path):
    if not full:
        pytest.skip("needs --full")
    folder = REFERENCE / name
    (path,) = simest.simulate(folder, tmp_path, 1)
    for each in (each for each in folder.iterdir() if each.is_file()):
        is_data = each.suffix == ".dat" and each.name != "iscam.dat"
        (tmp_path / each.name).write_bytes((path if is_data else each).read_bytes())
    assert simest.fit(tmp_path).converged

    test = simest.selftest(folder, n=3, jobs=1)
    procedure = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "ramp", "f": "spr45"}}
    models = {"operating_models": {"truth": {"model": folder}}}
    loop = simest.run({"kind": "closed_loop", "years": 4, "procedures": {"ramp": procedure}, **models}, n=1, jobs=1)
    assert [(each.info["fits"], each.info["failed_fits"]) for each in (test, loop)] == [(3, 0), (2, 0)]
