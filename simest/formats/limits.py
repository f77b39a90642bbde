"""Limits on the size of input, far above real use. Those on years, ages and bins are the stock's own."""

from collections.abc import Mapping
from typing import Any

from simest.errors import InputError
from simest.model.model import Model
from simest.parameters.parameter import Parameter
from simest.parameters.table import ParameterTable
from simest.population.layout import Layout

MOST_NAMES = {"fleets": 500, "surveys": 500, "data": 5000}
MOST_PARAMETERS = 10_000  # their Hessian takes 800 MB
MOST_CELLS = 50_000_000  # what is fixed is worked out while a model is traced, before the tape's own limit can act


def check_names(settings: Mapping[str, Any]) -> None:
    """It takes settings as a file has them, so that it can come before any table is read."""
    for key, most in MOST_NAMES.items():
        if isinstance(named := settings.get(key), Mapping) and len(named) > most:
            raise InputError(f"has {len(named):,} entries, and the limit is {most:,}", place=key)


def check_size(model: Model) -> None:
    check_names(dict(model))
    table = model.parameter_table()
    if (count := len(table.estimated)) > MOST_PARAMETERS:
        raise InputError(f"the model has {count:,} estimated parameters, and the limit is {MOST_PARAMETERS:,}")
    layout = Layout(model)
    cells = len(model.seasons) * len(layout.groups) * len(layout.grid.ages)
    keys, rows = (
        (cells // len(layout.grid.ages) * layout.sizes, "size classes") if layout.counts_sizes else (cells, "ages")
    )
    if (count := _periods(model, table) * keys * len(model.lengths)) > MOST_CELLS:
        cause = f"blocks of years × seasons × groups of fish × {rows} × length bins make {count:,}"
        raise InputError(f"{cause}, and the limit is {MOST_CELLS:,}", place="lengths")
    years = model.years[1] + 1 - (model.years[0] if model.unfished_year is None else model.unfished_year)
    if (count := years * cells * len(layout.areas) * layout.sizes) > MOST_CELLS:
        cause = f"years × seasons × areas × groups of fish × ages{' × sizes' * layout.counts_sizes} make {count:,}"
        raise InputError(f"{cause}, and the limit is {MOST_CELLS:,}")


def _periods(model: Model, table: ParameterTable) -> int:
    """About how many of the years differ from each other."""
    parameters = [each for each in table.parameters.values() if isinstance(each, Parameter)]
    if any(each.trend or each.covariate or each.deviations for each in parameters):
        return len(model.all_years)
    return 1 + len({block.years for each in parameters for block in each.blocks})
