"""The data, and how well the model fits those with one number a row."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery
from simest.reporting.drawing import BLACK, BLUE, GREY, from_zero, mark_depths, name_rows, rows_height, stems
from simest.reporting.labels import catch_label, is_one_biomass, settings_of, size_label
from simest.studies.results import FitResult

MOST_SOURCES = 9
_DASH: dict[str, Any] = {"marker": "_", "markersize": 14, "markeredgewidth": 1.4}  # the line of a single year
_SERIES_CAPTION = (
    "Points are the data, with 95% intervals, and the line is the model. Hollow points have no likelihood."
)


def coverage(fit: FitResult, rows_in_panel: int = 7) -> Gallery:
    caption = (
        "The years in which each source has data. Hollow points have no likelihood, though a catch is still taken."
    )
    gallery = Gallery("Data", caption, most_panels=6)
    sources = list(fit.fits[fit.fits["observed"].fillna(0) != 0].groupby("source", sort=False))
    for start in range(0, len(sources), rows_in_panel):
        shown = dict(sources[start : start + rows_in_panel])
        title = f"Sources {start + 1} to {start + len(shown)}" if len(shown) < len(sources) else "All sources"
        draw = partial(_years_with_data, sources=shown, years=fit.info["model"]["years"])
        gallery.add(title, "Year", "", draw, height=rows_height(list(shown)))
    return gallery


def indices(fit: FitResult) -> Gallery:
    gallery = Gallery("Fits to indices", _SERIES_CAPTION, most_panels=MOST_SOURCES)
    for name, rows in _indices(fit).groupby("source", sort=False):
        gallery.add(name, "Year", "Index (in its own units)", partial(_series, fit=fit, rows=rows), source=name)
    return gallery


def index_residuals(fit: FitResult) -> Gallery:
    caption = "About 95% should lie within ±2, with no long runs of one sign."
    gallery, rows = Gallery("Residuals of indices", caption, most_panels=MOST_SOURCES), _indices(fit)
    if "one_step_residual" in rows:
        rows = rows.assign(residual=rows["one_step_residual"])
        gallery.caption += " Each is from the prediction by all earlier data."
    for name, source in rows[rows["used"]].dropna(subset="residual").groupby("source", sort=False):
        draw = partial(stems, years=_times(fit, source), residuals=source["residual"])
        gallery.add(name, "Year", "Residual (standard deviations)", draw, source=name)
    return gallery


def catches(fit: FitResult) -> Gallery:
    return _of_kind(fit, "catch_interval" if is_one_biomass(fit) else "catch", "Fits to catches")


def discards(fit: FitResult) -> Gallery:
    return _of_kind(fit, "discards", "Fits to discards")


def consumption(fit: FitResult) -> Gallery:
    return _of_kind(fit, "consumption", "Fits to what predators eat")


def body_sizes(fit: FitResult) -> Gallery:
    return _of_kind(fit, "mean_body_size", "Fits to mean body size")


def _of_kind(fit: FitResult, kind: str, title: str) -> Gallery:
    gallery = Gallery(title, _SERIES_CAPTION, most_panels=MOST_SOURCES)
    label = size_label if kind == "mean_body_size" else catch_label
    for name, rows in fit.fits[fit.fits["kind"] == kind].groupby("source", sort=False):
        gallery.add(name, "Year", label(fit, name), partial(_series, fit=fit, rows=rows), source=name)
    return gallery


def _indices(fit: FitResult) -> pd.DataFrame:
    others = ["catch", "catch_interval", "initial_catch", "discards", "consumption", "mean_body_size", "tags"]
    return fit.fits[fit.fits["bin"].isna() & ~fit.fits["kind"].isin(others)]


def _years_with_data(axes: Axes, sources: dict[str, pd.DataFrame], years: list[int]) -> None:
    name_rows(axes, list(sources))
    axes.set_xlim(years[0] - 1.5, years[1] + 1)
    for depth, rows in zip(mark_depths(list(sources)), sources.values(), strict=True):
        used = rows.groupby("year")["used"].any()
        faces = np.where(used, BLUE, "white").tolist()
        axes.scatter(used.index.to_numpy(float), np.full(len(used), depth), s=9, c=faces, edgecolors=BLUE)


def _series(axes: Axes, fit: FitResult, rows: pd.DataFrame) -> None:
    is_normal = settings_of(fit)["data"][rows["source"].iloc[0]].get("error") == "normal"
    rows = rows.assign(year=_times(fit, rows)).sort_values("year")
    for used, points in rows.groupby("used"):
        year, observed, colour = points["year"].to_numpy(float), points["observed"].to_numpy(), BLACK if used else GREY
        reach = np.outer([-Z_95, Z_95], points["sd"].abs())
        lower, upper = observed + reach if is_normal else observed * np.exp(reach)
        axes.vlines(year, lower, upper, color=GREY, linewidth=0.8)
        axes.plot(year, observed, "o", color=colour, markerfacecolor=colour if used else "white", markersize=2.5)
    axes.plot(rows["year"].to_numpy(float), rows["expected"], color=BLUE, **(_DASH if len(rows) == 1 else {}))
    if not (rows[["observed", "expected"]] < 0).any(axis=None):
        from_zero(axes)


def _times(fit: FitResult, rows: pd.DataFrame) -> pd.Series:
    """The time of each row as a decimal year. A season is drawn at the time of year when it starts."""
    if "time" in rows:
        return rows["year"] + rows["time"]
    lengths = settings_of(fit).get("seasons", [1])
    starts = np.cumsum([0, *lengths]) / sum(lengths)
    return rows["year"] + starts[rows.get("season", 1) - 1]
