"""The figures and tables of an MCMC run, in order."""

from simest.reporting.blocks import LONG_TABLE, Contents, Table
from simest.reporting.labels import label
from simest.reporting.mcmc import figures
from simest.reporting.wording import fixed, number
from simest.studies.results import McmcResult

_HEADINGS = {"value": "Median", "se": "sd", "lower_95": "2.5%", "upper_95": "97.5%"}


def mcmc_contents(result: McmcResult) -> Contents:
    model = result.info["model"]
    drawn = [figures.trajectories(result), figures.traces(result)]
    tables = [_reference_points(result), _parameters(result)]
    return Contents(f"Posterior of {model['name']}", model["description"], drawn, tables, model["notes"])


def _reference_points(result: McmcResult) -> Table:
    rows = [
        (label(result, name), *(number(point[column]) for column in _HEADINGS))
        for name, point in result.info["reference_points"].items()
    ]
    return Table("Reference points", ("Reference point", *_HEADINGS.values()), rows)


def _parameters(result: McmcResult) -> Table:
    rows = [
        (row["name"], *(number(row[column]) for column in _HEADINGS), fixed(row["r_hat"]), number(row["ess_bulk"]))
        for row in result.parameters.to_dict("records")
    ]
    columns = ("Parameter", *_HEADINGS.values(), "R-hat", "Effective draws")
    return Table("Parameters", columns, rows, folded=len(rows) > LONG_TABLE)
