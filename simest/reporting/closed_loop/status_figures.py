"""The stock's status against MSY, and what the assessments took it to be."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.drawing import (
    GREY,
    SKY,
    VERMILION,
    YELLOW,
    assign_pens,
    band,
    crosses,
    groups_to_draw,
    guide,
    limits_of_a_share,
    lines_with_bands,
)
from simest.reporting.quantities import name_of
from simest.reporting.study import Cell
from simest.reporting.wording import Measured, known

_KOBE_EDGE = 4.0


def kobe(loop: ReportedLoop) -> Gallery:
    caption = (
        "Lines follow the medians, year by year, to a point in the final year, whose bars hold 90% of replicates. "
        "The blue quarter is the target; the red is overfished with overfishing. "
        f"Ratios above {_KOBE_EDGE:g} are drawn at {_KOBE_EDGE:g}."
    )
    gallery = Gallery("Kobe plot", caption)
    pens = assign_pens(gallery, loop.procedures, "procedures")
    for group in groups_to_draw(gallery, loop):
        paths = {pen: path for name, pen in pens.items() if len(path := _path(loop, (group, name)))}
        if paths:
            title, draw = loop.title("True status", group), partial(_kobe, paths=paths)
            gallery.add(title, name_of("ssb_ratio"), name_of("f_ratio"), draw, height=3.2, operating_model=group)
    return gallery


def _path(loop: ReportedLoop, cell: Cell) -> pd.DataFrame:
    """The quantiles of SSB / SSBmsy and F / Fmsy by year. Years in which MSY is not finite are left out."""
    spreads = {ratio: loop.spread(cell, ratio).clip(upper=_KOBE_EDGE) for ratio in ("ssb_ratio", "f_ratio")}
    return pd.concat(spreads, axis=1, join="inner")


def _kobe(axes: Axes, paths: Mapping[Pen, pd.DataFrame]) -> None:
    for pen, path in paths.items():
        _track(axes, path["ssb_ratio"], path["f_ratio"], pen)
    _quarters(axes)


def _track(axes: Axes, ssb: pd.DataFrame, f: pd.DataFrame, pen: Pen) -> None:
    x, y = ssb.iloc[-1], f.iloc[-1]
    axes.plot(ssb["median"], f["median"], color=pen.colour, linewidth=0.9, marker=".", markersize=2.5)
    axes.hlines(y["median"], x["q05"], x["q95"], color=pen.colour, linewidth=1.4)
    axes.vlines(x["median"], y["q05"], y["q95"], color=pen.colour, linewidth=1.4)
    axes.plot(x["median"], y["median"], pen.marker, color=pen.colour, markersize=7, zorder=5, clip_on=False)


def _quarters(axes: Axes) -> None:
    right, top = max(axes.get_xlim()[1], 2), max(axes.get_ylim()[1], 2)
    overfished, healthy = (0, 1), (1, right)
    overfishing, sustainable = (1, top), (0, 1)
    for ssb, (lowest_f, highest_f), colour in (
        (healthy, sustainable, SKY),
        (overfished, overfishing, VERMILION),
        (overfished, sustainable, YELLOW),
        (healthy, overfishing, YELLOW),
    ):
        band(axes, ssb, lowest_f, highest_f, colour, alpha=0.14)
    guide(axes, x=1, y=1)
    axes.set(xlim=(0, right), ylim=(0, top))


def perception(loop: ReportedLoop) -> Gallery:
    caption = (
        "What the assessments said, beside the truth; on a dashed line the two agree. Bands and bars are 95% Monte "
        "Carlo intervals. A procedure without an assessment perceives nothing, and is not drawn."
    )
    gallery = Gallery("Perceived and true status", caption)
    pens = assign_pens(gallery, loop.procedures, "procedures")
    gallery.key = {
        name: pen for name, pen in gallery.key.items() if any(_perceives(loop, (each, name)) for each in loop.models)
    }
    for group in groups_to_draw(gallery, loop):
        if cells := {(group, name): pen for name, pen in pens.items() if _perceives(loop, (group, name))}:
            _add_perceived(gallery, loop, group, cells)
    return gallery


def _add_perceived(gallery: Gallery, loop: ReportedLoop, group: str, cells: Mapping[Cell, Pen]) -> None:
    errors = {pen: loop.by_year(cell, "ssb", "median_relative_error") for cell, pen in cells.items()}
    title, draw = loop.title("Error in spawning biomass", group), partial(lines_with_bands, series=errors, ideal=0)
    gallery.add(title, "Year", "Median relative error (%)", draw, of="ssb", operating_model=group)
    for of, metric, label in (("depletion", "mean_depletion", "mean depletion"), ("risk", "risk_1", "risk (%)")):
        points = {
            pen: (loop.metric(cell, metric), loop.metric(cell, f"perceived_{metric}")) for cell, pen in cells.items()
        }
        title, draw = loop.title(loop.short_name(metric), group), partial(_against_diagonal, points=points)
        gallery.add(title, f"True {label}", f"Perceived {label}", draw, of=of, operating_model=group)


def _perceives(loop: ReportedLoop, cell: Cell) -> bool:
    return known(loop.metric(cell, "perceived_mean_depletion").value)


def _against_diagonal(axes: Axes, points: Mapping[Pen, tuple[Measured, Measured]]) -> None:
    crosses(axes, points)
    limits = limits_of_a_share(0, max(*axes.get_xlim(), *axes.get_ylim()))
    axes.plot(limits, limits, "--", color=GREY, linewidth=0.9, zorder=1)
    axes.set(xlim=limits, ylim=limits)
