"""How far estimates fall from the truth."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.cross_test.causes import shares_of_error
from simest.reporting.drawing import (
    PENS,
    assign_pens,
    fan,
    groups_to_draw,
    guide,
    intervals,
    lines_with_bands,
    pen_of,
    rows_height,
)
from simest.reporting.quantities import name_of
from simest.reporting.study import QUANTILES, Cell, ReportedStudy
from simest.reporting.wording import MONTE_CARLO_BARS, Measured, known
from simest.studies.records import REMAINDER


class _Metric(NamedTuple):
    title: str
    label: str
    ideal: float


_METRICS = {
    "median_relative_error": _Metric("Bias", "Median relative error (%)", 0.0),
    "median_absolute_relative_error": _Metric("Typical error", "Median absolute relative error (%)", 0.0),
    "coverage_95": _Metric("Coverage", "Coverage (%)", 0.95),
}
_REFERENCE_POINTS = ("r0", "ssb0", "msy", "f_msy", "ssb_msy")
_QUANTITIES = ("ssb", "recruitment", "f")
_MOST_TERMS = 8
_MOST_ROWS, _REPLICATES_IN_A_SPREAD = 30, 1000


def comparison(study: ReportedStudy) -> Gallery:
    caption = f"Spawning biomass in the final year. Each row is an operating model. {MONTE_CARLO_BARS}"
    gallery = Gallery("Each estimation model on each operating model", caption)
    if len(study.cells) == 1:
        return gallery
    pens = assign_pens(gallery, study.procedures, "estimation models")
    groups = groups_to_draw(gallery, study, _MOST_ROWS)
    for metric in _METRICS:
        series = {
            pen: [study.statistic((group, name), "ssb", metric) for group in groups] for name, pen in pens.items()
        }
        _add_rows(gallery, _METRICS[metric].title, metric, groups, series)
    return gallery


def spread_of_errors(study: ReportedStudy, quantities: Sequence[str] = _QUANTITIES) -> Gallery:
    caption = "(estimate − truth) / truth: its median, with bands that hold 50% and 90% of the converged fits"
    if study.info["replicates"] > _REPLICATES_IN_A_SPREAD:
        caption += f" among the first {_REPLICATES_IN_A_SPREAD:,}"
    gallery = Gallery("Spread of the errors", f"{caption}.", most_panels=18)
    names_the_cell = study.has_several_models or len(study.procedures) > 1
    for quantity, cell in itertools.product(quantities, study.cells):
        if known(study.statistic(cell, "ssb", "median_relative_error").value):
            title = f"{name_of(quantity)}: {study.name(cell)}" if names_the_cell else name_of(quantity)
            draw, (model, procedure) = partial(_spread, study=study, cell=cell, quantity=quantity), cell
            gallery.add(
                title, "Year", "Relative error (%)", draw, quantity=quantity, operating_model=model, procedure=procedure
            )
    return gallery


def errors_by_year(study: ReportedStudy, quantities: Sequence[str] = _QUANTITIES) -> Gallery:
    caption = "The median over converged fits of (estimate − truth) / truth. Bands are 95% Monte Carlo intervals."
    return _by_year(study, Gallery("Relative error by year", caption), "median_relative_error", quantities)


def coverage_by_year(study: ReportedStudy, quantities: Sequence[str] = _QUANTITIES) -> Gallery:
    caption = "How often the estimate ± 1.96 standard errors holds the truth. Bands are 95% Monte Carlo intervals."
    return _by_year(study, Gallery("Coverage by year", caption), "coverage_95", quantities)


def reference_points(study: ReportedStudy) -> Gallery:
    return _by_row(study, Gallery("Errors of reference points", MONTE_CARLO_BARS), list(_REFERENCE_POINTS))


def parameters(study: ReportedStudy) -> Gallery:
    caution = "A relative error says little of a parameter whose true value is near 0, as a logarithm can be."
    gallery = Gallery("Errors of parameters", f"{MONTE_CARLO_BARS} {caution}")
    names = [name for name in study.quantities_without_year() if name not in _REFERENCE_POINTS]
    return _by_row(study, gallery, gallery.keep_first(_MOST_ROWS, names, "parameters"))


def causes(study: ReportedStudy) -> Gallery:
    caption = (
        "The median relative error of spawning biomass in the final year, divided among the terms of the objective. "
        f"The {_MOST_TERMS} largest are drawn, and the remainder is what the split leaves unexplained."
    )
    gallery = Gallery("Causes of bias", caption)
    for cell in study.cells:
        if len(shares := shares_of_error(study, cell, "ssb")):
            terms = shares.drop(REMAINDER)
            drawn = shares[[*terms.abs().nlargest(_MOST_TERMS).index, REMAINDER]]
            names, points = drawn.index.tolist(), [Measured(share, 0.0) for share in drawn]
            draw = partial(intervals, names=names, series={PENS[0]: points})
            choices = {"operating_model": cell[0], "procedure": cell[1]}
            gallery.add(study.name(cell), "Share of the error (%)", "", draw, height=rows_height(names), **choices)
    return gallery


def _error_quantiles(study: ReportedStudy, cell: Cell, quantity: str) -> pd.DataFrame:
    """The quantiles of relative error by year, over the first replicates. A truth of 0 has no relative error."""
    rows = study.first_replicates(cell, quantity, _REPLICATES_IN_A_SPREAD)
    errors = (rows["estimate"] / rows["truth"].where(rows["truth"] != 0) - 1).groupby(rows["year"])
    return pd.DataFrame({name: errors.quantile(level) for name, level in QUANTILES.items()})


def _spread(axes: Axes, study: ReportedStudy, cell: Cell, quantity: str) -> None:
    fan(axes, _error_quantiles(study, cell, quantity), pen_of(study, cell[1]), study.name(cell))
    guide(axes, y=0)


def _by_year(study: ReportedStudy, gallery: Gallery, metric: str, quantities: Sequence[str]) -> Gallery:
    pens = assign_pens(gallery, study.procedures, "estimation models")
    for group, quantity in itertools.product(groups_to_draw(gallery, study), quantities):
        series = {pen: study.by_year((group, name), quantity, metric) for name, pen in pens.items()}
        if any(len(rows) for rows in series.values()):
            title, draw = study.title(name_of(quantity), group), partial(_lines, series=series, metric=metric)
            gallery.add(title, "Year", _METRICS[metric].label, draw, quantity=quantity, operating_model=group)
    return gallery


def _lines(axes: Axes, series: Mapping[Pen, pd.DataFrame], metric: str) -> None:
    lines_with_bands(axes, series, _METRICS[metric].ideal)
    if metric == "coverage_95":  # from 70% or lower, so that chance does not look like a trend
        bottom, _ = axes.get_ylim()
        axes.set_ylim(np.clip(bottom, -0.02, 0.7), 1.02)


def _by_row(study: ReportedStudy, gallery: Gallery, quantities: list[str]) -> Gallery:
    pens, metric = assign_pens(gallery, study.procedures, "estimation models"), "median_relative_error"
    for group in groups_to_draw(gallery, study):
        series = {
            pen: [study.statistic((group, name), each, metric) for each in quantities] for name, pen in pens.items()
        }
        names = [name_of(each) for each in quantities]
        _add_rows(gallery, study.title("Bias", group), metric, names, series, operating_model=group)
    return gallery


def _add_rows(
    gallery: Gallery, title: str, metric: str, names: list[str], series: Mapping[Pen, list[Measured]], **choices: str
) -> None:
    if any(known(point.value) for points in series.values() for point in points):
        draw = partial(intervals, names=names, series=series, ideal=_METRICS[metric].ideal)
        height = rows_height(names, len(series))
        gallery.add(title, _METRICS[metric].label, "", draw, height=height, metric=metric, **choices)
