"""The estimation model inside a closed loop."""

from typing import NamedTuple

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.weighting import Method, reweighted
from simest.management.implementation import Implementation, lookahead_under
from simest.management.sampling import Data, Plan
from simest.management.status import Lookahead, Status
from simest.model.model import Model, Observed
from simest.model.other_data import fitted_to, moves_with_its_last_year, own_rows


class Start(NamedTuple):
    """An earlier optimum to start from."""

    values: dict[str, float]
    inverse_hessian: np.ndarray

    @property
    def x(self) -> np.ndarray:
        return np.array(list(self.values.values()))

    @classmethod
    def at(cls, estimate: Estimate) -> "Start":
        return cls(estimate.estimator.named(estimate.optimum.x), estimate.optimum.inverse_hessian)


class Refitter:
    """Keeps one traced model for each year of assessment, for all replicates."""

    def __init__(
        self, model: Model, plan: Plan, data_lag: int, implementation: Implementation, weighting: Method | None
    ) -> None:
        self.model, self.plan, self.data_lag = model, plan, data_lag
        self.implementation, self.weighting = implementation, weighting
        self._estimators: dict[int, Estimator] = {}
        self._lookaheads: dict[int, Lookahead] = {}
        self._stays_the_same = not moves_with_its_last_year(model)

    def model_in(self, year: int) -> Model:
        """As it stands for the assessment of a year, with placeholders for the simulated values."""
        return fitted_to(self.model, self.plan.designs(year, self.data_lag), year - self.data_lag)

    def fit(self, year: int, data: Data, start: Start | None) -> tuple[Estimate, Observed]:
        """Warm from `start`, or cold without one."""
        if year not in self._estimators:
            self._estimators[year] = Estimator(self.model_in(year))
        estimator = self._estimators[year]
        observed = {name: source.value for name, source in own_rows(self.model, data.sources).items()}
        optimum = estimator.warm_from(observed, *start) if start else estimator.cold(observed)
        if self.weighting:
            optimum, _ = reweighted(estimator, observed, optimum, self.weighting)
        return Estimate(estimator, optimum, None), observed

    def status(self, year: int, estimate: Estimate) -> Status:
        """The stock as the assessment of a year has it, at the start of the year after its data end."""
        estimator = estimate.estimator
        lookahead, snapshot = self._lookahead(year, estimator.model), estimator.objective.snapshot(estimate.optimum.x)
        values = dict(zip(estimator.table.names, snapshot.parameters.tolist(), strict=True))
        parameters = np.array([values.get(name, 0.0) for name in lookahead.projection.table.names])
        return Status(lookahead, snapshot._replace(parameters=parameters), year)

    def _lookahead(self, year: int, model: Model) -> Lookahead:
        """Looking ahead needs no data and no deviations, so the years that add only those share one trace."""
        last = year - self.data_lag
        if self._stays_the_same:
            last = min(last, self.model.years[1])
        if last not in self._lookaheads:
            self._lookaheads[last] = lookahead_under(self.implementation, model)
        return self._lookaheads[last]
