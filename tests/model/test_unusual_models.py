"""Models at the edges of what is usual still fit."""

import numpy as np
import pytest
from folders import FIXTURES

import simest

SMALL = simest.read_model(FIXTURES / "native_small")
LOG_R0 = {"value": 9, "lower": 5, "upper": 13}
NO_CATCH = {"data.trawl_catch.value": 0, "data.line_catch.value": 0}
CLOSED = {"data.trawl_catch.value": [0, 1900, 0, 3500, 0, 3650, 0, 0]}
ONE_AGE = {
    "ages": [1, 1],
    "weight.values": [1.5],
    "maturity.values": [1],
    "fleets.trawl.age_selectivity": False,
    "fleets.line.age_selectivity": False,
    "data.trawl_ages": False,
}
NOTHING_ESTIMATED = {
    "recruitment.log_r0": 9,
    "recruitment.deviations": False,
    "fleets.trawl.age_selectivity.inflection": 2.5,
    "data.acoustic_index.log_q": -1,
    "data.line_catch.value": 300,
}
CASES = {
    "no index": {"data.acoustic_index": False},
    "no compositions": {"data.trawl_ages": False},
    "no plus group": {"plus_group": False},
    "one age with a plus group": ONE_AGE,
    "one age alone": {**ONE_AGE, "plus_group": False, "recruitment.log_r0.value": 10},
    "years without catch": CLOSED,
    "years without catch, exact F": {**CLOSED, "fishing": {"kind": "exact"}},
    "years without catch, F as parameters": {**CLOSED, "fishing": {"kind": "parameters"}},
    "no catch at all": {**NO_CATCH, "recruitment.log_r0": 9},
    "nothing estimated": NOTHING_ESTIMATED,
}


def ssb_of(result):
    return result.timeseries.query("quantity == 'ssb'")["value"].to_numpy()


@pytest.mark.parametrize("name", CASES)
def test_fits(name):
    result = simest.fit(SMALL.with_settings(CASES[name]), report=False)
    assert result.converged, result.info["verdict"]
    assert (result.info["n_parameters"] == 0) == (name == "nothing estimated")
    assert np.isfinite(result.timeseries[["value", "se"]]).all(axis=None) and (ssb_of(result) > 0).all()
    assert 0 < result.reference_points["msy"] < np.inf


@pytest.mark.parametrize("name", ["no index", "no compositions", "one age alone", "no catch at all"])
def test_runs_in_a_closed_loop_with_its_own_assessment(name):
    procedures = {"p": {"assessment": {"kind": "model"}, "rule": {"kind": "ramp"}}}
    models = {name: {"model": SMALL.with_settings(CASES[name])}}
    scenario = {"kind": "closed_loop", "years": 1, "operating_models": models, "procedures": procedures}
    info = simest.run(scenario, n=1, jobs=1).info
    assert (info["fits"], info["failed_fits"], info["failed_replicates"]) == (1, 0, 0)


@pytest.mark.parametrize("fishing", ["hybrid", "exact", "parameters"])
@pytest.mark.parametrize("scale", [1e-7, 1e8])
def test_the_size_of_the_stock_changes_nothing_else(scale, fishing):
    """SSB is near 1e4 as it stands, so near 1e-3 and 1e12 here."""
    model = SMALL.with_settings({"fishing": {"kind": fishing}})
    changes = {f"data.{name}.value": scale * model.data[name].value for name in model.data}
    changes["recruitment.log_r0"] = {key: at + np.log(scale) for key, at in LOG_R0.items()}
    usual, scaled = simest.fit(model), simest.fit(model.with_settings(changes))
    assert scaled.converged
    np.testing.assert_allclose(ssb_of(scaled), scale * ssb_of(usual), rtol=1e-6)
    points, scaled_points = usual.reference_points, scaled.reference_points
    assert scaled_points["f_msy"] == pytest.approx(points["f_msy"], rel=1e-6)
    assert scaled_points["msy"] / scale == pytest.approx(points["msy"], rel=1e-6)
