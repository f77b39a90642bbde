"""The fitted stock: its history and its productivity."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery
from simest.reporting.drawing import BLACK, BLUE, GREY, VERMILION, from_zero, guide, past_and_forecast
from simest.reporting.fit.biology_figures import curve_of
from simest.reporting.fleet_catches import STACKED, STACKED_CAPTION, fleet_key, stacked_catches
from simest.reporting.labels import label, msy_in_words
from simest.reporting.quantities import name_of
from simest.reporting.wording import or_nan
from simest.studies.results import FitResult

_YEAR_OF_DEVIATION = r"^recruitment\.(?:free\.)?(?:\w+_)?deviations\.(-?\d+)$"


def trajectories(fit: FitResult) -> Gallery:
    caption = f"{about_bands(fit)} Dashed lines are the values at {msy_in_words(fit)}."
    if "truth" in fit.timeseries:
        caption += " The simulated truth is dotted."
    gallery = Gallery("The stock over time", caption, is_main=True)
    for quantity, rows in fit.timeseries.dropna(subset="value").groupby("quantity", sort=False):
        draw = partial(_trajectory, fit=fit, quantity=quantity, rows=rows)
        gallery.add(name_of(quantity), "Year", label(fit, quantity), draw, quantity=quantity)
    return gallery


def about_bands(fit: FitResult) -> str:
    """The opening of the caption of any figure of a fit's past and forecast."""
    has_errors = fit.timeseries["se"].notna().any()
    bands = "Bands are 95% intervals." if has_errors else "There are no standard errors, and so no intervals."
    return f"{bands} The forecast is in orange." if len(fit.forecast) else bands


def catch_by_fleet(fit: FitResult) -> Gallery:
    gallery, rows = Gallery("Catch by fleet", f"As fitted. {STACKED_CAPTION}", is_wide=True), fit.by_fleet
    if len(rows := rows[rows["quantity"].isin(STACKED)].dropna(subset="value")):
        fleets = list(rows["fleet"].unique())
        catches = rows.pivot(index="year", columns=["fleet", "quantity"], values="value")
        draw = partial(stacked_catches, catches=catches.reindex(columns=pd.MultiIndex.from_product([fleets, STACKED])))
        gallery.key = fleet_key(fleets)
        gallery.add("Landings and dead discards", "Year", label(fit, "catch"), draw, height=2.8)
    return gallery


def recruitment(fit: FitResult) -> Gallery:
    caption = "Points are the fitted recruitments, each against the spawning biomass of its parents."
    gallery, deviations = Gallery("Recruitment", caption), recruitment_deviations(fit)
    if len(curve := curve_of(fit, "stock_recruit")):
        draw = partial(_stock_recruit, curve=curve, pairs=spawners_and_recruits(fit))
        gallery.add("Stock and recruitment", label(fit, "ssb"), label(fit, "recruitment"), draw, figure="stock_recruit")
    if deviations["se"].notna().any():
        gallery.caption += " The bars of deviations are 95% intervals."
    if len(deviations):
        draw = partial(_deviations, rows=deviations)
        gallery.add("Recruitment deviations", "Year", "Deviation (log scale)", draw, figure="recruitment_deviations")
    return gallery


def yields(fit: FitResult) -> Gallery:
    gallery, points = Gallery("Yield", f"In equilibrium. The diamond marks {msy_in_words(fit)}."), fit.reference_points
    catch, ssb = (curve_of(fit, f"equilibrium_{name}").set_index("x")["value"] for name in ("yield", "ssb"))
    if catch.empty:
        return gallery
    for quantity, x in {"f": catch.index, "ssb": ssb.reindex(catch.index)}.items():
        draw = partial(_yield, x=x, catch=catch, msy=(or_nan(points[f"{quantity}_msy"]), or_nan(points["msy"])))
        title = f"Yield against {name_of(quantity).lower()}"
        gallery.add(title, label(fit, quantity), label(fit, "equilibrium_yield"), draw, against=quantity)
    return gallery


def spawners_and_recruits(fit: FitResult) -> pd.DataFrame:
    """Each year's recruitment, beside the spawning biomass that produced it.

    Fish that enter at the first age were spawned that many years before.
    """
    series = fit.timeseries.pivot(index="year", columns="quantity", values="value")
    parents = series["ssb"].shift(fit.info["model"]["ages"][0])
    return pd.DataFrame({"ssb": parents, "recruitment": series["recruitment"]}).dropna()


def recruitment_deviations(fit: FitResult) -> pd.DataFrame:
    """The recruitment deviations up to the last year, as `year, value, se`. Those fixed at 0 are left out."""
    rows = fit.parameters.assign(year=fit.parameters["name"].str.extract(_YEAR_OF_DEVIATION)[0].astype(float))
    rows = rows[rows["year"] <= fit.info["model"]["years"][1]].dropna(subset="value")
    return rows.loc[(rows["phase"] > 0) | (rows["value"] != 0), ["year", "value", "se"]]


def _trajectory(axes: Axes, fit: FitResult, quantity: str, rows: pd.DataFrame) -> None:
    ahead = fit.forecast[fit.forecast["quantity"] == quantity]
    past_and_forecast(axes, pd.concat([rows, ahead]), fit.info["model"])
    if "truth" in rows:
        axes.plot(rows["year"], rows["truth"], ":", color="black")
    guide(axes, y=fit.reference_points[f"{quantity}_msy"] if quantity in ("ssb", "f") else None)
    from_zero(axes)


def _stock_recruit(axes: Axes, curve: pd.DataFrame, pairs: pd.DataFrame) -> None:
    axes.plot(curve["x"], curve["value"], color=BLUE)
    axes.plot(pairs["ssb"], pairs["recruitment"], "o", color=BLACK, markersize=3)
    from_zero(axes)


def _deviations(axes: Axes, rows: pd.DataFrame) -> None:
    reach = Z_95 * rows["se"]
    axes.vlines(rows["year"], rows["value"] - reach, rows["value"] + reach, color=GREY, linewidth=0.8)
    axes.plot(rows["year"], rows["value"], "o", color=BLUE, markersize=3)
    guide(axes, y=0)


def _yield(axes: Axes, x: pd.Series, catch: pd.Series, msy: tuple[float, float]) -> None:
    axes.plot(x, catch, color=BLUE)
    guide(axes, x=msy[0])
    axes.plot(*msy, "D", color=VERMILION)
    from_zero(axes)
