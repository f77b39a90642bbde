"""The size and speed of explorer.html with 50 operating models, 30 procedures, 1,000 replicates and 30 years.

It must be under 12 MB, open in 3 s and answer a click in 0.3 s. A study of four times as many operating models must
still fit. The studies are not run: their summaries are random numbers, which compress worse than real ones. It needs
playwright and Chromium. With a folder as the argument, the pages are kept there.
"""

import copy
import itertools
import os
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, Locator, sync_playwright

import simest
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.explorer.arrays import Arrays
from simest.reporting.explorer.page import write_arrays
from simest.reporting.explorer.plan import plan_for
from simest.reporting.study import QUANTILES

MOST_MEGABYTES, MOST_TO_OPEN, MOST_TO_ANSWER = 12, 3, 0.3
PROCEDURES, REPLICATES, YEARS = 30, 1000, 30
TURNS = 3
SCENARIO = {
    "kind": "closed_loop",
    "years": YEARS,
    "operating_models": {"base": {"model": "li2021", "estimate": False}},
    "procedures": {"quota": {"rule": {"kind": "constant_catch", "catch": 1000}}},
    "metrics": {
        "collapse": {"kind": "risk", "limit": 0.1},
        "lean_years": {"kind": "risk", "risk": 3, "limit": 0.3},
        "typical_catch": {"kind": "level", "quantity": "catch", "average": "median"},
        "mean_f": {"kind": "level", "quantity": "f"},
    },
    "objectives": {"collapse": {"at_most": 0.55}, "mean_catch": {"at_least": 0.5}},
}
CLICK = """async (control) => {
    const started = performance.now();
    control.click();
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return (performance.now() - started) / 1000;
}"""
RANDOM = np.random.default_rng(1)


class RandomArrays(Arrays):
    """With random numbers for all that would be worked out from the replicates."""

    def _add_replicates(self, place: tuple[int, ...], *_: Any) -> None:
        named, plan = self.named, self.plan
        with_spread = [position for position, name in enumerate(plan.metrics) if not plan.loop.is_chance(name)]
        for name, scale in {"value": 1, "error": 0.02, "yearly": 1}.items():
            named[name][place] = scale * RANDOM.random(named[name][place].shape)
        named["failed"][place], named["known"][place], named["least"][place] = 0, 1, 1 / REPLICATES
        named["spread"][place][with_spread] = np.sort(RANDOM.random(named["spread"][place][with_spread].shape))
        named["batches"][place] = RANDOM.integers(-127, 128, named["batches"][place].shape)
        if place[0] < plan.groups_by_year:
            named["quadrants"][place] = RANDOM.dirichlet(np.ones(4), YEARS).T


def large_study(small: simest.StudyResult, model_count: int) -> ReportedLoop:
    """A study of two grids, with the settings of a small one and random summaries."""
    models = [f"stock[steepness={each // 5}, mortality={each % 5}]" for each in range(model_count)]
    procedures = [f"ramp[rule.f={each // 5}, rule.threshold={each % 5}]" for each in range(PROCEDURES)]
    info, groups = copy.deepcopy(small.info), ["pooled", *models]
    info["operating_models"] = dict.fromkeys(models, info["operating_models"]["base"])
    info |= {
        "procedures": procedures,
        "replicates": REPLICATES,
        "pools": {"pooled": dict.fromkeys(models, 1 / model_count)},
    }

    def table(**columns: Any) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product(list(columns.values()), names=list(columns)).to_frame(index=False)
        return rows.assign(value=RANDOM.random(len(rows)), mc_se=0.02 * RANDOM.random(len(rows)))

    cells, metrics = {"operating_model": groups, "procedure": procedures}, list(info["metrics"])
    quantities, years = ["depletion", "catch", "ssb_ratio", "f_ratio"], ReportedLoop(small).years("base")
    by_year = table(**cells, quantity=quantities, year=years, metric=list(QUANTILES))
    by_year["value"] = np.sort(RANDOM.lognormal(size=(len(by_year) // len(QUANTILES), len(QUANTILES)))).ravel()
    summary = pd.concat([table(**cells, metric=metrics), by_year], ignore_index=True)
    summary.loc[summary["metric"].isin(["mean_catch", "mean_landings"]), "value"] = np.repeat(
        RANDOM.random(len(groups) * PROCEDURES), 2
    )
    result = SimpleNamespace(
        info=info,
        summary=summary.assign(fits=0, failed_fits=0, failed_replicates=0),
        differences=table(operating_model=["pooled"], procedure=procedures, baseline=procedures, metric=metrics),
        history=pd.concat(small.history.assign(operating_model=name) for name in models),
    )
    return ReportedLoop(result)


def write(loop: ReportedLoop, path: Path) -> float:
    """Write the page, and return its size in MB."""
    arrays = RandomArrays(plan_for(loop))
    arrays.fill(None)
    write_arrays(arrays, path)
    print(f"{len(loop.models)} operating models, in {arrays.plan.batches} batches.", *arrays.plan.left_out(), sep="\n")
    return path.stat().st_size / 1e6


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float  # of the page's own thread, which other work on the machine does not add to


class Tab:
    """A page in the browser, whose work is timed."""

    def __init__(self, browser: Browser) -> None:
        self.page = browser.new_page(viewport={"width": 1366, "height": 800})
        self._session = self.page.context.new_cdp_session(self.page)
        self._session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def open(self, path: Path) -> Cost:
        self.page.goto("about:blank")
        self.page.goto(path.as_uri())
        self.page.locator("#table td").first.wait_for()
        return Cost(self.page.evaluate("performance.now() / 1000"), self._processor_seconds())

    def click(self, control: Locator) -> Cost:
        handle = control.element_handle()
        before = self._processor_seconds()
        return Cost(handle.evaluate(CLICK), self._processor_seconds() - before)

    def _processor_seconds(self) -> float:
        metrics = self._session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")


def median_of(costs: list[Cost]) -> Cost:
    return Cost(*np.median(costs, axis=0))


def costs_of_clicks(tab: Tab) -> dict[str, Cost]:
    """For each view, the slower of a click that shows it and one that changes the weights."""
    levels, views = tab.page.locator("#models input[type=checkbox]"), tab.page.locator("#views label").all()
    tab.click(levels.nth(1))  # no stored result then serves
    costs: dict[tuple[str, bool], list[Cost]] = {}
    for _, view in itertools.product(range(TURNS), [*views[1:], views[0]]):
        for control in (view, levels.first):
            costs.setdefault((view.inner_text(), control is view), []).append(tab.click(control))
    return {view: max(median_of(costs[view, each]) for each in (True, False)) for view, _ in costs}


def main(folder: Path) -> bool:
    small = simest.run(SCENARIO, n=2, jobs=1, report=False)
    sizes = {count: write(large_study(small, count), folder / f"explorer_{count}.html") for count in (50, 200)}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
        tab = Tab(browser)
        opening = median_of([tab.open(folder / "explorer_50.html") for _ in range(3)])
        clicks = costs_of_clicks(tab)
    print(*(f"With {count} operating models, the page is {size:.1f} MB." for count, size in sizes.items()), sep="\n")
    print("| Action | Seconds by the clock | Of the processor |\n| --- | --- | --- |")
    for action, cost in ({"Opening": opening} | {f"A click: {view}": each for view, each in clicks.items()}).items():
        print(f"| {action} | {cost.seconds:.2f} | {cost.processor_seconds:.2f} |")
    is_quick = opening.seconds < MOST_TO_OPEN and max(clicks.values()).seconds < MOST_TO_ANSWER
    return is_quick and max(sizes.values()) < MOST_MEGABYTES


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve()))
