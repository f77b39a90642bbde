"""Creases of the objective, across which its slope jumps.

The pivot of a selectivity curve makes one at every length bin, and so does scaling a curve by its highest bin. An
optimum can lie on a crease. No gradient is small there, but a weighted mean of those around it is.
"""

import numpy as np
import scipy

from simest.estimation.curvature import Function, typical_sizes

_BESIDE = 1e-7  # of a parameter's size: how far to either side the slope is taken
_LEAST_JUMP = 1e-3  # in the objective, over a change in a parameter as large as itself
_LEAST_SHARE = 0.01  # of the whole change in a slope; less can come of a curvature that changes fast
_MOST_PARAMETERS = 12  # a crease across more is a fault of the stock as a whole, such as a catch that it cannot yield
_LEVEL = 1e-3  # the slope along a crease that counts as none, over one sd of a parameter with the others held


class Neighbourhood:
    """The slopes of a function just beside a point."""

    def __init__(self, function: Function, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._function, self._x = function, x
        self._sizes = typical_sizes(x, lower, upper)
        self._steps = _BESIDE * self._sizes * (np.minimum(x - lower, upper - x) > 100 * _BESIDE * self._sizes)

    def on_creases(self) -> list[int]:
        """The positions of the parameters whose slopes jump here. There are none if too many do."""
        uneven = 1 + 0.5 * np.sin(np.arange(len(self._x)))  # so that the step does not run along a crease
        near, far = self._changes(self._steps * uneven)
        # A smooth slope changes ten times as much over ten times the distance, and so drops out of this.
        jumps = np.abs(10 * near - far) / 9
        is_sharp = jumps > np.maximum(_LEAST_JUMP / self._sizes, _LEAST_SHARE * np.abs(near))
        jumping = np.flatnonzero(is_sharp & (self._steps > 0))
        return jumping.tolist() if len(jumping) <= _MOST_PARAMETERS else []

    def way_down(self, held: list[int]) -> tuple[np.ndarray, float] | None:
        """A step in some parameters that goes downhill on every side of their creases, and its slope; or None.

        It follows the shortest weighted mean of the gradients nearby. Each is taken where the mean so far points.
        """
        sds, direction = np.array([self._sd(i) for i in held]), np.zeros(len(self._x))
        gradients = [self._function(self._x)[1][held] * sds]
        for _ in range(3 * len(held) + 1):
            mean = _shortest_mean(np.array(gradients))
            if mean @ mean < _LEVEL**2:
                return None
            direction[held] = -mean * sds
            beside = self._x + direction * 10 * _BESIDE / np.max(np.abs(direction) / self._sizes)
            gradients.append(self._function(beside)[1][held] * sds)
            if gradients[-1] @ mean > 0.9 * mean @ mean:
                break
        return direction, -float(mean @ mean)

    def _sd(self, i: int) -> float:
        """From the smooth part of one parameter's curvature, and no more than its size."""
        near, far = self._changes(self._steps * (np.arange(len(self._x)) == i))
        curvature = abs(far[i] - near[i]) / (18 * self._steps[i])
        return float((curvature + self._sizes[i] ** -2) ** -0.5)

    def _changes(self, step: np.ndarray) -> np.ndarray:
        """The change in the gradient from a step before the point to a step after it, and over ten times as far."""
        ends = [(self._x + each * step, self._x - each * step) for each in (1, 10)]
        return np.array([self._function(after)[1] - self._function(before)[1] for after, before in ends])


def _shortest_mean(vectors: np.ndarray) -> np.ndarray:
    """The point nearest to 0 in the convex hull of some rows."""
    if not np.isfinite(vectors).all():
        return vectors[0]
    weights = scipy.optimize.nnls(np.vstack([vectors.T, np.ones(len(vectors))]), np.eye(vectors.shape[1] + 1)[-1])[0]
    return weights @ vectors / weights.sum()
