"""The fitted curves by age and length: selectivity, growth, spawning and mortality."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.drawing import PENS, assign_pens, band, from_zero, line
from simest.reporting.labels import label, weight_label
from simest.studies.results import FitResult


class _Labels(NamedTuple):
    title: str
    by: str  # "age" or "length"
    y_label: str


def selectivity(
    fit: FitResult, curves: Sequence[str] = ("selectivity", "retention"), most_together: int = 4
) -> Gallery:
    """The figure of selectivity and retention. With over `most_together` fleets, each has panels of its own."""
    caption = "Where a curve changes over time, the latest is bold and the earlier ones are faint."
    if {"selectivity_at_age", "selectivity_at_length"} <= set(fit.curves["curve"]):
        caption += " Selectivity at age includes the effect of that at length."
    if (fit.curves["sex"] == "male").any():
        caption += " Males are dashed."
    gallery = Gallery("Selectivity", caption, most_panels=18)
    fleets = fit.curves["fleet"].dropna().unique().tolist()
    apart = len(fleets) > most_together
    pens = dict.fromkeys(fleets, PENS[0]) if apart else assign_pens(gallery, fleets, "fleets and surveys")
    for name, by in itertools.product(curves, ("length", "age")):
        rows = curve_of(fit, f"{name}_at_{by}")
        title, labels = f"{name.capitalize()} at {by}", (label(fit, by), name.capitalize())
        if apart:
            for fleet, own in rows.groupby("fleet", sort=False):
                gallery.add(f"{title}: {fleet}", *labels, partial(_by_fleet, rows=own, pens=pens), by=by, fleet=fleet)
        elif len(rows):
            gallery.add(title, *labels, partial(_by_fleet, rows=rows, pens=pens), by=by)
    return gallery


def biology(fit: FitResult) -> Gallery:
    gallery = Gallery("Growth, spawning and natural mortality", "In the final year. Any band is the mean ± 1.96 sd.")
    pens = assign_pens(gallery, curve_of(fit, "natural_mortality")["fish"].unique().tolist(), "sexes and morphs")
    for name, (title, by, y_label) in _biology_labels(fit).items():
        if len(rows := _latest(curve_of(fit, name))):
            if name == "spawning_output_at_age":
                rows = _relative_to_largest(rows[rows["sex"] != "male"])
            draw = partial(_by_fish, rows=rows, pens=pens, spread=_latest(curve_of(fit, f"sd_of_{name}")))
            gallery.add(title, label(fit, by), y_label, draw, curve=name)
    return gallery


def _biology_labels(fit: FitResult) -> dict[str, _Labels]:
    """The title and axis labels of each biological curve that is drawn.

    Of each curve that is drawn. Without ages, natural mortality is one number.
    """
    panels = {
        "length_at_age": _Labels("Length", "age", label(fit, "length")),
        "increment_at_length": _Labels("Growth in a year", "length", label(fit, "increment")),
        "recruits_at_length": _Labels("Size of recruits", "length", "Share of the recruits (%)"),
        "weight_at_age": _Labels("Weight", "age", weight_label(fit)),
        "spawning_output_at_age": _Labels("Maturity times fecundity", "age", "Share of the largest (%)"),
    }
    if fit.info["model"].get("dynamics") != "size":
        panels["natural_mortality"] = _Labels("Natural mortality", "age", "Natural mortality (per year)")
    return panels


def _relative_to_largest(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(value=rows["value"] / rows["value"].max())


def curve_of(fit: FitResult, name: str) -> pd.DataFrame:
    """One curve's rows of `curves.csv`, with a column `fish` that names the sex and any morph."""
    rows = fit.curves[fit.curves["curve"] == name].dropna(subset=["x", "value"])
    pairs = rows.reindex(columns=["sex", "morph"]).itertuples(index=False)
    return rows.assign(fish=[", ".join(filter(pd.notna, pair)) for pair in pairs])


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


def _by_fish(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen], spread: pd.DataFrame) -> None:
    for fish, pen in pens.items():
        curve = rows[rows["fish"] == fish]
        line(axes, curve["x"], curve["value"], pen)
        if len(sds := spread[spread["fish"] == fish]):
            reach = Z_95 * sds.set_index("x")["value"].reindex(curve["x"]).to_numpy()
            band(axes, curve["x"], curve["value"] - reach, curve["value"] + reach, pen.colour, 0.15)
    from_zero(axes)


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["year"] == rows["year"].max()] if len(rows) else rows
