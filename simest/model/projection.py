"""One year at a time beyond the model's last, with that year's biology and selectivity.

An operating model advances with this, and so does an assessment that looks ahead to the year of its advice.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Tape
from simest.fishing.methods import Exact, Exposure
from simest.model.hindcast import Snapshot, expectation_of, expectation_outputs, state_outputs
from simest.model.model import Model
from simest.observations.source import Expectation
from simest.parameters.table import ParameterTable, Periods, bind
from simest.population.dynamics import AgeDynamics, Harvest, State, Year
from simest.population.history import QUANTITIES, History


class Quota(NamedTuple):
    """Catches in weight, each to be taken by a group of fleets that share their F in a fixed way."""

    catch: np.ndarray  # (group,)
    shares: np.ndarray  # (group, fleet) of the group's F
    counted: np.ndarray  # (fleet,) 1 where the fleet's catch counts against the quota


class Outcome(NamedTuple):
    quantities: np.ndarray  # in the order of `QUANTITIES`
    catch: np.ndarray  # (fleet,) in weight
    after: Snapshot


def last_year_dynamics(model: Model, table: ParameterTable, inputs: Mapping[str, Array]) -> tuple[Model, AgeDynamics]:
    """The model bound to `inputs["parameters"]` for its last year, on the curve that its first year anchored."""
    periods = Periods.of(table.parameters.values(), model.all_years[-1:])
    bound = bind(model, table.split(inputs["parameters"]), periods)
    return bound, AgeDynamics(bound, inputs["unfished_per_recruit"])


class Projection:
    """`multiplier` is recruitment over the curve's. Each tape is traced when it is first needed."""

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self.model, self.table = model, table
        self._tapes: dict[object, Tape] = {}
        self._loaded: dict[object, tuple[bytes, float]] = {}

    def advance(self, now: Snapshot, multiplier: float, f: np.ndarray) -> Outcome:
        outputs = self._run("advance", self._advance, now, multiplier=multiplier, f=f)
        after = now._replace(
            year=now.year + 1, last_f=f, survivors=outputs["survivors"].copy(), spawning=outputs["spawning"].copy()
        )
        quantities = outputs["quantities"].copy()
        quantities[QUANTITIES.index("depletion")] = quantities[QUANTITIES.index("ssb")] / now.ssb0
        return Outcome(quantities, outputs["catch"].copy(), after)

    def f_for(self, now: Snapshot, multiplier: float, quota: Quota) -> np.ndarray:
        """The F of each fleet that takes the quota, or as much of it as the cap on F allows."""
        return self._run(len(quota.catch), self._solve, now, multiplier=multiplier, **quota._asdict())["f"].copy()

    def expected(self, now: Snapshot, multiplier: float, f: np.ndarray) -> dict[str, Expectation]:
        """For each of the model's sources, whose rows must all be dated its last year."""
        outputs = self._run("expected", self._expected, now, multiplier=multiplier, f=f)
        return {name: expectation_of(name, outputs) for name in self.model.data}

    def _run(
        self, key: object, function: Callable[..., dict[str, Array]], now: Snapshot, **inputs: Array
    ) -> dict[str, np.ndarray]:
        inputs |= {"survivors": now.survivors, "spawning": now.spawning}
        biology = {"parameters": now.parameters, "unfished_per_recruit": np.array(now.unfished_per_recruit)}
        if key not in self._tapes:
            self._tapes[key] = Tape(function, inputs, biology)
        if self._loaded.get(key) != (mark := (now.parameters.tobytes(), now.unfished_per_recruit)):
            self._tapes[key].load(biology)
            self._loaded[key] = mark
        return self._tapes[key].run(**inputs)

    @staticmethod
    def _step(dynamics: AgeDynamics, inputs: Mapping[str, Array], harvest: Harvest) -> tuple[Year, State]:
        return dynamics.step(State(inputs["survivors"], tuple(inputs["spawning"])), 0, inputs["multiplier"], harvest)

    def _one_year(self, inputs: Mapping[str, Array]) -> tuple[Model, History, State]:
        bound, dynamics = last_year_dynamics(self.model, self.table, inputs)
        year, state = self._step(dynamics, inputs, lambda _: inputs["f"])
        years = Year(*(np.stack([field]) for field in year))
        return bound, History(dynamics, self.model.years[1], np.zeros(1, dtype=int), years), state

    def _advance(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        _, history, state = self._one_year(inputs)
        outputs = {"quantities": history.quantities()[:, 0], "catch": history.catch_weight[0]}
        return {**outputs, **state_outputs(state)}

    def _expected(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        bound, history, _ = self._one_year(inputs)
        return expectation_outputs({name: source.expected(history) for name, source in bound.data.items()})

    def _solve(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        bound, dynamics = last_year_dynamics(self.model, self.table, inputs)
        schedules, shares = dynamics.schedules, inputs["shares"]

        def harvest(numbers: Array) -> Array:
            selectivity = (shares[..., None, None] * schedules.selectivity).sum(1)
            weight = ((shares * inputs["counted"])[..., None, None] * schedules.selected_weight).sum(1)
            exposure = Exposure(schedules.natural_mortality[0], selectivity, numbers * weight)
            return Exact(max_f=bound.fishing.max_f).solve(inputs["catch"], exposure) @ shares

        return {"f": self._step(dynamics, inputs, harvest)[0].f}
