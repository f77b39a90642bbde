"""The statistics of `diagnose`, its tables and its report."""

import json
import os
from contextlib import closing

import numpy as np
import pytest
from experiments import AGES, CONCENTRATION, Experiment, assert_standard_normal
from scipy import stats

import simest
from simest.biology.deviations import BiasRamp
from simest.diagnostics.calibration import Calibration
from simest.diagnostics.checks import Prediction, mase, mohns_rho
from simest.diagnostics.refits import Refits
from simest.diagnostics.residuals import one_step_ahead, runs_score
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.series import series_of
from simest.estimation.weighting import francis, mcallister_ianelli, suggested_ramp
from simest.observations.source import Predicted, Source
from simest.reporting import findings
from simest.studies.running.tasks import Failure, outcomes
from simest.studies.running.workers import Processes

OVERDISPERSED = {name: {"overdispersion": 9} for name in ("fishery_ages", "survey_ages")}


@pytest.fixture(scope="module")
def cases(reference):
    return json.loads((reference / "standards" / "expected.json").read_text())


@pytest.fixture(scope="module")
def diagnosed(tmp_path_factory):
    return simest.diagnose(
        "li2021", tmp_path_factory.mktemp("diagnosis"), 19, peels=3, jitters=2, profiles=["f.30"], jobs=1
    )


def composition(observed, sizes, **more):
    rows = {"year": range(2001, 2001 + len(sizes)), "bins": range(1, 1 + len(observed[0]))}
    return Source.read(
        {**AGES, **{key: list(each) for key, each in rows.items()}, "value": observed, "sample_size": sizes, **more}
    )


def ssb(tables, check, case):
    rows = tables["trajectories"].query("check == @check and case == @case and quantity == 'ssb'")
    return rows["value"].to_numpy()


def fitted_ssb(model, **options):
    return simest.fit(model, hessian=False, **options).timeseries.query("quantity == 'ssb'")["value"].to_numpy()


def test_mohns_rho_matches_the_worked_cases(cases):
    hake, series = cases["mohns_rho"]
    ends, base = (hake["inputs"][key][::-1] for key in ("peel", "base"))
    peels = [[*base[:years], end] for years, end in enumerate(ends)]
    assert mohns_rho(peels, base) == pytest.approx(hake["expected"]["rho"], 1e-9)
    peels = [[value for value in peel if value] for peel in series["inputs"]["peels"]]
    assert mohns_rho(peels, series["inputs"]["base"]) == pytest.approx(series["expected"]["rho"], 1e-9)


def test_francis_weights_match_the_worked_cases(cases):
    for case in cases["francis_ta1_8"]:
        given, expected = case["inputs"], case["expected"]
        source = composition(given["observed"], given["sample_size"], bins=given["bins"])
        fitted = Predicted(np.array(given["predicted"]))
        np.testing.assert_allclose(series_of(source, fitted).residuals, expected["standardised_residuals"], atol=1e-9)
        assert francis(source, fitted) == pytest.approx(expected["weight"], rel=1e-9)


def test_the_suggested_ramp_is_the_one_that_the_errors_follow(cases):
    given = cases["bias_ramp"][0]["inputs"]
    keys = "last_year_no", "first_year_full", "last_year_full", "first_recent_year_no"
    ramp = BiasRamp(years=[given[f"{key}_adjustment"] for key in keys], maximum=given["max_adjustment"])
    suggested = suggested_ramp(np.arange(1960, 2020), ramp.at(np.arange(1960, 2020)))
    np.testing.assert_allclose(
        suggested.at(np.array(given["years"])), cases["bias_ramp"][0]["expected"]["adjustment"], atol=1e-3
    )


def test_mcallister_ianelli_on_a_case_worked_by_hand():
    """The implied sizes are 0.5 / 0.02 = 25 and 0.5 / 0.005 = 100, whose harmonic mean is 40."""
    source = composition([[0.6, 0.4], [0.45, 0.55]], [10, 30])
    assert mcallister_ianelli(source, Predicted(np.full((2, 2), 0.5))) == pytest.approx(40 / 20)


def test_runs_and_mase_on_cases_worked_by_hand():
    assert runs_score(np.array([1, 2, 3, -1, -2, -3.0])) == pytest.approx((2 - 4) / np.sqrt(1.2))
    assert runs_score(np.ones(10)) == -3 and np.isnan(runs_score(np.ones(3)))
    assert mase([Prediction("index", 1, 5, 4, 3), Prediction("index", 2, 6, 8, 2)]) == pytest.approx(3 / 6)


@pytest.mark.parametrize("error", [{}, CONCENTRATION, {"logistic": {"analytic": False}}], ids=str)
def test_one_step_ahead_residuals_are_independent_and_normal(error):
    run, generator = Experiment({**AGES, "sample_size": 12, **error}, 150), np.random.default_rng(1)
    residuals = np.concatenate(
        [one_step_ahead(run.source.replace(value=draw), run.expected, generator) for draw in run.draws]
    )
    assert np.isnan(residuals[:, -1]).all()
    assert_standard_normal(residuals[:, :-1])
    assert stats.kstest(residuals[:, :-1].ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(residuals[:, :-1].T) - np.eye(3)).max() < 4 / np.sqrt(len(residuals))


def test_a_check_of_several_sources_keeps_its_level():
    keys, generator = [("runs", name) for name in "abcdefgh"], np.random.default_rng(2)

    def drawn():
        return dict(zip(keys, generator.normal(0, np.arange(1, 9)), strict=True))

    alarms = [Calibration([drawn() for _ in range(19)]).p_value(drawn(), keys) <= 0.05 for _ in range(600)]
    assert np.mean(alarms) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 600))
    assert Calibration([drawn() for _ in range(99)]).p_value({**drawn(), keys[0]: -50}, keys) == 0.01


def test_no_p_value_is_given_where_none_could_raise_an_alarm():
    key = "runs", "index"
    few, enough = (Calibration([{key: each} for each in range(n)]).p_value({key: -99}, [key]) for n in (18, 19))
    assert np.isnan(few) and enough == 0.05


def test_residuals_of_mean_age_are_standard_under_the_logistic():
    run = Experiment({**AGES, "logistic": {"analytic": False, "sd": 0.02}}, 100)
    residuals = [series_of(run.source.replace(value=draw), run.expected).residuals for draw in run.draws]
    assert_standard_normal(np.array(residuals))


def test_refits_are_those_that_a_user_would_make(diagnosed):
    tables, model = diagnosed.tables, simest.read_model("li2021")
    np.testing.assert_allclose(ssb(tables, "retrospective", "2"), fitted_ssb(model, retro=2), rtol=1e-4)
    np.testing.assert_allclose(
        ssb(tables, "production", "production form"), fitted_ssb(model, production=True), rtol=1e-3
    )
    without = model.with_settings({"data.survey_ages.weight": 0})
    np.testing.assert_allclose(ssb(tables, "leave_one_out", "survey_ages"), fitted_ssb(without), rtol=1e-3)
    rho = np.mean(
        [ssb(tables, "retrospective", str(peel))[-1] / fitted_ssb(model)[-1 - peel] - 1 for peel in (1, 2, 3)]
    )
    assert tables["statistics"].query("check == 'retrospective'")["value"].item() == pytest.approx(rho, abs=1e-5)


def test_a_hindcast_has_not_seen_what_it_predicts(diagnosed):
    model = simest.read_model("li2021")
    hidden = {f"data.{name}.use": model.data[name].year < 30 for name in ("index", "fishery_ages", "survey_ages")}
    expected = simest.fit(model.with_settings(hidden), hessian=False).fits.query("source == 'index'")["expected"]
    row = diagnosed.tables["hindcasts"].query("source == 'index' and year == 30").iloc[0]
    assert row["predicted"] == pytest.approx(np.log(expected.iloc[-1]), abs=1e-4)
    assert row["naive"] == pytest.approx(np.log(model.data["index"].value[-2]))


def test_the_objective_rises_by_1_92_at_the_ends_of_a_profile_interval(diagnosed):
    intervals = diagnosed.tables["intervals"].set_index(["quantity", "method"])
    for end in intervals.loc["recruitment.log_r0", "profile"][["lower", "upper"]]:
        held = simest.fit(simest.read_model("li2021").with_settings({"recruitment.log_r0": end}), hessian=False)
        assert held.objective - diagnosed.info["objective"] == pytest.approx(1.92, abs=0.03)
    for name in ("ssb.30", "f.30"):
        widths = intervals.loc[name].eval("upper - lower")
        assert widths["profile"] == pytest.approx(widths["delta"], rel=0.1)


def test_settled_weights_suggest_no_further_change(diagnosed):
    weights = diagnosed.tables["weights"].query("method == 'francis'")
    factors = {f"data.{row.source}.sample_size_factor": row.settled for row in weights.itertuples()}
    again = simest.diagnose(simest.read_model("li2021").with_settings(factors), n=0, peels=0, jitters=0, jobs=1)
    np.testing.assert_allclose(again.tables["weights"].query("method == 'francis'")["first_round"], 1, atol=0.011)
    assert "No check has a p-value" in findings(again)[1]
    assert "Retrospective: not made. It needs a peel or more." in findings(again)


def test_the_report_has_a_verdict_and_a_figure_for_each_check(diagnosed):
    page = simest.report(diagnosed.folder).read_text("utf-8")
    assert np.isfinite(list(diagnosed.p_values.values())).all()
    for title in (
        "Jittered starts",
        "Retrospective",
        "Hindcasts",
        "Profiles",
        "Production form",
        "Leaving out a source",
    ):
        assert f"<h3>{title}</h3>" in page
    assert "2 of 2 reach the same optimum" in page and "rho of SSB is" in page


def test_what_cannot_be_made_is_reported_and_the_rest_finishes():
    settings = {"data.index": False, "fleets.fishery.age_selectivity.width": {"value": 1.5, "upper": 2}}
    result = simest.diagnose(simest.read_model("li2021").with_settings(settings), n=0, peels=1, jitters=0, jobs=1)
    text = " ".join(findings(result))
    assert "Production form: not made. 1 of 1 fit failed (production form):" in text and "needs an index" in text
    assert "On a bound: fleets.fishery.age_selectivity.width" in text and "Mohn's rho" in text


def test_a_profile_that_passes_a_better_optimum_says_so():
    rows = {"year": list(range(2001, 2009)), "cv": 0.1}
    catches, index = [1200, 1900, 2800, 2500, 2000, 1800, 1500, 1400], [142, 139, 126.5, 100, 91, 99, 80, 88]
    model = simest.Model.read({
        "years": [2001, 2008], "ages": [1, 5],
        "mortality": {"kind": "constant", "rate": {"value": 0.3, "phase": 1}},
        "weight": {"kind": "at_age", "values": [0.25, 0.7, 1.3, 1.8, 2.2]},
        "maturity": {"kind": "at_age", "values": [0, 0.35, 0.8, 1, 1]},
        "recruitment": {
            "kind": "beverton_holt", "steepness": 0.75, "sigma": 0.4, "deviations": {"years": [2001, 2008], "phase": 2},
            "log_r0": {"value": 9, "lower": 5, "upper": 13, "phase": 1},
        },
        "fleets": {"trawl": {"age_selectivity": {"kind": "logistic", "inflection": 2.5, "width": 1.5}}},
        "surveys": {"acoustic": {}},
        "data": {
            "catch": {"kind": "catch", "fleet": "trawl", **rows, "value": catches, "cv": 0.05},
            "total": {
                "kind": "index", "fleet": "acoustic", **rows, "value": [100 * each for each in index],
                "log_q": {"value": 0, "lower": -6, "upper": 3, "phase": 1},
            },
        },
    })  # fmt: skip
    result = simest.diagnose(model, n=0, peels=0, jitters=0, jobs=1)
    assert "But a profile found an objective lower by 0.8" in findings(result)[0]
    assert {"total", "data.total", "catch"} <= set(result.tables["profiles"]["component"])


def test_a_fit_that_the_data_do_not_determine_has_no_bootstrap_interval():
    hidden = {f"data.{name}.weight": 0 for name in ("index", "fishery_ages", "survey_ages")}
    model = simest.read_model("li2021").with_settings(hidden)
    tables = simest.diagnose(model, n=1, peels=0, jitters=0, jobs=1).tables
    assert not tables["refits"].query("check == 'full'")["converged"].item()
    assert "bootstrap" not in set(tables["intervals"]["method"])


def test_what_sets_a_bycatch_fleets_f_is_never_hidden(reference):
    kept = Refits(Estimator(model := simest.read_model(reference / "ss3" / "vermillion_snapper")), 1).optional
    assert "SMP_BYC_index" in model.data and kept and not any(name.startswith("SMP_BYC") for name in kept)


def test_weighting_with_nothing_to_reweight_is_refused():
    with pytest.raises(InputError, match="no multinomial composition to reweight"):
        simest.selftest("red_snapper", n=1, weighting="francis", jobs=1)


def test_a_task_that_raises_or_kills_its_worker_fails_alone():
    tasks = [lambda: 1, lambda: 1 / 0, lambda: os._exit(1), lambda: 4]
    with closing(Processes(2)) as workers:
        found = outcomes(tasks, workers, lambda _: None)
    assert found == [1, Failure("ZeroDivisionError: division by zero"), Failure("its worker died"), 4]


@pytest.mark.parametrize(
    "name, cause",
    [
        ("ssb.31", "is unknown"),
        ("mortality.rat", "is unknown; did you mean .mortality.rate"),
        ("msy", "is a reference point"),
    ],
)
def test_a_profile_of_what_is_not_estimated_is_refused(name, cause):
    with pytest.raises(InputError, match=f"profile: '{name}' {cause}"):
        simest.diagnose("li2021", profiles=[name], jobs=1)


@pytest.mark.slow
def test_weighting_inside_replicates_undoes_overdispersion():
    operating = {"truth": {"model": "li2021", "sampling": OVERDISPERSED}}
    estimation = {"plain": {}, "francis": {"weighting": "francis"}, "implied": {"weighting": "mcallister_ianelli"}}
    result = simest.run(
        {"kind": "cross_test", "operating_models": operating, "estimation_models": estimation}, n=4, jobs=1
    )
    errors = (
        result.results.query("quantity == 'fleets.fishery.age_selectivity.inflection'")
        .groupby("procedure")["se"]
        .mean()
    )
    assert (errors[["francis", "implied"]] / errors["plain"]).between(2, 4).all()


def test_weighting_in_a_closed_loop_changes_the_assessment(loop):
    plain = {"assessment": {"kind": "model"}, "rule": {"kind": "constant_f"}}
    weighted = {**plain, "assessment": {"kind": "model", "weighting": "francis"}}
    objectives = loop({"plain": plain, "weighted": weighted}, years=1).fits["objective"]
    assert abs(objectives[0] - objectives[1]) > 1


@pytest.mark.slow
def test_a_cross_test_says_how_often_each_check_catches_the_fault(tmp_path):
    scenario = {"kind": "cross_test", "operating_models": {"noisy": {"model": "li2021", "sampling": OVERDISPERSED}}}
    result = simest.run(
        {**scenario, "estimation_models": {"same": {"hessian": False, "diagnostics": 20}}}, tmp_path, 3, jobs=1
    )
    assert result.summary.query("quantity == 'alarm.spread'")[["metric", "value"]].to_numpy().tolist() == [["rate", 1]]
    assert "size of residuals 100%" in (tmp_path / "report.html").read_text("utf-8")
