"""One replicate of a cross-test: simulate a history and its data, then fit them.

A self-test is the case where the two models are one, and a bootstrap also keeps the fitted recruitments.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from simest.diagnostics.calibration import Alarms
from simest.diagnostics.checks import SIDES, Checks
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, fit_in_full
from simest.estimation.minimiser import Optimum
from simest.estimation.weighting import Method, reweighted
from simest.management.refitting import Start
from simest.management.sampling import sampling_of_each
from simest.model.hindcast import cohort_years
from simest.model.model import Model, Observed
from simest.model.other_data import fitted_to, own_rows
from simest.model.reference_points import ReferencePoints
from simest.model.simulator import Population, Simulator
from simest.parameters.settings import under
from simest.parameters.table import ParameterTable
from simest.population.history import QUANTITIES
from simest.streams import PILOT, Streams
from simest.studies.records import ALARM, COLD_CHECKS, Event, Keep, Record
from simest.studies.replicates.operating import Conditioned, Nature
from simest.studies.replicates.pilots import typical_start
from simest.studies.scenario.settings import OperatingModel

WITHOUT_YEAR = ("r0", "ssb0", "f_msy", "msy", "ssb_msy")


def as_sampled(settings: OperatingModel, model: Model) -> Model:
    """The operating model with the design of its simulated data."""
    data = {}
    for name, sampling in sampling_of_each(model, settings.sampling).items():
        with under(f"sampling.{name}"):
            if sampling.lag != 1:
                raise InputError("is for closed loops", place="lag")
            data[name] = sampling.past_rows(model.data[name], model.all_years)
    return model.replace(data={name: source for name, source in data.items() if len(source.year)})


@dataclass(frozen=True)
class CrossTestCell:
    """One operating model and one estimation model."""

    conditioned: Conditioned
    estimation: Model
    seed: int
    hessian: bool
    weighting: Method | None = None
    alarms: Alarms | None = None
    pilot: Start | None = None  # without it, every fit is cold
    typical: Start | None = None  # a better start than the pilot, where one was found
    raises_small_starts: bool = True  # where they cannot yield the catches that new recruitments give

    def with_pilot(self) -> Self:
        """Fit a data set of its own from the estimation model's starting values, for every replicate to start at."""
        replicator = self.replicator()
        _, observed = replicator.simulate(Streams(self.seed, PILOT))
        estimate = Estimate(replicator.estimator, fit_in_full(replicator.estimator, observed), None)
        if not estimate.converged:
            return replace(self, pilot=None, typical=None)

        def refit(replicate: int, start: Start | None) -> Optimum:
            return replicator.refit(replicator.simulate(Streams(self.seed, replicate))[1], start)

        pilot = Start.at(estimate)
        return replace(self, pilot=pilot, typical=typical_start(replicator.estimator, pilot, refit))

    def from_the_pilot_itself(self) -> Self:
        """With every replicate started where the first releases started it."""
        return replace(self, typical=None, raises_small_starts=False)

    def replicator(self) -> "CrossTest":
        return CrossTest(self)


class CrossTest:
    def __init__(self, cell: CrossTestCell) -> None:
        self.cell, self.nature = cell, Nature(cell.conditioned)
        settings, model = cell.conditioned.settings, cell.conditioned.model
        self.samplings, self.sampled = sampling_of_each(model, settings.sampling), as_sampled(settings, model)
        self.simulator = Simulator(self.nature.changes.yearly_model(self.sampled), settings.keep_catch)
        self.true_points = ReferencePoints(self.simulator.model, self.simulator.table)
        self.estimator = Estimator(fitted_to(cell.estimation, self.sampled.data, model.years[1]))
        self._parameters = _shared_parameters(self.estimator.table, self.simulator.table, settings)
        self._years = np.intersect1d(model.all_years, self.estimator.model.all_years)
        self.rows: list[tuple[str, int | None]] = [(name, year) for name in QUANTITIES for year in self._years.tolist()]
        self.rows += [(name, None) for name in (*WITHOUT_YEAR, *self._parameters)]
        self.rows += [("shortfall_share", year) for year in model.all_years.tolist() if settings.keep_catch]
        self._refits = cell.alarms and cell.alarms.refits()
        self.rows += [(ALARM + check, None) for check in SIDES if cell.alarms]

    def run(self, replicate: int, record: Record, keep: Keep | None = None) -> None:
        population, observed = self.simulate(Streams(self.cell.seed, replicate))
        estimate, cold_objective = self._fit(observed, check=replicate <= COLD_CHECKS)
        record.events.append(Event.of(estimate)._replace(cold_objective=cold_objective))
        values = np.full((len(self.rows), 3), np.nan)
        truth = self._truth(population)
        values[:, 0] = np.append(truth, np.zeros(len(values) - len(truth)))
        if estimate.converged:
            estimates = self._estimates(estimate)
            values[: len(estimates), 1:] = estimates
            if self.cell.alarms and self._refits:
                values[len(truth) :, 1] = self.cell.alarms.raised(Checks(self._refits, observed, estimate.optimum))
        record.values = values
        if keep:
            keep(self.sampled.years[1], estimate, observed)

    def simulate(self, streams: Streams) -> tuple[Population, Observed]:
        population = self._only_population or self._population(streams)
        drawn_data = {}
        for name, source in self.sampled.data.items():
            expected, first = population.expected[name], source.year.argmin()
            origin = source.year[first], expected.value[first]
            value = self.samplings[name].draw(source, expected, streams, f"data/{name}", origin)
            drawn_data[name] = source.replace(value=value)
        return population, {name: source.value for name, source in own_rows(self.cell.estimation, drawn_data).items()}

    def refit(self, observed: Observed, start: Start | None) -> Optimum:
        """Warm from `start`, or cold without one."""
        if not start:
            return self.estimator.cold(observed)
        x = np.array(list(start.values.values()))
        x = self.estimator.with_matching_f(observed, x) if self.nature.settings.keep_catch else x
        self.estimator.objective.load(observed)
        if self.cell.raises_small_starts and not self.nature.settings.keep_recruitment:
            x = self.estimator.large_enough(observed, x)
        return self.estimator.warm(None, x, start.inverse_hessian)

    @cached_property
    def _only_population(self) -> Population | None:
        """Where nothing but the observations is drawn, as in a bootstrap."""
        settings = self.nature.settings
        is_fixed = settings.keep_recruitment and settings.uncertainty == "none" and not settings.changes
        return self._population(Streams(self.cell.seed, PILOT)) if is_fixed else None

    def _population(self, streams: Streams) -> Population:
        nature, years = self.nature, self.sampled.all_years
        truth, cohorts = nature.truth(streams), cohort_years(self.sampled)
        by_year = nature.changes.by_year(truth.snapshot.parameters, years, streams)
        multipliers = truth.log_multipliers.copy()
        if not nature.settings.keep_recruitment:
            asked_for = nature.settings.recruitment_error and not len(nature.deviation_years)
            drawn = years if asked_for else nature.deviation_years
            sigma = nature.sigma(by_year)[np.maximum(drawn - years[0], 0)]
            multipliers[drawn - cohorts[0]] = nature.drawn_recruitment(truth, drawn, sigma, streams)
        parameters = nature.changes.yearly_vector(self.simulator.table, truth.snapshot.parameters, by_year)
        return self.simulator.run(parameters, multipliers, truth.f)

    def _fit(self, observed: Observed, check: bool) -> tuple[Estimate, float]:
        pilot, cold_objective = self.cell.typical or self.cell.pilot, np.nan
        if check and pilot and (cold := self._optimum(observed, None)).converged:
            cold_objective = cold.objective
        return Estimate.at(self.estimator, self._optimum(observed, pilot), self.cell.hessian), cold_objective

    def _optimum(self, observed: Observed, pilot: Start | None) -> Optimum:
        optimum, weighting = self.refit(observed, pilot), self.cell.weighting
        return reweighted(self.estimator, observed, optimum, weighting)[0] if weighting else optimum

    def _truth(self, population: Population) -> np.ndarray:
        point = self.true_points.at(self.sampled.benchmarks.targets["msy"], population.snapshot)
        parameters = population.snapshot.parameters[[position for _, position in self._parameters.values()]]
        series = population.quantities[:, self._years - self.sampled.years[0]].ravel()
        shortfall = population.shortfall if self.nature.settings.keep_catch else np.zeros(0)
        return np.concatenate([series, [population.r0, population.ssb0], point[:3], parameters, shortfall])

    def _estimates(self, estimate: Estimate) -> np.ndarray:
        """(row, 2): each estimate and its standard error."""
        estimator, x, uncertainty = self.estimator, estimate.optimum.x, estimate.uncertainty
        target, now = estimator.model.benchmarks.targets["msy"], estimator.objective.snapshot(x)
        outputs, point = estimator.objective.tape.outputs, estimator.reference_points.at(target, now)
        columns = self._years - estimator.model.years[0]
        chosen = [position for position, _ in self._parameters.values()]

        def in_order(
            series: np.ndarray, r0: np.ndarray, ssb0: np.ndarray, msy: np.ndarray, parameters: np.ndarray
        ) -> np.ndarray:
            return np.concatenate([series[:, columns].ravel(), [r0, ssb0], msy[:3], parameters[chosen]])

        values = in_order(outputs["quantities"], outputs["r0"], outputs["ssb0"], np.array(point), x)
        if uncertainty is None:
            return np.stack([values, np.full(len(values), np.nan)], axis=1)
        errors = [uncertainty.of_output(name) for name in ("quantities", "r0", "ssb0")]
        errors += [uncertainty.of_reference_point(target, now, point.f), uncertainty.of_parameters()]
        return np.stack([values, in_order(*errors)], axis=1)


def _shared_parameters(
    estimated: ParameterTable, true: ParameterTable, settings: OperatingModel
) -> dict[str, tuple[int, int]]:
    """The single parameters that are estimated and have one true value: where each is in the two vectors."""
    return {
        name: (position, where)
        for position, name in enumerate(estimated.estimated_names)
        if isinstance(where := true.positions.get(name), int) and not name.startswith(tuple(settings.changes))
    }
