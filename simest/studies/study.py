"""Running a study from start to finish: condition, tune, replicate, summarise."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from simest.formats.outputs import RESULTS_VERSION, plain, write_csv, write_json
from simest.formats.provenance import fingerprint, resolved, versions
from simest.model.model import Model
from simest.population.history import QUANTITIES
from simest.streams import PILOT, Streams
from simest.studies.audit import audit
from simest.studies.closed_loop import ClosedLoopCell, future_years
from simest.studies.cross_test import CrossTestCell
from simest.studies.design import Cell, Design
from simest.studies.operating import Conditioned, Nature, condition
from simest.studies.replay import Keeper
from simest.studies.runner import Chunk, compute, run_chunks
from simest.studies.scenario import POOLED, EstimationModel, TunedProcedure
from simest.studies.store import Store
from simest.studies.summary import Sample, Summary, count_failures
from simest.studies.tuning import tune, tuning_replicates


class Progress(Protocol):
    def start(self, task: str, total: int | None = None) -> None: ...

    def advance(self, steps: int) -> None: ...


class Study:
    """`kind` is what the results call it: a self-test and a bootstrap are cross-tests."""

    def __init__(self, design: Design, folder: Path, jobs: int, progress: Progress, kind: str | None = None) -> None:
        self.design, self.scenario, self.jobs, self.progress = design, design.scenario, jobs, progress
        self.kind, self._started = kind or design.scenario.kind, time.perf_counter()
        self.fingerprints = {cell: design.fingerprint(cell) for cell in design.estimation}
        self.store = Store(folder, self.fingerprints)
        self.conditioned = {name: self._condition(name) for name in design.operating}
        self._cell = cache(self._prepare)

    def run(self) -> None:
        """Replicates that are already stored are kept, and are never dropped."""
        count = max(
            [self.scenario.replicates, *(max(self.store.finished(cell), default=0) for cell in self.fingerprints)]
        )
        while True:
            self._compute(range(1, count + 1))
            tables, counts = self._summarise()
            precision, more = self._precision(tables["summary"], count)
            if more == count:
                return self._write(tables, counts, {"replicates": count, "precision": precision})
            count = more

    def replay(self, replicate: int, tunings: Mapping[str, Any]) -> None:
        """One replicate alone, in this process. `tunings` are those that the whole study has already found."""
        self.store.manifest["tunings"] |= tunings
        cells = {cell: self._cell(cell) for cell in self.fingerprints}
        self.store.save_manifest()
        self.progress.start(f"Replaying replicate {replicate}", len(cells))
        for position, (cell, prepared) in enumerate(cells.items()):
            self.store.add(cell, compute(prepared.replicator(), [replicate], Keeper(self.store.folder, position, cell)))
            self.progress.advance(1)
        self._write(*self._summarise(), {"replicates": 1, "replayed": replicate})

    def _condition(self, name: str) -> Conditioned:
        self.progress.start(f"Fitting the operating model {name}")
        with self.design.at(f"operating_models.{name}" if self.design.file else ""):
            conditioned = condition(self.scenario.operating_models[name], self.design.operating[name])
            if conditioned.settings.recruitment_error:  # a trial draw shows now what would fail in every replicate
                nature, streams = Nature(conditioned), Streams(self.scenario.seed, PILOT)
                nature.drawn_recruitment(nature.truth(streams), future_years(conditioned.model, 1), np.ones(1), streams)
        return conditioned

    def _prepare(self, cell: Cell, tuned_to: float | None = None) -> CrossTestCell | ClosedLoopCell:
        scenario, other, estimation = self.scenario, self.design.others[cell[1]], self.design.estimation[cell]
        prepared: CrossTestCell | ClosedLoopCell
        if isinstance(other, EstimationModel):
            assert estimation
            prepared = CrossTestCell(self.conditioned[cell[0]], estimation, scenario.seed, other.hessian)
        else:
            if other.tune:
                other = other.at(self._tuned(cell[1], other)["value"] if tuned_to is None else tuned_to)
            prepared = ClosedLoopCell(self.conditioned[cell[0]], other, estimation, scenario.seed, scenario.years or 0)
        return prepared.with_pilot() if scenario.start == "warm" else prepared

    def _tuned(self, name: str, procedure: TunedProcedure) -> dict[str, Any]:
        tuning, found = procedure.tune, self.store.manifest["tunings"]
        assert tuning
        weights = {tuning.operating_model: 1.0} if tuning.operating_model else self.scenario.weights

        def evaluate(value: float) -> tuple[float, float]:
            work = [(self._prepare((each, name), value), tuning_replicates(tuning)) for each in weights]
            chunks = sorted(
                self._run(f"Tuning {name}: {tuning.setting} = {value:.4g}", work),
                key=lambda item: (item[0], item[1].replicates[0]),
            )
            shares = [list(weights.values())[position] * len(chunk.replicates) for position, chunk in chunks]
            sample = Sample.of([chunk for _, chunk in chunks], shares)
            statistic = sample.evaluate(self.scenario.all_metrics[tuning.metric])
            return statistic.value, sample.error(statistic)

        if name not in found:
            found[name] = {**tune(tuning, evaluate), "operating_model": tuning.operating_model}
        return found[name]

    def _run(self, task: str, work: Sequence[tuple[Any, Sequence[int]]]) -> Iterator[tuple[int, Chunk]]:
        self.progress.start(task, sum(len(replicates) for _, replicates in work))
        for position, chunk in run_chunks(work, self.jobs):
            yield position, chunk
            self.progress.advance(len(chunk.replicates))

    def _compute(self, replicates: range) -> None:
        missing = {cell: sorted(set(replicates) - self.store.finished(cell)) for cell in self.fingerprints}
        cells = [cell for cell in missing if missing[cell]]
        self.progress.start("Preparing")
        work = [(self._cell(cell), missing[cell]) for cell in cells]
        self.store.save_manifest()
        self.store.drop_unfinished()
        for position, chunk in self._run("Replicates", work):
            self.store.add(cells[position], chunk)

    def _summarise(self) -> tuple[dict[str, pd.DataFrame], dict[str, int]]:
        self.progress.start("Summarising")
        summary, counts = Summary(self.scenario.all_metrics), dict[Cell, dict[str, int]]()

        def samples(weights: Mapping[str, float]) -> Iterator[tuple[str, Sample, dict[str, int]]]:
            for other in self.design.others:
                chunks, fits = zip(*(self.store.read((name, other)) for name in weights), strict=True)
                counts.update({(name, other): count_failures(table) for name, table in zip(weights, fits, strict=True)})
                yield other, Sample.of(chunks, list(weights.values())), count_failures(pd.concat(fits))

        for name in self.design.operating:
            summary.add(name, samples({name: 1.0}))
        if self.scenario.is_pooled:
            summary.add(POOLED, samples(self.scenario.weights))
        return summary.tables(), pd.DataFrame(counts.values()).sum().to_dict()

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

    def _write(self, tables: dict[str, pd.DataFrame], counts: Mapping[str, int], about: Mapping[str, Any]) -> None:
        folder, scenario, design = self.store.folder, self.scenario, self.design
        for name, table in {**tables, "audit": audit(design), "history": self._history()}.items():
            write_csv(table, folder / f"{name}.csv")
        models = {name: describe(model) for name, model in design.operating.items()}
        provenance = {
            "versions": versions(),
            "seed": scenario.seed,
            "input_hash": fingerprint(sorted(self.fingerprints.values())),
            "settings": _named_models(scenario.as_dict()),
            "operating_models": {name: resolved(model) for name, model in design.operating.items()},
        }
        content = {
            "format_version": RESULTS_VERSION,
            "kind": self.kind,
            "description": scenario.description,
            **about,
            **counts,
            "seconds": time.perf_counter() - self._started,
            "operating_models": {name: {**model, "weight": scenario.weights[name]} for name, model in models.items()},
            "pooled": scenario.is_pooled,
            "procedures": list(design.others),
            "metrics": {name: plain(metric.as_dict()) for name, metric in scenario.all_metrics.items()},
            "tunings": self.store.manifest["tunings"],
            "provenance": provenance,
        }
        write_json(content, folder / "summary.json")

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
