"""The marginal objective: a function of the parameters alone, which stands in for the objective in any search."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simest.autodiff.unrolling import can_be_unrolled
from simest.estimation.laplace.dense import DenseLaplace
from simest.estimation.laplace.sparse import SparseLaplace
from simest.model.objective import Objective, States
from simest.model.outputs import RunOutputs
from simest.model.random_effects import constant_of_integration, times_of_states
from simest.model.settings import Observed
from simest.model.terminal_state import TerminalState

_USUAL_STEPS = 50  # of an inner search
_MOST_STEPS = 5000  # beyond those, in all the inner searches of a fit; after that, every one fails at once


class MarginalObjective(Objective):
    """Its `table` counts the states as solved for, and not as estimated. `joint` is the objective with them in it.

    Each inner search starts from the mode of the best parameters so far, and if that fails, from the starting states.
    If it fails again, the objective is NaN. So it is for the rest of a fit whose inner searches have taken too long.
    """

    step_factor = 30.0  # the gradient is only as exact as the inner search

    def __init__(self, joint: Objective) -> None:
        self.joint, self.model, self.tape, self.last_outputs = joint, joint.model, joint.tape, joint.last_outputs
        self.table, table = joint.table.without_states(), joint.table
        self.is_state = table.is_random[table.estimated]
        """Marks the states among the arguments of `joint`."""
        self._series = {name: where for name, where in table.positions.items() if table.is_random[where].any()}
        self._laplace: SparseLaplace | DenseLaplace
        if self.model.has_states_in_time and can_be_unrolled(self.tape.listing()):
            self._laplace = SparseLaplace(self.tape, self.is_state, times_of_states(table))
        else:
            self._laplace = DenseLaplace(joint, self.is_state)
        self._constant = constant_of_integration(table)
        self.restart()

    @property
    def is_exact(self) -> bool:
        """Whether its second and third derivatives are exact, and not differences of the gradient."""
        return isinstance(self._laplace, SparseLaplace)

    @property
    def megabytes(self) -> float:
        if isinstance(self._laplace, SparseLaplace):
            return 3e-5 * self._laplace.operations
        return 3 * len(self._laplace.states) * self.joint.megabytes

    def restart(self, states: States | None = None) -> None:
        """Start the next inner search from these states, or from the model's own, so that no earlier fit counts."""
        self._start, self._steps_left = states or {}, _MOST_STEPS
        self._best: tuple[float, np.ndarray] | None = None  # the lowest value so far, and its states
        self._latest: tuple[bytes, float, np.ndarray] | None = None

    def load(self, observed: Observed, size_factors: Mapping[str, float] | None = None) -> None:
        self.joint.load(observed, size_factors)
        self._laplace.load_data()
        self._latest, self._best = None, self._best and (math.inf, self._best[1])
        self._steps_left = _MOST_STEPS

    def __call__(self, estimates: np.ndarray) -> tuple[float, np.ndarray]:
        if not self._latest or self._latest[0] != estimates.tobytes():
            found = self._evaluate(estimates)
            value, gradient = found or (math.nan, np.full(len(estimates), np.nan))
            self._latest = estimates.tobytes(), value + self._constant, gradient
        return self._latest[1], self._latest[2].copy()

    @np.errstate(all="ignore")
    def _evaluate(self, estimates: np.ndarray) -> tuple[float, np.ndarray] | None:
        laplace, found = self._laplace, None
        if self._steps_left < 0:
            return None
        laplace.steps = 0
        if self._best:
            laplace.states = self._best[1]
            found = laplace.evaluate(estimates)
        if not found:
            laplace.restart(self._starting_states(estimates))
            found = laplace.evaluate(estimates)
        self._steps_left -= max(laplace.steps - _USUAL_STEPS, 0) if found else laplace.steps + _USUAL_STEPS
        if found and not (self._best and self._best[0] < found[0]):
            self._best = found[0], laplace.states
        return found

    def _starting_states(self, estimates: np.ndarray) -> np.ndarray:
        """Those that were given, which go on at their last year's values if this model has more years."""
        table, is_random = self.table, self.table.is_random
        vector = np.zeros(len(is_random))
        if self._series.keys() - self._start.keys():
            vector[is_random] = self.joint.starting_states(estimates)
        for name in self._start.keys() & self._series.keys():
            given, own = self._start[name], vector[self._series[name]]
            last_row = given[-getattr(table.parameters[name], "row_length", 1) :]
            own[:] = np.concatenate([given, np.resize(last_row, max(len(own) - len(given), 0))])[: len(own)]
        return vector[is_random]

    def named_states(self, both: np.ndarray) -> States:
        """The states among the arguments of `joint`."""
        vector = self.joint.table.complete(both)
        return {name: vector[where] for name, where in self._series.items()}

    def states_at(self, estimates: np.ndarray) -> States:
        return self.named_states(self.with_states(estimates))

    def with_states(self, estimates: np.ndarray) -> np.ndarray:
        """The arguments of `joint`: these parameters, and the states' mode. Without one, their start."""
        self(estimates)
        both = np.zeros(len(self.is_state))
        both[~self.is_state], both[self.is_state] = estimates, self._laplace.states
        return both

    def covariance_root(self, estimates: np.ndarray) -> Any:
        """V, where V Vᵀ is the covariance of the states given these parameters. It takes `@` and `.T`."""
        self(estimates)
        return self._laplace.covariance_root()

    def outputs(self, estimates: np.ndarray) -> RunOutputs:
        return self.joint.outputs(self.with_states(estimates))

    def gradient_with_outputs(self, estimates: np.ndarray) -> np.ndarray:
        self.outputs(estimates)
        return self(estimates)[1]

    def terminal_state(self, estimates: np.ndarray) -> TerminalState:
        return self.joint.terminal_state(self.with_states(estimates))
