"""How an estimation model learns of the size limits and changes of gear that a procedure brings in."""

import itertools
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from simest.fishing.regulation import Regulation
from simest.management.plan import limits_of, restrictions_on
from simest.management.schedule import Schedule
from simest.model.future import GEAR, REGULATION
from simest.model.model import Model
from simest.model.terminal_state import Restrictions
from simest.parameters.estimable import Estimable, numbers
from simest.parameters.parameter import Parameter
from simest.parameters.table import find_parameters, map_deeply
from simest.parameters.variation import Block


class NewBlocks:
    """The blocks of selectivity that an estimation model gains in the `years` of a closed loop.

    A block starts in each year in which the schedule changes a fleet's limits or gear. Limits are given to the model
    as they are. A parameter of gear starts at its new value, and is estimated if it was before.
    """

    def __init__(self, model: Model, schedule: Schedule, years: np.ndarray) -> None:
        self._model, self._schedule, self._years = model, schedule, years.tolist()
        self._scheduled = cache(self._scheduled_in)
        self.restrictions = cache(self._restrictions_in)
        """The limits that its projection of a year is told of."""
        names = dict.fromkeys(name for year in self._years for name in self._scheduled(year))
        self.regulated = [name.removeprefix(REGULATION) for name in names if name.startswith(REGULATION)]
        """The fleets whose limits it learns."""
        parameters = find_parameters(model)
        changed = (name.removeprefix(GEAR) for name in names if name.startswith(GEAR))
        self.changed = [name for name in changed if _takes_a_block(parameters.get(name))]
        """The parameters that get a block."""

    def applied_to(self, model: Model) -> Model:
        """The estimation model of one assessment, with the blocks that have begun by its last year."""
        last, fleets = model.years[1], dict(model.fleets)
        for name in self.regulated:
            spans = self._spans(last, REGULATION + name)
            new = [Regulation.of(limits or limits_of(self._model, name), first) for (first, _), limits in spans]
            fleets[name] = fleets[name].replace(regulations=(*(fleets[name].regulations or ()), *new) or None)

        def with_blocks(name: str, parameter: Estimable) -> Estimable:
            spans = self._spans(last, GEAR + name) if name in self.changed else ()
            for years, value in (each for each in spans if each[1] is not None):
                parameter = _with_block(parameter, years, value)
            return parameter

        regulated = model.replace(fleets=fleets)
        return map_deeply(regulated, with_blocks) if self.changed else regulated

    def _scheduled_in(self, year: int) -> dict[str, Any]:
        return dict(restrictions_on(self._model, self._schedule.in_force(year).of_each_fleet(self._model)))

    def _restrictions_in(self, year: int) -> Restrictions:
        scheduled = tuple(self._scheduled(year).items())
        return tuple((REGULATION + name, limits_of(self._model, name, scheduled)) for name in self.regulated)

    def _spans(self, last: int, name: str) -> Iterator[tuple[tuple[int, int], Any]]:
        """Each span of years, up to the `last`, in which a restriction has one value. That is None while it is off."""
        steps = self._model.steps
        years = [year for year in self._years if steps.end_of(year) <= last]
        for value, span in itertools.groupby(years, lambda year: self._scheduled(year).get(name)):
            in_span = list(span)
            yield (steps.start_of(in_span[0]), steps.end_of(in_span[-1])), value


def _takes_a_block(parameter: Estimable | None) -> bool:
    is_level = isinstance(parameter, Parameter) and not parameter.relative_to
    return is_level and getattr(parameter, "block_effect", None) == "replace"


def _with_block(parameter: Any, years: tuple[int, int], value: Any) -> Parameter:
    """A parameter with a new block, at whose start its earlier ones end."""
    bounds = {"lower": parameter.lower, "upper": parameter.upper}
    phase = max(each.phase for each in (parameter, *parameter.blocks))
    block = Block(value=numbers(np.clip(value, *bounds.values())), years=years, phase=phase, **bounds)
    begun = (each for each in parameter.blocks if each.years[0] < years[0])
    earlier = (each.replace(years=(each.years[0], min(each.years[1], years[0] - 1))) for each in begun)
    return parameter.replace(blocks=(*earlier, block))
