"""Tasks that start from a model's fit: jittered starts, bootstrap refits, and the checks on simulated data."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from simest.diagnostics.checks import Checks, Key
from simest.diagnostics.refits import Refit, Refits
from simest.estimation.estimator import Estimator
from simest.estimation.jitter import jittered
from simest.estimation.minimiser import Optimum
from simest.model.model import Model
from simest.model.settings import Observed
from simest.streams import Streams
from simest.studies.replicates.cross_test import CrossTestCell
from simest.studies.replicates.operating import condition
from simest.studies.running.tasks import Failure, Task
from simest.studies.scenario.settings import OperatingModel

_LARGEST_BATCH = 25
_APART = 1 << 40  # added to a replicate's number, so that its data are not those of any study with the same seed


@dataclass(frozen=True)
class FromTheFit:
    """The diagnostic tasks that start from a fit. `model` has its estimates as its starting values."""

    model: Model
    optimum: Optimum
    seed: int

    def checks(self, peels: int) -> Checks:
        return Checks(Refits(Estimator(self.model), peels), self.model.observed, self.optimum)

    def bootstrap(self, replicates: range) -> list[tuple[np.ndarray, np.ndarray]]:
        """The parameters and the quantities of each refit that converged."""
        estimator = Estimator(self.model)
        fitted = self._refitted(estimator, replicates, keep_recruitment=True)
        return [(optimum.x, Refit.at(estimator, optimum).quantities) for _, optimum in fitted]

    def simulated_statistics(self, peels: int, replicates: range) -> list[dict[Key, float]]:
        """The diagnostic statistics on each data set of new recruitments and observations whose fit converged."""
        refits = Refits(Estimator(self.model), peels)
        fitted = self._refitted(refits.estimator, [_APART + each for each in replicates], keep_recruitment=False)
        return [Checks(refits, observed, optimum).statistics() for observed, optimum in fitted]

    def _refitted(
        self, estimator: Estimator, replicates: Sequence[int], keep_recruitment: bool
    ) -> Iterator[tuple[Observed, Optimum]]:
        """Simulated data sets whose fits converged. Each stays loaded in `estimator` until the next is asked for."""
        settings = OperatingModel(model=self.model, estimate=False, keep_recruitment=keep_recruitment)
        simulator = CrossTestCell(condition(settings, self.model), self.model, self.seed, hessian=False).replicator()
        for replicate in replicates:
            _, observed = simulator.simulate(Streams(self.seed, replicate))
            optimum = estimator.warm(observed, self.optimum.x, self.optimum.inverse_hessian)
            if optimum.converged:
                yield observed, optimum


def jittered_fit(model: Model, seed: int, number: int) -> Refit:
    estimator = Estimator(model)
    start = jittered(estimator, Streams(seed, number).generator("jitter"))
    return Refit.of(estimator, estimator.cold(model.observed, start))


def in_batches(function: Callable[[range], list[Any]], count: int, workers: int) -> list[Task]:
    """Tasks that between them call a function on the replicates from 1 to `count`."""
    size = min(math.ceil(count / (2 * workers)), _LARGEST_BATCH) or 1
    return [partial(function, range(first, min(first + size, count + 1))) for first in range(1, count + 1, size)]


def joined(batches: Sequence[Any]) -> list[Any]:
    """What the batches returned, in one list. One that failed counts as so many fits that did not converge."""
    return [each for batch in batches if not isinstance(batch, Failure) for each in batch]
