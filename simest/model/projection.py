"""One year at a time beyond the model's last, with the biology and selectivity of its `Future`.

An operating model advances with this, and so does an assessment that looks ahead to the year of its advice.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from simest.autodiff import Array, Tape, Traceable
from simest.compat.dynamics import PeerDynamics
from simest.differences import forward_difference
from simest.fishing.catch_equation import f_for_catch
from simest.fishing.methods import CatchEquationInputs, Exact
from simest.model.future import Future, caps_total_f
from simest.model.model import Model
from simest.model.outputs import predicted_as_arrays, predicted_from_arrays
from simest.model.run import bound_sources
from simest.model.terminal_state import TerminalState
from simest.observations.source import Predicted
from simest.parameters.table import ParameterTable
from simest.parameters.yearly import Yearly
from simest.population.dynamics import Dynamics
from simest.population.history import QUANTITIES, History
from simest.population.rates import YearRates
from simest.population.year import State, Year

_MOST_ROUNDS = 100
_QUANTITIES = len(QUANTITIES)
_CARRIED = ("last_f", *State._fields)


class Quota(NamedTuple):
    """Catches in weight, each to be taken by a group of fleets that share their F in a fixed way."""

    catch: np.ndarray  # (group,)
    shares: np.ndarray  # (group, season, fleet) of the group's F
    counted: np.ndarray  # (2, fleet) 1 where what a fleet kills, or what it keeps, counts against the quota


class ProjectedYear:
    """A year's results, from one copy of a tape's output. The stock a year later is put together only if asked for."""

    __slots__ = ("_joined", "catch", "quantities", "start")

    def __init__(self, before: TerminalState, joined: np.ndarray) -> None:
        end = _QUANTITIES + 2 * before.last_f.shape[1]
        self.start, self._joined = before, joined
        self.quantities = joined[:_QUANTITIES]
        """In the order of `QUANTITIES`."""
        self.catch = joined[_QUANTITIES:end].reshape(2, -1)
        """(2, fleet) in weight: killed, and kept."""

    @property
    def after(self) -> TerminalState:
        before, start = self.start, _QUANTITIES + self.catch.size
        changed: dict[str, Any] = {}
        for name in _CARRIED:
            if (earlier := getattr(before, name)).size:
                changed[name] = self._joined[start : start + earlier.size].reshape(earlier.shape)
                start += earlier.size
        return before.without_pulses._replace(year=before.year + 1, **changed)


class _YearTape:
    """A tape that starts from a terminal state. What it has been given already is not loaded again."""

    def __init__(self, function: Traceable, future: Future, now: TerminalState, inputs: Mapping[str, Array]) -> None:
        self._future = future
        self._state = [name for name in State._fields if getattr(now, name).size]
        empty = {name: array for name, array in now.state._asdict().items() if not array.size}
        active = {**inputs, **{name: getattr(now, name) for name in self._state}}
        self._tape, self._mark = Tape(function, active, {**self._biology(now), **empty}), self._mark_of(now)

    def run(self, now: TerminalState, inputs: dict[str, Array]) -> dict[str, np.ndarray]:
        if (mark := self._mark_of(now)) != self._mark:
            inputs, self._mark = inputs | self._biology(now), mark
        for name in self._state:
            inputs[name] = getattr(now, name)
        self._tape.load(inputs)
        return self._tape.run()

    def _biology(self, now: TerminalState) -> dict[str, Array]:
        return {
            "parameters": now.parameters,
            "varying_values": self._future.varying_values(now),
            "unfished_per_recruit": now.unfished_per_recruit,
            "ssb0": now.ssb0,
        }

    def _mark_of(self, now: TerminalState) -> tuple[bytes, bytes, float, float]:
        return now.parameters.tobytes(), self._future.varying_values(now).tobytes(), now.unfished_per_recruit, now.ssb0


class Projection:
    """`multiplier` is recruitment over the curve's. Each tape is traced when it is first needed.

    `changed` is as for `Future`.
    """

    def __init__(self, model: Model, table: ParameterTable, changed: Collection[str] = ()) -> None:
        self.model, self.table, self.future = model, table, Future(model, table, changed)
        self._tapes: dict[object, _YearTape] = {}
        self._is_one_step = caps_total_f(model)  # its fleets are then solved as one, within the year's step

    def advance(self, now: TerminalState, multiplier: float, f: np.ndarray) -> ProjectedYear:
        outputs = self._run("advance", self._advance, now, {"multiplier": multiplier, "f": f})
        return ProjectedYear(now, outputs["joined"].copy())

    def without_fishing(self, now: TerminalState, multiplier: float) -> ProjectedYear:
        return self.advance(now, multiplier, np.zeros(now.last_f.shape))

    def take(self, now: TerminalState, multiplier: float, quota: Quota) -> ProjectedYear:
        """Advance under the F of each season and fleet that takes the quota, or as much as the cap on F allows."""
        if not self._is_one_step:
            return self.advance(now, multiplier, self._search(now, multiplier, quota))
        catch, shares, counted = quota
        inputs = {"multiplier": multiplier, "held_f": now.held_f, "catch": catch, "shares": shares, "counted": counted}
        return ProjectedYear(now, self._run(len(catch), self._take, now, inputs)["joined"].copy())

    def recovers(self, f: float) -> bool:
        """Whether `take` would come back to this F of a group, from the catch that it gives."""
        return self._is_one_step and f <= self.model.fishing.max_f

    def expected(self, now: TerminalState, multiplier: float, f: np.ndarray) -> dict[str, Predicted]:
        """For each of the model's sources, whose rows must all be dated its last year."""
        outputs = self._run("expected", self._expected, now, {"multiplier": multiplier, "f": f})
        return predicted_from_arrays({name: array.copy() for name, array in outputs.items()})

    def measured(
        self, name: str, measure: Callable[[History], dict[str, Array]], now: TerminalState, multiplier: float,
        f: np.ndarray,
    ) -> dict[str, np.ndarray]:  # fmt: skip
        """Any arrays that follow from the year. Each name is traced once, and its next call overwrites them."""
        inputs = {"multiplier": multiplier, "f": f}
        return self._run(("measured", name), lambda given: measure(self._one_year(given)[0]), now, inputs)

    def _search(self, now: TerminalState, multiplier: float, quota: Quota) -> np.ndarray:
        """Newton steps on the whole year's catch. Each group's slope is that when all fish harder together."""
        members = quota.shares.sum(1) > 0
        largest = self.model.fishing.max_f / quota.shares.max((1, 2))

        def caught(effort: np.ndarray) -> np.ndarray:
            f = np.tensordot(effort, quota.shares, 1) + now.held_f
            return members @ (self.advance(now, multiplier, f).catch * quota.counted).sum(0)

        def catch_and_slope(effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            taken = caught(effort)
            rise = forward_difference(lambda share: caught(effort * (1 + share)), 1e-6, taken)
            return taken, np.maximum(rise, 0.1 * taken) / (effort + 1e-300) + 1e-300

        effort = f_for_catch(quota.catch, catch_and_slope, 1e-8 * (quota.catch > 0), largest, _MOST_ROUNDS)
        return np.tensordot(effort, quota.shares, 1) + now.held_f

    def _run(
        self, key: object, function: Traceable, now: TerminalState, inputs: dict[str, Array]
    ) -> dict[str, np.ndarray]:
        if key not in self._tapes:
            self._tapes[key] = _YearTape(function, self.future, now, inputs)
        return self._tapes[key].run(now, inputs)

    def _start(self, inputs: Mapping[str, Array]) -> tuple[Dynamics, YearRates, State]:
        """The year's dynamics, on the curve that the first year anchored."""
        curves = self.future.curves(inputs)
        dynamics, state = PeerDynamics(curves, inputs["unfished_per_recruit"]), State(*map(inputs.get, State._fields))
        return dynamics, dynamics.rates(Yearly.first, state), state

    def _one_year(self, inputs: Mapping[str, Array]) -> tuple[History, State]:
        dynamics, rates, state = self._start(inputs)
        year, after = dynamics.step(rates, state, inputs["multiplier"], lambda season, _: inputs["f"][season])
        deviation, years = rates.recruitment.deviation_of(inputs["multiplier"]), Year(*(field[None] for field in year))
        return History(dynamics, years, state.growth[None], deviation[None], inputs["ssb0"]), after

    def _advance(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        history, state = self._one_year(inputs)
        pieces = history.quantities(), history.catch_weight, inputs["f"], *state
        return {"joined": np.concatenate([np.reshape(piece, -1) for piece in pieces])}

    def _expected(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        history, _ = self._one_year(inputs)
        sources = bound_sources(self.model, history.dynamics.curves)
        return predicted_as_arrays({name: source.predict(history, new_sample=True) for name, source in sources.items()})

    def _take(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        dynamics, rates, state = self._start(inputs)
        shares, held = inputs["shares"][:, 0], inputs["held_f"][0] * (1 - self.model.managed)

        def harvest(season: int, numbers: Array) -> Array:
            dead = rates.by_fleet(season, "dead", "numbers")
            killed, kept = rates.by_fleet(season, "dead", "weight"), rates.by_fleet(season, "retained", "weight")
            counted = inputs["counted"][0, :, None, None] * killed + inputs["counted"][1, :, None, None] * kept
            selectivity, weight = ((shares[..., None, None] * each).sum(1) for each in (dead, counted))
            other = rates.natural_mortality(season) + (held[:, None, None] * dead).sum(0)
            fished = CatchEquationInputs(other, selectivity, numbers[0] * weight)
            return Exact(max_f=self.model.fishing.max_f).solve(inputs["catch"], fished) @ shares + held

        year, _ = dynamics.step(rates, state, inputs["multiplier"], harvest)
        return self._advance({**inputs, "f": year.f})
