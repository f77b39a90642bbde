"""How well the model fits the data that come in bins of age or size."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.canvas import VERTICAL_MARGINS
from simest.reporting.drawing import BLUE, GREY, VERMILION, assign_pens, band, from_zero
from simest.reporting.fit.data_figures import MOST_SOURCES
from simest.reporting.labels import bin_label, label, size_label
from simest.studies.results import FitResult

_BUBBLE_AREA = 9  # square points, for a residual of 1
_LARGEST_RESIDUAL = 5
_RIDGE_HEIGHT = 0.3  # inches, from one year to the next
_TALLEST_RIDGE = 1.5  # times that height
_MORE, _FEWER = Pen(BLUE, "o", "●"), Pen(VERMILION, "o", "○", filled=False)


def compositions(fit: FitResult) -> Gallery:
    caption = "All years together, weighted by effective sample size. Points are the data; lines are the model."
    gallery = Gallery("Fits to compositions", caption, most_panels=MOST_SOURCES)
    rows = _composition_rows(fit, at_length=False)
    pens = _pens_by_sex(gallery, rows)
    for name, source in rows.groupby("source", sort=False):
        draw = partial(_by_bin, source=_shares(source), pens=pens)
        gallery.add(name, bin_label(fit, name), "Share of the sample (%)", draw, source=name)
    return gallery


def compositions_by_year(fit: FitResult, years_in_panel: int = 16) -> Gallery:
    caption = (
        "Each year's sample is shaded, and the line is the model. A strong year class shows as a peak that moves right "
        "from one year to the next. Several samples in a year are weighted by effective sample size."
    )
    gallery = Gallery("Compositions year by year", caption, most_panels=2 * MOST_SOURCES, folded=True)
    for name, source in _composition_rows(fit, at_length=False).groupby("source", sort=False):
        fish = _fish(source).groupby([source["sex"], source["year"], source["bin"]]).sum()
        for sex, shares in (fish / fish.groupby("year").transform("sum")).groupby("sex"):
            years = shares.index.unique("year").to_numpy(int)
            for shown in np.array_split(years, math.ceil(len(years) / years_in_panel)):
                draw = partial(_ridges, shares=shares.loc[sex], years=shown.tolist())
                title = f"{name}, {sex}, {' to '.join(map(str, dict.fromkeys([shown[0], shown[-1]])))}"
                height = VERTICAL_MARGINS + _RIDGE_HEIGHT * (len(shown) + 1)
                gallery.add(title, bin_label(fit, name), "Year", draw, height=max(height, 1.5), source=name, sex=sex)
    return gallery


def residual_bubbles(title: str, residual: str) -> Gallery:
    """An empty figure for panels of `bubbles`."""
    caption = f"Area is in proportion to the {residual}, up to {_LARGEST_RESIDUAL}. Stripes and patches are misfit."
    key = {"more fish than expected": _MORE, "fewer than expected": _FEWER}
    return Gallery(title, caption, key, most_panels=MOST_SOURCES)


def residuals(fit: FitResult) -> Gallery:
    gallery = residual_bubbles("Residuals of compositions", "Pearson residual")
    groups = _composition_rows(fit, at_length=False).dropna(subset="residual").groupby(["source", "sex"], sort=False)
    for (name, sex), cells in sorted(groups, key=lambda group: -group[1]["year"].nunique()):  # the longest first
        draw = partial(bubbles, cells=cells)
        gallery.add(f"{name}, {sex}", "Year", bin_label(fit, name), draw, height=3, source=name, sex=sex)
    return gallery


def ages_at_length(fit: FitResult) -> Gallery:
    caption = "The mean age in each length bin, over all years. Points are the data; lines are the model."
    gallery = Gallery("Age at length", caption, most_panels=MOST_SOURCES)
    rows = _composition_rows(fit, at_length=True)
    pens = _pens_by_sex(gallery, rows)
    for name, source in rows.groupby("source", sort=False):
        draw = partial(_by_bin, source=_mean_ages(source), pens=pens)
        gallery.add(name, label(fit, "length"), "Mean age (years)", draw, source=name)
    return gallery


def mean_sizes(fit: FitResult) -> Gallery:
    caption = "Points are each year's data; lines are the model, averaged over those years."
    gallery = Gallery("Mean size at age", caption, most_panels=MOST_SOURCES)
    rows = fit.fits[(fit.fits["kind"] == "mean_size_at_age") & fit.fits["used"] & fit.fits["observed"].notna()]
    pens = _pens_by_sex(gallery, rows)
    for name, source in rows.groupby("source", sort=False):
        draw = partial(_by_bin, source=source, pens=pens)
        gallery.add(name, label(fit, "age"), size_label(fit, name), draw, source=name)
    return gallery


def _by_bin(axes: Axes, source: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    for sex, rows in source.groupby("sex"):
        expected, pen = rows.groupby("bin")["expected"].mean(), pens[sex]
        axes.plot(expected.index, expected, color=pen.colour)
        axes.plot(rows["bin"], rows["observed"], pen.marker, color=pen.colour, markersize=3)
    from_zero(axes)


def _ridges(axes: Axes, shares: pd.DataFrame, years: Sequence[int]) -> None:
    """Draw each year's shares by bin on a base line of its own, with the first year at the top and all on one scale."""
    heights = _TALLEST_RIDGE * shares / shares.max(axis=None)
    for row, year in enumerate(years):
        sample = heights.loc[year]
        band(axes, sample.index, -row, sample["observed"] - row, GREY, alpha=0.45)
        axes.plot(sample.index, sample["expected"] - row, color=BLUE, linewidth=1.1)
    axes.set_yticks(-np.arange(len(years)), list(map(str, years)))
    axes.set_ylim(0.8 - len(years), _TALLEST_RIDGE)


def bubbles(axes: Axes, cells: pd.DataFrame) -> None:
    for sign, face, edge in ((1, _MORE.colour, "none"), (-1, "none", _FEWER.colour)):
        shown = cells[sign * cells["residual"] > 0]
        area = _BUBBLE_AREA * shown["residual"].abs().clip(upper=_LARGEST_RESIDUAL)
        style: dict[str, Any] = {"facecolors": face, "edgecolors": edge, "linewidths": 0.6, "rasterized": True}
        axes.scatter(shown["year"].to_numpy(float), shown["bin"], area, **style)


def _shares(source: pd.DataFrame) -> pd.DataFrame:
    """The observed and expected proportions by sex and bin, of the fish of all years together."""
    fish = _fish(source).groupby([source["sex"], source["bin"]]).sum(min_count=1)
    return (fish / fish.sum()).reset_index()


def _mean_ages(source: pd.DataFrame) -> pd.DataFrame:
    """The observed and expected mean age by sex and length. The length becomes the `bin`."""
    fish, keys = _fish(source), [source["sex"], source["from_length"].rename("bin")]
    return (fish.mul(source["bin"], axis=0).groupby(keys).sum() / fish.groupby(keys).sum()).reset_index()


def _fish(source: pd.DataFrame) -> pd.DataFrame:
    """The observed and the expected number in each cell. The sample size n is recovered from sd² = p (1 − p) / n."""
    size = source["expected"] * (1 - source["expected"]) / source["sd"].where(source["sd"] > 0) ** 2
    size = size.fillna(size.groupby(source["year"]).transform("median")).fillna(1.0)
    return source[["observed", "expected"]].mul(size, axis=0)


def _pens_by_sex(gallery: Gallery, rows: pd.DataFrame) -> dict[str, Pen]:
    """A pen for each sex. Females and males come first, and so have the same pens in every figure."""
    return assign_pens(gallery, sorted(rows["sex"].unique(), key=lambda sex: (sex == "combined", sex)), "sexes")


def _composition_rows(fit: FitResult, at_length: bool) -> pd.DataFrame:
    """The fitted rows of compositions: either the conditional ages at length, or all the others."""
    rows = fit.fits[fit.fits["kind"].str.endswith("composition") & fit.fits["used"]]
    from_length = rows.reindex(columns=["from_length"])["from_length"]  # not all stored results have the column
    return rows[from_length.notna() == at_length]
