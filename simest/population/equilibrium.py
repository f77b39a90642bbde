"""The steady state under constant F, for one recruit a year."""

import functools
from collections.abc import Sequence

import numpy as np

from simest.autodiff import Array, Row, scan, solve
from simest.population.conditions import Conditions
from simest.population.schedules import Units
from simest.population.selection import Fate


class PerRecruit:
    """`f` is (..., season, fleet). Numbers and mortality are, for each season, (..., area, group, age).

    In an age model with seasons or movement, fish are followed to three times the last age, and those left die at the
    last season's rate and stay where they are (Methot and Wetzel 2013, A.1.2). With `exact`, this and the other
    approximations of a fit are left out, so that the result is the steady state of the year's step itself.
    """

    def __init__(self, now: Conditions, f: Array, exact: bool = False) -> None:
        self.now, self.layout, self.f, self._exact = now, now.layout, f, exact
        self.total_mortality = [now.total_mortality(s, f[..., s, :], steady=not exact) for s in self.layout.seasons]
        first = self._growing if self.layout.counts_sizes else self._moving if now.stock.movement else self._staying
        self.numbers = [first()]
        for season in self.layout.seasons[:-1]:
            alive = now.grown(season, self.numbers[-1] * np.exp(-self.total_mortality[season]))
            shares = self._movement(season)
            self.numbers.append(alive if shares is None else moved(alive, shares))
        spawning = self.layout.spawning_season
        self.spawning_biomass = now.spawning(self.numbers[spawning], self.total_mortality[spawning]).sum(-1)

    def catch(self, season: int, fate: Fate, units: Units) -> Array:
        """(..., fleet)"""
        f = self.f[..., season, :]
        exposed = self.now.exposed(season, self.numbers[season], self.total_mortality[season])
        share = 1.0 if self._exact else self.now.steady_share(season, f)
        return self.now.taken(season, exposed * share, f, fate, units)

    def yearly_catch(self, fate: Fate) -> Array:
        """(..., fleet) in weight."""
        return sum(self.catch(season, fate, "weight") for season in self.layout.seasons)

    def _staying(self) -> Array:
        z: Array = sum(self.total_mortality)
        ages = z.shape[-1]
        numbers = self.now.pick(self.now.curves.entry)[..., :1] * np.exp(-(z @ np.tri(ages, k=-1).T))
        if not self.now.stock.plus_group:
            return numbers
        oldest = np.arange(ages) == ages - 1
        if len(self.layout.seasons) == 1 or self._exact:
            return numbers / (1 - np.exp(-z) * oldest)
        left = np.exp(-2 * (ages - 1) * z[..., -1:])
        return numbers * np.where(oldest, (1 - left) / (1 - np.exp(-z[..., -1:])) + left * self._tail(), 1.0)

    def _moving(self) -> Array:
        """Follows one cohort, by the share of each area's fish that are alive in each area a year later."""
        year = np.eye(len(self.layout.areas))[:, :, None, None]  # (..., source, destination, group, age)
        for season in self.layout.seasons:
            year = year * np.exp(-self.total_mortality[season])[..., None, :, :, :]
            if (shares := self._movement(season)) is not None:
                year = moved(year, shares[..., None, :, :, :, :])
        oldest = year.shape[-1] - 1
        is_followed_on = self.now.stock.plus_group and not self._exact
        ages = np.minimum(np.arange(max(3 * oldest, 1) if is_followed_on else oldest + 1), oldest)
        by_age = np.moveaxis(year, -1, 0)[ages]

        def older(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
            return [(state[0][..., :, None, :] * row(by_age)).sum(-3)], [state[0]]

        recruits = self.now.pick(self.now.curves.entry)[..., 0]
        shape = np.broadcast_shapes(recruits.shape, by_age.shape[1:-3] + by_age.shape[-2:])
        (last,), (cohort,) = scan(older, [np.broadcast_to(recruits, shape)], len(ages))
        cohort = np.moveaxis(cohort, 0, -1)
        if not self.now.stock.plus_group:
            return cohort
        if self._exact:  # the plus group N is that for which N = N T + the fish that join it
            staying = np.moveaxis(np.moveaxis(by_age[-1], -1, -3), -1, -2)  # (..., group, destination, source)
            joining = np.moveaxis(cohort[..., -1], -1, -2)
            plus = np.moveaxis(solve(np.eye(len(self.layout.areas)) - staying, joining), -1, -2)[..., None]
        else:
            plus = cohort[..., oldest:].sum(-1, keepdims=True) + last[..., None] * self._tail()
        return np.concatenate([cohort[..., :oldest], plus], axis=-1)

    def _growing(self) -> Array:
        """Follows one cohort through the sizes. The plus group N is that for which N = N T + the fish that join it."""
        layout, now, ages = self.layout, self.now, len(self.layout.grid.ages)
        no_growth = np.eye(layout.sizes)[None]
        transitions = map(now.curves.transition, layout.seasons)
        matrices = [(now.pick(each) if each else no_growth)[..., None, :, :, :] for each in transitions]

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

        recruits = by_age(now.pick(now.curves.entry)[..., :1])[0]
        shape = np.broadcast_shapes(
            recruits.shape, survival[0].shape[1:], *((*each.shape[:-2], 1, 1) for each in matrices)
        )
        cohort = scan(older, [np.broadcast_to(recruits, shape)], ages)[1][0][..., 0, :]
        if now.stock.plus_group:
            seasons = (np.moveaxis(alive[-1], -1, -2) * x for alive, x in zip(survival, matrices, strict=True))
            year = np.moveaxis(functools.reduce(np.matmul, seasons), -1, -2)
            cohort = np.concatenate([cohort[:-1], solve(np.eye(layout.sizes) - year, cohort[-1])[None]])
        return np.moveaxis(cohort.reshape(*cohort.shape[:-2], -1), 0, -1)

    def _tail(self) -> Array:
        return 1 / (1 - np.exp(-self.total_mortality[-1][..., -1:] / self.layout.durations[-1]))

    def _movement(self, season: int) -> Array | None:
        """By the age that fish have during the season."""
        movement = self.now.stock.movement
        lagging = bool(movement and movement.equilibrium_lags and not self._exact)
        if not (yearly := self.now.curves.movement(season, lagging)):
            return None
        shares = self.now.pick(yearly)
        if lagging or season != self.layout.seasons[-1]:
            return shares
        return np.concatenate([shares[..., 1:], shares[..., -1:]], axis=-1)


def moved(numbers: Array, shares: Array) -> Array:
    """`numbers` are (..., area, group, age), and `shares` (..., source, destination, group, age)."""
    return (numbers[..., :, None, :, :] * shares).sum(-4)
