"""The stock against its limits in each year, past and forecast."""

from collections.abc import Mapping

import numpy as np

from simest.autodiff import Array, Tape
from simest.model.forecasting import Forecasting
from simest.model.model import Model
from simest.parameters.table import ParameterTable
from simest.population.dynamics import AgeDynamics, State
from simest.population.equilibrium import PerRecruit
from simest.population.history import QUANTITIES, every_year

FORECAST_QUANTITIES = (*QUANTITIES, "landings", "ofl")

_FROM_THE_RUN = ("quantities", "r0", "ssb0", "f", "unfished_per_recruit", "relative_f", "yearly_growth", *State._fields)


class Prospects:
    """Its outputs are `forecast`, (quantity, forecast year), and `spr`, `ssb` and `f`, over all years.

    `limit` is the F that `f` is to be held against.
    """

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self.model, self.table, self._tape = model, table, dict[None, Tape]()
        self.ahead = model.forecast.years if model.forecast else 0

    def run(self, outputs: Mapping[str, np.ndarray], **inputs: Array) -> dict[str, np.ndarray]:
        """`outputs` are those of a run of the model. The other inputs are those of `Forecasting`."""
        inputs |= {name: outputs[name] for name in _FROM_THE_RUN}
        if not self._tape:
            self._tape[None] = Tape(self._compute, inputs)
        return self._tape[None].run(**inputs)

    def _compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        model, values = self.model, self.table.split(inputs["parameters"])
        dynamics = AgeDynamics(model.curves(self.table, values, model.all_years), inputs["unfished_per_recruit"])
        quantities, spr = inputs["quantities"], _spr(dynamics, inputs["yearly_growth"], inputs["f"])
        outputs = {"limit": inputs["limit"]}
        if model.forecast:
            forecasting = Forecasting(model, model.forecast, self.table, inputs)
            history, overfishing_limit = forecasting.run()
            ahead, (killed, kept) = history.quantities(), np.moveaxis(history.catch_weight, 1, 0)
            catches = [killed @ model.in_yield, kept @ (model.in_yield * model.landed), overfishing_limit]
            outputs["forecast"] = np.concatenate([ahead[:-1], np.stack(catches)])
            outputs["limit"] = (forecasting.limit * model.yearly_f_weights).sum()
            quantities = np.concatenate([quantities, ahead], axis=1)
            spr = np.concatenate([spr, _spr(history.dynamics, history.growth, history.f)])
        return {**outputs, "spr": spr, **{name: quantities[QUANTITIES.index(name)] for name in ("ssb", "f")}}


def _spr(dynamics: AgeDynamics, growth: Array, f: Array) -> Array:
    """Spawning biomass per recruit under each year's F and biology, over that without fishing."""
    conditions = every_year(dynamics, growth)
    return (
        PerRecruit(conditions, f).spawning_biomass
        / PerRecruit(conditions, np.zeros((1, *f.shape[1:]))).spawning_biomass
    )
