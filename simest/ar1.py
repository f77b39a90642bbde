"""The first-order autoregression, AR(1), with a variance of 1.

    x(t) = ρ x(t − 1) + √(1 − ρ²) z(t)

The innovations z are independent and standard normal. Recruitment, observation error, implementation error and
time-varying parameters all use these functions, which work on numbers, arrays and traced arrays alike.
"""

from typing import Any

import numpy as np


def next_value(last: Any, innovation: Any, rho: Any) -> Any:
    """One step. Without a `last` value, the series starts in its stationary distribution."""
    return innovation if last is None else rho * last + (1 - rho**2) ** 0.5 * innovation


def series_from(innovations: Any, rho: Any, last: Any = None) -> Any:
    """All the steps at once. `last`, of length 1, is the value before the first."""
    if last is None:
        last, innovations = innovations[:1], innovations[1:]
        return carried_over(np.concatenate([last, next_value(0.0, innovations, rho)]), rho)
    return carried_over(np.concatenate([last, next_value(0.0, innovations, rho)]), rho)[1:]


def innovations_of(series: Any, rho: Any, last: Any = None) -> Any:
    """The reverse of `series_from`, along the first axis."""
    if last is not None:
        return innovations_of(np.concatenate([last, series]), rho)[1:]
    return np.concatenate([series[:1], (series[1:] - rho * series[:-1]) / (1 - rho**2) ** 0.5])


def log_jacobian(count: int, rho: Any) -> Any:
    """What minus the log density of so many values has, beyond that of their innovations."""
    return 0.5 * (count - 1) * np.log(1 - rho**2)


def carried_over(changes: Any, rho: Any) -> Any:
    """The series in which each value is its change plus ρ times the value before. At ρ = 1 it is a random walk."""
    powers, count = np.ones(1), len(changes)
    while len(powers) < count:
        powers, rho = np.concatenate([powers, powers * rho]), rho * rho
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    return (powers[np.abs(lags)] * (lags >= 0)) @ changes
