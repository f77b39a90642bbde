"""What the assessments took the stock's status to be."""

from collections.abc import Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.drawing import GREY, crosses, limits_of_a_share, lines_with_bands, pen_of
from simest.reporting.study import Cell
from simest.reporting.wording import Measured, known


def perception(loop: ReportedLoop, groups: Sequence[str]) -> Gallery:
    caption = (
        "What the assessments said, beside the truth; on a dashed line the two agree. Bands and bars are 95% Monte "
        "Carlo intervals. A procedure without an assessment perceives nothing, and is not drawn."
    )
    gallery = Gallery("Perceived and true status", caption)
    for group in groups:
        cells = {(group, name): pen_of(loop, name) for name in loop.procedures if _perceives(loop, (group, name))}
        if cells:
            _add_perceived(gallery, loop, group, cells)
        if len(loop.procedures) > 1:
            gallery.key = {**gallery.key, **{loop.key_label(name): pen for (_, name), pen in cells.items()}}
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
