"""A projection by calendar year, of a model whose steps are shorter. F is the same in all the steps of a year."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from simest.autodiff import Array
from simest.model.model import Model
from simest.model.projection import ProjectedYear, Projection
from simest.model.terminal_state import TerminalState
from simest.parameters.table import ParameterTable
from simest.population.calendar import of_year
from simest.population.history import QUANTITIES, History


class CalendarYear(ProjectedYear):
    """The results of a year's steps together. The stock is that of the first, and the catches add up."""

    __slots__ = ("_steps",)

    def __init__(self, model: Model, steps: Sequence[ProjectedYear]) -> None:
        first, self._steps, areas = steps[0], steps, len(model.areas) or 1
        super().__init__(first.start, steps[-1]._joined.copy())
        by_step = ProjectedYear.stacked(steps)
        self.quantities[:] = list(map(of_year, (*QUANTITIES, "landings"), by_step.quantities.T))
        self.catches[:] = by_step.catches.sum(0)
        self.ssb_by_area(areas)[:] = first.ssb_by_area(areas)

    @property
    def steps(self) -> Sequence[ProjectedYear]:
        return self._steps

    def following(self, **changed: Any) -> TerminalState:
        return self._steps[-1].following(**changed)


class CalendarProjection(Projection):
    """A `multiplier` is one for all the steps, or one for each."""

    def __init__(self, model: Model, table: ParameterTable, changed: Collection[str] = ()) -> None:
        super().__init__(model, table, changed)
        self._is_one_step = False

    def advance(self, now: TerminalState, multiplier: Any, f: np.ndarray) -> ProjectedYear:
        steps = []
        for each in self._for_each_step(multiplier):
            steps.append(step := super().advance(now, each, f))
            now = now._replace(year=now.year + 1, **step.after.state._asdict())
        return CalendarYear(self.model, steps)

    def ssb(self, now: TerminalState, multiplier: Any) -> float:
        return super().ssb(now, self._for_each_step(multiplier)[0])

    def measured(
        self, name: str, measure: Callable[[History], dict[str, Array]], now: TerminalState, multiplier: Any,
        f: np.ndarray,
    ) -> dict[str, np.ndarray]:  # fmt: skip
        steps, of_step = self.advance(now, multiplier, f).steps, super().measured
        pairs = zip(steps, self._for_each_step(multiplier), strict=True)
        measured = [of_step(name, measure, step.start, each, f) for step, each in pairs]
        return {key: of_year(key, np.array([each[key] for each in measured])) for key in measured[0]}

    def _for_each_step(self, multiplier: Any) -> list[float]:
        return np.broadcast_to(multiplier, self.model.steps.per_year).tolist()


def yearly_projection(model: Model, table: ParameterTable, changed: Collection[str] = ()) -> Projection:
    """The projection that advances a model by a calendar year."""
    return (CalendarProjection if model.calendar else Projection)(model, table, changed)
