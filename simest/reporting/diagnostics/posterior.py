"""The figures and tables of an MCMC run."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from simest.reporting.blocks import Contents, Gallery, Pen, Table
from simest.reporting.diagnostics.contents import cells
from simest.reporting.drawing import BLUE, band, from_zero, pens_for
from simest.reporting.fit.labels import label
from simest.reporting.wording import fixed, name_of, number
from simest.studies.results import McmcResult

_TRACES = 6
_DESCRIBED = ("Median", "sd", "2.5%", "97.5%")


def mcmc_contents(result: McmcResult) -> Contents:
    model, parameters = result.info["model"], result.parameters
    points = [
        (label(result, name), *map(number, each.values())) for name, each in result.info["reference_points"].items()
    ]
    mixing = zip(cells(parameters.iloc[:, :5], 1), parameters["r_hat"], parameters["ess_bulk"], strict=True)
    rows = [(*row, fixed(r_hat), number(effective)) for row, r_hat, effective in mixing]
    tables = [
        Table("Reference points", ("Reference point", *_DESCRIBED), points),
        Table("Parameters", ("Parameter", *_DESCRIBED, "R-hat", "Effective draws"), rows, folded=len(rows) > 25),
    ]
    figures = [trajectories(result), traces(result)]
    return Contents(f"Posterior of {model['name']}", model["description"], figures, tables, model["notes"])


def trajectories(result: McmcResult) -> Gallery:
    gallery = Gallery("The stock over time", "Medians, with bands that hold 95% of the draws.")
    for quantity, rows in result.timeseries.groupby("quantity", sort=False):
        gallery.add(name_of(quantity), "Year", label(result, quantity), partial(_band, rows=rows), quantity=quantity)
    return gallery


def traces(result: McmcResult) -> Gallery:
    caption = "The parameters with the fewest effective draws come first. Chains that have mixed overlap."
    gallery = Gallery("Chains", caption, most_panels=_TRACES)
    chains = {f"chain {chain}": draws for chain, draws in result.draws.groupby("chain")}
    pens = {pen: chains[name] for name, pen in pens_for(gallery, list(chains), "chains").items()}
    for name in result.parameters.sort_values("ess_bulk", na_position="first")["name"]:
        gallery.add(name, "Draw", "Value of the parameter", partial(_trace, chains=pens, name=name), parameter=name)
    return gallery


def _band(axes: Axes, rows: pd.DataFrame) -> None:
    band(axes, rows["year"], rows["lower_95"], rows["upper_95"])
    axes.plot(rows["year"].to_numpy(float), rows["value"], color=BLUE)
    from_zero(axes)


def _trace(axes: Axes, chains: Mapping[Pen, pd.DataFrame], name: str) -> None:
    for pen, draws in chains.items():
        axes.plot(draws["draw"], draws[name], color=pen.colour, linewidth=0.4, rasterized=True)
