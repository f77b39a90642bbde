"""The report of a mixed fishery, in which an objective must hold for every stock."""

import fisheries
import pytest
from report_pages import Explorer, Page, stored

import simest
from simest.reporting.page import contents_of


@pytest.fixture(scope="module")
def mixed():
    """The cod's quota runs out first. Fleets that fish on for the hake's take the cod below its objective."""
    stocks = {"cod": fisheries.quota(100), "hake": fisheries.quota(400)}
    fishing_on = {"stocks": stocks, "fleets": {fleet: {"stops_at": "last"} for fleet in ("trawl", "line")}}
    scenario = fisheries.scenario(
        {"last": fishing_on, "first": {"stocks": stocks}},
        {"stocks": fisheries.BOTH},
        metrics={"both": {"kind": "level", "quantity": "landings", "stock": "all"}},
        objectives={"mean_depletion": {"at_least": 0.72}},
    )
    return simest.run(scenario, n=2, jobs=1, report=False)


def test_a_procedure_must_meet_an_objective_for_every_stock(mixed):
    overview = contents_of(mixed).overview
    assert [column.text for column in overview.table.columns[2:4]] == ["Mean depletion, cod", "Mean depletion, hake"]
    for row in overview.table.rows:
        for stock, entry in zip(("cod", "hake"), row[2:4], strict=True):
            value = stored(mixed.summary, procedure=row[0].text, stock=stock, metric="mean_depletion").value
            assert entry.text.endswith(f"{value:.3f}")
    assert [[entry.tone for entry in row[1:4]] for row in overview.table.rows] == [
        ["met", "met", "met"],
        ["missed", "missed", "met"],
    ]
    assert overview.figure.panels[0].y_label.startswith("Both")


@pytest.mark.slow
def test_each_stock_has_its_figures_and_its_place_in_the_explorer(mixed, browser):
    pieces = Page(mixed).pieces
    assert all(f"{part} ({stock})" in pieces for part in ("Projections", "Fleets") for stock in ("cod", "hake"))
    explorer = Explorer(browser).open(mixed.folder / "explorer.html")
    assert explorer.text("#verdict").endswith("clearly met by first.")
    explorer.choose("Period", index=3)
    catches = mixed.results.query("procedure == 'last' and quantity == 'landings' and year >= 2012")
    late = stored(explorer.numbers(), procedure="last", metric="both")
    assert late.value == pytest.approx(2 * catches["truth"].mean())
    explorer.show("Kobe plot")
    explorer.choose("Stock", label="hake")
    drawn = stored(explorer.numbers(), procedure="last", quantity="f_ratio (hake)")
    median = stored(mixed.summary, procedure="last", stock="hake", quantity="f_ratio", metric="median")
    assert drawn["median"] == pytest.approx(median.value)
    assert explorer.faults == []
