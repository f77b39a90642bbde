"""The analytic gradient beside finite differences of the objective."""

from typing import NamedTuple

import numpy as np

from simest.differences import along, central_difference
from simest.estimation.curvature import typical_sizes
from simest.estimation.estimator import Estimator

TOLERANCE = 1e-4
_STEPS = np.array([1e-5, 1e-4, 1e-6, 1e-3, 1e-7, 1e-2, 1e-9])  # of a parameter's size


class GradientCheck(NamedTuple):
    objective: float
    error: float  # the largest, relative to the gradient or to 1
    worst: str

    @property
    def passed(self) -> bool:
        return bool(self.error < TOLERANCE)


def check_gradient(estimator: Estimator) -> GradientCheck:
    """Compare the analytic gradient with finite differences, at starting values moved just inside their bounds.

    Each parameter is judged at the step size that suits it. Long steps suit a poor start, whose large objective is
    rounded coarsely.
    """
    observed, lower, upper = estimator.model.observed, estimator.lower, estimator.upper
    start = estimator.with_matching_f(observed, estimator.start)
    sizes = np.minimum(typical_sizes(start, lower, upper), upper - lower)
    x = np.clip(start, lower + 1e-3 * sizes, upper - 1e-3 * sizes)
    estimator.objective.load(observed)
    objective, gradient = estimator.objective(x)
    errors, sizes = np.full(len(x), np.inf), sizes * estimator.objective.step_factor
    for i in range(len(x)):
        for step in np.minimum(sizes[i] * _STEPS, min(x[i] - lower[i], upper[i] - x[i]) / 2):
            difference = central_difference(along(lambda x: estimator.objective(x)[0], x, i), step)
            with np.errstate(invalid="ignore"):
                errors[i] = np.fmin(
                    errors[i],
                    abs(difference - gradient[i]) / max(abs(gradient[i]), estimator.objective.step_factor / sizes[i]),
                )
            if errors[i] < 1e-7:
                break
    return GradientCheck(objective, errors.max(initial=0.0), estimator.names[errors.argmax()] if len(x) else "")
