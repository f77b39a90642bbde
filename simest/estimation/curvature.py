"""Hessians, by differences of the analytic gradient."""

from collections.abc import Callable

import numpy as np

from simest.differences import along, forward_difference

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From parameters to the objective and its gradient."""


def typical_sizes(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The scale of each parameter, for steps and tolerances: its value, unless that is near 0."""
    return np.maximum(np.abs(x), 0.1 * np.minimum(1.0, upper - lower))


def regularised_inverse_hessian(function: Function, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A positive definite stand-in for the inverse Hessian, to steer a search. It costs a gradient per parameter.

    Negative curvature counts as positive, and no direction is flatter than its parameters' own sizes suggest.
    """
    hessian = _hessian_rows(function, x, lower, upper, np.arange(len(x)))
    return positive_inverse(hessian, typical_sizes(x, lower, upper))


def extended_inverse(
    function: Function, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, old: np.ndarray, inverse: np.ndarray
) -> np.ndarray:
    """The inverse Hessian of a model that has gained parameters. The `old` ones keep their covariance, `inverse`."""
    new = np.setdiff1d(np.arange(len(x)), old)
    rows = _hessian_rows(function, x, lower, upper, new)
    alone = positive_inverse(rows[:, new], typical_sizes(x, lower, upper)[new])
    follows = np.zeros((len(x), len(old)))  # how every parameter moves with the old ones
    follows[old, np.arange(len(old))], follows[new] = 1.0, -alone @ rows[:, old]
    extended = follows @ inverse @ follows.T
    extended[np.ix_(new, new)] += alone
    return extended


def _hessian_rows(
    function: Function, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    sizes = typical_sizes(x, lower, upper)
    steps = 1e-7 * getattr(function, "step_factor", 1.0) ** 2 * sizes  # see `Objective`
    steps = steps * np.where(x + steps > upper, -1, 1)
    gradient, rows = function(x)[1], np.zeros((len(chosen), len(x)))
    with np.errstate(all="ignore"):
        for row, i in enumerate(chosen):
            rows[row] = forward_difference(along(lambda x: function(x)[1], x, i), steps[i], gradient)
    return np.nan_to_num(rows, nan=0, posinf=0, neginf=0)


def positive_inverse(hessian: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The inverse of a Hessian whose negative curvature counts as positive."""
    scale = 1 / np.sqrt(np.abs(np.diag(hessian)) + (100 * sizes) ** -2)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(scale, scale))
    vectors *= scale[:, None]
    return vectors / np.maximum(np.abs(values), 1e-7) @ vectors.T
