"""The bins of a stock's lengths or of a composition, as a file gives them."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PositiveFloat

from simest.parameters.settings import SettingError, Settings

MOST_BINS = 2000


class _EvenBins(Settings):
    first: float
    last: float
    step: PositiveFloat


def _edges(raw: Any) -> Any:
    if not isinstance(raw, Mapping):
        return raw.tolist() if isinstance(raw, np.ndarray) else raw
    bins = _EvenBins.model_validate(raw)
    if bins.last < bins.first:
        raise SettingError("must not be below `first`", "last")
    steps = min((bins.last - bins.first) / bins.step, MOST_BINS)
    return [bins.first + bins.step * i for i in range(math.floor(steps + 1e-9) + 1)]


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if len(edges) > MOST_BINS:
        raise SettingError(f"more than {MOST_BINS} bins")
    if (np.diff(edges) <= 0).any():
        raise SettingError("the bins must be in rising order, with none repeated")
    return edges


def as_range(edges: Sequence[float]) -> dict[str, float] | None:
    """Bins as `{first, last, step}`, if they are evenly spaced."""
    steps = np.diff(edges)
    if not (len(steps) and np.allclose(steps, steps[0])):
        return None
    return {"first": edges[0], "last": edges[-1], "step": float(steps.mean())}


Bins = Annotated[tuple[float, ...], BeforeValidator(_edges), AfterValidator(_rising)]
"""The lower edge of each bin: a list, or `{first, last, step}`."""
