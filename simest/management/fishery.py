"""The fleets' effort in one year, where each has its own part of the quotas of one stock or of several."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.management.fleets import CHOKE, MAX_EFFORT, MAX_F, ROUNDING, Harvest
from simest.model.quota import Quota, search_for_effort

_TINY = 1e-300


def settle(harvests: Sequence[Harvest]) -> None:
    """Give the harvest of each stock its final outcome.

    Each stock has been fished as planned, which divides its quotas among the fleets. That is the end of it, unless a
    fleet has a reason to take something other than its part.
    """
    harvest, fleets = harvests[0], harvests[0].run.fleets
    if len(harvests) > 1:
        _settle_together(harvests)
    elif (fleets.keep_accounts or (fleets.have_ceilings and harvest.is_over_a_ceiling())) and harvest.plan.holdings:
        _settle_alone(harvest)


def _settle_alone(harvest: Harvest) -> None:
    """Each fleet tries to take its own part, and no other makes up for what it leaves."""
    plan, planned = harvest.plan, harvest.quota
    claims = harvest.claims()
    shares = plan.cells * planned.shares.sum(0)
    pairs = zip(shares, plan.holdings, strict=True)
    ceilings = np.array([harvest.most_effort(each, fleet, season) for each, (_, fleet, season) in pairs])
    largest = planned.largest @ plan.members
    quota = Quota(claims.wanted, shares, plan.counted, planned.given_f, np.minimum(largest, ceilings))
    outcome = harvest.run.projection.take(harvest.now, harvest.multiplier, quota)
    harvest.close(claims, outcome, np.where(ceilings < largest, MAX_EFFORT, MAX_F), np.zeros(len(shares)))


class _SharedFleet(NamedTuple):
    """What all the stocks together ask of one fleet. Effort is by season, over the last historical year's."""

    name: str
    given: np.ndarray  # the effort of the seasons in which no quota decides it
    pattern: np.ndarray  # and of the others, which is scaled to meet a quota
    is_limited: bool  # whether that pattern is the most that an effort control allows
    to_the_last: bool


def _shared_fleet(name: str, harvests: Sequence[Harvest]) -> _SharedFleet:
    """The strictest effort control of any stock holds. One for the whole year is a limit beside the others' quotas."""
    fished = [each for each in harvests if name in each.plan.positions]
    openings = [each.plan.pattern(each.now).opening[:, each.plan.positions[name]] for each in fished]
    efforts = [each.plan.effort[:, each.plan.positions[name]] for each in fished]
    limit, opening = np.min(np.multiply(efforts, openings), axis=0), np.min(openings, axis=0)
    to_the_last = any(each.stops_at == "last" for stock in fished if (each := stock.run.fleets.behaviour.get(name)))
    is_free, nothing = np.isinf(limit), np.zeros(len(limit))
    if not any(_holding(each, name) is not None for each in fished):
        return _SharedFleet(name, np.where(is_free, 0.0, limit), nothing, False, to_the_last)
    if not is_free.any():
        return _SharedFleet(name, nothing, limit, True, to_the_last)
    return _SharedFleet(name, np.where(is_free, 0.0, limit), opening * is_free, False, to_the_last)


def _holding(harvest: Harvest, fleet: str) -> int | None:
    """The position of a fleet's quota of a stock, if it has one and catches that stock."""
    position = next((i for i, each in enumerate(harvest.plan.holdings) if each.fleet == fleet), None)
    return (
        position if position is not None and harvest.now.historical_f[:, harvest.plan.positions[fleet]].any() else None
    )


def _settle_together(harvests: Sequence[Harvest]) -> None:
    """One effort for each fleet sets its F on every stock, in the proportions of the last historical year."""
    names = dict.fromkeys(name for each in harvests for name in each.plan.positions)
    fleets = [_shared_fleet(name, harvests) for name in names]
    solved = [fleet for fleet in fleets if fleet.pattern.any()]
    claims = [each.claims() for each in harvests]
    quotas, ceilings = zip(
        *(_quota_of(each, own.wanted, fleets, solved) for each, own in zip(harvests, claims, strict=True)),
        strict=True,
    )
    stocks = [partial(each.run.projection.catches_at, each.now, each.multiplier) for each in harvests]
    to_the_last = np.array([fleet.to_the_last for fleet in solved], bool)
    effort = search_for_effort(list(zip(quotas, stocks, strict=True)), to_the_last) if solved else np.zeros(0)
    pairs = list(zip(harvests, quotas, strict=True))
    outcomes = [each.run.projection.advance(each.now, each.multiplier, quota.f_at(effort)) for each, quota in pairs]

    wanted = np.array([quota.catch for quota in quotas])  # (stock, fleet)
    taken = np.array([quota.taken(outcome.catches) for quota, outcome in zip(quotas, outcomes, strict=True)])
    used = np.nan_to_num((taken + _TINY) / (wanted + _TINY), nan=0.0)
    is_filled, has_several = used.max(0) > 1 - ROUNDING, np.isfinite(wanted).sum(0) > 1
    at_ceiling = effort >= (1 - ROUNDING) * np.min(ceilings, axis=0)
    why = np.select([is_filled & ~to_the_last, at_ceiling], [CHOKE, MAX_EFFORT], MAX_F)
    columns = {fleet.name: column for column, fleet in enumerate(solved)}
    for stock, (harvest, its_claims, outcome) in enumerate(zip(harvests, claims, outcomes, strict=True)):
        chokes = is_filled & has_several & (used.argmax(0) == stock)
        held = [columns.get(each.fleet) for each in harvest.plan.holdings]
        reasons = np.array([MAX_EFFORT if column is None else why[column] for column in held], int)
        harvest.close(
            its_claims, outcome, reasons, np.array([column is not None and chokes[column] for column in held])
        )


def _quota_of(
    harvest: Harvest, wanted: np.ndarray, fleets: Sequence[_SharedFleet], solved: Sequence[_SharedFleet]
) -> tuple[Quota, np.ndarray]:
    """One stock's side of the problem, with a group for each `solved` fleet, and the ceiling on that fleet's effort."""
    plan, now = harvest.plan, harvest.now
    given = np.sum([np.outer(each.given, plan.columns[each.name]) for each in fleets if each.name in plan.columns], 0)
    catch, ceilings = np.full(len(solved), np.nan), np.full(len(solved), np.inf)
    shares = np.zeros((len(solved), *now.last_f.shape))
    for group, fleet in enumerate(solved):
        if fleet.name not in plan.positions:
            continue
        shares[group] = np.outer(fleet.pattern, plan.columns[fleet.name]) * now.historical_f * harvest.catchability
        advised = harvest.error[plan.positions[fleet.name]] if fleet.is_limited else np.inf
        ceilings[group] = min(advised, harvest.most_effort(shares[group], fleet.name, None))
        if (holding := _holding(harvest, fleet.name)) is not None:
            catch[group] = wanted[holding]
    largest = np.minimum(ceilings, plan.model.fishing.max_f / shares.max((1, 2), initial=_TINY))
    return Quota(catch, shares, plan.counted, harvest.f_of_effort(given) + now.held_f, largest), ceilings
