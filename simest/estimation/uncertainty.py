"""Standard errors from the Hessian, carried to derived quantities by the delta method."""

import math
from collections.abc import Mapping

import numpy as np

from simest.differences import along, central_difference
from simest.estimation.curvature import typical_sizes
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import Optimum
from simest.model.benchmarks import Target
from simest.model.reference_points import FROM_THE_RUN
from simest.model.terminal_state import TerminalState

_DERIVED = ("quantities", "r0", "ssb0", *FROM_THE_RUN)
_FLAT = 1e-8  # the least curvature that differences can tell from none, where each parameter's own is 1
_PROBE = 1e-3  # sds, short enough to stay in a valley that bends
_NO_EFFECT = 1e-6  # the least curvature of one parameter, over a change as large as itself
_MAY_IDLE = ("recruitment.sigma",)  # it has nothing to describe where no deviation is informed by the data


class Uncertainty:
    """The covariance of the parameters and the derivatives of derived quantities, at an optimum.

    The fit's data must be the ones last loaded. A parameter on a bound counts as fixed there, as an `idle` one does.

    Where the Hessian is not positive definite every standard error is NaN, and `unidentified` says why.
    """

    def __init__(self, estimator: Estimator, optimum: Optimum) -> None:
        self._estimator, x = estimator, optimum.x
        self.free = np.flatnonzero((estimator.lower < x) & (x < estimator.upper))
        self._sizes = typical_sizes(x, estimator.lower, estimator.upper)
        self.steps = self._steps(optimum)
        """Of each parameter, for differences: small beside its size, its sd and its distance from a bound."""
        hessian, self._jacobians = self._differences(x)
        self.idle = [name for name in _MAY_IDLE if name in self._without_effect(hessian)]
        if self.idle:
            kept = ~np.isin(self._free_names, self.idle)
            self.free, hessian = self.free[kept], hessian[np.ix_(kept, kept)]
            self._jacobians = {name: jacobian[..., kept] for name, jacobian in self._jacobians.items()}
        self.covariance = np.full(hessian.shape, np.nan)
        self.unidentified = self._invert(hessian, optimum)

    @property
    def positive_definite(self) -> bool:
        return not self.unidentified

    def of_parameters(self) -> np.ndarray:
        errors = np.full(len(self._estimator.names), np.nan)
        errors[self.free] = np.sqrt(np.diag(self.covariance))
        return errors

    def of_output(self, name: str) -> np.ndarray:
        return self.delta(self._jacobians[name])

    def of_reference_point(self, target: Target, now: TerminalState, f: float) -> np.ndarray:
        return self.delta(self.slopes_of_reference_point(target, now, f))

    def slopes_of_reference_point(self, target: Target, now: TerminalState, f: float, of: str = "point") -> np.ndarray:
        """The Jacobian of a reference point, with the axes (value, free parameter)."""
        by: Mapping[str, np.ndarray] = self._estimator.reference_points.derivatives(target, now, f, of)
        jacobian = by["parameters"][:, self._estimator.table.estimated[self.free]]
        return jacobian + sum(np.tensordot(by[name], self._jacobians[name], by[name].ndim - 1) for name in FROM_THE_RUN)

    def delta(self, jacobian: np.ndarray) -> np.ndarray:
        """Standard errors by the delta method, from a Jacobian whose last axis is the free parameters."""
        return np.sqrt(np.maximum((jacobian @ self.covariance * jacobian).sum(-1), 0))

    def _steps(self, optimum: Optimum) -> np.ndarray:
        sd = np.sqrt(np.abs(np.diag(optimum.inverse_hessian)))
        to_bound = np.minimum(optimum.x - self._estimator.lower, self._estimator.upper - optimum.x)
        return np.minimum(np.minimum(1e-5 * self._sizes, 1e-4 * sd), to_bound / 10)

    def _differences(self, x: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Central differences of the gradient and, from the same runs, of the derived quantities."""
        tape, count = self._estimator.objective.tape, len(self.free)
        shapes = {name: tape.outputs[name].shape for name in _DERIVED}
        ends = np.cumsum([count, *(math.prod(shape) for shape in shapes.values())])

        def end_to_end(x: np.ndarray) -> np.ndarray:
            gradient = tape.run_with_gradient(estimates=x)["estimates"][self.free]
            return np.concatenate([gradient, *(tape.outputs[name].ravel() for name in shapes)])

        slopes = np.zeros((ends[-1], count))
        for column, i in enumerate(self.free):
            slopes[:, column] = central_difference(along(end_to_end, x, i), self.steps[i])
        hessian, *pieces = np.split(slopes, ends[:-1])
        jacobians = {name: piece.reshape(*shapes[name], count) for name, piece in zip(shapes, pieces, strict=True)}
        return (hessian + hessian.T) / 2, jacobians

    @property
    def _free_names(self) -> np.ndarray:
        return np.array(self._estimator.names, dtype=object)[self.free]

    def _without_effect(self, hessian: np.ndarray) -> list[str]:
        """The names of the free parameters that affect neither the objective nor the stock's history."""
        sizes, slopes = self._sizes[self.free], np.abs(self._jacobians["quantities"]).max((0, 1))
        return self._free_names[(np.abs(np.diag(hessian)) * sizes**2 <= _NO_EFFECT) & (slopes == 0)].tolist()

    def _invert(self, hessian: np.ndarray, optimum: Optimum) -> list[str]:
        """Fill in the covariance, or name the parameters that lead the directions without curvature."""
        names = self._free_names
        broken = ~np.isfinite(hessian).all(1) | ~(np.diag(hessian) * self._sizes[self.free] ** 2 > _NO_EFFECT)
        if broken.any():
            return names[broken].tolist()
        scale = 1 / np.sqrt(np.diag(hessian))
        values, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
        flat = [
            i for i in np.flatnonzero(values < _FLAT) if not self._is_real(values[i], vectors[:, i] * scale, optimum)
        ]
        if flat:
            weights = (vectors[:, flat] ** 2).sum(1)
            return [names[i] for i in np.argsort(-weights) if weights[i] > 0.1 * weights.max()]
        vectors *= scale[:, None]
        self.covariance = vectors / values @ vectors.T
        return []

    def _is_real(self, curvature: float, direction: np.ndarray, optimum: Optimum) -> bool:
        """Whether the objective itself rises as a slight curvature says, over a short step to either side."""
        if not curvature > 0:
            return False
        estimator, step = self._estimator, np.zeros(len(optimum.x))
        step[self.free] = _PROBE * direction / np.sqrt(curvature)
        sides = [np.clip(optimum.x + sign * step, estimator.lower, estimator.upper) for sign in (1, -1)]
        rise = sum(estimator.objective(x)[0] for x in sides) - 2 * estimator.objective(optimum.x)[0]
        return bool(abs(rise / _PROBE**2 - 1) < 0.1)
