"""The data that are sampled from the true stock during one replicate of a closed loop."""

from functools import partial

import numpy as np

from simest.management import returned
from simest.management.sampling import Data, Origin, SamplingPlan
from simest.model.model import Model
from simest.model.projection import Projection
from simest.model.terminal_state import TerminalState
from simest.observations.index import Index
from simest.observations.scalar import Measurement
from simest.observations.source import Predicted, Source
from simest.observations.tags import Tags
from simest.streams import Streams
from simest.studies.replicates.operating import ParameterDraw
from simest.studies.replicates.recaptures import TagsAtLarge

_NO_FISHING = 1e-8  # an F that is left by the share of a fleet or season which has stopped fishing


class Monitoring:
    """The observation model of one replicate of a closed loop.

    Samples are drawn only when a procedure looks at them. Their streams are keyed, so that changes nothing.
    """

    def __init__(
        self, model: Model, truth: ParameterDraw, observer: Projection, plan: SamplingPlan, streams: Streams
    ) -> None:
        self._observer, self._plan, self._streams = observer, plan, streams
        self._fleets = list(model.fleets)
        self._origins = {
            name: Origin(model.years[1], truth.expected[name].value[source.year.argmax()])
            for name, source in model.data.items()
        }
        self._unsampled_past = {
            name: (source, truth.expected[name])
            for name, source in model.data.items()
            if plan.samplings[name].simulate_past
        }
        self._error_streams = {}
        for name, source in model.data.items():
            is_simulated = name in self._unsampled_past
            start = (int(source.year.min()), None) if is_simulated else (model.years[1] + 1, truth.expected[name])
            self._error_streams[name] = plan.samplings[name].streams_of(source, f"data/{name}", streams, *start)
        self._columns = {name: {"value": source.value.copy()} for name, source in plan.sources.items()}
        """What is drawn of each source: its values, and any sds that follow their level."""
        for name, source in plan.sources.items():
            if isinstance(source, Measurement) and source.sd_follows_level:
                self._columns[name]["sd"] = source.sd.copy()
        self._walked = {name: 1.0 for name, each in plan.sources.items() if isinstance(each, Index) and each.q_walks}
        """Of each catchability that walks, the product of its steps so far."""
        self._tags = {
            name: TagsAtLarge(name, source, truth.expected[name], observer)
            for name, source in plan.sources.items()
            if isinstance(source, Tags)
        }
        self._unsampled: list[tuple[TerminalState, float, np.ndarray]] = []

    def add_year(self, start: TerminalState, multiplier: float, f: np.ndarray) -> None:
        """Record a year that has been fished: the stock at its start, its recruitment multiplier, and its F."""
        self._unsampled.append((start, multiplier, f))

    def data(self, year: int, data_lag: int) -> Data:
        return Data(partial(self._release, year, data_lag), self._plan.steps)

    def _release(self, year: int, data_lag: int) -> dict[str, Source]:
        while self._unsampled_past:
            name, (source, expected) = self._unsampled_past.popitem()
            self._sample_past(name, source, expected)
        while self._unsampled:
            self._sample_year(*self._unsampled.pop(0))
        return {
            name: self._plan.sources[name].replace(**self._columns[name]).rows(rows)
            for name, rows in self._plan.available(year, data_lag).items()
        }

    def _sample_past(self, name: str, source: Source, expected: Predicted) -> None:
        """`source` has all the model's rows, of which the plan may keep fewer."""
        planned, sampling = self._plan.sources[name].year, self._plan.samplings[name]
        arguments = source, expected, self._error_streams[name], f"data/{name}", self._origins[name]
        drawn = returned.observations(sampling.draw, *arguments)
        self._columns[name]["value"][planned <= source.year.max()] = drawn[np.isin(source.year, planned)]

    def _sample_year(self, start: TerminalState, multiplier: float, f: np.ndarray) -> None:
        f = f * (f > _NO_FISHING)
        expected = self._observer.expected(start, multiplier, f)
        closed = {fleet for fleet, its_f in zip(self._fleets, f.sum(0), strict=True) if not its_f}
        for name, template in self._plan.templates.items():
            rows = self._plan.sources[name].year == start.year
            if not rows.any():
                continue
            source = template.replace(year=np.full(len(template.year), start.year))
            if name in self._walked:
                expected[name] = self._take_step(name, source, expected[name])
            if source.fleet in closed:
                self._columns[name]["value"][rows] = source.unobserved()
            else:
                self._draw(name, source, expected[name], rows)
        for name, tags in self._tags.items():
            if (rows := tags.planned.year == start.year).any():
                self._draw(name, tags.planned.rows(rows), tags.through_year(start, multiplier, f), rows)

    def _draw(self, name: str, source: Source, expected: Predicted, rows: np.ndarray) -> None:
        """Draw the observations of some rows of a source.

        An error that is stated as a CV has the sd of what is expected, and the assessment is told that sd.
        """
        sampling, origin, columns = self._plan.samplings[name], self._origins[name], self._columns[name]
        if isinstance(source, Measurement) and "sd" in columns:
            sd = columns["sd"][rows] = source.sd_at(sampling.distorted(source, expected.value, origin))
            expected = expected._replace(sd=expected.sd * sd / source.sd_at(expected.value))
        arguments = source, expected, self._error_streams[name], f"data/{name}", origin
        columns["value"][rows] = returned.observations(sampling.draw, *arguments)

    def _take_step(self, name: str, source: Source, expected: Predicted) -> Predicted:
        """Moves a catchability that walks by this year's error, which is what the sample's own stream will give.

        Returns what is expected after the earlier steps alone.
        """
        before = expected._replace(value=expected.value * self._walked[name])
        steps = source.sample(expected._replace(value=np.ones(len(source.year))), self._streams, f"data/{name}")
        self._walked[name] *= steps[-1]
        return before
