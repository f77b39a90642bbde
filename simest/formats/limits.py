"""Limits on the size of input, far above real use. Those on years, ages and bins are the stock's own."""

import math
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
    table, layout = model.parameter_table(), Layout(model)
    if (count := len(table.estimated)) > MOST_PARAMETERS:
        raise InputError(f"the model has {count:,} estimated parameters, and the limit is {MOST_PARAMETERS:,}")
    seasons, groups, ages = len(model.seasons), len(layout.groups), len(layout.grid.ages)

    rows = {"size classes": layout.sizes} if layout.counts_sizes else {"ages": ages}
    keys = {"blocks of years": _periods(model, table), "seasons": seasons, "groups of fish": groups, **rows}
    _check_cells({**keys, "length bins": len(model.lengths)}, place="lengths")

    years = model.years[1] + 1 - (model.years[0] if model.unfished_year is None else model.unfished_year)
    numbers = {"years": years, "seasons": seasons, "areas": len(layout.areas), "groups of fish": groups, "ages": ages}
    _check_cells({**numbers, "sizes": layout.sizes} if layout.counts_sizes else numbers)


def _check_cells(axes: Mapping[str, int], place: str | None = None) -> None:
    """Of an array with these axes and lengths."""
    if (count := math.prod(axes.values())) > MOST_CELLS:
        raise InputError(f"{' × '.join(axes)} make {count:,}, and the limit is {MOST_CELLS:,}", place=place)


def _periods(model: Model, table: ParameterTable) -> int:
    """About how many of the years differ from each other."""
    parameters = [each for each in table.parameters.values() if isinstance(each, Parameter)]
    if any(each.trend or each.covariate or each.deviations for each in parameters):
        return len(model.all_years)
    return 1 + len({block.years for each in parameters for block in each.blocks})
