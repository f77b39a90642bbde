"""Yearly variation that an operating model draws anew: deviations in its parameters, and years of weight at age."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field, PositiveInt

from simest.errors import InputError, suggestion
from simest.model.future import is_weight_at_age
from simest.model.model import Model
from simest.model.terminal_state import DrawnVariation
from simest.parameters.estimable import Span
from simest.parameters.parameter import Parameter
from simest.parameters.settings import Settings
from simest.parameters.table import ParameterTable
from simest.streams import Streams


class ResampledWeights(Settings):
    """Each year of a closed loop takes the weights at age of a past year, which is drawn with replacement.

    The stock, its fleets and its surveys take the same year, as do maturity and fecundity if they vary.
    """

    years: Span | None = Field(None, description="draw from these years; by default, all of the model's")
    run: PositiveInt = Field(1, description="draw runs of so many consecutive years, which keeps autocorrelation")

    def pool(self, model: Model) -> np.ndarray:
        first, last = self.years or model.years
        return np.arange(first, last + 1)


def resampled(pool: np.ndarray, run: int, years: np.ndarray, streams: Streams, process: str) -> np.ndarray:
    """Draw an entry of a pool for each year, in runs of consecutive ones. A run that passes the end starts again."""
    starts = [stream.integers(len(pool)) for stream in streams.by_year(process, years[::run])]
    runs = (np.array(starts)[:, None] + np.arange(run)) % len(pool)
    return pool[runs.ravel()[: len(years)]]


class VariationSampler:
    """The sampler of new deviations and of years of weight at age. `deviating` names parameters, or is true for all."""

    def __init__(
        self, model: Model, table: ParameterTable, deviating: bool | Sequence[str], weights: ResampledWeights | None
    ) -> None:
        self._model, self._table, self._weights = model, table, weights
        self._varying = {
            name: each for name, each in table.parameters.items() if isinstance(each, Parameter) and each.varies_in_time
        }
        self._series = {name: each.deviations for name, each in self._varying.items() if each.deviations}
        self.deviating = self._chosen(deviating)
        """The names of the parameters that get new deviations."""
        if weights:
            self._check_weights(weights)

    @property
    def changed(self) -> list[str]:
        """The names of what is drawn, as `Future` takes them."""
        return [f"{name}.deviations" for name in self.deviating] + ["weight"] * bool(self._weights)

    def in_history(self, parameters: np.ndarray, streams: Streams) -> np.ndarray:
        """A vector of parameters with new deviations in place of the fitted ones."""
        drawn = parameters.copy()
        for name in self.deviating:
            years = self._series[name].all_years
            drawn[self._table.positions[f"{name}.deviations"]] = streams.normal(f"deviations/{name}", years)
        return drawn

    def in_future(self, years: np.ndarray, streams: Streams) -> list[DrawnVariation | None]:
        """What has been drawn by each year of a closed loop."""
        if not self.changed:
            return [None] * len(years)
        deviations = {name: tuple(streams.normal(f"deviations/{name}", years).tolist()) for name in self.deviating}
        weight_years: list[int | None] = [None] * len(years)
        if weights := self._weights:
            weight_years = resampled(weights.pool(self._model), weights.run, years, streams, "weight_at_age").tolist()
        return [
            DrawnVariation(tuple((name, each[:count]) for name, each in deviations.items()), weight_year)
            for count, weight_year in enumerate(weight_years, start=1)
        ]

    def _chosen(self, deviating: bool | Sequence[str]) -> list[str]:
        if deviating and not self._series:
            raise InputError("no parameter of the model has `deviations`; add some with `set`", place="draw_deviations")
        if isinstance(deviating, bool):
            return list(self._series) if deviating else []
        for name in deviating:
            if name not in self._series:
                cause = f"'{name}' is not a parameter with `deviations`; {suggestion(name, self._series)}"
                raise InputError(cause, place="draw_deviations")
        return list(dict.fromkeys(deviating))

    def _check_weights(self, weights: ResampledWeights) -> None:
        (first, last), pool = self._model.years, weights.pool(self._model)
        if not any(map(is_weight_at_age, self._varying)):
            raise InputError("the model's `weight` is the same in every year", place="resample_weights")
        if pool[0] < first or pool[-1] > last:
            raise InputError(f"must lie within the model's years, {first} to {last}", place="resample_weights.years")
        if weights.run > len(pool):
            raise InputError(f"is longer than the {len(pool)} years to draw from", place="resample_weights.run")
        if both := [name for name in self.deviating if is_weight_at_age(name)]:
            raise InputError(f"{both[0]} is taken from the years of `resample_weights`", place="draw_deviations")
