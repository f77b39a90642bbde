"""The true population of one replicate of a cross-test."""

import numpy as np

from simest.model.model import Model
from simest.model.simulator import Population
from simest.model.traced import simulator_of
from simest.streams import Streams
from simest.studies.replicates.operating import ParameterDraw, ProcessErrorSampler


class HistorySampler:
    """The sampler of an operating model's history. `sampled` is the model with the design of its simulated data."""

    def __init__(self, process_errors: ProcessErrorSampler, sampled: Model) -> None:
        self._process_errors, self._settings = process_errors, process_errors.settings
        self._changes, self._years = process_errors.changes, sampled.all_years
        self.simulator = simulator_of(self._changes.yearly_model(sampled), self._settings.keep_catch)

    @property
    def is_fixed(self) -> bool:
        """Whether every replicate has the same population, as in a bootstrap."""
        settings = self._settings
        varies = settings.uncertainty != "none" or settings.changes or settings.draw_deviations
        return settings.keep_recruitment and not varies

    def draw(self, streams: Streams, log_multipliers: np.ndarray | None = None) -> Population:
        """Draw one history, with its recruitments unless they are given.

        It ends with the parameters that reference points are for, which have no pulses.
        """
        changes, table, truth = self._changes, self.simulator.table, self._process_errors.truth(streams)
        parameters = self._process_errors.variation.in_history(truth.terminal_state.parameters, streams)
        if not self._settings.keep_recruitment:
            parameters = self._process_errors.random_effects.with_new_deviations(parameters, streams)
        by_year = changes.by_year(parameters, self._years, streams)
        if log_multipliers is None:
            log_multipliers = self._log_multipliers(truth, parameters, by_year, streams)
        population = self.simulator.run(
            changes.yearly_vector(table, parameters, by_year), log_multipliers, self._process_errors.true_f(truth)
        )
        if not changes.has_pulses:
            return population
        lasting = changes.yearly_vector(table, parameters, changes.by_year(parameters, self._years, streams, False))
        return population._replace(terminal_state=population.terminal_state._replace(parameters=lasting))

    def _log_multipliers(
        self, truth: ParameterDraw, parameters: np.ndarray, by_year: np.ndarray, streams: Streams
    ) -> np.ndarray:
        """The log of each cohort's recruitment over the curve's, and then any other process errors."""
        process_errors, years, logs = self._process_errors, self._years, truth.log_multipliers.copy()
        first_cohort = process_errors.model.cohort_years[0]
        if not self._settings.keep_recruitment:
            drawn = process_errors.deviation_years
            if self._settings.recruitment_error and not len(drawn):  # it is asked for, in a model with no deviations
                drawn = years
            rows = np.maximum(drawn - years[0], 0)  # earlier cohorts have the first year's σ
            sigma = process_errors.sigma(by_year)[rows]
            logs[drawn - first_cohort] = process_errors.drawn_recruitment(truth, drawn, sigma, streams)
            if self._settings.process_error:
                logs = process_errors.random_effects.with_new_errors(
                    parameters, logs, streams, not self._settings.recruitment_error
                )
            else:
                logs[len(process_errors.model.cohort_years) :] = 0.0
        with np.errstate(divide="ignore"):
            logs[years - first_cohort] += np.log(self._changes.on_recruitment(years, streams))
        return logs
