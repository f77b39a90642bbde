"""The data, and how well the model fits them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, KeyEntry
from simest.reporting.drawing import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    Pen,
    from_zero,
    name_rows,
    panel,
    pens_for,
    rows_height,
)
from simest.reporting.wording import Z_95, label_of, titled
from simest.studies.results import FitResult

_MOST_PANELS, _ROWS_IN_PANEL = 9, 7
_SERIES_CAPTION = "Points are the data, with 95% intervals, and are hollow if not used. The line is the model."
_BUBBLE_AREA, _LARGEST_RESIDUAL = 9, 5  # square points for a residual of 1


def coverage(fit: FitResult) -> Gallery:
    gallery = Gallery("Data", "The years in which each source has data. Hollow points are not used in the fit.")
    present = fit.fits[fit.fits["observed"].fillna(0) != 0]
    sources = gallery.first(6 * _ROWS_IN_PANEL, present.groupby("source", sort=False), "sources")
    first, last = fit.info["model"]["years"]
    for start in range(0, len(sources), _ROWS_IN_PANEL):
        shown = sources[start : start + _ROWS_IN_PANEL]
        title = f"Sources {start + 1} to {start + len(shown)}" if len(shown) < len(sources) else "All sources"
        with panel(gallery, title, "Year", height=rows_height(len(shown))) as axes:
            name_rows(axes, [name for name, _ in shown])
            axes.set_xlim(first - 1.5, last + 1)
            for row, (_, rows) in enumerate(shown):
                used = rows.groupby("year")["used"].any()
                faces = np.where(used, BLUE, "white").tolist()
                axes.scatter(used.index.to_numpy(float), np.full(len(used), row + 0.72), 9, faces, edgecolors=BLUE)
    return gallery


def indices(fit: FitResult) -> Gallery:
    others = ["catch", "initial_catch", "discards", "mean_body_size"]
    rows = fit.fits[fit.fits["bin"].isna() & ~fit.fits["kind"].isin(others)]
    gallery = Gallery("Fits to indices", _SERIES_CAPTION)
    for name, source in _sources(gallery, rows):
        with panel(gallery, name, "Year", "Index (in its own units)") as axes:
            _series(axes, source, _settings(fit))
    return gallery


def catches(fit: FitResult) -> Gallery:
    gallery = Gallery("Fits to catches", _SERIES_CAPTION)
    for name, source in _sources(gallery, fit.fits[fit.fits["kind"] == "catch"]):
        measure = _settings(fit)["fleets"][source["fleet"].iloc[0]]["catch_units"]
        with panel(gallery, name, "Year", titled("Catch", _units(fit).get(measure) or measure)) as axes:
            _series(axes, source, _settings(fit))
    return gallery


def discards(fit: FitResult) -> Gallery:
    gallery, settings = Gallery("Fits to discards", _SERIES_CAPTION), _settings(fit)
    for name, source in _sources(gallery, fit.fits[fit.fits["kind"] == "discards"]):
        measure = settings["data"][name]["units"]
        measure = settings["fleets"][source["fleet"].iloc[0]]["catch_units"] if measure == "catch_units" else measure
        with panel(gallery, name, "Year", titled("Discards", _units(fit).get(measure) or measure)) as axes:
            _series(axes, source, settings)
    return gallery


def body_sizes(fit: FitResult) -> Gallery:
    gallery = Gallery("Fits to mean body size", _SERIES_CAPTION)
    for name, source in _sources(gallery, fit.fits[fit.fits["kind"] == "mean_body_size"]):
        with panel(gallery, name, "Year", _size_label(fit, _settings(fit)["data"][name]["size"])) as axes:
            _series(axes, source, _settings(fit))
    return gallery


def compositions(fit: FitResult) -> Gallery:
    caption = "All years together, weighted by effective sample size. Points are the data; lines are the model."
    gallery, rows = Gallery("Fits to compositions", caption), _composition_rows(fit)
    pens = _pens_by_sex(gallery, rows)
    for name, source in _sources(gallery, rows):
        with panel(gallery, name, _bin_label(fit, source), "Share of the sample (%)") as axes:
            for sex, shares in _aggregated(source).groupby("sex"):
                _by_bin(axes, shares, pens[sex])
            from_zero(axes)
    return gallery


def residuals(fit: FitResult) -> Gallery:
    caption = (
        f"Area is in proportion to the Pearson residual, up to {_LARGEST_RESIDUAL}. Stripes and patches are misfit."
    )
    key = [KeyEntry("●", BLUE, "more fish than expected"), KeyEntry("○", VERMILION, "fewer than expected")]
    gallery, rows = Gallery("Residuals of compositions", caption, key), _composition_rows(fit)
    groups = rows[~_is_at_length(rows)].dropna(subset="residual").groupby(["source", "sex"], sort=False)
    for (name, sex), cells in gallery.first(_MOST_PANELS, groups, "panels"):
        with panel(gallery, f"{name}, {sex}", "Year", _bin_label(fit, cells), height=3) as axes:
            for sign, face, edge in ((1, BLUE, "none"), (-1, "none", VERMILION)):
                shown = cells[sign * cells["residual"] > 0]
                area = _BUBBLE_AREA * shown["residual"].abs().clip(upper=_LARGEST_RESIDUAL)
                style: dict[str, Any] = {"facecolors": face, "edgecolors": edge, "linewidths": 0.6, "rasterized": True}
                axes.scatter(shown["year"].to_numpy(float), shown["bin"], area, **style)
    return gallery


def ages_at_length(fit: FitResult) -> Gallery:
    caption = "The mean age in each length bin, over all years. Points are the data; lines are the model."
    gallery, rows = Gallery("Age at length", caption), _composition_rows(fit)
    rows = rows[_is_at_length(rows)]
    pens = _pens_by_sex(gallery, rows)
    for name, source in _sources(gallery, rows):
        fish, keys = _fish(source), [source["sex"], source["from_length"].rename("bin")]
        ages = fish.mul(source["bin"], axis=0).groupby(keys).sum() / fish.groupby(keys).sum()
        with panel(gallery, name, label_of("length", _units(fit)), "Mean age (years)") as axes:
            for sex, means in ages.reset_index().groupby("sex"):
                _by_bin(axes, means, pens[sex])
            from_zero(axes)
    return gallery


def mean_sizes(fit: FitResult) -> Gallery:
    gallery = Gallery(
        "Mean size at age", "Points are each year's data; lines are the model, averaged over those years."
    )
    rows = fit.fits[(fit.fits["kind"] == "mean_size_at_age") & fit.fits["used"] & fit.fits["observed"].notna()]
    pens = _pens_by_sex(gallery, rows)
    for name, source in _sources(gallery, rows):
        label = _size_label(fit, _settings(fit)["data"][name]["size"])
        with panel(gallery, name, label_of("age", _units(fit)), label) as axes:
            for sex, sizes in source.groupby("sex"):
                _by_bin(axes, sizes, pens[sex])
    return gallery


def _series(axes: Axes, source: pd.DataFrame, settings: dict[str, Any]) -> None:
    """A season is drawn at the time of year when it starts."""
    is_normal = settings["data"][source["source"].iloc[0]].get("error") == "normal"
    lengths = settings.get("seasons", [1])
    starts = np.cumsum([0, *lengths]) / sum(lengths)
    source = source.assign(year=source["year"] + starts[source.get("season", 1) - 1]).sort_values("year")
    for used, rows in source.groupby("used"):
        observed, reach = rows["observed"].to_numpy(), np.outer([-Z_95, Z_95], rows["sd"].abs())
        year, colour = rows["year"].to_numpy(float), BLACK if used else GREY
        axes.vlines(year, *(observed + reach if is_normal else observed * np.exp(reach)), color=GREY, linewidth=0.8)
        axes.plot(year, observed, "o", color=colour, markerfacecolor=colour if used else "white", markersize=2.5)
    axes.plot(source["year"].to_numpy(float), source["expected"], color=BLUE, marker="_" if len(source) == 1 else "")
    if not (source[["observed", "expected"]] < 0).any(axis=None):
        from_zero(axes)


def _by_bin(axes: Axes, rows: pd.DataFrame, pen: Pen) -> None:
    expected = rows.groupby("bin")["expected"].mean()
    axes.plot(expected.index, expected, color=pen.colour)
    axes.plot(rows["bin"], rows["observed"], pen.marker, color=pen.colour, markersize=3)


def _aggregated(source: pd.DataFrame) -> pd.DataFrame:
    fish = _fish(source).groupby([source["sex"], source["bin"]]).sum(min_count=1)
    return (fish / fish.sum()).reset_index()


def _fish(source: pd.DataFrame) -> pd.DataFrame:
    """The observed and the expected number in each cell. The sample size n is recovered from sd² = p (1 − p) / n."""
    size = source["expected"] * (1 - source["expected"]) / source["sd"].where(source["sd"] > 0) ** 2
    size = size.fillna(size.groupby(source["year"]).transform("median")).fillna(1.0)
    return source[["observed", "expected"]].mul(size, axis=0)


def _is_at_length(rows: pd.DataFrame) -> pd.Series:
    return rows.reindex(columns=["from_length"])["from_length"].notna()


def _sources(gallery: Gallery, rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return gallery.first(_MOST_PANELS, rows.groupby("source", sort=False), "sources")


def _pens_by_sex(gallery: Gallery, rows: pd.DataFrame) -> dict[str, Pen]:
    return pens_for(gallery, sorted(rows["sex"].unique()), "sexes")


def _composition_rows(fit: FitResult) -> pd.DataFrame:
    return fit.fits[fit.fits["kind"].str.endswith("composition") & fit.fits["used"]]


def _bin_label(fit: FitResult, rows: pd.DataFrame) -> str:
    by = _settings(fit)["data"][rows["source"].iloc[0]].get("by")
    return _size_label(fit, by) if by else label_of(rows["kind"].iloc[0].removesuffix("_composition"), _units(fit))


def _size_label(fit: FitResult, size: str) -> str:
    return label_of("length", _units(fit)) if size == "length" else "Body weight"


def _settings(fit: FitResult) -> dict[str, Any]:
    return fit.info["provenance"]["settings"]["model"]


def _units(fit: FitResult) -> dict[str, str]:
    return fit.info["model"]["units"]
