"""A stock's dynamics: its unfished level, its rates in each year, and a run of years."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from operator import itemgetter
from typing import Self

import numpy as np

from simest.autodiff import Array, Row, scan
from simest.biology.recruitment import Recruitment
from simest.parameters.timeline import LONG_AGO
from simest.parameters.yearly import Yearly, each_year_apart, map_arrays
from simest.population import density
from simest.population.at_age import AtAge
from simest.population.curves import Curves
from simest.population.equilibrium import PerRecruit
from simest.population.rates import Pick, YearRates
from simest.population.year import Harvest, State, Year, YearStep

OneYear = Callable[[YearRates, State, Row], tuple[State, Sequence[Array]]]
"""From a year's rates and state to the next state, and any results."""


class Dynamics:
    """`unfished_per_recruit` anchors the stock-recruit curve. By default it follows from the first year."""

    year_step = YearStep
    per_recruit = PerRecruit

    def __init__(self, curves: Curves, unfished_per_recruit: Array | None = None) -> None:
        self.curves, self.layout, self.stock = curves, curves.layout, curves.stock
        self.schedules = AtAge(curves)
        if unfished_per_recruit is None:
            no_fishing = np.zeros((len(self.layout.seasons), len(self.stock.fleets)))
            unfished_per_recruit = self.per_recruit(self.unfished_rates, no_fishing).spawning_biomass
        self.unfished_per_recruit = unfished_per_recruit

    @cached_property
    def r0(self) -> Array:
        return np.exp(self.recruitment_before(LONG_AGO).log_r0)

    @property
    def ssb0(self) -> Array:
        return self.r0 * self.unfished_per_recruit

    @cached_property
    def unfished_rates(self) -> YearRates:
        """Those of the first year."""
        if not self.stock.growth_has_memory:
            return YearRates(self.schedules, Yearly.first)
        return YearRates(AtAge(self.curves, narrow=partial(_narrowed, Yearly.first)), Yearly.first)

    @property
    def first_year(self) -> YearRates:
        """The rates of the initial equilibrium."""
        return self.unfished_rates

    def recruitment_before(self, year: int) -> Recruitment:
        """The curve of a year before the first."""
        return self.first_year.recruitment

    def before_recruitment(self, per_recruit: Array) -> Array:
        """An equilibrium's numbers at the start of the year, without that year's recruit."""
        return per_recruit - self.curves.recruit_distribution.first() * ~self.layout.delayed

    def rates(self, pick: Pick, state: State) -> YearRates:
        """Those of the year that `pick` chooses."""
        if not self.stock.growth_has_memory:
            return YearRates(self.schedules, pick)
        return YearRates(AtAge(self.curves, Yearly(state.growth[None]), partial(_narrowed, pick)), pick)

    def schedules_with(self, growth: Array, mean_lengths: bool = False) -> AtAge:
        """Given the state of growth in each of the timeline's years."""
        if not (self.stock.growth_has_memory or mean_lengths):
            return self.schedules
        state = Yearly(growth, each_year_apart(len(growth))) if self.stock.growth_has_memory else None
        return AtAge(self.curves, state, mean_lengths=mean_lengths)

    def step(
        self, rates: YearRates, state: State, multiplier: Array, harvest: Harvest, base: Array | None = None
    ) -> tuple[Year, State]:
        """One year. `multiplier` is recruitment over the curve's, or over a `base` that stands for the curve."""

        def recruits(ssb: Array) -> Array:
            if base is not None:
                return multiplier * base
            return rates.recruitment.recruits_from(ssb, multiplier, self.unfished_per_recruit)

        return self.year_step(rates, state, recruits, harvest).run()

    def run(self, state: State, rows: slice, one_year: OneYear) -> tuple[State, list[Array]]:
        """Some of the timeline's years in turn. `row` picks from arrays that have an entry for each of those."""
        if len(state.density):
            return self._run_by_density(state, rows, one_year)

        def step(flat: Sequence[Array], row: Row) -> tuple[Sequence[Array], Sequence[Array]]:
            return one_year(self.rates(lambda yearly: yearly.reduced(row, rows), State(*flat)), State(*flat), row)

        flat, results = scan(step, state, len(self.curves.timeline.years[rows]))
        return State(*flat), results

    def at_densities(self, densities: Mapping[int, Array], years: np.ndarray | None = None) -> Self:
        return type(self)(self.curves.at_densities(densities, years), self.unfished_per_recruit)

    def _run_by_density(self, state: State, rows: slice, one_year: OneYear) -> tuple[State, list[Array]]:
        """Each year's parameters follow from its state, so each year is traced by itself."""
        timeline, results = self.curves.timeline, []
        for row, year in enumerate(timeline.years[rows].tolist()):
            now = {year: density.log_ratios(state.density) + timeline.densities.get(year, 0.0)}
            rates = self.at_densities(now, np.array([year])).rates(Yearly.first, state)
            state, result = one_year(rates, state, itemgetter(row))
            results.append(result)
        return state, [np.stack(each) for each in zip(*results, strict=True)]


def _narrowed(pick: Pick, yearly: Yearly[Array]) -> Yearly[Array]:
    """The same with one period, which is the year that `pick` chooses."""
    return Yearly(map_arrays(yearly.value, lambda array: pick(Yearly(array, yearly.periods))[None]))
