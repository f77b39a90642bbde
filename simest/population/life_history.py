"""The stock's biology, evaluated over some years: growth, weight, spawning, mortality, movement and recruitment."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from simest.autodiff import Array
from simest.biology.fecundity import Fecundity
from simest.biology.growth import Growth
from simest.biology.maturity import MaturitySchedule
from simest.biology.mortality import MortalityInputs
from simest.biology.recruitment import Recruitment
from simest.biology.schedule import AgeLengthFunction
from simest.biology.sex_change import SexChange
from simest.biology.transition import NormalIncrements
from simest.errors import InputError
from simest.parameters.timeline import Timeline
from simest.parameters.yearly import Yearly, each_year_apart, map_periods
from simest.population.caching import cached_method
from simest.population.layout import Layout
from simest.population.lengths import Lengths
from simest.population.settlement import shares_of_recruits
from simest.population.sizes import Sizes


class Averages(NamedTuple):
    """For each subject, the years whose mean is to hold throughout, if any."""

    mortality: tuple[int, int] | None = None
    selectivity: tuple[int, int] | None = None
    settlement: tuple[int, int] | None = None
    movement: tuple[int, int] | None = None
    recruitment: tuple[int, int] | None = None
    catch_weight: tuple[int, int] | None = None
    sex_change: tuple[int, int] | None = None
    biology: tuple[int, int] | None = None  # weight, maturity and fecundity


class LifeHistory:
    """Arrays are (period, group, age) unless they say otherwise."""

    def __init__(
        self, layout: Layout, timeline: Timeline, averages: Averages | None = None, growth_stays: bool = False
    ) -> None:
        """`growth_stays` says that growth has never changed, and will not in the year that the timeline is for."""
        self.layout, self.stock, self.grid, self.timeline = layout, layout.stock, layout.grid, timeline
        self._averages, self._growth_stays = averages or Averages(), growth_stays

    def at_densities(self, densities: Mapping[int, Array], years: np.ndarray | None = None) -> Self:
        """The same, with the stock's density in more years, and perhaps for only some years."""
        timeline = replace(self.timeline, densities={**self.timeline.densities, **densities})
        timeline = timeline if years is None else replace(timeline, years=years)
        return type(self)(self.layout, timeline, self._averages, self._growth_stays)

    @cached_method
    def stock_weight(self, season: int) -> Yearly[AgeLengthFunction]:
        return self.bound_biology(self.stock.weight, "weight", season).map(lambda bound: bound.schedule(self.grid))

    @cached_property
    def eggs(self) -> Yearly[AgeLengthFunction]:
        """Of a female, mature or not."""

        def of_period(maturity: MaturitySchedule, fecundity: Fecundity, weight: AgeLengthFunction) -> AgeLengthFunction:
            return maturity.schedule(self.grid).times(fecundity.schedule(self.grid, weight))

        fecundity = self.bound_biology(self.stock.fecundity, "fecundity")
        return map_periods(of_period, self.maturity, fecundity, self.stock_weight(self.layout.spawning_season))

    @cached_property
    def maturity(self) -> Yearly[MaturitySchedule]:
        return self.bound_biology(self.stock.maturity, "maturity")

    def bound_biology(self, part: Any, path: str, season: int = 0) -> Yearly[Any]:
        """A part with the values of its parameters, which are their means if biology is averaged."""
        return self._held("biology", self._timeline("biology").bind(part, path, season))

    @cached_property
    def spawners(self) -> Yearly[Array]:
        """The share of the fish of each group and age that count as females old enough to spawn."""
        maturity, layout = self.stock.maturity, self.layout
        able = layout.fished(layout.spawning_season) & (self.grid.ages >= maturity.youngest_spawner)
        able = able & maturity.can_spawn(layout.male)
        females = Yearly(1.0) if self.stock.sexes == 2 else self.timeline.value("female_fraction")
        return females.map(lambda share: layout.by_size(share * able))

    @cached_property
    def male_spawners(self) -> np.ndarray:
        """(group, age) the share of a hermaphrodite's biomass that counts as that of spawning males."""
        assert self.stock.sex_change
        layout, old_enough = self.layout, self.grid.ages >= self.stock.maturity.youngest_possible
        able = layout.fished(layout.spawning_season) & old_enough & layout.male
        return layout.by_size(self.stock.sex_change.male_share * able)

    @cached_method
    def mortality_rate(self, season: int) -> Yearly[Array]:
        """Per year."""
        return self._compact_mortality_rate(season).map(self.in_full)

    @cached_method
    def _compact_mortality_rate(self, season: int) -> Yearly[Array]:
        """An axis along which it does not differ has length 1."""
        inputs, timeline = self.mortality_inputs(season), self._timeline("mortality")
        bound = timeline.bind(self.stock.mortality, "mortality")
        rate = bound.map(lambda mortality: mortality.rate_at_age(inputs) * np.ones((1, 1, 1)))
        if (factors := bound.value.yearly_factors(timeline.years + timeline.ahead)) is not None:
            rate = map_periods(np.multiply, rate, Yearly(factors[:, None, None], each_year_apart(len(factors))))
        return self._held("mortality", rate)

    def mortality_inputs(self, season: int) -> MortalityInputs:
        layout = self.layout
        born = layout.birth_time < layout.starts[season] + layout.durations[season] - 1e-9
        since_birthday = layout.starts[season] - layout.birth_time * (1 if self.stock.births else 0)
        return MortalityInputs(self.grid, season, since_birthday, born, self._first_growth, self._first_weight)

    @cached_method
    def natural_mortality(self, season: int) -> Yearly[Array]:
        """Over a season, in the rows of numbers."""
        share = self.layout.years[season] * self.layout.present(season)
        rates = self._compact_mortality_rate(season) if self.sizes else self.mortality_rate(season)
        return rates.map(lambda rate: self.layout.by_size(rate * share))

    @cached_property
    def recruit_distribution(self) -> Yearly[Array]:
        """(period, area, group, age): where one recruit goes."""
        layout, first_age = self.layout, self.grid.ages == self.grid.ages[0]
        shares = self._held("settlement", shares_of_recruits(layout, self._timeline("settlement")))
        entry = shares.map(lambda each: each * first_age)
        seasons, _, times = layout.arrival
        for season in np.unique(seasons[times > 0]).tolist():
            entry = map_periods(lambda each, factor: each * factor[:, None], entry, self._settlement_correction(season))
        if self.sizes:
            return map_periods(lambda each, sizes: layout.by_size(each, sizes[:, None]), entry, self.sizes.recruits())
        return entry

    def _settlement_correction(self, season: int) -> Yearly[Array]:
        """(period, group, 1) A recruit that settles during a season is counted as if it had lived from its start."""
        seasons, ages, times = self.layout.arrival
        lived = (ages[:, None] == np.arange(len(self.grid.ages))) * (times * (seasons == season))[:, None]
        lived = lived / self.stock.steps.per_year
        return self.mortality_rate(season).map(lambda rate: np.exp((rate * lived).sum(-1, keepdims=True)))

    @cached_property
    def sizes(self) -> Sizes | None:
        """None where fish are counted by age alone."""
        if not self.layout.counts_sizes:
            return None
        transition = self.timeline.bind(self.stock.transition or NormalIncrements(), "transition")
        return Sizes(self.grid, self._growth, transition, self.layout.platoon_offsets, self._sd_ratio(self.timeline))

    @cached_method
    def transition(self, season: int) -> Yearly[Array] | None:
        """(period, group, from, to): the growth at the end of a season, if there is any."""
        years = self.layout.growing_times.get(season)
        return self.sizes.matrix(years) if self.sizes and years else None

    @cached_method
    def movement(self, season: int) -> Yearly[Array] | None:
        """(period, source, destination, group, age) at the end of a season, by the ages that fish have during it.

        The rates are those of the age that fish have on arrival, which after the last season is a year more.
        """
        shares = self.movement_by_age(season, among=self.layout.present((season + 1) % len(self.layout.seasons)))
        if not shares or season != self.layout.seasons[-1]:
            return shares
        return shares.map(lambda each: np.concatenate([each[..., 1:], each[..., -1:]], axis=-1))

    def movement_by_age(self, season: int, among: np.ndarray) -> Yearly[Array] | None:
        """The same at each age's own rates, for the fish that a (group, age) mask holds."""
        movement, layout = self.stock.movement, self.layout
        if not movement or all(route.season != season + 1 for route in movement.routes.values()):
            return None
        late = layout.key_time(layout.starts[season] + layout.durations[season] * (1 - 1e-6))
        moving = among & (np.maximum(layout.growing_ages(late), 0) >= movement.first_age - 1e-9)
        about = layout.areas, layout.groups, self.grid.ages, season, layout.durations[season]
        full = np.broadcast_to(moving, (len(layout.groups), len(self.grid.ages)))
        bound = self._timeline("movement").bind(movement, "movement")
        return self._held("movement", bound.map(lambda each: each.shares(*about, full)))

    @cached_method
    def sex_change(self, season: int) -> Yearly[Array] | None:
        """The share of the fish that join the other sex at the end of a season, in the rows of numbers."""
        ends_the_year = season == self.layout.seasons[-1]
        return self.sex_change_by(season, lambda change: change.share_in_season(self.grid.ages, ends_the_year))

    def sex_change_by(self, season: int, share: Callable[[SexChange], Array]) -> Yearly[Array] | None:
        """The same, given the share at each age."""
        change, layout = self.stock.sex_change, self.layout
        if not change or change.season not in (None, season + 1):
            return None
        able = (layout.male == (change.direction == "male_to_female")) & layout.present(season)
        bound = self._timeline("sex_change").bind(change, "sex_change")
        return self._held("sex_change", bound.map(lambda each: layout.by_size(share(each) * able)))

    @cached_property
    def recruitment(self) -> Yearly[Recruitment]:
        return self._held("recruitment", self._timeline("recruitment").bind(self.stock.recruitment, "recruitment"))

    @cached_property
    def lengths(self) -> Lengths:
        """With memory, these are the first year's until they are given a state."""
        return self._first_lengths if self.stock.growth_has_memory else self._lengths(self.timeline)

    def cohort_lengths(self, state: Yearly[Array], narrow: Callable[[Yearly[Any]], Yearly[Any]]) -> Lengths:
        """`narrow` may cut what varies down to the one year that the state is for."""
        first = self._first_lengths
        return Lengths(self.layout, narrow(self._growth), first.sd_ratio, first, state, narrow(self._changing))

    def in_full(self, array: Array) -> Array:
        """With every group and age."""
        shape = (1, len(self.layout.groups), len(self.grid.ages))
        return np.broadcast_to(array, np.broadcast_shapes(np.shape(array), shape))

    @cached_property
    def _growth(self) -> Yearly[Any]:
        return self._bound_growth(self.timeline)

    def _bound_growth(self, timeline: Timeline) -> Yearly[Any]:
        bound: Yearly[Any] = timeline.bind(self.stock.growth, "growth")
        return bound.map(lambda growth: growth.in_seasons(self.layout.years))

    @cached_property
    def _changing(self) -> Yearly[Array]:
        """Lengths stay as they were at first until the first later year in which a parameter of growth changes."""
        first, years = self.stock.years[0], self.timeline.years
        changes = self.timeline.over(np.arange(first, years.max() + 1)).changes(self.stock.growth, "growth")
        moving = np.concatenate([[False], np.logical_or.accumulate(changes[1:])])
        flags = np.stack([moving | changes, moving], axis=1)[years - first]
        flags = flags | (self.timeline.ahead and not self._growth_stays)
        return Yearly(1.0 * flags[:, None], each_year_apart(len(years)))

    @cached_property
    def _first_lengths(self) -> Lengths:
        return self._lengths(self.timeline.over([self.stock.years[0]]))

    def _lengths(self, timeline: Timeline) -> Lengths:
        if not self.stock.growth:
            raise InputError("a setting depends on length, but the model has no `growth` and `lengths`")
        return Lengths(self.layout, self._bound_growth(timeline), self._sd_ratio(timeline), years=timeline.years)

    def _sd_ratio(self, timeline: Timeline) -> Array | None:
        return timeline.bind(self.stock.platoons, "platoons").value.sd_ratio if self.stock.platoons else None

    def _first_growth(self, season: int) -> tuple[Growth, Array]:
        lengths = self._first_lengths
        return lengths.growth.value, lengths.mean(self.layout.key_time(self.layout.middle(season))).value

    def _first_weight(self, season: int) -> Array:
        """The mean at each age, midway through a season of the first year."""
        first = self.timeline.over([self.stock.years[0]])
        weight = first.bind(self.stock.weight, "weight", season).value.schedule(self.grid)
        if weight.by_length is None:
            return weight.by_age
        return (self._first_lengths.key(self.layout.middle(season)).value * weight.by_length[..., None, :]).sum(-1)

    def _timeline(self, subject: str) -> Timeline:
        """The years in which one of the subjects of `Averages` is evaluated."""
        span = getattr(self._averages, subject)
        return self.timeline.over(np.arange(span[0], span[1] + 1)) if span else self.timeline

    def _held(self, subject: str, yearly: Yearly[Any]) -> Yearly[Any]:
        """At its mean over those years, if it is to be averaged."""
        return yearly.mean() if getattr(self._averages, subject) else yearly
