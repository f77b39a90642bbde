"""How far estimates fall from the truth."""

import itertools

from simest.reporting.blocks import Gallery
from simest.reporting.drawing import groups_for, guide, intervals, line_with_band, panel, pens_for, rows_height
from simest.reporting.study import Study
from simest.reporting.wording import known, name_of

REFERENCE_POINTS = ("r0", "ssb0", "msy", "f_msy", "ssb_msy")
_METRICS = {  # the label of each, and its ideal value
    "median_relative_error": ("Median relative error (%)", 0.0),
    "median_absolute_relative_error": ("Median absolute relative error (%)", 0.0),
    "coverage_95": ("Coverage (%)", 0.95),
}
_MOST_ROWS = 30
_BARS = "Bars are 95% Monte Carlo intervals."


def comparison(study: Study) -> Gallery:
    caption = f"Spawning biomass in the final year. Each row is an operating model. {_BARS}"
    gallery = Gallery("Each estimation model on each operating model", caption)
    if len(study.cells) == 1:
        return gallery
    pens = pens_for(gallery, study.procedures, "estimation models")
    groups = groups_for(gallery, study, _MOST_ROWS)
    for (metric, (label, ideal)), title in zip(_METRICS.items(), ("Bias", "Typical error", "Coverage"), strict=True):
        series = {
            pen: [study.statistic((group, name), "ssb", metric) for group in groups] for name, pen in pens.items()
        }
        if any(known(point.value) for points in series.values() for point in points):
            with panel(gallery, title, label, height=rows_height(len(groups), len(pens))) as axes:
                intervals(axes, groups, series)
                guide(axes, x=ideal)
    return gallery


def errors_by_year(study: Study) -> Gallery:
    caption = "The median over converged fits of (estimate − truth) / truth. Bands are 95% Monte Carlo intervals."
    return _by_year(study, Gallery("Relative error by year", caption), "median_relative_error")


def coverage_by_year(study: Study) -> Gallery:
    caption = "How often the estimate ± 1.96 standard errors holds the truth. Bands are 95% Monte Carlo intervals."
    return _by_year(study, Gallery("Coverage by year", caption), "coverage_95")


def reference_points(study: Study) -> Gallery:
    return _by_row(study, Gallery("Errors of reference points", _BARS), list(REFERENCE_POINTS))


def parameters(study: Study) -> Gallery:
    caption = f"{_BARS} A relative error says little of a parameter whose true value is near 0, as a logarithm can be."
    gallery = Gallery("Errors of parameters", caption)
    names = [name for name in study.quantities_without_year() if name not in REFERENCE_POINTS]
    return _by_row(study, gallery, gallery.first(_MOST_ROWS, names, "parameters"))


def _by_year(study: Study, gallery: Gallery, metric: str) -> Gallery:
    pens, (label, ideal) = pens_for(gallery, study.procedures, "estimation models"), _METRICS[metric]
    for group, quantity in itertools.product(groups_for(gallery, study), ("ssb", "recruitment", "f")):
        series = {pen: study.by_year((group, name), quantity, metric) for name, pen in pens.items()}
        if any(len(rows) for rows in series.values()):
            with panel(gallery, study.title(name_of(quantity), group), "Year", label) as axes:
                for pen, rows in series.items():
                    line_with_band(axes, rows, pen)
                guide(axes, y=ideal)
                if metric == "coverage_95":
                    axes.set_ylim(max(min(axes.get_ylim()[0], 0.7), -0.02), 1.02)
    return gallery


def _by_row(study: Study, gallery: Gallery, quantities: list[str]) -> Gallery:
    pens, metric = pens_for(gallery, study.procedures, "estimation models"), "median_relative_error"
    for group in groups_for(gallery, study):
        series = {
            pen: [study.statistic((group, name), each, metric) for each in quantities] for name, pen in pens.items()
        }
        if any(known(point.value) for points in series.values() for point in points):
            height = rows_height(len(quantities), len(pens))
            with panel(gallery, study.title("Bias", group), _METRICS[metric][0], height=height) as axes:
                intervals(axes, [name_of(each) for each in quantities], series)
                guide(axes, x=0)
    return gallery
