"""Numbers at age: the year's step, the equilibrium and the initial state.

Fitting, simulation, projection and reference points all run through this one class.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, baranov
from simest.fishing.methods import Exposure, fishing_mortality
from simest.population.schedules import AgeSchedules, in_period, part_in_period
from simest.population.stock import Stock


class State(NamedTuple):
    """All that passes from one year to the next."""

    survivors: Array  # (sex, age) at the start of the year, before its recruits
    spawning: tuple[Array, ...]  # of the years whose offspring have yet to recruit, oldest first


class Year(NamedTuple):
    numbers: Array  # (sex, age) at the start of the year, with its recruits
    total_mortality: Array  # (sex, age)
    f: Array  # (fleet,)
    spawning_biomass: Array
    recruitment: Array


class PerRecruit(NamedTuple):
    numbers: Array  # (..., sex, age)
    spawning_biomass: Array  # (...)
    catch: Array  # (..., fleet) in weight
    mean_numbers: Array  # (..., sex, age) over the year


Harvest = Callable[[Array], Array]
"""From numbers at age to each fleet's F."""


class AgeDynamics:
    def __init__(self, stock: Stock, unfished_per_recruit: Array | None = None) -> None:
        """`unfished_per_recruit` anchors the stock-recruit curve. By default it follows from the first period."""
        self.stock, self.schedules = stock, AgeSchedules(stock)
        if unfished_per_recruit is None:
            unfished_per_recruit = self.per_recruit(np.zeros(len(stock.fleets)), 0).spawning_biomass
        self.unfished_per_recruit = unfished_per_recruit
        self.r0_by_period = np.exp(stock.recruitment.log_r0)[:, 0, 0]
        self.ssb0_by_period = self.r0_by_period * unfished_per_recruit
        self.r0, self.ssb0 = self.r0_by_period[0], self.ssb0_by_period[0]
        self._oldest = 1.0 * (stock.grid.ages == stock.ages[1]) * stock.plus_group

    def step(self, state: State, period: int, multiplier: Array, harvest: Harvest) -> tuple[Year, State]:
        """One year. `multiplier` is recruitment over the curve's."""
        schedules, numbers, parents = self.schedules, state.survivors, state.spawning
        if not parents and not schedules.born_late:
            parents = (self._spawning_biomass(numbers, None, period),)
        if parents:
            recruits = multiplier * self.expected_recruits(parents[0], period)
            numbers = numbers + recruits * in_period(schedules.entry, period)

        f = harvest(numbers)
        z = self._total_mortality(f, period)
        spawning = self._spawning_biomass(numbers if state.spawning else state.survivors, z, period)
        if schedules.born_late:
            recruits = multiplier * self.expected_recruits(spawning, period)
            numbers = numbers + recruits * in_period(schedules.entry, period)

        alive = numbers * np.exp(-z)
        older = np.concatenate([np.zeros((self.stock.sexes, 1)), alive[:, :-1]], axis=1) + alive * self._oldest
        return Year(numbers, z, f, spawning, recruits), State(older, (*state.spawning, spawning)[1:])

    def exposure(self, numbers: Array, period: int, known_f: Array) -> Exposure:
        """What the fleets meet, beside any fishing whose F is already known."""
        vulnerable = numbers * in_period(self.schedules.selected_in_catch_units, period)
        selectivity = in_period(self.schedules.selectivity, period)
        return Exposure(self._total_mortality(known_f, period), selectivity, vulnerable)

    def per_recruit(self, f: Array, period: int) -> PerRecruit:
        """The equilibrium under constant F, (..., fleet), for one recruit a year."""
        z = self._total_mortality(f, period)
        ages = z.shape[-1]
        numbers = in_period(self.schedules.entry, period)[:, :1] * np.exp(-(z @ np.tri(ages, k=-1).T))
        if self.stock.plus_group:
            numbers = numbers / (1 - np.exp(-z) * (np.arange(ages) == ages - 1))
        mean_numbers = numbers * baranov(z)
        catch = f * (mean_numbers[..., None, :, :] * in_period(self.schedules.selected_weight, period)).sum((-2, -1))
        return PerRecruit(numbers, self._spawning_biomass(numbers, z, period), catch, mean_numbers)

    def equilibrium_recruits(self, per_recruit: PerRecruit) -> Array:
        """On the first period's curve."""
        recruitment = part_in_period(self.stock.recruitment, 0)
        return self.r0 * recruitment.equilibrium(per_recruit.spawning_biomass / self.unfished_per_recruit)

    def initial_equilibrium(self) -> tuple[Array, PerRecruit, Array]:
        """The initial F of each fleet, the equilibrium per recruit under it, and the recruits."""
        f = np.stack([fleet.initial_f for fleet in self.stock.fleets.values()])
        per_recruit = self.per_recruit(f, 0)
        if self.stock.recruitment.initial == "unfished":
            return f, per_recruit, self.r0
        return f, per_recruit, np.maximum(self.equilibrium_recruits(per_recruit), 1e-9 * self.r0)

    def initial_state(self, multipliers: Array) -> State:
        """The initial equilibrium. `multipliers`, (age − 1,), scale the cohorts above the first age."""
        _, per_recruit, recruits = self.initial_equilibrium()
        survivors = per_recruit.numbers - in_period(self.schedules.entry, 0)
        scale = np.concatenate([np.ones(1), multipliers])
        return State(recruits * scale * survivors, (recruits * per_recruit.spawning_biomass,) * self.stock.ages[0])

    def expected_recruits(self, spawning: Array, period: int) -> Array:
        recruitment = part_in_period(self.stock.recruitment, period)
        depletion = (spawning + recruitment.spawning_offset) / in_period(self.ssb0_by_period, period)
        return in_period(self.r0_by_period, period) * recruitment.curve(depletion)

    def _total_mortality(self, f: Array, period: int) -> Array:
        fishing = fishing_mortality(f, in_period(self.schedules.selectivity, period))
        return in_period(self.schedules.natural_mortality, period) + fishing

    def _spawning_biomass(self, numbers: Array, z: Array, period: int) -> Array:
        if self.stock.spawning_time > 0:
            numbers = numbers * np.exp(-self.stock.spawning_time * z)
        return (numbers * in_period(self.schedules.spawning_output, period)).sum((-2, -1))
