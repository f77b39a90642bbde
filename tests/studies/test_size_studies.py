"""Each family as operating and as estimation model, and the choice among them by AIC."""

import numpy as np
import pytest
from small_sizes import EDGES, NO_SIZE, STOCK, YEARS, run
from small_ss3 import write

import simest
from simest.estimation.aic import Criterion, data_that_differ
from simest.streams import Streams
from simest.studies.design import read_design
from simest.studies.one_model.trial import simulated_trial

FAMILIES = ("age_size", "size", "age")
every_family = pytest.mark.parametrize("dynamics", FAMILIES)
SAMPLES = {"fleet": "trawl", "year": YEARS, "sample_size": 200}


def estimated(value, reach):
    return {"value": value, "lower": value - reach, "upper": value + reach, "phase": 1}


@pytest.fixture(scope="module")
def stock():
    """The small stock with one sex, with data of its own."""
    changes = {
        "sexes": 1,
        "fleets.line.age_selectivity": False,
        "recruitment": {"log_r0": estimated(10, 3), "sigma": 0.5, "deviations": {"years": [2001, 2008]}},
        "growth": {"old_length": 60, "k": estimated(0.3, 0.2)},
        "fleets.trawl.length_selectivity.inflection": estimated(32, 10),
        "surveys.survey": {},
        "data.index": {"kind": "index", "fleet": "survey", "year": YEARS, "value": 1, "cv": 0.1, "log_q": 0},
        "data.lengths": {"kind": "length_composition", **SAMPLES, "bins": EDGES[2:14], "value": np.ones((8, 12))},
        "data.ages": {"kind": "age_composition", **SAMPLES, "bins": list(range(1, 7)), "value": np.ones((8, 6))},
    }
    model = STOCK.with_settings(changes)
    expected, streams = run(model).expected, Streams(1, 1)
    return model.replace(data={x: y.replace(value=y.sample(expected[x], streams, x)) for x, y in model.data.items()})


@pytest.fixture(scope="module")
def cross_test(stock):
    families = {name: {"model": stock, "set": {"dynamics": name}} for name in FAMILIES}
    without_ages = {
        f"{name}_sizes": {"model": stock, "set": {"dynamics": name, "data.ages": False}} for name in ("age_size", "age")
    }
    others = {name: {**each, "hessian": False} for name, each in (families | without_ages).items()}
    return simest.run({"kind": "cross_test", "operating_models": families, "estimation_models": others}, n=4, jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize("name, dynamics", [*(("cod_age_size", each) for each in FAMILIES), ("crab_size", "size")])
def test_without_noise_a_fit_recovers_the_stock(name, dynamics):
    by_age = {"fleets.trawl.age_selectivity": False} if (name, dynamics) == ("cod_age_size", "size") else {}
    model = simest.read_model(name).with_settings({"dynamics": dynamics, **by_age})
    truth = simest.fit(model, sim=0, estimate=False, hessian=False)
    exact = simulated_trial(model, 0).model
    shifted = {"recruitment.log_r0": 0.4, "growth.k": 0.02, "growth.old_length": -3, "growth.young_length": 1}
    values = truth.parameters.set_index("name")["value"]
    fitted = simest.fit(exact.with_values({key: values[key] + shift for key, shift in shifted.items()}), hessian=False)
    assert fitted.converged
    ssb = "quantity == 'ssb'"
    np.testing.assert_allclose(fitted.timeseries.query(ssb)["value"], truth.timeseries.query(ssb)["truth"], rtol=0.01)


@every_family
@pytest.mark.slow
def test_constant_fmsy_settles_at_msy(stock, dynamics):
    model = stock.with_settings({"dynamics": dynamics})
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}
    truth = {"truth": {"model": model, "process_error": False}}
    scenario = {"kind": "closed_loop", "years": 120, "operating_models": truth, "procedures": {"p": procedure}}
    last = simest.run(scenario, n=1, jobs=1).results.query("year == 2128").set_index("quantity")["truth"]
    points = simest.fit(model, hessian=False).reference_points
    assert last[["catch", "ssb"]].tolist() == pytest.approx([points["msy"], points["ssb_msy"]], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("operating, estimation", [("age_size", "size"), ("size", "age"), ("age", "age_size")])
def test_another_family_assesses_the_stock_in_a_closed_loop(stock, operating, estimation):
    assessment = {"kind": "model", "model": stock, "set": {"dynamics": estimation}, "every": 2}
    procedures = {"p": {"assessment": assessment, "rule": {"kind": "ramp", "f": "spr45"}}}
    truth = {"truth": {"model": stock, "set": {"dynamics": operating}}}
    result = simest.run(
        {"kind": "closed_loop", "years": 5, "operating_models": truth, "procedures": procedures}, n=1, jobs=1
    )
    assert (result.info["fits"], result.info["failed_fits"], result.info["failed_replicates"]) == (3, 0, 0)
    ssb = result.results.query("quantity == 'ssb'").dropna(subset="estimate")
    assert len(ssb) and (abs(np.log(ssb["estimate"] / ssb["truth"])) < 0.5).all()


@pytest.mark.slow
def test_every_family_fits_the_data_of_every_other(cross_test):
    assert (cross_test.info["fits"], cross_test.info["failed_fits"], cross_test.info["failed_replicates"]) == (60, 0, 0)


def test_fits_without_standard_errors_are_promised_no_coverage(cross_test):
    assert "Median relative error of the final year's SSB (± Monte Carlo error):" in simest.findings(cross_test)


def test_the_audit_says_where_age_data_cannot_be_made_or_used(cross_test):
    said = cross_test.audit.query("setting == 'data.ages'").set_index(["operating_model", "procedure"])
    assert said.loc[("age", "size"), "estimation"] == "cannot be used: the model has no ages"
    assert said.loc[("size", "age_size"), "operating"] == "cannot be made: the model has no ages"
    assert ("age", "age_size") not in said.index


def test_aic_compares_three_families_without_age_data_and_two_with_it(cross_test):
    contests = [(each["operating_model"], sorted(each["models"])) for each in cross_test.info["aic"]]
    two, three = ["age", "age_size"], ["age_size_sizes", "age_sizes", "size"]
    assert contests == [("age_size", two), ("age_size", three), ("size", [*two, "size"]), ("age", two), ("age", three)]

    fits = cross_test.fits.query("operating_model == 'age' and procedure in @three")
    aic = 2 * fits.pivot(index="replicate", columns="procedure", values="objective") + 2 * 11
    rows = cross_test.summary.query("operating_model == 'age' and quantity == 'aic'").set_index(["metric", "procedure"])
    np.testing.assert_allclose(aic["size"], aic["age_size_sizes"], atol=1e-5)  # nothing here depends on age
    by_age = (aic.idxmin(axis=1) == "age_sizes").mean()
    for name, share in zip(three, [(1 - by_age) / 2, by_age, (1 - by_age) / 2], strict=True):
        assert rows.loc[("chosen", name), "value"] == pytest.approx(share)
        assert rows.loc[("mean_difference", name), "value"] == pytest.approx((aic[name] - aic.min(axis=1)).mean())


def test_a_model_that_repeats_another_takes_no_part():
    others = {"read": {}, "changed": {"set": {"mortality.rate": 0.1}}, "other": {"set": {"mortality.rate": 0.2}}}
    design = read_design(
        {"kind": "cross_test", "operating_models": {"g": {"model": "groundfish"}}, "estimation_models": others}
    )
    assert [list(each["models"]) for each in design.contests] == [["read", "other"]]


def test_what_counts_as_a_parameter(stock):
    assert Criterion.of(stock).parameters == 3 + 8
    assert Criterion.of(stock.with_settings({"fishing": {"kind": "parameters"}})).parameters == 11
    assert Criterion.of(stock.with_settings({"data.index.analytic_q": "median"})).parameters == 12
    assert Criterion.of(stock.with_settings({"data.line.value": [1, np.nan, *[1] * 6]})).parameters == 12
    assert Criterion.of(stock.with_settings({"objective_constant": 5})).value(105) == 2 * 100 + 2 * 11


@pytest.mark.parametrize(
    "changes, differing",
    [
        ({"data.index.log_q": estimated(0, 1), "data.ages.ageing_error": {"sd": 0.5}}, []),
        ({"dynamics": "size"}, ["ages"]),
        ({"data.lengths.sample_size_factor": 0.5}, ["lengths"]),
        ({"data.lengths.log_concentration": 1}, ["lengths"]),
        ({"data.index.use": [0, *[1] * 7]}, ["index"]),
    ],
)
def test_what_counts_as_the_same_data(stock, changes, differing):
    assert data_that_differ(stock, stock.with_settings(changes)) == differing


def test_compare_ranks_models_and_refuses_those_with_other_data(stock):
    wrong = stock.with_settings({"dynamics": "age", "mortality.rate": 0.6})
    table = simest.compare({"wrong": wrong, "right": stock})
    assert table["model"].tolist() == ["right", "wrong"] and table["difference"][1] > 10
    assert table["aic"][0] == pytest.approx(2 * simest.fit(stock, hessian=False).objective + 22)
    with pytest.raises(simest.InputError, match="'both' and 'size' differ in ages"):
        simest.compare({"both": stock, "size": stock.with_settings({"dynamics": "size"})})


@pytest.mark.parametrize("name", ["cod_age_size", "crab_size"])
def test_a_shipped_model_converts_to_itself(name, tmp_path):
    model = simest.read_model(name)
    np.testing.assert_equal(simest.read_model(simest.convert(model, tmp_path)).as_dict(), model.as_dict())
    assert "synthetic" in model.description and not [note for note in model.all_notes if "class" in note]


def test_exact_catches_are_simulated_without_error(stock):
    source, expected = stock.data["trawl"], run(stock).expected["trawl"]
    assert (source.replace(exact=True).sample(expected, Streams(1, 1), "x") == expected.value).all()
    assert (source.sample(expected, Streams(1, 1), "x") != expected.value).any()


BLOCK = {"years": [2005, 2008]}
SHARED = {
    "a forecast": {"forecast": {"years": 3, "f": "spr40", "selectivity_years": [2003, 2006]}},
    "apical F and mean biology": {
        "f_is": "apical",
        "mortality.rate.blocks": [{**BLOCK, "value": 0.4}],
        "benchmarks": {"biology_years": [2002, 2007], "selectivity_years": [2002, 2007]},
    },
    "areas": {
        "areas": {"north": {}, "south": {"log_share": 0.4}},
        "fleets.trawl.area": "north",
        "fleets.line.area": "south",
    },
    "morphs": {"morphs": {"slow": {}, "fast": {"log_share": 0.5}}, "mortality.rate.morphs": {"fast": 0.4}},
    "growth that varies by year": {"growth.k.deviations": {**BLOCK, "value": 0.5, "sd": 0.1, "phase": 0}},
    "Lorenzen's M": {"mortality": {"kind": "lorenzen", "rate": 0.3, "age": 3}, "growth.old_length.male": False},
    "a catch multiplier": {"fleets.trawl.catch_multiplier": 0.8, "fleets.line.catch_units": "numbers"},
    "Pope's method": {"fishing": {"kind": "pope"}},
    "free recruitment": {"recruitment.sigma": 0.5, "recruitment.free": {"log_mean": 9.8}},
}


@pytest.mark.parametrize("changes", SHARED.values(), ids=SHARED)
def test_where_size_has_no_effect_benchmarks_forecasts_and_loops_are_those_of_the_age_model(changes):
    base = STOCK.with_settings({**NO_SIZE, "data.trawl.value": [2000] * 8, "data.line.value": [900] * 8})
    models = {each: base.with_settings({"dynamics": each, **changes}) for each in ("age", "age_size")}
    first, second = (simest.fit(model, estimate=False, hessian=False) for model in models.values())
    for name in first.reference_points.keys() - {"msy_basis"}:
        assert first.reference_points[name] == pytest.approx(second.reference_points[name], rel=1e-7), name
    for table in ("timeseries", "status", "forecast"):
        np.testing.assert_allclose(getattr(first, table)["value"], getattr(second, table)["value"], rtol=1e-7)

    drift = {"mortality.rate": {"kind": "trend", "factor": 1.3, "years": [2009, 2012]}}
    truths = {name: {"model": model, "estimate": False, "changes": drift} for name, model in models.items()}
    procedures = {"p": {"assessment": {"kind": "shortcut", "sd": 0.2}, "rule": {"kind": "ramp", "f": "spr45"}}}
    loop = simest.run(
        {"kind": "closed_loop", "years": 4, "operating_models": truths, "procedures": procedures}, n=1, jobs=1
    )
    assert loop.info["failed_replicates"] == 0
    np.testing.assert_allclose(*(rows["truth"] for _, rows in loop.results.groupby("operating_model")), rtol=1e-6)


def test_a_model_read_from_ss3_becomes_an_age_size_model_with_much_the_same_unfished_stock(tmp_path):
    model = simest.read_model(write(tmp_path, {}))
    assert "classes are coarse" in model.with_settings({"dynamics": "age_size"}).all_notes[-1]
    model = model.with_settings({"lengths": {"first": 4, "last": 56, "step": 1}})
    by_age, by_size = (
        simest.fit(model.with_settings({"dynamics": each}), estimate=False, hessian=False)
        for each in ("age", "age_size")
    )
    assert by_size.reference_points["ssb0"] == pytest.approx(by_age.reference_points["ssb0"], rel=0.02)
