"""The heat maps of a search over two settings."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery
from simest.reporting.closed_loop.performance import ReportedLoop


def search_maps(loop: ReportedLoop) -> Gallery:
    """A heat map of each metric of each search."""
    caption = (
        "Each square is a pair of the first grid, and darker is higher. A cross marks a pair that does not meet the "
        "limits, a dot any other that was tried, and the star the one that was chosen."
    )
    gallery, table = Gallery("The search over two settings", caption), loop.result.search
    trials = table[table["stage"] != "confirmation"]
    for (procedure, metric), rows in trials.groupby(["procedure", "metric"], sort=False):
        settings = rows["first_setting"].iloc[0], rows["second_setting"].iloc[0]
        title = f"{loop.heading(loop.groups[0], metric)}: {loop.key_label(procedure)}"
        gallery.add(title, *settings, partial(_heat_map, rows=rows), metric=metric, procedure=procedure)
    return gallery


def _heat_map(axes: Axes, rows: pd.DataFrame) -> None:
    grid = rows[rows["stage"] == "grid"].pivot(index="second_value", columns="first_value", values="value")
    mesh = axes.pcolormesh(grid.columns, grid.index, grid, cmap="Blues", shading="nearest", alpha=0.75)
    axes.figure.colorbar(mesh, ax=axes)
    for marked, marker, size in (
        (~rows["meets_limits"], "x", 4),
        (rows["meets_limits"], ".", 4),
        (rows["chosen"], "*", 13),
    ):
        colour = "darkorange" if marker == "*" else "black"
        axes.plot(
            rows.loc[marked, "first_value"], rows.loc[marked, "second_value"], marker, color=colour, markersize=size
        )
