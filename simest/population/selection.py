"""What a fleet or survey selects, keeps and kills, by length and by age."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction
from simest.fishing.regulation import NO_LIMITS, Regulation, share_dying, share_kept
from simest.fishing.retention import ConstantDiscardMortality, ConstantRetention, MirroredRetention
from simest.fishing.selectivity import AsFecundity, Mirror
from simest.fishing.unit_mean import UnitMean, When
from simest.parameters.timeline import Timeline
from simest.parameters.yearly import Yearly, each_year_apart, first_of_each, map_periods, periods_of
from simest.population.caching import cached_method
from simest.population.layout import Layout
from simest.population.stock import Stock

CatchPartition = Literal["all", "retained", "discarded", "dead"]
Axis = Literal["length", "age"]

_AXES: tuple[Axis, ...] = ("length", "age")
_FAR_AHEAD = 10_000  # years, past the end of any deviations


def discards_by(stock: Stock, gear: str, regulated: bool) -> Axis:
    """What a gear's choice of the fish to keep goes by. Under a regulation that is length, wherever it can be."""
    retention = stock.gears[_owner_of_retention(stock, gear)].retention
    mortality = getattr(stock.gears[gear], "discard_mortality", None)
    is_level = isinstance(retention, ConstantRetention) and isinstance(mortality, ConstantDiscardMortality | None)
    if retention and not (regulated and is_level):
        return retention.by
    return "length" if stock.lengths else "age"


def _owner_of_retention(stock: Stock, gear: str) -> str:
    while isinstance(retention := stock.gears[gear].retention, MirroredRetention):
        gear = retention.of
    return gear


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
            share = part.curve(x) * part.of_sex(self.layout.male)
            return (self.curve(part.of, by) or Yearly(1.0)).map(lambda curve: curve * share)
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
            if isinstance(part, UnitMean) and (curves := self._plain(name, by)):
                bound = self.timeline.bind(part, self._path(name, f"{by}_selectivity")).value
                total = total + bound.penalty(curves, len(self.timeline.years))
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
        gear = self.stock.gears[name]
        mortality, regulations = getattr(gear, "discard_mortality", None), getattr(gear, "regulations", None)
        if not gear.has_discards or fate == "all" or (fate == "dead" and not (mortality or regulations)):
            return Yearly(AgeLengthFunction(by_age=0.0)) if fate == "discarded" else None
        by = discards_by(self.stock, name, bool(regulations))
        owner = _owner_of_retention(self.stock, name)
        share = self._bound_curve(self.stock.gears[owner].retention, self._path(owner, "retention"), by)
        if regulations:
            limits, edges = self._limits(regulations), self.layout.grid.all_edges if by == "length" else None
            share = map_periods(lambda kept, each: kept * share_kept(each, edges), share, limits)
        if fate == "discarded":
            share = share.map(lambda kept: 1 - kept)
        elif fate == "dead":
            dying = self._bound_curve(mortality, self._path(name, "discard_mortality"), by)
            dying = map_periods(share_dying, limits, dying) if regulations else dying
            share = map_periods(lambda kept, dead: kept + (1 - kept) * dead, share, dying)
        return share.map(
            lambda values: AgeLengthFunction(values) if by == "length" else AgeLengthFunction(by_age=values)
        )

    def _bound_curve(self, part: Any, path: str, by: Axis) -> Yearly[Array]:
        """A curve of retention or discard mortality, which is 1 where there is none."""
        return self.timeline.bind(part, path).map(lambda bound: bound.curve(self._x[by])) if part else Yearly(1.0)

    def _limits(self, regulations: Sequence[Regulation]) -> Yearly[Array]:
        """(period, 1, limit) those that are in force in the timeline's years."""
        begun = np.searchsorted([each.from_year for each in regulations], self.timeline.years, side="right")
        periods, in_turn = periods_of(begun), [NO_LIMITS, *(each.limits_over() for each in regulations)]
        return Yearly(np.stack([np.stack(in_turn[i]) for i in begun[first_of_each(periods)]])[:, None], periods)

    def _path(self, name: str, key: str) -> str:
        return f"{self.stock.path_of(name)}.{key}"
