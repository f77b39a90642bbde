"""New values of a model's random effects, drawn from the densities that its objective has."""

from collections.abc import Iterator

import numpy as np

from simest import ar1
from simest.biology.absolute_curves import WalkingRecruitment
from simest.biology.recruitment_likelihood import draw_innovation
from simest.fishing.adjustments import SelectivityDeviations
from simest.fishing.random_f import RandomF
from simest.model.model import Model
from simest.model.random_effects import RECRUITMENT, random_names
from simest.model.surplus.settings import STATES, times_of
from simest.model.surplus.tapes import bound_production
from simest.parameters.table import ParameterTable
from simest.parameters.timeline import Timeline
from simest.parameters.variation import YearlyDeviations
from simest.population.state_space import bound_process
from simest.population.surplus_production import Spict
from simest.streams import Streams


class RandomEffectSampler:
    """It works on a vector of parameters that is laid out by `table`, and on the `log_multipliers` of a simulator."""

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self._model, self._table, self._cohorts = model, table, len(model.cohort_years)

    @property
    def of_kept_states(self) -> tuple[str, ...]:
        """How the names start of the parameters of F and of latent tables, whose states a self-test keeps."""
        latent = [name for name in self._table.parameters if name.endswith(".latent")]
        return (*latent, *(path for _, path, _ in self._f_processes()), "surplus_production.log_sd_f")

    def with_new_deviations(self, parameters: np.ndarray, streams: Streams) -> np.ndarray:
        """The parameters, with new deviations for each one that the model's `random` names."""
        drawn, table = parameters.copy(), self._table
        for name in random_names(table.parameters, self._model.random):
            series, process = table.parameters[name], f"deviations/{name.removesuffix('.deviations')}"
            if isinstance(series, YearlyDeviations):
                drawn[table.positions[name]] = streams.normal(process, series.all_years)
            elif isinstance(series, SelectivityDeviations):
                drawn[table.positions[name]] = series.sample(name, table.split(parameters), streams, process)
        return drawn

    def with_new_recruitment(self, parameters: np.ndarray, logs: np.ndarray, streams: Streams) -> np.ndarray:
        """The log multipliers, with new recruitment deviations if the model's `random` names them."""
        model, values, logs = self._model, self._table.split(parameters), logs.copy()
        if RECRUITMENT in (model.random or ()):
            years = np.concatenate([series.all_years for series in model.recruitment.series])
            innovations = np.array([draw_innovation(each) for each in streams.by_year(RECRUITMENT, years)])
            standard = ar1.series_from(innovations, values.get("recruitment.autocorrelation", 0.0))
            sigma, is_mean = values["recruitment.sigma"], model.recruitment.curve_gives == "mean"
            logs[years - model.cohort_years[0]] = sigma * standard - 0.5 * sigma**2 * is_mean
        return logs

    def with_new_errors(self, parameters: np.ndarray, logs: np.ndarray, streams: Streams, recruits: bool) -> np.ndarray:
        """The log multipliers, with new errors in survival or in biomass, and perhaps in a state space's recruits."""
        model, logs = self._model, logs.copy()
        if isinstance(model.surplus_production, Spict):
            logs[self._cohorts :] = self._steps_of_production(parameters, 0, streams)
        elif model.state_space:
            errors = self.in_years(parameters, model.all_years[1:], streams)
            logs[self._cohorts :] = errors[:, 1:].ravel()
            is_walk = isinstance(model.recruitment, WalkingRecruitment)
            if recruits and not (is_walk and model.has_unfished_level):
                rho = 1.0 if is_walk else self._table.split(parameters).get("recruitment.autocorrelation", 0.0)
                years = slice(self._cohorts - len(model.all_years), self._cohorts)
                logs[years] = ar1.carried_over(np.append(logs[years][0], errors[:, 0]), rho)
        return logs

    def with_new_f(self, parameters: np.ndarray, f: np.ndarray, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
        """The parameters with new states of F, and the F of each year, season and fleet that goes with them."""
        model, drawn, f = self._model, parameters.copy(), f.copy()
        if isinstance(model.surplus_production, Spict):
            log_f = drawn[self._table.positions[STATES]][1::2]
            log_f[1:] = log_f[0] + np.cumsum(self._steps_of_production(parameters, 1, streams))
        for column, path, process in self._f_processes():
            states = self._timeline(drawn).bind(process, path).value.sample(streams, path)
            drawn[self._table.positions[f"{path}.log_f"]] = states.ravel()
            f[:, 0, column] = self._timeline(drawn).bind(process, path).value.mean_f(model.grid.ages, model.all_years)
        return drawn, f

    def in_years(self, parameters: np.ndarray, years: np.ndarray, streams: Streams) -> np.ndarray:
        """(year, age) the errors in the log numbers of a state-space model."""
        return bound_process(self._model, self._timeline(parameters)).sample(years, streams)

    def _steps_of_production(self, parameters: np.ndarray, state: int, streams: Streams) -> np.ndarray:
        """Those of log biomass, which is state 0, or of log F."""
        log_sds = bound_production(self._model, self._table, self._table.split(parameters)).log_sds_of_a_step
        count = len(times_of(self._model)) - 1
        return np.exp(log_sds[state]) * streams.generator("process error", repeat=state).standard_normal(count)

    def _f_processes(self) -> Iterator[tuple[int, str, RandomF]]:
        for column, (name, fleet) in enumerate(self._model.fleets.items()):
            if isinstance(fleet.age_selectivity, RandomF):
                yield column, f"fleets.{name}.age_selectivity", fleet.age_selectivity

    def _timeline(self, parameters: np.ndarray) -> Timeline:
        return Timeline(self._table.parameters, self._table.split(parameters), self._model.all_years[:1])
