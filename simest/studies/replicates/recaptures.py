"""The tagged fish that are at large during one replicate of a closed loop."""

import numpy as np

from simest.model.projection import Projection
from simest.model.terminal_state import TerminalState
from simest.observations.source import Predicted
from simest.observations.tags import Tags
from simest.parameters.timeline import Timeline
from simest.population.layout import Layout
from simest.population.tagged import TagRates


class TagsAtLarge:
    """`planned` has every row of the closed loop, and `past` is what the operating model expects of the real ones."""

    def __init__(self, name: str, planned: Tags, past: Predicted, observer: Projection) -> None:
        self._name, self.planned, self._observer = name, planned, observer
        self._layout = Layout(observer.model)
        self._at_large = np.zeros((len(planned.releases), *past.parameters.shape[1:]))
        self._at_large[: len(past.parameters)] = past.parameters

    def through_year(self, start: TerminalState, multiplier: float, f: np.ndarray) -> Predicted:
        """Carry the tags through a year, and return the recaptures that are expected in its rows."""
        observer, planned = self._observer, self.planned
        outputs = observer.measured(
            self._name, lambda history: planned.rates(history, history.first_year)._asdict(), start, multiplier, f
        )
        timeline = Timeline(observer.table.parameters, observer.table.split(start.parameters), np.array([start.year]))
        bound = timeline.bind(planned.rows(planned.year == start.year), f"data.{self._name}").value
        expected = bound.expected_under(self._layout, TagRates(**outputs), self._at_large)
        self._at_large = expected.parameters
        return expected
