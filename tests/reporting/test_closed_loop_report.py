"""The findings and the report of a closed loop: its comparisons, its objectives and its failures."""

import re

import pytest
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
from simest.formats.outputs import write_csv
from simest.reporting import findings
from simest.studies.replicates.closed_loop import ClosedLoop


@pytest.fixture(scope="module")
def loop():
    tune = {"setting": "rule.multiplier", "between": [0.2, 2], "metric": "mean_catch", "target": 500}
    procedures = {UNDERSCORED: FIXED, "tuned": {**IDEAL, "tune": {**tune, "replicates": 2, "trials": 3}}}
    models = {HOSTILE: {"model": "red_snapper", "weight": 2}, "calm": {"model": "red_snapper", "process_error": False}}
    precision = {"metric": "mean_catch", "mc_se": 1e-3, "max_replicates": 4}
    return loop_of(procedures, 4, operating_models=models, precision=precision)


@pytest.fixture(scope="module")
def loop_page(loop):
    return Page(loop)


def test_the_findings_of_a_closed_loop_carry_its_pooled_numbers(loop, loop_page):
    sentences, pooled = findings(loop), loop.summary[loop.summary["operating_model"] == "pooled"]
    landings, risk, catch = (
        stored(pooled, procedure="tuned", metric=name) for name in ("mean_landings", "risk_1", "mean_catch")
    )
    assert sentences[0].endswith("The scenario states no objectives, so two common ones stand in.")
    assert "pooled over 2 operating models" in sentences[1]
    assert sentences[3].startswith(f"tuned: mean landings {landings.value:.0f} ± {landings.mc_se:.0f} (1000 lb)")
    assert sentences[3].endswith(f"risk {risk.value:.1%} ± {risk.mc_se:.1%}.")
    assert loop_page.row("■ tuned")[2][2:] == f"{risk.value:.1%} ± {risk.mc_se:.1%}"
    assert loop_page.row("Pooled models", "tuned")[2].endswith(f": {risk.value:.1%} ± {risk.mc_se:.1%}")
    assert loop_page.row("Pooled models", "tuned", skipping=1)[4] == f"{risk.value:.1%} ± {risk.mc_se:.1%}"
    assert f"rule.multiplier = {loop.info['tunings']['tuned']['value']:.4g}" in sentences[7]
    assert sentences[7].endswith(f"fresh replicates give {catch.value:.0f} ± {catch.mc_se:.0f}.")
    assert "was not met" in sentences[8]
    assert loop_page.pieces.index(sentences[8]) < loop_page.pieces.index("Procedures by metrics on the pooled models")
    assert {"Depletion over time", "Trade-offs", "Kobe plot", "Perceived and true status"} <= loop_page.figures()


def test_names_stay_text(loop_page):
    assert f"{UNDERSCORED} on {HOSTILE}" in loop_page.pieces
    assert "script" not in loop_page.tags
    assert UNDERSCORED not in loop_page.source
    assert f"tuned − {UNDERSCORED}" in loop_page.text_in_figures()


def test_a_page_needs_no_network(loop_page):
    assert all(link.startswith(("#", "data:image/")) for link in loop_page.links)
    assert not re.search(r"https?://|url\(|@import", loop_page.source)
    assert all(image["alt"] for image in loop_page.images)


def test_only_pairs_that_differ_are_told_apart():
    procedures = {"one": FIXED, "twin": FIXED, "more": {"rule": {"kind": "constant_catch", "catch": 400}}}
    assert "cannot tell twin from one in landings or depletion" in findings(loop_of(procedures))[5]


def test_objectives_are_judged_with_their_monte_carlo_error():
    """No stock can rebuild in four years, and 0 of 40 rules out a chance of 3 / 40 and no less."""
    procedures = {"low": FIXED, "high": {"rule": {"kind": "constant_catch", "catch": 400}}}
    metrics = {"full": {"kind": "rebuilt", "relative_to": "unfished"}}
    metrics["again"] = metrics["full"]
    objectives = {"mean_catch": {"at_least": 300, "at_most": 350}, "full": {"at_most": 0.08}}
    met = loop_of(procedures, 40, metrics=metrics, objectives=objectives)
    assert findings(met)[0] == "Both objectives are clearly met by low."
    assert findings(met)[5:7] == [
        "Objective: mean catch is at least 300 and at most 350 (1000 lb). It is met by low; not met by high.",
        "Objective: the chance that SSB reaches 100% of unfished is at most 8.0%. It is met by low and high.",
    ]
    depletion = stored(met.summary, procedure="low", metric="mean_depletion")
    for errors, verdict in ((-2.1, "met by"), (-1.8, "too close to call for"), (2.1, "not met by")):
        goal = {"at_least": depletion.value + errors * depletion.mc_se}
        met.info["provenance"]["settings"]["objectives"] = {"mean_depletion": goal, "again": {"at_most": 0.07}}
        assert findings(met)[0].startswith("No procedure clearly meets both objectives.")
        assert f"It is {verdict} low" in findings(met)[5]
        assert findings(met)[6].endswith("It is in need of more replicates for low and high.")


def test_an_objective_is_judged_on_every_operating_model(loop, tmp_path):
    result = copied(loop, tmp_path / "loop")
    catches = result.summary.query("metric == 'mean_catch' and procedure == @UNDERSCORED").index
    result.summary.loc[catches, "value"] = [300, 100, 233]  # the two models, and then pooled
    result.info["provenance"]["settings"]["objectives"] = {"mean_catch": {"at_least": 200, "at_most": 301}}
    assert findings(result)[0].startswith(f"The objective is clearly met by {UNDERSCORED}.")
    assert findings(result)[0].endswith("It does not clearly meet the objective on every operating model alone.")


def test_pooling_does_not_make_an_unseen_event_less_likely():
    """The operating models meet the same futures, so a copy of one adds nothing: 0 of 20 rules out 15%, not 7.5%."""
    models = {name: {"model": "red_snapper", "weight": 1} for name in ("one", "copy")}
    metrics = {"full": {"kind": "rebuilt", "relative_to": "unfished"}}
    result = loop_of(
        {"low": FIXED}, 20, operating_models=models, metrics=metrics, objectives={"full": {"at_most": 0.1}}
    )
    assert "pooled over 2" in findings(result)[1]
    assert findings(result)[-1].endswith("It is in need of more replicates for low.")


@pytest.mark.parametrize(
    ("objectives", "message"),
    [
        ({"risk1": {"at_most": 0.05}}, "objectives.risk1: unknown metric; did you mean 'risk_1'"),
        ({"risk_1": {"at_most": 5}}, "objectives.risk_1.at_most: is for a chance, from 0 to 1"),
        ({"risk_1": {}}, "objectives.risk_1: needs `at_least`, `at_most` or both"),
        ({"risk_1": {"at_least": 0.5, "at_most": 0.1}}, "objectives.risk_1.at_most: must not be below"),
    ],
)
def test_an_objective_that_makes_no_sense_is_refused(objectives, message):
    with pytest.raises(simest.InputError, match=message):
        loop_of({"fixed": FIXED}, objectives=objectives)


def test_a_target_out_of_reach_is_reported():
    tune = {"setting": "rule.catch", "between": [100, 200], "metric": "mean_catch", "target": 500, "replicates": 2}
    sentence = findings(loop_of({"fixed": {**FIXED, "tune": tune}}))[-1]
    assert "does not enclose mean_catch = 500, so it ran at the nearer end, rule.catch = 200" in sentence


def test_a_replay_has_no_monte_carlo_error():
    scenario = {"kind": "closed_loop", "years": 1, "operating_models": {"base": {"model": "red_snapper"}}}
    page = Page(simest.run({**scenario, "procedures": {"a": FIXED, "b": FIXED}}, replicate=7, jobs=1))
    assert "replicate 7 alone" in page.text
    assert "one replicate gives no Monte Carlo error" in page.text
    assert not re.search(r"\d%? ±|\bnan\b", page.text)
    assert "Perceived and true status" not in page.figures()


def test_a_procedure_that_always_fails_is_counted_beside_the_others(monkeypatch):
    run = ClosedLoop.run

    def run_unless_ideal(loop, *arguments):
        return (break_down if loop.cell.procedure.assessment.kind == "perfect" else run)(loop, *arguments)

    monkeypatch.setattr(ClosedLoop, "run", run_unless_ideal)
    page = Page(loop_of({"broken": IDEAL, "fixed": FIXED}))
    assert "Paired 95%" not in page.text
    assert "broken: no replicate finished." in page.text
    assert "3 of 6 replicates in all ended in an error" in page.text
    assert (page.row("base", "broken")[-1], page.row("base", "fixed", skipping=1)[-1]) == ("3 of 3", "0 of 3")

    three = loop_of({"broken": IDEAL, "fixed": FIXED, "more": {"rule": {"kind": "constant_catch", "catch": 400}}})
    assert findings(three)[5].startswith("Paired 95% intervals tell every pair that has results apart in landings")


def test_a_stock_without_a_finite_status_has_no_kobe_plot(loop, tmp_path):
    folder = copied(loop, tmp_path / "loop").folder
    write_csv(loop.summary.query("quantity != 'f_ratio'"), folder / "summary.csv")
    figures = Page(simest.read_results(folder)).figures()
    assert "Trade-offs" in figures and "Kobe plot" not in figures


def test_findings_load_neither_matplotlib_nor_jinja2(loop):
    assert drawing_libraries_loaded_by_findings(loop) == []
