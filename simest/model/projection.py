"""One year at a time beyond the model's last, with that year's biology and selectivity.

An operating model advances with this, and so does an assessment that looks ahead to the year of its advice.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Tape
from simest.fishing.methods import Exact, Exposure, Pope
from simest.model.hindcast import bound_sources, expectation_of, expectation_outputs
from simest.model.model import Model
from simest.model.snapshot import Snapshot
from simest.observations.source import Expectation
from simest.parameters.table import ParameterTable
from simest.parameters.yearly import Yearly
from simest.population.conditions import Conditions
from simest.population.dynamics import Dynamics, State, Year
from simest.population.history import History
from simest.population.schedules import Units
from simest.population.selection import Fate

_MOST_ROUNDS = 100


class Quota(NamedTuple):
    """Catches in weight, each to be taken by a group of fleets that share their F in a fixed way."""

    catch: np.ndarray  # (group,)
    shares: np.ndarray  # (group, season, fleet) of the group's F
    counted: np.ndarray  # (2, fleet) 1 where what a fleet kills, or what it keeps, counts against the quota


class Outcome(NamedTuple):
    quantities: np.ndarray  # in the order of `QUANTITIES`
    catch: np.ndarray  # (2, fleet) in weight: killed, and kept
    after: Snapshot


class Projection:
    """`multiplier` is recruitment over the curve's. Each tape is traced when it is first needed."""

    def __init__(self, model: Model, table: ParameterTable) -> None:
        self.model, self.table = model, table
        self._tapes: dict[object, Tape] = {}
        self._loaded: dict[object, tuple[bytes, float]] = {}
        self._is_one_step = len(model.seasons) == 1 and len(model.areas) <= 1 and not isinstance(model.fishing, Pope)

    def advance(self, now: Snapshot, multiplier: float, f: np.ndarray) -> Outcome:
        outputs = self._run("advance", self._advance, now, multiplier=multiplier, f=f)
        state: dict[str, Array] = {name: outputs[name].copy() for name in State._fields}
        if self.model.benchmarks.biology_years in (None, self.model.years[1:] * 2):
            state["benchmark_growth"] = now.growth[None]
        after = now._replace(year=now.year + 1, last_f=f, **state)
        return Outcome(outputs["quantities"].copy(), outputs["catch"].copy(), after)

    def f_for(self, now: Snapshot, multiplier: float, quota: Quota) -> np.ndarray:
        """The F of each season and fleet that takes the quota, or as much of it as the cap on F allows."""
        if not self._is_one_step:
            return self._search(now, multiplier, quota)
        inputs = {"multiplier": multiplier, "held_f": now.held_f, **quota._asdict()}
        return self._run(len(quota.catch), self._solve, now, **inputs)["f"].copy()

    def expected(self, now: Snapshot, multiplier: float, f: np.ndarray) -> dict[str, Expectation]:
        """For each of the model's sources, whose rows must all be dated its last year."""
        outputs = self._run("expected", self._expected, now, multiplier=multiplier, f=f)
        return {name: expectation_of(name, outputs) for name in self.model.data}

    def _search(self, now: Snapshot, multiplier: float, quota: Quota) -> np.ndarray:
        """Newton steps on the whole year's catch. Each group's slope is that when all fish harder together."""
        members = quota.shares.sum(1) > 0
        largest = self.model.fishing.max_f / quota.shares.max((1, 2))

        def caught(effort: np.ndarray) -> np.ndarray:
            f = np.tensordot(effort, quota.shares, 1) + now.held_f
            return members @ (
                self._run("advance", self._advance, now, multiplier=multiplier, f=f)["catch"] * quota.counted
            ).sum(0)

        effort = 1e-8 * (quota.catch > 0)
        for _ in range(_MOST_ROUNDS):
            taken = caught(effort)
            slope = (caught(effort * (1 + 1e-6)) - taken) / (1e-6 * effort + 1e-300)
            step = (quota.catch - taken) / np.maximum(slope, 0.1 * taken / (effort + 1e-300) + 1e-300)
            effort, before = np.clip(effort + step, 0.1 * effort, largest), effort
            if np.allclose(effort, before, rtol=1e-11, atol=0):
                break
        return np.tensordot(effort, quota.shares, 1) + now.held_f

    def _run(
        self, key: object, function: Callable[..., dict[str, Array]], now: Snapshot, **inputs: Array
    ) -> dict[str, np.ndarray]:
        inputs |= {**now.state._asdict(), "ssb0": now.ssb0}
        biology = {"parameters": now.parameters, "unfished_per_recruit": np.array(now.unfished_per_recruit)}
        if key not in self._tapes:
            self._tapes[key] = Tape(function, inputs, biology)
        if self._loaded.get(key) != (mark := (now.parameters.tobytes(), now.unfished_per_recruit)):
            self._tapes[key].load(biology)
            self._loaded[key] = mark
        return self._tapes[key].run(**inputs)

    def _start(self, inputs: Mapping[str, Array]) -> tuple[Dynamics, Conditions, State]:
        """The last year's, on the curve that the first year anchored."""
        curves = self.model.curves(self.table, self.table.split(inputs["parameters"]))
        dynamics, state = Dynamics(curves, inputs["unfished_per_recruit"]), State(*map(inputs.get, State._fields))
        return dynamics, dynamics.conditions(Yearly.first, state), state

    def _one_year(self, inputs: Mapping[str, Array]) -> tuple[History, State]:
        dynamics, now, state = self._start(inputs)
        year, after = dynamics.step(now, state, inputs["multiplier"], lambda season, _: inputs["f"][season])
        correction = 0.5 * now.recruitment.sigma**2 * (now.recruitment.curve_gives == "mean")
        deviation, years = np.log(inputs["multiplier"]) + correction, Year(*(field[None] for field in year))
        return History(dynamics, years, state.growth[None], deviation[None], inputs["ssb0"]), after

    def _advance(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        history, state = self._one_year(inputs)
        return {"quantities": history.quantities()[:, 0], "catch": history.catch_weight[0], **state._asdict()}

    def _expected(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        history, _ = self._one_year(inputs)
        sources = bound_sources(self.model, history.dynamics.curves)
        return expectation_outputs({name: source.expected(history) for name, source in sources.items()})

    def _solve(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        dynamics, now, state = self._start(inputs)
        shares, held = inputs["shares"][:, 0], inputs["held_f"][0] * (1 - self.model.managed)

        def harvest(season: int, numbers: Array) -> Array:
            dead, killed, kept = (now.by_fleet(season, *each) for each in _BASES)
            counted = inputs["counted"][0, :, None, None] * killed + inputs["counted"][1, :, None, None] * kept
            selectivity, weight = ((shares[..., None, None] * each).sum(1) for each in (dead, counted))
            other = now.natural_mortality(season) + (held[:, None, None] * dead).sum(0)
            exposure = Exposure(other, selectivity, numbers[0] * weight)
            return Exact(max_f=self.model.fishing.max_f).solve(inputs["catch"], exposure) @ shares + held

        return {"f": dynamics.step(now, state, inputs["multiplier"], harvest)[0].f}


_BASES: tuple[tuple[Fate, Units], ...] = (("dead", "numbers"), ("dead", "weight"), ("retained", "weight"))
