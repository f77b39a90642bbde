"""Whether the size classes are fine enough, and reach far enough, for the growth that a model starts from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simest.biology.schedule import Grid
from simest.parameters.settings import SettingError
from simest.population.curves import Curves
from simest.population.sizes import Sizes

_NOTICEABLE = 0.02  # of unfished biomass
_MOST_FINE_CLASSES = 1000


@np.errstate(all="ignore")
def check_classes(curves: Curves) -> None:
    """`curves` are of one year, of a stock that is counted by size."""
    sizes = curves.sizes
    assert sizes
    edges, recruits = sizes.grid.edges, sizes.recruit_length().value
    if not ((recruits > edges[0]) & (recruits < edges[-1])).all():
        span = f"{edges[0]:g} and {edges[-1]:g}"
        cause = f"the curve gives recruits a mean length of {recruits.min():.3g}, which must lie between {span}"
        raise SettingError(f"{cause}; widen `lengths`, or recruit fish at a later age", "growth.young_length")
    widths = np.diff(edges)[np.searchsorted(edges, recruits, side="right") - 1]
    if ((increments := sizes.increment(recruits).value) < widths / 2).any():
        cause = f"too coarse: recruits grow {increments.min():.3g} in a year, under half of a class of {widths.max():g}"
        raise SettingError(f"{cause}, so fish would seldom leave their class; use narrower classes", "lengths")


def doubts_about_classes(curves: Curves) -> Iterator[str]:
    """Each compares the unfished biomass on these classes with that on better ones."""
    sizes = curves.sizes
    assert sizes
    edges, survival = sizes.grid.edges, np.exp(-curves.mortality_rate(0).value.mean())
    top = sizes.grid.all_edges[-1]
    parts = max(2, min(4, _MOST_FINE_CLASSES // len(edges)))
    finer = np.interp(np.arange(parts * len(edges)) / parts, np.arange(len(edges) + 1), sizes.grid.all_edges)
    longer = np.append(edges, top + (top - edges[-1]) * np.arange(len(edges) // 2 + 1))
    own, on_finer, on_longer = (_biomass(sizes, x, survival, curves.layout.durations) for x in (edges, finer, longer))
    if abs(change := on_finer / own - 1) > _NOTICEABLE:
        yield (
            f"The size classes are coarse for this growth: classes {parts} times as narrow would change the unfished "
            f"biomass per recruit by {change:+.0%}."
        )
    if (change := on_longer / own - 1) > _NOTICEABLE:
        yield (
            f"Fish outgrow the last size class, which starts at {edges[-1]:g} and keeps them all at its middle. More "
            f"classes would raise the unfished biomass per recruit by {change:.0%}."
        )


def _biomass(sizes: Sizes, edges: np.ndarray, survival: float, durations: list[float]) -> float:
    """Σ N L³ for one recruit a year to each group."""
    sizes, year = replace(sizes, grid=Grid(sizes.grid.ages, edges)), np.eye(len(edges))
    for duration in durations:
        year = year @ sizes.matrix(duration).first()
    in_lifetime = np.linalg.solve(np.eye(len(edges)) - survival * year, sizes.grid.lengths[:, None] ** 3)
    return float((sizes.recruits().first() * in_lifetime[..., 0]).sum())
