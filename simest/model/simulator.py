"""True populations and noisy data, from a model and its parameters."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Tape
from simest.model.model import Model
from simest.model.outputs import RunOutputs
from simest.model.run import ModelRun
from simest.model.terminal_state import TerminalState
from simest.observations.source import Predicted
from simest.population.run import Harvesting


class Population(NamedTuple):
    """One simulated history."""

    quantities: np.ndarray  # (quantity, year)
    r0: float
    ssb0: float
    expected: dict[str, Predicted]
    shortfall: np.ndarray  # (year,) the largest share of any kept catch that could not be taken
    terminal_state: TerminalState
    f: np.ndarray  # (year, season, fleet)
    catch: np.ndarray  # likewise, in the units of each fleet's catch
    log_multipliers: np.ndarray  # (cohort,) recruitment over the curve's


class Simulator:
    """Runs the model under given F, or, with `keep_catch`, under the F that takes its observed catches."""

    def __init__(self, model: Model, keep_catch: bool = False) -> None:
        self.model, self.table, self.keep_catch = model, model.parameter_table(), keep_catch
        self._catch = model.catches(model.observed)
        active = {
            "log_multipliers": np.zeros(len(model.cohort_years) + self._process_errors()),
            "f": np.zeros(self._catch.shape),
        }
        self._tape = Tape(self._compute, active, {"parameters": self.table.start})
        self._outputs = RunOutputs.from_arrays(self._tape.outputs)

    def run(self, parameters: np.ndarray, log_multipliers: np.ndarray, f: np.ndarray) -> Population:
        results = self._tape.run(parameters=parameters, log_multipliers=log_multipliers, f=f)
        outputs = self._outputs
        return Population(
            outputs.quantities.copy(),
            float(outputs.r0),
            float(outputs.ssb0),
            {name: outputs.expected(name) for name in self.model.data},
            results["shortfall"].copy(),
            TerminalState.of(self.model, parameters, outputs),
            outputs.f.copy(),
            results["taken"].copy(),
            log_multipliers,
        )

    def without_fishing(self, parameters: np.ndarray, log_multipliers: np.ndarray) -> Population:
        """The history that the same recruitment deviations give if no one ever fishes. Its SSB is dynamic B0."""
        is_initial_f = np.array([".initial_f" in name for name in self.table.names])
        return self.run(parameters * ~is_initial_f, log_multipliers, np.zeros(self._catch.shape))

    def _process_errors(self) -> int:
        """How many there are after the cohorts' multipliers: those in the survival of a state-space model."""
        model = self.model
        return (len(model.all_years) - 1) * (len(model.grid.ages) - 1) if model.state_space else 0

    def _compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        model, values = self.model, self.table.split(inputs["parameters"])
        is_bycatch = np.array([bool(fleet.bycatch) for fleet in model.fleets.values()])
        takes_catch = self.keep_catch & ~np.isnan(self._catch) & ~is_bycatch
        kept, method = np.nan_to_num(self._catch) * takes_catch, model.fishing.exactly() if self.keep_catch else None
        harvesting = Harvesting(inputs["f"] * ~takes_catch, method, kept)
        run = ModelRun(model, self.table, values, harvesting, inputs["log_multipliers"])
        missed = (kept - run.history.catch) * np.divide(1, kept, out=np.zeros(kept.shape), where=kept > 0)
        shortfall = np.maximum(np.max(missed, axis=(1, 2)), 0.0)
        return {**run.outputs().arrays(), "shortfall": shortfall, "taken": run.history.catch}
