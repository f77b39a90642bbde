"""How the procedures of a closed loop are told apart in a figure, however many there are."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.drawing import BLACK, pen_of

MOST_PANELS = 36
WHISKERS: dict[str, Any] = {"fmt": "none", "ecolor": BLACK, "elinewidth": 0.8, "capsize": 2.5, "zorder": 4}
"""How Monte Carlo error is drawn, unlike the spread of outcomes."""
HALO = [withStroke(linewidth=2.5, foreground="white")]
"""Keeps a line legible over whatever lies beneath it."""


def pens_of(gallery: Gallery, loop: ReportedLoop) -> dict[str, Pen]:
    """The pen of every procedure. They become the gallery's key."""
    pens = {name: pen_of(loop, name) for name in loop.procedures}
    if len(pens) > 1:
        gallery.key = {loop.key_label(name): pen for name, pen in pens.items()}
    return pens


def point(axes: Axes, loop: ReportedLoop, procedure: str, x: float, y: float) -> None:
    """Draw a procedure's marker, or among many procedures its number in a ring."""
    pen, depth = pen_of(loop, procedure), 5 + loop.procedures.index(procedure) / len(loop.procedures)
    style: dict[str, Any] = {"color": pen.colour, "zorder": depth, "clip_on": False}
    if loop.is_crowded:
        axes.plot(x, y, "o", markerfacecolor="white", markeredgewidth=1.6, markersize=12, **style)
        axes.text(x, y, loop.number(procedure), ha="center", va="center_baseline", fontsize=7, zorder=depth)
    else:
        axes.plot(x, y, pen.marker, markeredgecolor="white", markersize=9, **style)


def spread_bars(axes: Axes, pen: Pen, centre: tuple[float, float], across: ArrayLike, up: ArrayLike) -> None:
    """Draw the spread of outcomes as a pale cross, given the two ends of each of its bars."""
    style: dict[str, Any] = {"color": pen.colour, "alpha": 0.3, "linewidth": 5, "solid_capstyle": "butt", "zorder": 2}
    axes.plot(across, [centre[1]] * 2, **style)
    axes.plot([centre[0]] * 2, up, **style)
