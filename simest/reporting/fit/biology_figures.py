"""The fitted curves by age and length: selectivity, growth, spawning and mortality."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.drawing import band, from_zero, line, pens_for
from simest.reporting.fit.labels import label, weight_label
from simest.reporting.wording import Z_95
from simest.studies.results import FitResult


def selectivity(fit: FitResult, curves: Sequence[str] = ("selectivity", "retention")) -> Gallery:
    caption = "Where a curve changes over time, the latest is bold and the earlier ones are faint."
    caption += " Males are dashed." if (fit.curves["sex"] == "male").any() else ""
    gallery = Gallery("Selectivity", caption)
    pens = pens_for(gallery, fit.curves["fleet"].dropna().unique().tolist(), "fleets and surveys")
    for name, by in itertools.product(curves, ("length", "age")):
        if len(rows := curve_of(fit, f"{name}_at_{by}")):
            draw, title = partial(_by_fleet, rows=rows, pens=pens), name.capitalize()
            gallery.add(f"{title} at {by}", label(fit, by), title, draw, by=by)
    return gallery


def biology(fit: FitResult) -> Gallery:
    spread = _latest(curve_of(fit, "sd_of_length_at_age")).set_index(["fish", "x"])["value"]
    caption = "In the final year." + (" A band holds 95% of the fish of each age." if len(spread) else "")
    gallery = Gallery("Growth, spawning and natural mortality", caption)
    pens = pens_for(gallery, curve_of(fit, "natural_mortality")["fish"].unique().tolist(), "sexes and morphs")
    for name, title, y in (
        ("length_at_age", "Length", label(fit, "length")),
        ("weight_at_age", "Weight", weight_label(fit)),
        ("spawning_output_at_age", "Maturity times fecundity", "Share of the largest (%)"),
        ("natural_mortality", "Natural mortality", "Natural mortality (per year)"),
    ):
        rows = _latest(curve_of(fit, name))
        if name == "spawning_output_at_age":
            rows = rows[rows["sex"] != "male"].assign(value=lambda each: each["value"] / each["value"].max())
        if len(rows):
            draw = partial(_by_fish, rows=rows, pens=pens, spread=spread if name == "length_at_age" else None)
            gallery.add(title, label(fit, "age"), y, draw, curve=name)
    return gallery


def curve_of(fit: FitResult, name: str) -> pd.DataFrame:
    """`fish` names the sex, and any morph."""
    rows = fit.curves[fit.curves["curve"] == name].dropna(subset=["x", "value"])
    labels = rows.reindex(columns=["sex", "morph"]).itertuples(index=False)
    return rows.assign(fish=[", ".join(str(each) for each in label if pd.notna(each)) for label in labels])


def _by_fleet(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    for fleet, pen in pens.items():
        _over_time(axes, rows[rows["fleet"] == fleet], pen)
    from_zero(axes)


def _over_time(axes: Axes, rows: pd.DataFrame, pen: Pen) -> None:
    for (sex, year, _), curve in rows.groupby(["sex", "year", "fish"]):
        latest, style = year == rows["year"].max(), "--" if sex == "male" else "-"
        if latest and sex != "male":
            line(axes, curve["x"], curve["value"], pen)
        else:
            axes.plot(curve["x"], curve["value"], style, color=pen.colour, alpha=1 if latest else 0.25, linewidth=1)


def _by_fish(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen], spread: pd.Series | None) -> None:
    for fish, pen in pens.items():
        curve = rows[rows["fish"] == fish]
        line(axes, curve["x"], curve["value"], pen)
        if spread is not None:
            reach = Z_95 * spread.reindex([(fish, age) for age in curve["x"]]).to_numpy()
            band(axes, curve["x"], curve["value"] - reach, curve["value"] + reach, pen.colour, 0.15)
    from_zero(axes)


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["year"] == rows["year"].max()] if len(rows) else rows
