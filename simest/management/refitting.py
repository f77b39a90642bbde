"""The estimation model inside a closed loop."""

from functools import partial
from typing import NamedTuple

import numpy as np

from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.starts import Attempts
from simest.estimation.weighting import Method
from simest.management.benchmarking import HeldBenchmarks
from simest.management.data import Data
from simest.management.implementation import lookahead_under
from simest.management.new_blocks import NewBlocks
from simest.management.procedure import Procedure
from simest.management.sampling import SamplingPlan
from simest.management.status import ShortTermForecast, Status
from simest.model.future import future_start
from simest.model.model import Model
from simest.model.objective import States
from simest.model.other_data import fitted_to, moves_with_its_last_year, observed_for
from simest.model.simulator import Simulator
from simest.streams import Streams


class WarmStart(NamedTuple):
    """An earlier optimum to start from."""

    values: dict[str, float]
    inverse_hessian: np.ndarray
    states: States | None = None  # of any random effects

    @property
    def x(self) -> np.ndarray:
        return np.array(list(self.values.values()))

    @classmethod
    def at(cls, estimate: Estimate) -> "WarmStart":
        estimator, optimum = estimate.estimator, estimate.optimum
        return cls(estimator.named(optimum.x), optimum.inverse_hessian, estimator.objective.states_at(optimum.x))


class Refitter:
    """The estimation model of a closed loop, traced once for each assessment year and shared by all replicates."""

    def __init__(
        self, model: Model, plan: SamplingPlan, procedure: Procedure, new_blocks: NewBlocks | None = None
    ) -> None:
        self.model, self.plan, self.procedure, self.new_blocks = model, plan, procedure, new_blocks
        self.data_lag = procedure.assessment.data_lag
        self.weighting: Method | None = getattr(procedure.assessment, "weighting", None)
        self._estimators: dict[int, Estimator] = {}
        self._lookaheads: dict[int, ShortTermForecast] = {}
        self._simulators: dict[int, Simulator] = {}
        self._stays_the_same = not (moves_with_its_last_year(model) or new_blocks)

    def model_in(self, year: int) -> Model:
        """The estimation model of one year's assessment, with placeholders for the simulated observations."""
        model = fitted_to(self.model, self.plan.designs(year, self.data_lag), self._last_step(year))
        return self.new_blocks.applied_to(model) if self.new_blocks else model

    def attempts(self, year: int, data: Data, start: WarmStart | None, streams: Streams) -> Attempts:
        """The ways to fit the estimation model to a year's data. The first is from `start`, if there is one."""
        if year not in self._estimators:
            self._estimators[year] = Estimator(self.model_in(year))
        estimator = self._estimators[year]
        observed = observed_for(estimator.model, data.sources)
        if not start:
            return Attempts(estimator, observed, streams)
        warm = partial(estimator.warm_from, observed, *start)
        return Attempts(estimator, observed, streams, [warm], estimator.borrow(start.values))

    def status(
        self, year: int, estimate: Estimate, earlier: HeldBenchmarks | None
    ) -> tuple[Status, HeldBenchmarks | None]:
        """The stock status that an assessment estimates, at the start of the year after its data end.

        Its reference points come with it. `earlier` are those of the assessment before, which fixed ones stay at.
        """
        estimator, chosen = estimate.estimator, self.procedure.reference_points
        short_term, fitted = (
            self._short_term(year, estimator.model),
            estimator.objective.terminal_state(estimate.optimum.x),
        )
        outputs = estimator.objective.last_outputs
        values = dict(zip(estimator.table.names, fitted.parameters.tolist(), strict=True))
        end = fitted._replace(
            parameters=np.array([values.get(name, 0.0) for name in short_term.projection.table.names])
        )
        history = outputs.f[: len(self.model.all_years)]
        now = future_start(estimator.model, end, outputs.f)._replace(
            base_f=history[-self.plan.steps.per_year :].mean(0)
        )

        benchmarks: HeldBenchmarks | None
        if chosen is None:
            benchmarks = HeldBenchmarks(short_term.own_points, end)
        elif chosen.kind == "fixed" and earlier:
            benchmarks = earlier
        else:
            benchmarks = short_term.benchmarks(chosen, now, [now])

        never_fished = None
        if chosen and chosen.dynamic_b0:
            if year not in self._simulators:
                self._simulators[year] = Simulator(estimator.model)
            unfished = self._simulators[year].without_fishing(fitted.parameters, outputs.log_multipliers)
            never_fished = short_term.projection.without_fishing(
                now._replace(**unfished.terminal_state.state._asdict()), 1.0
            )
        return Status(short_term, now, year, 1.0, benchmarks, never_fished), benchmarks

    def _last_step(self, year: int) -> int:
        """The last of the model's own years in the assessment of a calendar year."""
        return self.plan.steps.end_of(year - self.data_lag)

    def _short_term(self, year: int, model: Model) -> ShortTermForecast:
        """The short-term projection for the assessment of a year.

        It needs no data and no deviations, so the years that add only those share one trace.
        """
        last = self._last_step(year)
        if self._stays_the_same:
            last = min(last, self.model.years[1])
        if last not in self._lookaheads:
            self._lookaheads[last] = lookahead_under(self.procedure.implementation, model)
        return self._lookaheads[last]
