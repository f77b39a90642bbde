"""One replicate of a cross-test: simulate a history and its data, then fit them.

A self-test is the case where the two models are one, and a bootstrap also keeps the fitted recruitments.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from simest.diagnostics.calibration import Alarms
from simest.diagnostics.checks import SIDES, Checks
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.estimation.minimiser import Optimum
from simest.estimation.refitting import Refit, best_refit
from simest.estimation.starts import Attempts
from simest.estimation.weighting import Method
from simest.management import returned
from simest.management.refitting import WarmStart
from simest.management.sampling import Origin, sampling_of_each
from simest.model.model import Model
from simest.model.other_data import fitted_to, observed_for
from simest.model.settings import Observed
from simest.model.simulator import Population
from simest.model.traced import reference_points_of, undefined_in
from simest.parameters.settings import under
from simest.parameters.table import ParameterTable
from simest.population.history import QUANTITIES
from simest.streams import PILOT, Streams
from simest.studies.records import ALARM, COLD_CHECKS, ESTIMATE, SE, TRUTH, Event, Keep, Record, Row, blank_values
from simest.studies.replicates.further_estimates import FurtherEstimates
from simest.studies.replicates.operating import ConditionedOperatingModel, ProcessErrorSampler
from simest.studies.replicates.pilots import SEVERAL_STARTS, other_optimum, typical_start
from simest.studies.replicates.simulated_history import HistorySampler
from simest.studies.scenario.settings import OperatingModel

WITHOUT_YEAR = ("r0", "ssb0", "f_msy", "msy", "ssb_msy")
_AT_MSY = slice(3)  # the F, the catch and the spawning biomass of a `ReferencePoint`


def as_sampled(settings: OperatingModel, model: Model) -> Model:
    """The operating model with the design of its simulated data."""
    data = {}
    for name, sampling in sampling_of_each(model, settings.sampling).items():
        with under(f"sampling.{name}"):
            if sampling.lag != 1:
                raise InputError("is for closed loops", place="lag")
            data[name] = sampling.past_rows(model.data[name], model.all_years, len(model.seasons))
    if settings.history:
        data = settings.history.redesigned(model, data)
    return model.replace(data={name: source for name, source in data.items() if len(source.year)})


@dataclass(frozen=True)
class CrossTestCell:
    """One cell of a cross-test: a conditioned operating model paired with an estimation model."""

    conditioned: ConditionedOperatingModel
    estimation: Model
    seed: int
    hessian: bool
    weighting: Method | None = None
    alarms: Alarms | None = None
    pilot: WarmStart | None = None  # without it, every fit is cold
    typical: WarmStart | None = None  # a better start than the pilot, where one was found
    raises_small_starts: bool = True  # where they cannot yield the catches that new recruitments give
    peels: int = 0  # of each fit's retrospective
    keeps_parameters: bool = False  # also those that have no true value
    other: WarmStart | None = None  # another optimum, where the pilots showed one
    starts: int | None = None  # for each replicate; without it, the pilots decide

    @property
    def warm_starts(self) -> list[WarmStart]:
        return [start for start in (self.typical or self.pilot, self.other) if start]

    def with_pilot(self) -> Self:
        """Fit a pilot data set from the estimation model's starting values, for every replicate to start at."""
        replicator = self.replicator()
        _, observed = replicator.simulate(Streams(self.seed, PILOT))
        estimate = Estimate(replicator.estimator, fit_in_full(replicator.estimator, observed), None)
        if not estimate.converged:
            return replace(self, pilot=None, typical=None, other=None)

        def refit(replicate: int, start: WarmStart | None) -> Optimum:
            _, observed = replicator.simulate(Streams(self.seed, replicate))
            return replicator.refit(observed, start)

        pilot = WarmStart.at(estimate)
        typical = typical_start(replicator.estimator, pilot, refit)
        other = None if self.starts == 1 else other_optimum(replicator.estimator, typical or pilot, refit)
        return replace(self, pilot=pilot, typical=typical, other=other)

    def replicator(self) -> "CrossTest":
        return CrossTest(self)


class CrossTest:
    """The traced models of a cell, which all its replicates share.

    Its rows are what is estimated, then any shortfalls, which have only a truth, then any alarms, then any
    further estimates.
    """

    def __init__(self, cell: CrossTestCell) -> None:
        self.cell, self.process_errors = cell, ProcessErrorSampler(cell.conditioned)
        settings, model = cell.conditioned.settings, cell.conditioned.model
        self.samplings, self.sampled = sampling_of_each(model, settings.sampling), as_sampled(settings, model)
        self.histories = HistorySampler(self.process_errors, self.sampled)
        self.simulator = self.histories.simulator
        self.true_points = reference_points_of(self.simulator.model, self.simulator.table)
        self.estimator = Estimator(fitted_to(cell.estimation, self.sampled.data, model.years[1]))
        kept = () if settings.keep_recruitment else self.process_errors.random_effects.of_kept_states
        self._parameters = _shared_parameters(self.estimator.joint.table, self.simulator.table, settings, kept)
        self._steps = model.steps
        self._years = self._steps.whole_years(np.intersect1d(model.all_years, self.estimator.model.all_years))
        self._refits = cell.alarms and cell.alarms.refits()
        self.rows: list[Row] = [(name, year) for name in QUANTITIES for year in self._years.tolist()]
        self.rows += [(name, None) for name in (*WITHOUT_YEAR, *self._parameters.names)]
        lacking = {*undefined_in(model), *undefined_in(self.estimator.model)}
        self._is_defined = np.array([name not in lacking for name, _ in self.rows])
        self.rows = [row for row in self.rows if row[0] not in lacking]
        if settings.keep_catch:
            self.rows += [("shortfall_share", year) for year in model.calendar_years.tolist()]
        if cell.alarms:
            self.rows += [(ALARM + check, None) for check in SIDES]
        recorded = self._parameters.names if cell.keeps_parameters else None
        self._further = FurtherEstimates(self.estimator, cell.peels, recorded)
        self.rows += self._further.rows

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None:
        streams = Streams(self.cell.seed, replicate)
        population, observed = self.simulate(streams)
        fit = self._fit(observed, streams)
        estimate = fit.estimate
        record.events.append(Event.of(fit))
        values, truth = blank_values(len(self.rows) - len(self._further.rows)), self.true_values(population)
        values[: len(truth), TRUTH] = truth
        alarms = values[len(truth) :]
        alarms[:, TRUTH] = 0
        if estimate.converged:
            estimates, errors = self._estimates(estimate.with_states())
            values[: len(estimates), ESTIMATE], values[: len(estimates), SE] = estimates, errors
            if self.cell.alarms and self._refits:
                alarms[:, ESTIMATE] = self.cell.alarms.raised(Checks(self._refits, observed, estimate.optimum))
        record.values = np.concatenate([values, self._further.values(estimate, observed)])
        record.without_truth = len(self._further.rows)
        if keep:
            keep(self.sampled.years[1], estimate, observed)

    def simulate(self, streams: Streams) -> tuple[Population, Observed]:
        population = self._only_population or self.histories.draw(streams)
        return population, self.observe(population, streams)

    def observe(self, population: Population, streams: Streams) -> Observed:
        drawn_data = {}
        for name, source in self.sampled.data.items():
            expected, first = population.expected[name], source.year.argmin()
            origin = Origin(source.year[first], expected.value[first])
            sampling, process = self.samplings[name], f"data/{name}"
            errors = sampling.streams_of(source, process, streams, int(source.year[first]))
            value = returned.observations(sampling.draw, source, expected, errors, process, origin)
            drawn_data[name] = source.replace(value=value)
        return observed_for(self.estimator.model, drawn_data)

    def without_noise(self, population: Population) -> Observed:
        """The data that equal their expectations, with none of the sampling's faults."""
        sources = self.sampled.data.items()
        exact = {name: each.replace(value=each.without_noise(population.expected[name])) for name, each in sources}
        return observed_for(self.estimator.model, exact)

    def refit(self, observed: Observed, start: WarmStart | None) -> Optimum:
        """Fit the estimation model to simulated data: warm from `start`, or cold without one."""
        if not start:
            return self.estimator.cold(observed)
        x = self.estimator.with_matching_f(observed, start.x) if self.process_errors.settings.keep_catch else start.x
        self.estimator.objective.load(observed)
        if self.cell.raises_small_starts and not self.process_errors.settings.keep_recruitment:
            x = self.estimator.raise_r0_until_feasible(observed, x)
        return self.estimator.warm(None, x, start.inverse_hessian, start.states)

    @cached_property
    def _only_population(self) -> Population | None:
        """The true population that all replicates share if only observations are drawn, as in a bootstrap."""
        return self.histories.draw(Streams(self.cell.seed, PILOT)) if self.histories.is_fixed else None

    def _fit(self, observed: Observed, streams: Streams) -> Refit:
        cell, warm = self.cell, self.cell.warm_starts
        fits = [partial(self.refit, observed, start) for start in warm]
        attempts = Attempts(self.estimator, observed, streams, fits, warm[0].x if warm else None)
        starts = cell.starts or (SEVERAL_STARTS if cell.other else 1)
        check_cold = bool(warm) and streams.replicate <= COLD_CHECKS
        return best_refit(attempts, starts, cell.hessian, cell.weighting, check_cold)

    def true_values(self, population: Population) -> np.ndarray:
        """The truth of each row that has one, but for the alarms."""
        point = self.true_points.at(self.sampled.benchmarks.targets["msy"], population.terminal_state)
        parameters = population.terminal_state.parameters[self._parameters.in_truth]
        series = self._by_year(self.sampled, population.quantities)
        known = self._in_rows(series, population.r0, population.ssb0, np.array(point))
        if not self.process_errors.settings.keep_catch:
            return np.concatenate([known, parameters])
        shortfall = self._steps.grouped(population.shortfall, self.sampled.all_years).max(1)
        return np.concatenate([known, parameters, shortfall])

    def estimated(self, estimator: Estimator, x: np.ndarray) -> np.ndarray:
        """The estimate of each row before the parameters."""
        target, now = estimator.model.benchmarks.targets["msy"], estimator.objective.terminal_state(x)
        outputs, point = estimator.objective.last_outputs, estimator.reference_points.at(target, now)
        return self.by_row(outputs.quantities, outputs.r0, outputs.ssb0, np.array(point))

    def by_row(self, quantities: np.ndarray, r0: np.ndarray, ssb0: np.ndarray, msy: np.ndarray) -> np.ndarray:
        """The estimation model's outputs as the rows before the parameters. Any further axes are kept."""
        return self._in_rows(self._by_year(self.estimator.model, quantities), r0, ssb0, msy)

    def _by_year(self, model: Model, quantities: np.ndarray) -> np.ndarray:
        """A model's quantities in the calendar years that both models have."""
        steps = self._steps.within(self._years)
        return self._steps.yearly(QUANTITIES, quantities[:, steps - model.years[0]], steps)

    def _in_rows(self, series: np.ndarray, r0: Any, ssb0: Any, msy: np.ndarray) -> np.ndarray:
        f_msy, catch, ssb_msy = msy[_AT_MSY]
        values = np.concatenate([*series, [r0, ssb0, f_msy, catch * self._steps.per_year, ssb_msy]])
        return values[self._is_defined[: len(values)]]

    def _estimates(self, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and the standard error for each row of the results."""
        estimator, x, uncertainty = estimate.estimator, estimate.optimum.x, estimate.uncertainty
        values = np.concatenate([self.estimated(estimator, x), x[self._parameters.in_estimates]])
        if uncertainty is None:
            return values, np.full(len(values), np.nan)
        target, now = estimator.model.benchmarks.targets["msy"], estimator.objective.terminal_state(x)
        errors = [uncertainty.of_combinations("quantities", partial(self._by_year, estimator.model))]
        errors += [uncertainty.of_output(name) for name in ("r0", "ssb0")]
        errors.append(uncertainty.of_reference_point(target, now, estimator.reference_points.at(target, now).f))
        of_parameters = uncertainty.of_parameters()[self._parameters.in_estimates]
        return values, np.concatenate([self._in_rows(*errors), of_parameters])


class _SharedParameters(NamedTuple):
    """The single parameters that are estimated and have one true value, and where they are in the two vectors."""

    names: list[str]
    in_estimates: list[int]
    in_truth: list[int]


def _shared_parameters(
    estimated: ParameterTable, true: ParameterTable, settings: OperatingModel, kept: tuple[str, ...]
) -> _SharedParameters:
    """`kept` starts the names of those that describe a process whose values are not drawn, and so have no truth."""
    shared = _SharedParameters([], [], [])
    for position, name in enumerate(estimated.estimated_names):
        changes = any(name == each or name.startswith(f"{each}.") for each in settings.lasting_changes)
        if isinstance(true_position := true.positions.get(name), int) and not (changes or name.startswith(kept)):
            shared.names.append(name)
            shared.in_estimates.append(position)
            shared.in_truth.append(true_position)
    return shared
