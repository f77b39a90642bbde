"""The true stock during one replicate of a closed loop."""

from collections.abc import Sequence

import numpy as np

from simest.management.benchmarking import Benchmarking
from simest.management.sampling import Data, SamplingPlan
from simest.management.status import ShortTermForecast, Status
from simest.model.future import future_start
from simest.model.projection import ProjectedYear, Projection
from simest.model.terminal_state import Restrictions, TerminalState
from simest.population.history import QUANTITIES
from simest.streams import Streams
from simest.studies.replicates.monitoring import Monitoring
from simest.studies.replicates.operating import ProcessErrorSampler

_RECRUITMENT = QUANTITIES.index("recruitment")


class OperatingModelRun:
    """The operating model as it runs. `observer` projects the sources that are still sampled."""

    def __init__(
        self,
        process_errors: ProcessErrorSampler,
        short_term: ShortTermForecast,
        observer: Projection,
        plan: SamplingPlan,
        years: np.ndarray,
        streams: Streams,
    ) -> None:
        self._process_errors, self._short_term = process_errors, short_term
        self._truth = truth = process_errors.truth(streams)
        self.drawn = truth.drawn
        self._monitoring = Monitoring(process_errors.model, truth, observer, plan, streams)
        self._future = process_errors.future(truth, years, streams)
        self._start = future_start(process_errors.model, truth.terminal_state, truth.f)
        self._years = [self._future.applied_to(self._start)]
        """The start of each year so far."""
        self._never_fished: list[ProjectedYear] = []
        """Those years without any fishing, as far as that has been asked for."""
        self._year = int(years[0])
        self._status: Status | None = None  # this year's, once it has been asked for

    def observe(self, data_lag: int) -> Data:
        """The data that have been sampled, and are available, by the start of this year."""
        return self._monitoring.data(self._year, data_lag)

    def status(self, benchmarking: Benchmarking | None = None) -> Status:
        """The stock at the start of this year, with the operating model's reference points unless others are chosen."""
        if self._status and not benchmarking:
            return self._status
        now, chosen = self._years[-1], benchmarking or self._process_errors.settings.reference_points
        benchmarks = self._short_term.benchmarks(chosen, self._start, self._years)
        never_fished = self._unfished_year() if chosen.dynamic_b0 else None
        status = Status(self._short_term, now, self._year, self._future.multiplier(now.year), benchmarks, never_fished)
        if not benchmarking:
            self._status = status
        return status

    def restricted(self, restrictions: Restrictions) -> tuple[TerminalState, float]:
        """Bring in this year's limits and gear. Returns the stock, and its recruitment over the curve's."""
        now = self._years[-1]
        if restrictions != now.restrictions:
            now = self._years[-1] = now._replace(restrictions=restrictions)
            self._status = None
        return now, self._future.multiplier(now.year)

    def advance(self, outcome: ProjectedYear, further: Sequence[str]) -> list[float]:
        """Go on to the next year, after this one's outcome. Returns what `Status.describe` gives."""
        now, described = self._years[-1], self.status().describe_outcome(outcome, further)
        recruitments = now.recruitments
        for step in outcome.steps:
            recruitments += (float(step.quantities[_RECRUITMENT]),)
            self._monitoring.add_year(step.start, self._future.of_step(step.start.year), outcome.f)
        after = outcome.following(recruitments=recruitments, restrictions=now.restrictions)
        self._year += 1
        self._years.append(self._future.applied_to(after))
        self._status = None
        return described

    def _unfished_year(self) -> ProjectedYear:
        """This year's outcome for the same stock if it had never been fished, which gives dynamic B0."""
        years = self._never_fished
        while len(years) < len(self._years):
            before = years[-1].after if years else self._process_errors.without_fishing(self._truth).terminal_state
            start = self._future.applied_to(before)
            years.append(self._short_term.projection.without_fishing(start, self._future.multiplier(start.year)))
        return years[-1]
