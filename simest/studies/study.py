"""Running a study from start to finish: prepare, replicate, summarise."""

import math
import time
from collections.abc import Mapping
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from simest.formats.outputs import RESULTS_VERSION, write_csv, write_json
from simest.studies.audit import audit
from simest.studies.bias.split import can_be_split, split_of
from simest.studies.bias.table import bias_table
from simest.studies.description import describe_design, factors, history
from simest.studies.design import Design
from simest.studies.migration import vouch
from simest.studies.preparation import Preparation
from simest.studies.running.progress import Progress
from simest.studies.running.runner import compute, run_with_progress
from simest.studies.running.tasks import Failure, outcomes
from simest.studies.running.workers import Workers
from simest.studies.scenario.settings import Precision
from simest.studies.search_table import search_table
from simest.studies.storage.replay import Keeper
from simest.studies.storage.store import Store
from simest.studies.summaries.factors import with_factors
from simest.studies.summaries.stocks import by_stock, summarise_stocks
from simest.studies.summaries.tables import Summary, summarise

_MARGIN = 1.1  # on the replicates that a precision goal seems to need
_MOST_GROWTH = 4  # of their number in one step, since the first errors are rough


class Study:
    """One run of a study. Constructing it conditions the operating models, and claims the folder.

    `kind` is what the results call it: a self-test and a bootstrap are cross-tests.
    """

    def __init__(
        self, design: Design, store: Store, workers: Workers | None, progress: Progress, kind: str | None = None
    ) -> None:
        self.design, self.scenario, self.cells = design, design.scenario, list(design.estimation)
        self.store, self.workers, self.progress = store, workers, progress
        self.kind, self._started = kind or design.scenario.kind, time.perf_counter()
        self._described = cache(self._describe)
        store.require_idle()
        self._preparation = Preparation(design, store, workers, progress)
        vouch(self._preparation)
        store.claim()
        if design.closed:
            store.renew_chunks_without("by_fleet")
        if store.damaged:
            progress.say(f"Damaged chunks, to be computed again: {store.damaged}.")

    def run(self) -> None:
        """Compute the replicates that the folder lacks, and write the summaries. Stored replicates are kept.

        A precision goal is approached by the same steps however many are stored, so it ends where an unbroken run does.
        """
        goal, count = self.scenario.precision, self.scenario.replicates
        if not goal:
            count = max(count, self.store.last_replicate)
        while True:
            self._compute(range(1, count + 1))
            summary = self._summarise(count)
            precision = self._precision(goal, summary.tables["summary"]) if goal else None
            if goal and precision and (wanted := _replicates_wanted(goal, precision["achieved"], count)) > count:
                count = wanted
            elif count < self.store.last_replicate:
                count = self.store.last_replicate
            else:
                return self._finish(summary, {"replicates": count, "precision": precision})

    def replay(self, replicate: int, tunings: Mapping[str, Any]) -> None:
        """Run one replicate alone, in this process. `tunings` are those that the whole study has already found."""
        self.store.manifest["tunings"] |= tunings
        cells = {cell: self._preparation.prepare(cell) for cell in self.cells}
        about = {"replicates": 1, "replayed": replicate}
        self._plan(about)
        self._begin()
        self.progress.start(f"Replaying replicate {replicate}", len(cells))
        for position, (cell, prepared) in enumerate(cells.items()):
            chunk = compute(prepared.replicator(), [replicate], Keeper(self.store.folder, position, cell))
            if self.store.missing(cell, range(replicate, replicate + 1)):
                self.store.add(cell, chunk)
            self.progress.advance(1)
        self._finish(self._summarise(replicate), about)

    def _compute(self, replicates: range) -> None:
        """Compute those of the replicates that the folder lacks, and those that failed in an earlier run."""
        missing = {cell: self.store.failed.pop(cell, []) + self.store.missing(cell, replicates) for cell in self.cells}
        cells = [cell for cell in missing if missing[cell]]
        self.progress.start("Preparing")
        work = [(self._preparation.prepare(cell), missing[cell]) for cell in cells]
        self._plan({"replicates": len(replicates)})
        if work:
            self._begin()
        for position, chunk in run_with_progress("Replicates", work, self.workers, self.progress):
            self.store.add(cells[position], chunk)

    def _summarise(self, last: int) -> Summary:
        self.progress.start("Summarising")
        scenario, chunks = self.scenario, {cell: self.store.in_order(cell) for cell in self.cells}
        of = partial(
            summarise, pools=scenario.pools, last=last, scratch=self.store.folder, contests=self.design.contests
        )
        if self.design.stocks:
            return summarise_stocks(of, chunks, self.design.metrics_by_stock)
        return of(chunks, scenario.all_metrics)

    def _precision(self, goal: Precision, summary: pd.DataFrame) -> dict[str, Any]:
        """The goal, with the largest Monte Carlo error that its metric has anywhere."""
        rows = summary[summary["metric"] == goal.metric]
        if not self.design.closed:
            rows = rows[rows["quantity"] == goal.quantity]
        error = float(rows["mc_se"].max())
        return {**goal.as_dict(), "achieved": error, "reached": error <= goal.mc_se}

    def _plan(self, about: Mapping[str, Any]) -> None:
        store, own = self.store, [name for name, metric in self.scenario.metrics.items() if metric.is_own]
        store.manifest["plan"] = {"info": self._info(about), "own_metrics": own}
        store.save_manifest()

    def _begin(self) -> None:
        """Store what else a report needs besides the chunks, so that one can be made at any time from now on."""
        self.store.remove_summaries()
        _write_tables(self._descriptions, self.store.folder)

    @cached_property
    def _descriptions(self) -> dict[str, pd.DataFrame]:
        histories = {name: history(each.conditioned) for name, each in self._preparation.stocks.items()}
        fitted = by_stock(histories) if histories else history(self._preparation.conditioned)
        return {"audit": audit(self.design), "history": fitted}

    def _finish(self, summary: Summary, about: Mapping[str, Any]) -> None:
        """Write the summary tables, and last `summary.json`, which marks the study as finished."""
        bias = {} if self.design.closed else {"bias": self._bias(summary.tables["summary"], about["replicates"])}
        with self.store.replacing_summaries() as new:
            levels = factors(self.design)
            summaries = {name: with_factors(table, levels) for name, table in summary.tables.items()}
            _write_tables({**self._descriptions, **summaries, **bias}, new)
            info = self._info({**about, **summary.counts, "seconds": time.perf_counter() - self._started})
            if info["searches"]:
                write_csv(search_table(info["searches"], summary.tables["summary"]), new / "search.csv")
            write_json(info, new / "summary.json")

    def _bias(self, summary: pd.DataFrame, replicates: int) -> pd.DataFrame:
        """The split of each cell's errors. A cell whose split fails is left out, and costs the study nothing else."""
        estimated = summary[summary["metric"] == "median_relative_error"]
        with_errors = set(zip(estimated["operating_model"], estimated["procedure"], strict=True))
        tests = {cell: self._preparation.without_pilots(cell) for cell in self.cells if cell in with_errors}
        cells = [cell for cell, test in tests.items() if can_be_split(test)]
        tasks = [partial(split_of, tests[cell], replicates) for cell in cells]
        self.progress.start("Looking for the causes of bias", len(tasks))
        splits = {}
        for cell, outcome in zip(cells, outcomes(tasks, self.workers, self.progress.advance), strict=True):
            if isinstance(outcome, Failure):
                self.progress.say(f"note: the bias of '{cell[1]}' on '{cell[0]}' could not be split: {outcome.message}")
            else:
                splits[cell] = outcome
        return bias_table(splits, summary)

    def _info(self, about: Mapping[str, Any]) -> dict[str, Any]:
        labels = {"format_version": RESULTS_VERSION, "kind": self.kind, "description": self.scenario.description}
        return {**labels, **about, **self._described(tuple(self.store.manifest["tunings"]))}

    def _describe(self, tuned: tuple[str, ...]) -> dict[str, Any]:
        """The design, once some of its procedures have been tuned."""
        tunings = {name: self.store.manifest["tunings"][name] for name in tuned}
        stocks = {
            name: describe_design(each.design, each.conditioned, self._tunings_of(name))
            for name, each in self._preparation.stocks.items()
        }
        return {
            **describe_design(self.design, self._preparation.conditioned, tunings),
            **({"stocks": stocks} if stocks else {}),
        }

    def _tunings_of(self, stock: str) -> dict[str, Any]:
        """The tunings and searches whose metrics are all of one stock."""
        procedures, metrics = self.scenario.procedures, self.scenario.all_metrics
        return {
            name: found
            for name, found in self.store.manifest["tunings"].items()
            if (trials := procedures[name].trials) and all(metrics[each].stock == stock for each in trials.metrics)
        }


def _write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")


def _replicates_wanted(goal: Precision, error: float, count: int) -> int:
    """The number of replicates to run next, on the way to a goal for the Monte Carlo error.

    A Monte Carlo error falls as one over the root of the number of replicates.
    """
    if count == 1:  # one replicate gives no error to judge by
        return min(_MOST_GROWTH, goal.max_replicates)
    if not error > goal.mc_se:
        return count
    growth = min(_MARGIN * (error / goal.mc_se) ** 2, _MOST_GROWTH)
    return min(math.ceil(count * growth), goal.max_replicates)
