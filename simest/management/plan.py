"""From the measures that are in force to what each fleet of a model is to do in each season."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simest.fishing.regulation import NO_LIMITS
from simest.management.advice import NO_MEASURES, Advice, Measures
from simest.model.future import GEAR, REGULATION, caps_total_f
from simest.model.model import Model
from simest.model.projection import ProjectedYear
from simest.model.quota import CATCHES, KEPT, KILLED, KILLED_FISH, Quota
from simest.model.terminal_state import Restrictions, TerminalState
from simest.population.selection import discards_by

_TRACE_OF_F = 1e-9  # lets a fleet that has not fished lately take its quota
_MOST_STEPS, _CLOSE_ENOUGH = 20, 1e-9  # in finding the expected catch that comes off a quota
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class MeasuresInForce:
    """The measures of one year, by fleet and by area. Without a shared quota, the other fleets keep their effort."""

    fleets: Mapping[str, Measures] = field(default_factory=dict)
    areas: Mapping[str, Measures] = field(default_factory=dict)
    has_quota: bool = True
    plans: dict[object, "FishingPlan | None"] = field(default_factory=dict, init=False, repr=False)
    """What they come to for each model that has met them."""

    def with_advice(self, advice: Advice) -> "MeasuresInForce":
        """With the measures that a rule has advised laid over them."""
        if not (advice.fleets or advice.areas or advice.quota is None):
            return self
        fleets, areas = _overlaid(self.fleets, advice.fleets), _overlaid(self.areas, advice.areas)
        return MeasuresInForce(fleets, areas, advice.quota is not None)

    def suit(self, model: Model) -> bool:
        """Whether a model has the fleets, areas and seasons that they name."""
        every = [*self.fleets.values(), *self.areas.values()]
        fleets = {*self.fleets, *(name for each in every for name in each.moved_to or ())}
        has_seasons = all(season <= len(model.seasons) for each in every for season in each.seasons or ())
        return has_seasons and fleets <= set(landing_fleets(model)) and self.areas.keys() <= model.areas.keys()

    def of_each_fleet(self, model: Model) -> dict[str, Measures]:
        """The measures of each fleet that lands fish, with those of its area laid over them."""
        return {
            name: self.fleets.get(name, NO_MEASURES).overlaid(
                self.areas.get(model.fleets[name].area or "", NO_MEASURES)
            )
            for name in landing_fleets(model)
        }


def _overlaid(earlier: Mapping[str, Measures], later: Mapping[str, Measures]) -> dict[str, Measures]:
    return {**earlier, **{name: earlier.get(name, NO_MEASURES).overlaid(each) for name, each in later.items()}}


def landing_fleets(model: Model) -> list[str]:
    """The fleets that can be managed. A fleet that stands for the discards of one of them goes with it."""
    return [name for name, fleet in model.fleets.items() if fleet.discards_of is None and fleet.is_managed]


def fleet_and_its_discards(model: Model, name: str) -> np.ndarray:
    """(fleet,) true for a fleet that lands fish, and for any that are its discards."""
    return np.array([(fleet.discards_of or each) == name and fleet.is_managed for each, fleet in model.fleets.items()])


def limits_of(model: Model, fleet: str, restrictions: Restrictions = ()) -> tuple[float, ...]:
    """A fleet's four limits: those among some restrictions, or else those of its last regulation."""
    past = model.fleets[fleet].regulations
    stated: Any = dict(restrictions).get(REGULATION + fleet)
    return stated or (past[-1].limits_over() if past else NO_LIMITS)


def restrictions_on(model: Model, measures: Mapping[str, Measures]) -> Restrictions:
    """The limits and the changes of gear of each fleet, leaving out any size limit that the model cannot apply."""
    restrictions: list[tuple[str, float | tuple[float, ...]]] = []
    for name, each in measures.items():
        if each.has_limits and (not each.has_size_limit or discards_by(model, name, regulated=True) == "length"):
            restrictions.append((REGULATION + name, each.limits_over(limits_of(model, name))))
        restrictions += [(f"{GEAR}fleets.{name}.{key}", value) for key, value in (each.gear or {}).items()]
    return tuple(restrictions)


class QuotaKey(NamedTuple):
    """Whose a quota is. That of the fleets who share F as they did lately has no holder."""

    holder: tuple[str, str] | None  # a fleet or an area, as its table and its name
    season: int | None  # None for the whole year
    catch: float | None  # None for a part of the shared quota


class Holding(NamedTuple):
    """One fleet's part in one quota."""

    group: int  # the position of that quota
    fleet: str
    season: int | None


class Pattern(NamedTuple):
    """How the fleets of one stock fish under a plan, which depends on their past F."""

    quota: Quota  # with the groups' own catches, and none of the shared quota
    opening: np.ndarray  # (season, fleet) what the closures multiply the last historical F by


class FishingPlan:
    """What some measures come to for the fleets of a model, as arrays. Each quota is taken by a group of fleets.

    `allocation` has the fleets' shares of the shared quota, and is ignored unless it covers all who take part in that.
    `landings` says whether that quota counts landings or all dead fish.
    """

    def __init__(
        self, model: Model, measures: MeasuresInForce, allocation: Mapping[str, float], landings: bool
    ) -> None:
        self.model, self._measures = model, measures.of_each_fleet(model)
        self.restrictions = restrictions_on(model, self._measures)
        self.columns = {name: fleet_and_its_discards(model, name) for name in self._measures}
        self.positions = {name: list(model.fleets).index(name) for name in self._measures}
        self.owners = [list(model.fleets).index(each.discards_of or name) for name, each in model.fleets.items()]
        """The position of each fleet, or of the fleet whose discards it is."""
        shape = (len(model.seasons), len(model.fleets))
        self.effort = np.zeros(shape)
        """(season, fleet) over the last historical year's and before any closure, or infinity under a quota."""
        self.open, self._moved = np.ones(shape), np.zeros(shape)
        self.counted = np.zeros((len(CATCHES), *shape))
        """(count, season, fleet) what each of the `CATCHES` adds to the quota that it falls under."""
        self._as_shared = np.zeros((len(CATCHES), 1, shape[1]))
        self._as_shared[KEPT if landings else KILLED] = model.managed * (model.landed if landings else 1)
        self.as_quota = self._as_shared[:KILLED_FISH, 0]
        """(killed or kept, fleet) 1 for the catches of the kind that the shared quota counts."""
        self._set_groups(self._read_controls(measures, landings), allocation)
        self._set_accounts()
        self._set_deductions()
        self._latest: tuple[TerminalState, Pattern] | None = None

    def quota(self, now: TerminalState, shared: float) -> Quota:
        """What the solver is given, where the fleets without a control of their own are to take `shared`."""
        own, *rest = self.pattern(now).quota
        return Quota(own + shared * self.shares_of_quota, *rest)

    def taken(self, outcome: ProjectedYear) -> np.ndarray:
        """(holding,) the catch that counts against each. The outcome may have a first axis of years."""
        return outcome.flat_catches @ self._counted_by_holding

    def weight_of_unit(self, outcome: ProjectedYear) -> np.ndarray | float:
        """(holding,) 1 for a quota in weight, and the mean weight of the fish in the catch for one in numbers."""
        if self._in_numbers is None:
            return 1.0
        weight = outcome.flat_catches @ self._weighed_by_holding
        return np.where(self._in_numbers, weight / (self.taken(outcome) + _TINY), 1.0)

    def outcome_under(self, quota: float, take: Callable[[float], ProjectedYear]) -> ProjectedYear:
        """The year's outcome under a quota, less what comes off it first. `take` gives that of any shared catch."""
        shared = max(quota - self._stated_total, 0.0)
        outcome = take(shared)
        if not self.needs_forecast:
            return outcome
        excess, slope = shared + self.deductions(outcome).sum() - quota, 1.0
        for _ in range(_MOST_STEPS):  # by the secant method
            step = max(-excess / slope, -shared)
            if not abs(step) > _CLOSE_ENOUGH * quota:
                break
            shared, before = shared + step, excess
            outcome = take(shared)
            excess = shared + self.deductions(outcome).sum() - quota
            slope = max((excess - before) / step, 0.1)
        return outcome

    def deductions(self, outcome: ProjectedYear) -> np.ndarray:
        """(fleet,) the catches that come off the shared quota, as a forecast has them."""
        return self.stated_deductions + (outcome.catches * self._to_forecast).sum((0, 1))

    def deductions_from(self, catch: np.ndarray) -> np.ndarray:
        """The same without a forecast, from each fleet's expected catch in weight: (killed or kept, fleet)."""
        return self.stated_deductions + (catch * self._to_forecast[:KILLED_FISH].mean(1)).sum(0)

    def yearly_effort(self) -> np.ndarray:
        """(fleet,) as it is planned, taking that of a fleet under a quota to be 1."""
        planned = np.where(np.isinf(self.effort), 1.0, self.effort) * self.open
        return np.average(planned, axis=0, weights=self.model.seasons)

    def pattern(self, now: TerminalState) -> Pattern:
        latest = self._latest
        if not (latest and latest[0].relative_f is now.relative_f and latest[0].base_f is now.base_f):
            latest = self._latest = now, self._pattern(now)
        return latest[1]

    def _read_controls(self, measures: MeasuresInForce, landings: bool) -> dict[tuple[str, int], QuotaKey]:
        """Fill in the arrays by season and fleet, and return the quota of each fleet in each season that has one."""
        keys = {}
        for name, own in self._measures.items():
            area = self.model.fleets[name].area or ""
            for season in range(len(self.model.seasons)):
                control, cell = own.in_season(season + 1), (season, self.columns[name])
                length = 1.0 if control.season_length is None else control.season_length
                self.open[cell], self._moved[cell] = 0.0 if control.closed else length, control.moved or 0.0
                if control.catch is not None:
                    is_of_area = measures.areas.get(area, NO_MEASURES).in_season(season + 1).catch is not None
                    is_seasonal = control is not own and (own.seasons or {})[season + 1].catch is not None
                    holder = ("areas", area) if is_of_area else ("fleets", name)
                    keys[name, season] = QuotaKey(holder, season if is_seasonal else None, control.catch)
                    kept = landings if own.catch_is is None else own.catch_is == "landings"
                    count = kept + KILLED_FISH * (own.catch_units == "numbers")
                    self.counted[count, season] += self.columns[name] * (self.model.landed if kept else 1)
                elif measures.has_quota and not control.controls:
                    keys[name, season] = QuotaKey(None, None, None)
                    self.counted[:, season] += self.columns[name] * self._as_shared[:, 0]
                self.effort[cell] = (
                    np.inf if (name, season) in keys else 1 if control.effort is None else control.effort
                )
        return keys

    def _set_groups(self, keys: dict[tuple[str, int], QuotaKey], allocation: Mapping[str, float]) -> None:
        sharing = {name for (name, _), key in keys.items() if key.catch is None}
        allocated = (
            sum(allocation[name] for name in allocation if name in sharing) if sharing <= allocation.keys() else 0
        )
        if allocated:
            keys = {cell: key._replace(holder=key.holder or ("fleets", cell[0])) for cell, key in keys.items()}
        self.groups = list(dict.fromkeys(keys.values()))
        cells: dict[Holding, np.ndarray] = {}
        for (name, season), key in keys.items():
            holding = Holding(self.groups.index(key), name, key.season)
            cells.setdefault(holding, np.zeros(self.open.shape))[season] = self.columns[name]
        self.holdings = list(cells)
        self.cells = np.array(list(cells.values())).reshape(len(cells), *self.open.shape)
        """(holding, season, fleet) 1 where a holding is fished."""
        self.members = 1.0 * (np.arange(len(self.groups))[:, None] == [each.group for each in cells])
        """(group, holding)"""
        self._cells_of_groups = np.tensordot(self.members, self.cells, 1)

        def share_of_quota(key: QuotaKey) -> float:
            return 0.0 if key.catch is not None else allocation[key.holder[1]] / allocated if key.holder else 1.0

        self.own_catches = np.array([key.catch or 0.0 for key in self.groups])
        self.shares_of_quota = np.array([share_of_quota(key) for key in self.groups], float)
        is_shared = np.array([key.catch is None for key in self.groups], float) @ self.members
        self.shared_counted = self.counted * np.tensordot(is_shared, self.cells, 1)
        """(count, season, fleet) what each of the `CATCHES` adds to the catch under the shared quota."""

    def _set_accounts(self) -> None:
        counted = self.cells[:, None] * self.counted  # (holding, count, season, fleet)
        self._counted_by_holding = counted.reshape(len(counted), self.counted.size).T
        in_numbers = counted[:, KILLED_FISH:].any((1, 2, 3))
        self._in_numbers = in_numbers if in_numbers.any() else None
        self.weighed = counted[:, :KILLED_FISH] + counted[:, KILLED_FISH:]
        """(holding, killed or kept, season, fleet) the same fish in weight."""
        in_weight = np.concatenate([self.weighed, 0 * self.weighed], axis=1)
        self._weighed_by_holding = in_weight.reshape(len(counted), self.counted.size).T
        self.holders = np.eye(len(self.model.fleets))[[self.positions[each.fleet] for each in self.holdings]]
        """(holding, fleet) 1 for the fleet that has each."""
        has_effort = (self.open.any(0) & ~self.cells.any((0, 1))) | (self.model.landed * self.model.managed == 0)
        self.without_quota = np.where(has_effort, np.nan, 0.0)
        """(fleet,) NaN for one that fishes without any quota, and 0 for the others."""
        self.outside = (self._as_shared * ~self.shared_counted.any(0))[:KILLED_FISH].mean(1)
        """(killed or kept, fleet) how much of each catch is outside the shared quota, counted as that is."""

    def _set_deductions(self) -> None:
        """A fleet's own quota comes off the shared one as it stands, if they count alike. The rest need a forecast."""
        counts = np.zeros(len(self.model.fleets))
        for name, each in self._measures.items():
            counts += self.columns[name] * bool(each.counts_against_quota)
        self._to_forecast = self._as_shared * counts * (self.open > 0) * ~self.shared_counted.any(0)
        self.stated_deductions = np.zeros(len(counts))
        for holding, cells in zip(self.holdings, self.cells, strict=True):
            is_alone = self.members[holding.group].sum() == 1
            if is_alone and np.array_equal(self.counted * cells, self._to_forecast * cells):
                self.stated_deductions[self.positions[holding.fleet]] += self.own_catches[holding.group]
                self._to_forecast = self._to_forecast * (1 - cells)
        self.needs_forecast, self._stated_total = bool(self._to_forecast.any()), float(self.stated_deductions.sum())
        self.has_deductions = self.needs_forecast or self._stated_total > 0

    def _pattern(self, now: TerminalState) -> Pattern:
        model, base_f, largest_f = self.model, now.historical_f, self.model.fishing.max_f
        opening = self._opening(base_f)
        given_f = np.minimum(np.where(np.isinf(self.effort), 0.0, self.effort) * opening * base_f, largest_f)
        cells, relative_f = self._cells_of_groups, now.relative_f
        is_usual = len(cells) == 1 and not self.groups[0].holder and (cells[0] == model.managed).all()
        if is_usual:
            shares = relative_f[None]
        else:
            shares = cells * (relative_f + _TRACE_OF_F * model.landed) * self._opening(relative_f)
            shares /= (shares * model.yearly_f_weights).sum((1, 2), keepdims=True)
        largest = np.full(len(cells), largest_f) / (1.0 if caps_total_f(model) else shares.max((1, 2), initial=_TINY))
        return Pattern(Quota(self.own_catches, shares, self.counted, given_f + now.held_f, largest), opening)

    def _opening(self, f: np.ndarray) -> np.ndarray:
        """(season, fleet) the factor on some F: less where effort is shut out, and more where it moves to.

        Effort moves in proportion to the F that is there already.
        """
        factor = self.open.copy()
        if not self._moved.any():
            return factor
        effort = f * self.model.yearly_f_weights * self.model.landed
        for name, columns in self.columns.items():
            if named := self._measures[name].moved_to:
                receiving = self.open * sum(self.columns[each] for each in named)
            else:
                receiving = self.open * (columns if self.open[:, columns].any() else ~columns * self.model.managed)
            if (room := (effort * receiving).sum()) > 0:
                factor += receiving * (effort * columns * (1 - self.open) * self._moved).sum() / room
        return factor
