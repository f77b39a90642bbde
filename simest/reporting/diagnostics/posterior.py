"""The figures and tables of an MCMC run."""

from simest.reporting.blocks import Contents, Gallery, Table
from simest.reporting.diagnostics.contents import cells
from simest.reporting.drawing import BLUE, band, from_zero, panel, pens_for
from simest.reporting.wording import fixed, label_of, name_of, number
from simest.studies.results import McmcResult

_TRACES = 6
_DESCRIBED = ("Median", "sd", "2.5%", "97.5%")


def mcmc_contents(result: McmcResult) -> Contents:
    model, parameters = result.info["model"], result.parameters
    points = [
        (label_of(name, model["units"]), *map(number, each.values()))
        for name, each in result.info["reference_points"].items()
    ]
    mixing = zip(cells(parameters.iloc[:, :5], 1), parameters["r_hat"], parameters["ess_bulk"], strict=True)
    rows = [(*row, fixed(r_hat), number(effective)) for row, r_hat, effective in mixing]
    tables = [
        Table("Reference points", ("Reference point", *_DESCRIBED), points),
        Table("Parameters", ("Parameter", *_DESCRIBED, "R-hat", "Effective draws"), rows, folded=len(rows) > 25),
    ]
    return Contents(
        f"Posterior of {model['name']}", model["description"], [_stock(result), _traces(result)], tables, model["notes"]
    )


def _stock(result: McmcResult) -> Gallery:
    gallery = Gallery("The stock over time", "Medians, with bands that hold 95% of the draws.")
    for quantity, rows in result.timeseries.groupby("quantity", sort=False):
        with panel(gallery, name_of(quantity), "Year", label_of(quantity, result.info["model"]["units"])) as axes:
            band(axes, rows["year"], rows["lower_95"], rows["upper_95"])
            axes.plot(rows["year"].to_numpy(float), rows["value"], color=BLUE)
            from_zero(axes)
    return gallery


def _traces(result: McmcResult) -> Gallery:
    gallery = Gallery("Chains", "The parameters with the fewest effective draws. Chains that have mixed overlap.")
    chains = {f"chain {chain}": draws for chain, draws in result.draws.groupby("chain")}
    pens = pens_for(gallery, list(chains), "chains")
    for name in result.parameters.sort_values("ess_bulk", na_position="first")["name"][:_TRACES]:
        with panel(gallery, name, "Draw", "Value") as axes:
            for chain, pen in pens.items():
                axes.plot(chains[chain]["draw"], chains[chain][name], color=pen.colour, linewidth=0.4, rasterized=True)
    return gallery
