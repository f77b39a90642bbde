"""A panel, drawn as an image for a page or on a user's own axes."""

import base64
import io
import math
import warnings
from collections.abc import Mapping, Sequence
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
from simest.reporting.wording import printable, wrapped

# In inches. The margins are fixed, as fitting them to the labels is slow.
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.8, 0.22, 0.46, 0.08
_Y_LABEL_OFFSET, _X_LABEL_OFFSET = 0.64, 0.27  # from the axis
_CHARACTER, _LINE = 0.066, 0.15  # the width and the height of a label's text
VERTICAL_MARGINS = _BOTTOM + _TOP
OVERLAID = "overlaid"
"""The `gid` of a panel's main line, by which a second panel on the same axes knows of the first."""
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
        figure, image, panel = Figure(), io.BytesIO(), _with_labels_wrapped(panel)
        _draw(panel, _axes_within_margins(figure, panel))
        figure.savefig(image, format="svg", dpi=170, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"


def on_axes(panel: Panel, key: Mapping[str, Pen], axes: Axes | None, label: str | None = None) -> Axes:
    """Draw a panel, with its title and legend, in the user's own style. Without axes, it makes a new figure.

    `label` names the panel's main line in the legend of several panels that share the axes.
    """
    if axes is None:
        from matplotlib import pyplot  # only here, as it chooses a display

        _, axes = pyplot.subplots(figsize=(6.4, 1.3 * panel.height + 0.5), layout="constrained")
    if main_lines(axes):
        axes.autoscale()
    with matplotlib.rc_context(_AS_TYPED), np.errstate(all="ignore"):
        _draw(panel, axes)
        for text in (axes.set_title(printable(panel.title)), axes.xaxis.label, axes.yaxis.label):
            text.set(parse_math=False, usetex=False)
        colours = _colours_on(axes)  # a figure's key covers all its panels, and this one may lack some series
        if drawn := {name: pen for name, pen in key.items() if to_hex(pen.colour) in colours}:
            _legend(axes, list(map(_mark, drawn.values())), list(drawn), beside=not panel.y_label or len(drawn) > 7)
        if (lines := main_lines(axes)) and label is not None:
            lines[-1].set_label(label)
        if len(lines) > 1:
            _legend(axes, lines, [str(each.get_label()) for each in lines], beside=False)
    return axes


def main_lines(axes: Axes) -> list[Line2D]:
    """The main line of each trajectory or projection that has been drawn on the axes."""
    return [each for each in axes.lines if each.get_gid() == OVERLAID]


def _with_labels_wrapped(panel: Panel) -> Panel:
    """The panel, with each axis label broken into lines that fit beside its axis."""
    across = panel.width - (_LEFT - _RIGHT if panel.y_label else 0)
    up = panel.height - _BOTTOM + _TOP
    x_label, y_label = (
        wrapped(label, int(room / _CHARACTER)) for label, room in ((panel.x_label, across), (panel.y_label, up))
    )
    return panel._replace(x_label=x_label, y_label=y_label)


def _axes_within_margins(figure: Figure, panel: Panel) -> Axes:
    """Size the figure, and add its axes. A label of several lines widens its margin."""
    left = _LEFT + _LINE * panel.y_label.count("\n") if panel.y_label else _RIGHT
    bottom = _BOTTOM + _LINE * panel.x_label.count("\n")
    width, height = panel.width - left - _RIGHT, panel.height - VERTICAL_MARGINS
    whole_height = bottom + height + _TOP
    figure.set_size_inches(panel.width, whole_height)
    axes = figure.add_axes((left / panel.width, bottom / whole_height, width / panel.width, height / whole_height))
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
    if isinstance(axes.xaxis.get_major_locator(), MaxNLocator) and _characters_along(axes.xaxis) > _MOST_CHARACTERS:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))


def _label_axis(axis: Axis, label: str, most_steps: int) -> None:
    """Set an axis's label and ticks. One whose label ends in "(%)" shows fractions as percentages."""
    axis.set_label_text("\n".join(map(printable, label.split("\n"))))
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


def _mark(pen: Pen) -> Line2D:
    return Line2D([], [], color=pen.colour, marker=pen.marker, linestyle="", fillstyle="full" if pen.filled else "none")


def _legend(axes: Axes, marks: Sequence[Line2D], names: Sequence[str], beside: bool) -> None:
    """Add a legend to the axes.

    The names are set afterwards, as matplotlib would drop one that starts with an underscore.
    """
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {"loc": "best"}
    legend = axes.legend(marks, ["name"] * len(marks), fontsize="small", **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(printable(name))
