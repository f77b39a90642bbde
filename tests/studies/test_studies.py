"""Studies as wholes: the same answer however they are run, and what they store."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from folders import FIXTURES

import simest
from simest.reporting.cross_test.findings import judged_bias
from simest.reporting.wording import Measured
from simest.studies.design import read_design
from simest.studies.replicates.closed_loop import ClosedLoopCell
from simest.studies.replicates.operating import condition
from simest.studies.running import runner
from simest.studies.summaries import statistics
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.tables import row_statistics

RAMP = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "ramp", "f": "spr45"}}
SHORTCUT = {
    "assessment": {"kind": "shortcut", "sd": 0.3},
    "rule": {"kind": "constant_f"},
    "implementation": {"sd": 0.1},
}
QUOTA = {"rule": {"kind": "constant_catch", "catch": 3500}}


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.reset_index(drop=True), second.reset_index(drop=True), check_exact=True)


def test_a_selftest_is_the_same_with_one_job_or_two(groundfish):
    one, two = (simest.selftest(groundfish, n=7, seed=5, jobs=jobs) for jobs in (1, 2))
    for table in ("results", "fits", "summary"):
        assert_same(getattr(one, table), getattr(two, table))
    assert not one.results["truth"].equals(simest.selftest(groundfish, n=7, seed=6, jobs=1).results["truth"])


@pytest.mark.slow
def test_a_closed_loop_is_the_same_with_one_job_or_two_and_with_other_procedures(loop):
    settings = {"years": 5, "n": 4, "estimate": True, "uncertainty": "bootstrap"}
    together = loop({"shortcut": SHORTCUT, "ramp": RAMP}, jobs=2, **settings)
    assert_same(loop({"ramp": RAMP}, **settings).results, together.results.query("procedure == 'ramp'"))
    first_year = together.results.query("year == 2002 and quantity in ('ssb', 'recruitment')")
    assert (first_year.groupby(["replicate", "quantity"])["truth"].nunique() == 1).all()


@pytest.mark.slow
def test_a_bootstrap_keeps_the_population_and_its_spread_matches_the_standard_errors(groundfish, paths):
    result = simest.bootstrap(groundfish, n=60, jobs=2)
    truth, estimate, se = (paths(result, "ssb", column) for column in ("truth", "estimate", "se"))
    assert np.ptp(truth, axis=0).max() == 0
    assert np.mean(estimate.std(0) / se.mean(0)) == pytest.approx(1, abs=0.2)

    row = result.summary.query("quantity == 'ssb' and year == 2001").set_index("metric")["value"]
    error = (estimate - truth)[:, -1]
    assert row["median_relative_error"] == pytest.approx(np.median(error / truth[:, -1]))
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert row["bias"] == pytest.approx(error.mean())
    assert row["coverage_95"] == pytest.approx(np.mean(np.abs(error) < 1.959964 * se[:, -1]))
    assert {"r0", "ssb0", "msy", "f_msy", "ssb_msy", "growth.k"} <= set(result.summary.query("year.isna()")["quantity"])


@pytest.mark.slow
def test_cold_starts_reach_the_warm_optimum(red_snapper):
    warm, cold = (simest.bootstrap(red_snapper, n=2, jobs=1, hessian=False, start=start) for start in ("warm", "cold"))
    np.testing.assert_allclose(warm.fits["objective"], cold.fits["objective"], atol=1e-6)
    assert (warm.fits["evaluations"] < cold.fits["evaluations"] / 3).all()
    assert (warm.info["cold_checks"], cold.info["cold_checks"]) == (2, 0)


def test_a_replayed_replicate_equals_the_original_and_keeps_its_data_and_fits(loop, tmp_path):
    whole = loop({"ramp": RAMP}, 4, 3, tmp_path)
    original = whole.results.query("replicate == 3")
    replayed = loop({"ramp": RAMP}, 4, 3, tmp_path, replicate=3)
    assert replayed.folder == tmp_path / "replicate_3"
    assert_same(replayed.results, original)
    assert_same(pd.read_parquet(tmp_path / "results"), whole.results)

    (cell,) = (replayed.folder / "replay").iterdir()
    assert sorted(path.name for path in cell.iterdir()) == ["2002", "2004"]
    assert pd.read_csv(cell / "2004" / "data" / "1_catch.csv")["year"].max() == 2003
    assert json.loads((cell / "2004" / "fit.json").read_text())["objective"] == whole.fits["objective"].iloc[-1]


def test_a_study_resumes_and_grows_without_repeating_itself(loop, tmp_path, monkeypatch):
    whole = loop({"shortcut": SHORTCUT, "quota": QUOTA}, n=20)
    loop({"shortcut": SHORTCUT}, n=16, out=tmp_path)
    sorted((tmp_path / "results").iterdir())[2].unlink()
    computed, compute = [], runner.compute
    monkeypatch.setattr(runner, "compute", lambda *given: computed.extend(given[1]) or compute(*given))
    grown = loop({"shortcut": SHORTCUT, "quota": QUOTA}, n=20, out=tmp_path)
    assert computed == [5, 6, 17, 18, 19, 20, *range(1, 21)]
    assert_same(grown.results, whole.results)
    assert_same(grown.summary, whole.summary)


@pytest.mark.parametrize("difference", [{"years": 7}, {"scenario": {"seed": 2}}, {"set": {"mortality.rate": 0.11}}])
def test_a_folder_with_another_study_is_refused_and_left_alone(loop, tmp_path, difference):
    loop({"quota": QUOTA}, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(simest.InputError, match="holds a different study"):
        loop({"quota": QUOTA}, out=tmp_path, **difference)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_replicate_that_raises_or_gives_nan_stops_no_other(loop, paths):
    class Erratic(simest.Assessment):
        sees_truth = True

        def assess(self, case):
            if case.streams.replicate == 2:
                raise RuntimeError("out of ideas")
            return case.truth.scaled(np.nan if case.streams.replicate == 3 else 1)

    result = loop({"p": {"assessment": Erratic(), "rule": {"kind": "constant_f"}}}, n=4)
    assert np.isfinite(paths(result, "ssb")).all(1).tolist() == [True, False, False, True]
    assert result.info["failed_replicates"] == 2
    assert (result.summary["failed_replicates"] == 2).all()
    assert "out of ideas (test_studies.py, line" in result.fits["message"][0]


@pytest.mark.slow
def test_stated_monte_carlo_errors_match_the_spread_over_seeds(groundfish):
    operating = {"o": {"model": groundfish, "estimate": False}}
    procedures = {"shortcut": SHORTCUT, "quota": QUOTA}
    risks = {f"late_risk_{i}": {"kind": "risk", "risk": i, "limit": 0.27, "years": [2007, 2011]} for i in (1, 2, 3)}
    design = read_design(
        {"kind": "closed_loop", "years": 10, "operating_models": operating, "procedures": procedures, "metrics": risks}
    )
    conditioned = condition(design.scenario.operating_models["o"], groundfish)
    replicators = [
        ClosedLoopCell(conditioned, procedure, None, 0, 10).replicator() for procedure in design.candidates.values()
    ]
    names = [
        "mean_catch",
        "mean_depletion",
        "aav_ratio_of_sums",
        "late_risk_1",
        "p_kobe_green",
        "late_risk_2",
        "late_risk_3",
    ]
    wanted = [("ssb", 2011, metric) for metric in ("median", "q25", "median_relative_error", "rmse")]
    found = {}
    for seed in range(40):
        for replicator in replicators:
            replicator.cell = replace(replicator.cell, seed=seed)
        chunks = [runner.compute(replicator, range(1, 41)) for replicator in replicators]
        first, second = (Sample([[chunk]], [1]) for chunk in chunks)
        pooled, metrics = Sample([[chunk] for chunk in chunks], [1, 2]), design.scenario.all_metrics
        of_one = {name: first.evaluate(metrics[name]) for name in names}
        of_one |= {key: each for key, each in row_statistics(first, ("ssb", 2011), True) if key in wanted}
        of_one["paired"] = second.evaluate(metrics["mean_depletion"]) - of_one["mean_depletion"]
        for name, statistic in of_one.items():
            found.setdefault(name, []).append((statistic.value, first.error(statistic)))
        found.setdefault("pooled", []).append(
            ((both := pooled.evaluate(metrics["mean_depletion"])).value, pooled.error(both))
        )

    ratios = {
        name: np.sqrt(np.mean(np.square(pairs), axis=0)[1]) / np.std(pairs, axis=0, ddof=1)[0]
        for name, pairs in found.items()
    }
    assert len(ratios) == 13
    assert all(0.72 < ratio < 1.4 for ratio in ratios.values()), ratios  # 40 seeds give each spread to 11%


@pytest.mark.parametrize("trend", [0, 0.02])
def test_the_error_of_the_largest_yearly_risk(trend):
    generator, weights, replicates = np.random.default_rng(3), np.ones(200), np.arange(200)
    found = [
        statistics.largest_mean(generator.random((200, 12)) < 0.1 + trend * np.arange(12), weights) for _ in range(400)
    ]
    stated = np.sqrt(np.mean([statistics.standard_error(each, replicates) ** 2 for each in found]))
    assert stated == pytest.approx(np.std([each.value for each in found]), rel=0.15)


def test_differences_are_paired(loop, paths):
    result = loop({"full": SHORTCUT, "less": {**SHORTCUT, "rule": {"kind": "constant_f", "multiplier": 0.9}}}, n=30)
    row = result.differences.query("metric == 'mean_catch'").iloc[0]
    each = (paths(result, "catch", procedure="less") - paths(result, "catch", procedure="full")).mean(1)
    assert (row["procedure"], row["baseline"]) == ("less", "full")
    assert (row["difference"], row["mc_se"]) == pytest.approx((each.mean(), each.std(ddof=1) / np.sqrt(30)))
    assert (row["lower"], row["upper"]) == pytest.approx(scipy.stats.ttest_1samp(each, 0).confidence_interval())


@pytest.mark.parametrize("fits", [2, 3, 5, 20])
def test_an_unbiased_fit_is_seldom_called_biased_however_few_the_replicates(fits):
    verdicts = []
    for errors in np.random.default_rng(1).standard_normal((1000, fits)):
        median = statistics.quantile(errors, np.ones(fits))
        verdicts.append(judged_bias(Measured(median.value, statistics.standard_error(median, np.arange(fits))), fits))
    assert 0 < verdicts.count("too high") + verdicts.count("too low") < 70


def test_a_study_notes_the_catches_that_its_operating_model_cannot_take(loop, groundfish):
    name, catch = next(iter(groundfish.catch_sources.items()))
    in_kilograms = {f"data.{name}.value": catch.value * np.where(catch.year == catch.year[-1], 1000, 1)}
    assert loop({"p": SHORTCUT}, years=1).info["operating_models"]["truth"]["notes"] == list(groundfish.notes)
    *_, note = loop({"p": SHORTCUT}, years=1, set=in_kilograms).info["operating_models"]["truth"]["notes"]
    assert f"of the catch of {catch.fleet} in {catch.year[-1]}" in note


def test_a_study_runs_until_it_is_precise_enough(loop):
    goal = {"metric": "mean_catch", "mc_se": 60, "max_replicates": 400}
    result = loop({"p": SHORTCUT}, n=5, scenario={"precision": goal})
    assert result.summary.query("metric == 'mean_catch'")["mc_se"].item() <= 60
    assert 5 < result.info["replicates"] < 400
    capped = loop({"p": SHORTCUT}, n=5, scenario={"precision": {**goal, "mc_se": 1, "max_replicates": 12}})
    assert (capped.info["replicates"], capped.info["precision"]["reached"]) == (12, False)


def test_a_precision_goal_goes_on_from_a_single_replicate(loop):
    goal = {"metric": "mean_catch", "mc_se": 1, "max_replicates": 6}
    assert loop({"p": SHORTCUT}, n=1, scenario={"precision": goal}).info["replicates"] == 6


@pytest.mark.slow
def test_tuning_meets_its_target_on_fresh_replicates(loop):
    tune = {
        "setting": "rule.multiplier",
        "between": [0.2, 2],
        "metric": "late",
        "target": 0.2,
        "replicates": 120,
        "trials": 7,
    }
    metrics = {"late": {"kind": "risk", "limit": 0.25, "years": [2009, 2011]}}
    result = loop({"p": {**SHORTCUT, "tune": tune}}, 10, 120, scenario={"metrics": metrics})
    confirmed, tuned = result.summary.query("metric == 'late'").iloc[0], result.info["tunings"]["p"]
    assert tuned["reached"]
    assert confirmed["value"] == pytest.approx(0.2, abs=3 * np.sqrt(2) * confirmed["mc_se"])
    assert (
        min(trial["metric"] for trial in tuned["trials"])
        < 0.05
        < 0.5
        < max(trial["metric"] for trial in tuned["trials"])
    )
    by_hand = {**SHORTCUT, "rule": {"kind": "constant_f", "multiplier": tuned["value"]}}
    assert_same(loop({"p": by_hand}, 10, 2).results, result.results.query("replicate <= 2"))

    out_of_reach = loop(
        {
            "p": {
                **SHORTCUT,
                "tune": {**tune, "between": [0.1, 0.2], "metric": "mean_catch", "target": 1e6, "replicates": 2},
            }
        }
    )
    assert (out_of_reach.info["tunings"]["p"]["value"], out_of_reach.info["tunings"]["p"]["reached"]) == (0.2, False)


def test_names_stay_text_in_tables(loop):
    result = loop({"=1+1": QUOTA, "007": QUOTA})
    assert "truth,'=1+1," in (result.folder / "summary.csv").read_text()
    assert result.summary["procedure"].unique().tolist() == ["=1+1", "007"]


@pytest.mark.parametrize("name", ["fit", "closed_loop"])
def test_results_of_format_version_1_still_open(tmp_path, name):
    folder = shutil.copytree(FIXTURES / "results_v1" / name, tmp_path / name)
    result = simest.read_results(folder)
    assert result.info["format_version"] == 1
    table = result.timeseries if name == "fit" else result.results
    assert set(table["quantity"]) >= {"ssb", "recruitment", "biomass", "depletion", "f", "catch"}
    assert simest.report(folder).stat().st_size > 10_000
