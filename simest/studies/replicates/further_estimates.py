"""What a cross-test keeps of each fit only on request: Mohn's rho, and the parameters that have no true value."""

from collections.abc import Collection

import numpy as np

from simest.diagnostics.checks import mohns_rho
from simest.diagnostics.refits import Refits
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.model.settings import Observed
from simest.population.history import QUANTITIES
from simest.studies.records import ESTIMATE, MOHNS_RHO, SE, Row, blank_values

_RETROSPECTIVE = ("ssb", "recruitment", "f")


class FurtherEstimates:
    """Rows of a cross-test that have an estimate and no truth.

    `peels` is the length of the retrospective, or 0. `recorded` names the parameters that have rows already, and is
    None if no others are wanted.
    """

    def __init__(self, estimator: Estimator, peels: int, recorded: Collection[str] | None) -> None:
        self._refits = Refits(estimator, peels) if peels else None
        names = [] if recorded is None else estimator.names
        self._positions = [position for position, name in enumerate(names) if name not in (recorded or ())]
        self.rows: list[Row] = [(names[position], None) for position in self._positions]
        self.rows += [(MOHNS_RHO + quantity, None) for quantity in _RETROSPECTIVE if peels]

    def values(self, estimate: Estimate, observed: Observed) -> np.ndarray:
        """The values of the rows for one fit, which are blank if it failed."""
        values, count = blank_values(len(self.rows)), len(self._positions)
        if not (self.rows and estimate.converged):
            return values
        values[:count, ESTIMATE] = estimate.optimum.x[self._positions]
        if count and estimate.uncertainty:
            values[:count, SE] = estimate.uncertainty.of_parameters()[self._positions]
        if self._refits:
            values[count:, ESTIMATE] = _mohns_rho(self._refits, estimate, observed)
        return values


def _mohns_rho(refits: Refits, estimate: Estimate, observed: Observed) -> list[float]:
    """Mohn's rho of each quantity. It is NaN if any peel fails, since the others alone would flatter the fit."""
    objective = estimate.estimator.objective
    objective.load(observed)
    full = objective.outputs(estimate.optimum.x).quantities.copy()
    peels = [refit for _, refit in refits.retrospective(observed, estimate.optimum)]
    if any(refit.failure for refit in peels):
        return [np.nan] * len(_RETROSPECTIVE)
    with np.errstate(divide="ignore", invalid="ignore"):  # F can be 0
        rows = map(QUANTITIES.index, _RETROSPECTIVE)
        return [mohns_rho([refit.quantities[row] for refit in peels], full[row]) for row in rows]
