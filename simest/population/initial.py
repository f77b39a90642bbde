"""The stock before the first year: an equilibrium, its older cohorts' deviations, and any years of fishing since."""

from collections.abc import Sequence

import numpy as np

from simest.autodiff import Array, Row, scan
from simest.population.dynamics import Dynamics, State
from simest.population.equilibrium import PerRecruit

_FEWEST_RECRUITS = 1e-9  # of R₀, under an initial F that the stock cannot bear


class InitialStock:
    """The equilibrium under the initial F, or in `unfished_year`. It takes a regime only where that varies."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.curves, self.layout = dynamics, dynamics.curves, dynamics.layout
        self.stock = stock = dynamics.stock
        self._f, self._regime = self._initial_f(), self._initial_regime()
        self.per_recruit = PerRecruit(dynamics.first_year, self._f * (stock.unfished_year is None))
        before, unfished = dynamics.recruitment_before(stock.years[0] - 1), dynamics.unfished_per_recruit
        recruits = np.exp(before.log_r0)
        if before.initial == "equilibrium":
            spr = self.per_recruit.spawning_biomass / unfished
            recruits = dynamics.r0 * np.maximum(before.equilibrium(spr, unfished), _FEWEST_RECRUITS)
        self.recruits = recruits * np.exp(self._regime)

    def state(self, multipliers: Array) -> State:
        """`multipliers` are those of the cohorts that recruited before the first year, from the oldest."""
        older = len(self.layout.grid.ages) - 1
        state = self._steady_state(multipliers[:older][::-1])
        if self.stock.unfished_year is None:
            return state

        def one_year(flat: Sequence[Array], row: Row) -> tuple[State, list[Array]]:
            now, multiplier = self.dynamics.first_year, row(multipliers[older:])
            _, after = self.dynamics.step(now, State(*flat), multiplier, lambda season, _: self._f[season])
            return after, []

        last, _ = scan(one_year, state, len(multipliers) - older)
        return State(*last)

    def free_multipliers(self, cohorts: np.ndarray) -> Array:
        """The log of each cohort's free recruitment over R₀, or over that of this equilibrium before the first year."""
        free, first = self.curves.recruitment.value.free, self.stock.years[0]
        assert free
        log_unfished = log_initial = np.log(self.recruits)
        if free.unfished_age is not None:
            rate = self.dynamics.first_year.pick(self.curves.mortality_rate(0))[0, 0]
            log_unfished = log_initial - rate * (self.stock.ages[0] - free.unfished_age)
        log_recruits = free.log_recruits(cohorts, first, log_unfished)
        return log_recruits - np.where(cohorts < first, log_initial, np.log(self.dynamics.r0))

    def regime_penalty(self) -> Array:
        """The offset is normal, with an sd of σ over the mean age under the last year's M at the middle age."""
        recruitment = self.dynamics.first_year.recruitment
        if not (recruitment.initial_regime_weight and recruitment.regime is not None):
            return 0.0
        middle_age = (len(self.layout.grid.ages) - 1) // 2
        mean_age = 1 / self.curves.mortality_rate(0).in_years(slice(-1, None))[0, 0, middle_age] - 0.5
        return 0.5 * recruitment.initial_regime_weight * (self._regime * mean_age / recruitment.sigma) ** 2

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
        per_recruit, first_age = self.per_recruit.numbers[0], self.stock.ages[0]
        if not self.stock.maturity.newborn_spawn:
            per_recruit = per_recruit - self.curves.entry.first() * ~self.layout.delayed
        survivors = self.recruits * np.concatenate([np.ones(1), multipliers]) * per_recruit
        parents = self.recruits * self.per_recruit.spawning_biomass * np.ones(first_age) if first_age else np.zeros(0)
        growth = self.curves.lengths.first_state() if self.stock.growth_has_memory else np.zeros(0)
        return State(survivors, parents, growth)
