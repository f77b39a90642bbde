"""The status of the stock, as an assessment estimates it or as it truly is."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np

from simest.management.benchmarking import Benchmarking, HeldBenchmarks
from simest.management.levels import SSB_RELATIVE_TO, Basis, over_reference
from simest.management.plan import FishingPlan, MeasuresInForce
from simest.model.benchmarks import Target
from simest.model.calendar_projection import yearly_projection
from simest.model.model import Model
from simest.model.projection import ProjectedYear
from simest.model.quota import Quota
from simest.model.reference_points import ReferencePoint, ReferencePoints, YearlyReferencePoints
from simest.model.terminal_state import Restrictions, TerminalState
from simest.population.history import QUANTITIES

STATUS_QUANTITIES = (*QUANTITIES, "landings", "ssb_ratio", "f_ratio")
"""The ratios are to the values at true MSY."""

PROXY_QUANTITIES = ("ssb_proxy_ratio", "f_proxy_ratio")
FURTHER_QUANTITIES = (*PROXY_QUANTITIES, "first_year_depletion", "benchmark_depletion")
"""A closed loop records these only where it has a use for them."""

_SSB, _BIOMASS, _DEPLETION, _F = map(QUANTITIES.index, ("ssb", "biomass", "depletion", "f"))
_MSY, _PROXY, _UNFISHED = Target("msy"), Target("proxy"), Target("unfished")
_BASIS_OF = {quantity: basis for basis, quantity in SSB_RELATIVE_TO.items()}
_ROUNDS, _CLOSE_ENOUGH = 30, 1e-7  # in finding the catch that an allocation takes at a given F
_LEAST_F_MSY = 1e-9  # stands for an Fmsy of 0


class ShortTermForecast:
    """The short-term projection and the reference points of a model, traced once.

    `landings` says whether a catch means landings or all dead fish, and `allocation` how the fleets share it.
    `changed` is as for `Future`.
    """

    def __init__(self, model: Model, landings: bool, allocation: Mapping[str, float], changed: Collection[str]) -> None:
        self.model, self._landings, self._allocation = model, landings, allocation
        self.steps = model.steps
        self.projection = yearly_projection(model, model.parameter_table(), changed)
        self.future = self.projection.future
        self.yearly_points = YearlyReferencePoints(self.future)
        self.usual_plan = FishingPlan(model, MeasuresInForce(), allocation, landings)
        """That of a quota with no other measures."""

    @cached_property
    def plan_of_the_past(self) -> FishingPlan:
        """That of a past year, whose dead catch is known."""
        return FishingPlan(self.model, MeasuresInForce(), {}, landings=False)

    @cached_property
    def own_points(self) -> ReferencePoints:
        """The reference points as the model's `benchmarks` define them."""
        return ReferencePoints(self.model, self.projection.table)

    def plan_for(self, measures: MeasuresInForce) -> FishingPlan | None:
        """What some measures come to, or None if they name fleets, areas or seasons that the model lacks."""
        if self not in measures.plans:
            if not (measures.fleets or measures.areas) and measures.has_quota:
                measures.plans[self] = self.usual_plan
            elif measures.suit(self.model):
                measures.plans[self] = FishingPlan(self.model, measures, self._allocation, self._landings)
            else:
                measures.plans[self] = None
        return measures.plans[self]

    def benchmarks(
        self, chosen: Benchmarking, start: TerminalState, since: Sequence[TerminalState]
    ) -> HeldBenchmarks | None:
        """The reference points of the present year, as `Benchmarking.basis` has them."""
        conditions = chosen.basis(self.future, start, since)
        return conditions and HeldBenchmarks(self.yearly_points, conditions)


@dataclass
class Status:
    """The state of the stock at the start of a year, with its reference points and short-term projections.

    Catches are in weight. F is summed over the fleets or apical, as the model says. The fleets share it as the
    allocation says, or else as in the model's future.

    Attributes
    ----------
    year : int
        The year at whose start the stock is described.
    ssb : float
        Spawning biomass. If spawning comes later in the year, the stock is fished at last year's F until then.
    biomass : float
        Total biomass at the start of the year.
    ssb0 : float
        Unfished spawning biomass: that of the model's first year, or dynamic B0 if the reference points ask for it.
    depletion : float
        `ssb` divided by `ssb0`.
    assessed_in : int
        The year of the assessment that this status comes from.
    """

    _short_term: ShortTermForecast
    _terminal_state: TerminalState
    assessed_in: int
    _multiplier: float = 1.0  # this year's recruitment over the curve's
    _benchmarks: HeldBenchmarks | None = None  # without them, reference points are this year's own
    _never_fished: ProjectedYear | None = None  # this year of a stock that no one ever fished, where B0 is dynamic
    _plan: FishingPlan | None = None  # of this year's measures, if there are any
    _points: dict[Target, ReferencePoint] = field(default_factory=dict, repr=False, compare=False)
    """The reference points that are known already."""
    _ssb: float | None = field(default=None, init=False, repr=False, compare=False)
    _taken: dict[float | None, ProjectedYear] = field(default_factory=dict, init=False, repr=False, compare=False)
    """The year's outcomes that are known already, by their catch. None is for last year's F."""

    @property
    def year(self) -> int:
        return self._short_term.steps.year_of(self._terminal_state.year)

    @property
    def ssb(self) -> float:
        """Spawning biomass. If spawning comes later in the year, last year's F applies until then."""
        if self._ssb is None:
            self._ssb = self._short_term.projection.ssb(self._terminal_state, self._multiplier)
        return self._ssb

    @property
    def biomass(self) -> float:
        return float(self._as_last_year.quantities[_BIOMASS])

    @property
    def ssb0(self) -> float:
        """Unfished spawning biomass: that of the model's first year, or dynamic B0."""
        return float(self._never_fished.quantities[_SSB]) if self._never_fished else self._terminal_state.ssb0

    @property
    def first_year_ssb0(self) -> float:
        return self._terminal_state.ssb0

    @property
    def depletion(self) -> float:
        return self.ssb / self.ssb0

    @property
    def ssb0_at_mean_recruitment(self) -> float:
        """Unfished spawning biomass per recruit, under the biology of the reference points, times mean recruitment."""
        points, conditions = self._reference_points
        return points.unfished_per_recruit(conditions) * self.mean_recruitment() / self._short_term.steps.per_year

    def mean_recruitment(self, since: int | None = None) -> float:
        """Mean recruitment over the assessed years, or over those from `since` on. The last year always counts."""
        past, steps = self._terminal_state.recruitments, self._short_term.steps
        skipped = 0 if since is None else steps.start_of(since) - steps.first_step
        return steps.per_year * float(np.mean(past[min(max(skipped, 0), len(past) - steps.per_year) :]))

    def reference(self, target: Target | str | float) -> ReferencePoint:
        """Compute the equilibrium at a target fishing mortality.

        Parameters
        ----------
        target : str or float
            `"msy"`, the model's `"proxy"` for it, `"f0.1"`, an SPR target such as `"spr45"`, a biomass target such as
            `"b40"`, or a value of F.

        Returns
        -------
        ReferencePoint
            The equilibrium's `f`, `catch`, `ssb`, `spr` and `recruitment`, as attributes.
        """
        known = target if type(target) is Target else Target.parse(target)
        if known not in self._points:
            self._points[known] = self._reference(known).for_a_year(self._short_term.steps.per_year)
        return self._points[known]

    def catch_at(self, f: float) -> float:
        """Compute this year's catch at a given fishing mortality.

        Parameters
        ----------
        f : float
            The fishing mortality of all the managed fleets together.

        Returns
        -------
        float
            The catch, counted as the quota is: dead catch or landings.
        """
        plan = self._short_term.usual_plan
        quota = plan.pattern(self._terminal_state).quota
        if quota.catch.size == 1 and plan.model.f_is == "sum":
            return self._catch_of_one_group(f, quota)
        return self._catch_of_groups(f, quota._replace(catch=plan.shares_of_quota))

    def after(self, catch: float) -> Self:
        """Project the stock one year ahead under a given catch, with recruitment from the stock-recruit curve.

        Parameters
        ----------
        catch : float
            This year's quota. Fleets that are outside it fish as the procedure's measures say.

        Returns
        -------
        Status
            The stock at the start of next year.
        """
        return self._following(self._taking(catch))

    def after_status_quo_f(self) -> Self:
        """Project the stock one year ahead, with each fleet's F as it was last year."""
        return self._following(self._as_last_year)

    def after_dead_catch(self, catch: float) -> Self:
        """Project the stock through a past year, whose dead catch, with its discards, is known."""
        return self._following(self._meeting(self._short_term.plan_of_the_past, catch))

    def under(self, plan: FishingPlan, restrictions: Restrictions) -> Self:
        """The same stock, to be fished this year under a plan, with the limits and the gear that are known of."""
        now, points = self._terminal_state, self._points
        if restrictions != now.restrictions:
            now, points = now._replace(restrictions=restrictions), {}
        elif plan is self._plan:
            return self
        conditions = self._multiplier, self._benchmarks, self._never_fished
        return type(self)(self._short_term, now, self.assessed_in, *conditions, plan, points)

    def plan_for(self, measures: MeasuresInForce) -> FishingPlan | None:
        return self._short_term.plan_for(measures)

    def deductions(self, quota: float) -> dict[str, float]:
        """The expected catches that come off this year's quota, by fleet."""
        plan = self._plan or self._short_term.usual_plan
        return dict(zip(plan.model.fleets, plan.deductions(self._taking(quota)).tolist(), strict=True))

    def scaled(self, factor: float) -> Self:
        """Multiply the numbers at every age by a factor, as an error in the assessed abundance would.

        Recruits that were spawned in an earlier year are scaled too. Those of age 0 come from the scaled spawners.

        Parameters
        ----------
        factor : float
            The multiplier of abundance.

        Returns
        -------
        Status
            The scaled stock, in the same year and with the same reference points.
        """
        now, multiplier = self._terminal_state, self._multiplier
        spawning = factor * now.spawning
        if len(spawning):
            spawning[0], multiplier = now.spawning[0], factor * multiplier
        scaled = now._replace(survivors=factor * now.survivors, spawning=spawning)
        conditions = self._benchmarks, self._never_fished, self._plan, self._points
        return type(self)(self._short_term, scaled, self.assessed_in, multiplier, *conditions)

    def describe(self, catch: float, further: Sequence[str] = ()) -> list[float]:
        """The values of `STATUS_QUANTITIES`, and of some `FURTHER_QUANTITIES`, if this catch is taken."""
        return self.describe_outcome(self._taking(catch), further)

    def describe_outcome(self, outcome: ProjectedYear, further: Sequence[str] = ()) -> list[float]:
        """The values that `describe` gives, for a year's outcome. If Fmsy is 0, any fishing gives a huge F ratio."""
        values, msy = outcome.quantities.tolist(), self.reference(_MSY)
        ssb, f = values[_SSB], values[_F]
        values[_DEPLETION] = ssb / self.ssb0
        values += [over_reference(ssb, msy.ssb), f / (msy.f or _LEAST_F_MSY)]
        for quantity in further:
            if quantity == "f_proxy_ratio":
                values.append(f / (self.reference(_PROXY).f or _LEAST_F_MSY))
            else:
                values.append(over_reference(ssb, reference_ssb(self, _BASIS_OF[quantity])))
        return values

    def _reference(self, target: Target) -> ReferencePoint:
        points, conditions = self._reference_points
        if not self._never_fished:
            return points.at(target, conditions)
        point = points.at(target, conditions, of_unfished=True)
        unfished = conditions if self._benchmarks else conditions._replace(growth=self._never_fished.start.growth)
        scale = over_reference(self.ssb0, points.at(_UNFISHED, unfished).ssb)
        return point._replace(catch=scale * point.catch, ssb=scale * point.ssb, recruitment=scale * point.recruitment)

    @property
    def _reference_points(self) -> HeldBenchmarks:
        return self._benchmarks or HeldBenchmarks(self._short_term.yearly_points, self._terminal_state.without_pulses)

    def _following(self, outcome: ProjectedYear) -> Self:
        never_fished = self._never_fished and self._short_term.projection.without_fishing(self._never_fished.after, 1.0)
        return type(self)(
            self._short_term, outcome.after, self.assessed_in, 1.0, self._benchmarks, never_fished, self._plan
        )

    @property
    def _as_last_year(self) -> ProjectedYear:
        if None not in self._taken:
            now = self._terminal_state
            self._taken[None] = self._short_term.projection.advance(now, self._multiplier, now.last_f)
        return self._taken[None]

    def _catch_of_one_group(self, f: float, quota: Quota) -> float:
        """The catch at an F when all fleets share one quota.

        Without other measures the outcome is kept, since it is also that of a quota of this catch.
        """
        projection = self._short_term.projection
        outcome = projection.advance(self._terminal_state, self._multiplier, f * quota.shares[0] + quota.given_f)
        catch = float(np.vdot(outcome.flat_catches, quota.counted))
        if catch > 0 and projection.recovers(f) and self._plan is None:
            self._taken[catch] = outcome
        return catch

    def _catch_of_groups(self, f: float, quota: Quota) -> float:
        """The catch at an F under an allocation, whose shares are the catches of `quota`.

        Each group's part of the F, its effort, is moved until it takes its share of the catch.
        """
        fishing, given_f = quota.catch > 0, quota.given_f
        wanted, shares = quota.catch[fishing], quota.shares[fishing].transpose(1, 2, 0)
        counted = ((quota.shares[fishing, None] > 0) * quota.counted).reshape(len(wanted), -1)
        advance, effort = partial(self._short_term.projection.advance, self._terminal_state, self._multiplier), wanted
        for _ in range(_ROUNDS):
            outcome = advance(shares @ (f * effort) + given_f)
            if self._short_term.model.f_is == "apical" and f > 0:  # apical F is less than the sum over the fleets
                effort = effort * f / outcome.quantities[_F]
                outcome = advance(shares @ (f * effort) + given_f)
            caught = counted @ outcome.flat_catches
            total = sum(each := caught.tolist())
            if 0 in each or max(abs(caught / total - wanted).tolist()) < _CLOSE_ENOUGH:
                break
            effort = effort * wanted / caught
            effort /= sum(effort.tolist())
        return total

    def _taking(self, catch: float) -> ProjectedYear:
        if catch not in self._taken:
            plan = self._plan or self._short_term.usual_plan
            self._taken[catch] = plan.outcome_under(catch, partial(self._meeting, plan))
        return self._taken[catch]

    def _meeting(self, plan: FishingPlan, shared: float) -> ProjectedYear:
        now = self._terminal_state
        return self._short_term.projection.take(now, self._multiplier, plan.quota(now, shared))


def reference_ssb(status: Status, basis: Basis) -> float:
    """The spawning biomass that is 1 on the scale of a basis."""
    match basis:
        case "absolute":
            return 1.0
        case "unfished":
            return status.ssb0
        case "unfished_first_year":
            return status.first_year_ssb0
    return status.reference(_UNFISHED if basis == "unfished_benchmark" else Target(basis)).ssb
