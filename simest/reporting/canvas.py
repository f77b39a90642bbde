"""A panel, drawn as an image for a page or on a user's own axes."""

import base64
import io
import math
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from simest.reporting.blocks import Panel, Pen
from simest.reporting.wording import printable

# In inches. The margins are fixed, as fitting them to the labels is slow.
_WIDTH = 3.9
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.8, 0.22, 0.46, 0.08
_Y_LABEL_OFFSET, _X_LABEL_OFFSET = 0.64, 0.27  # from the axis
VERTICAL_MARGINS = _BOTTOM + _TOP
_ROUND_STEPS = (1, 2, 5, 10)
_MOST_CHARACTERS = 30  # in all the ticks of an x axis; more would run into each other
_AS_TYPED: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}  # a name may hold a dollar sign
_STYLE: dict[Any, Any] = {
    **_AS_TYPED,
    "svg.fonttype": "none",
    "svg.hashsalt": "simest",
    "svg.image_inline": True,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 9,
    "axes.titley": 1.0,  # like the labels' fixed places, it saves measuring every tick
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
}


def data_uri(panel: Panel) -> str:
    """A panel as the data URI of an SVG image, in the report's own style whatever the user's matplotlib settings."""
    with matplotlib.rc_context(), warnings.catch_warnings(), np.errstate(all="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, in its own fonts
        figure, image = Figure(figsize=(_WIDTH, panel.height)), io.BytesIO()
        _draw(panel, _axes_within_margins(figure, panel))
        figure.savefig(image, format="svg", dpi=170, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"


def on_axes(panel: Panel, key: Mapping[str, Pen], axes: Axes | None) -> Axes:
    """Draw a panel, with its title and legend, in the user's own style. Without axes, it makes a new figure."""
    if axes is None:
        from matplotlib import pyplot  # only here, as it chooses a display

        _, axes = pyplot.subplots(figsize=(6.4, 1.3 * panel.height + 0.5), layout="constrained")
    with matplotlib.rc_context(_AS_TYPED), np.errstate(all="ignore"):
        _draw(panel, axes)
        for text in (axes.set_title(printable(panel.title)), axes.xaxis.label, axes.yaxis.label):
            text.set(parse_math=False, usetex=False)
        colours = _colours_on(axes)  # a figure's key covers all its panels, and this one may lack some series
        if drawn := {name: pen for name, pen in key.items() if to_hex(pen.colour) in colours}:
            _legend(axes, drawn, beside=not panel.y_label)
    return axes


def _axes_within_margins(figure: Figure, panel: Panel) -> Axes:
    left = _LEFT if panel.y_label else _RIGHT
    width, height = _WIDTH - left - _RIGHT, panel.height - VERTICAL_MARGINS
    axes = figure.add_axes((left / _WIDTH, _BOTTOM / panel.height, width / _WIDTH, height / panel.height))
    axes.yaxis.set_label_coords(-_Y_LABEL_OFFSET / width, 0.5)
    axes.xaxis.set_label_coords(0.5, -_X_LABEL_OFFSET / height)
    return axes


def _draw(panel: Panel, axes: Axes) -> None:
    _label_axis(axes.xaxis, panel.x_label, most_steps=5)
    _label_axis(axes.yaxis, panel.y_label, most_steps=6)
    panel.draw(axes)
    axes.set_xlim(_past_rounding(axes.get_xlim(), panel.x_label), auto=None)
    axes.set_ylim(_past_rounding(axes.get_ylim(), panel.y_label), auto=None)
    first, last = axes.dataLim.intervalx
    if panel.x_label == "Year" and panel.y_label and first == last:  # or one year would get an axis of two centuries
        axes.set_xlim(first - 2.5, last + 2.5)
    if _characters_along(axes.xaxis) > _MOST_CHARACTERS:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))


def _label_axis(axis: Axis, label: str, most_steps: int) -> None:
    """Set an axis's label and ticks. One whose label ends in "(%)" shows fractions as percentages."""
    axis.set_label_text(printable(label))
    if label == "Year":
        axis.set_major_locator(MaxNLocator(most_steps, steps=_ROUND_STEPS, integer=True, min_n_ticks=1))
        axis.set_major_formatter("{x:.0f}")
    else:
        scale = 100 if label.endswith("(%)") else 1
        axis.set_major_locator(MaxNLocator(most_steps, steps=_ROUND_STEPS, min_n_ticks=3))
        axis.set_major_formatter(lambda value, _: _tick(scale * value, scale * np.abs(axis.get_view_interval()).max()))


def _tick(value: float, largest: float) -> str:
    """A tick label short enough for the margin. The largest value on an axis decides whether all have an exponent."""
    if abs(value) < 1e-9 * largest:
        return "0"
    if 1e-3 <= largest < 1e6:
        return f"{value:,.6g}"
    return np.format_float_scientific(value, precision=5, trim="-", exp_digits=1).replace("+", "")


def _past_rounding(limits: tuple[float, float], label: str) -> tuple[float, float]:
    """Wider limits, if these differ only by rounding, as the catches under a fixed quota do."""
    low, high = limits
    if not math.isclose(low, high, rel_tol=1e-5, abs_tol=1e-9 if label.endswith("(%)") else 0):
        return limits
    reach = 0.05 * (abs(low) if abs(low) > 1e-9 else 1)
    return low - reach, high + reach


def _characters_along(axis: Axis) -> int:
    low, high = axis.get_view_interval()
    write = axis.get_major_formatter()
    return sum(len(write(place)) for place in axis.get_majorticklocs() if low <= place <= high)


def _colours_on(axes: Axes) -> set[str]:
    colours: list[Any] = [line.get_color() for line in axes.lines]
    for marks in axes.collections:
        colours += [*marks.get_facecolor(), *marks.get_edgecolor()]
    return set(map(to_hex, colours))


def _legend(axes: Axes, key: Mapping[str, Pen], beside: bool) -> None:
    """Add a legend to the axes.

    The names are set afterwards, as matplotlib would drop one that starts with an underscore.
    """
    marks = [
        Line2D([], [], color=pen.colour, marker=pen.marker, linestyle="", fillstyle="full" if pen.filled else "none")
        for pen in key.values()
    ]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {"loc": "best"}
    legend = axes.legend(marks, ["name"] * len(marks), fontsize="small", **place)
    for text, name in zip(legend.get_texts(), key, strict=True):
        text.set_text(printable(name))
