"""A stock run through its own years, from its initial state."""

from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Row
from simest.fishing.methods import Fishing
from simest.population import density
from simest.population.dynamics import Dynamics
from simest.population.history import History
from simest.population.initial import InitialStock
from simest.population.rates import YearRates
from simest.population.year import State, Year


class Harvesting(NamedTuple):
    """To the F that is known, the method adds the F that takes the catch. Both are (year, season, fleet)."""

    known_f: Array | None
    method: Fishing | None = None
    catch: Array | None = None


class PopulationRun:
    """`log_multipliers` are recruitment over the curve's, by cohort. Without them, the stock has its own deviations."""

    def __init__(self, dynamics: Dynamics, harvesting: Harvesting, log_multipliers: Array | None = None) -> None:
        self.dynamics, self.stock, self._harvesting = dynamics, dynamics.stock, harvesting
        self.initial = InitialStock(dynamics)
        self.solved: dict[str, Array] = {}
        """The values of any parameters that follow from the run, by name."""
        self.recruitment = dynamics.curves.recruitment.value
        """With the values of its parameters, for what is the same in all years: the deviations and their term."""
        self.corrections = self.recruitment.corrections(self.stock.all_years)

        if log_multipliers is None:
            log_multipliers = self._own_log_multipliers()
        multipliers, before = np.exp(log_multipliers), self.stock.years[0] - self.stock.first_cohort
        start = self.initial.state(multipliers[:before])
        if len(start.density):
            later = (log_multipliers[before:] + self.corrections)[1:]
            self.dynamics = dynamics.at_densities(density.of_deviations(self.stock.all_years[1:], later))
        self.state, (*fields, growth, self.catch_penalties) = self._run(start, multipliers[before:])
        years = Year(*fields)
        self.log_multipliers = self._over_curve(log_multipliers, start, years)
        deviations = self.log_multipliers[before:] + self.corrections
        self.history = History(dynamics, years, growth, deviations, dynamics.ssb0, self.initial)

    def recruitment_nll(self, phase: Array, early: Array) -> Array:
        """In a phase of a fit. `early` is 1 until the last phase."""
        rho = self.stock.recruitment.autocorrelation
        return self.recruitment.nll() + (self.recruitment.autocorrelation_nll() if rho and rho.phase else 0.0)

    def _own_log_multipliers(self) -> Array:
        return self.recruitment.log_multipliers(self.stock.cohort_years)

    def _over_curve(self, log_multipliers: Array, start: State, years: Year) -> Array:
        """The log of each cohort's recruitment over the curve's."""
        return log_multipliers

    def _run(self, start: State, multipliers: Array) -> tuple[State, list[Array]]:
        """The last state, and the results of `_year` for all years."""
        rows = slice(0, len(self.stock.all_years))
        return self.dynamics.run(start, rows, partial(self._year, multipliers, None, rows))

    def _year(
        self, multipliers: Array, base: Array | None, rows: slice, rates: YearRates, state: State, row: Row
    ) -> tuple[State, list[Array]]:
        """Its results are the fields of `Year`, the state of growth, and the penalty on catches that were not taken."""
        known_f, method, catch = self._harvesting
        penalties = []

        def harvest(season: int, numbers: Array) -> Array:
            known = 0.0 if known_f is None else row(known_f[rows])[season]
            if method is None or catch is None:
                return known
            reported = rates.by_fleet(season, "retained", "reported")
            multiplied = any(fleet.catch_multiplier for fleet in self.stock.fleets.values())
            own = rates.by_fleet(season, "retained", "own") if multiplied else None
            f, penalty = rates.solve(method, season, numbers, row(catch[rows])[season], reported, known, own)
            penalties.append(penalty)
            return f

        year, after = self.dynamics.step(rates, state, row(multipliers[rows]), harvest, base)
        return after, [*year, state.growth, sum(penalties, 0.0)]
