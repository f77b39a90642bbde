"""The equilibrium under constant F, for one recruit a year."""

import functools
from collections.abc import Sequence

import numpy as np

from simest.autodiff import Array, Row, scan, solve
from simest.population.at_age import Units
from simest.population.delay_difference import growth_slope, steady_factors
from simest.population.rates import YearRates
from simest.population.selection import CatchPartition
from simest.population.transitions import acting_transitions, grow, move, through_season


class PerRecruit:
    """The steady state of the year's step. `f` is (..., season, fleet).

    `numbers` and `total_mortality` are, for each season, (..., area, group, age). One cohort is followed through the
    ages. `_following` does that under any transitions, and two quicker methods serve where fish only die, or only grow.
    """

    def __init__(self, rates: YearRates, f: Array) -> None:
        self.rates, self.layout, self.f = rates, rates.layout, f
        self.total_mortality = [rates.total_mortality(season, f[..., season, :]) for season in self.layout.seasons]
        self.numbers = [self._at_start_of_year()]
        for season in self.layout.seasons[:-1]:
            self.numbers.append(through_season(rates, season, self.numbers[-1], self.total_mortality[season]))
        at_spawning = self.total_mortality[self.layout.spawning_season]
        self.spawning_biomass = rates.spawning_biomass(self._spawners(), at_spawning).sum(-1)

    def catch(self, season: int, fate: CatchPartition, units: Units) -> Array:
        """(..., fleet) the yield per recruit in a season."""
        return self.rates.catch(season, self._mean_abundance(season), self.f[..., season, :], fate, units)

    def yearly_catch(self, fate: CatchPartition) -> Array:
        """(..., fleet) the yield per recruit, in weight."""
        return sum(self.catch(season, fate, "weight") for season in self.layout.seasons)

    def _at_start_of_year(self) -> Array:
        acting = acting_transitions(self.rates)
        if self.layout.counts_sizes and acting <= {grow}:
            return self._growing()
        return self._following(between_groups=acting != {move}) if acting else self.survivorship()

    def _mean_abundance(self, season: int) -> Array:
        return self.rates.mean_abundance(season, self.numbers[season], self.total_mortality[season])

    def _spawners(self) -> Array:
        return self.numbers[self.layout.spawning_season]

    def survivorship(self) -> Array:
        """Survivorship, exp(−Σ Z) over the younger ages, where fish only die."""
        z: Array = sum(self.total_mortality)
        recruits = self.rates.pick(self.rates.curves.recruit_distribution)[..., :1]
        numbers = recruits * np.exp(-(z @ np.tri(z.shape[-1], k=-1).T))
        if (slope := growth_slope(self.rates.curves)) is not None:
            numbers = numbers * steady_factors(z, slope)
        return self._with_plus_group(numbers, z) if self.rates.stock.plus_group else numbers

    def _with_plus_group(self, numbers: Array, z: Array) -> Array:
        is_oldest = np.arange(z.shape[-1]) == z.shape[-1] - 1
        return numbers / (1 - np.exp(-z) * is_oldest)

    def _following(self, between_groups: bool) -> Array:
        """By the share of the fish in each cell that are alive in each cell a year later.

        A cell is an area, or an area and a group. In the first case, the groups are followed side by side.
        """
        areas, groups, ages = self.layout.shape
        by_age = self._through_year(groups if between_groups else 1)
        by_age = by_age[np.minimum(np.arange(self._years_followed(ages - 1)), ages - 1)]

        def older(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
            return [(state[0][..., :, None, :] * row(by_age)).sum(-3)], [state[0]]

        recruits = self.rates.pick(self.rates.curves.recruit_distribution)[..., 0]
        front = np.broadcast_shapes(recruits.shape[:-2], by_age.shape[1:-3])
        recruits = np.broadcast_to(recruits, (*front, areas, groups)).reshape(*front, *by_age.shape[-2:])
        (left,), (cohort,) = scan(older, [recruits], len(by_age))
        cohort = np.moveaxis(cohort.reshape(-1, *front, areas, groups), 0, -1)
        if not self.rates.stock.plus_group:
            return cohort
        left = left.reshape(*front, areas, groups, 1)
        plus_group = self._followed_plus_group(cohort[..., ages - 1 :], left, by_age[-1])
        return np.concatenate([cohort[..., : ages - 1], plus_group], axis=-1)

    def _through_year(self, groups_apart: int) -> Array:
        """(age, ..., source, destination, group): what becomes in a year of one fish in each cell in turn."""
        (areas, _, ages), front = self.layout.shape, np.broadcast_shapes(*(z.shape[:-3] for z in self.total_mortality))
        cells = areas * groups_apart
        fish = np.eye(cells).reshape(cells, *[1] * len(front), areas, groups_apart, 1)
        for season in self.layout.seasons:
            fish = through_season(self.rates, season, fish, self.total_mortality[season])
        fish = np.broadcast_to(fish, (*fish.shape[:-3], *self.layout.shape)).reshape(*fish.shape[:-3], cells, -1, ages)
        return np.moveaxis(np.moveaxis(fish, 0, -4), -1, 0)

    def _years_followed(self, oldest: int) -> int:
        return oldest + 1

    def _followed_plus_group(self, in_plus_group: Array, left: Array, year: Array) -> Array:
        """The N for which N = N T + the fish that join it, where T is its transition over a `year`."""
        staying = np.moveaxis(np.moveaxis(year, -1, -3), -1, -2)  # (..., group, destination, source)
        joining = np.moveaxis(in_plus_group.reshape(*left.shape[:-3], *year.shape[-2:]), -1, -2)
        return np.moveaxis(solve(np.eye(year.shape[-2]) - staying, joining), -1, -2).reshape(left.shape)

    def _growing(self) -> Array:
        """Follows one cohort through the sizes. The plus group N is that for which N = N T + the fish that join it."""
        layout, rates, ages = self.layout, self.rates, len(self.layout.grid.ages)
        no_growth = np.eye(layout.sizes)[None]
        transitions = map(rates.curves.transition, layout.seasons)
        matrices = [(rates.pick(each) if each else no_growth)[..., None, :, :, :] for each in transitions]

        def by_age(array: Array) -> Array:
            """(age, ..., area, group, 1, size)"""
            rows = np.moveaxis(array, -1, 0).reshape(array.shape[-1], *array.shape[:-2], -1, 1, layout.sizes)
            return np.broadcast_to(rows, (ages, *rows.shape[1:]))

        survival = [by_age(np.exp(-z)) for z in self.total_mortality]

        def older(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
            numbers = state[0]
            for alive, matrix in zip(survival, matrices, strict=True):
                numbers = (numbers * row(alive)) @ matrix
            return [numbers], [state[0]]

        recruits = by_age(rates.pick(rates.curves.recruit_distribution)[..., :1])[0]
        shape = np.broadcast_shapes(
            recruits.shape, survival[0].shape[1:], *((*each.shape[:-2], 1, 1) for each in matrices)
        )
        cohort = scan(older, [np.broadcast_to(recruits, shape)], ages)[1][0][..., 0, :]
        if rates.stock.plus_group:
            seasons = (np.moveaxis(alive[-1], -1, -2) * x for alive, x in zip(survival, matrices, strict=True))
            year = np.moveaxis(functools.reduce(np.matmul, seasons), -1, -2)
            cohort = np.concatenate([cohort[:-1], solve(np.eye(layout.sizes) - year, cohort[-1])[None]])
        return np.moveaxis(cohort.reshape(*cohort.shape[:-2], -1), 0, -1)
