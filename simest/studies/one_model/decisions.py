"""Decision tables: the forecast of each state of nature under each stream of catches."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from simest.errors import InputError, suggestion
from simest.model.model import Model
from simest.parameters.parameter import Parameter
from simest.parameters.table import map_deeply
from simest.studies.results import FitResult

Stream = float | Sequence[float] | str
"""One catch for all years, one for each, or the name of the model whose own forecast gives them."""

_USUAL_YEARS = 10
_QUANTITIES = ["catch", "shortfall", "ssb", "depletion", "f"]
_TAKEN = 1e-4  # of a catch: a smaller shortfall is that of the arithmetic


def check_streams(streams: Any, models: Mapping[str, Model]) -> None:
    if not isinstance(streams, Mapping):
        raise InputError(f'expected a dict such as {{"low": 2000}}, found {streams!r}', place="catches")
    if len(last_years := {model.years[1] for model in models.values()}) > 1:
        cause = f"a decision table needs models that end in one year, but these end in {min(last_years)}"
        raise InputError(f"{cause} to {max(last_years)}", place="catches")
    for name in (name for name, model in models.items() if model.surplus_production):
        raise InputError(f"'{name}' is a surplus production model, which has no forecast", place="catches")
    for name, stream in streams.items():
        place = f"catches.{name}"
        if not isinstance(stream, str):
            amounts = _listed(stream)
            if not amounts or not all(_is_catch(each) for each in amounts):
                raise InputError(f"expected a catch of 0 or more, or one for each year, found {stream!r}", place=place)
        elif stream not in models:
            raise InputError(f"'{stream}' is no catch, and no model here; {suggestion(stream, models)}", place=place)
        elif not models[stream].forecast:
            raise InputError(f"the model '{stream}' has no `forecast` to take the catches from", place=place)


def catches_by_year(
    streams: Mapping[str, Stream], models: Mapping[str, Model], fits: Mapping[str, FitResult]
) -> dict[str, dict[int, float]]:
    """All run for as long as the longest that has a length, or else the longest forecast. A last catch holds on."""
    amounts = {
        name: fits[stream].forecast.query("quantity == 'catch'")["value"].tolist()
        if isinstance(stream, str)
        else _listed(stream)
        for name, stream in streams.items()
    }
    lengths = [len(each) for each in amounts.values() if len(each) > 1]
    count = max(lengths or [model.forecast.years for model in models.values() if model.forecast] or [_USUAL_YEARS])
    first = 1 + next(iter(models.values())).years[1]
    return {
        name: {first + i: float(each[min(i, len(each) - 1)]) for i in range(count)} for name, each in amounts.items()
    }


def taking(model: Model, catches: Mapping[int, float]) -> Model:
    """The model with a forecast that takes these dead catches, in weight, and keeps its other assumptions."""
    last, final = model.years[1], max(catches)
    if model.forecast and final > model.final_year:
        ends = last, model.final_year, final
        model = map_deeply(
            model, lambda _, each: each.with_blocks_continued(*ends) if isinstance(each, Parameter) else each
        )
    if deviations := model.recruitment.forecast_deviations:
        model = model.replace(
            recruitment=model.recruitment.replace(forecast_deviations=deviations.over(last + 1, final))
        )
    forecast = (model.forecast.as_dict() if model.forecast else {"f": "msy"}) | {
        "years": len(catches),
        "total_catches": dict(catches),
        "passes": 3,
        "catch_is": "dead",
        "catch_units": "weight",
        "catches": (),
        "implementation_errors": None,
    }
    return model.read(model.as_dict() | {"forecast": forecast})


def decision_rows(forecast: pd.DataFrame, catches: Mapping[int, float]) -> pd.DataFrame:
    """`year, quantity, value` for one stream in one state. The `shortfall` is what the stock could not give."""
    table = forecast.pivot(index="year", columns="quantity", values="value")
    wanted = pd.Series(catches).to_numpy()
    shortfall = wanted - table["catch"]
    table["shortfall"] = shortfall.where(shortfall > _TAKEN * wanted, 0.0)
    return table[_QUANTITIES].reset_index().melt("year", var_name="quantity")


def _listed(stream: Any) -> list[Any]:
    return list(stream) if hasattr(stream, "__len__") and not isinstance(stream, Mapping) else [stream]


def _is_catch(amount: Any) -> bool:
    return pd.api.types.is_number(amount) and not isinstance(amount, bool) and 0 <= amount < math.inf
