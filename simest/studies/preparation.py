"""What comes before a study's replicates: conditioning, tuning, calibrating the checks, and the pilot fits."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from simest.diagnostics.calibration import Alarms, Calibration
from simest.errors import InputError
from simest.estimation.fitting import Estimate, fit_in_full
from simest.parameters.settings import under
from simest.streams import PILOT, Streams
from simest.studies.design import Design
from simest.studies.one_model.from_the_fit import FromTheFit, in_batches, joined
from simest.studies.records import Cell, Chunk
from simest.studies.replicates.closed_loop import ClosedLoopCell, MixedFisheryCell, future_years
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import ConditionedOperatingModel, ProcessErrorSampler, condition
from simest.studies.running.progress import Progress
from simest.studies.running.runner import Prepared, run_with_progress
from simest.studies.running.tasks import outcomes
from simest.studies.running.workers import Workers, capacity_of
from simest.studies.scenario.searches import Trials
from simest.studies.scenario.settings import EstimationModel, TunedProcedure
from simest.studies.search import search
from simest.studies.storage.store import Store
from simest.studies.summaries.sample import Sample
from simest.studies.tuning import Measured, tune, tuning_replicates


class Preparation:
    """The set-up of a study's cells. Constructing it conditions every operating model.

    Each cell is prepared when it is first asked for.
    """

    def __init__(self, design: Design, store: Store, workers: Workers | None, progress: Progress) -> None:
        self.design, self.scenario = design, design.scenario
        self.store, self.workers, self.progress = store, workers, progress
        self.stocks = {name: Preparation(each, store, workers, progress) for name, each in design.stocks.items()}
        """That of each stock, where there are several. The whole then has the first one's conditioned models."""
        self.conditioned: dict[str, ConditionedOperatingModel] = (
            next(iter(self.stocks.values())).conditioned
            if self.stocks
            else {name: self._condition(name) for name in design.operating}
        )
        self._prepared: dict[Cell, Prepared] = {}

    def prepare(self, cell: Cell) -> Prepared:
        if cell not in self._prepared:
            _, candidate = self.design.settings_of(cell)
            if isinstance(candidate, EstimationModel):
                self._prepared[cell] = self._cross_test(cell, candidate)
            else:
                self._prepared[cell] = self._closed_loop(cell, self.tuned(cell[1], candidate))
        return self._prepared[cell]

    def without_pilots(self, cell: Cell) -> CrossTestCell:
        """A cross-test's cell as its two models alone, which is enough to simulate it."""
        estimation = self.design.estimation[cell]
        assert estimation
        return CrossTestCell(self.conditioned[cell[0]], estimation, self.scenario.seed, hessian=False)

    def _condition(self, name: str) -> ConditionedOperatingModel:
        self.progress.start(f"Fitting the operating model {name}{self.design.context}")
        settings, model = self.scenario.operating_models[name], self.design.operating[name]
        with self.design.at(f"operating_models.{name}" if self.design.file else ""):
            conditioned = condition(settings, model, self.design.posteriors.get(name), self.design.closed)
            if settings.history:
                process_errors = ProcessErrorSampler(conditioned)
                process_errors.true_f(process_errors.truth(Streams(self.scenario.seed, PILOT)))
            if settings.recruitment_error:  # a trial draw shows now what would fail in every replicate
                process_errors, streams = ProcessErrorSampler(conditioned), Streams(self.scenario.seed, PILOT)
                past = process_errors.deviation_years if len(process_errors.deviation_years) else model.all_years
                years = model.steps.within(future_years(model, self.scenario.years)) if self.scenario.years else past
                process_errors.drawn_recruitment(process_errors.truth(streams), years, np.ones(len(years)), streams)
        for procedure_name, procedure in self.scenario.procedures.items():
            with self.design.at(f"procedures.{procedure_name}"), under("rule"):
                procedure.rule.check_stock(conditioned.unfished_ssb)
        return conditioned

    def _cross_test(self, cell: Cell, settings: EstimationModel) -> CrossTestCell:
        prepared = replace(self.without_pilots(cell), hessian=settings.hessian, weighting=settings.weighting)
        prepared = replace(prepared, peels=settings.retrospective, keeps_parameters=settings.keep_parameters)
        prepared = replace(prepared, starts=self.scenario.starts)
        if settings.diagnostics:
            prepared = replace(prepared, alarms=self._alarms(cell, prepared, settings.diagnostics))
        return prepared.with_pilot() if self.scenario.start == "warm" else prepared

    def _closed_loop(self, cell: Cell, procedure: TunedProcedure) -> ClosedLoopCell | MixedFisheryCell:
        if not self.stocks:
            return self._one_stock(cell, procedure)
        stocks = {
            name: each._one_stock(cell, each.design.procedure_from(procedure)) for name, each in self.stocks.items()
        }
        return MixedFisheryCell(stocks, self.scenario.seed)

    def _one_stock(self, cell: Cell, procedure: TunedProcedure) -> ClosedLoopCell:
        conditioned, estimation = self.conditioned[cell[0]], self.design.estimation[cell]
        seed, years, further = self.scenario.seed, self.scenario.years or 0, self.design.further_quantities(cell)
        prepared = ClosedLoopCell(
            conditioned, procedure, estimation, seed, years, further, starts=self.scenario.starts or 1
        )
        return prepared.with_pilot() if self.scenario.start == "warm" else prepared

    def _alarms(self, cell: Cell, prepared: CrossTestCell, data_sets: int) -> Alarms:
        """Calibrate a cell's diagnostics once, on the estimation model as it is fitted to the pilot data."""
        (operating_name, name), replicator = cell, prepared.replicator()
        estimator = replicator.estimator
        _, observed = replicator.simulate(Streams(prepared.seed, PILOT))
        estimate = Estimate(estimator, fit_in_full(estimator, observed), None)
        if not estimate.converged:
            with self.design.at(f"estimation_models.{name}.diagnostics"):
                raise InputError(f"they need a fit to the pilot data of '{operating_name}'. {estimate.verdict}")
        data = {key: source.replace(value=observed[key]) for key, source in estimator.model.data.items()}
        model = estimator.model.replace(data=data).with_values(estimator.named(estimate.optimum.x))
        simulate = partial(FromTheFit(model, estimate.optimum, prepared.seed).simulated_statistics, Alarms.peels)
        tasks = in_batches(simulate, data_sets, capacity_of(self.workers))
        self.progress.start(f"Calibrating the checks of {name} on {operating_name}", len(tasks))
        return Alarms(model, Calibration(joined(outcomes(tasks, self.workers, self.progress.advance))))

    def tuned(self, name: str, procedure: TunedProcedure) -> TunedProcedure:
        """The procedure at the values that its tuning or search finds, if it has either. The manifest keeps those."""
        found = self.store.manifest["tunings"]
        if tuning := procedure.tune:
            if name not in found:
                found[name] = tune(tuning, lambda value: self._stored_trial(name, tuning, {tuning.setting: value}))
            return procedure.at({tuning.setting: found[name]["value"]})
        if procedure.search:
            if name not in found:
                found[name] = search(procedure.search, partial(self._trial_if_valid, name, procedure.search))
            return procedure.at(found[name]["values"])
        return procedure

    def _trial_if_valid(self, name: str, trials: Trials, values: Mapping[str, float]) -> Measured | None:
        """Run one trial, unless its values do not go together, as a limit above a threshold does not."""
        try:
            self.scenario.procedures[name].at(values)
        except InputError:
            return None
        return self._stored_trial(name, trials, values)

    def _stored_trial(self, name: str, trials: Trials, values: Mapping[str, float]) -> Measured:
        """Run one trial, or read it from the manifest, so that a search that was stopped can resume."""
        stored = self.store.manifest["trials"].setdefault(name, {})
        if (key := ", ".join(repr(float(value)) for value in values.values())) not in stored:
            stored[key] = list(self._trial(name, trials, values))
            self.store.save_manifest()
        measured = Measured(*stored[key])
        first, *others = np.array([measured[:2], *measured.others], float).tolist()  # JSON has null for NaN
        return measured._replace(metric=first[0], mc_se=first[1], others=tuple(others))

    def _trial(self, name: str, trials: Trials, values: Mapping[str, float]) -> Measured:
        procedure, weights = self.scenario.procedures[name].at(values), trials.weights(self.scenario.operating_models)
        work = [(self._closed_loop((each, name), procedure), [tuning_replicates(trials)]) for each in weights]
        task = f"Tuning {name}: " + ", ".join(f"{setting} = {value:.4g}" for setting, value in values.items())
        groups: list[list[Chunk]] = [[] for _ in work]
        for position, chunk in run_with_progress(task, work, self.workers, self.progress):
            groups[position].append(chunk)
        in_order = [sorted(group, key=lambda chunk: chunk.replicates[0]) for group in groups]
        sample = Sample(in_order, list(weights.values()), self.store.folder)
        statistics = (sample.evaluate(self.scenario.all_metrics[metric]) for metric in trials.metrics)
        first, *others = ((statistic.value, sample.error(statistic)) for statistic in statistics)
        events = (event for group in in_order for chunk in group for _, event in chunk.events)
        errors = [event.message for event in events if event.outcome == "error"]
        return Measured(*first, len(sample.weights), len(errors), errors[0] if errors else "", tuple(others))
