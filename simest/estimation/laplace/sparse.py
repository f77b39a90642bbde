"""The Laplace approximation where each state meets only those of nearby years, so that H is banded.

Every derivative is exact, and the work is in proportion to the number of years.
"""

import math
from typing import Any

import numpy as np
import scipy

from simest.autodiff import Tape
from simest.autodiff.second_order import SecondOrder
from simest.kernels.lanes import LANES
from simest.kernels.sparse.banded import factorise, inverse_within_band

MOST_STEPS = 300
"""An inner search that has not ended after this many steps has failed."""

_TOLERANCE = 1e-12  # the square of the step that is left, in sds
_NEARLY_THERE = 1e-5  # the same, from which the objective is too rough to judge a step by
_QUICK_ENOUGH = 0.02  # the most that may be left of that square after a step, for an old factor to serve again
_LONGEST_STEP = 5.0  # of any one state, which is a logarithm
_MOST_HALVINGS, _MOST_DAMPINGS = 30, 40


class SparseLaplace:
    """`is_state` marks the states within the tape's one active input, and `times` are when each of them holds."""

    def __init__(self, tape: Tape, is_state: np.ndarray, times: np.ndarray) -> None:
        self._joint = joint = SecondOrder(tape, is_state)
        self._order = _narrowest_order(joint.rows, joint.columns, times)
        self._rank = np.argsort(self._order)
        earlier, later = np.sort([self._rank[joint.rows], self._rank[joint.columns]], axis=0)
        width, size = int((later - earlier).max(initial=0)), len(times)
        self._factor, self._inverse = _with_spare_room(size, width + 1), _with_spare_room(size, 2 * width + 1)
        self._in_factor = earlier * (width + 1) + later - earlier
        self._in_inverse = earlier * (2 * width + 1) + width + later - earlier
        self._shares = np.where(earlier == later, 0.5, 1.0)  # an entry off the diagonal stands for two
        self._lapack = scipy.linalg.lapack
        self.steps = 0
        """A count of those of the inner search."""
        self.restart(np.zeros(size))

    @property
    def operations(self) -> int:
        """About those of one evaluation."""
        return self._joint.operations + self._factor.size * self._factor.shape[1]

    def load_data(self) -> None:
        self._joint.load_data()

    def restart(self, states: np.ndarray) -> None:
        """Start the next inner search from these states, and forget the earlier ones."""
        self.states, self._has_factor, self._damping = states, False, 0.0

    def evaluate(self, parameters: np.ndarray) -> tuple[float, np.ndarray] | None:
        """J + ½ ln det H at the mode and its gradient, or None if the inner search fails.

        The gradient of ½ ln det H is that of Σ W H, with W held at half the inverse of H. The mode moves with the
        parameters by −H⁻¹ ∂²J/∂u∂θ, which carries the part in the states over to them.
        """
        joint = self._joint
        joint.set_parameters(parameters)
        if (found := self._mode()) is None:
            self._has_factor = False
            return None
        states, value, last_step = found
        inverse_within_band(self._factor, self._inverse)
        in_states = joint.slopes_in_states(self._shares * self._inverse.take(self._in_inverse))
        gradient = joint.slopes_in_parameters(-self._solve(in_states))
        self.states = states - last_step
        return value + float(np.log(self._factor[:, 0]).sum() - in_states @ last_step), gradient

    def covariance_root(self) -> Any:
        """V, where V Vᵀ is the inverse of H at the last mode. It is an operator, which takes `@` and `.T`."""
        band, order, rank, solve = self._factor.T.copy(), self._order, self._rank, self._lapack.dtbtrs

        def times(columns: np.ndarray) -> np.ndarray:
            return solve(band, columns.reshape(len(order), -1), uplo="L", trans="T")[0][rank]

        def transposed_times(columns: np.ndarray) -> np.ndarray:
            return solve(band, columns.reshape(len(order), -1)[order], uplo="L")[0]

        shape = (len(order), len(order))
        return scipy.sparse.linalg.LinearOperator(shape, times, transposed_times, times, float, transposed_times)

    def _mode(self) -> tuple[np.ndarray, float, np.ndarray] | None:
        """Newton's method. Returns the states at which H was last factorised, J there, and the step that is left.

        An old factor serves for as long as it gains digits quickly. Where H is not positive definite, it is damped.
        """
        states, (value, gradient), before = self.states, self._joint.at(self.states), math.inf
        for _ in range(MOST_STEPS):
            self.steps += 1
            if not math.isfinite(value):
                return None
            is_fresh, left = False, math.nan
            if self._has_factor:
                step = self._solve(gradient)
                left = float(gradient @ step)
            if not _TOLERANCE < left < _QUICK_ENOUGH * before:
                if not self._factorise():
                    return None
                is_fresh, step = True, self._solve(gradient)
                left = float(gradient @ step)
                only_rounding_is_left = before / 2 < left < _NEARLY_THERE**2 * 100
                if left <= _TOLERANCE or only_rounding_is_left:
                    return None if self._damping else (states, value, step)
            if moved := self._line_search(states, value, step, left, _MOST_HALVINGS if is_fresh else 1):
                (states, value, gradient), before = moved, left
            elif is_fresh:
                return None
            else:
                self._has_factor, (value, gradient) = False, self._joint.at(states)
        return None

    def _line_search(
        self, states: np.ndarray, value: float, step: np.ndarray, fall: float, attempts: int
    ) -> tuple[np.ndarray, float, np.ndarray] | None:
        """The first point back along a step at which J has fallen enough, with J and its gradient there."""
        share = 1.0 if fall < 1e-2 else min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(attempts):
            moved = states - share * step
            new_value, gradient = self._joint.at(moved)
            if new_value <= value - 1e-4 * share * fall + _NEARLY_THERE * (fall < _NEARLY_THERE):
                return moved, new_value, gradient
            share /= 2
        return None

    def _factorise(self) -> bool:
        """Factorise H at the states last evaluated, with as little added to its diagonal as it needs."""
        entries, damping = self._joint.hessian(), 0.0
        for _ in range(_MOST_DAMPINGS):
            self._factor.fill(0.0)
            self._factor.put(self._in_factor, entries)
            if damping:
                self._factor[:, 0] += damping
            if factorise(self._factor):
                self._has_factor, self._damping = True, damping
                return True
            damping = 4 * damping or max(self._damping / 4, 1e-3)
        return False

    def _solve(self, given: np.ndarray) -> np.ndarray:
        """H⁻¹ times a vector."""
        return self._lapack.dpbtrs(self._factor.T, given.take(self._order), lower=1, overwrite_b=1)[0].take(self._rank)


def _narrowest_order(rows: np.ndarray, columns: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The states in order of time, or in that of Cuthill and McKee if it gives a narrower band."""
    pattern = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(times), len(times)))
    orders = np.argsort(times, kind="stable"), scipy.sparse.csgraph.reverse_cuthill_mckee(pattern).astype(int)
    return min(orders, key=lambda order: np.abs(np.subtract(*np.argsort(order)[[rows, columns]])).max(initial=0))


def _with_spare_room(rows: int, columns: int) -> np.ndarray:
    return np.zeros(rows * columns + LANES)[: rows * columns].reshape(rows, columns)
