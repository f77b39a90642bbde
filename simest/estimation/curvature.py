"""Hessians, by differences of the analytic gradient."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From parameters to the objective and its gradient."""


def typical_sizes(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(x), 0.1 * np.minimum(1.0, upper - lower))


def inverse_curvature(function: Function, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A positive definite stand-in for the inverse Hessian, to steer a search. It costs a gradient per parameter.

    Negative curvature counts as positive, and no direction is flatter than its parameters' own sizes suggest.
    """
    sizes = typical_sizes(x, lower, upper)
    steps = 1e-7 * sizes * np.where(x + 1e-7 * sizes > upper, -1, 1)
    gradient = function(x)[1]
    with np.errstate(all="ignore"):
        rows = np.array([function(x + shift)[1] - gradient for shift in np.diag(steps)]) / steps[:, None]
    hessian = np.nan_to_num(rows, nan=0, posinf=0, neginf=0)
    scale = 1 / np.sqrt(np.abs(np.diag(hessian)) + (10 * sizes) ** -2 * 1e-2)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(scale, scale))
    vectors *= scale[:, None]
    return vectors / np.maximum(np.abs(values), 1e-7) @ vectors.T
