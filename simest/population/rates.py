"""One year's rates of mortality, selection and spawning, and the catches and spawning biomass that follow."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from simest.autodiff import Array, side_by_side
from simest.biology.recruitment import Recruitment
from simest.fishing.catch_equation import baranov_catch, fishing_mortality
from simest.fishing.methods import CatchEquationInputs, Fishing
from simest.parameters.yearly import Yearly
from simest.population.at_age import AtAge, Units
from simest.population.selection import CatchPartition

Pick = Callable[[Yearly[Any]], Any]
"""From something that varies over the years to its value in the year at hand."""


class YearRates:
    """Numbers are (area, group, age) and F is (fleet,). Both may have further axes in front."""

    def __init__(self, schedules: AtAge, pick: Pick, output: Array | None = None) -> None:
        """`output`, (group, age), stands for the schedules' spawning output per fish."""
        self.schedules, self.pick, self.output = schedules, pick, output
        self.curves, self.layout, self.stock = schedules.curves, schedules.layout, schedules.stock

    @cached_property
    def recruitment(self) -> Recruitment:
        return with_plain_numbers(self.pick(self.curves.recruitment))

    def natural_mortality(self, season: int, area: int = 0) -> Array:
        """Over a season, with that from the area's predators."""
        natural, layout = self.pick(self.curves.natural_mortality(season)), self.layout
        for name in self.stock.predators:
            if layout.area_of(name) == area:
                natural = natural + self.pick(self.schedules.eaten(name, season, "numbers")) * layout.years[season]
        return natural

    def natural_mortality_by_area(self, season: int) -> Array:
        """(area, group, age), where the first axis has length 1 if the areas are alike."""
        areas = range(len(self.layout.areas) if self.stock.predators else 1)
        return side_by_side((self.natural_mortality(season, area)[..., None, :, :] for area in areas), axis=-3)

    def movement(self, season: int) -> Array | None:
        shares = self.curves.movement(season)
        return shares and self.pick(shares)

    def sex_change(self, season: int) -> Array | None:
        shares = self.curves.sex_change(season)
        return shares and self.pick(shares)

    def by_fleet(self, season: int, fate: CatchPartition, units: Units) -> Array:
        return self.pick(self.schedules.by_fleet(season, fate, units))

    def total_mortality(self, season: int, f: Array) -> Array:
        by_area = []
        for area, at_age in enumerate(self.f_at_age(season, f)):
            natural = self.natural_mortality(season, area)
            by_area.append(natural if at_age is None else self._with_fishing(season, natural, at_age))
        return side_by_side((z[..., None, :, :] for z in by_area), axis=-3)

    def _with_fishing(self, season: int, natural: Array, f_at_age: Array) -> Array:
        return self.stock.fishing.total_mortality(natural, f_at_age, self.layout.years[season])

    def f_at_age(self, season: int, f: Array) -> list[Array | None]:
        """For each area, with None where it has no fleets."""
        dead = self.by_fleet(season, "dead", "numbers")
        return [
            fishing_mortality(f[..., fleets], dead[..., fleets, :, :]) if len(fleets) else None
            for fleets in self.layout.fleets_by_area
        ]

    def mean_abundance(self, season: int, numbers: Array, z: Array) -> Array:
        """The catch per unit F, if every fish were selected."""
        natural = self.natural_mortality_by_area(season)
        return self.stock.fishing.mean_abundance(numbers, natural, z, self.layout.years[season])

    def catch(self, season: int, abundance: Array, f: Array, fate: CatchPartition, units: Units) -> Array:
        """Each fleet's catch, from the `mean_abundance` in each area."""
        areas = np.array([self.layout.area_of(name) for name in self.stock.fleets])
        return baranov_catch(f, self.by_fleet(season, fate, units), abundance[..., areas, :, :])

    def spawning_biomass(self, numbers: Array, z: Array) -> Array:
        """S = Σ N exp(−τ Z) × spawning output, by area, from the numbers and mortality of the spawning season."""
        if self.layout.before_spawning:
            numbers = numbers * np.exp(-self.layout.spawners_exposure * z)
        elif self.stock.maturity.states_mortality_before_spawning:
            numbers = numbers * np.exp(-self._mortality_before_spawning(z))
        output = self.pick(self.schedules.spawning_output) if self.output is None else self.output
        return (numbers * output[..., None, :, :]).sum((-2, -1))

    def _mortality_before_spawning(self, z: Array) -> Array:
        """Where the shares of F and of M are stated."""
        maturity, natural = self.pick(self.curves.maturity), self.natural_mortality_by_area(0)
        shares = maturity.f_before_spawning, maturity.m_before_spawning
        of_f, of_m = (0.0 if share is None else share[..., None, :, :] for share in shares)
        return of_m * natural + of_f * (z - natural)

    def yearly_f(self, f: Array) -> Array:
        """The one F of a year, from (..., season, fleet)."""
        shares = f * self.stock.yearly_f_weights
        if self.stock.f_is == "sum":
            return shares.sum((-2, -1))

        def at_age(season: int, fleets: np.ndarray) -> Array:
            dead = self.by_fleet(season, "dead", "numbers")
            return fishing_mortality(shares[..., season, fleets], dead[..., fleets, :, :])

        fished = [fleets for fleets in self.layout.fleets_by_area if len(fleets)]
        by_area = side_by_side(sum(at_age(season, fleets) for season in self.layout.seasons) for fleets in fished)
        return np.max(by_area, axis=(-2, -1))

    def solve(
        self, fishing: Fishing, season: int, numbers: Array, catch: Array, counted: Array, known_f: Array = 0.0,
        unmultiplied: Array = None,
    ) -> tuple[Array, Array]:  # fmt: skip
        """The F that takes each fleet's catch, added to any that is known, and the penalty on what cannot be taken.

        `counted` is (fleet, group, age): what each fish adds to a catch, per unit F. So is `unmultiplied`, before any
        catch multipliers.
        """

        def vulnerable(area: int, per_fish: Array, by_age: bool) -> Array:
            """Summed over ages, where mortality does not depend on them."""
            fish = numbers[area] * per_fish
            return fish if by_age else fish.sum(-1, keepdims=True)

        fished = [(area, fleets) for area, fleets in enumerate(self.layout.fleets_by_area) if len(fleets)]
        by_area, penalty = [], 0.0
        for area, fleets in fished:
            natural, dead = _alike(self.natural_mortality(season, area), self.by_fleet(season, "dead", "numbers"))
            known, by_age = known_f[fleets] if np.ndim(known_f) else 0.0, natural.shape[-1] > 1
            inputs = CatchEquationInputs(
                natural, dead[fleets], vulnerable(area, counted[fleets], by_age), self.layout.years[season], known
            )
            if unmultiplied is not None:
                inputs = inputs._replace(unmultiplied=vulnerable(area, unmultiplied[fleets], by_age))
            by_area.append(known + fishing.solve(catch[fleets], inputs))
            penalty = penalty + fishing.penalty(catch[fleets], inputs, by_area[-1])
        in_fleet_order = np.argsort(np.concatenate(self.layout.fleets_by_area))
        return np.concatenate(by_area)[in_fleet_order], penalty


def _alike(natural: Array, by_fleet: Array) -> tuple[Array, Array]:
    """With the same groups and ages."""
    shape = np.broadcast_shapes(natural.shape, by_fleet.shape)
    return np.broadcast_to(natural, shape[1:]), np.broadcast_to(by_fleet, shape)


def with_plain_numbers(part: Recruitment) -> Recruitment:
    """One year's part, without the axes of group and age along which its parameters cannot differ."""
    return part.replace(**{key: value[0, 0] for key, value in vars(part).items() if getattr(value, "ndim", 0) == 2})
