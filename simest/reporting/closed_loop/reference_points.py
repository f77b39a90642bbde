"""What a closed loop's reference points are, and where they jump, in words."""

import numpy as np
import pandas as pd

from simest.reporting.closed_loop.performance import ReportedLoop
from simest.reporting.study import Cell
from simest.reporting.wording import listed, number

_JUMP = 1.25  # from one year to the next, up or down
_REPLICATES = 50  # that are searched
_MOST_MODELS = 20
_RATIOS = {"Fmsy": ("f", "f_ratio"), "SSBmsy": ("ssb", "ssb_ratio")}
_NOTHING = 1e-6  # an Fmsy below this stands for none


def reference_point_findings(loop: ReportedLoop) -> list[str]:
    return [*_which_msy(loop), *jumps(loop)]


def _which_msy(loop: ReportedLoop) -> list[str]:
    """A sentence on whether MSY means true MSY or its proxy, if any model has a proxy."""
    if not (proxies := loop.info.get("msy_proxies")):
        return []
    return [
        f'"msy", Fmsy and SSBmsy mean true MSY here, in rules and metrics alike, and not the model\'s proxy, '
        f'{listed(proxies, last="or")}. That is named "proxy", and `f_proxy_ratio` and `ssb_proxy_ratio` are '
        "relative to it."
    ]


def jumps(loop: ReportedLoop) -> list[str]:
    """A sentence on any large jump in the true reference points from one year to the next.

    They are the same under every procedure, so the first that has results serves.
    """
    found = {}
    for model in [name for name, about in loop.models.items() if about.get("reference_points_move")][:_MOST_MODELS]:
        cells = [(model, procedure) for procedure in loop.procedures if loop.has_results((model, procedure))]
        if cells and (jump := _largest_jump(loop, cells[0])):
            found[model] = jump
    if not found:
        return []
    (first, jump), *others = found.items()
    also = f" They also jump on {listed(name for name, _ in others)}." if others else ""
    return [
        f"The true reference points jump on {first}: {jump}. Ratios to them jump too, as does advice that knows them."
        f'{also} For steadier ones, set `reference_points` to "fixed" or to a moving average.'
    ]


def _largest_jump(loop: ReportedLoop, cell: Cell) -> str | None:
    """The largest jump in Fmsy, or else in SSBmsy, in words. None if neither jumps."""
    for name, quantities in _RATIOS.items():
        value, ratio = (_by_year(loop, cell, quantity) for quantity in quantities)
        points = value / ratio.where(ratio > 0)
        if name == "SSBmsy":
            points = points.mask(ratio == 0, 0.0)  # a stock that cannot replace itself
        points = points.mask(points < _NOTHING, 0.0)
        steps = np.abs(np.diff(np.log(np.maximum(points.to_numpy(), 1e-300)), axis=1))
        if steps.size and np.nan_to_num(steps).max() > np.log(_JUMP):
            row, column = np.unravel_index(np.nanargmax(steps), steps.shape)
            before, after = points.iloc[row, column : column + 2]
            when = f"in {points.columns[column + 1]}, in replicate {points.index[row]}"
            return f"{name} goes from {number(before)} to {number(after)} {when}"
    return None


def _by_year(loop: ReportedLoop, cell: Cell, quantity: str) -> pd.DataFrame:
    rows = loop.first_replicates(cell, quantity, _REPLICATES)
    return rows.pivot(index="replicate", columns="year", values="truth")
