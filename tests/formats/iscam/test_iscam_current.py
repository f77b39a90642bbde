"""iSCAM's current layout, on a small model of our own: what is read, what is refused, and what is written."""

import json
import re

import numpy as np
import pytest
from current_iscam import CURRENT, DELAY_DIFFERENCE, TWO_SEXES, VARIATIONS, Variation

import simest
from simest.estimation.aic import Criterion
from simest.formats.data_sets import data_sets_like
from simest.formats.provenance import fingerprint
from simest.model.objective import Objective
from simest.studies.audit import audit
from simest.studies.design import read_design

ANSWERS = json.loads(CURRENT.with_suffix(".json").read_text())  # what gfiscam gives at each `par_file`
FITTED = [
    "logistic in blocks",
    "splines in length in blocks",
    "autoregression",
    "catch of 0",
    "two sexes by length",
    "two sexes with lengths",
    "catch by sex",
    "delay difference",
    "delay difference, fished",
]


def at_given_values(name, folder):
    variation = VARIATIONS[name]
    return simest.read_model(variation.written(folder), variation.par_file(folder))


def answer(model):
    objective = Objective(model)
    start = objective.table.start[objective.table.estimated]
    outputs = objective.outputs(start)
    return {"objective": objective(start)[0], "last_ssb": outputs.quantities[0, -1], "ssb0": float(outputs.ssb0)}


def ssb(table, column="value"):
    return table.query("quantity == 'ssb'")[column].to_numpy()


@pytest.mark.parametrize("name", ["as it is", "unfished", "walk in q", *FITTED])
def test_the_main_options_give_iscams_answer(name, tmp_path):
    assert answer(at_given_values(name, tmp_path)) == pytest.approx(ANSWERS[name], rel=0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIATIONS)
def test_each_option_gives_iscams_answer_before_and_after_conversion(name, tmp_path):
    model = at_given_values(name, tmp_path / "iscam")
    for each in (model, simest.read_model(simest.convert(model, tmp_path / "native"))):
        assert answer(each) == pytest.approx(ANSWERS[name], rel=0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", FITTED)
def test_simulated_files_hold_the_data_that_a_bootstrap_fits_and_a_closed_loop_runs(name, tmp_path):
    folder = VARIATIONS[name].written(tmp_path / "model")
    procedure = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "ramp", "f": "spr45"}}
    models = {"operating_models": {"truth": {"model": folder}}}
    loop = simest.run({"kind": "closed_loop", "years": 3, "procedures": {"ramp": procedure}, **models}, n=1, jobs=1)
    assert (loop.info["fits"], loop.info["failed_fits"]) == (2, 0)

    bootstrap = simest.bootstrap(folder, n=1, jobs=1, hessian=False)
    (path,) = simest.simulate(folder, tmp_path / "data", 1)
    path.replace(folder / "small.dat")
    refit = simest.fit(folder, hessian=False)
    np.testing.assert_allclose(ssb(refit.timeseries), ssb(bootstrap.results, "estimate"), rtol=1e-4)


@pytest.mark.parametrize("name", ["catch by sex", "prospective years", "two gears in a block", "delay difference"])
def test_each_value_is_written_where_it_was_read(name, tmp_path):
    folder = VARIATIONS[name].written(tmp_path)
    model, rng = simest.read_model(folder), np.random.default_rng(1)
    observed = {key: values * rng.uniform(0.9, 1.1, values.shape) for key, values in model.observed.items()}
    (text,) = data_sets_like(folder / "iscam.dat", model).files(observed, 1).values()
    (folder / "small.dat").write_text(text)
    for key, values in simest.read_model(folder).observed.items():
        scale = values.sum(1, keepdims=True) / observed[key].sum(1, keepdims=True) if values.ndim == 2 else 1
        np.testing.assert_allclose(values, observed[key] * scale, rtol=1e-10)


@pytest.mark.parametrize("name", ["delay difference", "delay difference, fished"])
def test_a_simulation_at_the_fitted_recruitments_is_the_fitted_stock(name, tmp_path):
    model = at_given_values(name, tmp_path)
    scenario = {"kind": "cross_test", "estimation_models": {"own": {"model": model}}}
    truth = {"model": model, "estimate": False, "keep_recruitment": True}
    study = simest.run({**scenario, "operating_models": {"truth": truth}}, n=1, jobs=1)
    assert ssb(study.results, "truth")[-1] == pytest.approx(ANSWERS[name]["last_ssb"], rel=1e-8)


def test_the_audit_says_that_a_delay_difference_model_ties_r0_to_the_mean_recruitment(tmp_path):
    def settings_that_differ(model):
        models = {"operating_models": {"truth": {"model": model}}, "estimation_models": {"own": {"model": model}}}
        return audit(read_design({"kind": "cross_test", **models}))["setting"].tolist()

    assert "recruitment.free" in settings_that_differ(DELAY_DIFFERENCE.written(tmp_path))
    assert "recruitment.free" not in settings_that_differ(CURRENT)


def test_a_retrospective_fit_drops_the_blocks_that_it_does_not_reach(tmp_path):
    result = simest.fit(VARIATIONS["splines in blocks"].written(tmp_path), retro=5, estimate=False, hessian=False)
    assert set(re.findall(r"block_\d+", " ".join(result.parameters.query("phase > 0")["name"]))) == {"block_2009"}


def test_an_sd_that_sources_share_counts_once(tmp_path):
    one, split = (simest.read_model(each) for each in (CURRENT, VARIATIONS["two gears in a block"].written(tmp_path)))
    assert len(split.data) == len(one.data) + 1
    assert Criterion.of(split).parameters == Criterion.of(one).parameters


def test_the_objective_is_compared_with_that_of_the_par_file(tmp_path):
    par, objective = Variation().par_file(tmp_path), ANSWERS["as it is"]["objective"]
    values = par.read_text()
    for stored, verdict in ((objective, "they agree"), (objective + 0.03, "they DO NOT agree")):
        par.write_text(f"# Number of parameters = 50 Objective function value = {stored}\n{values}")
        assert verdict in simest.read_model(CURRENT, par).notes[-1]


def test_two_sexes_may_have_the_unused_delay_difference_parameters_once(tmp_path):
    once = (TWO_SEXES | Variation({"delay difference": "0 0 0 0"})).written(tmp_path / "once")
    assert fingerprint(simest.read_model(once)) == fingerprint(simest.read_model(TWO_SEXES.written(tmp_path / "twice")))


def test_compositions_make_a_model_age_structured_whatever_else_it_states(tmp_path):
    model = simest.read_model(Variation({"delay difference": "2 0.13 0.81 0.1"}).written(tmp_path))
    assert fingerprint(model) == fingerprint(simest.read_model(CURRENT))
    assert "its delay-difference parameters are not used" in model.notes[0]


@pytest.mark.parametrize(
    "variation, causes",
    [
        (
            TWO_SEXES
            | Variation({"likelihood": "5 7", "type": "7 9 8", "blocks": "2 1 1", "blocks of gear 1": "2005 2010"})
            | Variation(rows={r"(\d+ 2 1 1 0) 1 ": r"\1 3 ", r"(2010 1 1 1 0) 1 ": r"\1 2 "}),
            [
                "both weight and numbers",
                "catches of roe",
                "type 5 (logistic Student t)",
                "type 7 (multivariate t)",
                "type 7 in a model with two sexes",
                "blocks with selectivity type 7",
                "selectivity type 9",
                "type 8 in a model with two sexes",
            ],
        ),
        (
            Variation({**TWO_SEXES.lines, "sexes": "1", "areas": "2", "delay difference": "0 0 0 0"})
            | Variation({"type": "3 3 1", "phase": "2 -1 -4"}, {r"(2006 +\S+) 3( 1 1 0 6)": r"\1 1\2"}),
            ["several areas", "a mirror of selectivity type 3", "gear 4, which is not there", "differ in selectivity"],
        ),
        (
            Variation({"type": "1 6 1", "phase": "2 -1 2", "blocks": "1 1 2", "blocks of gear 3": "2005 2019"}),
            ["gear 2 mirrors gear 1, but their types or blocks differ", "never reaches a selectivity block of gear 3"],
        ),
        (Variation({"phase": "-2 -1 2"}, {"2006( 1 1 1 0 1 )": r"2005\1"}), ["already has a catch in 2005", "circle"]),
        (
            DELAY_DIFFERENCE
            | Variation({"delay difference": "3 0.1 1.1 0.1", "first year": "2", "curve": "2"})
            | Variation(rows={"2006 1( 1 1 0 1 )": r"2005 2\1"}),
            ["is not its youngest age", "between 0 and 1, not 1.1", "under the Ricker curve", "two gears fish"],
        ),
    ],
)
def test_all_blockers_are_listed_at_once(variation, causes, tmp_path):
    with pytest.raises(simest.InputError) as raised:
        simest.read_model(variation.written(tmp_path))
    assert len(raised.value.problems) == len(causes)
    for problem, cause in zip(raised.value.problems, causes, strict=True):
        assert cause in problem.cause
        assert problem.file.parent == tmp_path and problem.place.startswith("line ")


@pytest.mark.parametrize(
    "file, old, new, line_with, cause",
    [
        ("dat", "0.7 0.3 0 ", "0.5\n0.7 0.3 0 ", "# areas", "does not support iSCAM's layouts from 2021 on"),
        ("dat", "2007 1 1 1 0 1 ", "2007 1 1 1 2 1 ", "2007 1 1 1 2", "the sex in the catches must be .* 0 to 1"),
        ("dat", "2007 1 1 1 0 1  ", "2007 1 1 1 0 1 -", "2007 1 1 1 0 1 -", "a catch cannot be negative"),
        ("dat", "2007 1 1 1 0 0.", "2007 1 1 1 0 -0.", "0 -0.", "must be above 0, or -99 where they are missing"),
        ("dat", "7 7 ", "7 8 ", "# oldest", "the ages in the compositions must lie within 2 to 7"),
        ("dat", "0 0   # mat", "1 0 50 100 100 100 100 # mat", "# maturity", "must have shares from 0 to 1"),
        ("ctl", "-1   -1    # freedom phase\n", "", "# type", "expected the check -12345"),
        ("ctl", "0 0 0 0.00001 1 0", "0", "999", "the file ends before the last of the 20 miscellaneous controls"),
        ("pfc", "2014 2018", "2014 2019", "# years of M", "the fourth control, must be .* from 2005 to 2018"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(file, old, new, line_with, cause, tmp_path):
    path = Variation().written(tmp_path) / f"small.{file}"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(simest.InputError, match=cause) as raised:
        simest.read_model(tmp_path)
    assert raised.value.file == path
    assert line_with in path.read_text().split("\n")[int(raised.value.place.split()[1]) - 1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two sexes with lengths", "spline in length", "delay difference, fished"])
def test_exact_data_give_back_the_truth(name, tmp_path):
    result = simest.fit(VARIATIONS[name].written(tmp_path), sim=0, hessian=False)
    np.testing.assert_allclose(ssb(result.timeseries), ssb(result.timeseries, "truth"), rtol=1e-3)
