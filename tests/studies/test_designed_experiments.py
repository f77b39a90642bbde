"""Stated histories of F, sources with no real observations, and errors that differ by year or come in runs."""

import numpy as np
import pytest

import simest
from simest.streams import Streams
from simest.studies.design import read_design
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition

NO_DATA = """
years = [1, 30]
ages = [1, 6]
mortality = { kind = "constant", rate = 0.3 }
weight = { kind = "at_age", values = [1, 2, 3, 4, 5, 6] }
maturity = { kind = "at_age", values = [0, 0, 1, 1, 1, 1] }
fleets = { trawl = {}, line = {} }

[recruitment]
kind = "beverton_holt"
log_r0 = { value = 7, lower = 4, upper = 12, phase = 1 }
steepness = 0.7
sigma = 0.4
"""
INDEX = {"kind": "index", "fleet": "acoustic", "cv": 0.2, "log_q": {"value": -1, "phase": 1}}
AGES = {"kind": "age_composition", "fleet": "trawl", "bins": {"first": 1, "last": 6, "step": 1}, "sample_size": 50}
NEW = {"new_surveys": {"acoustic": {}}, "new_data": {"index": INDEX, "ages": AGES}}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    path = tmp_path_factory.mktemp("no_data") / "model.toml"
    path.write_text(NO_DATA)
    return simest.read_model(path)


def experiment(model, estimation=None, **operating):
    models = {"truth": {"model": model, **NEW, **operating}}
    return {"kind": "cross_test", "operating_models": models, "estimation_models": {"same": estimation or {}}}


def replicator(model, **operating):
    design = read_design(experiment(model, **operating))
    conditioned = condition(design.scenario.operating_models["truth"], design.operating["truth"])
    return CrossTestCell(conditioned, design.estimation["truth", "same"], 1, False).replicator()


def test_a_model_with_no_data_is_fished_and_sampled_as_stated(stock, paths):
    history = {"f": {1: 0, 21: 0.4, 26: 0.1}}
    sampling = {name: {"sd": 1e-4} for name in ("index", "trawl_catch", "line_catch")}
    result = simest.run(experiment(stock, history=history, sampling=sampling), n=1, jobs=1)
    f = np.concatenate([np.arange(21) * 0.02, [0.34, 0.28, 0.22, 0.16], [0.1] * 5])
    np.testing.assert_allclose(paths(result, "f")[0], f, atol=1e-12)
    baranov = f / (f + 0.3) * (1 - np.exp(-f - 0.3)) * paths(result, "biomass")[0]
    np.testing.assert_allclose(paths(result, "catch")[0], baranov, atol=1e-9)
    np.testing.assert_allclose(paths(result, "ssb", "estimate"), paths(result, "ssb"), rtol=2e-3)
    assert not result.info["cautions"]


def test_f_can_be_a_multiple_of_the_true_fmsy(stock, paths):
    result = simest.run(experiment(stock, history={"f": {1: 2, 10: 1}, "relative_to": "msy"}), n=1, jobs=1)
    truth = result.results.set_index("quantity")["truth"]
    np.testing.assert_allclose(paths(result, "f")[0, [0, -1]], [2 * truth["f_msy"], truth["f_msy"]], rtol=1e-6)
    assert paths(result, "catch")[0, -1] == pytest.approx(truth["msy"], rel=0.02)


def test_each_fleet_has_its_own_f_and_gives_no_samples_while_idle(stock):
    cell = replicator(stock, history={"fleets": {"trawl": {10: 0, 11: 0.1}, "line": 0.3}})
    expected = cell.simulate(Streams(1, 1))[0].expected
    np.testing.assert_allclose(expected["trawl_catch"].value / expected["line_catch"].value, [0] * 10 + [1 / 3] * 20)
    assert cell.sampled.data["ages"].year.tolist() == list(range(11, 31))


@pytest.mark.parametrize("fishing", ["hybrid", "parameters"])
@pytest.mark.slow
def test_a_history_replaces_the_catches_of_a_fitted_model(groundfish, paths, fishing):
    model = groundfish.with_settings({"fishing": {"kind": fishing}})
    truth = {"model": model, "estimate": False, "history": {"f": {"1971": 0.0, "1990": 0.3, "2001": 0.05}}}
    settings = {"kind": "cross_test", "operating_models": {"a": truth}, "estimation_models": {"b": {"hessian": False}}}
    result = simest.run({**settings, "start": "cold"}, n=1, jobs=1)
    np.testing.assert_allclose(paths(result, "f")[0, [0, 19, 30]], [0, 0.3, 0.05], atol=1e-12)
    assert paths(result, "f", "estimate")[0, 19] == pytest.approx(0.3, rel=0.25)
    assert not any("catch" in note for note in result.info["operating_models"]["a"]["notes"])


@pytest.mark.slow
def test_each_replicate_keeps_its_mohns_rho_and_every_parameter(stock):
    model = stock.with_settings({"recruitment.deviations": {"years": [1, 30]}})
    settings = experiment(model, {"retrospective": 2, "keep_parameters": True}, history={"f": 0.2})
    result = simest.run(settings, replicate=2, jobs=1)
    kept = result.results[result.results["year"].isna()].set_index("quantity")
    cell = replicator(model, history={"f": 0.2})
    observed, fitted = cell.simulate(Streams(1, 2))[1], cell.estimator.model
    replayed = fitted.replace(data={name: source.with_values(observed[name]) for name, source in fitted.data.items()})
    fits = [simest.fit(replayed, retro=peel, hessian=not peel) for peel in range(3)]
    full, *peels = (fit.timeseries.query("quantity == 'ssb'")["value"].to_numpy() for fit in fits)
    rho = (peels[0][-1] / full[-2] + peels[1][-1] / full[-3]) / 2 - 1
    assert kept.loc["mohns_rho.ssb", "estimate"] == pytest.approx(rho, abs=1e-4)
    parameters = fits[0].parameters.query("phase > 0").set_index("name")
    np.testing.assert_allclose(kept.loc[parameters.index, ["estimate", "se"]], parameters[["value", "se"]], atol=1e-3)
    assert result.summary.query("quantity == 'mohns_rho.ssb'")["metric"].tolist() == [
        "mean_estimate",
        "median_estimate",
    ]


def test_sds_and_sample_sizes_can_differ_by_year(stock):
    sampling = {"index": {"years": [5, 15, 30], "sd": {10: 0.4, 20: 0.2}}, "ages": {"sample_size": {1: 10, 30: 300}}}
    cell = replicator(stock, history={"f": 0.1}, sampling=sampling)
    population, observed = cell.simulate(Streams(1, 1))
    errors = np.log(observed["index"] / population.expected["index"].value)
    np.testing.assert_allclose(errors, [0.4, 0.3, 0.2] * Streams(1, 1).normal("data/index", [5, 15, 30]))
    np.testing.assert_allclose(cell.estimator.model.data["index"].sd, [0.4, 0.3, 0.2])
    np.testing.assert_allclose(cell.estimator.model.data["ages"].drawn_size, 10 * np.arange(1, 31))


def test_autocorrelated_errors_keep_their_sd_and_skip_years(stock):
    cell = replicator(stock, history={"f": 0.1}, sampling={"index": {"every": 2, "sd": 0.3, "autocorrelation": 0.8}})
    draws = (cell.simulate(Streams(1, replicate)) for replicate in range(200))
    errors = np.array([np.log(observed["index"] / true.expected["index"].value) for true, observed in draws])
    assert errors.std() == pytest.approx(0.3, rel=0.06)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.64, abs=0.05)


class Watching(simest.Rule):
    needs_assessment = False

    def advise(self, evidence):
        SEEN[evidence.year] = evidence.data
        return 2000.0


SEEN = {}


@pytest.mark.slow
def test_autocorrelated_errors_go_on_from_the_last_residual(loop, groundfish):
    def index(**sampling):
        loop({"p": {"rule": Watching(), "sampling": {"trawl_index": {"every": 1, "sd": 0.2, **sampling}}}}, 2)
        return SEEN[2003].index("trawl_index")[1][-1]

    fits = simest.fit(groundfish, estimate=False, hessian=False).fits
    last = fits.query("source == 'trawl_index'").iloc[-1]
    assert last["year"] == 2001
    new = Streams(1, 1).normal("data/trawl_index", [2002])[0]
    assert np.log(index(autocorrelation=0.6) / index()) == pytest.approx(
        0.2 * (0.6 * last["residual"] + 0.8 * new - new)
    )


@pytest.mark.slow
def test_a_new_survey_has_no_past_and_changes_no_other_draw(loop, paths):
    new = {"new_surveys": NEW["new_surveys"], "new_data": {"new": {**INDEX, "cv": 1e-6, "time": 0}}}
    result = loop({"p": {"rule": Watching()}}, 4, **new)
    assert "new" not in SEEN[2002].sources
    years, values = SEEN[2005].index("new")
    assert SEEN[2005].sources["new"].year.tolist() == years.tolist() == [2002, 2003, 2004]
    np.testing.assert_allclose(values, np.exp(-1) * paths(result, "biomass")[0, :3], rtol=1e-4)
    np.testing.assert_array_equal(paths(loop({"p": {"rule": Watching()}}, 4), "ssb"), paths(result, "ssb"))


@pytest.mark.slow
def test_an_assessment_learns_a_new_survey_as_its_data_come(loop, paths):
    selectivity = {"kind": "logistic", "inflection": {"value": 3, "lower": 0, "upper": 10, "phase": 2}, "width": 2}
    data = {"new": INDEX, "new_ages": {**AGES, "fleet": "acoustic"}}
    procedure = {"assessment": {"kind": "model", "every": 3, "inherit": False}, "rule": {"kind": "forty_ten"}}
    procedures = {
        "with": procedure,
        "without": {**procedure, "assessment": {**procedure["assessment"], "set": {"data.new": False}}},
    }
    surveys = {"acoustic": {"age_selectivity": selectivity}}
    result = loop(procedures, 4, estimate=True, set={"mortality.rate": 0.11}, new_surveys=surveys, new_data=data)
    assert (result.info["fits"], result.info["failed_fits"], result.info["failed_replicates"]) == (4, 0, 0)
    assert not any("in doubt" in each for each in result.info["cautions"])
    first, second = (paths(result, "ssb", "estimate", name)[0] for name in procedures)
    assert first[0] == pytest.approx(second[0])
    assert first[3] != pytest.approx(second[3], rel=1e-4)


@pytest.mark.parametrize(
    ("operating", "message"),
    [
        ({"history": {}}, "history: needs either `f` or `fleets`"),
        ({"history": {"f": -1}}, "history.f: input should be greater than or equal to 0"),
        ({"history": {"f": {3: float("inf")}}}, "history.f.3: input should be a finite number"),
        ({"history": {"f": {1990: 1}}}, "history.f: 1990 is outside the model's years, 1 to 30"),
        ({"history": {"f": 100}}, "history: asks for an F of 50, above the model's `max_f`"),
        ({"history": {"fleets": {"trawll": 1}}}, "did you mean 'trawl'"),
        ({"history": {"f": 1, "relative_to": "fmsy"}}, "history.relative_to: expected"),
        ({"history": {"f": 1}, "keep_catch": True}, "cannot go with `keep_catch`"),
        ({"new_data": {"trawl_catch": INDEX}}, "new_data.trawl_catch: the model has one of this name already"),
        ({"new_data": {"x": {**INDEX, "fleet": "acustic"}}}, "new_data.x.fleet: .*did you mean 'acoustic'"),
        ({"new_data": {"x": {**INDEX, "year": [3]}}}, "new_data.x.year: a new source has no observations"),
        ({"new_data": {"x": {**INDEX, "kind": "catch"}}}, "each fleet has its catch already"),
        ({"new_data": {"x": {**INDEX, "error": "normal"}}}, "new_data.x: a normal error has no real values"),
        ({"new_data": {"x": {**AGES, "bins": 3}}}, "new_data.x.bins"),
        ({"sampling": {"ages": {"autocorrelation": 0.5}}}, "autocorrelation: does not apply"),
    ],
)
def test_nonsense_is_refused(stock, operating, message):
    with pytest.raises(simest.InputError, match=message):
        simest.run(experiment(stock, **operating), n=1, jobs=1)


def test_what_is_for_cross_tests_is_refused_in_a_closed_loop(loop):
    fixed = {"p": {"rule": {"kind": "constant_catch", "catch": 0}}}
    with pytest.raises(simest.InputError, match="history: is for cross-tests"):
        loop(fixed, history={"f": 0.1})
    with pytest.raises(simest.InputError, match="sd: can differ by year only in a cross-test"):
        loop(fixed, sampling={"trawl_index": {"sd": {2003: 0.1}}})


def test_a_users_own_autocorrelation_is_left_to_their_class():
    class Own(simest.Sampling):
        autocorrelation: float = 0

    streams = Streams(1, 1)
    assert Own(autocorrelation=0.5).streams_of(None, "data/index", streams, 2000) is streams
