"""Whether the size classes are fine enough, and reach far enough, for the growth that a model starts from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simest.biology.growth_curves import TwoPointGrowth
from simest.biology.schedule import Grid
from simest.parameters.settings import SettingError
from simest.population.curves import Curves
from simest.population.sizes import Sizes

_NOTICEABLE = 0.02  # of unfished biomass
_MOST_FINE_CLASSES = 1000
_FEWER_SEASONS = "let fish grow in fewer seasons, with `transition.seasons`"


@np.errstate(all="ignore")
def check_classes(curves: Curves) -> None:
    """`curves` are of one year, of a stock that is counted by size."""
    sizes = curves.sizes
    assert sizes
    edges, recruits = sizes.grid.edges, sizes.recruit_length().value
    if not ((recruits > edges[0]) & (recruits < edges[-1])).all():
        found = f"the curve gives recruits, at age {sizes.grid.ages[0]:g}, a mean length of {recruits.min():.3g}"
        remedy = "widen `lengths`, or recruit fish at a later age in `ages`"
        raise SettingError(
            f"{found}, which must lie between {edges[0]:g} and {edges[-1]:g}; {remedy}", _key(curves, "young_length")
        )

    times = curves.layout.growing_times
    increments = sizes.increment(recruits, min(times.values())).value
    widths = np.diff(edges)[np.searchsorted(edges, recruits, side="right") - 1]
    if (increments <= 0).any():
        cause = f"recruits, of length {recruits.max():.3g}, would not grow; raise it"
        raise SettingError(cause, _key(curves, "old_length"))
    if (increments < widths / 2).any():
        found = f"recruits grow {increments.min():.3g} in a {'season' if len(times) > 1 else 'year'}"
        remedy = "use narrower classes" + (f", or {_FEWER_SEASONS}" if len(times) > 1 else "")
        cause = (
            f"too coarse: {found}, under half of a class of {widths.max():g}, so fish would seldom leave their class"
        )
        raise SettingError(f"{cause}; {remedy}", "lengths")


def _key(curves: Curves, key: str) -> str:
    """That of growth as a whole, where it is given in another way."""
    return f"growth.{key}" if isinstance(curves.stock.growth, TwoPointGrowth) else "growth"


def doubts_about_classes(curves: Curves) -> Iterator[str]:
    """Each compares the unfished biomass on these classes with that on better ones."""
    sizes = curves.sizes
    assert sizes
    edges, survival = sizes.grid.edges, np.exp(-curves.mortality_rate(0).value.mean())
    top = sizes.grid.all_edges[-1]
    parts = max(2, min(4, _MOST_FINE_CLASSES // len(edges)))
    finer = np.interp(np.arange(parts * len(edges)) / parts, np.arange(len(edges) + 1), sizes.grid.all_edges)
    longer = np.append(edges, top + (top - edges[-1]) * np.arange(len(edges) // 2 + 1))
    times = list(curves.layout.growing_times.values())
    own, on_finer, on_longer = (_biomass(sizes, x, survival, times) for x in (edges, finer, longer))
    if abs(change := on_finer / own - 1) > _NOTICEABLE:
        hint = f" A season's growth is small beside a class: narrow them, or {_FEWER_SEASONS}." if times[1:] else ""
        yield (
            f"The size classes are coarse for this growth: classes {parts} times as narrow would change the unfished "
            f"biomass per recruit by {change:+.0%}.{hint}"
        )
    if (change := on_longer / own - 1) > _NOTICEABLE:
        yield (
            f"Fish outgrow the last size class, which starts at {edges[-1]:g} and keeps them all at its middle. More "
            f"classes would raise the unfished biomass per recruit by {change:.0%}."
        )


def _biomass(sizes: Sizes, edges: np.ndarray, survival: float, times: list[float]) -> float:
    """Σ N L³ for one recruit a year to each group."""
    sizes, year = replace(sizes, grid=Grid(sizes.grid.ages, edges)), np.eye(len(edges))
    for years in times:
        year = year @ sizes.matrix(years).first()
    in_lifetime = np.linalg.solve(np.eye(len(edges)) - survival * year, sizes.grid.lengths[:, None] ** 3)
    return float((sizes.recruits().first() * in_lifetime[..., 0]).sum())
