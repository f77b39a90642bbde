"""From the vector of parameters back to the parts: the value of each in each year, for each group of fish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simest.autodiff import Array
from simest.parameters.estimable import Estimable, within
from simest.parameters.parameter import Declaration, Parameter
from simest.parameters.settings import S
from simest.parameters.table import map_parameters
from simest.parameters.variation import in_blocks, linked
from simest.parameters.yearly import Periods, Yearly, first_of_each, periods_of

LONG_AGO = -(10**6)
"""A year in which every parameter has its own value, before any variation."""


class Group(NamedTuple):
    """Fish that are alike in all but age and area."""

    male: bool = False
    morph: str = ""
    birth: str = ""
    platoon: int = 0


@dataclass(frozen=True)
class Timeline:
    """The values of a model's parameters over some years."""

    parameters: Mapping[str, Estimable]
    values: Mapping[str, Array]
    years: np.ndarray
    groups: Sequence[Group] = (Group(),)
    covariates: Mapping[str, Mapping[int, float]] | None = None
    ahead: bool = False
    """Whether yearly deviations give way to what is expected of the next year, as they do in a projection."""
    given: Mapping[str, Array] = field(default_factory=dict)
    """For a timeline of one year: values by name, with all their variation in time applied, except by density."""
    densities: Mapping[int, Array] = field(default_factory=dict)
    """By year, the x of each kind of `DensityDependence`, as far as it is known."""

    @property
    def follows_density(self) -> bool:
        return any(isinstance(each, Parameter) and each.density for each in self.parameters.values())

    def over(self, years: Sequence[int] | np.ndarray) -> "Timeline":
        """The same parameters in other years of the model's own."""
        return replace(self, years=np.asarray(years), ahead=False, given={})

    def bind(self, part: S, prefix: str, season: int = 0) -> Yearly[S]:
        """A copy of a part in which each parameter field holds its value. `prefix` is the path to it in the model."""
        periods = periods_of(*(self._periods(name) for name in self._names_in(part, prefix)))
        years = self.years[first_of_each(periods)]
        return Yearly(map_parameters(part, partial(self._bound, years=years, season=season), f"{prefix}."), periods)

    def value(self, name: str, season: int = 0) -> Yearly[Array]:
        """One parameter, as (period, group, age)."""
        parameter = self._parameter(name)
        periods = periods_of(*(self._periods(variant) for variant, _ in parameter.variants(name)))
        return Yearly(self._by_group(name, parameter, self.years[first_of_each(periods)], season), periods)

    def number(self, name: str, season: int = 0) -> Array:
        """A parameter that is the same in all years and for all fish."""
        name = self._parameter(name).variant_for(name, "", False, season)
        return self.by_year(name, self.years[:1])[0, 0] if self._parameter(name).relative_to else self.values[name]

    def by_year(self, name: str, years: np.ndarray) -> Array:
        """(year, age): one variant of a parameter, with its variation in time."""
        parameter = self._parameter(name)
        bounds = parameter.lower, parameter.upper
        value = self.given[name][None] if name in self.given else self._in_time(name, years)
        if parameter.density and self.densities:
            value = parameter.density.applied(value, f"{name}.density", self.values, self.densities, years, bounds)
        if parameter.relative_to and name not in self.given:
            value = linked(parameter.relation, self.by_year(parameter.relative_to, years), value, bounds)
        return value

    def _in_time(self, name: str, years: np.ndarray) -> Array:
        """With the variation that is known before the stock is run."""
        parameter, values = self._parameter(name), self.values
        value, bounds = values[name], (parameter.lower, parameter.upper)
        if parameter.latent:
            return parameter.latent.applied(f"{name}.latent", values, years)
        if parameter.blocks:
            blocks = {block.years: values[f"{name}.{block.label}"] for block in parameter.blocks}
            value = in_blocks(value, blocks, parameter.block_effect, years)
        else:
            value = value[None] if np.ndim(value) else value[None, None]
        if parameter.trend:
            value = parameter.trend.applied(value, f"{name}.trend", values, years, bounds)
        if parameter.covariate:
            known = self._covariate(parameter)
            value = parameter.covariate.applied(value, f"{name}.covariate", values, known, years, bounds)
        if parameter.deviations:
            value = parameter.deviations.applied(value, f"{name}.deviations", values, years, bounds, self.ahead)
        return value

    def varies(self, part: Any, prefix: str) -> bool:
        """Whether any parameter of a part may differ between any years."""
        parameters = map(self._parameter, self._names_in(part, prefix))
        return any(each.varies_in_time or each.relative_to for each in parameters)

    def changes(self, part: Any, prefix: str) -> np.ndarray:
        """Whether, in each year, any parameter of a part starts or ends a variation, or goes on with a yearly one."""
        changed = np.zeros(len(self.years), dtype=bool)
        for name in self._names_in(part, prefix):
            parameter = self._parameter(name)
            for first, last in (block.years for block in parameter.blocks):
                changed |= (self.years == first) | (self.years == last + 1)
            changed |= bool(parameter.trend or parameter.density)
            spans = [parameter.deviations.years] if parameter.deviations else []
            if parameter.covariate and (known := self._covariate(parameter)):
                spans.append((min(known), max(known)))
            for first, last in spans:
                changed |= within(self.years, (first, last + 1))
        return changed

    def _names_in(self, part: Any, prefix: str) -> list[str]:
        names: list[str] = []

        def collect(name: str, parameter: Estimable, _: Declaration | None) -> None:
            if isinstance(parameter, Parameter):
                names.extend(variant for variant, _ in parameter.variants(name))

        map_parameters(part, collect, f"{prefix}.")
        return names

    def _bound(
        self, name: str, parameter: Estimable, declared: Declaration | None, years: np.ndarray, season: int
    ) -> Any:
        """What a formula finds in the field of a parameter."""
        if not (declared and isinstance(parameter, Parameter)):
            return parameter.bound(name, self.values)
        return self._by_group(name, parameter, years, season) if declared.varies else self.number(name, season)

    def _by_group(self, name: str, parameter: Parameter, years: np.ndarray, season: int) -> Array:
        """(year, group, age)"""
        chosen = [parameter.variant_for(name, group.morph, group.male, season) for group in self.groups]
        arrays = {variant: self.by_year(variant, years) for variant in dict.fromkeys(chosen)}
        if len(arrays) == 1:
            return arrays[chosen[0]][:, None]
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        return np.stack([np.broadcast_to(arrays[variant], shape) for variant in chosen], axis=1)

    def _periods(self, name: str) -> Periods:
        parameter, years = self._parameter(name), self.years
        if len(years) == 1 or not (parameter.varies_in_time or parameter.relative_to):
            return None
        labels = [within(years, block.years) for block in parameter.blocks]
        if parameter.trend:
            labels.append(np.clip(years, *parameter.trend.years))
        if parameter.covariate:
            labels.append(np.array([self._covariate(parameter).get(year, 0.0) for year in years.tolist()]))
        if parameter.deviations:
            labels.append(np.clip(years, parameter.deviations.years[0] - 1, parameter.deviations.years[1] + 1))
        if parameter.density or parameter.latent:
            labels.append(years)
        return periods_of(*labels, self._periods(parameter.relative_to) if parameter.relative_to else None)

    def _parameter(self, name: str) -> Parameter:
        parameter = self.parameters[name]
        assert isinstance(parameter, Parameter)
        return parameter

    def _covariate(self, parameter: Parameter) -> Mapping[int, float]:
        assert self.covariates and parameter.covariate
        return self.covariates[parameter.covariate.series]
