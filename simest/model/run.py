"""The model run through its own years, with what it predicts of its data. The objective and the simulator trace it."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from simest.autodiff import Array
from simest.compat.dynamics import run_population
from simest.model.model import Model
from simest.model.outputs import RunOutputs
from simest.observations.source import Source
from simest.parameters.table import ParameterTable
from simest.population.curves import Curves
from simest.population.history import QUANTITIES
from simest.population.rates import YearRates
from simest.population.run import Harvesting


class ModelRun:
    """`log_multipliers` are recruitment over the curve's, by cohort. Without them, the model has its own."""

    def __init__(
        self,
        model: Model,
        table: ParameterTable,
        values: Mapping[str, Array],
        harvesting: Harvesting,
        log_multipliers: Array | None = None,
    ) -> None:
        self.population = run_population(model.curves(table, values, model.all_years), harvesting, log_multipliers)
        self.model, self.history = model, self.population.history
        self.curves = self.history.dynamics.curves
        self.sources = bound_sources(model, self.curves)
        self.expected = {name: source.predict(self.history) for name, source in self.sources.items()}

    def outputs(self) -> RunOutputs:
        model, history, dynamics = self.model, self.history, self.population.dynamics
        unfished = 0.0 if model.has_unfished_level else np.nan  # it is added, which leaves the gradient finite
        return RunOutputs(
            quantities=history.quantities()
            + np.array([[unfished if name == "depletion" else 0.0] for name in QUANTITIES]),
            r0=dynamics.r0 + unfished,
            ssb0=dynamics.ssb0 + unfished,
            f=history.f,
            catch_weight=history.catch_weight,
            unfished_per_recruit=dynamics.unfished_per_recruit,
            log_multipliers=self.population.log_multipliers,
            relative_f=self._relative_f(),
            held_f=held_f(model, history.f),
            yearly_growth=history.growth,
            benchmark_growth=history.growth[model.rows_of(model.benchmarks.biology_years or model.last_year_alone)],
            yearly_density=history.density if np.size(history.density) else np.zeros(0),
            state=self.population.state,
            predicted=self.expected,
        )

    def _relative_f(self) -> Array:
        """(season, fleet) under an F of 1 for the year. An apical F is that of the benchmarks' selectivity."""
        model, shares = self.model, self.model.benchmarks.shares_of_f(self.model, self.history.f)
        if model.f_is == "sum":
            return shares
        rows = model.rows_of(model.benchmarks.selectivity_years or model.last_year_alone)
        then = YearRates(self.history.schedules, lambda yearly: yearly.reduced(partial(np.mean, axis=0), rows))
        return shares / then.yearly_f(shares)


def held_f(model: Model, f: Array) -> Array:
    """(season, fleet) the F of the bycatch fleets that are not managed, and 0 for the others."""
    held = [np.zeros(len(model.seasons))] * len(model.fleets)
    for i, bycatch in enumerate(fleet.bycatch for fleet in model.fleets.values()):
        if bycatch and bycatch.f_years:
            held[i] = f[model.rows_of(bycatch.f_years), :, i].mean(0)
        elif bycatch and bycatch.f:
            held[i] = held[i] + bycatch.f
    return np.stack(held, axis=1)


def bound_sources(model: Model, curves: Curves) -> dict[str, Source]:
    """Each with the values of its parameters in each of its rows."""
    timeline = curves.timeline
    return {
        name: timeline.bind(source, f"data.{name}").in_years(source.year - timeline.years[0])
        for name, source in model.data.items()
    }
