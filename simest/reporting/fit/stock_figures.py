"""The fitted stock: its history, its biology and its productivity."""

import itertools

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery
from simest.reporting.drawing import (
    BLACK,
    BLUE,
    VERMILION,
    Pen,
    band,
    from_zero,
    guide,
    line,
    panel,
    past_and_forecast,
    pens_for,
)
from simest.reporting.wording import Z_95, label_of, name_of, or_nan, titled
from simest.studies.results import FitResult


def trajectories(fit: FitResult) -> Gallery:
    has_errors, last = fit.timeseries["se"].notna().any(), fit.info["model"]["years"][1]
    bands = "Bands are 95% intervals." if has_errors else "There are no standard errors, and so no intervals."
    caption = f"{bands} Dashed lines are the values at MSY." + " The forecast is in orange." * bool(len(fit.forecast))
    caption += " The simulated truth is dotted." * ("truth" in fit.timeseries)
    gallery = Gallery("The stock over time", caption)
    for quantity, rows in fit.timeseries.dropna(subset="value").groupby("quantity", sort=False):
        with panel(gallery, name_of(quantity), "Year", _label(fit, quantity)) as axes:
            past_and_forecast(axes, pd.concat([rows, fit.forecast[fit.forecast["quantity"] == quantity]]), last)
            if "truth" in rows:
                axes.plot(rows["year"], rows["truth"], ":", color="black")
            guide(axes, y=fit.reference_points[f"{quantity}_msy"] if quantity in ("ssb", "f") else None)
            from_zero(axes)
    return gallery


def selectivity(fit: FitResult) -> Gallery:
    caption = "Where a curve changes over time, the latest is bold and the earlier ones are faint."
    caption += " Males are dashed." if (fit.curves["sex"] == "male").any() else ""
    gallery = Gallery("Selectivity", caption)
    pens = pens_for(gallery, _curve(fit, "selectivity_at_age")["fleet"].unique().tolist(), "fleets and surveys")
    for name, size in itertools.product(("Selectivity", "Retention"), ("length", "age")):
        if len(rows := _curve(fit, f"{name.lower()}_at_{size}")):
            with panel(gallery, f"{name} at {size}", _label(fit, size), name) as axes:
                for fleet, pen in pens.items():
                    _over_time(axes, rows[rows["fleet"] == fleet], pen)
                from_zero(axes)
    return gallery


def _over_time(axes: Axes, rows: pd.DataFrame, pen: Pen) -> None:
    for (sex, year, _), curve in rows.groupby(["sex", "year", "fish"]):
        latest, style = year == rows["year"].max(), "--" if sex == "male" else "-"
        if latest and sex != "male":
            line(axes, curve["x"], curve["value"], pen)
        else:
            axes.plot(curve["x"], curve["value"], style, color=pen.colour, alpha=1 if latest else 0.25, linewidth=1)


def growth(fit: FitResult) -> Gallery:
    spread = _latest(_curve(fit, "sd_of_length_at_age")).set_index(["fish", "x"])["value"]
    caption = "In the final year." + (" A band holds 95% of the fish of each age." if len(spread) else "")
    gallery = Gallery("Growth and natural mortality", caption)
    pens = pens_for(gallery, _curve(fit, "natural_mortality")["fish"].unique().tolist(), "sexes and morphs")
    for name, title, label in (
        ("length_at_age", "Length", _label(fit, "length")),
        ("weight_at_age", "Weight", titled("Weight", _per_fish(fit))),
        ("natural_mortality", "Natural mortality", "Natural mortality (per year)"),
    ):
        if len(rows := _latest(_curve(fit, name))):
            with panel(gallery, title, _label(fit, "age"), label) as axes:
                for fish, pen in pens.items():
                    curve = rows[rows["fish"] == fish]
                    line(axes, curve["x"], curve["value"], pen)
                    if name == "length_at_age":
                        reach = Z_95 * spread.reindex([(fish, age) for age in curve["x"]]).to_numpy()
                        band(axes, curve["x"], curve["value"] - reach, curve["value"] + reach, pen.colour, 0.15)
                from_zero(axes)
    return gallery


def productivity(fit: FitResult) -> Gallery:
    caption = (
        "Points are the fitted recruitments, each against the spawning biomass of its parents. Dashed lines mark MSY."
    )
    gallery, points = Gallery("Productivity", caption), fit.reference_points
    if len(curve := _curve(fit, "stock_recruit")):
        with panel(gallery, "Stock and recruitment", _label(fit, "ssb"), _label(fit, "recruitment")) as axes:
            pairs = spawners_and_recruits(fit)
            axes.plot(curve["x"], curve["value"], color=BLUE)
            axes.plot(pairs["ssb"], pairs["recruitment"], "o", color=BLACK, markersize=3)
            from_zero(axes)
    yields, spawners = (_curve(fit, f"equilibrium_{name}").set_index("x")["value"] for name in ("yield", "ssb"))
    label = titled("Equilibrium yield", fit.info["model"]["units"]["weight"])
    for quantity, x in (("f", yields.index), ("ssb", spawners.reindex(yields.index))) if len(yields) else ():
        with panel(gallery, f"Yield against {name_of(quantity).lower()}", _label(fit, quantity), label) as axes:
            axes.plot(x, yields, color=BLUE)
            guide(axes, x=points[f"{quantity}_msy"])
            axes.plot(or_nan(points[f"{quantity}_msy"]), or_nan(points["msy"]), "D", color=VERMILION)
            from_zero(axes)
    return gallery


def spawners_and_recruits(fit: FitResult) -> pd.DataFrame:
    """By the year of recruitment. Fish that enter at the first age were spawned that many years before."""
    series = fit.timeseries.pivot(index="year", columns="quantity", values="value")
    parents = series["ssb"].shift(fit.info["model"]["ages"][0])
    return pd.DataFrame({"ssb": parents, "recruitment": series["recruitment"]}).dropna()


def _curve(fit: FitResult, name: str) -> pd.DataFrame:
    """`fish` names the sex, and any morph."""
    rows = fit.curves[fit.curves["curve"] == name].dropna(subset=["x", "value"])
    labels = rows.reindex(columns=["sex", "morph"]).itertuples(index=False)
    return rows.assign(fish=[", ".join(str(each) for each in label if pd.notna(each)) for label in labels])


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["year"] == rows["year"].max()] if len(rows) else rows


def _label(fit: FitResult, quantity: str) -> str:
    return label_of(quantity, fit.info["model"]["units"])


def _per_fish(fit: FitResult) -> str:
    units = fit.info["model"]["units"]
    return f"{units['weight']} per {units['numbers']}" if units["weight"] and units["numbers"] else ""
