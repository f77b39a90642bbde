"""The model run through its own years. The objective and the simulator both trace this."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, scan
from simest.fishing.methods import Fishing
from simest.model.model import Model
from simest.observations.source import Expectation
from simest.parameters.table import ParameterTable, Periods, bind
from simest.population.dynamics import AgeDynamics, State, Year
from simest.population.history import QUANTITIES, History


class Snapshot(NamedTuple):
    """All that a projection or a reference point needs from a run."""

    year: int  # the first year after the run
    parameters: np.ndarray  # the whole vector
    unfished_per_recruit: float
    ssb0: float  # of the first year, whatever R₀ does later
    mean_recruitment: float  # over the run
    relative_f: np.ndarray  # (fleet,) sums to 1
    last_f: np.ndarray  # (fleet,)
    survivors: np.ndarray
    spawning: np.ndarray

    @classmethod
    def of(cls, model: Model, parameters: np.ndarray, outputs: Mapping[str, np.ndarray]) -> "Snapshot":
        arrays = (outputs["relative_f"], outputs["f"][-1], outputs["survivors"], outputs["spawning"])
        recruitment = outputs["quantities"][QUANTITIES.index("recruitment")]
        numbers = float(outputs["unfished_per_recruit"]), float(outputs["ssb0"]), float(recruitment.mean())
        return cls(model.years[1] + 1, parameters, *numbers, *map(np.array, arrays))


def cohort_years(model: Model) -> np.ndarray:
    """The year in which each cohort recruited, from the oldest in the first year to the youngest in the last."""
    return np.arange(model.years[0] - (model.ages[1] - model.ages[0]), model.years[1] + 1)


class Hindcast:
    def __init__(self, model: Model, table: ParameterTable, values: Mapping[str, Array]) -> None:
        self.periods = Periods.of(table.parameters.values(), model.all_years)
        self.bound = bind(model, values, self.periods)
        self.dynamics = AgeDynamics(self.bound)

    def run(self, log_multipliers: Array, known_f: Array | None, fishing: Fishing | None, catch: Array) -> None:
        """`log_multipliers` are by cohort. To `known_f`, by year and fleet, `fishing` adds the F that takes `catch`."""
        before, multipliers = self.bound.ages[1] - self.bound.ages[0], np.exp(log_multipliers)
        first = self.dynamics.initial_state(multipliers[:before][::-1])
        state, runs = [first.survivors, *first.spawning], []
        by_year = [multipliers[before:], catch, *([] if known_f is None else [known_f])]
        for period, rows in _runs(self.periods.of_year):
            state, run = scan(partial(self._year, period, fishing), state, [array[rows] for array in by_year])
            runs.append(run)
        years = Year(*(np.concatenate(field) for field in zip(*runs, strict=True)))
        self.history = History(self.dynamics, self.bound.years[0], self.periods.of_year, years)
        self.state = State(state[0], tuple(state[1:]))
        self.expected = {name: source.expected(self.history) for name, source in self.bound.data.items()}

    def outputs(self) -> dict[str, Array]:
        return {
            "quantities": self.history.quantities(),
            "r0": self.dynamics.r0,
            "ssb0": self.dynamics.ssb0,
            "f": self.history.f,
            "catch_weight": self.history.catch_weight,
            "unfished_per_recruit": self.dynamics.unfished_per_recruit,
            "relative_f": self._relative_f(),
            **state_outputs(self.state),
            **expectation_outputs(self.expected),
        }

    def _year(
        self, period: int, fishing: Fishing | None, state: Sequence[Array], row: Sequence[Array]
    ) -> tuple[list[Array], Year]:
        multiplier, catch, *given = row
        known_f = given[0] if given else np.zeros(len(catch))

        def harvest(numbers: Array) -> Array:
            return known_f + (
                fishing.solve(catch, self.dynamics.exposure(numbers, period, known_f)) if fishing else 0.0
            )

        year, after = self.dynamics.step(State(state[0], tuple(state[1:])), period, multiplier, harvest)
        return [after.survivors, *after.spawning], year

    def _relative_f(self) -> Array:
        """Where no one fished in the benchmark years, fleets share F as they did over all years."""
        years, f = self.bound.years, self.history.f
        first, last = self.bound.benchmarks.f_years or (years[1] - 2, years[1])
        recent = f[max(first - years[0], 0) : last - years[0] + 1].sum(0) + 1e-12 * f.sum(0) + 1e-50
        return recent / recent.sum()


def _runs(periods: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each stretch of consecutive years in one period."""
    edges = [0, *(np.flatnonzero(np.diff(periods)) + 1).tolist(), len(periods)]
    return ((int(periods[start]), slice(start, end)) for start, end in itertools.pairwise(edges))


def state_outputs(state: State) -> dict[str, Array]:
    return {"survivors": state.survivors, "spawning": np.stack(state.spawning) if state.spawning else np.zeros(0)}


def expectation_outputs(expected: Mapping[str, Expectation]) -> dict[str, Array]:
    return {f"{name}.{field}": array for name, each in expected.items() for field, array in each._asdict().items()}


def expectation_of(name: str, outputs: Mapping[str, np.ndarray]) -> Expectation:
    """The reverse of `expectation_outputs`."""
    return Expectation(outputs[f"{name}.value"].copy(), outputs[f"{name}.sd"].copy())
