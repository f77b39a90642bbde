"""An operating model: conditioned once on its own data, then drawn from in each replicate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simest.compat.free_recruitment import free_recruitment_of
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate, evaluate, fit_in_full, named
from simest.estimation.posterior import for_sampling
from simest.estimation.shortfalls import untaken_catches
from simest.estimation.uncertainty import Uncertainty
from simest.management import returned
from simest.model.benchmarks import Target
from simest.model.future import Future, future_start
from simest.model.model import Model
from simest.model.process_errors import RandomEffectSampler
from simest.model.reference_points import ReferencePoints, YearlyReferencePoints
from simest.model.simulator import Population, Simulator
from simest.model.terminal_state import DrawnVariation, TerminalState
from simest.model.traced import objective_of
from simest.observations.source import Predicted
from simest.population.history import QUANTITIES
from simest.streams import Streams
from simest.studies.replicates.drawn_stock import HistorySolver, sized_for
from simest.studies.scenario.changes import Changes
from simest.studies.scenario.new_data import with_new_parameters_fixed
from simest.studies.scenario.recruitment_error import LognormalError, PastRecruitment
from simest.studies.scenario.settings import OperatingModel
from simest.studies.scenario.variation import VariationSampler

_ATTEMPTS = 20  # at drawing parameters that work
_LARGEST_CV = 1.0  # of the last spawning biomass, in a fit that determines it
_SSB, _DEPLETION = map(QUANTITIES.index, ("ssb", "depletion"))


@dataclass(frozen=True)
class ConditionedOperatingModel:
    """An operating model conditioned on its own data. It is small, and is sent to the workers."""

    settings: OperatingModel
    model: Model
    estimates: np.ndarray  # with any random effects
    inverse_hessian: np.ndarray  # without them
    root_covariance: np.ndarray | None  # for normal draws
    quantities: np.ndarray  # (quantity, calendar year)
    catch_weight: np.ndarray  # (calendar year, killed or kept, fleet)
    draws: np.ndarray | None = None  # (draw, parameter) from the posterior
    cautions: tuple[str, ...] = ()  # for the study's notes
    doubts: tuple[str, ...] = ()  # why it may not serve as the truth, for the study's findings

    @property
    def unfished_ssb(self) -> float:
        return float(self.quantities[_SSB, -1] / self.quantities[_DEPLETION, -1])


def condition(
    settings: OperatingModel, model: Model, draws: np.ndarray | None = None, closed: bool = False
) -> ConditionedOperatingModel:
    """Fit an operating model to its own data, or take it as it stands. `draws` are from its posterior.

    `closed` says that it is for a closed loop.
    """
    model = with_new_parameters_fixed(model, settings.new_surveys, settings.new_data)
    if "estimate" not in settings.model_fields_set and not model.has_observations:
        settings = settings.replace(estimate=False)
    if settings.uncertainty in ("normal", "posterior"):
        model = for_sampling(model)
    if settings.depletion and not settings.estimate:
        model = sized_for(model, settings.depletion.at(0.5))
    estimator = Estimator(model)
    optimum = (fit_in_full if settings.estimate else evaluate)(estimator, model.observed)
    estimate = Estimate.at(estimator, optimum, hessian=settings.uncertainty == "normal")
    if not (estimate.converged if settings.estimate else np.isfinite(optimum.objective)):
        raise InputError(f"the model's fit to its own data cannot serve as the truth. {estimate.verdict}")
    root, joint = None, estimate.with_states()
    if joint.uncertainty:
        root = np.zeros((len(joint.optimum.x), len(joint.uncertainty.free)))
        root[joint.uncertainty.free] = joint.uncertainty.root_covariance
    outputs = estimator.objective.outputs(optimum.x)
    quantities, catch_weight = outputs.quantities.copy(), outputs.catch_weight.copy()
    cautions = () if settings.history else tuple(untaken_catches(model, model.observed, outputs))
    if settings.reference_points.dynamic_b0:
        parameters = estimator.objective.terminal_state(optimum.x).parameters
        unfished = Simulator(model).without_fishing(parameters, outputs.log_multipliers)
        quantities[_DEPLETION] = quantities[_SSB] / unfished.quantities[_SSB]
    quantities = model.steps.yearly(QUANTITIES, quantities, model.all_years)
    catch_weight = model.steps.grouped(catch_weight, model.all_years).sum(1)
    doubts = [_doubt_about_msy(estimate) if closed else None, _doubt_about(estimate) if settings.estimate else None]
    fit = joint.optimum.x, optimum.inverse_hessian, root
    return ConditionedOperatingModel(
        settings, model, *fit, quantities, catch_weight, draws, cautions, tuple(filter(None, doubts))
    )


def _doubt_about_msy(estimate: Estimate) -> str | None:
    objective, msy = estimate.estimator.objective, Target("msy")
    now = future_start(objective.model, objective.terminal_state(estimate.optimum.x), objective.last_outputs.f)
    points = YearlyReferencePoints(Future(objective.model, objective.table))
    if points.is_out_of_reach(msy, now):
        return (
            f"its yield still rises at an F of {points.at(msy, now).f:.3g}, the highest allowed, which stands for Fmsy"
        )
    return None


def _doubt_about(estimate: Estimate) -> str | None:
    """A warning that a converged fit is only one of many that its data allow, or None."""
    estimator, optimum = estimate.estimator, estimate.optimum
    uncertainty = estimate.uncertainty or Uncertainty(estimator, optimum)
    if uncertainty.unidentified:
        return f"its Hessian is not positive definite, so its data do not determine {named(uncertainty.unidentified)}"
    on_bound = np.array(estimator.names, dtype=object)[estimate.on_bound]
    if "recruitment.log_r0" in on_bound:
        return "recruitment.log_r0 is on a bound, so its data do not determine the size of the stock"
    ssb = estimator.objective.outputs(optimum.x).quantities[_SSB, -1]
    of_stock = Estimate(estimator, optimum, uncertainty).with_states().uncertainty or uncertainty
    if (cv := of_stock.of_output("quantities")[_SSB, -1] / ssb) > _LARGEST_CV:
        return f"its last spawning biomass has a CV of {cv:.0%}, so its data do not determine the size of the stock"
    return None


def deviation_years(model: Model) -> np.ndarray:
    """The years whose recruitment deviation is estimated."""
    if model.state_space:
        return model.all_years[1:]
    if (free := free_recruitment_of(model)) and free.deviations and free.deviations.phase:
        return np.intersect1d(free.years_on_curve(model.all_years, model.ages[0]), free.deviations.all_years)
    return np.array([year for each in model.recruitment.series if each.phase for year in each.all_years], dtype=int)


class ParameterDraw(NamedTuple):
    """One replicate's parameters, and the history that they give with the real catches."""

    terminal_state: TerminalState
    f: np.ndarray  # (year, season, fleet)
    log_multipliers: np.ndarray  # (cohort,)
    expected: dict[str, Predicted]
    drawn: tuple[float, ...] = ()  # for the operating model's `drawn_names`


class FutureDraw(NamedTuple):
    """One replicate's process error in each year of a closed loop."""

    first_step: int
    per_year: int  # steps in a calendar year
    multipliers: list[float]  # recruitment over the curve's, by step
    parameters: np.ndarray | None  # (year, parameter), unless nothing changes
    without_pulses: np.ndarray | None  # the same, if there are pulses
    variation: list[DrawnVariation | None]
    survival: np.ndarray | None = None  # (year, age) the factors on a state-space model's numbers

    def of_step(self, step: int) -> float:
        return self.multipliers[step - self.first_step]

    def multiplier(self, step: int) -> Any:
        """Of the year that begins with a step: one number, or one for each of its steps."""
        start = step - self.first_step
        return self.multipliers[start] if self.per_year == 1 else np.array(self.multipliers[start:][: self.per_year])

    def applied_to(self, now: TerminalState) -> TerminalState:
        """The start of a year, with that year's parameters and any error in its numbers."""
        if self.survival is not None and now.year - self.first_step < len(self.survival):
            now = now._replace(survivors=now.survivors * self.survival[now.year - self.first_step])
        if self.parameters is None:
            return now
        row = min((now.year - self.first_step) // self.per_year, len(self.parameters) - 1)
        lasting = None if self.without_pulses is None else self.without_pulses[row]
        return now._replace(parameters=self.parameters[row], lasting_parameters=lasting, drawn=self.variation[row])


class ProcessErrorSampler:
    """The sampler of an operating model's parameters and process error.

    Nothing here depends on the procedure, so all procedures meet the same futures.
    """

    def __init__(self, conditioned: ConditionedOperatingModel) -> None:
        self.conditioned, self.settings, self.model = conditioned, conditioned.settings, conditioned.model
        self._estimator = Estimator(self.model, objective_of(self.model))
        self.table = self._estimator.table
        self.random_effects = RandomEffectSampler(self.model, self.table)
        self._latest_start: tuple[ParameterDraw, TerminalState] | None = None
        self.changes = Changes(self.model, self.table, self.settings.changes)
        self.variation = VariationSampler(
            self.model, self.table, self.settings.draw_deviations, self.settings.resample_weights
        )
        self.changed = [*self.changes.changes, *self.variation.changed]
        """The names of all that changes or is drawn, as `Future` takes them."""
        self.deviation_years = deviation_years(self.model)

    def truth(self, streams: Streams) -> ParameterDraw:
        """Draw one replicate's parameters and history.

        A draw around the fit that gives no usable stock is replaced by another. One from stated distributions never is.
        """
        if self.settings.is_drawn:
            return self._from_distributions(streams)
        if self.settings.uncertainty == "none":
            return self._at_the_fit
        ways = {"normal": self._normal_draw, "bootstrap": self._bootstrap_draw, "posterior": self._posterior_draw}
        draw: Callable[[Streams, int], np.ndarray | None] = ways[self.settings.uncertainty]
        for attempt in range(_ATTEMPTS):
            if (estimates := draw(streams, attempt)) is not None:
                truth = self._at(estimates)
                if np.isfinite(truth.terminal_state.survivors).all():
                    return truth
        raise ValueError(f"none of {_ATTEMPTS} draws of the operating model's parameters could be used")

    def drawn_recruitment(
        self, truth: ParameterDraw, years: np.ndarray, sigma: np.ndarray, streams: Streams
    ) -> np.ndarray:
        """Draw the recruitment deviations of some years, as log multipliers of the stock-recruit curve."""
        if not (self.settings.process_error and len(years)):
            return np.zeros(len(years))
        known = self.model.all_years if truth.drawn and not len(self.deviation_years) else self.deviation_years
        fitted = truth.log_multipliers[known - self.model.cohort_years[0]]
        position = self.table.positions.get("recruitment.autocorrelation")
        rho = 0.0 if position is None else float(truth.terminal_state.parameters[position])
        curve_is_mean = self.model.recruitment.curve_gives == "mean"
        past = PastRecruitment(known, fitted, sigma, curve_is_mean, rho)
        error = self.settings.recruitment_error or LognormalError()
        return returned.logs(error.log_multipliers, years, past, streams)

    def true_f(self, truth: ParameterDraw) -> np.ndarray:
        """The F of a cross-test by (year, season, fleet): the fitted F, or that of the scenario's `history`."""
        if not (history := self.settings.history):
            return truth.f
        unit, most = 1.0, self.model.fishing.max_f
        if history.target:
            shares = self.model.benchmarks.shares_of_f(self.model, history.applied(self.model, truth.f))
            unit = self._reference_points.at(history.target, truth.terminal_state._replace(relative_f=shares)).f
            if not unit > 0:
                raise InputError("the model has no F above 0 at this target", place="history.relative_to")
        if (f := history.applied(self.model, truth.f, unit)).max() > most:
            raise InputError(f"asks for an F of {f.max():.3g}, above the model's `max_f` of {most:g}", place="history")
        return f

    def future(self, truth: ParameterDraw, years: np.ndarray, streams: Streams) -> FutureDraw:
        """Draw all that one replicate of a closed loop will meet, whatever its procedure does."""
        fitted, changes = truth.terminal_state.parameters, self.changes
        parameters = changes.by_year(fitted, years, streams)
        lasting = changes.by_year(fitted, years, streams, pulses=False) if changes.has_pulses else None
        steps, count = self.model.steps.within(years), self.model.steps.per_year
        deviations = self.drawn_recruitment(truth, steps, self.sigma(parameters).repeat(count), streams)
        multipliers = np.exp(deviations) * changes.on_recruitment(years, streams).repeat(count)
        drawn = self.variation.in_future(steps, streams)[count - 1 :: count]
        changed = parameters if self.changed else None
        survival = None
        if self.model.state_space and self.settings.process_error:
            survival = np.exp(self.random_effects.in_years(fitted, years, streams))
        return FutureDraw(int(steps[0]), count, multipliers.tolist(), changed, lasting, drawn, survival)

    def start_of_the_future(self, truth: ParameterDraw) -> TerminalState:
        """The stock in the first year of a closed loop. Replicates with the same parameters share it."""
        if self._latest_start is None or self._latest_start[0] is not truth:
            self._latest_start = truth, future_start(self.model, truth.terminal_state, truth.f)
        return self._latest_start[1]

    def without_fishing(self, truth: ParameterDraw) -> Population:
        """The history that a replicate's parameters give without any catch."""
        return self._simulator.without_fishing(truth.terminal_state.parameters, truth.log_multipliers)

    def sigma(self, vectors: np.ndarray) -> np.ndarray:
        """Recruitment's σ in each vector of parameters."""
        return vectors[..., self.table.positions["recruitment.sigma"]]

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self.model)

    @cached_property
    def _reference_points(self) -> ReferencePoints:
        return ReferencePoints(self.model, self.table)

    @cached_property
    def _at_the_fit(self) -> ParameterDraw:
        return self._at(self.conditioned.estimates)

    def _at(self, estimates: np.ndarray) -> ParameterDraw:
        objective = self._estimator.objective
        objective.load(self.model.observed)
        terminal_state, outputs = objective.terminal_state(estimates), objective.last_outputs
        expected = {name: outputs.expected(name) for name in self.model.data}
        return ParameterDraw(terminal_state, outputs.f.copy(), outputs.log_multipliers.copy(), expected)

    @cached_property
    def _history_solver(self) -> HistorySolver:
        return HistorySolver(self.model)

    def _from_distributions(self, streams: Streams) -> ParameterDraw:
        """Draw the parameters, and any past recruitment that is not estimated. Then find the history."""
        settings, median, years = self.settings, self._at_the_fit, self.model.all_years
        drawn = [each.draw(streams, name) for name, each in settings.draw.items()]
        parameters, logs = median.terminal_state.parameters.copy(), median.log_multipliers.copy()
        parameters[np.array([self.table.positions[name] for name in settings.draw], int)] = drawn
        if not len(self.deviation_years):
            before = median._replace(terminal_state=median.terminal_state._replace(parameters=parameters))
            sigma = np.full(len(years), self.sigma(parameters))
            logs[years - self.model.cohort_years[0]] += self.drawn_recruitment(before, years, sigma, streams)
        solver, history = self._history_solver, (parameters, logs, median.f)
        if not settings.depletion:
            population = solver.under_catches(*history)
        else:
            drawn.append(settings.depletion.draw(streams, "depletion"))
            solve = solver.with_r0_for if settings.solve_for == "r0" else solver.with_f_for
            population = solve(drawn[-1], *history)
        return ParameterDraw(population.terminal_state, population.f, logs, population.expected, tuple(drawn))

    def _normal_draw(self, streams: Streams, attempt: int) -> np.ndarray:
        """Draw parameters from the fit's multivariate normal. A value beyond a bound is put on that bound."""
        root = self.conditioned.root_covariance
        assert root is not None
        standard = streams.generator("parameters", repeat=attempt).standard_normal(root.shape[1])
        return np.clip(self.conditioned.estimates + root @ standard, self._estimator.lower, self._estimator.upper)

    def _posterior_draw(self, streams: Streams, attempt: int) -> np.ndarray:
        assert self.conditioned.draws is not None
        return streams.generator("parameters", repeat=attempt).choice(self.conditioned.draws)

    def _bootstrap_draw(self, streams: Streams, attempt: int) -> np.ndarray | None:
        expected, conditioned = self._at_the_fit.expected, self.conditioned
        observed = {
            name: source.sample(expected[name], streams, f"parameters/{attempt}/{name}")
            for name, source in self.model.data.items()
        }
        estimator, is_state = self._marginal_estimator, self.table.is_random[self.table.estimated]
        states = self.table.split(self.table.complete(conditioned.estimates))
        optimum = estimator.warm(observed, conditioned.estimates[~is_state], conditioned.inverse_hessian, states)
        return Estimate(estimator, optimum, None).with_states().optimum.x if optimum.converged else None

    @cached_property
    def _marginal_estimator(self) -> Estimator:
        return Estimator(self.model) if self.table.is_random.any() else self._estimator
