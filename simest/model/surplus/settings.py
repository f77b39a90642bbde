"""What a surplus production model has in place of the other settings of a stock, and the span of its states."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from simest.observations.biomass_series import FLEET, BiomassIndex, BiomassSeries, CatchInterval
from simest.parameters.estimable import Estimable
from simest.parameters.settings import SettingError
from simest.population.stock import Stock
from simest.population.surplus_production import PellaTomlinson, Spict

if TYPE_CHECKING:
    from simest.model.settings import ModelSettings

STATES = "surplus_production.states"

UNUSED_STOCK: dict[str, Any] = {
    "ages": (0, 1),
    "weight": {"kind": "at_age", "values": (1, 1)},
    "maturity": {"kind": "at_age", "values": (0, 1)},
    "mortality": {"kind": "at_age", "values": (1, 1)},
    "recruitment": {"kind": "constant", "log_r0": 0},
    "fleets": {FLEET: {}},
}
"""The keys that every stock must have. One biomass has no use for them, and they are neither read nor written."""

_MOST_STEPS = 200_000


class BiomassStates(Estimable):
    """Log biomass and log F at each time, in turn."""

    times: tuple[float, ...]
    row_length: ClassVar[int] = 2

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return [f"{time:.4f}.{state}" for time in self.times for state in ("log_biomass", "log_f")]


def series_of(model: "ModelSettings") -> dict[str, BiomassSeries]:
    return {name: source for name, source in model.data.items() if isinstance(source, BiomassSeries)}


def catch_of(model: "ModelSettings") -> tuple[str, CatchInterval]:
    return next((name, source) for name, source in model.data.items() if isinstance(source, CatchInterval))


def span_of_data(model: "ModelSettings") -> tuple[float, float]:
    """As decimal years."""
    sources = series_of(model).values()
    return float(min(each.times.min() for each in sources)), float(max(each.ends.max() for each in sources))


def times_of(model: "ModelSettings") -> np.ndarray:
    assert model.surplus_production
    first, last = span_of_data(model)
    is_yearly = isinstance(model.surplus_production, PellaTomlinson)
    return model.surplus_production.times(*((model.years[0], model.years[1] + 1) if is_yearly else (first, last)))


def biomass_states(model: "ModelSettings") -> dict[str, Estimable]:
    """By name, if the model has any. They follow from its data, so no file states them."""
    if not isinstance(model.surplus_production, Spict):
        return {}
    times = times_of(model).tolist()
    return {STATES: BiomassStates.model_construct(value=(0.0,) * (2 * len(times)), phase=1, times=tuple(times))}


def check_surplus_production(model: "ModelSettings") -> None:
    series, process = series_of(model), model.surplus_production
    if not process:
        for name in series:
            raise SettingError("is for a model with `surplus_production`", f"data.{name}.kind")
        return
    unused = Stock.model_validate({"years": model.years, **UNUSED_STOCK})
    given = [key for key in Stock.model_fields if getattr(model, key) != getattr(unused, key)]
    given += [key for key in ("forecast", "ballpark", "variance", "production", "random") if getattr(model, key)]
    for key in (*given, *(f"data.{name}.kind" for name in model.data if name not in series)):
        raise SettingError("does not go with `surplus_production`", key)
    kinds = [type(each) for each in series.values()]
    if kinds.count(CatchInterval) != 1 or BiomassIndex not in kinds:
        raise SettingError("needs one source of kind `catch_interval`, and one or more of kind `biomass_index`", "data")
    name, catch = catch_of(model)
    if isinstance(process, Spict):
        _check_spict(model, process, catch, name)
    elif catch.year.tolist() != model.all_years.tolist() or catch.time.any() or (catch.duration != 1).any():
        raise SettingError("needs one catch for each whole year of the model", f"data.{name}")
    elif wrong := [prior.of for prior in process.priors if prior.of in ("log_alpha", "log_beta")]:
        raise SettingError(f"{wrong[0]} is for a model with process error", "surplus_production.priors")


def _check_spict(model: "ModelSettings", process: Spict, catch: CatchInterval, name: str) -> None:
    first, last = span_of_data(model)
    start, end = process.interval_of_advice(last)
    if start < last - 1e-9:
        raise SettingError(f"must start after the data end, in {last:g}", "surplus_production.advice_interval")
    if (max(end, process.until or end) - first) / process.step > _MOST_STEPS:
        raise SettingError(f"the model would have more than {_MOST_STEPS:,} steps", "surplus_production.step")
    if catch.duration.min() < process.step - 1e-9:
        raise SettingError(f"is longer than the shortest catch of '{name}'", "surplus_production.step")
