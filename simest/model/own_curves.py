"""Whether the selectivity curves of a user's own classes give what a selectivity must, at the starting values."""

from collections.abc import Iterator

import numpy as np

from simest.fishing.selectivity import Selectivity
from simest.parameters.settings import SettingError
from simest.population.curves import Curves
from simest.population.stock import Stock

_ROUNDING = 1e-9


def own_curves(stock: Stock) -> Iterator[tuple[str, Selectivity, np.ndarray]]:
    """The key of each, the part, and the lengths or ages that it is evaluated at."""
    for name, gear in stock.gears.items():
        for key, x in (("length_selectivity", stock.grid.lengths), ("age_selectivity", stock.grid.ages)):
            part = getattr(gear, key)
            if part and not type(part).__module__.startswith("simest."):
                yield f"{stock.path_of(name)}.{key}", part, x


@np.errstate(all="ignore")
def check_own_curves(curves: Curves) -> None:
    for key, part, x in own_curves(curves.stock):
        curve, method = curves.timeline.bind(part, key).value.curve(x), f"{type(part).__name__}.curve"
        if curve is None:
            raise SettingError(f"{method} returns nothing; it must end with `return`", key)
        if np.shape(curve)[-1:] not in ((), (1,), x.shape):
            raise SettingError(f"{method} gives {np.shape(curve)[-1]} values for {len(x)} lengths or ages", key)
        if (negative := np.argwhere(curve + 0 * x < -_ROUNDING)).size:
            raise SettingError(f"{method} is negative at x = {x[negative[0, -1]]:g}, as no selectivity can be", key)
