"""All the parameters of a model as one vector."""

import copy
import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from simest.autodiff import Array
from simest.parameters.estimable import Estimable
from simest.parameters.parameter import Declaration
from simest.parameters.priors import SymmetricBeta
from simest.parameters.settings import S, Settings
from simest.parameters.variation import Block


@functools.cache
def _declarations(kind: type[Settings]) -> dict[str, Declaration]:
    fields = kind.model_fields.items()
    return {key: item for key, field in fields for item in field.metadata if isinstance(item, Declaration)}


def declared_parameters(settings: Settings) -> list[str]:
    """The keys of a part's own parameters."""
    return list(_declarations(type(settings)))


def map_parameters(settings: S, function: Callable[[str, Any, Declaration | None], Any], prefix: str = "") -> S:
    """A copy with `function(name, parameter, declaration)` in place of each outermost parameter beneath it."""
    declared, changes = _declarations(type(settings)), dict[str, Any]()

    def mapped(name: str, value: Any, declaration: Declaration | None) -> Any:
        if isinstance(value, Estimable):
            return function(name, value, declaration)
        return map_parameters(value, function, f"{name}.")

    for key, value in vars(settings).items():
        kind = type(value)
        if kind is dict and value and isinstance(next(iter(value.values())), Settings):
            changes[key] = {
                name: mapped(f"{prefix}{key}.{name}", each, declared.get(key)) for name, each in value.items()
            }
        elif kind is tuple and value and isinstance(value[0], Block):
            changes[key] = tuple(function(prefix + each.label, each, None) for each in value)
        elif Settings in kind.__mro__:
            changes[key] = mapped(prefix + key, value, declared.get(key))
    return settings.replace(**changes) if changes else settings


def map_deeply(settings: S, function: Callable[[str, Any], Any], prefix: str = "") -> S:
    """The same for every parameter, with its variants, blocks and all else beneath it. None removes one."""

    def visit(name: str, parameter: Estimable, _: Declaration | None) -> Any:
        changed = function(name, parameter)
        return changed and map_parameters(changed, visit, f"{name}.")

    return map_parameters(settings, visit, prefix)


def find_parameters(settings: Settings) -> dict[str, Estimable]:
    """Everything estimable beneath some settings, by name."""
    found: dict[str, Estimable] = {}
    map_deeply(settings, found.setdefault)
    return found


class ParameterTable:
    """Each parameter is a stretch of one vector. Its elements have a name, bounds and a phase each."""

    def __init__(self, parameters: Mapping[str, Estimable], ages: Sequence[int], random: Collection[str] = ()) -> None:
        """`random` names the parameters that are random effects."""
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
        self.is_random = np.zeros(len(self.names), dtype=bool)
        for name in random:
            self.is_random[self.positions[name]] = True

    def without_states(self) -> Self:
        """The same table, in which the random effects do not count as estimated."""
        narrowed = copy.copy(self)
        narrowed.estimated = self.estimated[~self.is_random[self.estimated]]
        return narrowed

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
            np.sum(each.prior.nll_between(values[name], each.lower, each.upper))
            for name, each in self.parameters.items()
            if each.prior
        )

    def soft_bounds(self, values: Mapping[str, Array]) -> Array:
        return sum(
            np.sum(SymmetricBeta(strength=each.soft_bounds).nll_between(values[name], each.lower, each.upper))
            for name, each in self.parameters.items()
            if each.soft_bounds
        )

    def deviations(self, values: Mapping[str, Array]) -> Array:
        return sum(each.nll(name, values) for name, each in self.parameters.items())
