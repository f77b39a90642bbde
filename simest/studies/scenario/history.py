"""The true history of fishing in a cross-test, where a scenario states it."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.management.by_year import by_year_of, interpolated
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.observations.catch import Catch, Removals
from simest.observations.discards import Discards
from simest.observations.source import Source
from simest.observations.tags import Tags
from simest.parameters.settings import SettingError, Settings
from simest.population.consistency import check_name

FByYear = Annotated[float | dict[int, float], by_year_of(NonNegativeFloat)]

_ABSOLUTE = "absolute"
_TRACE = 1e-200  # of F, in a season with a catch


class FishingHistory(Settings):
    """The true F in each year of a cross-test, in place of the fitted F. The catches follow from it.

    An F is one number, or a table by year. It follows straight lines between a table's years, and is level beyond them.
    """

    f: FByYear | None = Field(None, description="summed over the fleets, which share it as they did in that year")
    fleets: dict[str, FByYear] = Field({}, description="or each fleet's; one that is left out keeps its fitted F")
    relative_to: str = Field(
        _ABSOLUTE, description='F is a multiple of that at `"msy"`, its `"proxy"`, or a target such as `"spr40"`'
    )

    def check(self) -> None:
        if (self.f is None) == (not self.fleets):
            raise SettingError("needs either `f` or `fleets`")
        if self.relative_to != _ABSOLUTE:
            try:
                Target.parse(self.relative_to)
            except ValueError:
                cause = 'expected "absolute", "msy", "proxy", or a target such as "spr40" or "b40"'
                raise SettingError(cause, "relative_to") from None

    @property
    def target(self) -> Target | None:
        """The reference point whose F is the unit, if F is not absolute."""
        return None if self.relative_to == _ABSOLUTE else Target.parse(self.relative_to)

    def check_against(self, model: Model) -> None:
        first, last = model.years
        managed = [name for name, fleet in model.fleets.items() if not fleet.bycatch]
        for name in self.fleets:
            check_name(name, managed, "fleet that takes a catch", f"fleets.{name}")
        for key, values in {"f": self.f, **{f"fleets.{name}": each for name, each in self.fleets.items()}}.items():
            if isinstance(values, Mapping) and (outside := [year for year in values if not first <= year <= last]):
                raise SettingError(f"{outside[0]} is outside the model's years, {first} to {last}", key)

    def applied(self, model: Model, fitted: np.ndarray, unit: float = 1.0) -> np.ndarray:
        """The true F, with the axes (year, season, fleet), from the fitted F and the F that a 1 stands for."""
        f, had_catch = fitted.copy(), model.catches(model.observed) != 0
        for columns, values in self._stated(model):
            weights = model.yearly_f_weights[:, columns]
            shares = _shares((fitted[..., columns] + _TRACE) * had_catch[..., columns], weights)
            f[..., columns] = unit * interpolated(values, model.all_years)[:, None, None] * shares
        return f

    def redesigned(self, model: Model, data: Mapping[str, Source]) -> dict[str, Source]:
        """A model's sampled sources, with a catch wherever there is fishing, and no sample from an idle fleet."""
        fishes = self.applied(model, np.ones(model.catches(model.observed).shape)) > 0
        names = list(model.fleets)
        by_fleet = {names[each]: fishes[..., each] for columns, _ in self._stated(model) for each in columns}
        return {
            name: _while_fishing(source, by_fleet[source.fleet], model.all_years)
            if source.fleet in by_fleet
            else source
            for name, source in data.items()
        }

    def _stated(self, model: Model) -> list[tuple[list[int], Any]]:
        """Each stated F, with the positions of the fleets that share it."""
        if self.f is None:
            return [([list(model.fleets).index(name)], values) for name, values in self.fleets.items()]
        return [([column for column, fleet in enumerate(model.fleets.values()) if not fleet.bycatch], self.f)]


def _shares(f: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """F by (year, season, fleet), scaled to 1 in each year.

    A year without fishing has the shares of the nearest year with some. If there is none, all shares are equal.
    """
    fished = np.flatnonzero(f.any(axis=(1, 2)))
    nearest = f[fished[np.abs(np.arange(len(f))[:, None] - fished).argmin(1)]] if len(fished) else np.ones(f.shape)
    return nearest / (nearest * weights).sum(axis=(1, 2), keepdims=True)


def _while_fishing(source: Source, fishes: np.ndarray, years: np.ndarray) -> Source:
    """A fleet's source, for the years and seasons in which it `fishes`."""
    if isinstance(source, Catch):
        return _catch_in_every_season(source, fishes, years)
    if isinstance(source, Removals | Tags):
        return source
    in_its_year = fishes[source.year - years[0]]
    if isinstance(source, Discards):
        return source.rows(in_its_year[np.arange(len(source.year)), source.in_season - 1])
    return source.rows(in_its_year.any(1))


def _catch_in_every_season(source: Catch, fishes: np.ndarray, years: np.ndarray) -> Catch:
    """A catch with a placeholder of 1 where there is fishing. Each row has the sd of the nearest that there was."""
    year, season = (each.ravel() for each in np.meshgrid(years, np.arange(fishes.shape[1]) + 1, indexing="ij"))
    distance = np.abs(year[:, None] - source.year) + 0.5 * (season[:, None] != source.in_season)
    nearest = source.replace(sd=source.usable_sd).rows(distance.argmin(1))
    return nearest.replace(year=year, in_season=season, value=1.0 * fishes.ravel(), use=np.ones(len(year), dtype=bool))
