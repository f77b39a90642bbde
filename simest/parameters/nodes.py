"""Parameters at the evenly spaced nodes of a cubic spline."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any, Literal, Self

import numpy as np
import scipy
from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.autodiff import Array
from simest.parameters.estimable import Series, Span, Vector, end_after_move, lower_bound, upper_bound
from simest.parameters.settings import SettingError

MOST_NODES = 200

Ends = Literal["natural", "level"]
"""What is 0 at the first and the last node: the curvature, or the slope."""


def spline_basis(count: int, places: np.ndarray, ends: Ends) -> np.ndarray:
    """(node, place): a spline is linear in the values at its nodes, which run from 0 to 1."""
    return _unit_splines(count, ends)(places).T


def spline_at(sets: Array, places: Array, ends: Ends) -> Array:
    """(set, group, place) from (set, node), for places that need not be known in advance.

    The spline is its first node, plus what each cubic piece has gained by the place.
    """
    splines = _unit_splines(sets.shape[1], ends)
    within = np.clip(places[..., None] - splines.x[:-1], 0.0, splines.x[1])
    cubic, square, linear = ((sets @ each.T)[:, None, None] for each in splines.c[:3])
    return sets[:, :1, None] + (within * (linear + within * (square + within * cubic))).sum(-1)


def _unit_splines(count: int, ends: Ends) -> Any:
    """For each node, the spline that is 1 there and 0 at the others."""
    nodes, boundary = np.linspace(0, 1, count), "clamped" if ends == "level" else "natural"
    return scipy.interpolate.CubicSpline(nodes, np.eye(count), bc_type=boundary)


def _stated_count(raw: Mapping[str, Any], key: str) -> int:
    """Before validation, which will refuse a bad one."""
    return min(max(raw[key], 1), MOST_NODES) if type(raw.get(key)) is int else 1


class Nodes(Vector):
    """One number stands for all the nodes."""

    count: int = Field(ge=2, le=MOST_NODES, description="the number of nodes")
    lower: float = lower_bound(-15)
    upper: float = upper_bound(15)

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        value, size = raw.get("value", 0.0), _stated_count(raw, "count") * _stated_count(raw, "year_count")
        return {**raw, "value": [value] * size if isinstance(value, int | float) else value}

    def check(self) -> None:
        super().check()
        if np.shape(self.value) != (count := len(self.labels(())),):
            raise SettingError(f"expected one value for each of {count} nodes", "value")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return range(1, self.count + 1)


class NodesInBlocks(Nodes):
    """`count` nodes in each block of years. The values of one block are next to each other."""

    blocks: tuple[int, ...] = Field((), description="the first year of each block but the first")

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        filled, blocks = super().fill_in(raw), raw.get("blocks")
        if isinstance(blocks, list | tuple) and isinstance(raw.get("value", 0.0), int | float):
            filled["value"] *= 1 + len(blocks)
        return filled

    def check(self) -> None:
        super().check()
        if (np.diff(self.blocks) <= 0).any():
            raise SettingError("must be in rising order, with none repeated", "blocks")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        nodes = super().labels(ages)
        return [*nodes, *(f"block_{year}.{node}" for year in self.blocks for node in nodes)]

    def ending_in(self, last: int, new_last: int) -> Self:
        """A shorter model loses the blocks that it never reaches."""
        blocks = tuple(year for year in self.blocks if year <= new_last)
        return self.replace(blocks=blocks, value=self.value[: self.count * (1 + len(blocks))])

    def block_of(self, years: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.blocks, years, side="right")


class NodesOverYears(Nodes):
    """Nodes spread over some years. If those end with the model, they stretch to follow its last year."""

    years: Span = Field(description="the first and the last")

    def ending_in(self, last: int, new_last: int) -> Self:
        end = end_after_move(self.years, last, new_last)
        return self.replace(years=(min(self.years[0], end), end))

    def share_of_span(self, years: np.ndarray) -> np.ndarray:
        first, last = self.years
        return np.clip((years - first) / max(last - first, 1), 0, 1)


class GridOfNodes(NodesOverYears):
    """`count` nodes at each of `year_count` times. The values of one time are next to each other."""

    year_count: int = Field(ge=2, le=MOST_NODES, description="the number of times at which there are nodes")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return [f"{time}.{node}" for time in range(1, self.year_count + 1) for node in range(1, self.count + 1)]


class YearlyNodes(Series):
    """`count` nodes in each year."""

    count: int = Field(ge=2, le=MOST_NODES, description="the number of nodes in each year")
    lower: float = lower_bound(-15)
    upper: float = upper_bound(15)

    @classmethod
    def per_year(cls, raw: Mapping[str, Any]) -> int:
        return _stated_count(raw, "count")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return [f"{year}.{node}" for year in self.all_years for node in range(1, self.count + 1)]

    def ending_in(self, last: int, new_last: int) -> Self | None:
        return self.over(min(self.years[0], new_last), end_after_move(self.years, last, new_last))


class SplineWalk(NodesOverYears):
    """A factor that is 1 in the first year, and whose log then takes a step each year (Martell 2011, T6.7).

    The steps lie on a spline with level ends and evenly spaced nodes. The penalty is
    ½ Σ (change in the step / sd)² + ½ w Σ node².
    """

    lower: float = lower_bound(-5)
    upper: float = upper_bound(5)
    sd: PositiveFloat = Field(description="of the change in the step from one year to the next")
    node_weight: NonNegativeFloat = Field(1, description="w, the weight on the squared nodes")
    after: Literal["last", "mean"] = Field("last", description="the factor of later years, and of reference points")

    def factors(self, years: np.ndarray) -> Array:
        first, last = self.years
        walked = np.exp(self.value @ (self._basis() @ np.tri(last - first + 1, last - first, k=-1).T))
        later = walked[-1:] if self.after == "last" else walked.mean(0, keepdims=True)
        return np.concatenate([walked, later])[np.clip(years - first, 0, len(walked))]

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        nodes, changes = values[name], np.diff(self._basis()) / self.sd
        return 0.5 * nodes @ ((changes @ changes.T + self.node_weight * np.eye(self.count)) @ nodes)

    def _basis(self) -> np.ndarray:
        """(node, step). A step has the place of the year that it leaves."""
        return spline_basis(self.count, self.share_of_span(np.arange(*self.years)), "level")


def check_knots(knots: Sequence[float], values: Sized) -> None:
    """Of a part with the keys `knots` and `values`."""
    if (np.diff(knots) <= 0).any():
        raise SettingError("must be in rising order, with none repeated", "knots")
    if len(values) != len(knots):
        raise SettingError(f"expected one for each of {len(knots)} knots, found {len(values)}", "values")
