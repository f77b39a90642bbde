"""Panels, in one style, and the marks that several figures share."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from simest.reporting.blocks import Gallery, KeyEntry, Panel
from simest.reporting.study import Study
from simest.reporting.wording import Z_95, Measured, printable

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
BLACK, GREY = "#222222", "#888888"


class Pen(NamedTuple):
    """Series differ in shape as well as colour, for pages printed in grey."""

    colour: str
    marker: str
    symbol: str


PENS = [
    Pen(*each) for each in zip((BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK), "os^Dv<>", "●■▲◆▼◀▶", strict=True)
]

_WIDTH, _LEFT, _RIGHT, _BOTTOM, _TOP = 3.9, 0.8, 0.22, 0.46, 0.08  # inches; fixed, as fitting them is slow
_LONGEST_LABEL = 58
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "simest",
    "svg.image_inline": True,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
}


@contextmanager
def panel(gallery: Gallery, title: str, x: str, y: str = "", height: float = 2.5) -> Iterator[Axes]:
    """Axes to draw on, which then join the gallery. Without `y`, the rows are named by `name_rows`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, in its own fonts
        figure, left = Figure(figsize=(_WIDTH, height)), _LEFT if y else _RIGHT
        axes = figure.add_axes(
            (left / _WIDTH, _BOTTOM / height, 1 - (left + _RIGHT) / _WIDTH, 1 - (_BOTTOM + _TOP) / height)
        )
        _label(axes, x, y)
        yield axes
        image = io.BytesIO()
        figure.savefig(image, format="svg", dpi=170, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    description = f"{gallery.title}, {title}: " + (f"{y} against {x}" if y else f"{x}, row by row")
    uri = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    gallery.panels.append(Panel(title, description, uri))


def _label(axes: Axes, x: str, y: str) -> None:
    """An axis whose label ends in "(%)" shows fractions as percentages."""
    for axis, label in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(printable(label))
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=label == "Year", min_n_ticks=1))
        if label.endswith("(%)"):
            axis.set_major_formatter(lambda value, _: _tick(100 * value))
        else:
            axis.set_major_formatter("{x:.0f}" if label == "Year" else lambda value, _: _tick(value))
    axes.yaxis.set_label_coords(-(_LEFT - 0.16) / (_WIDTH - _LEFT - _RIGHT), 0.5)


def _tick(value: float) -> str:
    """Short enough for the margin."""
    digits, _, exponent = f"{round(value, 14):z,.6g}".partition("e")
    return f"{digits}e{int(exponent)}" if exponent else digits


def pens_for(gallery: Gallery, names: Sequence[str], plural: str) -> dict[str, Pen]:
    """A pen for as many of the names as can be told apart. They become the gallery's key."""
    pens = dict(zip(gallery.first(len(PENS), names, plural), PENS, strict=False))
    if len(names) > 1:
        gallery.key = [KeyEntry(pen.symbol, pen.colour, name) for name, pen in pens.items()]
    return pens


def groups_for(gallery: Gallery, study: Study, most: int = 3) -> list[str]:
    """The pooled results, if there are any, and the first few operating models."""
    pooled = [group for group in study.groups if group not in study.models]
    return pooled + gallery.first(most, study.models, "operating models")


def band(axes: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str = BLUE, alpha: float = 0.2) -> None:
    axes.fill_between(
        np.asarray(x, float), np.asarray(lower), np.asarray(upper), color=colour, alpha=alpha, linewidth=0
    )


def line(axes: Axes, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
    """With a few markers along it."""
    x = np.asarray(x, float)
    axes.plot(x, y, color=pen.colour, marker=pen.marker, markevery=max(len(x) // 6, 1))


def line_with_band(axes: Axes, by_year: pd.DataFrame, pen: Pen) -> None:
    """A statistic's `value`, with the 95% interval from its `mc_se`."""
    value, reach = by_year["value"], Z_95 * by_year["mc_se"]
    band(axes, by_year.index, value - reach, value + reach, pen.colour, 0.15)
    line(axes, by_year.index, value, pen)


def past_and_forecast(axes: Axes, rows: pd.DataFrame, last_year: int) -> None:
    """A quantity's `value` by `year`, with the 95% interval from its `se`."""
    for shown, colour in ((rows[rows["year"] <= last_year], BLUE), (rows[rows["year"] >= last_year], VERMILION)):
        year, value, reach = shown["year"].to_numpy(float), shown["value"], Z_95 * shown["se"]
        if len(shown) > 1:
            band(axes, year, value - reach, value + reach, colour)
            axes.plot(year, value, color=colour)


def cross(axes: Axes, x: Measured, y: Measured, pen: Pen) -> None:
    """A point with its 95% interval in each direction."""
    axes.errorbar(x.value, y.value, Z_95 * y.error, Z_95 * x.error, pen.marker, color=pen.colour, markersize=6)


def guide(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """Dashed lines at the values that the eye should compare with."""
    for draw, value in ((axes.axvline, x), (axes.axhline, y)):
        if value is not None and np.isfinite(value):
            draw(value, color=GREY, linewidth=0.9, linestyle="--", zorder=1)


def from_zero(axes: Axes) -> None:
    axes.update_datalim([(0, 0)], updatex=False)
    axes.autoscale_view()
    axes.set_ylim(bottom=0)


def rows_height(rows: int, series: int = 1) -> float:
    return _BOTTOM + _TOP + 0.1 + rows * (0.19 + 0.1 * series)


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Row i spans i to i + 1, from the top. Its name goes inside it, where there is room for a long one."""
    axes.set(ylim=(len(names), 0), yticks=[])
    axes.spines["left"].set_visible(False)
    for row, name in enumerate(names):
        half = _LONGEST_LABEL // 2
        short = name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}"
        label = axes.text(0, row + 0.06, printable(short), transform=axes.get_yaxis_transform(), va="top", fontsize=8)
        label.set(bbox={"facecolor": "white", "linewidth": 0, "pad": 0}, zorder=1.5)
    axes.hlines(range(len(names)), 0, 1, transform=axes.get_yaxis_transform(), color="#dddddd", linewidth=0.6)


def intervals(axes: Axes, names: Sequence[str], series: Mapping[Pen, Sequence[Measured]]) -> None:
    """In each named row, one point for each series, with its 95% interval."""
    name_rows(axes, names)
    for position, (pen, points) in enumerate(series.items()):
        values, errors = np.array(points, float).reshape(-1, 2).T
        depth = (0.2 + 0.1 * position) / (0.19 + 0.1 * len(series))
        axes.errorbar(values, np.arange(len(names)) + depth, xerr=Z_95 * errors, fmt=pen.marker, color=pen.colour)
