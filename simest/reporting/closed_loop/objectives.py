"""Which procedure meets which objective, and how sure that is."""

import math
from collections.abc import Collection
from enum import StrEnum
from typing import NamedTuple

from simest.reporting.blocks import Table
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import Cell
from simest.reporting.wording import known, listed, with_unit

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
    """The sentences on which procedures meet the management objectives.

    They speak of the pooled operating models or else the first, and then of every one.
    """
    if loop.result.summary.empty:
        return []
    goals = _goals(loop)
    opening = "" if _stated(loop) else "The scenario states no objectives, so two common ones stand in. "
    each = [_sentence(loop, goal) for goal in goals[:_MOST_SENTENCES]]
    return [opening + _overall(loop, goals), *each]


def objective_table(loop: ReportedLoop) -> Table:
    goals, cells = _goals(loop), filter(loop.has_results, loop.group_cells)
    rows = [
        (*cell, *(f"{_judge(loop, cell, goal)}: {loop.written(cell, goal.metric)}" for goal in goals)) for cell in cells
    ]
    caption = (
        "An objective is too close to call where the metric's 95% Monte Carlo interval crosses it, or the "
        "range that failed replicates leave open does. It needs more "
        "replicates where the doubt is only that a chance seen in none of n could still be 3/n. "
    ) + " ".join(f"{goal.metric} is {loop.meaning(goal.metric)}." for goal in goals)
    columns = ("Operating model", "Procedure", *(f"{goal.metric} {_limits(loop, goal)}" for goal in goals))
    return Table("Objectives" if _stated(loop) else "Two common objectives", columns, rows, caption, word_columns=2)


def _judge(loop: ReportedLoop, cell: Cell, goal: Goal) -> Verdict:
    metric = loop.metric(cell, goal.metric)
    if not known(metric.value):
        return Verdict.UNKNOWN
    if (futures := _distinct_futures(loop, cell)) == 1:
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


def _distinct_futures(loop: ReportedLoop, cell: Cell) -> int:
    """The number of independent replicates behind a cell.

    Pooled operating models meet the same random draws, so their replicates do not add up.
    """
    group, procedure = cell
    members = [(model, procedure) for model in loop.members(group)]
    return max(min(loop.replicates(each) - loop.counts(each).failed_replicates for each in members), 1)


def _stated(loop: ReportedLoop) -> dict[str, dict[str, float]]:
    return loop.settings.get("objectives", {})


def _goals(loop: ReportedLoop) -> list[Goal]:
    return [Goal(metric, **limits) for metric, limits in (_stated(loop) or _EXAMPLES).items()]


def _limits(loop: ReportedLoop, goal: Goal) -> str:
    limits = {"at least": goal.at_least, "at most": goal.at_most}
    words = (f"{side} {loop.as_text(goal.metric, limit)}" for side, limit in limits.items() if known(limit))
    return with_unit(" and ".join(words), loop.unit(loop.groups[0], goal.metric))


def _sentence(loop: ReportedLoop, goal: Goal) -> str:
    return f"Objective: {loop.meaning(goal.metric)} is {_limits(loop, goal)}. It is {_who_meets(loop, goal)}."


def _who_meets(loop: ReportedLoop, goal: Goal) -> str:
    verdicts = {name: _judge(loop, (loop.groups[0], name), goal) for name in loop.procedures}
    who = {verdict: [name for name in verdicts if verdicts[name] == verdict] for verdict in Verdict}
    return "; ".join(f"{each} {each.preposition} {listed(names)}" for each, names in who.items() if names)


def _overall(loop: ReportedLoop, goals: list[Goal]) -> str:
    every = {1: "the objective", 2: "both objectives"}.get(len(goals), f"all {len(goals)} objectives")
    here, everywhere = (_meeting_all(loop, goals, groups) for groups in (loop.groups[:1], loop.models))
    if not here:
        return f"No procedure clearly meets {every}."
    sentence = f"{every.capitalize()} {'is' if len(goals) == 1 else 'are'} clearly met by {here}."
    if len(loop.models) == 1:
        return sentence
    return f"{sentence} On every operating model, that holds for {everywhere or 'no procedure'}."


def _meeting_all(loop: ReportedLoop, goals: list[Goal], groups: Collection[str]) -> str:
    def meets(name: str) -> bool:
        return all(_judge(loop, (group, name), goal) == Verdict.MET for group in groups for goal in goals)

    return listed(filter(meets, loop.procedures))
