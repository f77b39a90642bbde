"""Likelihood profiles of a parameter or of a derived quantity.

A spring pulls the quantity towards a target. Wherever the fit then comes to rest, it is on the profile. A
parameter that the model fixes is instead held at each of a row of values.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.errors import InputError, suggestion
from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import Optimum, minimise
from simest.estimation.posterior import POINTS
from simest.intervals import Z_95
from simest.model.model import Model
from simest.model.objective import Objective
from simest.model.settings import Observed
from simest.parameters.table import map_deeply
from simest.population.history import QUANTITIES

_STEP, _REACH = 0.6, 2.4  # in standard errors: between points, and from the optimum to the last
_MOST_STEPS, _MOST_GROWTH = 12, 2.0  # on each side; of a step over the one before
_FIXED_STEP, _FEWEST_STEPS = 0.1, 3  # for a fixed parameter: as a share of its value or its range; on each side


class Subject(NamedTuple):
    """What is profiled: a parameter, or a quantity in a year, as in `ssb.2001`.

    A quantity is profiled on the log scale.
    """

    name: str
    parameter: int | None = None
    cell: tuple[int, int] | None = None  # (quantity, year)

    @property
    def is_fixed(self) -> bool:
        """Whether it is a parameter that the model does not estimate."""
        return self.parameter is None and self.cell is None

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
        if isinstance(table.positions.get(name), int):
            return cls(name)
        if name in POINTS:
            raise InputError(f"'{name}' is a reference point, and those have no profile", place="profile")
        known = [*table.names, *cells]
        cause = (
            "is one of a fixed series; give that a phase"
            if name in table.names
            else f"is unknown; {suggestion(name, known)}"
        )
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


def profile_of_fixed(fitted: Model, name: str) -> list[Point]:
    """Compute the profile of a fixed parameter, in rising order of value. `fitted` starts at its estimates.

    The points are even steps from the parameter's own value, the lowest point, and the ends of the 95% interval.
    """
    held = _HeldFits(fitted, name)
    own, lower, upper = held.own_value, *held.bounds
    step = _FIXED_STEP * min(abs(own) or 1.0, upper - lower)
    for direction in (-1, 1):
        steps = np.clip(own + direction * step * np.arange(1, _MOST_STEPS + 1), lower + step / 100, upper - step / 100)
        for count, value in enumerate(dict.fromkeys(steps[direction * (steps - own) > 0].tolist()), start=1):
            point = held.at(value)
            rise = point.objective - held.lowest.objective
            if not point.converged or (count >= _FEWEST_STEPS and rise > _REACH**2 / 2):
                break
    held.add_optimum()
    for end in filter(np.isfinite, profile_interval(held.points)):
        held.at(end)
    return held.points


class _HeldFits:
    """Fits with one parameter held at a value. Each starts from the nearest that has converged."""

    def __init__(self, fitted: Model, name: str) -> None:
        freed = map_deeply(fitted, lambda key, each: each.replace(phase=1) if key == name else each)
        self._estimator = estimator = Estimator(freed)
        self._position = position = estimator.names.index(name)
        self.own_value, self.bounds = estimator.start[position], (estimator.lower[position], estimator.upper[position])
        self._fits: list[tuple[Point, np.ndarray]] = []
        self._curvature: np.ndarray | None = None
        self._add(estimator.start, converged=True)

    @property
    def points(self) -> list[Point]:
        return sorted((point for point, _ in self._fits), key=lambda point: point.value)

    @property
    def lowest(self) -> Point:
        return min((point for point, _ in self._fits if point.converged), key=lambda point: point.objective)

    def at(self, value: float) -> Point:
        estimator, free = self._estimator, np.arange(len(self._estimator.names)) != self._position
        x = np.where(free, self._nearest(value), value)
        bounds = estimator.lower[free], estimator.upper[free]
        found = minimise(estimator.restricted(x, free), x[free], *bounds, self._curvature)
        x[free], self._curvature = found.x, found.inverse_hessian if found.converged else None
        return self._add(x, found.converged)

    def add_optimum(self) -> None:
        """Add the fit in which the parameter is free, if that converges."""
        estimator = self._estimator
        found = minimise(estimator.objective, self._nearest(self.lowest.value), estimator.lower, estimator.upper)
        if found.converged:
            self._add(found.x, converged=True)

    def _nearest(self, value: float) -> np.ndarray:
        return min((x for point, x in self._fits if point.converged), key=lambda x: abs(x[self._position] - value))

    def _add(self, x: np.ndarray, converged: bool) -> Point:
        point = Point(float(x[self._position]), self._estimator.objective.outputs(x).term_values(), converged)
        self._fits.append((point, x))
        return point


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
