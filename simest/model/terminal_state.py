"""The end of a run, from which projections and reference points go on."""

from typing import NamedTuple

import numpy as np

from simest.model.model import Model
from simest.model.outputs import RunOutputs
from simest.population.history import QUANTITIES
from simest.population.year import State

Restrictions = tuple[tuple[str, float | tuple[float, ...]], ...]
"""The size limits and changes of gear that managers have brought in, as the name and value of each input to a tape."""


class DrawnVariation(NamedTuple):
    """The variation in time that has been drawn for the years after a model's last, up to the present one."""

    deviations: tuple[tuple[str, tuple[float, ...]], ...] = ()  # the name of a parameter, and one for each year
    weight_year: int | None = None  # the past year whose weights at age hold


class TerminalState(NamedTuple):
    year: int  # the first year after the run
    parameters: np.ndarray  # the whole vector
    unfished_per_recruit: float
    ssb0: float  # of the first year, whatever R₀ does later
    recruitments: tuple[float, ...]  # of each year of the run
    last_f: np.ndarray  # (season, fleet)
    relative_f: np.ndarray  # (season, fleet) under an F of 1 for the year
    held_f: np.ndarray  # (season, fleet) of the fleets that are not managed
    benchmark_growth: np.ndarray  # the state of growth in the benchmark years
    yearly_density: np.ndarray  # (year, measure) of the run, where parameters depend on it
    survivors: np.ndarray
    spawning: np.ndarray
    growth: np.ndarray
    density: np.ndarray
    varying_values: np.ndarray | None = None  # of the parameters that vary in time, in place of those of `year`
    lasting_parameters: np.ndarray | None = None  # the vector without this year's pulses, where there can be any
    drawn: DrawnVariation | None = None
    base_f: np.ndarray | None = None  # (season, fleet) in the last historical year, where that is not `last_f`
    restrictions: Restrictions = ()

    @classmethod
    def of(cls, model: Model, parameters: np.ndarray, outputs: RunOutputs) -> "TerminalState":
        return cls(
            year=model.years[1] + 1,
            parameters=parameters,
            unfished_per_recruit=float(outputs.unfished_per_recruit),
            ssb0=float(outputs.ssb0),
            recruitments=tuple(outputs.quantities[QUANTITIES.index("recruitment")].tolist()),
            last_f=outputs.f[-1].copy(),
            relative_f=outputs.relative_f.copy(),
            held_f=outputs.held_f.copy(),
            benchmark_growth=outputs.benchmark_growth.copy(),
            yearly_density=outputs.yearly_density.copy(),
            **{name: array.copy() for name, array in outputs.state._asdict().items()},
        )

    @property
    def without_pulses(self) -> "TerminalState":
        """The same stock under the parameters that last, which are those of reference points and of later years."""
        if self.lasting_parameters is None:
            return self
        return self._replace(parameters=self.lasting_parameters, lasting_parameters=None)

    @property
    def historical_f(self) -> np.ndarray:
        """(season, fleet) the F of an effort of 1."""
        return self.last_f if self.base_f is None else self.base_f

    @property
    def state(self) -> State:
        return State(self.survivors, self.spawning, self.growth, self.density)
