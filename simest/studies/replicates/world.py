"""The true stock during one replicate of a closed loop, and the data that it gives off."""

from functools import partial

import numpy as np

from simest.management import returned
from simest.management.sampling import Data, Origin, Plan
from simest.management.status import Lookahead, Status
from simest.model.projection import Projection
from simest.model.snapshot import Snapshot
from simest.observations.index import Index
from simest.observations.source import Expectation, Source
from simest.streams import Streams
from simest.studies.replicates.operating import Nature

_NO_FISHING = 1e-8  # an F that is left by the share of a fleet or season which has stopped fishing


class World:
    """Samples are drawn only when a procedure looks at them. Their streams are keyed, so that changes nothing."""

    def __init__(
        self,
        nature: Nature,
        lookahead: Lookahead,
        observer: Projection,
        plan: Plan,
        years: np.ndarray,
        streams: Streams,
    ) -> None:
        self.lookahead, self.observer, self.plan, self.streams = lookahead, observer, plan, streams
        self._fleets, self._first = list(nature.model.fleets), int(years[0])
        truth = nature.truth(streams)
        self._parameters = nature.changes.by_year(truth.snapshot.parameters, years, streams)
        self._parameters_change = bool(nature.changes.changes)
        drawn = nature.drawn_recruitment(truth, years, nature.sigma(self._parameters), streams)
        self._multipliers: list[float] = np.exp(drawn).tolist()  # recruitment over the curve's, by year
        self._origins = {
            name: Origin(self._first - 1, truth.expected[name].value[source.year.argmax()])
            for name, source in nature.model.data.items()
        }
        self._values = {name: source.value.copy() for name, source in plan.sources.items()}
        self._walked = {name: 1.0 for name, each in plan.sources.items() if isinstance(each, Index) and each.q_walks}
        """Of each catchability that walks, the product of its steps so far."""
        self._unsampled: list[tuple[Snapshot, np.ndarray]] = []  # the start of each year, and its F
        self.now = truth.snapshot._replace(parameters=self._parameters[0])

    def observe(self, data_lag: int) -> Data:
        """What has been sampled, and is ready, by the start of this year."""
        return Data(partial(self._release, self.now.year, data_lag))

    def status(self) -> Status:
        return Status(self.lookahead, self.now, self.now.year, self._multiplier(self.now))

    def advance(self, catch: float) -> tuple[list[float], float]:
        """Fish for a year. Returns its `STATUS_QUANTITIES`, and how much of the catch was taken."""
        now, lookahead = self.now, self.lookahead
        outcome = lookahead.projection.take(now, self._multiplier(now), lookahead.quota(now, catch))
        self.now = outcome.after
        if self._parameters_change:
            following = min(self.now.year - self._first, len(self._parameters) - 1)
            self.now = self.now._replace(parameters=self._parameters[following])
        self._unsampled.append((now, self.now.last_f))
        return lookahead.describe(now, outcome), float(np.vdot(outcome.catch, lookahead.counted))

    def _multiplier(self, now: Snapshot) -> float:
        return self._multipliers[now.year - self._first]

    def _release(self, year: int, data_lag: int) -> dict[str, Source]:
        while self._unsampled:
            self._sample(*self._unsampled.pop(0))
        return {
            name: self.plan.sources[name].replace(value=self._values[name]).rows(rows)
            for name, rows in self.plan.available(year, data_lag).items()
        }

    def _sample(self, then: Snapshot, f: np.ndarray) -> None:
        f = f * (f > _NO_FISHING)
        expected = self.observer.expected(then, self._multiplier(then), f)
        closed = {fleet for fleet, its_f in zip(self._fleets, f.sum(0), strict=True) if not its_f}
        for name, template in self.plan.templates.items():
            rows = self.plan.sources[name].year == then.year
            if not rows.any():
                continue
            source = template.replace(year=np.full(len(template.year), then.year))
            if name in self._walked:
                expected[name] = self._take_step(name, source, expected[name])
            if source.fleet in closed:
                self._values[name][rows] = source.unobserved()
            else:
                sampling, origin = self.plan.samplings[name], self._origins[name]
                self._values[name][rows] = returned.observations(
                    sampling.draw, source, expected[name], self.streams, f"data/{name}", origin
                )

    def _take_step(self, name: str, source: Source, expected: Expectation) -> Expectation:
        """Moves a catchability that walks by this year's error, which is what the sample's own stream will give.

        Returns what is expected after the earlier steps alone.
        """
        before = expected._replace(value=expected.value * self._walked[name])
        steps = source.sample(expected._replace(value=np.ones(len(source.year))), self.streams, f"data/{name}")
        self._walked[name] *= steps[-1]
        return before
