"""All the parameters of a model as one vector, and the way back from that vector to the parts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simest.autodiff import Array
from simest.parameters.parameter import Declaration, Parameter
from simest.parameters.priors import SymmetricBeta
from simest.parameters.settings import S, Settings


def map_parameters(settings: S, function: Callable[[str, Parameter, Declaration | None], Any], prefix: str = "") -> S:
    """A copy with `function(name, parameter, declaration)` in place of every parameter beneath it."""
    changes = {}
    for key, value in settings:
        if isinstance(value, Parameter):
            declared = type(settings).model_fields[key].metadata
            declaration = next((item for item in declared if isinstance(item, Declaration)), None)
            changes[key] = function(prefix + key, value, declaration)
        elif isinstance(value, Settings):
            changes[key] = map_parameters(value, function, f"{prefix}{key}.")
        elif isinstance(value, dict) and any(isinstance(item, Settings) for item in value.values()):
            changes[key] = {
                name: map_parameters(item, function, f"{prefix}{key}.{name}.") for name, item in value.items()
            }
    return settings.replace(**changes)


def find_parameters(settings: Settings) -> dict[str, Parameter]:
    """Every parameter beneath some settings, with its variants by sex and block, by name."""
    found: dict[str, Parameter] = {}
    map_parameters(settings, lambda name, parameter, _: found.update(parameter.variants(name)))
    return found


@dataclass(frozen=True)
class Periods:
    """Years, grouped so that no parameter changes within a group. Formulas run once for each group."""

    examples: np.ndarray  # (period,) a year of each
    of_year: np.ndarray  # (year,)

    @classmethod
    def of(cls, parameters: Iterable[Parameter], years: np.ndarray) -> "Periods":
        spans = sorted({block.years for parameter in parameters for block in parameter.blocks})
        groups: dict[tuple[bool, ...], int] = {}
        of_year = [groups.setdefault(tuple(a <= year <= b for a, b in spans), len(groups)) for year in years]
        return cls(years[np.unique(of_year, return_index=True)[1]], np.array(of_year))


class ParameterTable:
    """Each parameter is a stretch of one vector. Its elements have a name, bounds and a phase each."""

    def __init__(self, parameters: Mapping[str, Parameter], ages: Sequence[int]) -> None:
        self.parameters = parameters
        self.names: list[str] = []
        self.positions: dict[str, int | slice] = {}
        for name, parameter in parameters.items():
            start, listed = len(self.names), isinstance(parameter.value, tuple)
            self.names += [f"{name}.{label}" for label in parameter.labels(ages)] if listed else [name]
            self.positions[name] = slice(start, len(self.names)) if listed else start
        self.start, self.lower, self.upper, self.phase = (np.zeros(len(self.names)) for _ in range(4))
        for name, parameter in parameters.items():
            where = self.positions[name]
            self.start[where], self.phase[where] = parameter.value, parameter.phase
            self.lower[where], self.upper[where] = parameter.lower, parameter.upper
        self.estimated = np.flatnonzero(self.phase)

    @property
    def estimated_names(self) -> list[str]:
        return [self.names[i] for i in self.estimated]

    def complete(self, estimates: np.ndarray) -> np.ndarray:
        """The whole vector, from its estimated elements."""
        vector = self.start.copy()
        vector[self.estimated] = estimates
        return vector

    def split(self, vector: Array) -> dict[str, Array]:
        """The value of each parameter, from the whole vector."""
        return {name: vector[where] for name, where in self.positions.items()}

    def split_estimates(self, estimates: Array) -> dict[str, Array]:
        """The value of each parameter, from the estimated elements. The fixed ones are constants."""
        rank = np.cumsum(self.phase > 0) - 1
        return {
            name: estimates[rank[where]] if self.parameters[name].phase else self.start[where]
            for name, where in self.positions.items()
        }

    def priors(self, values: Mapping[str, Array]) -> Array:
        return sum(
            np.sum(each.prior.penalty(values[name], each.lower, each.upper))
            for name, each in self.parameters.items()
            if each.prior
        )

    def soft_bounds(self, values: Mapping[str, Array]) -> Array:
        return sum(
            np.sum(SymmetricBeta(strength=each.soft_bounds).penalty(values[name], each.lower, each.upper))
            for name, each in self.parameters.items()
            if each.soft_bounds
        )


def bind(settings: S, values: Mapping[str, Array], periods: Periods | None, prefix: str = "") -> S:
    """A copy in which each parameter field holds its value, ready for the formulas.

    `prefix` is the path to `settings` within the model. Without `periods`, each parameter has its own value alone.
    """

    def value_of(name: str, parameter: Parameter, declaration: Declaration | None) -> Array:
        if not (declaration and declaration.varies and periods):
            return parameter.bound(values[name])
        years = periods.examples if any(each.blocks for _, each in parameter.variants(name)) else periods.examples[:1]
        sexes = (False, True) if parameter.male else (False,)
        chosen = [values[parameter.variant_for(name, year, male)] for year in years for male in sexes]
        return np.stack(chosen).reshape(len(years), len(sexes), -1)

    return map_parameters(settings, value_of, prefix)
