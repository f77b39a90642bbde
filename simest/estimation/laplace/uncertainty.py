"""Standard errors that include the uncertainty of the states.

    var g = gᵤ H⁻¹ gᵤᵀ + G V Gᵀ,    G = g_θ + gᵤ dû/dθ

V is the covariance of the parameters θ, from the Hessian of the marginal objective (Kass and Steffey 1989).
"""

from functools import cached_property
from typing import Any

import numpy as np

from simest.differences import along, central_difference
from simest.estimation.estimator import Estimator
from simest.estimation.laplace.objective import MarginalObjective
from simest.estimation.uncertainty import Uncertainty
from simest.model.benchmarks import Target
from simest.model.reference_points import FROM_THE_RUN
from simest.model.terminal_state import TerminalState

_STEP = 1e-6  # of a state, for differences


class JointUncertainty(Uncertainty):
    """That of the parameters and the states together, as the arguments of `estimator.joint`.

    `marginal` is that of the parameters alone, at `x`. A Jacobian has its columns, and then one for each state.
    """

    def __init__(self, estimator: Estimator, x: np.ndarray, marginal: Uncertainty) -> None:
        objective = estimator.objective
        assert isinstance(objective, MarginalObjective)
        self._estimator, self._marginal, self._x = estimator.joint, marginal, objective.with_states(x)
        self._root = objective.covariance_root(x)
        parameters, states = np.flatnonzero(~objective.is_state), np.flatnonzero(objective.is_state)
        self.moved = np.concatenate([parameters[marginal.moved], states])
        self.free = np.concatenate([parameters[marginal.free], states])
        self.steps = np.full(len(self._x), _STEP)
        self.steps[parameters] = marginal.steps / objective.step_factor
        self.flat, self.unidentified, self.way_down = marginal.flat, marginal.unidentified, None
        self._jacobians: dict[str, np.ndarray] = {}

        def gradient(both: np.ndarray) -> np.ndarray:
            return objective.joint(both)[1][states]

        mixed = np.zeros((len(states), len(marginal.moved)))
        for column, i in enumerate(parameters[marginal.moved]):
            mixed[:, column] = central_difference(along(gradient, self._x, i), self.steps[i])
        self._follows = -(self._root @ (self._root.T @ mixed)) if mixed.size else mixed
        """dû/dθ"""

    @property
    def has_covariance(self) -> bool:
        return self._marginal.has_covariance

    @cached_property
    def root_covariance(self) -> np.ndarray:
        """(free, free) a matrix whose product with its transpose is the covariance."""
        marginal, of_states = self._marginal, self._root @ np.eye(len(self._follows))
        own = np.linalg.cholesky(marginal.covariance)
        follows = self._follows[:, np.isin(marginal.moved, marginal.free)]
        return np.block([[own, np.zeros((len(own), len(of_states)))], [follows @ own, of_states]])

    def of_parameters(self) -> np.ndarray:
        errors = np.full(len(self._x), np.nan)
        errors[self.moved] = self.delta(np.eye(len(self.moved)))
        errors[np.setdiff1d(self.moved, self.free)] = np.nan
        return errors

    def of_output(self, name: str) -> np.ndarray:
        return self.delta(self.jacobian(name), self._estimator.objective.tape.run(estimates=self._x)[name])

    def slopes_of_reference_point(self, target: Target, now: TerminalState, f: float, of: str = "point") -> np.ndarray:
        """It also moves with the parameters that follow from the states, such as a curve fitted to the recruits."""
        estimator, table = self._estimator, self._estimator.table
        by = estimator.reference_points.derivatives(target, now, f, of)
        jacobian = by["parameters"][:, table.estimated[self.moved]]
        for name in estimator.objective.last_outputs.solved:
            jacobian = jacobian + np.outer(by["parameters"][:, table.positions[name]], self.jacobian(f"solved:{name}"))
        return jacobian + sum(np.tensordot(by[name], self.jacobian(name), by[name].ndim - 1) for name in FROM_THE_RUN)

    def delta(self, jacobian: np.ndarray, values: Any = 0.0) -> np.ndarray:
        count = len(self._marginal.moved)
        in_states = jacobian[..., count:].reshape(-1, len(self._follows))
        of_states = np.linalg.norm(self._root.T @ np.nan_to_num(in_states).T, axis=0) if in_states.size else np.zeros(0)
        of_parameters = self._marginal.delta(jacobian[..., :count] + jacobian[..., count:] @ self._follows, values)
        return np.hypot(of_parameters, of_states.reshape(jacobian.shape[:-1]))

    def jacobian(self, name: str) -> np.ndarray:
        """That of an output of the tape."""
        if name not in self._jacobians:
            tape = self._estimator.objective.tape
            tape.load({"estimates": self._x})
            rows = tape.jacobian(name)["estimates"][:, self.moved]
            self._jacobians[name] = rows.reshape(*tape.outputs[name].shape, len(self.moved))
        return self._jacobians[name]
