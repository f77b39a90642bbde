"""Real assessments in SAM and SPiCT, against those programs' own answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from small_states import write_sam, write_spict

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.laplace.simulation_check import check_approximation
from simest.estimation.surplus import Fractiles, SurplusTables, fractile_advice
from simest.formats.sam import read_sam

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
RULES = {
    "hockey_stick_35": Fractiles(),
    "hockey_stick_35_blim_0.3": Fractiles(limit=0.3),
    "hockey_stick_35_all_fractiles": Fractiles(biomass=0.35, f=0.35),
    "fmsy_median": Fractiles(catch=0.5, threshold=0),
}
SPICT_NAMES = {
    "logm": "surplus_production.log_m",
    "logK": "surplus_production.log_k",
    "logn": "surplus_production.log_n",
    "logsdb": "surplus_production.log_sd_biomass",
    "logsdf": "surplus_production.log_sd_f",
    "logphi": "surplus_production.log_seasons.{}",
    "logsdc": "data.catch.log_sd",
    "logq": "data.index_{}.log_q",
    "logsdi": "data.index_{}.log_sd",
}


def every_stock(program):
    return pytest.mark.parametrize("folder", sorted(REFERENCE.glob(f"{program}/*/")), ids=lambda each: each.name)


def answers(folder, name="values"):
    return json.loads((folder / "expected" / f"{name}.json").read_text())


def series(by_year):
    return np.array(list(by_year.values()))


@every_stock("sam")
def test_sam(folder):
    expected, (model, names, *_) = answers(folder), read_sam(folder / "cn.dat")
    estimator, away = Estimator(model), expected["off_optimum"]
    values = {names.get((key, i)): x for key, xs in away["parameters"].items() for i, x in enumerate(np.ravel(xs))}
    objective, gradient = estimator.objective(estimator.borrow(values))
    slopes = {}
    for key, given in away["gradient"].items():
        listed = (names.get((key, i)) for i in range(np.size(away["parameters"][key])))
        slopes |= zip((name for name in listed if name in estimator.names), np.ravel(given), strict=True)
    assert objective == pytest.approx(away["objective"], abs=1e-6)
    assert gradient == pytest.approx([slopes[name] for name in estimator.names], abs=1e-6 * abs(gradient).max())

    fit = Estimate.at(estimator, estimator.cold(model.observed), True).with_states()
    ssb = fit.estimator.objective.outputs(fit.optimum.x).quantities[0].copy()
    assert fit.optimum.objective == pytest.approx(expected["objective"], abs=1e-6)
    assert ssb == pytest.approx(series(expected["ssb"]), rel=1e-4)
    assert fit.uncertainty.of_output("quantities")[0] / ssb == pytest.approx(series(expected["ssb_log_se"]), rel=1e-3)


@pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference material is not in ../shared/reference")
def test_a_retrospective_and_a_forecast_of_sam():
    folder = REFERENCE / "sam" / "ns_saithe_2018"
    expected = answers(folder)
    peel = simest.fit(folder, retro=5, hessian=False, report=False)
    assert peel.objective == pytest.approx(expected["retro"]["runs"][4]["objective"], abs=1e-6)

    targets = {2018: ("f", 0.3), 2019: ("dead", 73000), 2020: ("f", 0.2)}
    catches = [{"year": year, "fleet": "fishery", "of": of, "value": value} for year, (of, value) in targets.items()]
    forecast = simest.fit(folder, hessian=False, report=False, set={"forecast.catches": catches}).forecast
    for name in ("ssb", "catch"):
        found = forecast.query("quantity == @name")["value"].to_numpy()
        assert found == pytest.approx(series(expected["forecast"][name])[1:], rel=1e-4)


@every_stock("spict")
def test_spict(folder):
    def named(vectors):
        return {SPICT_NAMES[key].format(i): x for key, xs in vectors.items() for i, x in enumerate(xs, start=1)}

    expected, states, model = answers(folder), answers(folder, "states"), simest.read_model(folder)
    estimator, away = Estimator(model), expected["off_optimum"]
    estimator.objective.restart({"surplus_production.states": np.c_[states["logB"], states["logF"]].ravel()})
    objective, gradient = estimator.objective(estimator.borrow(named(away["parameters"])))
    slopes = [named(away["gradient"])[name] for name in estimator.names]
    assert objective == pytest.approx(away["objective"], abs=1e-6)
    assert gradient == pytest.approx(slopes, abs=1e-6 * abs(gradient).max())

    fit = Estimate.at(estimator, estimator.cold(model.observed), True)
    ratio = SurplusTables(fit, model.observed).status().query("quantity == 'ssb_ratio'")
    assert fit.optimum.objective == pytest.approx(expected["objective"], abs=1e-6)
    assert ratio["value"].to_numpy() == pytest.approx(series(expected["b_bmsy"]), rel=1e-4)
    assert (ratio["se"] / ratio["value"]).to_numpy() == pytest.approx(series(expected["b_bmsy_log_se"]), rel=1e-3)
    for name, rule in RULES.items():
        assert fractile_advice(fit, model.observed, rule) == pytest.approx(expected["tac"][name], rel=2e-3, abs=1e-3)


@pytest.mark.parametrize("write", [write_sam, write_spict])
def test_the_score_has_mean_zero_on_simulated_data(write, tmp_path):
    """So the samplers of the states and of the data agree with their likelihoods. It needs no reference material."""
    write(tmp_path)
    estimator = Estimator(simest.read_model(tmp_path))
    check = check_approximation(Estimate.at(estimator, estimator.cold(estimator.model.observed), True))
    assert check.data_sets >= 90 and check.p_value > 0.001
