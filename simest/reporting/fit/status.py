"""The stock against its limits, and its forecast."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Table
from simest.reporting.drawing import from_zero, guide, past_and_forecast
from simest.reporting.quantities import label_of, name_of
from simest.reporting.wording import Measured, percent
from simest.studies.results import FitResult

_CHANCES = {"p_f_above_limit": "F above its limit", "p_ssb_below_limit": "SSB below its limit"}
_TABULATED = ("ofl", "catch", "landings", "ssb", "depletion")


def against_limits(fit: FitResult) -> Gallery:
    caption = "Bands are 95% intervals. Dashed lines mark the limits, and the SPR target."
    gallery = Gallery("Status", caption + (" The forecast is in orange." if len(fit.forecast) else ""))
    for quantity, rows in fit.status.dropna(subset="value").groupby("quantity", sort=False):
        title = _CHANCES.get(quantity) or name_of(quantity)
        y_label = "Probability (%)" if quantity in _CHANCES else title
        gallery.add(title, "Year", y_label, partial(_status, fit=fit, rows=rows), quantity=quantity)
    return gallery


def _status(axes: Axes, fit: FitResult, rows: pd.DataFrame) -> None:
    quantity = rows["quantity"].iloc[0]
    past_and_forecast(axes, rows, fit.info["model"]["years"][1])
    if quantity in _CHANCES:
        axes.set_ylim(-0.02, 1.02)
    else:
        guide(axes, y=fit.reference_points["spr_target"] if quantity == "spr" else 1)
        from_zero(axes)


def forecast_table(fit: FitResult) -> Table:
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
    return Table("Forecast", columns, rows, "With standard errors, which include those of future recruitment.")
