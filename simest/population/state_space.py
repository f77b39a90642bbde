"""The run of a stock whose numbers at age have process error.

Each year takes the same step as in any other model. In a fit it starts from that year's states, and its survivors are
only a prediction of the next year's. In a simulation it starts from those survivors, times their process error.
"""

from functools import partial

import numpy as np

from simest.autodiff import Array, Row
from simest.biology.absolute_curves import AbsoluteCurve, WalkingRecruitment
from simest.biology.process_error import StateSpace
from simest.parameters.timeline import Timeline
from simest.population.dynamics import Dynamics
from simest.population.rates import YearRates
from simest.population.run import Harvesting, PopulationRun
from simest.population.stock import Stock
from simest.population.year import State, Year


def bound_process(stock: Stock, timeline: Timeline) -> StateSpace:
    """The stock's process error, with the values of its parameters."""
    process, recruitment = stock.state_space, stock.recruitment
    assert process
    usual = "median" if isinstance(recruitment, WalkingRecruitment) else recruitment.curve_gives
    return timeline.bind(process, "state_space").value.replace(recruits_are=process.recruits_are or usual)


class StateSpaceRun(PopulationRun):
    """Its `log_multipliers` go on, after those of the cohorts, with the errors in survival as (year, age).

    Those are for the years and ages after the first. Where they are given, the run is a simulation.
    """

    def __init__(self, dynamics: Dynamics, harvesting: Harvesting, log_multipliers: Array | None = None) -> None:
        stock, cohorts = dynamics.stock, len(dynamics.stock.cohort_years)
        self.process = bound_process(stock, dynamics.curves.timeline)
        self._is_simulated = log_multipliers is not None
        self._survival_errors: Array = None
        if log_multipliers is not None:
            self._survival_errors = log_multipliers[cohorts:].reshape(len(stock.all_years) - 1, -1)
            log_multipliers = log_multipliers[:cohorts]
        super().__init__(dynamics, harvesting, log_multipliers)
        self.log_multipliers = np.concatenate([self.log_multipliers, self._survival_errors.reshape(-1)])

    def recruitment_nll(self, phase: Array, early: Array) -> Array:
        return self.process.nll(self.innovations)[0]

    def survival_nll(self) -> Array:
        return self.process.nll(self.innovations)[1:].sum()

    def _run(self, start: State, multipliers: Array) -> tuple[State, list[Array]]:
        """The spawning biomass of the first year stands for that of all earlier ones."""
        first, later = slice(0, 1), slice(1, len(multipliers))
        state, of_first = self.dynamics.run(start, first, partial(self._from_states, first))
        state = state._replace(
            spawning=of_first[Year._fields.index("spawning_biomass")].sum() * np.ones(len(state.spawning))
        )
        one_year = partial(self._from_survivors, multipliers) if self._is_simulated else self._from_states
        state, of_later = self.dynamics.run(state, later, partial(one_year, later))
        *results, survivors = (np.concatenate(pair) for pair in zip(of_first, of_later, strict=True))
        if not self._is_simulated:
            self._survival_errors = self.process.log_numbers.table[1:, 1:] - np.log(survivors[:-1, 0, 0, 1:])
        return state, results

    def _from_states(self, rows: slice, rates: YearRates, state: State, row: Row) -> tuple[State, list[Array]]:
        numbers = np.exp(self.process.log_numbers.table)
        survivors = row(numbers[rows]) * (np.arange(numbers.shape[1]) > 0)
        after, results = self._year(
            numbers[:, 0], 1.0, rows, rates, state._replace(survivors=survivors[None, None]), row
        )
        return after, [*results, after.survivors]

    def _from_survivors(
        self, multipliers: Array, rows: slice, rates: YearRates, state: State, row: Row
    ) -> tuple[State, list[Array]]:
        survivors = state.survivors * np.concatenate([np.ones(1), np.exp(row(self._survival_errors))])
        after, results = self._year(multipliers, None, rows, rates, state._replace(survivors=survivors), row)
        return after, [*results, after.survivors]

    def _over_curve(self, log_multipliers: Array, start: State, years: Year) -> Array:
        """This also finds what follows from the states: the innovations, σ, and any unfished level."""
        stock, dynamics, curve = self.stock, self.dynamics, self.dynamics.curves.recruitment.in_years(slice(None))
        if not self._is_simulated:
            lags = np.maximum(np.arange(len(stock.all_years)) - stock.ages[0], 0)
            parents, log_recruits = years.spawning_biomass.sum(1)[lags], self.process.log_numbers.table[:, 0]
            self.solved = self._implied(parents, years.recruitment)
            curve = curve.replace(**{name.removeprefix("recruitment."): value for name, value in self.solved.items()})
            on_curve = curve.recruits_from(parents[:, None, None], 1.0, dynamics.unfished_per_recruit)
            deviations = log_recruits - np.log(on_curve[:, 0, 0])
            self.innovations = self.process.innovations(
                np.concatenate([self._recruitment_errors(deviations)[:, None], self._survival_errors], axis=1)
            )
            """(year, age) independent and standard."""
            log_multipliers = np.concatenate([np.zeros(len(log_multipliers) - len(deviations)), deviations])
        if "recruitment.log_r0" in self.solved:
            dynamics.r0 = np.exp(self.solved["recruitment.log_r0"])
        return log_multipliers

    def _recruitment_errors(self, deviations: Array) -> Array:
        """Log recruitment less its prediction, in the years after the first."""
        if isinstance(self.recruitment, WalkingRecruitment):
            return np.diff(self.process.log_numbers.table[:, 0])
        rho = self.recruitment.autocorrelation
        return deviations[1:] if rho is None else deviations[1:] - rho * deviations[:-1]

    def _implied(self, parents: Array, recruits: Array) -> dict[str, Array]:
        """The parameters of recruitment that the states imply, by name."""
        curve, rho = self.recruitment, self.recruitment.autocorrelation
        implied = {"sigma": np.exp(self.process.log_sds[0]) / (1.0 if rho is None else np.sqrt(1 - rho**2))}
        if isinstance(curve, AbsoluteCurve):
            known = slice(min(self.stock.ages[0], len(recruits) - 1), None)  # the years whose parents are in the model
            arguments = parents[known], recruits[known], self.stock.all_years[known], self.dynamics.unfished_per_recruit
            implied |= curve.implied(*arguments)
        return {f"recruitment.{key}": value for key, value in implied.items()}
