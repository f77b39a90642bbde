"""A model on other observations than its own: those of an operating model, or those of some years ago."""

from collections.abc import Mapping

import numpy as np

from simest.biology.deviations import Deviations
from simest.compat.free_recruitment import FreeDeviations
from simest.errors import InputError
from simest.model.future import has_stated_future, with_blocks_continued
from simest.model.model import Model
from simest.model.settings import Observed, stated_sd
from simest.observations.catch import InitialCatch
from simest.observations.scalar import Measurement
from simest.observations.source import Source
from simest.parameters.estimable import Estimable, Series
from simest.parameters.nodes import NodesOverYears
from simest.parameters.parameter import Parameter
from simest.parameters.table import find_parameters, map_deeply


def own_rows(model: Model, sources: Mapping[str, Source]) -> dict[str, Source]:
    """Of another model's sources, those that this one names, without the rows from before its first year."""
    kept = {}
    for name in model.data:
        if (source := sources.get(name)) is not None:
            in_time = (source.first_year >= model.years[0]) | isinstance(source, InitialCatch)
            if in_time.any():
                kept[name] = source if in_time.all() else source.rows(in_time)
    return kept


def observed_for(model: Model, sources: Mapping[str, Source]) -> Observed:
    """The data set that some sources are, for a model that was `fitted_to` their design."""
    rows = own_rows(model, sources)
    observed = {name: rows.get(name, source).value for name, source in model.data.items()}
    relative = model.sources_with_relative_sd
    sds = {name: each.sd for name, each in rows.items() if name in relative and isinstance(each, Measurement)}
    return observed | {stated_sd(name): sd for name, sd in sds.items()}


def fitted_to(model: Model, sources: Mapping[str, Source], last: int) -> Model:
    """The model on another's observations, up to another last year.

    What is tied to that year moves with it. Of a forecast, only its assumptions about biology and fleets are kept.
    """
    data = {name: model.data[name].with_rows_of(rows) for name, rows in own_rows(model, sources).items()}
    for name, catch in model.catch_sources.items():
        if name not in data:  # the fleet had not begun, but it needs a row
            data[name] = catch.rows(np.zeros(1, dtype=int)).replace(year=np.array([last]), value=np.zeros(1))
    first, old_last = model.years
    if last == old_last:
        return model.replace(data=data)
    shift = last - old_last
    continued = with_blocks_continued(model.replace(data=data), model.final_year + shift)
    moved = map_deeply(continued.replace(forecast=None), lambda _, each: each.ending_in(old_last, last))
    return moved.replace(
        years=(first, last),
        recruitment=moved.recruitment.ending_in(old_last, last),
        fleets={name: fleet.ending_in(last) for name, fleet in moved.fleets.items()},
        ballpark=model.ballpark and model.ballpark.replace(year=min(model.ballpark.year, last)),
        benchmarks=model.benchmarks.shifted(shift, first),
        forecast=model.forecast and model.forecast.shifted(shift, first),
    )


def without_last_years(model: Model, count: int) -> Model:
    """As it would have stood that many years ago, without its forecast.

    In a state-space model, each source loses its own last years, as it does in SAM.
    """
    if not 0 <= count < len(model.all_years) - 1:
        raise InputError(f"must be from 0 to {len(model.all_years) - 2}, to leave two years", place="retro")
    last = model.years[1] - count
    ends = {name: each.year.max() - count if model.state_space else last for name, each in model.data.items()}
    sources = {
        name: each.rows(each.year <= ends[name]) for name, each in model.data.items() if each.year.min() <= ends[name]
    }
    shorter = fitted_to(model, sources, last)
    if count and model.forecast:
        note = f"The forecast is left out, since it starts in {model.years[1] + 1} and this fit ends in {last}."
        shorter = shorter.replace(forecast=None, notes=(*model.notes, note))
    return model.read(shorter.as_dict())


def moves_with_its_last_year(model: Model) -> bool:
    """Whether more years can change the biology or selectivity of its projections and its benchmarks."""
    spans = (*model.benchmarks.spans.values(), *(model.forecast.averages if model.forecast else ()))
    averages = any(span not in (None, model.last_year_alone) for span in spans)

    def moves(parameter: Estimable) -> bool:
        if isinstance(parameter, Series | NodesOverYears):
            return not isinstance(parameter, Deviations | FreeDeviations)
        is_averaged = averages and isinstance(parameter, Parameter) and parameter.varies_in_time
        return is_averaged or has_stated_future(parameter, model)

    return model.growth_has_memory or model.has_states_in_time or any(map(moves, find_parameters(model).values()))
