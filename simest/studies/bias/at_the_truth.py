"""An estimation model with its parameters at their true values, and the data that this truth gives."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.minimiser import Optimum, minimise
from simest.estimation.spreads import is_spread
from simest.formats.provenance import resolved
from simest.model.model import Model
from simest.model.settings import Observed
from simest.model.simulator import Population
from simest.observations.logistic import LogisticComposition
from simest.parameters.estimable import Estimable, Series
from simest.parameters.table import map_deeply
from simest.streams import PILOT, Streams
from simest.studies.replicates.cross_test import CrossTestCell

_FIRST_STREAM = PILOT - 1000  # as a replicate number, clear of the pilots'
_TOLERANCE, _ROUNDS = 0.01, 3  # of a fit to data without noise


class AtTheTruth:
    """One cell's estimation model, beside the operating model as it was fitted.

    The true stock has the recruitments that the estimation model gives at the true deviations, so that those two agree.
    Parameters that the operating model lacks are fitted to data without noise, which are left loaded.
    """

    def __init__(self, cell: CrossTestCell) -> None:
        settings = cell.conditioned.settings.replace(uncertainty="none")
        self.test = replace(cell, conditioned=replace(cell.conditioned, settings=settings)).replicator()
        fitted = self.test.process_errors.truth(self.streams(0))
        values = self._shared_values(fitted.terminal_state.parameters)
        self.estimator, self.fixed = self._with_wrong_values_freed(values)
        """`fixed` has the positions in `x` of each fixed parameter that differs from the truth, by its name."""
        estimator = self.estimator
        self.x = estimator.borrow(values)
        self.is_free = np.array([not is_spread(name) for name in estimator.names], dtype=bool)
        """Whether each parameter may move in a fit to data without noise."""
        for positions in self.fixed.values():
            self.is_free[positions] = False

        self._log_multipliers = fitted.log_multipliers.copy()
        _, in_truth, in_own = np.intersect1d(
            self.test.sampled.cohort_years, estimator.model.cohort_years, return_indices=True
        )
        self._log_multipliers[in_truth] = estimator.objective.outputs(self.x).log_multipliers[in_own]
        self.exact = self.test.without_noise(self.population(0))
        self.x = estimator.with_matching_f(self.exact, self.x, keep=values)
        estimator.objective.load(self.exact)
        unshared = self.is_free & ~np.isin(estimator.names, list(values))
        self.x[unshared] = self.fit(self.x, unshared).x
        self.is_free &= (estimator.lower < self.x) & (self.x < estimator.upper)

    def streams(self, number: int) -> Streams:
        return Streams(self.test.cell.seed, _FIRST_STREAM - number)

    def population(self, number: int) -> Population:
        """The true stock. It differs between numbers only where parameters change at random."""
        return self.test.histories.draw(self.streams(number), self._log_multipliers)

    def batches(self, count: int, size: int) -> Iterator[list[Observed]]:
        """Batches of simulated data sets, each from the population of its number."""
        for batch in range(count):
            population, numbers = self.population(batch), range(batch * size, (batch + 1) * size)
            yield [self.test.observe(population, self.streams(number)) for number in numbers]

    def fit(
        self, x: np.ndarray, free: np.ndarray, inverse: np.ndarray | None = None, ignored: np.ndarray | float = 0.0
    ) -> Optimum:
        """Fit some parameters to the data last loaded, as if the gradient were less by `ignored` everywhere."""
        restricted, estimator = self.estimator.restricted(x, free), self.estimator

        def tilted(some: np.ndarray) -> tuple[float, np.ndarray]:
            objective, gradient = restricted(some)
            return objective - float(np.sum(ignored * (some - x[free]))), gradient - ignored

        return minimise(tilted, x[free], estimator.lower[free], estimator.upper[free], inverse, _TOLERANCE, _ROUNDS)

    def _shared_values(self, parameters: np.ndarray) -> dict[str, float]:
        """The true values by name, but for those of parts of another kind, and for an F that the truth replaces."""
        process_errors = self.test.process_errors
        unlike = tuple(_of_another_kind("", resolved(process_errors.model), resolved(self.test.estimator.model)))
        has_other_f = process_errors.settings.keep_catch or process_errors.settings.history
        return {
            name: value
            for name, value in zip(process_errors.table.names, parameters.tolist(), strict=True)
            if not (name.startswith(unlike) or (has_other_f and ".log_f." in name))
        }

    def _with_wrong_values_freed(self, values: Mapping[str, float]) -> tuple[Estimator, dict[str, np.ndarray]]:
        """The estimator in which the fixed parameters that differ from the truth can be moved, with their positions."""
        own = self.test.estimator
        table, solved = own.table, own.objective.last_outputs.solved
        true = np.array([values.get(name, start) for name, start in zip(table.names, table.start, strict=True)])
        is_wrong = ~np.isclose(true, table.start, rtol=1e-9, atol=0)
        wrong = {
            name: table.names[where]
            for name, where in table.positions.items()
            if is_wrong[where].any() and name not in solved and _is_fixed_value(table.parameters[name])
        }

        def freed(name: str, each: Estimable) -> Estimable:
            unbounded = {"lower": -np.inf, "upper": np.inf, "prior": None, "soft_bounds": 0}
            return each.replace(phase=1, **unbounded) if name in wrong else each

        sds = [name for name in solved if name.endswith(".logistic.sd")]
        if not (wrong or sds):
            return own, {}
        estimator = Estimator(map_deeply(_with_known_sds(own.model, sds, values), freed))
        return estimator, {name: np.flatnonzero(np.isin(estimator.names, names)) for name, names in wrong.items()}


def _is_fixed_value(parameter: Estimable) -> bool:
    """Whether it is fixed, and is no series of deviations, whose phase also decides how they are treated."""
    return not (parameter.phase or isinstance(parameter, Series))


def _with_known_sds(model: Model, names: list[str], values: Mapping[str, float]) -> Model:
    """The model with the sds of its logistic compositions at their true values. Solved for, they would fall to 0."""
    data = dict(model.data)
    for name in names:
        key = name.removeprefix("data.").removesuffix(".logistic.sd")
        source = data[key]
        assert isinstance(source, LogisticComposition) and source.logistic
        logistic = source.logistic
        sd = logistic.sd.replace(value=values.get(name, logistic.sd.value))
        data[key] = data[key].replace(logistic=logistic.replace(analytic=False, sd=sd))
    return model.replace(data=data)


def _of_another_kind(prefix: str, first: Any, second: Any) -> Iterator[str]:
    """The prefixes of the parts that two models both have, but of different kinds."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for key in first.keys() & second.keys():
            yield from _of_another_kind(f"{prefix}{key}.", first[key], second[key])
        if first.get("kind") != second.get("kind") and prefix not in ("recruitment.", "fishing."):
            yield prefix
