"""Which procedure meets which objective, and how sure that is."""

import math
from enum import StrEnum
from typing import NamedTuple

from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import Cell
from simest.reporting.wording import known, listed, rest_in_tables, with_unit

_EXAMPLES = {"risk_1": {"at_most": 0.05}, "p_not_overfishing": {"at_least": 0.5}}
_MOST_SENTENCES = 6
_ROUNDING = 1e-6  # relative; a fixed quota of 300 is caught as 299.9999999


class Verdict(StrEnum):
    MET = "met"
    UNSURE = "too close to call"
    TOO_FEW = "in need of more replicates"
    MISSED = "not met"
    UNKNOWN = "unknown"

    @property
    def preposition(self) -> str:
        return "by" if self in (Verdict.MET, Verdict.MISSED) else "for"


class Goal(NamedTuple):
    metric: str
    at_least: float = -math.inf
    at_most: float = math.inf


def objective_findings(loop: ReportedLoop) -> list[str]:
    """A sentence on each management objective, with the procedures that meet it."""
    if loop.result.summary.empty:
        return []
    goals = goals_of(loop)
    sentences = [_sentence(loop, goal) for goal in goals[:_MOST_SENTENCES]]
    return sentences + rest_in_tables(len(goals), _MOST_SENTENCES, "objective")


def overall(loop: ReportedLoop, cell: Cell) -> Verdict:
    """Whether a cell meets all the objectives. One that it clearly misses settles that."""
    verdicts = {judge(loop, cell, goal) for goal in goals_of(loop)}
    return Verdict.MISSED if Verdict.MISSED in verdicts else max(verdicts, key=list(Verdict).index)


def judge(loop: ReportedLoop, cell: Cell, goal: Goal) -> Verdict:
    metric = loop.metric(cell, goal.metric)
    if not known(metric.value):
        return Verdict.UNKNOWN
    if (futures := distinct_futures(loop, cell)) == 1:
        return Verdict.TOO_FEW
    lower, upper = metric.interval_from(futures)
    slack = _ROUNDING * abs(metric.value)
    if not loop.is_chance(goal.metric):
        return _against(goal, lower, upper, slack)
    if min(metric.value, 1 - metric.value) < _ROUNDING:  # its error only stands for what few replicates cannot show
        lower = upper = metric.value
    if ends := loop.range_with_failures(cell, goal.metric):
        lower, upper = min(lower, ends[0].value), max(upper, ends[1].interval_from(futures)[1])
    lower, upper, unseen = max(lower, 0), min(upper, 1), min(3 / futures, 1)
    as_seen = _against(goal, lower, upper, slack)
    return as_seen if as_seen == _against(goal, min(lower, 1 - unseen), max(upper, unseen), slack) else Verdict.TOO_FEW


def _against(goal: Goal, lower: float, upper: float, slack: float) -> Verdict:
    """Whether an interval meets a goal, misses it, or leaves that unsure."""
    if goal.at_least <= lower + slack and upper - slack <= goal.at_most:
        return Verdict.MET
    return Verdict.MISSED if upper + slack < goal.at_least or lower - slack > goal.at_most else Verdict.UNSURE


def distinct_futures(loop: ReportedLoop, cell: Cell) -> int:
    """The number of independent replicates behind a cell.

    Pooled operating models meet the same random draws, so their replicates do not add up.
    """
    group, procedure = cell
    members = [(model, procedure) for model in loop.members(group)]
    return max(min(loop.replicates(each) - loop.counts(each).failed_replicates for each in members), 1)


def has_objectives(loop: ReportedLoop) -> bool:
    return bool(loop.settings.get("objectives"))


def goals_of(loop: ReportedLoop) -> list[Goal]:
    """The scenario's objectives, or else two common ones."""
    stated = loop.settings.get("objectives") or _EXAMPLES
    return [Goal(name, **limits) for metric, limits in stated.items() for name in loop.of_each_stock(metric)]


def limits_of(loop: ReportedLoop, goal: Goal) -> str:
    limits = {"at least": goal.at_least, "at most": goal.at_most}
    words = " and ".join(f"{side} {loop.as_text(goal.metric, limit)}" for side, limit in limits.items() if known(limit))
    return with_unit(words, loop.unit(loop.groups[0], goal.metric))


def _sentence(loop: ReportedLoop, goal: Goal) -> str:
    return f"Objective: {loop.meaning(goal.metric)} is {limits_of(loop, goal)}. It is {_who_meets(loop, goal)}."


def _who_meets(loop: ReportedLoop, goal: Goal) -> str:
    verdicts = {name: judge(loop, (loop.groups[0], name), goal) for name in loop.procedures}
    who = {verdict: [name for name in verdicts if verdicts[name] == verdict] for verdict in Verdict}
    return "; ".join(
        f"{each} {each.preposition} {listed(map(loop.label, names))}" for each, names in who.items() if names
    )
