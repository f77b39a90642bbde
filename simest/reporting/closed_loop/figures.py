"""How the procedures compare: their trade-offs, and their paired differences."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.objectives import Goal, goals_of, has_objectives
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.procedures import WHISKERS, pens_of, point, spread_bars
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.drawing import BLACK, GREEN, guide, intervals, limits_of_a_share, pen_of, rows_height
from simest.reporting.wording import MONTE_CARLO_BARS, Measured, known, titled

_MOST_PAIRS = 15
_NO_VALUES = np.array([np.nan])
_WHISKERS = "Black whiskers are 95% Monte Carlo intervals, and show only how precisely each point is known."
_SPREAD = "Pale bars show the spread of outcomes, and hold 90% of the replicates; a chance has no spread."
_NO_SPREAD = (
    "The spread of outcomes is usually wider. With so many procedures it is left to the projections and the explorer."
)


def main_axes(loop: ReportedLoop) -> tuple[str, str]:
    """The metrics of the main trade-off: the scenario's own measure of risk, and its own of yield, where it has any."""
    judged = [goal.metric for goal in goals_of(loop) if has_objectives(loop)]
    stated = [*judged, *(metric for metric in loop.own_metrics if not loop.info["metrics"][metric].get("fleet"))]
    y = next(filter(loop.is_yield, stated), loop.yield_metric)
    others = [metric for metric in stated if metric != y]
    chances = [metric for metric in others if loop.is_chance(metric)]
    return [*chances, *others, *loop.of_each_stock("risk_1")][0], y


def main_trade_off(replicates: Replicates) -> Gallery:
    loop = replicates.loop
    gallery = trade_offs(replicates, loop.groups[0], main_axes(loop)[:1], is_wide=True)
    gallery.title, gallery.is_main = "The main trade-off", True
    return gallery


def trade_offs(replicates: Replicates, group: str, against: Sequence[str], is_wide: bool = False) -> Gallery:
    loop = replicates.loop
    caption = f"{_WHISKERS} {_NO_SPREAD}" if loop.is_crowded else f"{_SPREAD} {_WHISKERS}"
    gallery, y = Gallery("Trade-offs", caption, is_wide=is_wide), main_axes(loop)[1]
    if {y, *against} & {goal.metric for goal in goals_of(loop)}:
        gallery.caption += " The green area meets the objectives for these metrics."
    pens_of(gallery, loop)
    for x in against:
        title = loop.title(f"{loop.short_name(y)} against {loop.in_a_sentence(x)}", group)
        draw = partial(_trade_off, replicates=replicates, group=group, metrics=(x, y))
        labels = loop.axis_label(group, x), loop.axis_label(group, y)
        gallery.add(title, *labels, draw, height=3.7 if is_wide else 2.9, against=x, operating_model=group)
    return gallery


def differences(loop: ReportedLoop, group: str, metrics: Sequence[str]) -> Gallery:
    """The figure of paired differences. Among many procedures, each is compared only with the first."""
    gallery = Gallery("Paired differences", f"{MONTE_CARLO_BARS} A pair whose bar crosses 0 cannot be told apart.")
    all_pairs = len(loop.procedures) * (len(loop.procedures) - 1) // 2 <= _MOST_PAIRS
    if not all_pairs:
        gallery.caption += " Each procedure is compared with the first; the explorer compares any two."
    for metric in metrics:
        rows = loop.paired(group, metric)
        if len(rows := rows if all_pairs or rows.empty else rows[rows["baseline"] == rows["baseline"].iloc[0]]):
            pairs = list(rows.itertuples())
            x = titled(f"Difference in {loop.in_a_sentence(metric)}", loop.axis_unit(group, metric))
            names = [loop.key_label(pair.procedure) + f" − {loop.label(pair.baseline)}" * all_pairs for pair in pairs]
            title = loop.short_name(metric) + f", less that of {loop.label(pairs[0].baseline)}" * (not all_pairs)
            points = {Pen(BLACK, "o", "●"): [_with_its_stored_interval(pair) for pair in pairs]}
            draw, height = partial(intervals, names=names, series=points), rows_height(names)
            gallery.add(loop.title(title, group), x, "", draw, height=height, metric=metric, operating_model=group)
    return gallery


def _with_its_stored_interval(pair: Any) -> Measured:
    """A paired difference, with the error that reproduces its stored 95% interval.

    Its bar then crosses 0 exactly where the findings say that the pair cannot be told apart.
    """
    return Measured(pair.difference, (pair.upper - pair.difference) / Z_95)


def _trade_off(axes: Axes, replicates: Replicates, group: str, metrics: tuple[str, str]) -> None:
    loop = replicates.loop
    for procedure in loop.procedures:
        cell = group, procedure
        x, y = (loop.metric(cell, metric) for metric in metrics)
        if not (known(x.value) and known(y.value)):
            continue
        if not loop.is_crowded:
            across, up = (replicates.outcomes(cell).spreads.get(metric, _NO_VALUES)[[0, -1]] for metric in metrics)
            spread_bars(axes, pen_of(loop, procedure), (x.value, y.value), across, up)
        axes.errorbar(x.value, y.value, Z_95 * y.error, Z_95 * x.error, **WHISKERS)
        point(axes, loop, procedure, x.value, y.value)
    goals = {goal.metric: goal for goal in goals_of(loop)}
    _acceptable_area(axes, loop, *(goals.get(metric, Goal(metric)) for metric in metrics))


def _acceptable_area(axes: Axes, loop: ReportedLoop, across: Goal, up: Goal) -> None:
    """Draw the limits of the objectives, widen the axes to hold them, and shade the area that meets them."""
    for limit in (across.at_least, across.at_most):
        guide(axes, x=limit)
    for limit in (up.at_least, up.at_most):
        guide(axes, y=limit)
    axes.margins(0.08)
    x_limits, y_limits = axes.get_xlim(), axes.get_ylim()
    if loop.is_share(across.metric):
        low, high = limits_of_a_share(*x_limits)
        x_limits = low, min(high, 1.04) if loop.is_chance(across.metric) else high
    if np.isfinite([across.at_least, across.at_most, up.at_least, up.at_most]).any():
        bottom, top = np.clip([up.at_least, up.at_most], *y_limits)
        sides = np.clip([across.at_least, across.at_most], *x_limits)
        axes.fill_between(sides, bottom, top, color=GREEN, alpha=0.1, linewidth=0, zorder=0)
    axes.set(xlim=x_limits, ylim=y_limits)
