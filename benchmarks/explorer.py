"""The size and speed of explorer.html with 50 operating models, 30 procedures, 1,000 replicates and 30 years.

It must be under 12 MB, open in 3 s and answer a click in 0.3 s. A study of four times as many operating models must
still fit. The studies are not run: their summaries are random numbers, which compress worse than real ones. It needs
playwright and Chromium. With a folder as the argument, the pages are kept there.
"""

import copy
import itertools
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, Page, sync_playwright

import simest
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.explorer.arrays import Arrays
from simest.reporting.explorer.page import write_arrays
from simest.reporting.explorer.plan import plan_for
from simest.reporting.study import QUANTILES

MOST_MEGABYTES, MOST_TO_OPEN, MOST_TO_ANSWER = 12, 3, 0.3
PROCEDURES, REPLICATES, YEARS = 30, 1000, 30
TURNS = 5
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


def opened(browser: Browser, path: Path) -> tuple[Page, float]:
    page = browser.new_page(viewport={"width": 1366, "height": 800})
    page.goto(path.as_uri())
    return page, page.wait_for_function("document.querySelector('#table td') && performance.now() / 1000").json_value()


def seconds_to_answer(page: Page) -> dict[str, float]:
    """For each view, the slower of a click that shows it and one that changes the weights. Each is a median."""
    level, tabs = page.locator("#models input[type=checkbox]").first, page.locator("#views label").all()
    page.locator("#models input[type=checkbox]").nth(1).evaluate(CLICK)  # no stored result then serves
    seconds: dict[tuple[str, bool], list[float]] = {}
    for _, tab in itertools.product(range(TURNS), [*tabs[1:], tabs[0]]):
        for control in (tab, level):
            seconds.setdefault((tab.inner_text(), control is tab), []).append(control.evaluate(CLICK))
    return {view: max(statistics.median(seconds[view, each]) for each in (True, False)) for view, _ in seconds}


def main(folder: Path) -> bool:
    small = simest.run(SCENARIO, n=2, jobs=1, report=False)
    sizes = {count: write(large_study(small, count), folder / f"explorer_{count}.html") for count in (50, 200)}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"))
        openings = [opened(browser, folder / "explorer_50.html") for _ in range(3)]
        to_open, answers = statistics.median(seconds for _, seconds in openings), seconds_to_answer(openings[-1][0])
    print("| Measure | Result | Limit |\n| --- | --- | --- |")
    for count, megabytes in sizes.items():
        print(f"| Size with {count} operating models | {megabytes:.1f} MB | {MOST_MEGABYTES} MB |")
    print(f"| Opening | {to_open:.2f} s | {MOST_TO_OPEN} s |")
    for view, seconds in answers.items():
        print(f"| A click, in the view {view} | {seconds:.2f} s | {MOST_TO_ANSWER} s |")
    return max(sizes.values()) < MOST_MEGABYTES and to_open < MOST_TO_OPEN and max(answers.values()) < MOST_TO_ANSWER


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch).resolve()))
