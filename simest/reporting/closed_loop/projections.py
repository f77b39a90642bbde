"""The stock and the fishery over the years of a closed loop."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery
from simest.reporting.canvas import main_lines
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.procedures import MOST_PANELS, pens_of
from simest.reporting.drawing import BLACK, fan, guide, line, pen_of
from simest.reporting.quantities import label_of, name_of
from simest.reporting.study import Cell
from simest.reporting.wording import counted, known, titled

_SINGLE_REPLICATES = 3
_PAST_SHADE = "#eeeeee"


def fans(loop: ReportedLoop, quantity: str, groups: Sequence[str], title: str = "over time") -> Gallery:
    """A panel for each procedure on each group, with the spread of its outcomes."""
    caption = (
        "The spread of outcomes: the thick line is the median, and the bands hold 50% and 90% of the replicates. Thin "
        f"lines are single replicates, which vary more than the median does. {_about_the_past(loop, quantity)}"
    )
    gallery = Gallery(f"{name_of(quantity)} {title}", caption, most_panels=MOST_PANELS)
    for cell in filter(loop.has_results, itertools.product(groups, loop.procedures)):
        group, procedure = cell
        y, draw = label_of(quantity, loop.units(group)), partial(_fan, loop=loop, cell=cell, quantity=quantity)
        gallery.add(loop.name(cell), "Year", y, draw, quantity=quantity, operating_model=group, procedure=procedure)
    return gallery


def medians(loop: ReportedLoop, quantity: str, groups: Sequence[str], title: str, is_wide: bool = False) -> Gallery:
    """A panel for each group, with the median of every procedure."""
    caption = f"The median of each procedure. {_about_the_past(loop, quantity)}"
    gallery = Gallery(f"{name_of(quantity)} {title}", caption, most_panels=MOST_PANELS, is_wide=is_wide)
    pens_of(gallery, loop)
    for group in groups:
        if cells := [(group, name) for name in loop.procedures if loop.has_results((group, name))]:
            y, draw = (
                label_of(quantity, loop.units(group)),
                partial(_medians, loop=loop, cells=cells, quantity=quantity),
            )
            gallery.add(
                titled(loop.group_label(group), loop.info.get("stock", "")),
                "Year",
                y,
                draw,
                height=3.5 if is_wide else 2.5,
                quantity=quantity,
            )
    return gallery


def _about_the_past(loop: ReportedLoop, quantity: str) -> str:
    years = counted(len(loop.recent_history(loop.groups[0], "catch")), "year")
    text = f"On grey, the black line is the last {years} of the fitted history"
    text += ", which counts discards as well." if quantity == "landings" else "."
    return f"{text} The dashed line is the limit that risk is measured against." if _limit(loop, quantity) else text


def _fan(axes: Axes, loop: ReportedLoop, cell: Cell, quantity: str) -> None:
    """The panels of one group share their scale."""
    group, procedure = cell
    earlier_top = axes.get_ylim()[1] if main_lines(axes) else 0
    past = _past(axes, loop, group, quantity)
    for replicate in _single_replicates(loop, cell, quantity):
        axes.plot(replicate["year"], replicate["truth"], color=BLACK, linewidth=0.5, alpha=0.55)
    fan(axes, loop.spread(cell, quantity), pen_of(loop, procedure), loop.name(cell))
    _frame(axes, loop, group, quantity, past, [earlier_top / 1.05, loop.highest(group, quantity)])


def _medians(axes: Axes, loop: ReportedLoop, cells: Sequence[Cell], quantity: str) -> None:
    group = cells[0][0]
    past = _past(axes, loop, group, quantity)
    by_procedure: Mapping[str, pd.Series] = {cell[1]: loop.spread(cell, quantity)["median"] for cell in cells}
    for procedure, median in by_procedure.items():
        line(axes, median.index, median, pen_of(loop, procedure))
    _frame(axes, loop, group, quantity, past, [median.max() for median in by_procedure.values()])


def _past(axes: Axes, loop: ReportedLoop, group: str, quantity: str) -> pd.Series:
    past = loop.recent_history(group, quantity)
    if len(past):
        axes.axvspan(past.index[0], loop.years(group)[0] - 0.5, color=_PAST_SHADE, linewidth=0, zorder=0)
        axes.plot(past.index.to_numpy(float), past, color=BLACK)
    return past


def _frame(axes: Axes, loop: ReportedLoop, group: str, quantity: str, past: pd.Series, tops: list[float]) -> None:
    limit, years = _limit(loop, quantity), loop.years(group)
    guide(axes, y=limit)
    top = max(filter(known, (past.max(), limit or 0, *tops)), default=0)
    axes.set_ylim(0, 1.05 * top or 1)
    axes.set_xlim(past.index[0] if len(past) else years[0] - 0.5, years[-1] + 0.5)


def _single_replicates(loop: ReportedLoop, cell: Cell, quantity: str) -> list[pd.DataFrame]:
    """The first few replicates. Those of a pool come from several of its operating models."""
    group, procedure = cell
    members = loop.members(group)
    drawn = []
    for position in range(_SINGLE_REPLICATES):
        model = members[position * len(members) // _SINGLE_REPLICATES]
        rows = loop.first_replicates((model, procedure), quantity, _SINGLE_REPLICATES)
        drawn += [replicate for _, replicate in rows.groupby("replicate")][position : position + 1]
    return drawn


def _limit(loop: ReportedLoop, quantity: str) -> float | None:
    return loop.depletion_limit if quantity == "depletion" else None
