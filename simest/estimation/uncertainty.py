"""Standard errors from the Hessian, carried to derived quantities by the delta method.

Real assessments have flat directions, such as the width of a selectivity curve that has become a knife edge. One
parameter of each is held at its estimate, and whatever does not move along it still gets a standard error.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from simest.estimation.curvature import typical_sizes
from simest.estimation.derivatives import Derivatives
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import SAME_OPTIMUM, Optimum
from simest.model.benchmarks import Target
from simest.model.terminal_state import TerminalState
from simest.population.history import QUANTITIES

_FLAT = 1e-8  # the least curvature that differences can tell from none, where each parameter's own is 1
_PROBE = 1e-3  # sds, short enough to stay in a valley that bends
_NO_EFFECT = 1e-6  # the least curvature of one parameter, over a change as large as itself
_NOTICED = 0.25  # of a standard error: an independent error of that size would add 3% to it
_ROUNDING = 1e-6  # of a value
_OF_THE_STOCK = [QUANTITIES.index(name) for name in ("ssb", "biomass", "recruitment")]


class Uncertainty:
    """The covariance of the parameters and the derivatives of derived quantities, at an optimum.

    The fit's data must be the ones last loaded. A parameter on a bound or a crease counts as fixed there.
    """

    def __init__(self, estimator: Estimator, optimum: Optimum) -> None:
        self._estimator, self._optimum, x = estimator, optimum, optimum.x
        inside = np.flatnonzero((estimator.lower < x) & (x < estimator.upper))
        self.moved = inside[~np.isin(inside, optimum.on_crease)]
        """The positions of the parameters that are on no bound or crease. A Jacobian has a column for each."""
        self._names = np.array(estimator.names, dtype=object)[self.moved]
        self._sizes = typical_sizes(x, estimator.lower, estimator.upper)[self.moved]
        self.steps = self._steps()
        """Of each parameter, for differences: small beside its size, its sd and its distance from a bound."""
        self._derivatives = Derivatives(estimator, x, self.moved, self.steps)
        self.way_down: np.ndarray | None = None
        """A lower point nearby, where the search has stopped on a saddle."""
        self._is_free = np.isfinite(self._derivatives.hessian).all(1)
        self._broken: list[str] = self._names[~self._is_free].tolist()
        self.covariance = self._invert()
        """That of the `free` parameters. It is NaN on a saddle, or where the Hessian is not finite."""
        self.free = self.moved[self._is_free]
        """The positions of the parameters that are moved, and are not held for being flat."""
        self._directions = self._flat_directions()
        self.flat = [self._leading(direction) for direction in self._directions.T]
        """Each flat direction, as the names of the parameters that move most along it."""
        self.unidentified = self._broken or self._flat_for_the_stock()
        """The parameters that leave the stock itself undetermined. A fit that has any has not converged."""

    @property
    def has_covariance(self) -> bool:
        return not self._broken

    @cached_property
    def root_covariance(self) -> np.ndarray:
        """A matrix whose product with its transpose is the covariance."""
        return np.linalg.cholesky(self.covariance)

    @property
    def flat_names(self) -> list[str]:
        """The parameters of all the flat directions."""
        return list(dict.fromkeys(name for names in self.flat for name in names))

    def of_parameters(self) -> np.ndarray:
        errors = np.full(len(self._estimator.names), np.nan)
        errors[self.free] = self.delta(np.eye(len(self.moved))[self._is_free])
        return errors

    def of_output(self, name: str) -> np.ndarray:
        return self.delta(self._derivatives.jacobians[name], self._derivatives.values[name])

    def of_combinations(self, name: str, combine: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Of a linear function of an output, which must leave any further axes as they are."""
        return self.delta(combine(self._derivatives.jacobians[name]), combine(self._derivatives.values[name]))

    def of_reference_point(self, target: Target, now: TerminalState, f: float) -> np.ndarray:
        values = np.array(self._estimator.reference_points.at(target, now))
        return self.delta(self.slopes_of_reference_point(target, now, f), values)

    def slopes_of_reference_point(self, target: Target, now: TerminalState, f: float, of: str = "point") -> np.ndarray:
        """The Jacobian of a reference point, with the axes (value, moved parameter)."""
        return self._derivatives.of_reference_point(target, now, f, of)

    def delta(self, jacobian: np.ndarray, values: np.ndarray | float = 0.0) -> np.ndarray:
        """Standard errors by the delta method, from a Jacobian whose last axis is the moved parameters.

        A quantity that moves along a flat direction has none. Its `values` tell such a move from rounding.
        """
        errors = self._with_flat_held(jacobian)
        return np.where(self._is_touched(jacobian, values).any(-1) | np.isnan(values), np.nan, errors)

    def _with_flat_held(self, jacobian: np.ndarray) -> np.ndarray:
        of_free = jacobian[..., self._is_free]
        return np.sqrt(np.maximum((of_free @ self.covariance * of_free).sum(-1), 0))

    def _is_touched(self, jacobian: np.ndarray, values: np.ndarray | float) -> np.ndarray:
        """Whether each quantity moves noticeably along each flat direction, which is the last axis."""
        least = np.maximum(_NOTICED * self._with_flat_held(jacobian), _ROUNDING * np.abs(values))
        return np.abs(jacobian @ self._directions) > least[..., None]

    def _steps(self) -> np.ndarray:
        x, lower, upper = self._optimum.x, self._estimator.lower, self._estimator.upper
        sd = np.sqrt(np.abs(np.diag(self._optimum.inverse_hessian)))
        to_bound = np.minimum(x - lower, upper - x)
        usual = np.minimum(1e-5 * typical_sizes(x, lower, upper), 1e-4 * sd)
        return np.minimum(self._estimator.objective.step_factor * usual, to_bound / 10)

    def _invert(self) -> np.ndarray:
        """Hold parameters until the Hessian of the others is positive definite, and return its inverse."""
        hessian, is_free = self._derivatives.hessian, self._is_free
        if not self._broken:
            for i in np.flatnonzero(np.diag(hessian) * self._sizes**2 <= _NO_EFFECT):
                self._hold(i, hessian[i, i], 1.0 * (np.arange(len(is_free)) == i))
        while not self._broken:
            scale = 1 / np.sqrt(np.diag(hessian)[is_free])
            values, vectors = np.linalg.eigh(hessian[np.ix_(is_free, is_free)] * np.outer(scale, scale))
            directions = np.zeros((len(is_free), len(values)))
            directions[is_free] = vectors * scale[:, None]
            slight = np.flatnonzero(values < _FLAT)
            flat = next((i for i in slight if not self._is_real(values[i], directions[:, i])), None)
            if flat is None:
                return directions[is_free] / values @ directions[is_free].T
            self._hold(np.argmax(np.abs(directions[:, flat]) / self._sizes), values[flat], directions[:, flat])
        return np.full((is_free.sum(),) * 2, np.nan)

    def _hold(self, i: np.integer, curvature: float, direction: np.ndarray) -> None:
        """Hold one parameter of a direction that does not curve upwards, unless the objective falls along it."""
        self._is_free[i] = False
        longest = 1 / np.max(np.abs(direction) / self._sizes)
        if self._broken or not -0.5 * curvature * longest**2 > SAME_OPTIMUM:
            return
        length = min(np.sqrt(-20 * SAME_OPTIMUM / curvature), longest)  # that should give ten times that fall
        points = [self._moved_by(share * length * direction) for share in (1, -1, 0.5, -0.5)]
        falls = np.nan_to_num([self._optimum.objective - self._estimator.objective(x)[0] for x in points])
        if falls.max() > SAME_OPTIMUM:
            self.way_down, self._broken = points[falls.argmax()], self._leading(direction)

    def _is_real(self, curvature: float, direction: np.ndarray) -> bool:
        """Whether the objective itself rises as a slight curvature says, over a short step to either side."""
        if not curvature > 0:
            return False
        objective, step = self._estimator.objective, _PROBE * direction / np.sqrt(curvature)
        rise = sum(objective(self._moved_by(sign * step))[0] for sign in (1, -1)) - 2 * objective(self._optimum.x)[0]
        return bool(abs(rise / _PROBE**2 - 1) < 0.1)

    def _moved_by(self, step: np.ndarray) -> np.ndarray:
        x = self._optimum.x.copy()
        x[self.moved] += step
        return np.clip(x, self._estimator.lower, self._estimator.upper)

    def _flat_directions(self) -> np.ndarray:
        """(moved parameter, direction): a held parameter changes, and the free ones follow to stay at their optimum.

        Each direction is as long as it can be with no parameter changing by more than its own size.
        """
        if self._broken:
            return np.zeros((len(self.moved), 0))
        is_free = self._is_free
        directions = np.eye(len(is_free))[:, ~is_free]
        directions[is_free] = -self.covariance @ self._derivatives.hessian[np.ix_(is_free, ~is_free)]
        return directions / np.max(np.abs(directions) / self._sizes[:, None], axis=0, initial=0.0)

    def _leading(self, direction: np.ndarray) -> list[str]:
        shares = np.abs(direction) / self._sizes
        return [self._names[i] for i in np.argsort(-shares, kind="stable") if shares[i] > 0.05 * shares.max()]

    def _flat_for_the_stock(self) -> list[str]:
        """The parameters of the flat directions along which spawning biomass, biomass or recruitment moves."""
        jacobian, values = self._derivatives.jacobians["quantities"], self._derivatives.values["quantities"]
        touches = self._is_touched(jacobian[_OF_THE_STOCK], values[_OF_THE_STOCK]).any((0, 1))
        return list(dict.fromkeys(name for i in np.flatnonzero(touches) for name in self.flat[i]))
