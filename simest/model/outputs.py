"""What a run of the model gives, and how that passes through a tape, whose outputs are arrays by name."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from simest.autodiff import Array
from simest.observations.source import Predicted
from simest.population.year import State


class RunOutputs(NamedTuple):
    """Those that are read from a tape are views of it, which its next run overwrites."""

    quantities: Array  # (quantity, year), in the order of `QUANTITIES`
    r0: Array
    ssb0: Array
    f: Array  # (year, season, fleet)
    catch_weight: Array  # (year, 2, fleet): all that is killed, and all that is kept
    unfished_per_recruit: Array
    log_multipliers: Array  # (cohort,) recruitment over the curve's
    relative_f: Array  # (season, fleet) under an F of 1 for the year
    held_f: Array  # (season, fleet) of the fleets that are not managed
    yearly_growth: Array  # the state of growth in each year
    benchmark_growth: Array  # and in the benchmark years
    yearly_density: Array  # (year, measure) where parameters depend on it
    state: State  # after the last year
    predicted: Mapping[str, Predicted]  # by data source
    terms: Mapping[str, Array] = {}  # of the objective
    solved: Mapping[str, Array] = {}  # the parameters that are solved for, such as an analytic catchability

    def expected(self, source: str) -> Predicted:
        """A copy of what is predicted of a source."""
        return Predicted(*map(np.copy, self.predicted[source]))

    def term_values(self) -> dict[str, float]:
        return {name: float(term) for name, term in self.terms.items()}

    def copy(self) -> Self:
        return self.from_arrays({name: array.copy() for name, array in self.arrays().items()})

    def arrays(self) -> dict[str, Array]:
        """As the outputs of a tape."""
        return {
            **{name: getattr(self, name) for name in _SINGLE},
            **self.state._asdict(),
            **predicted_as_arrays(self.predicted),
            **{f"term:{name}": term for name, term in self.terms.items()},
            **{f"solved:{name}": value for name, value in self.solved.items()},
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        return cls(
            **{name: arrays[name] for name in _SINGLE},
            state=State(*(arrays[name] for name in State._fields)),
            predicted=predicted_from_arrays(arrays),
            terms=_marked("term", arrays),
            solved=_marked("solved", arrays),
        )


_SINGLE = RunOutputs._fields[: RunOutputs._fields.index("state")]


def predicted_as_arrays(predicted: Mapping[str, Predicted]) -> dict[str, Array]:
    return {f"{field}:{name}": array for name, each in predicted.items() for field, array in each._asdict().items()}


def predicted_from_arrays(arrays: Mapping[str, Array]) -> dict[str, Predicted]:
    sources = _marked("value", arrays)
    return {name: Predicted(*(arrays[f"{field}:{name}"] for field in Predicted._fields)) for name in sources}


def _marked(mark: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name.partition(":")[2]: array for name, array in arrays.items() if name.startswith(f"{mark}:")}
