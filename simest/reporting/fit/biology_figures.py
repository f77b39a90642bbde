"""The fitted curves by age and length: selectivity, growth, spawning and mortality."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.drawing import PENS, band, from_zero, line, pens_for
from simest.reporting.labels import label, weight_label
from simest.reporting.wording import Z_95
from simest.studies.results import FitResult


def selectivity(fit: FitResult, curves: Sequence[str] = ("selectivity", "retention"), apart: bool = False) -> Gallery:
    """Each fleet has panels of its own if `apart`, or if there are more fleets than pens."""
    caption = "Where a curve changes over time, the latest is bold and the earlier ones are faint."
    caption += " Males are dashed." if (fit.curves["sex"] == "male").any() else ""
    gallery, fleets = Gallery("Selectivity", caption, most_panels=18), fit.curves["fleet"].dropna().unique().tolist()
    apart = apart or len(fleets) > len(PENS)
    pens = dict.fromkeys(fleets, PENS[0]) if apart else pens_for(gallery, fleets, "fleets and surveys")
    for name, by in itertools.product(curves, ("length", "age")):
        rows, y = curve_of(fit, f"{name}_at_{by}"), name.capitalize()
        for fleet, shown in rows.groupby("fleet", sort=False) if apart or rows.empty else [("", rows)]:
            title, draw = f"{y} at {by}" + f": {fleet}" * apart, partial(_by_fleet, rows=shown, pens=pens)
            gallery.add(title, label(fit, by), y, draw, by=by, fleet=fleet)
    return gallery


def biology(fit: FitResult) -> Gallery:
    gallery = Gallery("Growth, spawning and natural mortality", "In the final year. Any band is the mean ± 1.96 sd.")
    pens = pens_for(gallery, curve_of(fit, "natural_mortality")["fish"].unique().tolist(), "sexes and morphs")
    for name, (title, by, y) in _biology_panels(fit).items():
        if len(rows := _latest(curve_of(fit, name))):
            rows = _relative_to_largest(rows[rows["sex"] != "male"]) if name == "spawning_output_at_age" else rows
            draw = partial(_by_fish, rows=rows, pens=pens, spread=_latest(curve_of(fit, f"sd_of_{name}")))
            gallery.add(title, label(fit, by), y, draw, curve=name)
    return gallery


def _biology_panels(fit: FitResult) -> dict[str, tuple[str, str, str]]:
    """The title of each curve, what it is by, and its label. Without ages, natural mortality is one number."""
    panels = {
        "length_at_age": ("Length", "age", label(fit, "length")),
        "increment_at_length": ("Growth in a year", "length", label(fit, "increment")),
        "recruits_at_length": ("Size of recruits", "length", "Share of the recruits (%)"),
        "weight_at_age": ("Weight", "age", weight_label(fit)),
        "spawning_output_at_age": ("Maturity times fecundity", "age", "Share of the largest (%)"),
    }
    if fit.info["model"].get("dynamics") != "size":
        panels["natural_mortality"] = "Natural mortality", "age", "Natural mortality (per year)"
    return panels


def _relative_to_largest(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(value=rows["value"] / rows["value"].max())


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
