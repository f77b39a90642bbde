"""A figure for each check. Its caption ends with the check's verdict."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.diagnostics import findings
from simest.reporting.diagnostics.checks import CHECKS
from simest.reporting.drawing import (
    BLACK,
    BLUE,
    GREY,
    PENS,
    VERMILION,
    assign_pens,
    from_zero,
    guide,
    line,
    mark_depths,
    name_rows,
    rows_height,
    stems,
)
from simest.reporting.labels import bin_label, label, settings_of
from simest.reporting.quantities import name_of
from simest.studies.results import DiagnosisResult

_MOST_ROWS, _MOST_QUANTILES = 14, 60
_METHODS = {"delta": "Delta method", "profile": "Profile", "bootstrap": "Bootstrap", "mcmc": "MCMC"}
_YEARS_BEFORE_A_HINDCAST = 10


def calibration(result: DiagnosisResult) -> Gallery:
    caption = "Points are this fit's statistics. Bars hold 95% of those from data that the fitted model made."
    gallery = Gallery("The checks against chance", caption)
    for check, rows in result.tables["statistics"].groupby("check"):
        rows = rows.iloc[gallery.keep_first(_MOST_ROWS, range(len(rows)), "sources")]
        draw, height = partial(_bars, rows=rows.rename(columns={"of": "name"})), rows_height(rows["of"].tolist())
        gallery.add(CHECKS[check].title, CHECKS[check].label, "", draw, height=height, check=check)
    return gallery


def intervals(result: DiagnosisResult) -> Gallery:
    gallery = Gallery("Intervals", "95% intervals by each method. A profile that ends short of its limit has no bar.")
    for name, rows in result.tables["intervals"].groupby("quantity", sort=False):
        names = rows["method"].map(_METHODS).tolist()
        draw = partial(_bars, rows=rows.assign(name=names, value=rows["estimate"]))
        gallery.add(name, _profiled_label(result, name), "", draw, height=rows_height(names), quantity=name)
    return gallery


def jitters(result: DiagnosisResult) -> Gallery:
    gallery = Gallery("Jittered starts", findings.jitters(result))
    if len(rows := result.tables["refits"].query("check == 'jitter'")):
        draw = partial(_ends_of_jitters, rows=rows, objective=result.info["objective"])
        gallery.add("The objective at the end of each", "Start", "Objective above the fit's", draw)
    return gallery


def retrospective(result: DiagnosisResult) -> Gallery:
    return _refits(result, "retrospective", "Each line leaves out that many last years.", ("ssb", "recruitment", "f"))


def leave_one_out(result: DiagnosisResult) -> Gallery:
    return _refits(result, "leave_one_out", "Each line is a fit without that source.", ("ssb", "f"))


def production(result: DiagnosisResult) -> Gallery:
    return _refits(result, "production", "The model without deviations and compositions.", ("ssb", "f"))


def hindcasts(result: DiagnosisResult) -> Gallery:
    key = {"predicted from the years before": Pen(VERMILION, "s", "■"), "fitted": Pen(BLUE, "_", "―")}
    gallery = Gallery("Hindcasts", f"Points are the data. {findings.check(result, 'hindcast')}", key)
    for name, rows in result.tables["hindcasts"].groupby("source", sort=False):
        draw = partial(_predictions, rows=rows, series=result.tables["series"].query("source == @name"))
        gallery.add(name, "Year", _series_label(result, name), draw, source=name)
    return gallery


def runs(result: DiagnosisResult) -> Gallery:
    verdicts = " ".join(findings.check(result, check) for check in ("runs", "spread"))
    gallery = Gallery("Residuals over time", f"Of log indices, and of mean ages and lengths. {verdicts}")
    for name, rows in result.tables["series"].groupby("source", sort=False):
        draw = partial(stems, years=rows["year"], residuals=(rows["observed"] - rows["expected"]) / rows["sd"])
        gallery.add(name, "Year", "Standardised residual", draw, height=1.9, source=name)
    return gallery


def quantiles(result: DiagnosisResult) -> Gallery:
    caption = f"Only the one-step-ahead ones of a composition should follow the line. {findings.one_step_ahead(result)}"
    gallery = Gallery("Residuals against the normal distribution", caption)
    kinds = assign_pens(gallery, ["one step ahead", "Pearson"], "kinds").values()
    pens = dict(zip(("one_step_ahead", "pearson"), kinds, strict=True))
    for name, rows in result.tables["residuals"].groupby("source", sort=False):
        gallery.add(name, "Normal quantile", "Residual", partial(_against_normal, rows=rows, pens=pens), source=name)
    return gallery


def profiles(result: DiagnosisResult) -> Gallery:
    caption = (
        "The total is black, and crosses the dashed line at the ends of the 95% interval. The parts that change most "
        f"are drawn. {findings.profiles(result)}"
    )
    gallery, table = Gallery("Profiles", caption), result.tables["profiles"]
    by_name = {name: findings.rises(table, name) for name in table["quantity"].unique()}
    if not by_name:
        return gallery
    largest = pd.concat(by_name).drop(columns="total").max().sort_values(ascending=False)
    pens = assign_pens(gallery, largest.index[: len(PENS) - 1].tolist(), "parts")  # the last pen is black
    for name, rises in by_name.items():
        draw = partial(_profile, rises=rises, pens=pens)
        gallery.add(name, _profiled_label(result, name), "Rise in the objective", draw, quantity=name)
    return gallery


def parameters(result: DiagnosisResult) -> Gallery:
    caption = f"Those nearest to a bound, with their 95% intervals. {findings.parameters(result)}"
    gallery, table = Gallery("Parameters between their bounds", caption), result.tables["parameters"]
    span = (table["upper"] - table["lower"]).replace(np.inf, np.nan)
    place, reach = (table["value"] - table["lower"]) / span, Z_95 * table["se"] / span
    room = np.minimum(place, 1 - place) - reach.fillna(0)  # between the interval and the nearer bound
    rows = table.assign(value=place, lower=place - reach, upper=place + reach, room=room).dropna(subset="value")
    if len(rows := rows.nsmallest(_MOST_ROWS, "room")):
        draw, height = partial(_bars, rows=rows, limits=(-0.02, 1.02)), rows_height(rows["name"].tolist())
        gallery.add("Nearest to a bound", "From the lower bound to the upper (%)", "", draw, height=height)
    return gallery


def bias_ramp(result: DiagnosisResult) -> Gallery:
    gallery = Gallery("Bias ramp", f"Points are 1 − SE² / σ². {findings.bias_ramp(result)}")
    if len(rows := result.tables["bias_ramp"]):
        draw = partial(_ramps, rows=rows, pens=assign_pens(gallery, ["suggested", "current"], "ramps"))
        gallery.add("Bias correction", "Year", "Share of the full correction (%)", draw)
    return gallery


def _refits(result: DiagnosisResult, check: str, caption: str, quantities: tuple[str, ...]) -> Gallery:
    gallery = Gallery(CHECKS[check].title, f"{caption} The full fit is grey. {findings.check(result, check)}")
    table = result.tables["trajectories"].query("check in [@check, 'full']")
    pens = assign_pens(gallery, table.query("check == @check")["case"].unique().tolist(), "fits")
    if not pens:
        return gallery
    for quantity in quantities:
        draw = partial(_beside_the_full_fit, rows=table[table["quantity"] == quantity], pens=pens)
        gallery.add(name_of(quantity), "Year", label(result, quantity), draw, quantity=quantity)
    return gallery


def _profiled_label(result: DiagnosisResult, name: str) -> str:
    """The axis label of a profile. `name` is that of a parameter, or a quantity and a year, like `ssb.2001`."""
    quantity, _, year = name.partition(".")
    return label(result, quantity) if year.lstrip("-").isdigit() else name


def _series_label(result: DiagnosisResult, source: str) -> str:
    settings = settings_of(result)["data"][source]
    if settings["kind"].endswith("composition"):
        measure = bin_label(result, source)
        return f"Mean {measure[0].lower()}{measure[1:]}"
    return "Value (in its own units)" if settings.get("error") == "normal" else "Log of the value"


def _bars(axes: Axes, rows: pd.DataFrame, limits: tuple[float, float] | None = None) -> None:
    """Draw a point and a bar in each row. `rows` have a `name`, a `value`, and the bar's `lower` and `upper` ends."""
    name_rows(axes, rows["name"].tolist())
    depths = mark_depths(rows["name"].tolist())
    axes.hlines(depths, rows["lower"], rows["upper"], color=GREY, linewidth=3)
    axes.plot(rows["value"], depths, "o", color=BLUE)
    if limits:
        axes.set_xlim(limits)


def _ends_of_jitters(axes: Axes, rows: pd.DataFrame, objective: float) -> None:
    faces = np.where(rows["converged"], BLUE, "white").tolist()
    axes.scatter(rows["case"].astype(int), (rows["objective"] - objective).round(3), s=16, c=faces, edgecolors=BLUE)
    guide(axes, y=0)


def _beside_the_full_fit(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    full = rows[rows["check"] == "full"]
    axes.plot(full["year"].to_numpy(float), full["value"], color=GREY, linewidth=3)
    for case, pen in pens.items():
        refit = rows[(rows["check"] != "full") & (rows["case"] == case)]
        year = refit["year"].to_numpy(float)
        axes.plot(year, refit["value"], color=pen.colour, marker=pen.marker, markevery=[-1], linewidth=1)
    from_zero(axes)


def _predictions(axes: Axes, rows: pd.DataFrame, series: pd.DataFrame) -> None:
    recent = series[series["year"] > rows["year"].min() - _YEARS_BEFORE_A_HINDCAST]
    axes.plot(recent["year"].to_numpy(float), recent["expected"], color=BLUE)
    axes.plot(recent["year"].to_numpy(float), recent["observed"], "o", color=BLACK, markersize=3)
    axes.plot(rows["year"].to_numpy(float), rows["predicted"], "s", color=VERMILION)


def _against_normal(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    for column, pen in pens.items():
        if count := min(rows[column].count(), _MOST_QUANTILES):
            levels = (np.arange(count) + 0.5) / count
            normal, actual = scipy.special.ndtri(levels), rows[column].quantile(levels)
            axes.plot(normal, actual, pen.marker, color=pen.colour, markersize=2.5)
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.9, linestyle="--")


def _profile(axes: Axes, rises: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    for component, pen in pens.items():
        line(axes, rises.index, rises[component], pen)
    axes.plot(rises.index, rises["total"], color=BLACK, linewidth=2)
    guide(axes, y=Z_95**2 / 2)
    from_zero(axes)


def _ramps(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    axes.plot(rows["year"].to_numpy(float), rows["wanted"], "o", color=BLACK, markersize=3)
    for column, pen in pens.items():
        line(axes, rows["year"], rows[column], pen)
