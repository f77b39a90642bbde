"""What the procedures do to the stock and the fishery."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.drawing import (
    BLACK,
    assign_pens,
    crosses,
    fan,
    groups_to_draw,
    guide,
    intervals,
    limits_of_a_share,
    pen_of,
    rows_height,
)
from simest.reporting.quantities import label_of, name_of
from simest.reporting.study import Cell
from simest.reporting.wording import MONTE_CARLO_BARS, Measured, known, titled

_MOST_FANS, _MOST_PAIRS, _SINGLE_REPLICATES = 9, 15, 3


def fans(loop: ReportedLoop, quantity: str) -> Gallery:
    caption = "The median, with bands that hold 50% and 90% of replicates. Thin lines are single replicates."
    caption += " The fitted history is black" + (", and counts discards as well." if quantity == "landings" else ".")
    if _limit(loop, quantity):
        caption += " The dashed line is the limit that risk is measured against."
    gallery = Gallery(f"{name_of(quantity)} over time", caption, most_panels=_MOST_FANS)
    for model, procedure in filter(loop.has_results, loop.cells):
        title, y = loop.name((model, procedure)), label_of(quantity, loop.units(model))
        draw = partial(_past_and_future, loop=loop, cell=(model, procedure), quantity=quantity)
        gallery.add(title, "Year", y, draw, quantity=quantity, operating_model=model, procedure=procedure)
    return gallery


def trade_offs(
    loop: ReportedLoop, against: Sequence[str] = ("risk_1", "mean_depletion", "aav_ratio_of_sums")
) -> Gallery:
    gallery = Gallery("Trade-offs", f"Risk is {loop.meaning('risk_1')}. {MONTE_CARLO_BARS}")
    pens, yields = assign_pens(gallery, loop.procedures, "procedures"), loop.yield_metric
    for group, metric in itertools.product(groups_to_draw(gallery, loop), against):
        points = {
            pen: (loop.metric((group, name), metric), loop.metric((group, name), yields)) for name, pen in pens.items()
        }
        title = loop.title(f"Yield and {loop.short_name(metric).lower()}", group)
        x, y = loop.axis_label(group, metric), loop.axis_label(group, yields)
        draw = partial(_trade_off, points=points, is_share=loop.is_share(metric))
        gallery.add(title, x, y, draw, against=metric, operating_model=group)
    return gallery


def differences(loop: ReportedLoop, metrics: Sequence[str] = ()) -> Gallery:
    """The figure of paired differences between procedures, by default in the headline metrics."""
    group, rows = loop.groups[0], loop.result.differences
    gallery = Gallery("Paired differences", f"{MONTE_CARLO_BARS} A pair whose bar crosses 0 cannot be told apart.")
    for metric in metrics or loop.headlines:
        chosen, name = rows[(rows["operating_model"] == group) & (rows["metric"] == metric)], loop.short_name(metric)
        if pairs := gallery.keep_first(_MOST_PAIRS, chosen.itertuples(), "pairs"):
            x = titled(f"Difference in {name.lower()}", loop.axis_unit(group, metric))
            names = [f"{pair.procedure} − {pair.baseline}" for pair in pairs]
            points = {Pen(BLACK, "o", "●"): [_with_its_stored_interval(pair) for pair in pairs]}
            draw, height = partial(intervals, names=names, series=points), rows_height(names)
            gallery.add(loop.title(name, group), x, "", draw, height=height, metric=metric, operating_model=group)
    return gallery


def _with_its_stored_interval(pair: Any) -> Measured:
    """A paired difference, with the error that reproduces its stored 95% interval.

    Its bar then crosses 0 exactly where the findings say that the pair cannot be told apart.
    """
    return Measured(pair.difference, (pair.upper - pair.difference) / Z_95)


def _trade_off(axes: Axes, points: Mapping[Pen, tuple[Measured, Measured]], is_share: bool) -> None:
    crosses(axes, points)
    if is_share:
        axes.set_xlim(limits_of_a_share(*axes.get_xlim()))


def _past_and_future(axes: Axes, loop: ReportedLoop, cell: Cell, quantity: str) -> None:
    """Draw a quantity's history and its simulated future. The panels of one operating model share their scale."""
    model, procedure = cell
    history, past = loop.result.history, "catch" if quantity == "landings" else quantity
    before = history[(history["operating_model"] == model) & (history["quantity"] == past)]
    axes.plot(before["year"].to_numpy(float), before["value"], color=BLACK)
    for _, replicate in loop.first_replicates(cell, quantity, _SINGLE_REPLICATES).groupby("replicate"):
        axes.plot(replicate["year"], replicate["truth"], color=BLACK, linewidth=0.5, alpha=0.6)
    fan(axes, loop.spread(cell, quantity), pen_of(loop, procedure))
    guide(axes, y=_limit(loop, quantity))
    top = max(filter(known, (before["value"].max(), loop.highest(model, quantity))), default=0)
    axes.set_ylim(0, 1.05 * top or 1)


def _limit(loop: ReportedLoop, quantity: str) -> float | None:
    return loop.depletion_limit if quantity == "depletion" else None
