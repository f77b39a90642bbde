"""What a fleet or survey selects, keeps and kills, by length and by age."""

import itertools
from collections.abc import Callable
from typing import Literal

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction
from simest.fishing.retention import MirroredRetention
from simest.fishing.selectivity import AsFecundity, Mirror
from simest.fishing.unit_mean import Penalised, UnitMean, When
from simest.parameters.timeline import Timeline
from simest.parameters.yearly import Yearly, each_year_apart, first_of_each, map_periods, periods_of
from simest.population.caching import cached_method
from simest.population.layout import Layout

CatchPartition = Literal["all", "retained", "discarded", "dead"]
Axis = Literal["length", "age"]

_AXES: tuple[Axis, ...] = ("length", "age")
_FAR_AHEAD = 10_000  # years, past the end of any deviations


class Selections:
    """`eggs` gives the spawning output of a female, for a survey of eggs."""

    def __init__(self, layout: Layout, timeline: Timeline, eggs: Callable[[], Yearly[AgeLengthFunction]]) -> None:
        self.layout, self.stock, self.timeline, self._eggs = layout, layout.stock, timeline, eggs
        self._x = {"length": layout.grid.lengths, "age": layout.grid.ages}

    def of(self, name: str, fate: CatchPartition) -> Yearly[AgeLengthFunction]:
        """The share of the fish of each length and age that the gear selects, and that then meet a fate."""
        by_length, by_age = self.curve(name, "length") or Yearly(None), self.curve(name, "age") or Yearly(1.0)
        selected = map_periods(AgeLengthFunction, by_length, by_age)
        share = self.share(name, fate)
        return map_periods(AgeLengthFunction.times, selected, share) if share else selected

    @cached_method
    def curve(self, name: str, by: Axis) -> Yearly[Array] | None:
        """(period, group, length or age), or None where all are selected."""
        return self._adjusted(name, by, self._plain(name, by))

    def _plain(self, name: str, by: Axis) -> Yearly[Array] | None:
        part, x = getattr(self.stock.gears[name], f"{by}_selectivity"), self._x[by]
        if isinstance(part, Mirror):
            return (self.curve(part.of, by) or Yearly(1.0)).map(lambda curve: curve * part.curve(x))
        if isinstance(part, AsFecundity):
            return self._eggs().map(lambda eggs: eggs.by_length * ~self.layout.male)
        if not part:
            return None
        bound = self.timeline.bind(part, self._path(name, f"{by}_selectivity"))
        if isinstance(part, UnitMean) and part.by_year:
            when = When(self.timeline.years, self._weights)
            return Yearly(bound.in_years(slice(None)).curves(x, when), each_year_apart(len(when.years)))
        return bound.map(lambda each: each.curve(x))

    def _weights(self) -> Array:
        return self.timeline.value("weight.values").in_years(slice(None))

    def penalty(self) -> Array:
        """On the shapes of the curves that have one, over the timeline's years."""
        total = 0.0
        for name, by in itertools.product(self.stock.gears, _AXES):
            part = getattr(self.stock.gears[name], f"{by}_selectivity")
            if isinstance(part, Penalised) and (curves := self._plain(name, by)):
                bound = self.timeline.bind(part, self._path(name, f"{by}_selectivity")).value
                total = total + bound.penalty(curves.value, len(self.timeline.years))
        return total

    def _adjusted(self, name: str, by: Axis, curve: Yearly[Array] | None) -> Yearly[Array] | None:
        gear, x, everything = self.stock.gears[name], self._x[by], Yearly(1.0)
        if by == "age" and gear.youngest_age:
            curve = (curve or everything).map(lambda values: values * (x >= gear.youngest_age))
        if offset := getattr(gear, f"{by}_sex_offset"):
            bound = self.timeline.bind(offset, self._path(name, f"{by}_sex_offset"))
            curve = map_periods(
                lambda each, values: each.applied(values, x, self.layout.male), bound, curve or everything
            )
        if deviations := getattr(gear, f"{by}_deviations"):
            rows = deviations.row_of(self.timeline.years + (_FAR_AHEAD if self.timeline.ahead else 0))
            periods, bins = periods_of(rows), x if by == "age" else np.arange(1, len(x) + 1)
            path, values = self._path(name, f"{by}_deviations"), self.timeline.values
            factors = Yearly(deviations.factors(path, values, rows[first_of_each(periods)], bins), periods)
            curve = map_periods(np.multiply, curve or everything, factors)
        return curve

    def share(self, name: str, fate: CatchPartition) -> Yearly[AgeLengthFunction] | None:
        """Of the selected fish. None is all of them."""
        gear, owner = self.stock.gears[name], name
        mortality = getattr(gear, "discard_mortality", None)
        if not gear.retention or fate == "all" or (fate == "dead" and not mortality):
            return Yearly(AgeLengthFunction(by_age=0.0)) if fate == "discarded" else None
        while isinstance(retention := self.stock.gears[owner].retention, MirroredRetention):
            owner = retention.of
        assert retention
        x = self._x[retention.by]
        share = self.timeline.bind(retention, self._path(owner, "retention")).map(lambda bound: bound.curve(x))
        if fate == "discarded":
            share = share.map(lambda kept: 1 - kept)
        elif fate == "dead" and mortality:
            dying = self.timeline.bind(mortality, self._path(name, "discard_mortality"))
            share = map_periods(lambda kept, bound: kept + (1 - kept) * bound.curve(x), share, dying)
        return share.map(
            lambda values: AgeLengthFunction(values) if retention.by == "length" else AgeLengthFunction(by_age=values)
        )

    def _path(self, name: str, key: str) -> str:
        return f"{self.stock.path_of(name)}.{key}"
