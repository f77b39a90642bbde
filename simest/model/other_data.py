"""A model on other observations than its own: those of an operating model, or those of some years ago."""

from collections.abc import Mapping

import numpy as np

from simest.biology.deviations import Deviations
from simest.biology.free_recruitment import FreeDeviations
from simest.errors import InputError
from simest.model.model import Model
from simest.observations.catch import InitialCatch
from simest.observations.source import Source
from simest.parameters.estimable import Estimable, Series
from simest.parameters.nodes import NodesOverYears
from simest.parameters.table import find_parameters, map_deeply


def own_rows(model: Model, sources: Mapping[str, Source]) -> dict[str, Source]:
    """Of another model's sources, those that this one names, without the rows from before its first year."""
    kept = {}
    for name in model.data:
        if (source := sources.get(name)) is not None:
            in_time = (source.year >= model.years[0]) | isinstance(source, InitialCatch)
            if in_time.any():
                kept[name] = source if in_time.all() else source.rows(in_time)
    return kept


def fitted_to(model: Model, sources: Mapping[str, Source], last: int) -> Model:
    """The model on another's observations, up to another last year.

    What is tied to that year moves with it, except the forecast, which is dropped.
    """
    data = {name: model.data[name].with_rows_of(rows) for name, rows in own_rows(model, sources).items()}
    first, old_last = model.years
    if last == old_last:
        return model.replace(data=data)
    moved = map_deeply(model.replace(data=data, forecast=None), lambda _, each: each.ending_in(old_last, last))
    return moved.replace(
        years=(first, last),
        recruitment=moved.recruitment.ending_in(old_last, last),
        benchmarks=model.benchmarks.shifted(last - old_last, first),
    )


def without_last_years(model: Model, count: int) -> Model:
    """As it would have stood that many years ago."""
    if not 0 <= count < len(model.all_years) - 1:
        raise InputError(f"must be from 0 to {len(model.all_years) - 2}, to leave two years", place="retro")
    last = model.years[1] - count
    sources = {name: each.rows(each.year <= last) for name, each in model.data.items() if each.year.min() <= last}
    for name, catch in model.catch_sources.items():
        if name not in sources:  # the fleet had not begun, but it needs a row
            sources[name] = catch.rows(np.zeros(1, dtype=int)).replace(year=np.array([last]), value=np.zeros(1))
    return model.read(fitted_to(model, sources, last).as_dict())


def moves_with_its_last_year(model: Model) -> bool:
    """Whether more years can change the biology or selectivity of its projections and its benchmarks."""
    benchmarks = model.benchmarks
    spans = (benchmarks.biology_years, benchmarks.selectivity_years, benchmarks.settlement_years)
    averages = any(span not in (None, model.last_year_alone) for span in spans)
    variations = ("trend", "covariate", "blocks") if averages else ("trend", "covariate")

    def moves(parameter: Estimable) -> bool:
        if isinstance(parameter, Series | NodesOverYears):
            return not isinstance(parameter, Deviations | FreeDeviations)
        return any(getattr(parameter, key, None) for key in variations)

    return model.growth_has_memory or any(map(moves, find_parameters(model).values()))
