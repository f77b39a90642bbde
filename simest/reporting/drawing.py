"""The pens, and the marks that several figures share."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.canvas import OVERLAID, VERTICAL_MARGINS, main_lines
from simest.reporting.study import ReportedStudy
from simest.reporting.wording import Measured, wrapped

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

_NAME_HEIGHT, _FURTHER_LINE, _MARK_HEIGHT = 0.19, 0.14, 0.1  # inches, in a named row
_LONGEST_LINE = 56  # characters of a row's name


def assign_pens(gallery: Gallery, names: Sequence[str], plural: str) -> dict[str, Pen]:
    """A pen for as many of the names as can be told apart. They become the gallery's key."""
    pens = dict(zip(gallery.keep_first(len(PENS), names, plural), PENS, strict=False))
    if len(names) > 1:
        gallery.key = pens
    return pens


def nth_pen(position: int) -> Pen:
    """The pen of one among many series. After the first seven, the colours come again with other shapes."""
    turn, colour = divmod(position, len(PENS))
    return PENS[(colour + turn) % len(PENS)]._replace(colour=PENS[colour].colour)


def pen_of(study: ReportedStudy, procedure: str) -> Pen:
    """The pen that a procedure has in figures of all the procedures."""
    return nth_pen(study.procedures.index(procedure))


def unused_colour(axes: Axes, preferred: str) -> str:
    """The preferred colour, or another if a trajectory that is already on the axes has it."""
    used = {each.get_color() for each in axes.lines} if main_lines(axes) else set()
    choices = itertools.chain([preferred], (pen.colour for pen in PENS))
    return next((colour for colour in choices if colour not in used), nth_pen(len(main_lines(axes))).colour)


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
    first = [each.marker for each in PENS].index(pen.marker) % step
    axes.plot(x, y, color=pen.colour, marker=pen.marker, markevery=(first, step))


def line_with_band(axes: Axes, by_year: pd.DataFrame, pen: Pen) -> None:
    """Draw a statistic's `value` by year, with the 95% interval from its `mc_se`."""
    value, reach = by_year["value"], Z_95 * by_year["mc_se"]
    band(axes, by_year.index, value - reach, value + reach, pen.colour, 0.15)
    line(axes, by_year.index, value, pen)


def lines_with_bands(axes: Axes, series: Mapping[Pen, pd.DataFrame], ideal: float) -> None:
    for pen, by_year in series.items():
        line_with_band(axes, by_year, pen)
    guide(axes, y=ideal)


def fan(axes: Axes, spread: pd.DataFrame, pen: Pen, name: str = "") -> None:
    """Draw the median by year, with bands that hold 50% and 90%. `spread` has the columns of `QUANTILES`."""
    colour = unused_colour(axes, pen.colour)
    band(axes, spread.index, spread["q05"], spread["q95"], colour, 0.18)
    band(axes, spread.index, spread["q25"], spread["q75"], colour, 0.28)
    main_line(axes, spread.index, spread["median"], colour, name, linewidth=2, marker="o" if len(spread) == 1 else "")


def main_line(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str, name: str, **style: Any) -> None:
    """Draw the line that stands for a panel in the legend, if a user lays several panels over each other."""
    axes.plot(np.asarray(x, float), np.asarray(y, float), color=colour, label=name, gid=OVERLAID, **style)


def stems(axes: Axes, years: pd.Series, residuals: pd.Series) -> None:
    axes.vlines(years.to_numpy(float), 0, residuals, color=GREY, linewidth=0.8)
    axes.plot(years.to_numpy(float), residuals, "o", color=BLUE, markersize=3)
    guide(axes, y=0)


def past_and_forecast(axes: Axes, rows: pd.DataFrame, model: Mapping[str, Any]) -> None:
    """Draw a quantity's `value` by `year`, with the 95% interval from its `se`, and any forecast in another colour.

    Over another fit, the forecast is dashed instead, so that each further fit has one colour.
    """
    is_first, colour, last_year = not main_lines(axes), unused_colour(axes, BLUE), model["years"][1]
    past, ahead = rows[rows["year"] <= last_year], rows[rows["year"] >= last_year]
    if len(past) > 1:
        _interval(axes, past, colour)
        main_line(axes, past["year"], past["value"], colour, model["name"])
    if len(ahead) > 1:
        colour, style = (VERMILION, "-") if is_first else (colour, "--")
        _interval(axes, ahead, colour)
        axes.plot(ahead["year"].to_numpy(float), ahead["value"], style, color=colour)


def _interval(axes: Axes, rows: pd.DataFrame, colour: str) -> None:
    band(axes, rows["year"], rows["value"] - Z_95 * rows["se"], rows["value"] + Z_95 * rows["se"], colour)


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


def rows_height(names: Sequence[str], series: int = 1) -> float:
    """The height of a panel of named rows, in inches."""
    return VERTICAL_MARGINS + _MARK_HEIGHT + len(names) * _row_height(names, series)


def mark_depths(names: Sequence[str], position: int = 0, series: int = 1) -> np.ndarray:
    """Where the mark of one series lies in each named row."""
    return np.arange(len(names)) + (_row_height(names, position) + 0.01) / _row_height(names, series)


def _row_height(names: Sequence[str], series: int) -> float:
    further_lines = max((wrapped(name, _LONGEST_LINE).count("\n") for name in names), default=0)
    return _NAME_HEIGHT + _FURTHER_LINE * further_lines + _MARK_HEIGHT * series


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Lay out named rows, as stripes from the top.

    Row i spans i to i + 1. Its name goes inside, where there is room for a long one, on several lines if need be.
    """
    axes.set(ylim=(len(names), 0), yticks=[])
    axes.spines["left"].set_visible(False)
    for row, name in enumerate(names):
        shade = "white" if row % 2 else _STRIPE
        stripe = Rectangle((0, row), 1, 1, transform=axes.get_yaxis_transform(), color=shade, linewidth=0, zorder=0)
        axes.add_artist(stripe)
        top = row + 0.02 / _row_height(names, 1)
        label = axes.text(
            0, top, wrapped(name, _LONGEST_LINE), transform=axes.get_yaxis_transform(), va="top", fontsize=8
        )
        label.set(bbox={"facecolor": shade, "linewidth": 0, "pad": 0}, zorder=1.5)


def intervals(axes: Axes, names: Sequence[str], series: Mapping[Pen, Sequence[Measured]], ideal: float = 0) -> None:
    """Draw one point for each series in each named row, with its 95% interval."""
    name_rows(axes, names)
    for position, (pen, points) in enumerate(series.items()):
        values, errors = np.array(points, float).reshape(-1, 2).T
        depths = mark_depths(names, position, len(series))
        axes.errorbar(values, depths, xerr=Z_95 * errors, fmt=pen.marker, color=pen.colour)
    guide(axes, x=ideal)
