"""A figure for each check. Its caption ends with the check's verdict."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import norm

from simest.reporting.blocks import Gallery, KeyEntry
from simest.reporting.diagnostics import findings
from simest.reporting.drawing import (
    BLACK,
    BLUE,
    GREY,
    PENS,
    VERMILION,
    from_zero,
    guide,
    line,
    name_rows,
    panel,
    pens_for,
    rows_height,
)
from simest.reporting.wording import Z_95, label_of, name_of
from simest.studies.results import DiagnosisResult

_MOST_PANELS, _MOST_ROWS = 12, 14
_METHODS = {"delta": "Delta method", "profile": "Profile", "bootstrap": "Bootstrap", "mcmc": "MCMC"}


def calibration(result: DiagnosisResult) -> Gallery:
    caption = "Points are this fit's statistics. Bars hold 95% of those from data that the fitted model made."
    gallery = Gallery("The checks against chance", caption)
    for check, rows in result.tables["statistics"].groupby("check"):
        rows = rows.iloc[gallery.first(_MOST_ROWS, range(len(rows)), "sources")]
        with panel(gallery, findings.CHECKS[check], "Statistic", height=rows_height(len(rows))) as axes:
            _bars(axes, rows["of"].tolist(), rows["value"], rows["lower"], rows["upper"])
    return gallery


def intervals(result: DiagnosisResult) -> Gallery:
    gallery = Gallery("Intervals", "95% intervals by each method. A profile that ends short of its limit has no bar.")
    for name, rows in gallery.first(
        _MOST_PANELS, result.tables["intervals"].groupby("quantity", sort=False), "quantities"
    ):
        with panel(gallery, name, name, height=rows_height(len(rows))) as axes:
            _bars(axes, rows["method"].map(_METHODS).tolist(), rows["estimate"], rows["lower"], rows["upper"])
    return gallery


def jitters(result: DiagnosisResult) -> Gallery:
    gallery = Gallery("Jittered starts", findings.jitters(result))
    rows = result.tables["refits"].query("check == 'jitter'")
    if len(rows):
        with panel(gallery, "The objective at the end of each", "Start", "Above the fit's") as axes:
            faces = np.where(rows["converged"], BLUE, "white").tolist()
            rise = (rows["objective"] - result.info["objective"]).round(3)
            axes.scatter(rows["case"].astype(int), rise, 16, faces, edgecolors=BLUE)
            guide(axes, y=0)
    return gallery


def retrospective(result: DiagnosisResult) -> Gallery:
    return _trajectories(
        result, "retrospective", "Each line leaves out that many last years.", ("ssb", "recruitment", "f")
    )


def leave_one_out(result: DiagnosisResult) -> Gallery:
    return _trajectories(result, "leave_one_out", "Each line is a fit without that source.", ("ssb", "f"))


def production(result: DiagnosisResult) -> Gallery:
    return _trajectories(result, "production", "The model without deviations and compositions.", ("ssb", "f"))


def hindcasts(result: DiagnosisResult) -> Gallery:
    caption = f"Points are the data, as log indices or mean ages and lengths. {findings.check(result, 'hindcast')}"
    key = [KeyEntry("■", VERMILION, "predicted from the years before"), KeyEntry("―", BLUE, "fitted")]
    gallery, series = Gallery("Hindcasts", caption, key), result.tables["series"]
    for name, rows in gallery.first(_MOST_PANELS, result.tables["hindcasts"].groupby("source", sort=False), "sources"):
        shown = series[(series["source"] == name) & (series["year"] > rows["year"].min() - 10)]
        with panel(gallery, name, "Year", "Value") as axes:
            axes.plot(shown["year"].to_numpy(float), shown["expected"], color=BLUE)
            axes.plot(shown["year"].to_numpy(float), shown["observed"], "o", color=BLACK, markersize=3)
            axes.plot(rows["year"].to_numpy(float), rows["predicted"], "s", color=VERMILION)
    return gallery


def runs(result: DiagnosisResult) -> Gallery:
    verdicts = " ".join(findings.check(result, check) for check in ("runs", "spread"))
    gallery = Gallery("Residuals over time", f"Of log indices, and of mean ages and lengths. {verdicts}")
    for name, rows in gallery.first(_MOST_PANELS, result.tables["series"].groupby("source", sort=False), "sources"):
        with panel(gallery, name, "Year", "Standardised residual", height=1.9) as axes:
            year, residuals = rows["year"].to_numpy(float), (rows["observed"] - rows["expected"]) / rows["sd"]
            axes.vlines(year, 0, residuals, color=GREY, linewidth=0.8)
            axes.plot(year, residuals, "o", color=BLUE, markersize=3)
            guide(axes, y=0)
    return gallery


def quantiles(result: DiagnosisResult) -> Gallery:
    caption = f"Only the one-step-ahead ones of a composition should follow the line. {findings.one_step_ahead(result)}"
    gallery = Gallery("Residuals against the normal distribution", caption)
    pens = pens_for(gallery, ["one step ahead", "Pearson"], "kinds")
    for name, rows in gallery.first(_MOST_PANELS, result.tables["residuals"].groupby("source", sort=False), "sources"):
        with panel(gallery, name, "Normal quantile", "Residual") as axes:
            for column, pen in zip(("one_step_ahead", "pearson"), pens.values(), strict=True):
                if count := min(rows[column].count(), 60):
                    levels = (np.arange(count) + 0.5) / count
                    axes.plot(
                        norm.ppf(levels), rows[column].quantile(levels), pen.marker, color=pen.colour, markersize=2.5
                    )
            axes.axline((0, 0), slope=1, color=GREY, linewidth=0.9, linestyle="--")
    return gallery


def profiles(result: DiagnosisResult) -> Gallery:
    table = result.tables["profiles"]
    gallery = Gallery(
        "Profiles", f"The total is black; the parts that change most are drawn. {findings.profiles(result)}"
    )
    by_name = {
        name: findings.rises(table, name)
        for name in gallery.first(_MOST_PANELS, table["quantity"].unique(), "profiles")
    }
    if by_name:
        largest = pd.concat(by_name).drop(columns="total").max().sort_values(ascending=False)
        pens = pens_for(gallery, largest.index[: len(PENS) - 1].tolist(), "parts")
    for name, rises in by_name.items():
        with panel(gallery, name, name, "Rise in the objective") as axes:
            for component, pen in pens.items():
                line(axes, rises.index, rises[component], pen)
            axes.plot(rises.index, rises["total"], color=BLACK, linewidth=2)
            guide(axes, y=Z_95**2 / 2)
            from_zero(axes)
    return gallery


def parameters(result: DiagnosisResult) -> Gallery:
    caption = f"Those nearest to a bound, with their 95% intervals. {findings.parameters(result)}"
    gallery, table = Gallery("Parameters between their bounds", caption), result.tables["parameters"]
    span = (table["upper"] - table["lower"]).replace(np.inf, np.nan)
    table = table.assign(place=(table["value"] - table["lower"]) / span, reach=Z_95 * table["se"] / span).dropna(
        subset="place"
    )
    table = table.assign(room=0.5 - (table["place"] - 0.5).abs() - table["reach"].fillna(0)).nsmallest(
        _MOST_ROWS, "room"
    )
    if len(table):
        with panel(gallery, "Place", "From the lower bound to the upper (%)", height=rows_height(len(table))) as axes:
            _bars(
                axes,
                table["name"].tolist(),
                table["place"],
                table["place"] - table["reach"],
                table["place"] + table["reach"],
            )
            axes.set_xlim(-0.02, 1.02)
    return gallery


def bias_ramp(result: DiagnosisResult) -> Gallery:
    gallery = Gallery("Bias ramp", f"Points are 1 − SE² / σ². {findings.bias_ramp(result)}")
    rows = result.tables["bias_ramp"]
    if len(rows):
        with panel(gallery, "Share of the full correction", "Year", "Share") as axes:
            axes.plot(rows["year"].to_numpy(float), rows["wanted"], "o", color=BLACK, markersize=3)
            for column, pen in pens_for(gallery, ["suggested", "current"], "ramps").items():
                line(axes, rows["year"], rows[column], pen)
    return gallery


def _trajectories(result: DiagnosisResult, check: str, caption: str, quantities: tuple[str, ...]) -> Gallery:
    gallery = Gallery(findings.CHECKS[check], f"{caption} The full fit is grey. {findings.check(result, check)}")
    table = result.tables["trajectories"]
    refits = table[table["check"] == check]
    pens = pens_for(gallery, refits["case"].unique().tolist(), "fits")
    for quantity in quantities if pens else ():
        with panel(gallery, name_of(quantity), "Year", label_of(quantity, result.info["model"]["units"])) as axes:
            full = table[(table["check"] == "full") & (table["quantity"] == quantity)]
            axes.plot(full["year"].to_numpy(float), full["value"], color=GREY, linewidth=3)
            for case, pen in pens.items():
                rows = refits[(refits["case"] == case) & (refits["quantity"] == quantity)]
                axes.plot(
                    rows["year"].to_numpy(float),
                    rows["value"],
                    color=pen.colour,
                    marker=pen.marker,
                    markevery=[-1],
                    linewidth=1,
                )
            from_zero(axes)
    return gallery


def _bars(axes: Axes, names: list[str], values: pd.Series, lower: pd.Series, upper: pd.Series) -> None:
    name_rows(axes, names)
    rows = np.arange(len(names)) + 0.72
    axes.hlines(rows, lower, upper, color=GREY, linewidth=3)
    axes.plot(values, rows, "o", color=BLUE)
