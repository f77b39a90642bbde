"""The stock's status against MSY: the Kobe plot, and the chance of each of its quadrants over time."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.procedures import HALO, MOST_PANELS, pens_of, point, spread_bars
from simest.reporting.closed_loop.replicates import Replicates
from simest.reporting.drawing import BLACK, band, pen_of
from simest.reporting.quantities import name_of
from simest.reporting.study import Cell

QUADRANTS = {
    "Healthy": "#4CAF6E",
    "Overfished": "#FCE96A",
    "Overfishing": "#F5A04C",
    "Overfished, with overfishing": "#C62828",
}
"""The usual colours, in the order of `kobe_quadrants`. Neighbours also differ in lightness."""

EDGE = 4.0
"""Ratios above this are drawn at it."""

MOST_TRACKS = 3  # in one panel
_BARS = "Pale bars show the spread of outcomes in that year: they hold 90% of the replicates, or run off the edge."
_AXES = name_of("ssb_ratio"), name_of("f_ratio")


def final_status(loop: ReportedLoop, group: str) -> Gallery:
    caption = f"Each point is a procedure's median in the final year, and a ratio above {EDGE:g} is drawn at {EDGE:g}."
    if not loop.is_crowded:
        caption += f" {_BARS}"
    if len(loop.procedures) <= MOST_TRACKS:
        caption += " A line follows the median from the first year, which is hollow."
    gallery = Gallery("Kobe plot", caption, is_wide=True)
    pens_of(gallery, loop)
    if paths := _paths(loop, group):
        draw = partial(_final_status, loop=loop, paths=paths)
        gallery.add(loop.title("True status", group), *_AXES, draw, height=4.2, operating_model=group)
    return gallery


def tracks(loop: ReportedLoop, group: str) -> Gallery:
    caption = f"The line follows the median, year by year, to the final year. {_BARS}"
    gallery = Gallery("Kobe plot of each procedure", caption, most_panels=MOST_PANELS, folded=True)
    paths = _paths(loop, group)
    for procedure in paths:
        draw = partial(_one_track, loop=loop, procedure=procedure, paths=paths)
        gallery.add(loop.name((group, procedure)), *_AXES, draw, height=3, procedure=procedure)
    return gallery


def over_time(replicates: Replicates, group: str) -> Gallery:
    caption = "The chance of each quadrant of the Kobe plot in each year, stacked from the bottom in the key's order."
    key = {name: Pen(colour, "s", "■") for name, colour in QUADRANTS.items()}
    loop, gallery = replicates.loop, Gallery("Kobe status over time", caption, key, most_panels=MOST_PANELS)
    for procedure in _paths(loop, group):
        cell = group, procedure
        draw = partial(_stacked_shares, replicates=replicates, cell=cell)
        gallery.add(loop.name(cell), "Year", "Chance (%)", draw, height=2, procedure=procedure)
    return gallery


def _paths(loop: ReportedLoop, group: str) -> dict[str, pd.DataFrame]:
    """Each procedure's quantiles of SSB / SSBmsy and F / Fmsy by year. Years with no finite MSY are left out."""
    paths = {}
    for procedure in loop.procedures:
        spreads = {ratio: loop.spread((group, procedure), ratio).clip(upper=EDGE) for ratio in ("ssb_ratio", "f_ratio")}
        paths[procedure] = pd.concat(spreads, axis=1, join="inner")
    return {procedure: path for procedure, path in paths.items() if len(path)}


def _final_status(axes: Axes, loop: ReportedLoop, paths: Mapping[str, pd.DataFrame]) -> None:
    for procedure, path in paths.items():
        if len(loop.procedures) <= MOST_TRACKS:
            _track(axes, path, pen_of(loop, procedure).colour)
        _final_year(axes, loop, procedure, path, with_spread=not loop.is_crowded)
    _quadrants(axes, paths)


def _one_track(axes: Axes, loop: ReportedLoop, procedure: str, paths: Mapping[str, pd.DataFrame]) -> None:
    path = paths[procedure]
    _track(axes, path, BLACK)
    _final_year(axes, loop, procedure, path, with_spread=True)
    for year, offset in {path.index[0]: (-10, 7), path.index[-1]: (7, -13)}.items():
        place = path.loc[year, ("ssb_ratio", "median")], path.loc[year, ("f_ratio", "median")]
        axes.annotate(str(year), place, offset, textcoords="offset points", fontsize=8, zorder=7)
    _quadrants(axes, paths)


def _track(axes: Axes, path: pd.DataFrame, colour: str) -> None:
    ssb, f = path["ssb_ratio", "median"], path["f_ratio", "median"]
    axes.plot(ssb, f, color=colour, linewidth=1.3, path_effects=HALO, zorder=3)
    axes.plot(ssb.iloc[0], f.iloc[0], "o", color=colour, markerfacecolor="white", markersize=6, zorder=4, clip_on=False)


def _final_year(axes: Axes, loop: ReportedLoop, procedure: str, path: pd.DataFrame, with_spread: bool) -> None:
    ssb, f = path["ssb_ratio"].iloc[-1], path["f_ratio"].iloc[-1]
    if with_spread:
        spread_bars(axes, pen_of(loop, procedure), (ssb["median"], f["median"]), ssb[["q05", "q95"]], f[["q05", "q95"]])
    point(axes, loop, procedure, ssb["median"], f["median"])


def _quadrants(axes: Axes, paths: Mapping[str, pd.DataFrame]) -> None:
    """Colour and name the quadrants, on axes that hold the medians of every procedure."""
    right, top = (
        max(2, *(1.2 * path[ratio, "median"].max() for path in paths.values())) for ratio in ("ssb_ratio", "f_ratio")
    )
    for (name, colour), (is_low, is_high) in zip(QUADRANTS.items(), [(0, 0), (1, 0), (0, 1), (1, 1)], strict=True):
        band(axes, (0, 1) if is_low else (1, right), 1 if is_high else 0, top if is_high else 1, colour, alpha=0.4)
        corner = 0.01 if is_low else 0.99, 0.99 if is_high else 0.01
        alignment: dict[str, Any] = {"ha": "left" if is_low else "right", "va": "top" if is_high else "bottom"}
        axes.text(*corner, name.replace(", with", ",\nwith"), transform=axes.transAxes, fontsize=7.5, **alignment)
    axes.set(xlim=(0, right), ylim=(0, top))


def _stacked_shares(axes: Axes, replicates: Replicates, cell: Cell) -> None:
    years, shares = replicates.loop.years(cell[0]), replicates.outcomes(cell).quadrants
    edges = np.arange(years.start, years.stop + 1) - 0.5
    steps = np.nan_to_num(np.column_stack([shares, shares[:, -1]]))
    axes.stackplot(edges, steps, colors=list(QUADRANTS.values()), step="post", linewidth=0)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(0, 1))
