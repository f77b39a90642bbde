"""Catches stacked by fleet, for a fit's history or a closed loop's future."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from simest.reporting.blocks import Pen
from simest.reporting.drawing import PENS, from_zero

STACKED = "landings", "dead_discards"
STACKED_CAPTION = "Fleets are stacked from the bottom in the key's order. Any dead discards are hatched."


def fleet_key(fleets: Sequence[str]) -> dict[str, Pen]:
    return {fleet: Pen(_colour(position), "s", "■") for position, fleet in enumerate(fleets)}


def stacked_catches(axes: Axes, catches: pd.DataFrame) -> None:
    """Draw catches that are indexed by year, and have a column for each fleet and each quantity of `STACKED`."""
    key = fleet_key(list(catches.columns.unique(0)))
    edges = np.append(catches.index.to_numpy(float), catches.index[-1] + 1) - 0.5
    bottom = np.zeros(len(edges))
    for (fleet, quantity), by_year in catches.fillna(0).items():
        if by_year.any():
            top, hatch = bottom + np.append(by_year, by_year.iloc[-1]), "" if quantity == STACKED[0] else "////"
            axes.fill_between(edges, bottom, top, step="post", fc=key[fleet].colour, ec="white", lw=0.4, hatch=hatch)
            bottom = top
    axes.set_xlim(edges[0], edges[-1])
    from_zero(axes)


def _colour(position: int) -> str:
    """The colours of the pens, which come again paler each time that they run out."""
    turn, pen = divmod(position, len(PENS))
    red, green, blue = 1 - (1 - np.array(to_rgb(PENS[pen].colour))) * 0.55**turn
    return to_hex((red, green, blue))
