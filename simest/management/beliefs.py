"""What a data-limited rule takes for its keys, where a scenario leaves them out: what the model's file states."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simest.biology.growth_curves import VonBertalanffyGrowth
from simest.model.model import Model
from simest.observations.catch import Catch
from simest.observations.index import Index
from simest.observations.length_composition import LengthComposition
from simest.parameters.settings import SettingError


def stated_in(model: Model, key: str) -> Any:
    """The value of a rule's key, at the model's starting values in its last year, and for its first females."""
    if (value := _BY_KEY[key](model)) is None:
        raise SettingError("missing, and the operating model does not state it", key)
    return value


def _index(model: Model) -> str | None:
    """The index of abundance that ran latest, and then longest."""
    indices = {
        name: (source.year.max(), len(source.year))
        for name, source in model.data.items()
        if isinstance(source, Index) and source.units in ("weight", "numbers", "ssb")
    }
    return max(indices, key=indices.__getitem__, default=None)


def _lengths(model: Model) -> str | None:
    """The same among the length compositions of the fleets."""
    samples = {
        name: (source.year.max(), len(source.year))
        for name, source in model.data.items()
        if isinstance(source, LengthComposition) and source.fleet in model.fleets and source.partition != "discarded"
    }
    return max(samples, key=samples.__getitem__, default=None)


def _curves(model: Model) -> Any:
    table = model.parameter_table()
    return model.curves(table, table.split(table.start), model.all_years[-1:])


def _of_growth(model: Model, method: str) -> float | None:
    if not isinstance(model.growth, VonBertalanffyGrowth):
        return None
    return float(np.ravel(getattr(_curves(model).lengths.growth.value, method)(model.grid))[0])


def _k(model: Model) -> float | None:
    per_step = _of_growth(model, "oldest_k")
    return per_step and per_step * model.steps.per_year


def _m(model: Model) -> float:
    """Its mean over the older half of the ages."""
    by_age = _curves(model).mortality_rate(0).value[0, 0]
    return float(by_age[len(by_age) // 2 :].mean())


def _length_when_mature(model: Model, share: float) -> float | None:
    bound = _curves(model).timeline.bind(model.maturity, "maturity").value
    if (mature := bound.schedule(model.grid).by_length) is None:
        return None
    return float(np.interp(share, np.reshape(mature, (-1, len(model.lengths)))[0], model.grid.lengths))


_BY_KEY: dict[str, Callable[[Model], Any]] = {
    "index": _index,
    "lengths": _lengths,
    "catches": lambda model: tuple(name for name, source in model.data.items() if isinstance(source, Catch)),
    "reference_years": lambda model: (int(model.calendar_years[0]), int(model.calendar_years[-1])),
    "linf": lambda model: _of_growth(model, "asymptotic_length"),
    "k": _k,
    "m": _m,
    "m_over_k": lambda model: (k := _k(model)) and _m(model) / k,
    "l50": lambda model: _length_when_mature(model, 0.5),
    "l95": lambda model: _length_when_mature(model, 0.95),
}
