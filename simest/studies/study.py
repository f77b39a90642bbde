"""Running a study from start to finish: condition, tune, replicate, summarise."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from simest.diagnostics.calibration import Alarms, Calibration
from simest.errors import InputError
from simest.estimation.fitting import Estimate, fit_in_full
from simest.formats.outputs import RESULTS_VERSION, plain, write_csv, write_json
from simest.formats.provenance import fingerprint, resolved, versions
from simest.model.model import Model
from simest.population.history import QUANTITIES
from simest.streams import PILOT, Streams
from simest.studies.audit import audit
from simest.studies.design import Design
from simest.studies.migration import gives_same_replicates, has_same_settings
from simest.studies.one_model.from_the_fit import FromTheFit, in_batches, joined
from simest.studies.records import Cell
from simest.studies.replicates.closed_loop import ClosedLoopCell, future_years
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import Conditioned, Nature, condition
from simest.studies.running.progress import Progress
from simest.studies.running.runner import Finished, Work, compute, run_chunks
from simest.studies.running.tasks import outcomes
from simest.studies.running.workers import Workers
from simest.studies.scenario.settings import EstimationModel, TunedProcedure, Tuning
from simest.studies.storage.chunks import whole_chunks
from simest.studies.storage.replay import Keeper
from simest.studies.storage.store import Store, different_study
from simest.studies.summaries.sample import Sample
from simest.studies.summaries.tables import summarise
from simest.studies.tuning import tune, tuning_replicates


class Study:
    """`kind` is what the results call it: a self-test and a bootstrap are cross-tests."""

    def __init__(
        self, design: Design, store: Store, workers: Workers | None, progress: Progress, kind: str | None = None
    ) -> None:
        self.design, self.scenario, self.cells = design, design.scenario, list(design.estimation)
        self.store, self.workers, self.progress = store, workers, progress
        self.kind, self._started = kind or design.scenario.kind, time.perf_counter()
        self.conditioned = {name: self._condition(name) for name in design.operating}
        self._cell = cache(self._prepare)
        if store.doubtful:
            self._vouch()
        store.claim()
        if store.damaged:
            progress.say(f"Damaged chunks, to be computed again: {store.damaged}.")

    def run(self) -> None:
        """Replicates that are already stored are kept, and are never dropped.

        A precision goal is approached by the same steps however many are stored, so it ends where an unbroken run does.
        """
        count = max(self.scenario.replicates, 0 if self.scenario.precision else self.store.last_replicate)
        while True:
            self._compute(range(1, count + 1))
            tables, counts = self._summarise(count)
            precision, more = self._precision(tables["summary"], count)
            if more == count >= self.store.last_replicate:
                return self._finish(tables, {"replicates": count, "precision": precision, **counts})
            count = more if more > count else self.store.last_replicate

    def replay(self, replicate: int, tunings: Mapping[str, Any]) -> None:
        """One replicate alone, in this process. `tunings` are those that the whole study has already found."""
        self.store.manifest["tunings"] |= tunings
        cells, about = {cell: self._cell(cell) for cell in self.cells}, {"replicates": 1, "replayed": replicate}
        self._begin(about)
        self.progress.start(f"Replaying replicate {replicate}", len(cells))
        for position, (cell, prepared) in enumerate(cells.items()):
            chunk = compute(prepared.replicator(), [replicate], Keeper(self.store.folder, position, cell))
            if self.store.missing(cell, range(replicate, replicate + 1)):
                self.store.add(cell, chunk)
            self.progress.advance(1)
        tables, counts = self._summarise(replicate)
        self._finish(tables, {**about, **counts})

    def _vouch(self) -> None:
        self.progress.start("Comparing with what another version of simest stored")
        store, chunks = self.store, whole_chunks(self.store.folder, self.cells)
        for cell in store.doubtful:
            if not has_same_settings(store, self.design, cell):
                raise different_study(store.folder, cell)
            if chunks[cell] and not gives_same_replicates(self._cell(cell), chunks[cell]):
                raise different_study(store.folder, cell, "gave other results there, with another version of simest")
        self.progress.say("Another version of simest began this study. What was compared with it agrees.")

    def _condition(self, name: str) -> Conditioned:
        self.progress.start(f"Fitting the operating model {name}")
        with self.design.at(f"operating_models.{name}" if self.design.file else ""):
            conditioned = condition(
                self.scenario.operating_models[name], self.design.operating[name], self.design.posteriors.get(name)
            )
            if conditioned.settings.recruitment_error:  # a trial draw shows now what would fail in every replicate
                nature, streams = Nature(conditioned), Streams(self.scenario.seed, PILOT)
                nature.drawn_recruitment(nature.truth(streams), future_years(conditioned.model, 1), np.ones(1), streams)
        return conditioned

    def _prepare(self, cell: Cell, tuned_to: float | None = None) -> CrossTestCell | ClosedLoopCell:
        scenario, other, estimation = self.scenario, self.design.others[cell[1]], self.design.estimation[cell]
        prepared: CrossTestCell | ClosedLoopCell
        if isinstance(other, EstimationModel):
            assert estimation
            prepared = CrossTestCell(
                self.conditioned[cell[0]], estimation, scenario.seed, other.hessian, other.weighting
            )
            if other.diagnostics:
                prepared = replace(prepared, alarms=self._alarms(prepared, other.diagnostics, cell))
        else:
            if other.tune:
                other = other.at(self._tuned(cell[1], other)["value"] if tuned_to is None else tuned_to)
            prepared = ClosedLoopCell(self.conditioned[cell[0]], other, estimation, scenario.seed, scenario.years or 0)
        return prepared.with_pilot() if scenario.start == "warm" else prepared

    def _alarms(self, prepared: CrossTestCell, count: int, cell: Cell) -> Alarms:
        """The checks are calibrated once, on the estimation model as it is fitted to the pilot data."""
        replicator = prepared.replicator()
        estimator, observed = replicator.estimator, replicator.simulate(Streams(prepared.seed, PILOT))[1]
        estimate = Estimate(estimator, fit_in_full(estimator, observed), None)
        if not estimate.converged:
            with self.design.at(f"estimation_models.{cell[1]}.diagnostics"):
                raise InputError(f"they need a fit to the pilot data of '{cell[0]}'. {estimate.verdict}")
        data = {name: source.replace(value=observed[name]) for name, source in estimator.model.data.items()}
        model = estimator.model.replace(data=data).with_values(estimator.named(estimate.optimum.x))
        simulate = partial(FromTheFit(model, estimate.optimum, prepared.seed).simulated_statistics, Alarms.peels)
        tasks = in_batches(simulate, count, self.workers.capacity() if self.workers else 1)
        self.progress.start(f"Calibrating the checks of {cell[1]} on {cell[0]}", len(tasks))
        return Alarms(model, Calibration(joined(outcomes(tasks, self.workers, self.progress.advance))))

    def _tuned(self, name: str, procedure: TunedProcedure) -> dict[str, Any]:
        """Each trial is stored as it ends, so a search that was stopped goes on from there."""
        tuning, found, trials = procedure.tune, self.store.manifest["tunings"], self.store.manifest["trials"]
        assert tuning

        def evaluate(value: float) -> tuple[float, float]:
            if (key := repr(float(value))) not in trials.setdefault(name, {}):
                trials[name][key] = self._trial(name, tuning, value)
                self.store.save_manifest()
            metric, error = np.array(trials[name][key], float).tolist()  # JSON has null for NaN
            return metric, error

        if name not in found:
            found[name] = {**tune(tuning, evaluate), "operating_model": tuning.operating_model}
        return found[name]

    def _trial(self, name: str, tuning: Tuning, value: float) -> tuple[float, float]:
        weights = {tuning.operating_model: 1.0} if tuning.operating_model else self.scenario.weights
        work = [(self._prepare((each, name), value), [tuning_replicates(tuning)]) for each in weights]
        finished = self._run(f"Tuning {name}: {tuning.setting} = {value:.4g}", work)
        chunks = sorted(finished, key=lambda item: item[1].replicates[0])
        groups = [[chunk for position, chunk in chunks if position == group] for group in range(len(work))]
        sample = Sample(groups, list(weights.values()), self.store.folder)
        statistic = sample.evaluate(self.scenario.all_metrics[tuning.metric])
        return statistic.value, sample.error(statistic)

    def _run(self, task: str, work: Work) -> Iterator[Finished]:
        self.progress.start(task, sum(len(stretch) for _, stretches in work for stretch in stretches))
        for position, chunk in run_chunks(work, self.workers):
            yield position, chunk
            self.progress.advance(len(chunk.replicates))

    def _compute(self, replicates: range) -> None:
        missing = {cell: self.store.missing(cell, replicates) for cell in self.cells}
        cells = [cell for cell in missing if missing[cell]]
        self.progress.start("Preparing")
        work = [(self._cell(cell), missing[cell]) for cell in cells]
        self._begin({"replicates": len(replicates)})
        for position, chunk in self._run("Replicates", work):
            self.store.add(cells[position], chunk)

    def _summarise(self, last: int) -> tuple[dict[str, pd.DataFrame], dict[str, int]]:
        self.progress.start("Summarising")
        scenario, chunks = self.scenario, {cell: self.store.in_order(cell) for cell in self.cells}
        metrics, contests = scenario.all_metrics, self.design.contests
        return summarise(chunks, metrics, scenario.weights, scenario.is_pooled, last, self.store.folder, contests)

    def _precision(self, summary: pd.DataFrame, count: int) -> tuple[dict[str, Any] | None, int]:
        """How the goal stands, and the number of replicates to go on to."""
        if not (goal := self.scenario.precision):
            return None, count
        rows = summary[
            (summary["metric"] == goal.metric) & (self.design.closed | (summary["quantity"] == goal.quantity))
        ]
        error = float(rows["mc_se"].max())
        state = {**goal.as_dict(), "achieved": error, "reached": error <= goal.mc_se}
        if not error > goal.mc_se or count >= goal.max_replicates:
            return state, count
        return state, min(math.ceil(count * min(1.1 * (error / goal.mc_se) ** 2, 4)), goal.max_replicates)

    def _begin(self, about: Mapping[str, Any]) -> None:
        """Store all that a report needs besides the chunks, so that one can be made at any time from now on."""
        store, own = self.store, [name for name, metric in self.scenario.metrics.items() if metric.is_own]
        store.manifest["plan"] = {"info": self._info(about), "own_metrics": own}
        store.save_manifest()
        store.remove_summaries()
        for name, table in {"audit": audit(self.design), "history": self._history()}.items():
            write_csv(table, store.folder / f"{name}.csv")

    def _finish(self, tables: Mapping[str, pd.DataFrame], about: Mapping[str, Any]) -> None:
        """`summary.json` comes last, and marks the study as finished."""
        self.store.remove_summaries()  # a report may have been made meanwhile
        for name, table in tables.items():
            write_csv(table, self.store.folder / f"{name}.csv")
        seconds = time.perf_counter() - self._started
        write_json(self._info({**about, "seconds": seconds}), self.store.folder / "summary.json")

    def _info(self, about: Mapping[str, Any]) -> dict[str, Any]:
        scenario, design = self.scenario, self.design
        models = {name: describe(model) for name, model in design.operating.items()}
        provenance = {
            "versions": versions(),
            "seed": scenario.seed,
            "input_hash": fingerprint(sorted(each for _, _, each in self.store.manifest["cells"])),
            "settings": _named_models(scenario.as_dict()),
            "operating_models": {name: resolved(model) for name, model in design.operating.items()},
        }
        return {
            "format_version": RESULTS_VERSION,
            "kind": self.kind,
            "description": scenario.description,
            **about,
            "operating_models": {name: {**model, "weight": scenario.weights[name]} for name, model in models.items()},
            "pooled": scenario.is_pooled,
            "procedures": list(design.others),
            "metrics": {name: plain(metric.as_dict()) for name, metric in scenario.all_metrics.items()},
            "tunings": self.store.manifest["tunings"],
            "aic": design.contests,
            "provenance": provenance,
        }

    def _history(self) -> pd.DataFrame:
        return pd.DataFrame(
            [
                (name, year, quantity, value)
                for name, conditioned in self.conditioned.items()
                for quantity, series in zip(QUANTITIES, conditioned.quantities, strict=True)
                for year, value in zip(conditioned.model.all_years, series, strict=True)
            ],
            columns=["operating_model", "year", "quantity", "value"],
        )


def describe(model: Model) -> dict[str, Any]:
    """The labels that a report needs."""
    labels = {
        "name": model.name,
        "description": model.description,
        "notes": model.all_notes,
        "units": model.units.as_dict(),
    }
    return {
        **labels,
        "years": model.years,
        "ages": model.ages,
        "dynamics": model.dynamics,
        "has_deviations": any(each.phase for each in model.recruitment.series),
    }


def _named_models(settings: Any) -> Any:
    """A model that was given as an object appears by its name."""
    if not isinstance(settings, dict):
        return settings
    return {
        key: value["name"] if key == "model" and isinstance(value, dict) and "fleets" in value else _named_models(value)
        for key, value in settings.items()
    }
