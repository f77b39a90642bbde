"""One year at a time beyond the model's last, with the biology and selectivity of its `Future`.

An operating model advances with this, and so does an assessment that looks ahead to the year of its advice.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from simest.autodiff import Array, Tape, Traceable
from simest.compat.dynamics import PeerDynamics
from simest.fishing.catch_equation import f_for_catch
from simest.fishing.methods import CatchEquationInputs, Exact
from simest.model.future import Future, caps_total_f
from simest.model.model import Model
from simest.model.outputs import predicted_as_arrays, predicted_from_arrays
from simest.model.quota import CATCHES, Quota, search_for_effort
from simest.model.run import bound_sources
from simest.model.terminal_state import TerminalState
from simest.observations.source import Predicted
from simest.parameters.table import ParameterTable
from simest.parameters.yearly import Yearly
from simest.population.dynamics import Dynamics
from simest.population.history import QUANTITIES, History
from simest.population.rates import YearRates
from simest.population.year import State, Year

_TOTALS, _COUNTS = len(QUANTITIES) + 1, len(CATCHES)
_CARRIED = ("last_f", *State._fields)
_carried_of = attrgetter(*_CARRIED)
_STEPS_OF_ONE, _STEPS_OF_SEVERAL = (5, 2), (10, 5)  # groups: the Newton steps on a tape, and the most runs of it
_SETTLED = 1e-9  # the relative change in effort, in the last step


class ProjectedYear:
    """A year's results, from one copy of a tape's output. Its parts are picked out only if they are asked for."""

    __slots__ = ("_joined", "quantities", "start")

    def __init__(self, before: TerminalState, joined: np.ndarray) -> None:
        self.start, self._joined = before, joined
        self.quantities = joined[..., :_TOTALS]
        """In the order of `QUANTITIES`, and then the landings."""

    @classmethod
    def stacked(cls, years: Sequence["ProjectedYear"]) -> "ProjectedYear":
        """The results of some years together, each with a first axis of the years. It has no `after`."""
        return cls(years[0].start, np.concatenate([each._joined for each in years]).reshape(len(years), -1))

    def of_years(self, rows: slice) -> "ProjectedYear":
        """Some of the years that are stacked."""
        return ProjectedYear(self.start, self._joined[rows])

    @property
    def catches(self) -> np.ndarray:
        """(count, season, fleet) in each of the ways of `CATCHES`."""
        flat = self.flat_catches
        return flat.reshape(*flat.shape[:-1], _COUNTS, *self.start.last_f.shape)

    @property
    def flat_catches(self) -> np.ndarray:
        """The same along one axis."""
        return self._joined[..., _TOTALS : _TOTALS + _COUNTS * self.start.last_f.size]

    @property
    def catch(self) -> np.ndarray:
        """(2, fleet) in weight: killed, and kept."""
        return self.catches[..., :2, :, :].sum(-2)

    @property
    def f(self) -> np.ndarray:
        """(season, fleet)"""
        size = self.start.last_f.size
        flat = self._joined[..., _TOTALS + _COUNTS * size : _TOTALS + (_COUNTS + 1) * size]
        return flat.reshape(*flat.shape[:-1], *self.start.last_f.shape)

    def ssb_by_area(self, areas: int) -> np.ndarray:
        return self._joined[..., -areas:]

    @property
    def steps(self) -> Sequence["ProjectedYear"]:
        """Those of the model's own years that it is made of."""
        return (self,)

    @property
    def after(self) -> TerminalState:
        return self.following()

    def following(self, **changed: Any) -> TerminalState:
        """The stock a year later, with any further changes."""
        before = self.start
        start = _TOTALS + _COUNTS * before.last_f.size
        for name, earlier in zip(_CARRIED, _carried_of(before), strict=True):
            if earlier.size:
                changed[name] = self._joined[start : start + earlier.size].reshape(earlier.shape)
                start += earlier.size
        return before.without_pulses._replace(year=before.year + 1, **changed)


class _YearTape:
    """A tape that starts from a terminal state. What it has been given already is not loaded again."""

    def __init__(self, function: Traceable, future: Future, now: TerminalState, inputs: Mapping[str, Array]) -> None:
        self._future = future
        self._state = [(now._fields.index(name), name) for name in State._fields if getattr(now, name).size]
        empty = {name: array for name, array in now.state._asdict().items() if not array.size}
        active = {**inputs, **{name: now[i] for i, name in self._state}}
        self._tape, self._mark = Tape(function, active, {**self._biology(now), **empty}), object()

    def run(self, now: TerminalState, inputs: dict[str, Array]) -> dict[str, np.ndarray]:
        varying = self._future.varying_values(now).tobytes() if self._future.varies else b""
        mark = now.parameters.tobytes(), varying, now.unfished_per_recruit, now.ssb0, now.restrictions
        if mark != self._mark:
            inputs, self._mark = inputs | self._biology(now), mark
        for i, name in self._state:
            inputs[name] = now[i]
        return self._tape.run(**inputs)

    def _biology(self, now: TerminalState) -> dict[str, Array]:
        return {**self._future.inputs(now), "unfished_per_recruit": now.unfished_per_recruit, "ssb0": now.ssb0}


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
        """Advance under the F at which each group takes its catch, or as much as its largest effort allows.

        Where the year is a single step in a single area, Newton's steps are on the tape, which is several times faster.
        """
        catch, shares, counted, given_f, largest = quota
        if not (groups := catch.size):
            return self.advance(now, multiplier, given_f)
        if not self._is_one_step:
            effort = search_for_effort([(quota, partial(self.catches_at, now, multiplier))])
            return self.advance(now, multiplier, quota.f_at(effort))
        inputs = {"multiplier": multiplier, "catch": catch, "shares": shares, "counted": counted, "given_f": given_f}
        inputs["largest"], inputs["effort"] = largest, np.zeros(groups)
        outputs, (_, runs) = (
            self._run(groups, self._take, now, inputs),
            _STEPS_OF_ONE if groups == 1 else _STEPS_OF_SEVERAL,
        )
        while (runs := runs - 1) and outputs["change"].item() > _SETTLED:
            outputs = self._run(groups, self._take, now, {"effort": outputs["effort"].copy()})
        return ProjectedYear(now, outputs["joined"].copy())

    def ssb(self, now: TerminalState, multiplier: Any) -> float:
        """Spawning biomass under last year's F. Its tape holds only what comes before spawning, which may be little."""
        inputs = {"multiplier": multiplier, "f": now.last_f}
        return self._run("ssb", self._ssb, now, inputs)["ssb"].item()

    def catches_at(self, now: TerminalState, multiplier: float, f: np.ndarray) -> np.ndarray:
        return self.advance(now, multiplier, f).catches

    def recovers(self, f: float) -> bool:
        """Whether `take` would come back to this F of a group, from the catch that it gives."""
        return self._is_one_step and f <= self.model.fishing.max_f

    def expected(self, now: TerminalState, multiplier: float, f: np.ndarray) -> dict[str, Predicted]:
        """For each of the model's sources, whose rows must all be dated its last year."""
        return predicted_from_arrays(self.measured("expected", self._expected, now, multiplier, f))

    def measured(
        self, name: str, measure: Callable[[History], dict[str, Array]], now: TerminalState, multiplier: float,
        f: np.ndarray,
    ) -> dict[str, np.ndarray]:  # fmt: skip
        """Any arrays that follow from the year. Each name is traced once."""
        inputs = {"multiplier": multiplier, "f": f}
        outputs = self._run(("measured", name), lambda given: measure(self._one_year(given)[0]), now, inputs)
        return {key: array.copy() for key, array in outputs.items()}

    def _run(
        self, key: object, function: Traceable, now: TerminalState, inputs: dict[str, Array]
    ) -> dict[str, np.ndarray]:
        if now.restrictions:
            key = (key, *dict(now.restrictions))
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
        """The output is laid out as `ProjectedYear` reads it."""
        history, state = self._one_year(inputs)
        landings = (history.catch_weight[0, 1] * self.model.landed).sum()
        catches = (history.catch_by(fate, units) for fate, units in CATCHES)
        pieces = history.quantities(), landings, *catches, inputs["f"], *state, history.spawning_biomass
        return {"joined": np.concatenate([np.reshape(piece, -1) for piece in pieces])}

    def _ssb(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        dynamics, rates, state = self._start(inputs)
        year, _ = dynamics.step(rates, state, inputs["multiplier"], lambda season, _: inputs["f"][season])
        return {"ssb": year.spawning_biomass.sum()}

    def _expected(self, history: History) -> dict[str, Array]:
        sources = bound_sources(self.model, history.dynamics.curves)
        return predicted_as_arrays({name: source.predict(history, new_sample=True) for name, source in sources.items()})

    def _take(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        dynamics, rates, state = self._start(inputs)
        shares, given_f, solved = inputs["shares"][:, 0], inputs["given_f"][0], {}
        rounds, _ = _STEPS_OF_ONE if len(shares) == 1 else _STEPS_OF_SEVERAL

        def harvest(season: int, numbers: Array) -> Array:
            dead, per_fish = (
                rates.by_fleet(season, "dead", "numbers"),
                (rates.by_fleet(season, *each) for each in CATCHES),
            )
            counted = sum(inputs["counted"][i, season, :, None, None] * each for i, each in enumerate(per_fish))
            selectivity, weight = ((shares[..., None, None] * each).sum(1) for each in (dead, counted))
            other = rates.natural_mortality(season) + (given_f[:, None, None] * dead).sum(0)
            equation = Exact.catch_equation(CatchEquationInputs(other, selectivity, numbers[0] * weight))
            before = f_for_catch(inputs["catch"], equation, inputs["effort"], inputs["largest"], rounds - 1)
            solved["effort"] = effort = f_for_catch(inputs["catch"], equation, before, inputs["largest"], 1)
            solved["change"] = np.max(abs(effort - before) / (effort + 1e-300))
            return effort @ shares + given_f

        year, _ = dynamics.step(rates, state, inputs["multiplier"], harvest)
        return self._advance({**inputs, "f": year.f}) | solved
