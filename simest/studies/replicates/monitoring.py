"""The data that are sampled from the true stock during one replicate of a closed loop."""

from functools import cached_property, partial

import numpy as np

from simest.management import returned
from simest.management.data import Data
from simest.management.sampling import Origin, SamplingPlan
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


class _FishedYear:
    def __init__(self, observer: Projection, start: TerminalState, multiplier: float, f: np.ndarray) -> None:
        self._observer, self.start, self.multiplier, self._f = observer, start, multiplier, f

    @cached_property
    def f(self) -> np.ndarray:
        return self._f * (self._f > _NO_FISHING)

    @cached_property
    def expected(self) -> dict[str, Predicted]:
        return self._observer.expected(self.start, self.multiplier, self.f)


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
        self._fished: list[_FishedYear] = []
        self._sampled = dict.fromkeys(plan.sources, 0)
        """Of each source, how many of those years have been sampled."""

    def add_year(self, start: TerminalState, multiplier: float, f: np.ndarray) -> None:
        """Record a year that has been fished: the stock at its start, its recruitment multiplier, and its F."""
        self._fished.append(_FishedYear(self._observer, start, multiplier, f))

    def data(self, year: int, data_lag: int) -> Data:
        one = partial(self._release, year, data_lag)
        return Data(lambda: {name: found for name in self._sampled if (found := one(name))}, self._plan.steps, one)

    def _release(self, year: int, data_lag: int, name: str) -> Source | None:
        if name not in self._sampled or not (rows := self._plan.available_of(name, year, data_lag)).any():
            return None
        if name in self._unsampled_past:
            self._sample_past(name, *self._unsampled_past.pop(name))
        for fished in self._fished[self._sampled[name] :]:
            self._sample_year(name, fished)
        self._sampled[name], planned = len(self._fished), self._plan.sources[name]
        columns = {key: getattr(planned, key) for key in planned.columns()} | self._columns[name]
        return planned.replace(**{key: column[rows] for key, column in columns.items()})

    def _sample_past(self, name: str, source: Source, expected: Predicted) -> None:
        """`source` has all the model's rows, of which the plan may keep fewer."""
        planned, sampling = self._plan.sources[name].year, self._plan.samplings[name]
        arguments = source, expected, self._error_streams[name], f"data/{name}", self._origins[name]
        drawn = returned.observations(sampling.draw, *arguments)
        self._columns[name]["value"][planned <= source.year.max()] = drawn[np.isin(source.year, planned)]

    def _sample_year(self, name: str, fished: _FishedYear) -> None:
        planned = self._plan.sources[name]
        if not (rows := planned.year == fished.start.year).any():
            return
        if tags := self._tags.get(name):
            self._draw(name, planned.rows(rows), tags.through_year(fished.start, fished.multiplier, fished.f), rows)
            return
        template, expected = self._plan.templates[name], fished.expected[name]
        source = template.replace(year=planned.year[rows])
        if name in self._walked:
            expected = self._take_step(name, source, expected)
        if source.fleet in self._fleets and not fished.f[:, self._fleets.index(source.fleet)].any():
            self._columns[name]["value"][rows] = source.unobserved()
        else:
            self._draw(name, source, expected, rows)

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
