"""The findings and the report say what the stored tables hold, whatever the names and however the run went."""

import json
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from folders import FIXTURES
from mishaps import SMALL
from report_pages import (
    FIXED,
    HOSTILE,
    IDEAL,
    UNDERSCORED,
    Page,
    break_down,
    copied,
    drawing_libraries_loaded_by_findings,
    loop_of,
    stored,
)

import simest
from simest.formats.outputs import write_csv, write_json
from simest.reporting import findings
from simest.reporting.blocks import Gallery
from simest.reporting.cross_test.findings import judged_coverage
from simest.reporting.fit.status import against_limits
from simest.reporting.fit.stock_figures import spawners_and_recruits
from simest.reporting.wording import Measured, listed, number
from simest.studies.records import ALARM
from simest.studies.replicates.closed_loop import ClosedLoop
from simest.studies.replicates.cross_test import CrossTest


@pytest.fixture(scope="module")
def fit():
    return simest.fit("groundfish")


@pytest.fixture(scope="module")
def snapper():
    return simest.fit("red_snapper")


@pytest.fixture(scope="module")
def selftest():
    return simest.selftest("red_snapper", n=3, jobs=1)


def test_the_findings_of_a_fit_carry_its_numbers(fit):
    text = " ".join(findings(fit))
    depletion, ssb = (stored(fit.timeseries, quantity=name) for name in ("depletion", "ssb"))
    lower, upper = depletion.value - 1.96 * depletion.se, depletion.value + 1.96 * depletion.se
    assert text.startswith("Converged")
    assert f"objective is {fit.objective:,.3f}" in text
    assert f"2001 is {depletion.value:.3f} of unfished (95% interval {lower:.3f} to {upper:.3f})" in text
    assert f"SSB is {ssb.value / fit.reference_points['ssb_msy']:#.3g} times SSBmsy" in text


def test_the_page_of_a_fit_is_whole_and_leaves_matplotlib_as_it_was(fit):
    before = matplotlib.rcParams.copy()
    page = Page(fit)
    assert dict.__eq__(matplotlib.rcParams, before)
    assert {
        "Data",
        "Fits to indices",
        "Residuals of compositions",
        "Selectivity",
        "Recruitment",
        "Yield",
    } <= page.figures()
    assert {"Spawning biomass (t)", "Recruitment (1000 fish)", "Length (cm)"} <= page.text_in_figures()
    msy, error = fit.reference_points["msy"], fit.info["reference_points_se"]["msy"]
    assert page.row("Yield at MSY (t)")[2:] == [f"{msy:,.0f}", f"{error:,.0f}"]
    assert set(fit.info["model"]["notes"]) <= set(page.pieces)
    assert len(page.source) < 5e6


def test_recruits_are_paired_with_the_spawners_of_their_birth_year(snapper):
    pairs = spawners_and_recruits(snapper)
    assert snapper.info["model"]["ages"][0] == 1
    assert pairs.index[0] == 1951
    assert pairs.loc[1990, "ssb"] == stored(snapper.timeseries, quantity="ssb", year=1989).value
    assert pairs.loc[1990, "recruitment"] == stored(snapper.timeseries, quantity="recruitment", year=1990).value


def test_an_evaluation_is_not_called_a_failure():
    page = Page(simest.fit("red_snapper", estimate=False, hessian=False))
    assert "Evaluated at the given values" in page.text
    assert "no interval is known" in page.text
    assert "Not converged" not in page.text


def test_a_fit_without_standard_errors_promises_no_intervals():
    model = simest.read_model("groundfish").with_settings({"forecast": {"years": 2}})
    page = Page(simest.fit(model, hessian=False))
    assert {"Status", "Recruitment"} <= page.figures() and "Forecast" in page.pieces
    assert not re.search("are 95% intervals|With standard errors", page.text)


@pytest.mark.parametrize(
    ("settings", "limits"),
    [
        ({}, "The limit of F is that at MSY, and the limit of SSB is 50% of SSBmsy."),
        ({"benchmarks.msy_basis": "spr", "benchmarks.spr_target": 0.35}, "that at the MSY proxy spr35, and"),
        ({"forecast": {"years": 1, "f": "spr45"}}, "The limit of F is that at spr45, and"),
        ({"forecast": {"years": 1, "f": 0.1}}, "The limit of F is that at MSY, and"),
        ({"benchmarks.biomass_limit": 0.25, "benchmarks.biomass_limit_of": "unfished"}, "SSB is 25% of unfished."),
    ],
)
def test_the_figure_of_status_names_its_limits(settings, limits):
    fit = simest.fit(simest.read_model("groundfish").with_settings(settings), estimate=False, hessian=False)
    assert limits in against_limits(fit).caption


def test_a_fit_with_no_finite_number_still_has_a_page(fit, tmp_path):
    folder, info = copied(fit, tmp_path / "fit").folder, json.loads(json.dumps(fit.info))
    emptied = {"fits": ["expected", "sd", "residual"], "curves": ["x", "value"], "parameters": ["value", "se"]}
    for name, columns in emptied.items():
        write_csv(getattr(fit, name).assign(**dict.fromkeys(columns, np.nan)), folder / f"{name}.csv")
    info["reference_points"] |= dict.fromkeys(info["reference_points_se"])
    info |= {name: dict.fromkeys(info[name]) for name in ("components", "components_by_source", "reference_points_se")}
    info |= {"objective": None, "max_gradient": None, "converged": False, "verdict": "Not converged: not finite."}
    info["provenance"]["seed"] = 1  # as from `--sim 1`
    write_csv(fit.timeseries.assign(value=np.nan, se=np.nan, truth=1.0), folder / "timeseries.csv")
    write_json(info, folder / "summary.json")
    page = Page(simest.read_results(folder))
    assert "Not converged: not finite." in page.text
    assert "status is unknown" in page.text
    assert not re.search(r"\b(nan|None)\b", page.text)


def test_the_findings_of_a_selftest_carry_its_numbers(selftest):
    page = Page(selftest)
    error = stored(selftest.summary, quantity="ssb", metric="median_relative_error")
    coverage = stored(selftest.summary, quantity="ssb", metric="coverage_95")
    assert f"SSB in 2014 has a median relative error of {error.value:+.1%} ± {error.mc_se:.1%}" in page.text
    assert f"holds the truth in {coverage.value:.1%}" in page.text
    assert page.row("Spawning biomass (1e11 eggs)")[1] == f"{error.value:+.1%} ± {error.mc_se:.1%}"
    assert f"0 of 3 fits failed; {selftest.info['cold_disagreements']} of 3 cold-start checks" in page.text
    assert "No recruitments are redrawn" in page.text
    assert "The fitted F is kept" in page.text


def test_failed_fits_are_counted_and_explained(monkeypatch):
    refit = CrossTest._fit

    def refit_in_vain(*arguments, **options):
        fit = refit(*arguments, **options)
        fit.estimate.uncertainty.unidentified.append("recruitment.steepness")
        return fit

    monkeypatch.setattr(CrossTest, "_fit", refit_in_vain)
    study = simest.selftest("red_snapper", n=2, jobs=1, start="cold")
    page = Page(study)
    assert findings(study)[1:] == ["No fit converged, so bias and coverage are unknown.", "2 of 2 fits failed."]
    assert page.row(study.fits["message"].iloc[0])[1::2] == ["fit", "2"]


@pytest.mark.slow
def test_a_cross_test_says_which_design_ran_and_compares_in_pairs():
    models = {"kept": {"keep_recruitment": True}, HOSTILE: {"keep_catch": True}}
    study = simest.run(
        {
            "kind": "cross_test",
            "replicates": 2,
            "start": "cold",
            "operating_models": {name: {"model": "groundfish", **each} for name, each in models.items()},
            "estimation_models": {
                "right": {"hessian": False},
                UNDERSCORED: {"hessian": False, "set": {"mortality.rate": 0.08}},
            },
        },
        jobs=1,
    )
    page = Page(study)
    short = study.results.query("quantity == 'shortfall_share' and truth > 0.01")["replicate"].nunique()
    assert f"The fitted recruitments are kept (kept). Recruitments are redrawn ({HOSTILE})." in page.text
    assert f"The observed catches are kept ({HOSTILE})." in page.text
    assert f"In {short} of 2 simulated populations" in page.text
    pair = stored(study.differences, operating_model="kept", quantity="ssb", metric="median_relative_error")
    assert page.row("kept", f"{UNDERSCORED} − right")[3] == f"{pair.difference:+.1%} ± {pair.mc_se:.1%}"
    assert page.row("mortality.rate")[1:3] == ["fixed at 0.1", "fixed at 0.08"]
    assert HOSTILE in page.text_in_figures()
    chosen = study.summary.query("operating_model == 'kept' and metric == 'chosen'").nlargest(1, "value").iloc[0]
    share, other = f"{chosen.value:.1%} ± {chosen.mc_se:.1%}", ({"right", UNDERSCORED} - {chosen.procedure}).pop()
    assert f"On kept, AIC chooses {chosen.procedure} over {other} in {share} of 2 replicates." in findings(study)
    assert page.row(chosen.procedure, "45")[2] == share
    assert not [row for row in page.rows if "aic" in row]
    assert "Coverage by year" not in page.figures()


def test_aic_prefers_neither_of_two_models_that_tie():
    """A bound that is never reached makes another model with the same fit."""
    fitted = {"one": {"hessian": False}, "twin": {"hessian": False, "set": {"recruitment.log_r0.upper": 30}}}
    scenario = {"kind": "cross_test", "operating_models": {"base": {"model": SMALL}}, "estimation_models": fitted}
    sentence = "On base, AIC chooses one and twin equally often, each in 50.0% ± 0.0% of 2 replicates."
    assert sentence in findings(simest.run(scenario, n=2, jobs=1))


def test_the_rate_of_an_alarm_in_one_replicate_has_no_error(selftest, tmp_path):
    folder = copied(selftest, tmp_path / "study").folder
    alarm = selftest.summary.tail(1).assign(quantity=f"{ALARM}runs", year=None, metric="rate", value=1.0, mc_se=np.nan)
    write_csv(pd.concat([selftest.summary, alarm]), folder / "summary.csv")
    assert "against 5% by chance: runs of residuals 100%." in " ".join(findings(simest.read_results(folder)))


def test_a_small_p_value_is_not_written_as_zero():
    diagnosis = simest.read_results(FIXTURES / "results_v1" / "diagnosis")
    diagnosis.info["p_values"]["runs"] = 1 / 1001
    assert "That is more than chance would give (p = 0.0010)." in " ".join(findings(diagnosis))


@pytest.mark.parametrize(
    ("covered", "fits", "verdict"),
    [
        (90, 100, "in line with 95%"),
        (89, 100, "too seldom"),
        (99, 100, "in line with 95%"),
        (100, 100, "more often than it should"),
        (10, 10, "too few replicates to tell"),
        (5, 10, "too seldom"),
    ],
)
def test_coverage_is_judged_by_the_binomial_distribution(covered, fits, verdict):
    assert judged_coverage(covered / fits, fits) == verdict


@pytest.mark.parametrize(
    ("replicator", "start"),
    [
        (ClosedLoop, lambda: loop_of({"a": FIXED, "b": IDEAL}, 2)),
        (CrossTest, lambda: simest.bootstrap("red_snapper", n=4, jobs=1, start="cold")),
    ],
)
def test_a_study_whose_replicates_all_failed_quotes_the_error(monkeypatch, replicator, start):
    monkeypatch.setattr(replicator, "run", break_down)
    study = start()
    message, page = study.fits["message"].iloc[0], Page(study)
    assert "the <sea> boiled" in message
    assert findings(study)[-1].startswith("4 of 4 replicates in all ended in an error")
    assert f'"{message}"' in findings(study)[-1]
    assert page.row(message)[-1] == "4"
    assert not page.images


@pytest.mark.slow
def test_the_demo_has_one_page_and_a_few_lines(snapper, selftest, tmp_path):
    loop = loop_of({"fixed": FIXED, "ideal": IDEAL}, 2)
    for name, part in {"fit": snapper, "selftest": selftest, "closed_loop": loop}.items():
        copied(part, tmp_path / name)
    write_json({"format_version": 1, "kind": "demo", "seconds": 1.0}, tmp_path / "summary.json")
    demo = simest.read_results(tmp_path)
    page = Page(demo)
    assert 6 <= len(findings(demo)) <= 11
    assert page.row("Dead discards at MSY (1000 fish)")[1] == "discarded_fish_msy"
    assert page.row("Dead discards at MSY (1000 lb)")[1] == "discards_msy"
    assert {"The stock over time", "Relative error by year", "Kobe plot"} <= page.figures()
    assert {page.pieces.count(note) for note in snapper.info["model"]["notes"]} == {1}


def test_findings_load_neither_matplotlib_nor_jinja2(fit, selftest):
    assert drawing_libraries_loaded_by_findings(fit, selftest) == []


def test_a_figure_says_when_it_leaves_panels_out():
    gallery = Gallery("Title", "Caption.")
    assert gallery.keep_first(2, "abc", "sources") == ["a", "b"]
    assert gallery.caption == "Caption. Only the first 2 of 3 sources are drawn."


def test_numbers_are_written_for_reading():
    assert [number(each) for each in (51302.6, 0.20549, 0, 2.5e-7, None)] == ["51,303", "0.205", "0", "2.50e-07", "–"]
    assert Measured(0.3532, 0.0113).as_number() == "0.353 ± 0.011"
    assert Measured(-0.0001, np.nan).as_percent("+") == "+0.0%"
    assert [listed("a"), listed("abc"), listed("abcde", 2)] == ["a", "a, b and c", "a, b and 3 more"]
