"""The forecast, and the stock against its limits in each year."""

from collections.abc import Mapping

import numpy as np

from simest.autodiff import Array, Tape
from simest.compat.dynamics import PeerDynamics
from simest.model.benchmarks import Target
from simest.model.forecasting import Forecasting
from simest.model.model import Model
from simest.model.outputs import RunOutputs
from simest.parameters.table import ParameterTable
from simest.population.dynamics import Dynamics
from simest.population.history import QUANTITIES, every_year

FORECAST_QUANTITIES = (*QUANTITIES, "landings", "ofl")
FORECAST_STATUS = ("spr", "f_over_limit", "ssb_over_limit")

_FROM_THE_RUN = (
    "quantities",
    "r0",
    "ssb0",
    "f",
    "unfished_per_recruit",
    "relative_f",
    "yearly_growth",
    "yearly_density",
)


class ForecastModel:
    """Its outputs are `forecast`, (quantity, forecast year), and `status`, (quantity, year) past and forecast."""

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self.model, self.table, forecast = model, table, model.forecast
        self.ahead = forecast.years if forecast else 0
        self._forecast_limit = forecast.f if forecast and forecast.f and forecast.f.basis != "f" else None
        self.limit = model.benchmarks.resolved(self._forecast_limit or Target("proxy"))
        """The reference point whose F is the limit: that of the forecast, or else MSY."""
        self._tape: Tape | None = None

    def run(self, outputs: RunOutputs, **inputs: Array) -> dict[str, np.ndarray]:
        """`outputs` are those of a run of the model. The other inputs are `ssb_limit` and those of `Forecasting`."""
        inputs |= {name: getattr(outputs, name) for name in _FROM_THE_RUN} | outputs.state._asdict()
        self._tape = self._tape or Tape(self._compute, inputs)
        return self._tape.run(**inputs)

    def _compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        model, values = self.model, self.table.split(inputs["parameters"])
        curves = model.curves(self.table, values, model.all_years, yearly_density=inputs["yearly_density"])
        dynamics = PeerDynamics(curves, inputs["unfished_per_recruit"])
        quantities, spr = inputs["quantities"], _spr(dynamics, inputs["yearly_growth"], inputs["f"])
        forecast, limit = np.zeros((len(FORECAST_QUANTITIES), 0)), inputs["limit"]
        if model.forecast:
            forecasting = Forecasting(model, model.forecast, self.table, inputs)
            history, overfishing_limit = forecasting.run()
            ahead, (killed, kept) = history.quantities(), np.moveaxis(history.catch_weight, 1, 0)
            catches = [killed @ model.in_yield, kept @ (model.in_yield * model.landed), overfishing_limit]
            forecast = np.concatenate([ahead[:-1], np.stack(catches)])
            quantities = np.concatenate([quantities, ahead], axis=1)
            spr = np.concatenate([spr, _spr(history.dynamics, history.growth, history.f)])
            if self._forecast_limit:
                limit = history.every_year.yearly_f(forecasting.limit[None])[0]
        f, ssb = (quantities[QUANTITIES.index(name)] for name in ("f", "ssb"))
        return {"forecast": forecast, "status": np.stack([spr, f / limit, ssb / inputs["ssb_limit"]])}


def _spr(dynamics: Dynamics, growth: Array, f: Array) -> Array:
    """Spawning biomass per recruit under each year's F and biology, over that without fishing."""
    rates, closed = every_year(dynamics, growth), np.zeros((1, *f.shape[1:]))
    return dynamics.per_recruit(rates, f).spawning_biomass / dynamics.per_recruit(rates, closed).spawning_biomass
