"""The Hessian of the objective and the Jacobians of derived quantities, by differences of the analytic gradient."""

import math
from collections.abc import Mapping

import numpy as np

from simest.differences import along, central_difference
from simest.estimation.estimator import Estimator
from simest.model.benchmarks import Target
from simest.model.reference_points import FROM_THE_RUN
from simest.model.terminal_state import TerminalState

_DERIVED = ("quantities", "r0", "ssb0", *FROM_THE_RUN)


class Derivatives:
    """The derivatives at `x` with respect to the parameters at the positions `moved`, on the data last loaded.

    `steps` are those of the central differences, for every parameter.
    """

    def __init__(self, estimator: Estimator, x: np.ndarray, moved: np.ndarray, steps: np.ndarray) -> None:
        self._estimator, self.moved = estimator, moved
        objective, tape, count = estimator.objective, estimator.objective.tape, len(moved)
        objective.outputs(x)
        names = (*_DERIVED, *objective.further_outputs)
        self.values = {name: tape.outputs[name].copy() for name in names}
        """The derived quantities, by name."""
        ends = np.cumsum([count, *(math.prod(value.shape) for value in self.values.values())])

        def end_to_end(x: np.ndarray) -> np.ndarray:
            gradient = objective.gradient_with_outputs(x)[moved]
            return np.concatenate([gradient, *(tape.outputs[name].ravel() for name in names)])

        slopes = np.zeros((ends[-1], count))
        for column, i in enumerate(moved):
            slopes[:, column] = central_difference(along(end_to_end, x, i), steps[i])
        hessian, *pieces = np.split(slopes, ends[:-1])
        self.hessian = (hessian + hessian.T) / 2
        self.jacobians = {
            name: piece.reshape(*value.shape, count)
            for (name, value), piece in zip(self.values.items(), pieces, strict=True)
        }
        """Those of the derived quantities, with a last axis for the parameters."""

    def of_reference_point(self, target: Target, now: TerminalState, f: float, of: str = "point") -> np.ndarray:
        """The Jacobian of a reference point, with the axes (value, parameter)."""
        by: Mapping[str, np.ndarray] = self._estimator.reference_points.derivatives(target, now, f, of)
        jacobian = by["parameters"][:, self._estimator.table.estimated[self.moved]]
        return jacobian + sum(np.tensordot(by[name], self.jacobians[name], by[name].ndim - 1) for name in FROM_THE_RUN)
