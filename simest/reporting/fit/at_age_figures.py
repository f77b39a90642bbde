"""Catches and indices in numbers at age, and the one-step-ahead residuals of a state-space model."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery
from simest.reporting.drawing import nth_pen
from simest.reporting.fit.binned_figures import bubbles, residual_bubbles
from simest.reporting.fit.data_figures import MOST_SOURCES
from simest.studies.results import FitResult


def numbers_at_age(fit: FitResult) -> Gallery:
    caption = "Points are the data and lines are the model, with a colour for each age."
    gallery = Gallery("Fits to numbers at age", caption, most_panels=MOST_SOURCES)
    for name, rows in _rows(fit).groupby("source", sort=False):
        gallery.add(name, "Year", "Numbers (log scale)", partial(_by_age, rows=rows), height=3, source=name)
    return gallery


def residuals(fit: FitResult) -> Gallery:
    is_one_step = "one_step_residual" in fit.fits
    rows = _rows(fit).assign(residual=fit.fits["one_step_residual" if is_one_step else "residual"])
    gallery = residual_bubbles("Residuals at age", "one-step-ahead residual" if is_one_step else "residual")
    for name, cells in rows.dropna(subset="residual").groupby("source", sort=False):
        gallery.add(name, "Year", "Age (years)", partial(bubbles, cells=cells), height=3, source=name)
    return gallery


def _rows(fit: FitResult) -> pd.DataFrame:
    return fit.fits[fit.fits["kind"].isin(["catch_at_age", "index_at_age"]) & fit.fits["used"]]


def _by_age(axes: Axes, rows: pd.DataFrame) -> None:
    for position, (_, series) in enumerate(rows.sort_values("year").groupby("bin")):
        years, colour = series["year"].to_numpy(float), nth_pen(position).colour
        axes.plot(years, series["expected"], color=colour, linewidth=1)
        axes.plot(years, series["observed"], "o", color=colour, markersize=2)
    axes.set_yscale("log")
