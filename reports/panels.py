"""The figure of a study with several operating models: a panel for each, with a line and a band for each procedure."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from simest.intervals import Z_95
from simest.reporting.drawing import PENS, band, line
from simest.reporting.study import Cell, ReportedStudy


class Ribbon(NamedTuple):
    """Each is by year."""

    low: pd.Series
    middle: pd.Series
    high: pd.Series


def depletion(study: ReportedStudy, cell: Cell) -> Ribbon:
    """The median, and 90% of the replicates."""
    return Ribbon(*(study.by_year(cell, "depletion", level)["value"] for level in ("q05", "median", "q95")))


def error_of_ssb(study: ReportedStudy, cell: Cell, scale: float = 1) -> Ribbon:
    """The median relative error, and its 95% Monte Carlo interval."""
    errors = scale * study.by_year(cell, "ssb", "median_relative_error")
    middle, reach = errors["value"], Z_95 * errors["mc_se"]
    return Ribbon(middle - reach, middle, middle + reach)


def draw_panels(path: Path, label: str, panels: Mapping[str, Mapping[str, Ribbon]]) -> None:
    """`panels` are by title, and their ribbons by name. The legend is that of the first."""
    figure = Figure(figsize=(1.5 + 3 * len(panels), 3), layout="constrained")
    (row,) = figure.subplots(1, len(panels), sharey=True, squeeze=False)
    for axes, (title, ribbons) in zip(row, panels.items(), strict=True):
        for (low, middle, high), pen in zip(ribbons.values(), PENS, strict=False):
            band(axes, middle.index, low, high, pen.colour, alpha=0.12)
            line(axes, middle.index, middle, pen)
        axes.set(title=title, xlabel="Year")
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=5)
    row[0].set_ylabel(label)
    figure.legend(row[0].lines, list(next(iter(panels.values()))), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=90)
