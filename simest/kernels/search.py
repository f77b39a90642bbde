"""The arithmetic of the quasi-Newton search between one gradient and the next. `estimation/minimiser.py` steers it.

H is the inverse Hessian and g the gradient. `limits` has four rows: the lower and the upper bounds, the furthest that
one step may move each parameter, and its standard deviation.
"""

import math

import numpy as np

from simest.kernels.compiler import entry_point, inlined, kernel
from simest.kernels.intrinsics import Pointer, address, at

LOWER, UPPER, REACH, SD = range(4)


@inlined
def _presses(x: float, lower: float, upper: float, push: float) -> bool:
    return (x <= lower and push < 0.0) or (x >= upper and push > 0.0)


@inlined
def _to_bound(x: float, lower: float, upper: float, direction: float) -> float:
    return ((lower if direction < 0.0 else upper) - x) / direction if direction != 0.0 else math.inf


@kernel
def _dot(n: int, x: Pointer, y: Pointer) -> float:
    total = 0.0
    for i in range(n):
        total += x[i] * y[i]
    return total


@kernel
def _add_scaled(n: int, out: Pointer, scale: float, x: Pointer) -> None:
    for i in range(n):
        out[i] += scale * x[i]


@kernel
def _hold(n: int, i: int, count: int, inverse: Pointer, responses: Pointer, direction: Pointer) -> None:
    """Take out of the step the force that holds parameter i still, as one round of a Cholesky factorisation.

    Each of the `count` rows of `responses` is how all parameters follow one that is held already.
    """
    response = at(responses, count * n)
    for j in range(n):
        response[j] = inverse[i * n + j]
    for earlier in range(count):
        _add_scaled(n, response, -responses[earlier * n + i], at(responses, earlier * n))
    scale = 1.0 / math.sqrt(response[i]) if response[i] > 1e-15 * abs(inverse[i * n + i]) else 0.0
    for j in range(n):
        response[j] *= scale
    _add_scaled(n, direction, -direction[i] * scale, response)


@entry_point
def choose_direction(
    inverse: np.ndarray, x: np.ndarray, gradient: np.ndarray, limits: np.ndarray, direction: np.ndarray,
    held: np.ndarray, room: np.ndarray,
) -> tuple[float, float, float]:  # fmt: skip
    """Change `direction` from −H g to the Newton step with the parameters that press against a bound held there.

    Returns the slope along it, the largest projected gradient in sds, and the longest multiple of it that is allowed.
    """
    n, count, steepest = x.size, 0, 0.0
    lower, upper, reach, sd = limits[LOWER], limits[UPPER], limits[REACH], limits[SD]
    for i in range(n):
        if _presses(x[i], lower[i], upper[i], -gradient[i]):
            held[count], count = i, count + 1
        elif not abs(gradient[i]) * sd[i] <= steepest and steepest == steepest:
            steepest = abs(gradient[i]) * sd[i]
    done = 0
    while True:
        for k in range(done, count):
            _hold(n, held[k], k, address(inverse), address(room), address(direction))
        done = count
        for k in range(done):
            direction[held[k]] = 0.0
        for i in range(n):
            if _presses(x[i], lower[i], upper[i], direction[i]):
                held[count], count = i, count + 1
        if count == done:
            break
    longest = math.inf
    for i in range(n):
        longest = min(longest, _to_bound(x[i], lower[i], upper[i], direction[i]), reach[i] / abs(direction[i]))
    return _dot(n, address(gradient), address(direction)), steepest, longest


@entry_point
def move(x: np.ndarray, direction: np.ndarray, step: float, limits: np.ndarray, moved: np.ndarray) -> None:
    """A parameter that reaches its bound lands exactly on it."""
    for i in range(x.size):
        lower, upper = limits[LOWER, i], limits[UPPER, i]
        arrives = _to_bound(x[i], lower, upper, direction[i]) <= step
        moved[i] = (lower if direction[i] < 0.0 else upper) if arrives else x[i] + step * direction[i]


@kernel
def _update_row(n: int, row: Pointer, a: float, x: Pointer, b: float, y: Pointer, gradient: Pointer) -> float:
    total = 0.0
    for j in range(n):
        row[j] += a * x[j] + b * y[j]
        total += row[j] * gradient[j]
    return total


@entry_point
def update(
    inverse: np.ndarray, x_before: np.ndarray, x: np.ndarray, gradient_before: np.ndarray, gradient: np.ndarray,
    direction: np.ndarray, room: np.ndarray,
) -> None:  # fmt: skip
    """The BFGS update of H, unless the step met no positive curvature. `direction` becomes the new −H g."""
    n, rows = x.size, address(inverse)
    step, change, half = address(room), at(address(room), n), at(address(room), 2 * n)
    for i in range(n):
        step[i], change[i] = x[i] - x_before[i], gradient[i] - gradient_before[i]
    curvature = _dot(n, step, change)
    if not curvature > 0.0:
        for i in range(n):
            direction[i] = -_dot(n, at(rows, i * n), address(gradient))
        return
    for i in range(n):
        half[i] = _dot(n, at(rows, i * n), change)
    weight = 0.5 * (1.0 + _dot(n, change, half) / curvature)
    for i in range(n):
        half[i] = (weight * step[i] - half[i]) / curvature
    for i in range(n):
        direction[i] = -_update_row(n, at(rows, i * n), step[i], half, half[i], step, address(gradient))
