"""What an assessment believes about the stock."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from simest.management.levels import over_msy
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.model.projection import Outcome, Projection, Quota
from simest.model.reference_points import ReferencePoint, ReferencePoints
from simest.model.snapshot import Snapshot
from simest.population.history import QUANTITIES

STATUS_QUANTITIES = (*QUANTITIES, "landings", "ssb_ratio", "f_ratio")
"""The ratios are to the values at MSY."""

_SSB, _BIOMASS, _F = map(QUANTITIES.index, ("ssb", "biomass", "f"))
_ROUNDS, _CLOSE_ENOUGH = 30, 1e-7  # in finding the catch that an allocation takes at a given F
_LEAST_F_MSY = 1e-9


class Groups(NamedTuple):
    """Sets of fleets that each have a share of the quota to themselves."""

    shares_of_catch: np.ndarray  # (group,)
    shares_of_f: np.ndarray  # (group, season, fleet): how each group spreads its F


class Lookahead:
    """A model's tapes for looking ahead. `landings` says whether a catch means landings or all dead fish.

    `groups` makes the groups from the fleets' recent shares of F.
    """

    def __init__(self, model: Model, landings: bool, groups: Callable[[np.ndarray], Groups]) -> None:
        self.groups = groups
        table = model.parameter_table()
        self.projection, self.reference_points = Projection(model, table), ReferencePoints(model, table)
        self.landed, self.dead = np.outer([0, 1], model.landed), np.outer([1, 0], model.managed)
        self.counted = self.landed * model.managed if landings else self.dead
        """(2, fleet) 1 where what a fleet kills, or what it keeps, counts against a quota."""
        self.msy = model.benchmarks.targets["msy"]

    def quota(self, now: Snapshot, catch: float) -> Quota:
        shares_of_catch, shares_of_f = self.groups(now.relative_f)
        return Quota(catch * shares_of_catch, shares_of_f, self.counted)

    def describe(self, now: Snapshot, outcome: Outcome) -> list[float]:
        """A year's values of `STATUS_QUANTITIES`. Where Fmsy is 0, any fishing at all is far above it."""
        values, msy = outcome.quantities.tolist(), self.reference_points.at(self.msy, now)
        landings = float(np.vdot(outcome.catch, self.landed))
        return [*values, landings, over_msy(values[_SSB], msy.ssb), values[_F] / max(msy.f, _LEAST_F_MSY)]


@dataclass(frozen=True)
class Status:
    """The stock at the start of a year, and what would follow from fishing it. Catches are in weight.

    F is summed or apical, as the model says. Fleets share it as the allocation says, or else as in the benchmark years.
    """

    _lookahead: Lookahead
    _snapshot: Snapshot
    assessed_in: int
    _multiplier: float = 1.0  # this year's recruitment over the curve's
    _taken: dict[float | None, Outcome] = field(default_factory=dict, init=False, repr=False, compare=False)
    """The year's outcomes that are known already, by their catch. None is for last year's F."""

    @property
    def year(self) -> int:
        return self._snapshot.year

    @property
    def ssb(self) -> float:
        """Where spawning comes later in the year, under last year's F until then."""
        return float(self._as_last_year.quantities[_SSB])

    @property
    def biomass(self) -> float:
        return float(self._as_last_year.quantities[_BIOMASS])

    @property
    def ssb0(self) -> float:
        return self._snapshot.ssb0

    @property
    def depletion(self) -> float:
        return self.ssb / self.ssb0

    @property
    def ssb0_at_mean_recruitment(self) -> float:
        """Unfished spawning biomass per recruit, times the mean of past recruitments."""
        return self._snapshot.unfished_per_recruit * self._snapshot.mean_recruitment

    def reference(self, target: Target | str | float) -> ReferencePoint:
        """The equilibrium at `"msy"`, `"spr45"`, `"b40"`, `"f0.1"` or a value of F."""
        known = target if isinstance(target, Target) else Target.parse(target)
        return self._lookahead.reference_points.at(known, self._snapshot)

    def catch_at(self, f: float) -> float:
        """This year's catch at an F, counted as a quota is."""
        groups = self._lookahead.groups(self._snapshot.relative_f)
        if len(groups.shares_of_catch) == 1 and not self._f_is_apical:
            return self._catch_of_one_group(f, groups.shares_of_f[0])
        return self._catch_of_groups(f, groups)

    def after(self, catch: float) -> Self:
        """A year later, once this catch is taken, with recruitment on the curve."""
        return replace(self, _snapshot=self._taking(catch).after, _multiplier=1.0)

    def after_dead_catch(self, catch: float) -> Self:
        """As `after`, for a past year, whose discards are known and need not be guessed from its landings."""
        now = self._snapshot
        quota = Quota(np.array([catch]), now.relative_f[None], self._lookahead.dead)
        return replace(self, _snapshot=self._meeting(quota).after, _multiplier=1.0)

    def scaled(self, factor: float) -> Self:
        """The same belief with more or fewer fish of every age."""
        now = self._snapshot
        scaled = now._replace(survivors=factor * now.survivors, spawning=factor * now.spawning)
        return type(self)(self._lookahead, scaled, self.assessed_in, self._multiplier)

    def describe(self, catch: float) -> np.ndarray:
        """The values of `STATUS_QUANTITIES` if this catch is taken."""
        return np.array(self._lookahead.describe(self._snapshot, self._taking(catch)))

    @property
    def _as_last_year(self) -> Outcome:
        if None not in self._taken:
            self._taken[None] = self._advance(self._snapshot.last_f)
        return self._taken[None]

    @property
    def _f_is_apical(self) -> bool:
        return self._lookahead.projection.model.f_is == "apical"

    def _catch_of_one_group(self, f: float, shares_of_f: np.ndarray) -> float:
        """The outcome is kept, since it is also that of a quota of this catch."""
        outcome = self._advance(f * shares_of_f + self._snapshot.held_f)
        catch = float(np.vdot(outcome.catch, self._lookahead.counted))
        if catch > 0 and self._lookahead.projection.recovers(f):
            self._taken[catch] = outcome
        return catch

    def _catch_of_groups(self, f: float, groups: Groups) -> float:
        """Each group's part of the F, its effort, is moved until it takes its share of the catch."""
        fishing = groups.shares_of_catch > 0
        wanted, shares_of_f = groups.shares_of_catch[fishing], groups.shares_of_f[fishing]
        members = shares_of_f.sum(1) > 0  # (group, fleet)

        def outcome_of(effort: np.ndarray) -> Outcome:
            return self._advance(np.tensordot(f * effort, shares_of_f, 1) + self._snapshot.held_f)

        effort = wanted
        for _ in range(_ROUNDS):
            outcome = outcome_of(effort)
            if self._f_is_apical and f > 0:  # apical F is less than the sum over the fleets
                effort = effort * f / outcome.quantities[_F]
                outcome = outcome_of(effort)
            caught = members @ (outcome.catch * self._lookahead.counted).sum(0)
            if not caught.all() or np.abs(caught / caught.sum() - wanted).max() < _CLOSE_ENOUGH:
                break
            effort = effort * wanted / caught
            effort /= effort.sum()
        return float(caught.sum())

    def _taking(self, catch: float) -> Outcome:
        if catch not in self._taken:
            self._taken[catch] = self._meeting(self._lookahead.quota(self._snapshot, catch))
        return self._taken[catch]

    def _meeting(self, quota: Quota) -> Outcome:
        return self._lookahead.projection.take(self._snapshot, self._multiplier, quota)

    def _advance(self, f: np.ndarray) -> Outcome:
        return self._lookahead.projection.advance(self._snapshot, self._multiplier, f)
