"""How the results depend on the operating model, and on the settings of a grid."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.objectives import Verdict, goals_of, overall
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.closed_loop.procedures import MOST_PANELS, WHISKERS
from simest.reporting.drawing import BLACK, guide, mark_depths, name_rows, nth_pen, rows_height
from simest.reporting.names import Entry
from simest.reporting.study import Cell
from simest.reporting.wording import known, wrapped

_MOST_WRITTEN = 8, 16  # the columns and rows of a heat map whose values fit in its squares
_HEAT_CAPTION = "Darker is higher. A black frame marks where all the objectives are clearly met."


class Grid(NamedTuple):
    """The entries of a grid by their levels of two factors, at one level of any other factors."""

    title: str
    factors: tuple[str, str]
    names: dict[tuple[str, str], str]

    @property
    def height(self) -> float:
        """That of its heat map, in inches."""
        return min(max(2.2, 0.8 + 0.28 * len(self.levels(1))), 6)

    def levels(self, position: int) -> list[str]:
        return list(dict.fromkeys(levels[position] for levels in self.names))


def across_models(loop: ReportedLoop, metrics: Sequence[str]) -> Gallery:
    caption = "Each tick is one operating model. Dashed lines are the objectives."
    if loop.pools:
        caption += " A point is the weighted result of a set, and its whisker a 95% Monte Carlo interval."
    gallery = Gallery("Results on each operating model", caption)
    sets = {pool: loop.members(pool) for pool in loop.pools}
    if alone := [model for model in loop.models if not any(model in members for members in sets.values())]:
        sets[""] = alone
    if len(sets) > 1:
        gallery.key = {loop.group_label(pool) if pool else "In no set": nth_pen(row) for row, pool in enumerate(sets)}
    names = [loop.key_label(name) for name in loop.procedures]
    for metric in metrics if loop.has_several_models else ():
        draw = partial(_across_models, loop=loop, metric=metric, sets=sets)
        x, height = loop.axis_label(loop.groups[0], metric), rows_height(names, len(sets))
        gallery.add(loop.short_name(metric), x, "", draw, height=height, metric=metric)
    return gallery


def procedure_grids(loop: ReportedLoop, group: str, metrics: Sequence[str]) -> Gallery:
    """A heat map of each metric, for each grid of procedures that has two factors or more."""
    gallery = Gallery("The grid of procedures", _HEAT_CAPTION, most_panels=MOST_PANELS)
    for grid, metric in itertools.product(_grids(loop.procedure_entries), metrics):
        cells = {levels: (group, name) for levels, name in grid.names.items()}
        scale = _scale(loop, metric, [(group, name) for name in loop.procedures])
        draw = partial(_heat_map, loop=loop, grid=grid, cells=cells, metric=metric, scale=scale)
        title = loop.title(f"{loop.heading(group, metric)}: {grid.title}", group)
        gallery.add(title, *grid.factors, draw, height=grid.height, metric=metric)
    return gallery


def model_grids(loop: ReportedLoop, metrics: Sequence[str]) -> Gallery:
    """A heat map for each procedure, of each grid of operating models that has two factors or more."""
    gallery = Gallery("The grid of operating models", _HEAT_CAPTION, most_panels=MOST_PANELS, folded=True)
    for metric, grid in itertools.product(metrics, _grids(loop.model_entries)):
        scale = _scale(loop, metric, loop.cells)
        for procedure in loop.procedures:
            cells = {levels: (name, procedure) for levels, name in grid.names.items()}
            draw = partial(_heat_map, loop=loop, grid=grid, cells=cells, metric=metric, scale=scale)
            title = f"{loop.heading(loop.groups[0], metric)}: {loop.key_label(procedure)} on {grid.title}"
            gallery.add(title, *grid.factors, draw, height=grid.height, metric=metric, procedure=procedure)
    return gallery


def _across_models(axes: Axes, loop: ReportedLoop, metric: str, sets: Mapping[str, list[str]]) -> None:
    names = [loop.key_label(name) for name in loop.procedures]
    name_rows(axes, names)
    for position, (pool, members) in enumerate(sets.items()):
        pen, depths = nth_pen(position), mark_depths(names, position, len(sets))
        each = [[loop.metric((model, name), metric).value for model in members] for name in loop.procedures]
        axes.plot(np.ravel(each), np.repeat(depths, len(members)), "|", color=pen.colour, markersize=7, alpha=0.7)
        if pool:
            _pooled_points(axes, [loop.metric((pool, name), metric) for name in loop.procedures], depths, pen)
    for goal in goals_of(loop):
        for limit in (goal.at_least, goal.at_most) if goal.metric == metric else ():
            guide(axes, x=limit)


def _pooled_points(axes: Axes, points: Sequence[tuple[float, float]], depths: np.ndarray, pen: Pen) -> None:
    values, errors = np.transpose(points)
    axes.errorbar(values, depths, xerr=Z_95 * errors, **WHISKERS)
    axes.plot(values, depths, pen.marker, color=pen.colour, markersize=5, zorder=5)


def _grids(entries: Mapping[str, Entry]) -> Iterator[Grid]:
    by_grid: dict[str, dict[str, Entry]] = {}
    for name, entry in entries.items():
        by_grid.setdefault(entry.grid, {})[name] = entry
    for members in by_grid.values():
        first = next(iter(members.values()))
        varying = [factor for factor in first.levels if len({each.levels.get(factor) for each in members.values()}) > 1]
        if len(varying) < 2 or any(each.levels.keys() != first.levels.keys() for each in members.values()):
            continue
        across, up, *others = varying
        slices: dict[str, dict[tuple[str, str], str]] = {}
        for name, entry in members.items():
            title = ", ".join([entry.grid_label, *(f"{factor} {entry.levels[factor]}" for factor in others)])
            slices.setdefault(title, {})[entry.levels[across], entry.levels[up]] = name
        grids = (Grid(title, (across, up), names) for title, names in slices.items())
        yield from (grid for grid in grids if len(grid.names) == len(grid.levels(0)) * len(grid.levels(1)))


def _scale(loop: ReportedLoop, metric: str, cells: Sequence[Cell]) -> tuple[float, float]:
    """The values that get the lightest and the darkest colour."""
    values = [value for cell in cells if known(value := loop.metric(cell, metric).value)]
    return min(values, default=0), max(values, default=0)


def _heat_map(
    axes: Axes, loop: ReportedLoop, grid: Grid, cells: Mapping[tuple[str, str], Cell], metric: str,
    scale: tuple[float, float],
) -> None:  # fmt: skip
    across, up = grid.levels(0), grid.levels(1)
    values = np.array([[loop.metric(cells[x, y], metric).value for x in across] for y in up])
    lowest, highest = scale
    darkness = (values - lowest) / (highest - lowest if highest - lowest > 1e-6 * abs(highest) else np.inf)
    axes.pcolormesh(np.ma.masked_invalid(darkness), cmap="Blues", vmin=-0.1, vmax=1.15, edgecolors="white")
    is_roomy = len(across) <= _MOST_WRITTEN[0] and len(up) <= _MOST_WRITTEN[1]
    for (row, column), value in np.ndenumerate(values):
        if is_roomy or value in (np.fmin.reduce(values, None), np.fmax.reduce(values, None)):
            colour, size = "white" if darkness[row, column] > 0.6 else BLACK, 8 if len(across) < 7 else 6.5
            text = loop.as_text(metric, value)
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, fontsize=size)
        if overall(loop, cells[across[column], up[row]]) == Verdict.MET:
            axes.add_patch(Rectangle((column + 0.04, row + 0.04), 0.92, 0.92, fill=False, color="black", linewidth=1.6))
    for axis, levels, room in ((axes.xaxis, across, 40 // min(len(across), 8)), (axes.yaxis, up, 8)):
        step = 1 if is_roomy else -(-len(levels) // 8)
        labels = [wrapped(level, room) for level in levels[::step]]
        axis.set_ticks(np.arange(len(levels))[::step] + 0.5, labels, fontsize=8, parse_math=False)
