"""The coloured tables of procedures by metrics, and of how they meet the objectives."""

from collections.abc import Sequence

import numpy as np

from simest.reporting.blocks import Shaded, Table
from simest.reporting.closed_loop.objectives import Goal, Verdict, goals_of, has_objectives, judge, limits_of, overall
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.drawing import pen_of
from simest.reporting.study import Cell
from simest.reporting.wording import UNKNOWN, percent

SHADES = 4
"""Of a metric that has no objective, from the worst procedure to the best."""

_MOST_METRICS = 5  # but every objective has its column
_STYLES = {
    Verdict.MET: ("✓", "met"),
    Verdict.UNSURE: ("?", "unsure"),
    Verdict.TOO_FEW: ("?", "unsure"),
    Verdict.MISSED: ("✗", "missed"),
    Verdict.UNKNOWN: ("", ""),
}
_SAME = 1e-6  # relative; values this close differ only by rounding


def main_metrics(loop: ReportedLoop) -> list[str]:
    """The metrics that a report puts first: those with objectives, the scenario's own, and then the usual ones."""
    judged = [goal.metric for goal in goals_of(loop)]
    usual = [*loop.of_each_stock("mean_depletion"), *loop.of_each_stock("aav_ratio_of_sums")]
    chosen = dict.fromkeys([*judged, *loop.own_metrics[:1], *loop.yield_metrics, *loop.own_metrics, *usual])
    return list(chosen)[: max(_MOST_METRICS, len(judged) + len(loop.yield_metrics))]


def scorecard(loop: ReportedLoop, group: str) -> Table:
    """The procedures by the main metrics, with those that meet every objective first."""
    goals, metrics = {goal.metric: goal for goal in goals_of(loop)}, main_metrics(loop)
    shades = {metric: _shades(loop, group, metric) for metric in metrics if metric not in goals}
    rows = []
    for procedure in sorted(loop.procedures, key=lambda name: list(Verdict).index(overall(loop, (group, name)))):
        cell = group, procedure
        entries = (
            _judged(loop, cell, goals[metric])
            if metric in goals
            else _value(loop, cell, metric, shades[metric][procedure])
            for metric in metrics
        )
        name = procedure_entry(loop, procedure)
        if not loop.is_crowded:
            name = name._replace(small=loop.procedure_entries[procedure].description)
        rows.append((name, _verdict(overall(loop, cell)), *entries))
    headings = [
        Shaded(loop.short_name(metric), limits_of(loop, goals[metric]) if metric in goals else loop.unit(group, metric))
        for metric in metrics
    ]
    caption = (
        "✓ meets the objective, ✗ does not, and ? needs more replicates to tell. In the other columns, darker blue is "
        "better. ± is the Monte Carlo error: how precise the number is, and not how much outcomes vary."
    )
    title = loop.title("Procedures by metrics", group)
    return Table(title, ("Procedure", "All objectives", *headings), rows, caption, word_columns=2)


def robustness_table(loop: ReportedLoop) -> Table:
    """Whether each procedure meets all the objectives on each pool, and on how many operating models it does."""
    rows: list[list[str | Shaded]] = []
    for procedure in loop.procedures if loop.has_several_models else ():
        verdicts = [overall(loop, (model, procedure)) for model in loop.models]
        counts = (verdicts.count(Verdict.MET), verdicts.count(Verdict.MISSED))
        pooled = (_verdict(overall(loop, (pool, procedure))) for pool in loop.pools)
        rows.append([procedure_entry(loop, procedure), *pooled, *(f"{count} of {len(verdicts)}" for count in counts)])
    pools = (loop.group_label(pool) for pool in loop.pools)
    columns = ("Procedure", *pools, "Models on which it meets all", "Models on which it misses any")
    caption = "Whether a procedure meets all the objectives. On any other operating models it is too close to call."
    return Table("Where the objectives are met", columns, rows, caption, word_columns=1 + len(loop.pools))


def objective_table(loop: ReportedLoop) -> Table:
    """Each objective in each cell."""
    goals = goals_of(loop)
    rows: list[list[str | Shaded]] = [
        [*loop.labels(cell), *(_judged(loop, cell, goal, in_words=True) for goal in goals)]
        for cell in filter(loop.has_results, loop.group_cells)
    ]
    caption = (
        "An objective is too close to call where the metric's 95% Monte Carlo interval crosses it, or the "
        "range that failed replicates leave open does. It needs more "
        "replicates where the doubt is only that a chance seen in none of n could still be 3/n."
    )
    columns: list[str | Shaded] = ["Operating model", "Procedure"]
    columns += [Shaded(loop.short_name(goal.metric), limits_of(loop, goal)) for goal in goals]
    title = f"{'The objectives' if has_objectives(loop) else 'Two common objectives'}, one by one"
    return Table(title, columns, rows, caption, word_columns=2, folded=True)


def procedure_entry(loop: ReportedLoop, procedure: str) -> Shaded:
    return Shaded(loop.key_label(procedure), pen=pen_of(loop, procedure))


def _verdict(verdict: Verdict) -> Shaded:
    mark, tone = _STYLES[verdict]
    return Shaded(f"{mark} {'unsure' if tone == 'unsure' else verdict}".strip(), tone=tone)


def _judged(loop: ReportedLoop, cell: Cell, goal: Goal, in_words: bool = False) -> Shaded:
    verdict = judge(loop, cell, goal)
    (mark, tone), entry = _STYLES[verdict], _value(loop, cell, goal.metric, "")
    opening = f"{verdict}:" if in_words else mark
    return Shaded(f"{opening} {entry.text}".strip(), entry.small, tone)


def _value(loop: ReportedLoop, cell: Cell, metric: str, tone: str) -> Shaded:
    measured = loop.metric(cell, metric)
    value, _, error = (measured.as_percent() if loop.is_share(metric) else measured.as_number()).partition(" ± ")
    small = f"± {error}" if error else ""
    if ends := loop.range_with_failures(cell, metric):
        small += f"\n{' to '.join(percent(end.value) for end in ends)}\nwith failures"
    return Shaded(value, small.strip(), "" if value == UNKNOWN else tone)


def shades_of(scores: Sequence[float]) -> list[str]:
    """The shade of each score, by where it lies between the lowest and the highest."""
    values = np.array(scores, float)
    known = values[np.isfinite(values)]
    if not len(known) or np.ptp(known) <= _SAME * np.abs(known).max():
        return [""] * len(values)
    return [f"shade-{step:.0f}" for step in (SHADES - 1) * np.nan_to_num(values - known.min()) / np.ptp(known)]


def _shades(loop: ReportedLoop, group: str, metric: str) -> dict[str, str]:
    scores = [loop.direction(metric) * loop.metric((group, name), metric).value for name in loop.procedures]
    return dict(zip(loop.procedures, shades_of(scores), strict=True))
