"""The explorer in a real browser. Its numbers are held to those of studies that were run with the reader's choices."""

import copy
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from folders import FIXTURES
from mishaps import SMALL
from report_pages import HOSTILE, Explorer, break_down, stored

import simest
from simest.reporting.closed_loop.objectives import Goal, judge
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.explorer.arrays import Arrays
from simest.reporting.explorer.page import write_arrays, write_explorer
from simest.reporting.explorer.plan import plan_for
from simest.reporting.wording import Measured
from simest.studies.replicates.closed_loop import ClosedLoop

slow = pytest.mark.slow
VIEWS = "Table", "Trade-off", "Over time", "Kobe plot", "Kobe over time", "Compare two"
NAME = f'{HOSTILE}</script><a href="x">%{{y}}</a>, "q"'
FIRST = simest.read_model(SMALL).years[1] + 1
SCENARIO = {
    "kind": "closed_loop",
    "years": 9,
    "replicates": 40,
    "limit": 0.45,
    "operating_models": {
        "grid": {"model": SMALL, "estimate": False, "grid": {"mortality.rate": {"values": [0.25, 0.3, 0.35]}}},
        NAME: {"model": SMALL, "estimate": False, "group": "robustness", "set": {"recruitment.steepness": 0.4}},
    },
    "procedures": {
        "low": {"assessment": {"kind": "shortcut"}, "rule": {"kind": "constant_f", "f": 0.1}, "label": "Cautious"},
        NAME: {"assessment": {"kind": "shortcut"}, "rule": {"kind": "constant_f", "f": 0.4}},
    },
    "metrics": {
        "late_catch": {"kind": "level", "quantity": "catch", "years": [FIRST + 6, FIRST + 8]},
        "early_risk": {"kind": "risk", "risk": 3, "limit": 0.45, "years": [FIRST, FIRST + 2]},
        "typical_catch": {"kind": "level", "quantity": "catch", "average": "median"},
    },
    "objectives": {"risk_1": {"at_most": 0.3}, "mean_catch": {"at_least": 1}},
}


@pytest.fixture(scope="module")
def tab(browser):
    return Explorer(browser)


@pytest.fixture
def opened(tab):
    """Opens an explorer. No test may leave a fault on it."""
    tab.faults.clear()
    yield tab.open
    assert tab.faults == []


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    result = simest.run(SCENARIO, tmp_path_factory.mktemp("study"), jobs=1, report=False)
    write_explorer(ReportedLoop(result), result.folder / "explorer.html")
    return result


@pytest.fixture(scope="module")
def reweighted(study, tmp_path_factory):
    """The same study, summarised with weights of 3, 1 and 0."""
    scenario = copy.deepcopy(SCENARIO)
    scenario["operating_models"]["grid"]["grid"]["mortality.rate"]["weights"] = [3, 1, 0]
    folder = shutil.copytree(study.folder, tmp_path_factory.mktemp("reweighted") / "study")
    return simest.run(scenario, folder, jobs=1, report=False)


@pytest.fixture
def explorer(opened, study):
    return opened(study.folder / "explorer.html").unfold()


def reweight(explorer):
    explorer.enter("Weight of mortality.rate 0.25", 3)
    explorer.page.get_by_role("checkbox", name="0.35", exact=True).uncheck()


def beside(numbers, table, operating_model):
    """Saved numbers beside a stored table's, whose columns end in `_stored`."""
    rows = table[(table["operating_model"] == operating_model) & table["year"].isna()]
    both = numbers.merge(rows, on=["procedure", "metric"], suffixes=("", "_stored"))
    assert len(both) == len(numbers) > 0
    return both


def written_with(plan, path):
    arrays = Arrays(plan)
    arrays.fill(Replicates(plan.loop))
    write_arrays(arrays, path)
    return path


@pytest.mark.slow
def test_a_stored_study_gets_an_explorer_that_draws(opened, tmp_path):
    result = simest.read_results(shutil.copytree(FIXTURES / "results_v1" / "closed_loop", tmp_path / "loop"))
    explorer = opened(simest.report(result).with_name("explorer.html"))
    both = beside(explorer.numbers(), result.summary, ReportedLoop(result).groups[0])
    np.testing.assert_allclose(both[["value", "mc_se"]], both[["value_stored", "mc_se_stored"]], rtol=1e-6)
    for view in VIEWS[1:4]:
        explorer.show(view)
        assert explorer.page.locator("#chart .trace .point").count()


@slow
@pytest.mark.parametrize(
    ("label", "group"), [("Reference set", "pooled"), ("Robustness set", "pooled:robustness"), (NAME, NAME)]
)
def test_the_table_shows_the_summary(explorer, study, label, group):
    explorer.choose("Start from", label=label)
    risk, catch = (
        Measured(*stored(study.summary, operating_model=group, procedure="low", metric=name)[["value", "mc_se"]])
        for name in ("risk_1", "mean_catch")
    )
    assert [entry[2:] for entry in explorer.rows()[0][2:4]] == [risk.as_percent(), catch.as_number()]
    explorer.tick_every_metric()
    both = beside(explorer.numbers(), study.summary, group)
    assert len(both) == 2 * 17 and not both["approximate"].any()
    np.testing.assert_allclose(both[["value", "mc_se"]], both[["value_stored", "mc_se_stored"]], rtol=1e-6)


@slow
def test_new_weights_give_what_a_study_with_those_weights_gives(explorer, reweighted):
    reweight(explorer)
    explorer.tick_every_metric()
    assert explorer.page.locator(".share").all_text_contents() == ["75.0%", "25.0%", "0.0%", "0.0%"]
    both = beside(explorer.numbers(), reweighted.summary, "pooled").set_index("metric")
    exact = both[~both["approximate"]]
    assert set(both.index) - set(exact.index) == {"risk_3", "early_risk", "typical_catch", "years_to_rebuild"}
    np.testing.assert_allclose(exact["value"], exact["value_stored"], rtol=1e-6)
    np.testing.assert_allclose(exact["mc_se"], exact["mc_se_stored"], rtol=1e-4)
    worst_years, median = both.loc[["risk_3", "early_risk"]], both.loc["typical_catch"]
    np.testing.assert_allclose(worst_years["value"], worst_years["value_stored"], rtol=1e-6)
    assert (abs(median["value"] - median["value_stored"]) < median["mc_se_stored"]).all()
    assert any(entry.startswith("≈") for entry in explorer.rows()[0])


@slow
def test_paired_differences_follow_the_weights(explorer, study, reweighted):
    explorer.show("Compare two")
    explorer.choose("Procedure", index=1)
    assert explorer.text("#reading") == "Choose two different procedures."
    explorer.choose("Compared with", index=0)
    explorer.choose("Metric of the chart", label="Mean depletion")
    for result in (study, reweighted):
        numbers = explorer.numbers().replace({"your weights": "pooled"}).query("~approximate")
        assert numbers["operating_model"].nunique() == 1 + len(ReportedLoop(result).members("pooled"))
        for group, rows in numbers.groupby("operating_model"):
            both = beside(rows, result.differences, group)
            np.testing.assert_allclose(both["difference"], both["difference_stored"], rtol=1e-5)
            np.testing.assert_allclose(both["mc_se"], both["mc_se_stored"], rtol=1e-3)
        reweight(explorer)
    assert explorer.rows()[0][1].endswith("Cautious is better")


@slow
def test_a_term_gives_what_a_metric_with_those_years_gives(explorer, study):
    explorer.tick_every_metric()
    for index, term, metric, same in ((3, "long", "mean_catch", "late_catch"), (1, "short", "risk_3", "early_risk")):
        explorer.choose("Period", index=index)
        numbers = explorer.numbers().query(f"metric == '{metric}' and term == '{term} term'")
        both = beside(numbers.assign(metric=same), study.summary, "pooled")
        np.testing.assert_allclose(both[["value", "mc_se"]], both[["value_stored", "mc_se_stored"]], rtol=1e-6)


@slow
def test_the_charts_hold_the_summary_and_the_replicates(explorer, study, reweighted):
    def yearly(result, quantity, metric):
        chosen = "operating_model == 'pooled' and procedure == 'low' and quantity == @quantity and metric == @metric"
        return result.summary.query(chosen)["value"].to_numpy()

    explorer.show("Trade-off")
    explorer.choose("Across", label="Mean depletion")
    rows = study.results[study.results["operating_model"] != NAME].query(
        "procedure == 'low' and quantity == 'depletion'"
    )
    means = rows.groupby(["operating_model", "replicate"])["truth"].mean()
    point = stored(explorer.numbers(), procedure="low", metric="mean_depletion")
    assert [point.q05, point.q95] == pytest.approx(np.quantile(means, [0.05, 0.95], method="hazen"), rel=1e-6)

    explorer.show("Kobe over time")
    green = explorer.numbers().query("quadrant == 'Healthy'")["chance"].mean()
    assert green == pytest.approx(
        stored(study.summary, operating_model="pooled", procedure="low", metric="p_kobe_green").value
    )
    explorer.show("Kobe plot")
    explorer.choose("Period", index=1)
    drawn = stored(explorer.numbers(), procedure="low", quantity="f_ratio")
    assert (drawn.year, drawn["median"]) == (FIRST + 2, pytest.approx(yearly(study, "f_ratio", "median")[2]))

    explorer.show("Over time")
    explorer.choose("Quantity", label="Catch")
    for result, tolerance in ((study, 1e-6), (reweighted, 0.06)):
        drawn = explorer.numbers().query("procedure == 'low'")
        assert set(drawn["approximate"]) == {result is reweighted}
        for level in ("q25", "median", "q75"):
            np.testing.assert_allclose(drawn[level], yearly(result, "catch", level), rtol=tolerance)
        reweight(explorer)


@slow
def test_thresholds_are_judged_as_the_report_judges_them(opened, tmp_path, monkeypatch):
    """One replicate fails, which widens the doubt about a chance."""
    run = ClosedLoop.run
    monkeypatch.setattr(ClosedLoop, "run", lambda loop, k, *rest: break_down() if k == 2 else run(loop, k, *rest))
    loop = ReportedLoop(simest.run(SCENARIO, tmp_path, 12, jobs=1, report=False))
    write_explorer(loop, tmp_path / "explorer.html")
    explorer, seen = opened(tmp_path / "explorer.html"), set()
    assert "ended in an error" in explorer.text("header")
    for limit in range(0, 101, 5):
        explorer.enter("Risk: at most", limit)
        verdicts = [judge(loop, ("pooled", name), Goal("risk_1", at_most=limit / 100)) for name in loop.procedures]
        hovers = explorer.page.eval_on_selector_all("#table td:nth-child(3)", "cells => cells.map(cell => cell.title)")
        assert [hover.splitlines()[1] for hover in hovers] == verdicts
        seen |= set(verdicts)
    assert {"met", "too close to call", "not met"} <= seen


@slow
def test_a_chance_that_was_never_seen_needs_more_replicates(explorer, study):
    """None of 40 rules out a chance of 3 / 40 and no less."""
    assert stored(study.summary, operating_model="pooled", procedure="low", metric="closures").value == 0
    explorer.choose("Metric of a new objective", label="Years closed")
    explorer.press("Add an objective")
    for limit, mark in ((7, "?"), (8, "✓")):
        explorer.enter("Years closed: at most", limit)
        assert explorer.rows()[0][4].startswith(mark)


@slow
def test_objectives_and_procedures_can_be_added_and_taken_away(explorer, study):
    explorer.press("Remove Risk")
    assert explorer.text("#verdict").startswith(
        f"On the reference set, the objective is clearly met by Cautious and {NAME}"
    )
    catches = [
        stored(study.summary, operating_model="pooled", procedure=name, metric="late_catch") for name in ("low", NAME)
    ]
    explorer.press("Remove Mean catch")
    assert explorer.text("#verdict").startswith("There is no objective.")
    explorer.choose("Metric of a new objective", label="Mean catch")
    explorer.press("Add an objective")
    explorer.choose("Mean catch: period", index=3)
    explorer.enter("Mean catch: at most", np.mean([each.value for each in catches]))
    assert [row[1] for row in explorer.rows()] == ["✓ met", "✗ not met"]
    explorer.press("Those that pass")
    assert len(explorer.rows()) == 1
    explorer.press("None")
    assert explorer.text("#reading").startswith("No procedure is chosen")
    explorer.press("All")
    explorer.page.get_by_role("checkbox", name="Cautious").uncheck()
    assert [row[1] for row in explorer.rows()] == ["✗ not met"]


@slow
def test_weights_that_make_no_sense_change_nothing(explorer):
    before = explorer.rows()
    for nonsense in (-1, ""):
        explorer.enter("Weight of mortality.rate 0.25", nonsense)
        assert explorer.rows() == before
    for level in ("0.25", "0.3", "0.35"):
        explorer.enter(f"Weight of mortality.rate {level}", 0)
    assert explorer.text("#reading").startswith("Every operating model has a weight of 0")
    explorer.enter(f"Weight of {NAME}", 2)
    assert explorer.text("#heading").endswith("on the robustness set")
    explorer.choose("Start from", label="Every model, with equal weights")
    assert explorer.page.locator(".share").all_text_contents() == ["25.0%"] * 4


@slow
def test_a_view_is_restored_from_its_link(explorer, opened, study):
    first = explorer.text("main")
    reweight(explorer)
    explorer.enter(f"Weight of {NAME}", 0.5)
    explorer.enter("Risk: at most", 77)
    explorer.page.get_by_role("checkbox", name="Cautious").uncheck()
    explorer.show("Trade-off")
    for menu, index in {"Up": 3, "Period up": 1, "Across": 0, "Period across": 3}.items():
        explorer.choose(menu, index=index)
    link = explorer.page.get_attribute("#link", "href")
    assert explorer.page.url.endswith(link)
    shown, saved = explorer.text("main"), explorer.saved("CSV").read_bytes()
    again = opened(study.folder / "explorer.html", link).unfold()
    assert again.text("main") == shown != first
    assert again.saved("CSV").read_bytes() == saved
    assert again.page.get_by_role("spinbutton", name="Risk: at most").input_value() == "77"
    again.press("Undo all my choices")
    assert again.text("main") == first

    damaged = opened(study.folder / "explorer.html", '#view="constructor"&hidden=["gone"]&weights=[null]&term=9&x={')
    assert damaged.text("main") == first and "does not fit" in damaged.text("#trouble")


@slow
def test_names_stay_text_on_the_page_and_in_what_is_saved(explorer, study):
    assert "alert(1)" not in (study.folder / "explorer.html").read_text(encoding="utf-8")
    explorer.choose("Start from", label="Every model, with equal weights")
    for view in VIEWS:
        explorer.show(view)
        if view == "Kobe over time":
            explorer.choose("Procedure", index=1)
        if view == "Compare two":
            explorer.choose("Compared with", index=0)
        picture = ElementTree.parse(explorer.saved("SVG")).getroot()
        assert "".join(NAME.split()) in "".join("".join(picture.itertext()).split())
        assert not [each for tag in ("script", "a") for each in picture.findall(f".//{{*}}{tag}")]
        assert not explorer.page.locator("main a:not(#link), #explorer script").count()
        assert "\"'=<script>" in explorer.saved("CSV").read_text(encoding="utf-8")
        assert NAME in set(explorer.numbers()["procedure"])


@slow
def test_values_show_on_hover_and_as_a_table(explorer, study):
    explorer.show("Trade-off")
    box = explorer.page.locator("#chart .trace .point").first.bounding_box()
    explorer.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    catch = stored(study.summary, operating_model="pooled", procedure="low", metric="mean_catch")
    hover = explorer.page.wait_for_selector("#chart .hovertext").text_content()
    assert hover.startswith("Cautious") and Measured(catch.value, catch.mc_se).as_number() in hover
    explorer.page.get_by_text("The numbers in this chart").click()
    assert f"{catch.value:,.0f}" in explorer.page.wait_for_selector("#numbers table").inner_text()


@slow
def test_it_works_by_keyboard(opened, study):
    explorer = opened(study.folder / "explorer.html")
    keyboard = explorer.page.keyboard

    def tab_to(selector):
        for _ in range(60):
            keyboard.press("Tab")
            if explorer.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"the Tab key does not reach {selector}")

    tab_to("#procedures summary")
    keyboard.press("Enter")
    tab_to("#procedures input")
    keyboard.press("Space")
    assert len(explorer.rows()) == 1
    tab_to("[aria-label='Risk: at most']")
    keyboard.type("100")
    assert "clearly met" in explorer.text("#verdict")
    tab_to("#views input")
    keyboard.press("ArrowRight")
    tab_to("[aria-label='Up']")
    keyboard.press("ArrowDown")
    assert explorer.text("#heading").startswith("Mean landings against risk")
    tab_to("#save-csv")
    with explorer.page.expect_download() as download:
        keyboard.press("Enter")
    assert download.value.suggested_filename == "trade-off.csv"


@slow
def test_it_fits_a_phone(opened, study):
    explorer = opened(study.folder / "explorer.html", width=360).unfold()
    for view in VIEWS:
        explorer.show(view)
        assert explorer.page.evaluate("document.documentElement.scrollWidth") <= 360


@slow
def test_errors_that_the_page_cannot_make_exact_are_marked_and_close(opened, study, reweighted, tmp_path):
    plan = replace(plan_for(ReportedLoop(study)), batches=20, is_exact=False)
    explorer = opened(written_with(plan, tmp_path / "explorer.html")).unfold()
    assert "≈" not in str(explorer.rows())
    reweight(explorer)
    assert all("± ≈" in entry for entry in explorer.rows()[0][2:])
    both = beside(
        explorer.numbers().query("metric != 'typical_catch' and metric != 'early_risk'"), reweighted.summary, "pooled"
    )
    assert both["approximate"].all()
    np.testing.assert_allclose(both["value"], both["value_stored"], rtol=1e-6)
    np.testing.assert_allclose(both["mc_se"], both["mc_se_stored"], rtol=0.1)


@slow
@pytest.mark.parametrize(
    ("most_bytes", "lost"),
    [
        (30_000, "the time series"),
        (10_000, "medium and long term"),
        (5000, "weights cannot"),
        (1, "the first 1 of its 2"),
    ],
)
def test_a_study_that_is_too_large_says_what_its_page_leaves_out(opened, study, tmp_path, most_bytes, lost):
    plan = plan_for(ReportedLoop(study), most_bytes)
    assert plan.size <= most_bytes or len(plan.procedures) == 1
    explorer = opened(written_with(plan, tmp_path / "explorer.html")).unfold()
    assert lost in explorer.page.text_content("header")
    both = beside(explorer.numbers(), study.summary, "pooled")
    np.testing.assert_allclose(both["value"], both["value_stored"], rtol=1e-6)
    if len(plan.groups) > 1:
        explorer.choose("Start from", index=len(plan.groups) - 1)
    for view in VIEWS:
        explorer.show(view)


@slow
def test_a_users_own_metric_is_shown_but_never_run(opened, tmp_path):
    class Peak(simest.Metric, kind="peak_catch"):
        def per_replicate(self, paths):
            return paths["catch"].max(axis=1)

    result = simest.run({**SCENARIO, "metrics": {"peak": {"kind": "peak_catch"}}}, tmp_path, 3, jobs=1, report=False)
    Peak.per_replicate = break_down
    write_explorer(ReportedLoop(result), tmp_path / "explorer.html")
    explorer = opened(tmp_path / "explorer.html").unfold()
    explorer.choose("Period", index=2)
    both = beside(explorer.numbers().query("metric == 'peak'"), result.summary, "pooled")
    np.testing.assert_allclose(both[["value", "mc_se"]], both[["value_stored", "mc_se_stored"]], rtol=1e-6)
    reweight(explorer)
    assert explorer.numbers().query("metric == 'peak'")["approximate"].all()
