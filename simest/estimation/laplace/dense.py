"""The Laplace approximation for any model, from differences of its exact gradient.

A recruitment deviation reaches all later years, so H is dense, and nothing is gained by following its entries one by
one. Each evaluation takes about three gradients for each state.
"""

import numpy as np
import scipy

from simest.differences import along, forward_difference
from simest.estimation.curvature import Function
from simest.estimation.minimiser import minimise

_TOLERANCE, _ROUNDS = 1e-5, 3  # of the inner search
_SMALL_STEP = 1e-6  # in a state, for a first estimate of H
_STEP = 4e-3  # in sds. The error of the differences is of the order of its square, and that of rounding no larger


class DenseLaplace:
    """`is_state` marks the states among the arguments of the objective `joint`."""

    def __init__(self, joint: Function, is_state: np.ndarray) -> None:
        self._joint, self._is_state = joint, is_state
        self._unbounded = np.full(is_state.sum(), np.inf)
        self.steps = 0
        """A count of those of the inner search, leaving out about as many as a Hessian takes."""
        self.restart(np.zeros(is_state.sum()))

    def load_data(self) -> None:
        """The objective reads its own."""

    def restart(self, states: np.ndarray) -> None:
        """Start the next inner search from these states, and forget the earlier ones."""
        self.states = states
        self._root: np.ndarray | None = None

    def evaluate(self, parameters: np.ndarray) -> tuple[float, np.ndarray] | None:
        """J + ½ ln det H at the mode and its gradient, or None if the inner search fails.

        Take V with V Vᵀ = H⁻¹. Along its columns, first differences of the gradient give H again, more exactly, and
        ∂²J/∂θ∂u. The second differences add up to the gradient of ln det H.
        """
        is_state, x = self._is_state, np.zeros(len(self._is_state))
        x[~is_state] = parameters

        def of_states(states: np.ndarray) -> tuple[float, np.ndarray]:
            x[is_state] = states
            value, gradient = self._joint(x)
            return value, gradient[is_state]

        covariance = None if self._root is None else self._root @ self._root.T
        mode = minimise(of_states, self.states, -self._unbounded, self._unbounded, covariance, _TOLERANCE, _ROUNDS)
        x[is_state] = mode.x
        self.steps += max(mode.evaluations - len(mode.x), 0)
        value, gradient = self._joint(x)
        if not mode.converged or (root := self._first_root(x, gradient)) is None:
            return None

        steps = np.zeros((len(root), len(x)))
        steps[:, is_state] = _STEP * root.T
        above, below = (np.array([self._joint(x + sign * step)[1] for step in steps]) for sign in (1, -1))
        slopes = (above - below) / (2 * _STEP)
        if (again := _cholesky(slopes[:, is_state] @ root)) is None:
            return None
        total = gradient + 0.5 * (above + below - 2 * gradient).sum(0) / _STEP**2
        last_step = root @ (gradient[is_state] @ root)
        self.states, self._root = mode.x - last_step, root
        value += np.log(again.diagonal() / root.diagonal()).sum() - total[is_state] @ last_step
        return float(value), total[~is_state] - total[is_state] @ root @ slopes[:, ~is_state]

    def covariance_root(self) -> np.ndarray:
        """V, where V Vᵀ is the inverse of H at the last mode."""
        assert self._root is not None
        return self._root

    def _first_root(self, x: np.ndarray, gradient: np.ndarray) -> np.ndarray | None:
        def gradient_at(x: np.ndarray) -> np.ndarray:
            return self._joint(x)[1]

        states = np.flatnonzero(self._is_state)
        rows = np.array([forward_difference(along(gradient_at, x, i), _SMALL_STEP, gradient) for i in states])
        factor = _cholesky(rows[:, states])
        return None if factor is None else scipy.linalg.solve_triangular(factor, np.eye(len(states)), lower=True).T


def _cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The lower factor of a matrix that is symmetric but for small errors. None unless it is positive definite."""
    factor, fault = scipy.linalg.lapack.dpotrf((matrix + matrix.T) / 2, lower=1)
    return None if fault or not np.isfinite(factor).all() else factor
