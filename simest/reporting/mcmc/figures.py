"""The posterior by year, and the chains."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Gallery, Pen
from simest.reporting.drawing import BLUE, assign_pens, band, from_zero, main_line, unused_colour
from simest.reporting.labels import label
from simest.reporting.quantities import name_of
from simest.studies.results import McmcResult

_TRACES = 6


def trajectories(result: McmcResult) -> Gallery:
    gallery = Gallery("The stock over time", "Medians, with bands that hold 95% of the draws.")
    for quantity, rows in result.timeseries.groupby("quantity", sort=False):
        draw = partial(_band, rows=rows, name=f"{result.info['model']['name']}, by MCMC")
        gallery.add(name_of(quantity), "Year", label(result, quantity), draw, quantity=quantity)
    return gallery


def traces(result: McmcResult) -> Gallery:
    caption = "The parameters with the fewest effective draws come first. Chains that have mixed overlap."
    gallery = Gallery("Chains", caption, most_panels=_TRACES)
    chains = {f"chain {chain}": draws for chain, draws in result.draws.groupby("chain")}
    pens = {pen: chains[name] for name, pen in assign_pens(gallery, list(chains), "chains").items()}
    for name in result.parameters.sort_values("ess_bulk", na_position="first")["name"]:
        gallery.add(name, "Draw", "Value of the parameter", partial(_trace, chains=pens, name=name), parameter=name)
    return gallery


def _band(axes: Axes, rows: pd.DataFrame, name: str) -> None:
    colour = unused_colour(axes, BLUE)
    band(axes, rows["year"], rows["lower_95"], rows["upper_95"], colour)
    main_line(axes, rows["year"], rows["value"], colour, name)
    from_zero(axes)


def _trace(axes: Axes, chains: Mapping[Pen, pd.DataFrame], name: str) -> None:
    for pen, draws in chains.items():
        axes.plot(draws["draw"], draws[name], color=pen.colour, linewidth=0.4, rasterized=True)
