"""How well the model fits the recaptures of tagged fish."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery
from simest.reporting.drawing import BLACK, BLUE, from_zero, mark_depths, name_rows, rows_height
from simest.studies.results import FitResult

_BY = {"period": "Seasons since release", "year": "Year of recapture", "release": "Release"}
_TAGS = "Tags reported"


def recaptures(fit: FitResult) -> Gallery:
    caption = "The fitted recaptures, added up in four ways. Points are the data; lines and bars are the model."
    gallery = Gallery("Fits to tag recaptures", caption)
    for name, rows in fit.fits[(fit.fits["kind"] == "tags") & fit.fits["used"]].groupby("source", sort=False):
        for by, label in _BY.items():
            draw = partial(_along, totals=_totals(rows, by))
            gallery.add(f"{name}, by {label.lower()}", label, _TAGS, draw, source=name)
        totals = _totals(rows, "fleet").query("observed > 0 or expected > 0")
        draw = partial(_by_fleet, totals=totals)
        gallery.add(f"{name}, by fleet", _TAGS, "", draw, height=rows_height(list(totals.index)), source=name)
    return gallery


def _totals(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    return rows.groupby(by, sort=by != "fleet")[["observed", "expected"]].sum()


def _along(axes: Axes, totals: pd.DataFrame) -> None:
    x = totals.index.to_numpy(float)
    axes.plot(x, totals["expected"], color=BLUE, marker="_")
    axes.plot(x, totals["observed"], "o", color=BLACK, markersize=2.5)
    from_zero(axes)


def _by_fleet(axes: Axes, totals: pd.DataFrame) -> None:
    name_rows(axes, list(totals.index))
    rows = mark_depths(list(totals.index))
    axes.hlines(rows, 0, totals["expected"], color=BLUE, linewidth=3)
    axes.plot(totals["observed"], rows, "o", color=BLACK, markersize=3)
