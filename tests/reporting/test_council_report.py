"""What a closed loop's report shows a council: its opening screen, and the figures of pools, fleets and grids."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mishaps import SMALL
from report_pages import Page, stored

import simest
from simest import plot
from simest.reporting.closed_loop.fleets import fleet_table
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.drawing import nth_pen
from simest.reporting.names import entries
from simest.reporting.page import contents_of

STOCK = {"model": SMALL, "estimate": False}
STEADY = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": 0.1}}
SCENARIO = {
    "kind": "closed_loop",
    "years": 10,
    "replicates": 8,
    "operating_models": {
        "low": {**STOCK, "weight": 3, "set": {"mortality.rate": 0.25}},
        "high": {**STOCK, "label": "High mortality"},
        "poor": {
            **STOCK,
            "group": "robustness",
            "changes": {"mortality.rate": {"kind": "pulse", "factor": 9, "years": [2009]}},
        },
    },
    "procedures": {
        "steady": {**STEADY, "label": "Steady", "grid": {"rule.f": [0.05, 3.0], "implementation.bias": [1, 2]}}
    },
    "metrics": {
        "lean": {"kind": "risk", "limit": 0.3, "label": "Lean years", "description": "Fish are scarce."},
        "line": {"kind": "level", "quantity": "landings", "fleet": "line"},
    },
    "objectives": {"mean_depletion": {"at_least": 0.5}},
}
FIRST = "steady[rule.f=0.05, implementation.bias=1]"


@pytest.fixture(scope="module")
def study():
    return simest.run(SCENARIO, jobs=1, report=False)


@pytest.fixture
def ax():
    return Figure().subplots()


def pooled(study, metric, procedure=FIRST):
    return stored(study.summary, operating_model="pooled", procedure=procedure, metric=metric)


def test_the_report_opens_with_the_question_the_conclusion_and_the_table(study):
    overview = contents_of(study).overview
    assert overview.question.endswith(
        "4 management procedures meet the objectives over 2009 to 2018, on the reference set?"
    )
    gentle, keen = (f"Steady (f 0.05, implementation.bias {bias})" for bias in (1, 2))
    assert overview.conclusion[0] == f"The objective is clearly met by {gentle} and {keen}."
    assert overview.conclusion[1].startswith(f"Of those, {keen} has the highest mean catch")
    assert overview.conclusion[2:] == ["None of them clearly meets the objective on the robustness set."]
    assert [row[1].text for row in overview.table.rows] == ["✓ met", "✓ met", "✗ not met", "✗ not met"]
    assert overview.table.rows[0][2].text == f"✓ {pooled(study, 'mean_depletion').value:.3f}"
    assert overview.meanings["Lean years"].startswith("Fish are scarce. The mean yearly chance of SSB below 30%")
    (panel,) = overview.figure.panels
    assert (panel.x_label, panel.y_label) == ("Lean years (%)", "Mean catch (model units)")


@pytest.mark.slow
def test_the_page_leaves_no_panel_out_and_prints_its_folded_details(study, browser):
    page = Page(study)
    assert "Only the first" not in page.text
    for procedure in ReportedLoop(study).procedure_entries.values():
        for where in ("the reference set", "the robustness set", "High mortality"):
            assert f"{procedure.label} on {where}" in page.pieces
    tab = browser.new_page(viewport={"width": 1366, "height": 768})
    tab.goto((study.folder / "report.html").as_uri())
    for selector in (".conclusion", ".overview table", ".overview img"):
        box = tab.locator(selector).bounding_box()
        assert box["y"] + box["height"] < 768
    folded = tab.locator("details img").first
    assert not folded.is_visible()
    tab.emulate_media(media="print")
    assert folded.evaluate("image => image.checkVisibility()")


def test_a_pool_is_projected_with_its_future_in_front(study, ax):
    medians = study.summary.query("operating_model == 'pooled' and procedure == @FIRST and metric == 'median'")
    plot.projection(study, operating_model="pooled", ax=ax)
    past, *singles, median, limit = ax.lines
    np.testing.assert_array_equal(median.get_ydata(), medians.query("quantity == 'depletion'")["value"])
    history = study.history.query("quantity == 'depletion' and year == 2008").set_index("operating_model")["value"]
    assert past.get_ydata()[-1] == pytest.approx(0.75 * history["low"] + 0.25 * history["high"])
    assert (len(singles), limit.get_ydata()[0]) == (3, 0.3)
    assert 10 / np.ptp(ax.get_xlim()) > 0.75
    plot.projection(study, operating_model="pooled:robustness", label="stressed", ax=ax)
    assert len({line.get_color() for line in ax.get_legend().get_lines()}) == 2


def test_the_spread_of_outcomes_is_drawn_apart_from_the_monte_carlo_error(study, ax):
    plot.trade_off(study, "mean_depletion", operating_model="low", ax=ax)
    rows = study.results.query("operating_model == 'low' and procedure == @FIRST and quantity == 'depletion'")
    means = rows.groupby("replicate")["truth"].mean()
    bar, (whisker,) = ax.lines[0], ax.collections[0].get_segments()
    np.testing.assert_allclose(bar.get_xdata(), np.quantile(means, [0.05, 0.95], method="hazen"))
    np.testing.assert_allclose(whisker[:, 0], means.mean() + np.array([-1.96, 1.96]) * means.sem(), rtol=1e-4)
    assert bar.get_linewidth() > 4 * ax.collections[0].get_linewidth()[0]


def test_the_kobe_plot_has_its_usual_colours(study, ax):
    plot.kobe(study, ax=ax)

    def colour_at(*point):
        (quadrant,) = (each for each in ax.collections if each.get_paths()[0].contains_point(point))
        return quadrant.get_facecolor()[0][:3]

    (red, green, blue), overfished = colour_at(1.5, 0.5), colour_at(0.5, 1.5)
    assert green > 1.5 * max(red, blue) and overfished[0] > 3 * max(overfished[1:])
    assert min(colour_at(0.5, 0.5)[:2]) > 0.9


def test_the_chances_of_the_kobe_quadrants_are_those_of_the_replicates(study):
    procedure = "steady[rule.f=3.0, implementation.bias=1]"
    shares = Replicates(ReportedLoop(study)).outcomes(("pooled", procedure)).quadrants
    rows = study.results.query("procedure == @procedure and operating_model != 'poor'")
    wide = rows.pivot(index=["operating_model", "replicate", "year"], columns="quantity", values="truth")
    red = ((wide["ssb_ratio"] < 1) & (wide["f_ratio"] > 1)).groupby(["operating_model", "year"]).mean()
    np.testing.assert_allclose(shares[3], 0.75 * red["low"] + 0.25 * red["high"])
    assert shares[3].max() > 0.5 and shares.sum(axis=0) == pytest.approx(1)


def test_results_by_fleet_are_those_of_the_stored_fleets(study, ax):
    table = fleet_table(Replicates(ReportedLoop(study)), "pooled")
    line = pooled(study, "line")
    assert [column.text for column in table.columns] == ["Procedure", "trawl", "line"]
    assert float(table.rows[0][2].text.replace(",", "")) == pytest.approx(line.value, rel=5e-3)
    plot.catch_by_fleet(study, operating_model="low", ax=ax)
    rows = study.results.query("operating_model == 'low' and procedure == @FIRST and quantity == 'catch'")
    assert ax.dataLim.ymax == pytest.approx(rows.groupby("year")["truth"].mean().max())


def test_a_fits_catch_is_stacked_by_fleet(ax):
    fit = simest.fit("red_snapper", estimate=False, hessian=False)
    plot.catch_by_fleet(fit, ax=ax)
    assert ax.dataLim.ymax == pytest.approx(fit.timeseries.query("quantity == 'catch'")["value"].max())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(fit.by_fleet["fleet"].unique())


def test_a_heat_map_puts_each_value_at_its_levels(study, ax):
    plot.heat_map(study, "mean_depletion", ax=ax)
    across, up = ([label.get_text() for label in labels] for labels in (ax.get_xticklabels(), ax.get_yticklabels()))
    for text in ax.texts:
        column, row = map(int, text.get_position())
        name = f"steady[rule.f={across[column]}, implementation.bias={up[row]}]"
        assert float(text.get_text()) == pytest.approx(pooled(study, "mean_depletion", name).value, rel=5e-3)
    assert (len(ax.texts), [int(frame.get_x()) for frame in ax.patches]) == (4, [0, 0])


def test_labels_are_short_and_never_alike():
    settings = {"a": {"label": "Same"}, "b": {"label": "Same"}}
    found = entries(["a", "b", "g[rule.f=0.1, years=[1, 2]]"], settings)
    assert [each.label for each in found.values()] == ["Same: a", "Same: b", "g (f 0.1, years [1, 2])"]


def test_many_procedures_differ_in_shape_where_they_share_a_colour():
    assert len({(to_rgb(pen.colour), pen.marker) for pen in map(nth_pen, range(49))}) == 49
