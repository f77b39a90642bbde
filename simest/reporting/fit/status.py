"""The stock against its limits, and its forecast."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Table
from simest.reporting.drawing import from_zero, guide, past_and_forecast
from simest.reporting.fit.stock_figures import about_bands
from simest.reporting.labels import is_one_biomass, msy_in_words, settings_of
from simest.reporting.quantities import label_of, name_of, ssb_level
from simest.reporting.wording import Measured, percent
from simest.studies.results import FitResult

_CHANCES = {"p_f_above_limit": "F above its limit", "p_ssb_below_limit": "SSB below its limit"}
_TABULATED = ("ofl", "catch", "landings", "ssb", "depletion")


def against_limits(fit: FitResult) -> Gallery:
    gallery = Gallery("Status", f"{about_bands(fit)} Dashed lines mark the SPR target and the limits.")
    if is_one_biomass(fit):
        gallery.caption = f"{about_bands(fit)} The values are those of 1 January, and dashed lines mark MSY."
    elif len(fit.status):
        gallery.caption += f" The limit of F is that at {_f_limit(fit)}, and the limit of SSB is {_ssb_limit(fit)}."
    for quantity, rows in fit.status.dropna(subset="value").groupby("quantity", sort=False):
        title = _CHANCES.get(quantity) or name_of(quantity)
        y_label = "Probability (%)" if quantity in _CHANCES else title
        gallery.add(title, "Year", y_label, partial(_status, fit=fit, rows=rows), quantity=quantity)
    return gallery


def _f_limit(fit: FitResult) -> str:
    """The reference point that the forecast fishes at, if it has one, and otherwise MSY."""
    basis, level = (settings_of(fit).get("forecast") or {}).get("f") or ("msy", 0)
    if basis in ("msy", "f"):
        return msy_in_words(fit)
    return f"{basis}{100 * level:g}" if basis in ("spr", "b") else basis


def _ssb_limit(fit: FitResult) -> str:
    benchmarks = settings_of(fit)["benchmarks"]
    return ssb_level(benchmarks["biomass_limit"], benchmarks["biomass_limit_of"])


def _status(axes: Axes, fit: FitResult, rows: pd.DataFrame) -> None:
    quantity = rows["quantity"].iloc[0]
    past_and_forecast(axes, rows, fit.info["model"])
    if quantity in _CHANCES:
        axes.set_ylim(-0.02, 1.02)
    else:
        guide(axes, y=fit.reference_points["spr_target"] if quantity == "spr" else 1)
        from_zero(axes)


def forecast_table(fit: FitResult) -> Table:
    if is_one_biomass(fit):  # its years ahead are in the figures, and its advice in the findings
        return Table("Forecast", (), [])
    cells = pd.concat([fit.forecast, fit.status]).set_index(["year", "quantity"])
    rows = [
        (
            str(year),
            *(Measured(*cells.loc[year, quantity]).as_number() for quantity in _TABULATED),
            *(percent(cells.loc[year, quantity]["value"]) for quantity in _CHANCES),
        )
        for year in fit.forecast["year"].unique()
    ]
    columns = ("Year", *(label_of(each, fit.info["model"]["units"]) for each in _TABULATED), *_CHANCES.values())
    caption = "With standard errors, which include those of future recruitment. The last two columns are chances."
    return Table(
        "Forecast", columns, rows, caption if fit.forecast["se"].notna().any() else "There are no standard errors."
    )
