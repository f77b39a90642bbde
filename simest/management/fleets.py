"""The fleets that fish one stock: how they depart from the plan, and how much of their quotas they take."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simest.management.behaviour import FleetBehaviour
from simest.management.plan import FishingPlan, fleet_and_its_discards, limits_of
from simest.model.future import REGULATION
from simest.model.model import Model
from simest.model.projection import ProjectedYear, Projection
from simest.model.quota import KEPT, Quota
from simest.model.terminal_state import TerminalState
from simest.streams import Streams

REASONS = ("max_f", "max_effort", "attainment", "choke")
"""Why a fleet falls short of its quota."""

MAX_F, MAX_EFFORT, ATTAINMENT, CHOKE = range(len(REASONS))

_REASON_NUMBERS = np.arange(len(REASONS))[:, None]

ROUNDING = 1e-6  # a catch that falls short by less than this share was taken in full
_ROUNDS_OF_DISCARDING = 8
_TINY = 1e-300


class Fleets:
    """The behaviour of a model's fleets, as arrays by fleet. A fleet's discards behave as it does.

    `last_catch` is that of the last historical year, with the axes (killed or kept, fleet).
    """

    def __init__(self, model: Model, behaviour: Mapping[str, FleetBehaviour], last_catch: np.ndarray) -> None:
        self.model, self.behaviour, self.last_catch = model, behaviour, last_catch
        self.bias, self.sd, self.creep = self.each("bias", 1), self.each("sd", 0), self.each("creep", 0)
        self.attainment, self.attainment_fall = self.each("attainment", 1), self.each("attainment_fall", 0)
        self.max_effort, self.payback = self.each("max_effort", np.inf), self.each("payback", 0)
        self.discarding = [name for name, each in behaviour.items() if each.excess == "discarded"]
        self.effort_weights = model.yearly_f_weights * model.landed
        """(season, fleet) what each F adds to the measure of a fleet's effort."""
        self.have_error = bool((self.bias != 1).any() or self.sd.any() or self.creep.any())
        self.have_ceilings = bool(np.isfinite(self.max_effort).any())
        self.attainment_falls, self.pay_back = bool(self.attainment_fall.any()), bool(self.payback.any())
        self.may_not_attain = bool((self.attainment < 1).any()) or self.attainment_falls
        self.keep_accounts = self.may_not_attain or self.pay_back or bool(self.discarding)
        """Whether each must know its own part of a shared quota before it fishes."""

    def each(self, key: str, default: float) -> np.ndarray:
        values = np.full(len(self.model.fleets), float(default))
        for name, behaviour in self.behaviour.items():
            if isinstance(value := getattr(behaviour, key), float):
                values[fleet_and_its_discards(self.model, name)] = value
        return values

    def errors(self, years: int, streams: Streams) -> np.ndarray:
        """(year, fleet) each one's catch over its quota, or its effort over that advised."""
        normal = np.zeros((years, len(self.model.fleets)))
        if not self.have_error:
            return normal + 1
        for name in (name for name, each in self.behaviour.items() if each.sd):
            draws = streams.generator(f"implementation/{name}").standard_normal(years)
            normal[:, fleet_and_its_discards(self.model, name)] = draws[:, None]
        return self.bias * np.exp(self.sd * normal - 0.5 * self.sd**2)

    def catchability(self, years: int) -> np.ndarray:
        """(year, fleet) over that of the last historical year."""
        return (1 + self.creep) ** np.arange(1, years + 1)[:, None]


class Claims(NamedTuple):
    """What each fleet means to do with its part in each quota. The arrays are by holding."""

    quota: np.ndarray  # after any payback
    wanted: np.ndarray  # the catch that it tries to take
    forgone: np.ndarray  # what it leaves, since its attainment is below 1


class Account(NamedTuple):
    """What became of each fleet's part in each quota. The arrays may have a first axis of years."""

    quota: np.ndarray  # (holding,) in its own units
    shortfall: np.ndarray  # (reason, holding) in weight
    chokes: np.ndarray  # (holding,) 1 where this stock's quota was the first of several that the fleet filled


class FleetsRun:
    """The fleets of one stock through one replicate, with their errors and their debts."""

    def __init__(self, fleets: Fleets, projection: Projection, years: int, streams: Streams) -> None:
        self.fleets, self.projection = fleets, projection
        self.errors, self.catchability = fleets.errors(years, streams), fleets.catchability(years)
        self.owed: dict[tuple[str, int | None], float] = {}
        """The overage that is still to be paid back, by fleet and season."""


class Harvest:
    """One year's fishing of one stock. Constructing it fishes the stock as the plan says, with the fleets' errors.

    `step` counts the years from 0. `shared` is the quota that the fleets share, and `attempt` what they try to take of
    it before errors of their own.

    Where more than that decides the catch, `fishery.settle` changes the `outcome` and gives it an `account`.
    """

    __slots__ = ("account", "attempt", "multiplier", "now", "outcome", "plan", "quota", "run", "shared", "step")

    def __init__(
        self,
        run: FleetsRun,
        step: int,
        now: TerminalState,
        multiplier: float,
        plan: FishingPlan,
        shared: float,
        attempt: float,
    ) -> None:
        self.run, self.now, self.multiplier, self.plan = run, now, multiplier, plan
        self.shared, self.attempt, self.step = shared, attempt, step
        self.quota = plan.quota(now, attempt)
        if run.fleets.have_error or run.fleets.have_ceilings:
            self.quota = self._with_errors(self.quota)
        self.outcome = run.projection.take(now, multiplier, self.quota)
        self.account: Account | None = None

    @property
    def error(self) -> np.ndarray:
        return self.run.errors[self.step]

    @property
    def catchability(self) -> np.ndarray:
        return self.run.catchability[self.step]

    def f_of_effort(self, effort: np.ndarray) -> np.ndarray:
        """(season, fleet) the F that fleets bring about if they are told to fish with some effort."""
        return self._within_limits(effort * self.now.historical_f * (self.error * self.catchability))

    def is_over_a_ceiling(self) -> bool:
        return bool((self._over_ceiling(self.outcome.f) > 1 + ROUNDING).any())

    def most_effort(self, shares: np.ndarray, fleet: str, season: int | None) -> float:
        """The largest multiple of some F, (season, fleet), that a fleet's ceiling allows in a season or in the year."""
        column, seasons = self.plan.positions[fleet], slice(None) if season is None else slice(season, season + 1)
        if (ceiling := self.run.fleets.max_effort[column]) == np.inf:
            return np.inf
        weights = self.run.fleets.effort_weights[seasons, column]
        most_f = ceiling * self.catchability[column] * (weights @ self.now.historical_f[seasons, column])
        return float(most_f) / max(float(weights @ shares[seasons, column]), _TINY)

    def claims(self) -> Claims:
        """Each fleet's part of the quotas, once it has paid back what it can of what it owes."""
        plan, fleets = self.plan, self.run.fleets
        quota, attempt = parts_of_quotas(plan, self.outcome, self.shared, self.attempt, self.error)
        if fleets.pay_back:
            owed = np.array([self.run.owed.get(each[1:], 0.0) for each in plan.holdings])
            paid = np.minimum(owed, quota)
            self.run.owed.update(zip((each[1:] for each in plan.holdings), (owed - paid).tolist(), strict=True))
            quota, attempt = quota - paid, np.maximum(attempt - paid, 0.0)
        attempt, attained = attempt * (plan.holders @ self.error), plan.holders @ fleets.attainment
        if fleets.attainment_falls:
            in_weight = plan.holders @ ((quota * plan.weight_of_unit(self.outcome)) @ plan.holders)
            last_catch = np.tensordot(plan.weighed.max(2), fleets.last_catch, 2)
            attained *= np.minimum(last_catch / (in_weight + _TINY), 1.0) ** (plan.holders @ fleets.attainment_fall)
        return Claims(quota, attained * attempt, (1 - attained) * attempt)

    def close(self, claims: Claims, outcome: ProjectedYear, reasons: np.ndarray, chokes: np.ndarray) -> None:
        """End the year with an outcome. `reasons` says of each holding why it would fall short, if it did."""
        plan, fleets = self.plan, self.run.fleets
        shortfall = (reasons == _REASON_NUMBERS) * missed(claims.wanted, plan.taken(outcome))
        shortfall[ATTAINMENT] += claims.forgone
        self.account = Account(claims.quota, shortfall * plan.weight_of_unit(outcome), chokes)
        self.outcome = self._with_excess_discarded(outcome, claims.quota) if fleets.discarding else outcome
        if fleets.pay_back:
            overage = np.maximum(plan.taken(self.outcome) - claims.quota, 0.0) * (plan.holders @ fleets.payback)
            for holding, amount in zip(plan.holdings, overage.tolist(), strict=True):
                self.run.owed[holding[1:]] += amount

    def _with_errors(self, quota: Quota) -> Quota:
        """An error multiplies a fleet's F, and divides what its catch counts for, so the others keep their parts."""
        error, held_f = self.error, self.now.held_f
        factor = error * self.catchability
        shares = quota.shares * factor
        largest = quota.largest * quota.shares.sum((1, 2)) / shares.sum((1, 2))
        given_f = self._within_limits((quota.given_f - held_f) * factor) + held_f
        return Quota(quota.catch, shares, quota.counted / error, given_f, largest)

    def _within_limits(self, f: np.ndarray) -> np.ndarray:
        if self.run.fleets.have_ceilings:
            f = f / np.maximum(self._over_ceiling(f), 1.0)
        return np.minimum(f, self.plan.model.fishing.max_f)

    def _over_ceiling(self, f: np.ndarray) -> np.ndarray:
        """(fleet,) each one's effort under some F, over its `max_effort`. Its discards go with it."""
        weights, ceiling = self.run.fleets.effort_weights, self.run.fleets.max_effort
        usual = (weights * self.now.historical_f).sum(0) * self.catchability
        return ((weights * f).sum(0) / (ceiling * (usual + _TINY) + _TINY))[self.plan.owners]

    def _with_excess_discarded(self, outcome: ProjectedYear, quota: np.ndarray) -> ProjectedYear:
        """The outcome of the same F, where fleets release their catch beyond their quota, as under a bag limit."""
        plan, names, restrictions = self.plan, self.run.fleets.discarding, dict(self.now.restrictions)
        columns = [plan.positions[name] for name in names]
        allowed, taken = ((each @ plan.holders)[columns] for each in (quota, plan.taken(outcome)))
        kept = np.where(taken > allowed * (1 + ROUNDING), allowed / (taken + _TINY), 1.0)
        is_over, landings = kept < 1, kept * outcome.catch[KEPT, columns]
        for _ in range(_ROUNDS_OF_DISCARDING if is_over.any() else 0):  # the fish that survive add to the catch
            for name, share in zip(names, kept.tolist(), strict=True):
                minimum, maximum, released, mortality = limits_of(plan.model, name, self.now.restrictions)
                restrictions[REGULATION + name] = minimum, maximum, 1 - share * (1 - released), mortality
            start = self.now._replace(restrictions=tuple(restrictions.items()))
            outcome = self.run.projection.advance(start, self.multiplier, outcome.f)
            correction = np.where(is_over, (landings + _TINY) / (outcome.catch[KEPT, columns] + _TINY), 1.0)
            if np.abs(correction - 1).max() < 1e-9:
                break
            kept = np.minimum(kept * correction, 1.0)
        return outcome


def parts_of_quotas(
    plan: FishingPlan,
    planned: ProjectedYear,
    shared: np.ndarray | float,
    attempt: np.ndarray | float,
    error: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(holding,) each fleet's part of its group's quota, and of the catch that its group attempts.

    They are in proportion to the catches of the year as it was planned, and equal in a group that took nothing.
    All may have a first axis of years.
    """
    in_one_group = plan.members.T @ plan.members
    taken = plan.taken(planned)
    faultless = np.where(taken @ in_one_group > 0, taken, 1.0) / (error @ plan.holders.T)
    parts = faultless / (faultless @ in_one_group)
    quota, attempted = (plan.own_catches + np.multiply.outer(each, plan.shares_of_quota) for each in (shared, attempt))
    return parts * (quota @ plan.members), parts * (attempted @ plan.members)


def missed(wanted: np.ndarray, taken: np.ndarray) -> np.ndarray:
    return np.where(wanted - taken > ROUNDING * wanted, wanted - taken, 0.0)
