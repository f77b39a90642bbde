"""Finite differences, for the few derivatives that the analytic gradient does not give."""

from collections.abc import Callable
from typing import Any

import numpy as np

OfShift = Callable[[Any], Any]
"""A function of a shift from the point at which its slope is wanted."""


def along(function: Callable[[np.ndarray], Any], x: np.ndarray, i: int | np.integer) -> OfShift:
    """A function of a vector, as one of a shift in one of its elements."""
    return lambda shift: function(x + shift * (np.arange(len(x)) == i))


def difference_quotient(above: Any, below: Any, distance: Any) -> Any:
    """The slope between two values that are already known."""
    return (above - below) / distance


def central_difference(function: OfShift, step: Any) -> Any:
    """(f(h) − f(−h)) / 2h, whose error is of the order of h²."""
    return difference_quotient(function(step), function(-step), 2 * step)


def forward_difference(function: OfShift, step: Any, unshifted: Any) -> Any:
    """(f(h) − f(0)) / h, which costs half as much where f(0) is known."""
    return difference_quotient(function(step), unshifted, step)


def second_difference(function: OfShift, step: Any) -> Any:
    """(f(h) − 2 f(0) + f(−h)) / h², the curvature."""
    return (function(step) - 2 * function(0.0) + function(-step)) / step**2
