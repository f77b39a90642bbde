"""The pens, and the marks that several figures share."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.canvas import VERTICAL_MARGINS
from simest.reporting.study import ReportedStudy
from simest.reporting.wording import Measured, printable

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
BLACK, GREY = "#222222", "#888888"
_STRIPE = "#f0f0f0"

PENS = [
    Pen(BLUE, "o", "●"),
    Pen(VERMILION, "s", "■"),
    Pen(GREEN, "^", "▲"),
    Pen(PURPLE, "D", "◆"),
    Pen(ORANGE, "v", "▼"),
    Pen(SKY, "<", "◀"),
    Pen(BLACK, ">", "▶"),
]

MARK_DEPTH = 0.72
"""Where the mark of a named row lies, as a share of the row from its top, when there is only one."""

_NAME_HEIGHT, _MARK_HEIGHT = 0.19, 0.1  # inches, in a named row
_LONGEST_NAME = 58  # characters


def assign_pens(gallery: Gallery, names: Sequence[str], plural: str) -> dict[str, Pen]:
    """A pen for as many of the names as can be told apart. They become the gallery's key."""
    pens = dict(zip(gallery.keep_first(len(PENS), names, plural), PENS, strict=False))
    if len(names) > 1:
        gallery.key = pens
    return pens


def pen_of(study: ReportedStudy, procedure: str) -> Pen:
    """The pen that a procedure has in figures of all the procedures."""
    return PENS[study.procedures.index(procedure) % len(PENS)]


def groups_to_draw(gallery: Gallery, study: ReportedStudy, most: int = 3) -> list[str]:
    """The pooled results, if there are any, and the first few operating models."""
    pooled = [group for group in study.groups if group not in study.models]
    return pooled + gallery.keep_first(most, study.models, "operating models")


def band(axes: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str = BLUE, alpha: float = 0.2) -> None:
    axes.fill_between(
        np.asarray(x, float), np.asarray(lower), np.asarray(upper), color=colour, alpha=alpha, linewidth=0
    )


def line(axes: Axes, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
    """Draw a line with a few markers. Each pen's markers start at another point, so that coinciding lines all show."""
    x = np.asarray(x, float)
    step = max(len(x) // 6, 1)
    axes.plot(x, y, color=pen.colour, marker=pen.marker, markevery=(PENS.index(pen) % step, step))


def line_with_band(axes: Axes, by_year: pd.DataFrame, pen: Pen) -> None:
    """Draw a statistic's `value` by year, with the 95% interval from its `mc_se`."""
    value, reach = by_year["value"], Z_95 * by_year["mc_se"]
    band(axes, by_year.index, value - reach, value + reach, pen.colour, 0.15)
    line(axes, by_year.index, value, pen)


def lines_with_bands(axes: Axes, series: Mapping[Pen, pd.DataFrame], ideal: float) -> None:
    for pen, by_year in series.items():
        line_with_band(axes, by_year, pen)
    guide(axes, y=ideal)


def fan(axes: Axes, spread: pd.DataFrame, pen: Pen) -> None:
    """Draw the median by year, with bands that hold 50% and 90%. `spread` has the columns of `QUANTILES`."""
    band(axes, spread.index, spread["q05"], spread["q95"], pen.colour, 0.18)
    band(axes, spread.index, spread["q25"], spread["q75"], pen.colour, 0.28)
    axes.plot(spread.index, spread["median"], color=pen.colour, linewidth=1.8, marker="o" if len(spread) == 1 else "")


def stems(axes: Axes, years: pd.Series, residuals: pd.Series) -> None:
    axes.vlines(years.to_numpy(float), 0, residuals, color=GREY, linewidth=0.8)
    axes.plot(years.to_numpy(float), residuals, "o", color=BLUE, markersize=3)
    guide(axes, y=0)


def past_and_forecast(axes: Axes, rows: pd.DataFrame, last_year: int) -> None:
    """Draw a quantity's `value` by `year`, with the 95% interval from its `se`, and any forecast in another colour."""
    for shown, colour in ((rows[rows["year"] <= last_year], BLUE), (rows[rows["year"] >= last_year], VERMILION)):
        year, value, reach = shown["year"].to_numpy(float), shown["value"], Z_95 * shown["se"]
        if len(shown) > 1:
            band(axes, year, value - reach, value + reach, colour)
            axes.plot(year, value, color=colour)


def crosses(axes: Axes, points: Mapping[Pen, tuple[Measured, Measured]]) -> None:
    """Draw each point with its 95% interval in both directions."""
    for pen, (x, y) in points.items():
        axes.errorbar(x.value, y.value, Z_95 * y.error, Z_95 * x.error, pen.marker, color=pen.colour, markersize=6)


def guide(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """Draw dashed reference lines at `x` and `y`."""
    for draw, value in ((axes.axvline, x), (axes.axhline, y)):
        if value is not None and np.isfinite(value):
            draw(value, color=GREY, linewidth=0.9, linestyle="--", zorder=1)


def from_zero(axes: Axes) -> None:
    axes.update_datalim([(0, 0)], updatex=False)
    axes.autoscale_view()
    axes.set_ylim(bottom=0)


def limits_of_a_share(low: float, high: float) -> tuple[float, float]:
    """The axis limits for a proportion.

    A share cannot be negative, though its interval may be. One of 0 gets an axis up to 1%, and room for its mark.
    """
    high = max(high, 0.01)
    return (low if low > 0.001 else -0.04 * high), high


def rows_height(rows: int, series: int = 1) -> float:
    """The height of a panel of named rows, in inches."""
    return VERTICAL_MARGINS + _MARK_HEIGHT + rows * _row_height(series)


def _row_height(series: int) -> float:
    return _NAME_HEIGHT + _MARK_HEIGHT * series


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Lay out named rows, as stripes from the top.

    Row i spans i to i + 1. Its name goes inside, where there is room for a long one.
    """
    axes.set(ylim=(len(names), 0), yticks=[])
    axes.spines["left"].set_visible(False)
    for row, name in enumerate(names):
        shade = "white" if row % 2 else _STRIPE
        stripe = Rectangle((0, row), 1, 1, transform=axes.get_yaxis_transform(), color=shade, linewidth=0, zorder=0)
        axes.add_artist(stripe)
        half = _LONGEST_NAME // 2
        short = name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
        label = axes.text(0, row + 0.06, printable(short), transform=axes.get_yaxis_transform(), va="top", fontsize=8)
        label.set(bbox={"facecolor": shade, "linewidth": 0, "pad": 0}, zorder=1.5)


def intervals(axes: Axes, names: Sequence[str], series: Mapping[Pen, Sequence[Measured]], ideal: float = 0) -> None:
    """Draw one point for each series in each named row, with its 95% interval."""
    name_rows(axes, names)
    for position, (pen, points) in enumerate(series.items()):
        values, errors = np.array(points, float).reshape(-1, 2).T
        depth = (_row_height(position) + 0.01) / _row_height(len(series))
        axes.errorbar(values, np.arange(len(names)) + depth, xerr=Z_95 * errors, fmt=pen.marker, color=pen.colour)
    guide(axes, x=ideal)
