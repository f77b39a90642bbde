"""The true stock during one replicate of a closed loop."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from simest.management.benchmarking import Benchmarking
from simest.management.data import Data
from simest.management.sampling import SamplingPlan
from simest.management.status import ShortTermForecast, Status
from simest.model.benchmarks import Target
from simest.model.projection import ProjectedYear, Projection
from simest.model.reference_points import ReferencePoint
from simest.model.terminal_state import Restrictions, TerminalState
from simest.observations.source import Source
from simest.population.history import QUANTITIES
from simest.streams import Streams
from simest.studies.replicates.monitoring import Monitoring
from simest.studies.replicates.operating import ProcessErrorSampler

_RECRUITMENT = QUANTITIES.index("recruitment")
_BEYOND_ANY_LAG = 1000  # years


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
        self._monitoring = cache(partial(Monitoring, process_errors.model, truth, observer, plan, streams))
        self._unobserved: list[ProjectedYear] = []  # the years fished since a procedure last looked at the data
        self._future = process_errors.future(truth, years, streams)
        self._start = process_errors.start_of_the_future(truth)
        self._years = [self._future.applied_to(self._start)]
        """The start of each year so far."""
        self._never_fished: list[ProjectedYear] = []
        """Those years without any fishing, as far as that has been asked for."""
        self._year = int(years[0])
        self._status: Status | None = None  # this year's, once it has been asked for
        has_memory = self._start.growth.size or self._start.density.size
        has_changes = self._future.parameters is not None or short_term.future.varies
        chosen = process_errors.settings.reference_points
        self._is_steady = chosen.kind == "yearly" and not (has_memory or has_changes or chosen.dynamic_b0)
        self._points: dict[Target, ReferencePoint] = {}  # of a steady stock, which hold until its restrictions change

    def observe(self, data_lag: int) -> Data:
        """The data that have been sampled, and are available, by the start of this year."""
        return Data(partial(self._release, self._year, data_lag), self._short_term.steps)

    def sampled(self) -> Data:
        """The same without any lag. Its rows of the years that are yet to be fished hold placeholders."""
        return Data(partial(self._release, self._year + _BEYOND_ANY_LAG, 1), self._short_term.steps)

    def status(self, benchmarking: Benchmarking | None = None) -> Status:
        """The stock at the start of this year, with the operating model's reference points unless others are chosen."""
        if self._status and not benchmarking:
            return self._status
        now, chosen = self._years[-1], benchmarking or self._process_errors.settings.reference_points
        benchmarks = None if chosen.kind == "yearly" else self._short_term.benchmarks(chosen, self._start, self._years)
        never_fished = self._unfished_year() if chosen.dynamic_b0 else None
        points = self._points if self._is_steady and not benchmarking else {}
        multiplier = self._future.multiplier(now.year)
        status = Status(self._short_term, now, self._year, multiplier, benchmarks, never_fished, None, points)
        if not benchmarking:
            self._status = status
        return status

    def restricted(self, restrictions: Restrictions) -> tuple[TerminalState, float]:
        """Bring in this year's limits and gear. Returns the stock, and its recruitment over the curve's."""
        now = self._years[-1]
        if restrictions != now.restrictions:
            now = self._years[-1] = now._replace(restrictions=restrictions)
            self._status, self._points = None, {}
        return now, self._future.multiplier(now.year)

    def advance(self, outcome: ProjectedYear, further: Sequence[str]) -> list[float]:
        """Go on to the next year, after this one's outcome. Returns what `Status.describe` gives."""
        now, described = self._years[-1], self.status().describe_outcome(outcome, further)
        recruitments = now.recruitments
        for step in outcome.steps:
            recruitments += (float(step.quantities[_RECRUITMENT]),)
        self._unobserved.append(outcome)
        after = outcome.following(recruitments=recruitments, restrictions=now.restrictions)
        self._year += 1
        self._years.append(self._future.applied_to(after))
        self._status = None
        return described

    def _release(self, year: int, data_lag: int) -> dict[str, Source]:
        monitoring = self._monitoring()
        for outcome in self._unobserved:
            for step in outcome.steps:
                monitoring.add_year(step.start, self._future.of_step(step.start.year), outcome.f)
        self._unobserved.clear()
        return monitoring.data(year, data_lag).sources

    def _unfished_year(self) -> ProjectedYear:
        """This year's outcome for the same stock if it had never been fished, which gives dynamic B0."""
        years = self._never_fished
        while len(years) < len(self._years):
            before = years[-1].after if years else self._process_errors.without_fishing(self._truth).terminal_state
            start = self._future.applied_to(before)
            years.append(self._short_term.projection.without_fishing(start, self._future.multiplier(start.year)))
        return years[-1]
