"""The fits laid over each other, the profile of each setting that was varied, and the projections."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.intervals import Z_95
from simest.reporting.blocks import Gallery, Pen
from simest.reporting.drawing import PENS, assign_pens, band, from_zero, line, nth_pen
from simest.reporting.quantities import label_of, name_of
from simest.studies.results import ComparisonResult


def units_of(result: ComparisonResult) -> dict[str, str]:
    """Those on which all the models agree."""
    first, *others = (model["units"] for model in result.info["models"].values())
    return {key: unit if all(each[key] == unit for each in others) else "" for key, unit in first.items()}


def trajectories(result: ComparisonResult) -> Gallery:
    pens, series = _pens(result), result.comparison.dropna(subset="year")
    base = next(iter(pens))
    has_errors = series.loc[series["model"] == base, "se"].notna().any()
    caption = f"The band is the 95% interval of {base}." if has_errors else ""
    gallery = Gallery("The stock over time", caption, key=pens)
    for quantity, rows in series.groupby("quantity", sort=False):
        draw = partial(_overlaid, rows=rows, pens=pens)
        gallery.add(name_of(quantity), "Year", label_of(quantity, units_of(result)), draw, quantity=quantity)
    return gallery


def profiles(result: ComparisonResult) -> Gallery:
    caption = "The total is black. The parts that change most are drawn, each from its own lowest value."
    gallery = Gallery("The objective at each value", caption)
    varied = result.info["provenance"]["settings"]["vary"]
    by_key = {key: _rises(result, _with_base(result, key, values)) for key, values in varied.items()}
    if not (by_key := {key: rises for key, rises in by_key.items() if len(rises) > 1}):
        return gallery
    largest = pd.concat(by_key).drop(columns="total").max().sort_values(ascending=False)
    pens = assign_pens(gallery, largest.index[: len(PENS) - 1].tolist(), "parts") | {"total": PENS[-1]}
    for key, rises in by_key.items():
        gallery.add(key, key, "Rise in the objective", partial(_profile, rises=rises, pens=pens), setting=key)
    return gallery


def projections(result: ComparisonResult) -> Gallery:
    pens = _pens(result)
    gallery = Gallery("Under each stream of catches", "Recruitment has no new deviations.", key=pens)
    for stream, rows in result.decision_table.query("quantity == 'depletion'").groupby("stream", sort=False):
        draw = partial(_overlaid, rows=rows.assign(se=float("nan")), pens=pens)
        gallery.add(str(stream), "Year", label_of("depletion", {}), draw, stream=str(stream))
    return gallery


def _pens(result: ComparisonResult) -> dict[str, Pen]:
    return {name: nth_pen(position) for position, name in enumerate(result.info["models"])}


def _with_base(result: ComparisonResult, key: str, values: Mapping[str, object]) -> dict[str, object]:
    """The value of a setting in each copy, and in the base too where it is a parameter's or a factor."""
    base, table = next(iter(result.info["models"])), result.comparison
    rows = table[(table["model"] == base) & (table["quantity"] == key.removesuffix(".value"))]
    own = [1.0] if key.endswith(".factor") else rows["value"].tolist()
    return {**values, base: own[0]} if own and own[0] not in values.values() else dict(values)


def _rises(result: ComparisonResult, values: Mapping[str, object]) -> pd.DataFrame:
    """(value, part) for the fits that converged at a numeric value, if they have the same data."""
    numeric = {name: value for name, value in values.items() if type(value) in (int, float)}
    fits = result.ranking[result.ranking["model"].isin(numeric) & result.ranking["converged"]]
    rows = result.comparison[result.comparison["model"].isin(fits["model"])]
    rows = rows[rows["quantity"].str.fullmatch(r"objective(\.\w+)?")]
    if fits["data_set"].nunique() != 1 or len(set(numeric.values())) < len(numeric):
        return pd.DataFrame()
    terms = rows.pivot(index="model", columns="quantity", values="value").rename(index=numeric).sort_index()
    terms = terms.rename(columns=lambda name: name.partition(".")[2] or "total")
    return terms - terms.min()


def _overlaid(axes: Axes, rows: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    for position, (name, pen) in enumerate(pens.items()):
        own = rows[rows["model"] == name]
        if not position:
            band(axes, own["year"], own["value"] - Z_95 * own["se"], own["value"] + Z_95 * own["se"], pen.colour, 0.15)
        line(axes, own["year"], own["value"].to_numpy(), pen)
    from_zero(axes)


def _profile(axes: Axes, rises: pd.DataFrame, pens: Mapping[str, Pen]) -> None:
    for part in filter(rises.__contains__, pens):
        axes.plot(rises.index, rises[part], color=pens[part].colour, marker=pens[part].marker)
