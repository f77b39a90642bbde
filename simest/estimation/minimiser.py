"""A quasi-Newton search between bounds."""

import math
from dataclasses import dataclass

import numpy as np

from simest.estimation.creases import Neighbourhood
from simest.estimation.curvature import Function, regularised_inverse_hessian, typical_sizes
from simest.kernels.search import LOWER, REACH, SD, UPPER, choose_direction, move, update

TOLERANCE = 1e-4
"""A search ends when the step that is left, and each gradient times its parameter's sd, is below this many sds."""

MOST_EVALUATIONS = 20_000
"""A search that has used this many ends unconverged, after the step that it is taking."""

SAME_OPTIMUM = 1e-3
"""Two fits to the same data whose objectives are this close have found the same optimum."""

_ROUGHNESS = 1e-10  # of an objective, relative to its size; the far tails of an age-length key come near it
_HARD_STEP = 12  # evaluations
_MOST_HARD_STEPS = 3  # in a row, which mean that the search is creeping along a crease
_MOST_STALLS = 8  # on creases, in one round
_ENOUGH_FALL, _ENOUGH_FLATTENING = 1e-4, 0.9  # the two constants of the Wolfe conditions


@dataclass
class Optimum:
    x: np.ndarray
    objective: float
    gradient: np.ndarray  # projected: 0 for a parameter that presses against its bound, or lies on a crease
    inverse_hessian: np.ndarray  # as the search last saw it
    converged: bool
    evaluations: int
    on_crease: tuple[int, ...] = ()  # the positions of the parameters whose slopes jump here

    @property
    def scaled_gradient(self) -> np.ndarray:
        """The change in the objective over one standard deviation of each parameter."""
        return np.abs(self.gradient) * np.sqrt(np.abs(np.diag(self.inverse_hessian)))


def minimise(
    function: Function,
    start: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    inverse_hessian: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
    rounds: int = 12,
    iterations: int | None = None,
) -> Optimum:
    """Minimise a function between bounds by BFGS, from a given or a measured inverse Hessian.

    Where the search stalls, the curvature is measured for a new round. The optimum may lie on a crease.
    """
    search = _Search(function, np.clip(start, lower, upper, dtype=float), lower, upper)
    converged = len(start) == 0 and bool(np.isfinite(search.objective))
    for attempt in range(rounds):
        if converged or not search.is_finite or search.is_spent:
            break
        before, measured = search.objective, attempt > 0 or inverse_hessian is None
        if inverse_hessian is None or measured:
            inverse_hessian = regularised_inverse_hessian(search, search.x, lower, upper)
        search.inverse[...] = inverse_hessian
        converged = search.settle(tolerance, 60 + len(start) if iterations is None else iterations)
        if measured and not search.objective < before:
            break
    gradient, on_crease = search.projected(), tuple(search.on_crease)
    return Optimum(search.x, search.objective, gradient, search.inverse, converged, search.evaluations, on_crease)


class _Search:
    def __init__(self, function: Function, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.function, self.lower, self.upper, self.evaluations = function, lower, upper, 0
        self.x, (self.objective, self.gradient) = x, self.evaluate(x)
        self.inverse = np.eye(len(x))
        self.on_crease: list[int] = []
        self.step_factor = getattr(function, "step_factor", 1.0)
        # Far from the optimum the curvature misleads, so no step moves a parameter by more than this.
        reach = np.minimum(0.3 * (upper - lower), np.maximum(2.0, 0.5 * typical_sizes(x, lower, upper)))
        self._limits = np.array([lower, upper, reach, reach], dtype=float)
        self._held, self._room = np.empty(len(x), dtype=np.int64), np.empty(len(x) * (len(x) + 3))

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.objective) and np.isfinite(self.gradient).all())

    @property
    def is_spent(self) -> bool:
        return self.evaluations >= MOST_EVALUATIONS

    def evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.evaluations += 1
        objective, gradient = self.function(x)
        return objective, np.ascontiguousarray(gradient, dtype=float)

    __call__ = evaluate

    def projected(self) -> np.ndarray:
        x, gradient, lower, upper = self.x, self.gradient, self._limits[LOWER], self._limits[UPPER]
        return np.where(((x <= lower) & (gradient > 0)) | ((x >= upper) & (gradient < 0)), 0.0, gradient)

    def settle(self, tolerance: float, iterations: int) -> bool:
        """Descend. Where that stalls on creases, fit the other parameters, and then look for a way along them."""
        for _ in range(_MOST_STALLS):
            self._hold([])
            if self.descend(tolerance, iterations):
                return True
            while found := sorted(set(self._neighbourhood().on_creases()) - set(self.on_crease)):
                self._hold(sorted(self.on_crease + found))
                if self.descend(tolerance, iterations):
                    break
            else:
                break
            if (way_down := self._neighbourhood().way_down(self.on_crease)) is None:
                return True
            self._hold([])
            if not (iterations and self._line_search(*way_down, longest=self._longest(way_down[0]))):
                break
        self._hold([])
        return False

    def _hold(self, positions: list[int]) -> None:
        """Hold these parameters where they are, and free any others."""
        self.on_crease = positions
        self._limits[LOWER], self._limits[UPPER] = self.lower, self.upper
        self._limits[LOWER, positions] = self._limits[UPPER, positions] = self.x[positions]

    def _neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.evaluate, self.x, self.lower, self.upper)

    def _longest(self, direction: np.ndarray) -> float:
        """The longest multiple of a step that stays within the bounds."""
        moves = direction != 0
        return float(np.min((np.where(direction > 0, self.upper, self.lower) - self.x)[moves] / direction[moves]))

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def descend(self, tolerance: float, iterations: int) -> bool:
        """Take BFGS steps, and return whether they converged before stalling or reaching a limit on the work."""
        # The sds date from before the updates, and have a floor, so that a poor curvature cannot end the search.
        floor = 1e-3 * typical_sizes(self.x, self.lower, self.upper)
        self._limits[SD] = np.minimum(np.maximum(np.sqrt(np.abs(self.inverse.diagonal())), floor), self._limits[REACH])
        direction, hard_steps = -(self.inverse @ self.gradient), 0
        for iteration in range(iterations + 1):
            x, gradient, evaluations = self.x, self.gradient, self.evaluations
            slope, steepest, longest = choose_direction(
                self.inverse, x, gradient, self._limits, direction, self._held, self._room
            )
            if -slope < tolerance**2 and steepest < tolerance:
                return True
            if iteration == iterations or self.is_spent or not slope < 0:
                return False
            if not self._line_search(direction, slope, longest):
                return False
            hard_steps = hard_steps + 1 if self.evaluations - evaluations > _HARD_STEP else 0
            if hard_steps == _MOST_HARD_STEPS:
                return False
            update(self.inverse, x, self.x, gradient, self.gradient, direction, self._room)
        return False

    def _line_search(self, direction: np.ndarray, slope: float, longest: float) -> bool:
        """Move to a point that meets the weak Wolfe conditions, or to a bound. Back off from non-finite values.

        A rise that rounding could explain is judged by the slopes at its two ends, which are far more accurate.
        """
        noise = 1e-13 * (1 + abs(self.objective))
        short, long, step, best = 0.0, np.inf, min(1.0, longest), None
        for _ in range(30):
            x = np.empty(len(direction))
            move(self.x, direction, float(step), self._limits, x)
            objective, gradient = self.evaluate(x)
            new_slope, rise = float(gradient.dot(direction)), objective - self.objective
            if 0 < rise < _ROUGHNESS * (1 + abs(self.objective)):
                rise = min(rise, 0.5 * step * (slope + new_slope))
            if not (math.isfinite(rise) and math.isfinite(new_slope)):
                long, step = step, short + 0.2 * (step - short)
            elif rise > _ENOUGH_FALL * step * slope + noise:
                lowest = -0.5 * slope * step**2 / (rise - slope * step)  # of the parabola through both ends
                long, step = step, min(max(lowest, short + 0.1 * (step - short)), 0.5 * (short + step))
            else:
                best = x, objective, gradient
                if new_slope >= _ENOUGH_FLATTENING * slope or step >= longest:
                    break
                short, step = step, min(4 * step, longest, 0.5 * (step + long))
        if best:
            self.x, self.objective, self.gradient = best
        return best is not None
