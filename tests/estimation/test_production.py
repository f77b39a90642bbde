"""The production model: the paper's appendix on red snapper, and the reduction of other models to its form."""

import numpy as np
import pytest
from folders import FIXTURES
from small_iscam import SMALL

import simest
from simest.estimation.estimator import Estimator

SS3 = FIXTURES / "ss3_small"


def by_year(result):
    return result.timeseries.pivot(index="year", columns="quantity", values="value")


def last_curves(result, curve):
    """(age,) or (age, fleet)"""
    rows = result.curves.query("curve == @curve").fillna({"fleet": ""}).drop_duplicates(["fleet", "x"], keep="last")
    return rows.pivot(index="x", columns="fleet", values="value").squeeze()


@pytest.fixture(scope="module")
def apical(red_snapper):
    return simest.fit(red_snapper.with_settings({"f_is": "apical"}))


def test_apical_f_and_the_benchmarks_are_those_of_the_appendix(apical, red_snapper):
    fleets, values = list(red_snapper.fleets), apical.parameters.set_index("name")["value"]
    f = np.exp([[values[f"fleets.{fleet}.log_f.{year}"] for fleet in fleets] for year in (2012, 2013, 2014)])
    selectivity = last_curves(apical, "selectivity_at_age")[fleets].to_numpy()
    assert by_year(apical)["f"][2014] == pytest.approx((selectivity @ f[-1]).max())

    composite = selectivity * f.mean(0) / (selectivity @ f.mean(0)).max()
    m, eggs = (last_curves(apical, name).to_numpy() for name in ("natural_mortality", "spawning_output_at_age"))
    landed_weight = np.array(red_snapper.fleets["handline"].weight.values.blocks[-1].value)
    h, points = values["recruitment.steepness"], apical.reference_points

    def equilibrium(f):
        z = m + f * composite.sum(1)
        alive = np.exp(z - z.cumsum()) / np.append(np.ones(19), -np.expm1(-z[-1]))
        spawning, unfished = alive * np.exp(-0.663 * z) @ eggs, points["ssb0"] / points["r0"]
        recruits = points["r0"] * (4 * h * spawning - (1 - h) * unfished) / ((5 * h - 1) * spawning)
        caught = (recruits * alive * -np.expm1(-z) / z)[:, None] * f * composite
        discards = caught[:, 3:].sum(1)
        weight = np.array(red_snapper.weight.values.value)
        return [caught[:, :3].sum(1) @ landed_weight, recruits * spawning, discards @ weight, discards.sum()]

    names = ("msy", "ssb_msy", "discards_msy", "discarded_fish_msy")
    assert [points[name] for name in names] == pytest.approx(equilibrium(points["f_msy"]), rel=1e-9)
    assert all(equilibrium(points["f_msy"] * factor)[0] < points["msy"] for factor in (0.999, 1.001))
    assert 0 < apical.info["reference_points_se"]["discards_msy"] < points["discards_msy"]


@pytest.mark.parametrize("allocation", [{}, {"handline": 0.5, "headboat": 0.2, "recreational": 0.3}])
def test_a_rule_gets_the_apical_f_that_it_asks_for(allocation, red_snapper, loop, paths):
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": 0.2}}
    model = red_snapper.with_settings({"f_is": "apical"})
    result = loop({"p": {**procedure, "implementation": {"allocation": allocation}}}, years=3, model=model)
    np.testing.assert_allclose(paths(result, "f"), 0.2, rtol=1e-5)


@pytest.mark.parametrize("name", ["headboat_index", "headboat_discards_catch"])
def test_a_weighted_fit_is_that_of_the_appendix(name, red_snapper):
    model = red_snapper.with_settings({f"data.{name}": {"cv_weight": 2.5, "log_offset": 0.01}})
    estimator, source = Estimator(model), red_snapper.data[name]
    outputs = estimator.objective.outputs(estimator.start)
    variance = np.log(1 + np.expm1(source.sd**2) / 2.5**2)
    terms = np.log((source.value + 0.01) / (outputs.predicted[name].value + 0.01)) ** 2 / (2 * variance)
    assert outputs.terms[f"data.{name}"] == pytest.approx(np.nansum(terms))


def test_the_free_initial_f_is_near_the_papers(red_snapper):
    result = simest.fit(red_snapper.with_settings({"fleets.handline.initial_f": {"phase": 1, "upper": 2}}))
    estimate = result.parameters.set_index("name").loc["fleets.handline.initial_f"]
    assert result.converged
    assert abs(estimate["value"] - 0.51) < estimate["se"] < 0.1


@pytest.mark.parametrize("folder", [SMALL, SS3], ids=["iSCAM", "SS3"])
def test_the_production_form_keeps_the_fitted_curves_and_drops_the_cohorts(folder):
    full, reduced = simest.fit(folder, hessian=False), simest.fit(folder, production=True, hessian=False)
    assert reduced.converged
    assert set(reduced.fits["kind"]) <= {"catch", "initial_catch", "index"}
    for curve in ("selectivity_at_age", "natural_mortality", "weight_at_age"):
        np.testing.assert_allclose(last_curves(reduced, curve), last_curves(full, curve), rtol=1e-9)
    estimated = reduced.parameters.query("phase > 0")["name"]
    assert "recruitment.log_r0" in set(estimated)
    assert estimated.str.match(r"recruitment\.(log_r0|steepness)|data\.|.*\.(log_f|initial_f)").all()
    assert not reduced.parameters["name"].str.contains("deviations").any()


def test_the_production_form_keeps_the_fitted_sd_of_an_index():
    full, reduced = (simest.fit(SMALL, production=each, hessian=False).fits for each in (False, True))
    np.testing.assert_allclose(reduced.query("kind == 'index'")["sd"], full.query("kind == 'index'")["sd"])


def test_the_production_form_as_an_estimation_model(groundfish):
    """It follows the curve, so its recruitment varies far less than the truth's."""
    models = {"operating_models": {"truth": {"model": groundfish, "estimate": False}}}
    models["estimation_models"] = {"production": {"set": {"production": True}}}
    study = simest.run({"kind": "cross_test", **models}, n=3, jobs=1)
    changes = np.log(study.results.query("quantity == 'recruitment' and replicate == 1")[["truth", "estimate"]]).diff()
    assert study.info["failed_fits"] == 0
    assert changes["estimate"].std() < 0.1 * changes["truth"].std()


def test_a_production_form_needs_an_index(groundfish):
    without = {f"data.{name}": False for name, source in groundfish.data.items() if source.kind == "index"}
    with pytest.raises(simest.InputError, match="production: needs an index"):
        simest.fit(groundfish.with_settings(without), production=True)


def test_iscams_parts_serve_a_model_from_ss3(loop):
    model = simest.read_model(SS3)
    fleet, years = next(iter(model.fleets)), list(model.years)
    changes = {f"data.{name}.logistic": {} for name, each in model.data.items() if "composition" in each.kind}
    changes |= {
        f"recruitment.{key}": None for key in ("early_deviations", "deviations", "late_deviations", "bias_ramp")
    }
    log_mean = {"value": model.recruitment.log_r0.value, "phase": 1}
    changes["recruitment.free"] = {"log_mean": log_mean, "deviations": {"years": years}}
    changes["mortality.walk"] = {"count": 3, "years": years, "sd": 0.01, "phase": 3}
    spline = {"kind": "bicubic_spline", "nodes": {"count": 3, "year_count": 2, "years": years}, "curvature_weight": 50}
    model = model.with_settings({**changes, f"fleets.{fleet}.length_selectivity": spline})

    exact = simest.fit(model, sim=0, hessian=False).timeseries.query("quantity == 'ssb'")
    np.testing.assert_allclose(exact["value"], exact["truth"], rtol=0.01)
    procedure = {"assessment": {"kind": "model"}, "rule": {"kind": "constant_f", "f": 0.1}}
    result = loop({"p": procedure}, years=2, model=model, estimate=True)
    assert (result.info["fits"], result.info["failed_fits"]) == (2, 0)
