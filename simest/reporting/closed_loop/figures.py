"""What the procedures do to the stock and the fishery."""

import itertools

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery
from simest.reporting.closed_loop.performance import Loop
from simest.reporting.drawing import (
    BLACK,
    PENS,
    Pen,
    band,
    cross,
    groups_for,
    guide,
    intervals,
    panel,
    pens_for,
    rows_height,
)
from simest.reporting.wording import Measured, label_of, name_of, titled

_MOST_FANS, _MOST_PAIRS, _SINGLE_REPLICATES = 9, 15, 3
_BARS = "Bars are 95% Monte Carlo intervals."


def fans(loop: Loop) -> list[Gallery]:
    quantities = ["depletion", next(iter(loop.headlines.values()))]
    singles = loop.first_replicates(_SINGLE_REPLICATES, quantities)
    return [_fans(loop, quantity, singles[singles["quantity"] == quantity]) for quantity in quantities]


def _fans(loop: Loop, quantity: str, singles: pd.DataFrame) -> Gallery:
    """The panels of one operating model share their scale."""
    past = "catch" if quantity == "landings" else quantity
    limit = loop.depletion_limit if quantity == "depletion" else None
    caption = (
        "The median, with bands that hold 50% and 90% of replicates. Thin lines are single replicates. The fitted "
        f"history is black{'' if past == quantity else ', and counts discards as well'}."
        f"{' The dashed line is the limit that risk is measured against.' if limit else ''}"
    )
    gallery, history = Gallery(f"{name_of(quantity)} over time", caption), loop.result.history
    cells = gallery.first(_MOST_FANS, filter(loop.final_year, loop.cells), "pairs of procedure and operating model")
    for model, together in itertools.groupby(cells, key=lambda cell: cell[0]):
        before = history[(history["operating_model"] == model) & (history["quantity"] == past)]
        spreads = {cell: loop.spread(cell, quantity) for cell in together}
        top = 1.05 * max(before["value"].max(), *(spread["q95"].max() for spread in spreads.values()))
        for cell, spread in spreads.items():
            own = singles[(singles["operating_model"] == model) & (singles["procedure"] == cell[1])]
            title = f"{cell[1]} on {model}" if len(loop.models) > 1 else cell[1]
            with panel(gallery, title, "Year", label_of(quantity, loop.model(model)["units"])) as axes:
                axes.plot(before["year"].to_numpy(float), before["value"], color=BLACK)
                _fan(axes, spread, own, PENS[loop.procedures.index(cell[1]) % len(PENS)])
                guide(axes, y=limit)
                axes.set_ylim(0, top or 1)
    return gallery


def _fan(axes: Axes, spread: pd.DataFrame, singles: pd.DataFrame, pen: Pen) -> None:
    band(axes, spread.index, spread["q05"], spread["q95"], pen.colour, 0.18)
    band(axes, spread.index, spread["q25"], spread["q75"], pen.colour, 0.28)
    for _, replicate in singles.groupby("replicate"):
        axes.plot(replicate["year"], replicate["truth"], color=BLACK, linewidth=0.5, alpha=0.6)
    axes.plot(spread.index, spread["median"], color=pen.colour, linewidth=1.8, marker="o" if len(spread) == 1 else "")


def trade_offs(loop: Loop) -> Gallery:
    gallery = Gallery("Trade-offs", f"Risk is {loop.meaning('risk_1')}. {_BARS}")
    pens, yields = pens_for(gallery, loop.procedures, "procedures"), next(iter(loop.headlines))
    against = ("risk_1", "mean_depletion", "aav_ratio_of_sums")
    for group, metric in itertools.product(groups_for(gallery, loop), against):
        labels = loop.axis_label(group, metric), loop.axis_label(group, yields)
        with panel(gallery, loop.title(f"Yield and {loop.short_name(metric).lower()}", group), *labels) as axes:
            for procedure, pen in pens.items():
                cross(axes, loop.metric((group, procedure), metric), loop.metric((group, procedure), yields), pen)
    return gallery


def differences(loop: Loop) -> Gallery:
    group, rows = loop.groups[0], loop.result.differences
    gallery = Gallery("Paired differences", f"{_BARS} A pair whose bar crosses 0 cannot be told apart.")
    for metric, name in loop.headlines.items():
        chosen = rows[(rows["operating_model"] == group) & (rows["metric"] == metric)]
        if pairs := gallery.first(_MOST_PAIRS, chosen.itertuples(), "pairs"):
            label = titled(f"Difference in {name}", "%" if loop.is_share(metric) else loop.unit(group, metric))
            with panel(gallery, loop.title(name.capitalize(), group), label, height=rows_height(len(pairs))) as axes:
                names = [f"{pair.procedure} − {pair.baseline}" for pair in pairs]
                points = [Measured(pair.difference, pair.mc_se) for pair in pairs]
                intervals(axes, names, {Pen(BLACK, "o", "●"): points})
                guide(axes, x=0)
    return gallery
