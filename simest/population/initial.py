"""The stock before the first year: an equilibrium, its older cohorts' deviations, and any years of fishing since."""

from collections.abc import Sequence

import numpy as np

from simest.autodiff import Array, Row, scan
from simest.population import density
from simest.population.dynamics import Dynamics
from simest.population.year import State

_FEWEST_RECRUITS = 1e-9  # of R₀, under an initial F that the stock cannot bear


class InitialStock:
    """The equilibrium under the initial F, or in `unfished_year`. It takes a regime only where that varies."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.curves, self.layout = dynamics, dynamics.curves, dynamics.layout
        self.stock = stock = dynamics.stock
        self._f, self.regime = self._initial_f(), self._initial_regime()
        self.per_recruit = dynamics.per_recruit(dynamics.first_year, self._f * (stock.unfished_year is None))
        before, unfished = dynamics.recruitment_before(stock.years[0] - 1), dynamics.unfished_per_recruit
        recruits = np.exp(before.log_r0)
        if before.initial == "equilibrium":
            spr = self.per_recruit.spawning_biomass / unfished
            recruits = dynamics.r0 * np.maximum(before.equilibrium(spr, unfished), _FEWEST_RECRUITS)
        self.recruits = recruits * np.exp(self.regime)

    def state(self, multipliers: Array) -> State:
        """`multipliers` are those of the cohorts that recruited before the first year, from the oldest."""
        older = len(self.layout.grid.ages) - 1
        state = self._steady_state(multipliers[:older][::-1])
        if self.stock.unfished_year is None:
            return state

        def one_year(flat: Sequence[Array], row: Row) -> tuple[State, list[Array]]:
            rates, multiplier = self.dynamics.first_year, row(multipliers[older:])
            _, after = self.dynamics.step(rates, State(*flat), multiplier, lambda season, _: self._f[season])
            return after, []

        last, _ = scan(one_year, state, len(multipliers) - older)
        return State(*last)

    def _initial_f(self) -> Array:
        """(season, fleet)"""
        number, names = self.curves.timeline.number, [f"fleets.{fleet}.initial_f" for fleet in self.stock.fleets]
        return np.stack([np.stack([number(name, season) for name in names]) for season in self.layout.seasons])

    def _initial_regime(self) -> Array:
        regime = self.stock.recruitment.regime
        if not (regime and regime.varies_in_time):
            return 0.0
        return self.curves.timeline.over([self.stock.years[0] - 1]).value("recruitment.regime").value[0, 0, 0]

    def _steady_state(self, multipliers: Array) -> State:
        """`multipliers`, (age − 1,), scale the cohorts above the first age."""
        per_recruit, first_age = self.dynamics.before_recruitment(self.per_recruit.numbers[0]), self.stock.ages[0]
        survivors = self.recruits * np.concatenate([np.ones(1), multipliers]) * per_recruit
        parents = self.recruits * self.per_recruit.spawning_biomass * np.ones(first_age) if first_age else np.zeros(0)
        growth = self.curves.lengths.first_state() if self.stock.growth_has_memory else np.zeros(0)
        return State(survivors, parents, growth, self._density())

    def _density(self) -> Array:
        if not self.curves.timeline.follows_density:
            return np.zeros(0)
        rates, per_recruit = self.dynamics.first_year, self.per_recruit
        numbers, ssb = self.recruits * per_recruit.numbers[0], self.recruits * per_recruit.spawning_biomass
        return np.stack([density.levels(rates.schedules, rates.pick, numbers, ssb)] * 2)
