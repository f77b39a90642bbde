"""Every kind of report, in a browser; and every figure in them, as a public function."""

import os
import shutil

import matplotlib
import numpy as np
import pytest
from experiments import AGES, BODY, DISCARDS, INDEX, LENGTHS, SIZES, model_with
from folders import FIXTURES
from matplotlib.figure import Figure
from mishaps import SMALL

import simest
from simest import plot
from simest.formats.outputs import write_json
from simest.reporting import one_panel
from simest.reporting.blocks import Panel
from simest.reporting.canvas import on_axes
from simest.reporting.page import contents_of

STORED = FIXTURES / "results_v1"
AWKWARD = "_a <b>name</b> with $x^$, and_a_very_long_tail_" + "that_never_breaks_" * 5
KINDS = ["fit", "selftest", "cross_test", "closed_loop", "diagnosis", "mcmc", "demo", "partial"]


def model_with_every_kind_of_data():
    at_length = {**AGES, "from_length": 20, "to_length": 40}
    data = {"discards": DISCARDS, "body": BODY, "lengths": LENGTHS, "ages": AGES, "key": at_length, "sizes": SIZES}
    data["ghost"] = {**LENGTHS, "use": False}
    data["once"] = {**INDEX, "year": [2005]}
    recruitment = {"sigma": 0.5, "deviations": {"years": [2002, 2010], "value": 0.1}}
    selectivity = {"kind": "logistic", "inflection": 25, "width": 10}
    more = {"fleets.trawl.length_selectivity": selectivity, "forecast": {"years": 2}, "name": AWKWARD}
    return model_with(INDEX).with_settings({"data": data, "recruitment": recruitment, **more})


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    models = {"operating_models": {"base": {"model": SMALL, "weight": 2}, AWKWARD: {"model": SMALL}}, "replicates": 3}
    fitted = {"right": {}, AWKWARD: {"set": {"mortality.rate": 0.2}}}
    managed = {"assessment": {"kind": "shortcut"}, "rule": {"kind": "constant_f", "f": 0.2}}
    procedures = {"quota": {"rule": {"kind": "constant_catch", "catch": 2000}}, AWKWARD: managed}
    grid = {"grid": {"rule.f": [0.1, 0.2], "implementation.bias": [1, 1.2]}, **managed}
    stocks = {
        "model": SMALL,
        "estimate": False,
        "grid": {"mortality.rate": [0.3, 0.35], "recruitment.sigma": [0.3, 0.5]},
    }
    grids = {"operating_models": {"stock": stocks}, "procedures": {"managed": grid}, "replicates": 2}
    quick = {"jobs": 1, "report": False}
    simest.fit(model_with_every_kind_of_data(), folder / "fit", estimate=False, report=False)
    simest.selftest(SMALL, folder / "selftest", 5, **quick)
    simest.run({"kind": "cross_test", **models, "estimation_models": fitted}, folder / "cross_test", **quick)
    simest.run({"kind": "closed_loop", "years": 4, **models, "procedures": procedures}, folder / "closed_loop", **quick)
    simest.run({"kind": "closed_loop", "years": 2, **grids}, folder / "grids", **quick)
    for kind, stored in {"diagnosis": "diagnosis", "mcmc": "mcmc", "partial": "unfinished"}.items():
        shutil.copytree(STORED / stored, folder / kind)
    for part in ("fit", "selftest", "closed_loop"):
        shutil.copytree(STORED / part, folder / "demo" / part)
    write_json({"format_version": 1, "kind": "demo", "seconds": 1.0}, folder / "demo" / "summary.json")
    return {kind: simest.read_results(folder / kind) for kind in [*KINDS, "grids"]}


@pytest.fixture
def ax():
    return Figure().subplots()


def faults_of(browser, path):
    """At a width of 400 px, with every table unfolded. A request is noted, and goes no further."""
    faults, page = [], browser.new_page(viewport={"width": 400, "height": 800})
    page.on("console", lambda message: message.type == "error" and faults.append("console error"))
    page.on("pageerror", lambda _: faults.append("console error"))
    page.route(lambda url: url != path.as_uri(), lambda route: faults.append("request") or route.abort())
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    if not page.evaluate("document.images.length && [...document.images].every(each => each.naturalWidth > 100)"):
        faults.append("broken figure")
    if page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth"):
        faults.append("sideways scroll")
    page.close()
    return set(faults)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_browser_finds_no_fault(browser, results, kind):
    assert faults_of(browser, simest.report(results[kind])) == set()


def test_the_browser_finds_each_fault_in_a_bad_page(browser, tmp_path):
    page = '<img src="absent.png"><p style="width: 500px">wide</p><script>console.error("oh")</script>'
    (tmp_path / "bad.html").write_text(page, encoding="utf-8")
    assert faults_of(browser, tmp_path / "bad.html") == {"console error", "request", "broken figure", "sideways scroll"}


@pytest.mark.slow
def test_every_figure_of_every_report_is_a_public_function(results, monkeypatch):
    """Each function is tried on each kind of result."""
    offered, drawn = set(), set()

    def noting(axes, *galleries, **choices):
        one_panel.draw(axes, *galleries, **choices)
        offered.update(gallery.title for gallery in galleries if gallery.panels)
        return axes

    for module in (plot.fits, plot.cross_tests, plot.closed_loops, plot.diagnostics):
        monkeypatch.setattr(module, "draw", noting)
    for name in plot.__all__:
        for kind in [*KINDS[:6], "grids"]:
            axes = Figure().subplots()
            try:
                assert getattr(plot, name)(results[kind], ax=axes) is axes
            except simest.InputError:
                continue
            assert axes.has_data() and axes.get_xlabel() and axes.get_title()
            drawn.add(name)
    assert drawn == set(plot.__all__)
    titles = {figure.title for kind in KINDS[:6] for figure in contents_of(results[kind]).figures}
    others = {"The main trade-off", "Depletion on each operating model", "Catch on each operating model"}
    assert titles - offered == others  # the same figures as "Trade-offs" and "... over time", with other choices


def test_a_figure_draws_the_numbers_of_the_tables(results):
    fit, loop, study = results["fit"], results["closed_loop"], results["cross_test"]
    (past, *_), f = plot.trajectory(fit, "f", ax=Figure().subplots()).lines, fit.timeseries.query("quantity == 'f'")
    np.testing.assert_array_equal(past.get_xydata(), f[["year", "value"]].to_numpy(float))

    chosen = "operating_model == @AWKWARD and procedure == 'right' and quantity == 'biomass' and year > 0"
    medians = study.summary.query(f"{chosen} and metric == 'median_relative_error'")["value"]
    line = plot.relative_error(study, "biomass", operating_model=AWKWARD, ax=Figure().subplots()).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), medians)
    line = plot.error_spread(study, "biomass", operating_model=AWKWARD, ax=Figure().subplots()).lines[0]
    np.testing.assert_allclose(line.get_ydata(), medians)

    medians = loop.summary.query("operating_model == 'base' and quantity == 'quota' and metric == 'median'")
    line = plot.projection(loop, "quota", procedure=AWKWARD, ax=Figure().subplots()).lines[-1]
    np.testing.assert_array_equal(line.get_ydata(), medians.query("procedure == @AWKWARD")["value"])


def test_recruitment_deviations_and_residuals_are_drawn_by_year(results):
    fit = results["fit"]
    points = plot.recruitment_deviations(fit, ax=Figure().subplots()).lines[0].get_xydata()
    np.testing.assert_allclose(points, [[year, 0.1] for year in range(2002, 2011)])
    points = plot.residuals(fit, "tested", ax=Figure().subplots()).lines[0].get_xydata()
    np.testing.assert_array_equal(points, fit.fits.query("source == 'tested'")[["year", "residual"]].to_numpy(float))


def test_a_model_by_size_draws_its_increments_and_nothing_by_age():
    fit = simest.fit("crab_size", estimate=False, hessian=False)
    increments = fit.curves.query("curve == 'increment_at_length'")
    drawn = plot.biology(fit, ax=Figure().subplots()).lines[0].get_xydata()
    np.testing.assert_array_equal(drawn, increments[["x", "value"]][: len(drawn)])
    assert not [each for figure in contents_of(fit).figures for each in figure.panels if each.x_label.startswith("Age")]


def test_no_fleet_goes_without_its_selectivity(ax):
    surveys = {f"survey_{age}": {"age_selectivity": {"kind": "range", "first": age % 4}} for age in range(7)}
    fit = simest.fit(model_with(INDEX).with_settings({"surveys": surveys}), estimate=False, hessian=False)
    (figure,) = (each for each in contents_of(fit).figures if each.title == "Selectivity")
    assert {panel.choices["fleet"] for panel in figure.panels} == {"trawl", *surveys}
    assert plot.selectivity(fit, fleet="survey_6", ax=ax).lines[0].get_ydata().tolist() == [0, 1, 1, 1]


def test_compositions_are_drawn_year_by_year(results, ax):
    rows = results["fit"].fits.query("source == 'ages'")
    lines = plot.compositions(results["fit"], "ages", ax=ax).lines
    assert [label.get_text() for label in ax.get_yticklabels()] == list(map(str, sorted(set(rows["year"]))))
    for position, (line, (_, sample)) in enumerate(zip(lines, rows.groupby("year"), strict=True)):
        heights = line.get_ydata() + position
        np.testing.assert_allclose(heights / heights.sum(), sample["expected"] / sample["expected"].sum())


def test_fits_on_the_same_axes_differ_in_colour_and_are_all_in_view(results, ax):
    plot.trajectory(results["fit"], ax=ax)
    plot.trajectory(results["mcmc"], label="posterior", ax=ax)
    plot.trajectory(results["demo"].fit, label="third", ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [AWKWARD, "posterior", "third"]
    assert len({line.get_color() for line in ax.get_legend().get_lines()}) == 3
    assert ax.get_ylim()[1] >= ax.dataLim.ymax


def test_a_long_name_is_wrapped_and_not_cut(results, ax):
    (text,) = plot.differences(results["closed_loop"], ax=ax).texts
    assert "".join(text.get_text().split()) == f"{AWKWARD} − quota".replace(" ", "")
    assert max(map(len, text.get_text().splitlines())) < 60


def test_a_single_year_gets_an_axis_of_a_few_years(results, ax):
    assert plot.data_fit(results["fit"], "once", ax=ax).get_xlim() == (2002.5, 2007.5)


def ticks_of(x, y, x_label="x"):
    """The labels in view on the two axes of a panel that draws these points."""
    axes = on_axes(Panel("", x_label, "y", lambda axes: axes.plot(x, y), 2.5, {}), {}, Figure().subplots())

    def in_view(axis):
        low, high = axis.get_view_interval()
        return [
            label.get_text()
            for place, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
            if low <= place <= high
        ]

    return in_view(axes.xaxis), in_view(axes.yaxis)


def test_ticks_are_alike_and_leave_each_other_room():
    x, y = ticks_of([6000, 16_000], [0, 2.1e6])
    assert x == ["7,500", "10,000", "12,500", "15,000"]
    assert y == ["0", "5e5", "1e6", "1.5e6", "2e6"]


def test_rounding_errors_get_no_axis_of_their_own():
    x, y = ticks_of([0, 4e-16], [299.9999999, 300], "Variation (%)")
    assert "0" in x and "300" in y
    assert max(map(len, x + y)) <= 4


def test_the_markers_of_curves_that_coincide_do_not(ax):
    female, male = plot.biology(
        simest.fit("groundfish", estimate=False, hessian=False), "natural_mortality", ax=ax
    ).lines
    assert female.get_markevery() != male.get_markevery()


def test_an_axis_says_so_where_the_model_names_no_unit(results, ax):
    assert plot.trade_off(results["closed_loop"], ax=Figure().subplots()).get_ylabel() == "Mean catch (model units)"
    assert plot.trajectory(results["fit"], ax=ax).get_ylabel() == "Spawning biomass (model units)"


def test_a_legend_names_only_what_its_panel_shows(results):
    def legend(axes):
        return [text.get_text() for text in axes.get_legend().get_texts()]

    assert legend(plot.data_fit(results["fit"], "lengths", ax=Figure().subplots())) == ["female", "male"]
    assert legend(plot.data_fit(results["fit"], "ages", ax=Figure().subplots())) == ["combined"]
    assert len(legend(plot.residuals(results["fit"], "lengths", ax=Figure().subplots()))) == 2


def test_names_stay_text_in_a_title_and_a_legend(results):
    before = matplotlib.rcParams.copy()
    left, right = Figure().subplots(1, 2)
    plot.kobe(results["closed_loop"], ax=left)
    plot.projection(results["closed_loop"], procedure=AWKWARD, ax=right)
    left.figure.savefig(os.devnull, format="png")
    assert [text.get_text() for text in left.get_legend().get_texts()] == ["quota", AWKWARD]
    assert right.get_title() == f"{AWKWARD} on base"
    assert dict.__eq__(matplotlib.rcParams, before)


def test_a_report_does_not_take_the_users_style(results):
    plain = simest.report(results["mcmc"]).read_bytes()
    with matplotlib.rc_context({"axes.grid": True, "text.color": "white", "savefig.bbox": "tight"}):
        assert simest.report(results["mcmc"]).read_bytes() == plain


@pytest.mark.parametrize(
    ("name", "kind", "choices", "message"),
    [
        ("data_fit", "fit", {"source": "lenghts"}, "source: .* 'lenghts'; did you mean 'lengths'"),
        ("residuals", "fit", {"source": "lengths", "sex": "combined"}, "sex: .*choose from female, male"),
        ("kobe", "closed_loop", {"operating_model": "bass"}, "operating_model: .*did you mean 'base'"),
        ("trade_off", "closed_loop", {"against": "risk_9"}, "against: .*did you mean 'risk_3'"),
        ("data_fit", "fit", {"source": "ghost"}, "source: no row of 'ghost' has a likelihood"),
        ("kobe", "selftest", {}, "needs a closed loop"),
        ("relative_error", "closed_loop", {}, "needs a self-test"),
        ("trajectory", "demo", {}, "needs the result of `fit`, and was given <DemoResult"),
        ("comparison", "selftest", {}, "nothing to draw"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(results, ax, name, kind, choices, message):
    with pytest.raises(simest.InputError, match=message):
        getattr(plot, name)(results[kind], **choices, ax=ax)
    assert not ax.has_data()


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_shows_itself_in_a_notebook(results, kind):
    result = results[kind]
    cell = result._repr_html_()
    assert 1 <= cell.count("<img ") <= 3 and cell.count("<li>") == len(simest.findings(result))
    assert "<b>name</b>" not in cell
    table = {"fit": "timeseries", "diagnosis": "tables", "mcmc": "draws", "demo": "fit"}.get(kind, "summary")
    assert f"<code>.{table}" in cell


def test_the_bar_of_a_difference_is_its_stored_interval(results):
    loop, axes = results["closed_loop"], Figure().subplots()
    plot.differences(loop, "mean_catch", ax=axes)
    (pair,) = loop.differences.query("operating_model == 'pooled' and metric == 'mean_catch'").itertuples()
    (bar,) = axes.collections[0].get_segments()
    assert bar[:, 0] == pytest.approx([pair.lower, pair.upper])
