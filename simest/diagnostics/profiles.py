"""Likelihood profiles of a parameter or of a derived quantity.

A spring pulls the quantity towards a target. Wherever the fit then comes to rest, it is on the profile.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.errors import InputError, suggestion
from simest.estimation.minimiser import Optimum, minimise
from simest.estimation.posterior import POINTS
from simest.intervals import Z_95
from simest.model.model import Model
from simest.model.objective import Objective
from simest.model.settings import Observed
from simest.population.history import QUANTITIES

_STEP, _REACH = 0.6, 2.4  # in standard errors: between points, and from the optimum to the last
_MOST_STEPS, _MOST_GROWTH = 12, 2.0  # on each side; of a step over the one before


class Subject(NamedTuple):
    """What is profiled: an estimated parameter, or a quantity in a year, as in `ssb.2001`.

    A quantity is profiled on the log scale.
    """

    name: str
    parameter: int | None = None
    cell: tuple[int, int] | None = None  # (quantity, year)

    @classmethod
    def named(cls, name: str, model: Model) -> "Subject":
        table = model.parameter_table()
        cells = {
            f"{quantity}.{year}": (i, j)
            for i, quantity in enumerate(QUANTITIES)
            for j, year in enumerate(model.all_years)
        }
        if name in cells:
            return cls(name, cell=cells[name])
        if name in table.estimated_names:
            return cls(name, parameter=table.estimated_names.index(name))
        if name in POINTS:
            raise InputError(f"'{name}' is a reference point, and those have no profile", place="profile")
        known = [*table.estimated_names, *cells]
        cause = "is fixed; give it a phase" if name in table.names else f"is unknown; {suggestion(name, known)}"
        raise InputError(f"'{name}' {cause}", place="profile")

    def pick(self, parameters: Array, quantities: Array) -> Array:
        """The subject's value among the parameters or the quantities, either of which may have leading axes."""
        return parameters[..., self.parameter] if self.cell is None else quantities[..., self.cell[0], self.cell[1]]


class Point(NamedTuple):
    value: float
    terms: dict[str, float]  # of the objective
    converged: bool = True

    @property
    def objective(self) -> float:
        return sum(self.terms.values())


class _Pulled(Objective):
    """The objective plus stiffness / 2 × (subject − target)². The input `spring` holds the target and the stiffness."""

    def __init__(self, model: Model, subject: Subject) -> None:
        self.subject = subject
        super().__init__(model)

    def inputs(self, observed: Observed) -> dict[str, np.ndarray]:
        return {**super().inputs(observed), "spring": np.zeros(2)}

    def compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        outputs, (target, stiffness) = super().compute(inputs), inputs["spring"]
        value = self.subject.pick(inputs["estimates"], outputs["quantities"])
        pulled = np.log(value) if self.subject.cell else value
        return {**outputs, "objective": outputs["objective"] + 0.5 * stiffness * (pulled - target) ** 2, "value": value}

    def point(self, x: np.ndarray, converged: bool = True) -> Point:
        terms = self.outputs(x).term_values()
        return Point(float(self.tape.outputs["value"]), terms, converged)


def profile(model: Model, optimum: Optimum, subject: Subject, se: float) -> list[Point]:
    """Compute a likelihood profile to just past its 95% interval, in rising order of value. `se` sets the steps."""
    objective = _Pulled(model, subject)
    best = objective.point(optimum.x)
    centre, scale = (np.log(best.value), se / best.value) if subject.cell else (best.value, se)
    points = [best, *_walk(objective, optimum, centre, -scale), *_walk(objective, optimum, centre, scale)]
    return sorted(points, key=lambda point: point.value)


def _walk(objective: _Pulled, optimum: Optimum, centre: float, scale: float) -> Iterator[Point]:
    """The points on one side of a profile, which the sign of `scale` chooses.

    A point's height is √(2 × the rise in the objective).

    The spring is as stiff as the profile, so the fit follows half of each move of its target.
    """
    table = objective.table
    lower, upper = table.lower[table.estimated], table.upper[table.estimated]
    last, last_height = optimum, 0.0
    target, step = centre, 2 * _STEP * scale
    for _ in range(_MOST_STEPS):
        target += step
        objective.tape.load({"spring": np.array([target, scale**-2])})
        found = minimise(objective, last.x, lower, upper, last.inverse_hessian)
        if found.converged and np.array_equal(found.x, last.x):  # a bound holds it
            return
        point = objective.point(found.x, found.converged)
        yield point
        height = np.sqrt(2 * max(point.objective - optimum.objective, 0))
        if not found.converged or height > _REACH:
            return
        step *= min(_STEP / max(height - last_height, 1e-9), _MOST_GROWTH)
        last, last_height = found, height


def profile_interval(points: list[Point]) -> tuple[float, float]:
    """The 95% profile interval, where the objective has risen by 1.92. An end that was not reached is NaN."""
    values, totals = np.array([(each.value, each.objective) for each in points if each.converged]).T
    best = totals.argmin()
    heights = np.sqrt(2 * (totals - totals[best]))
    lower, upper = (
        float(np.interp(Z_95, np.maximum.accumulate(heights[side]), values[side], right=np.nan))
        for side in (slice(best, None, -1), slice(best, None))
    )
    return lower, upper
