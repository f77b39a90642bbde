"""Levels of spawning biomass, as rules and metrics name them."""

import math
from typing import Annotated, Literal

from pydantic import Field

from simest.parameters.settings import SettingError, Settings

Basis = Annotated[
    Literal["unfished", "msy", "absolute"],
    Field(description="whether levels of spawning biomass are fractions of unfished, of that at MSY, or absolute"),
]

_LARGEST = {"unfished": 1.0, "msy": 5.0, "absolute": math.inf}
_TRACE = 0.01  # of unfished spawning biomass: no rule aims as low


def check_levels(basis: Basis, **levels: float) -> None:
    """Catches a percentage, or a biomass, given in place of a fraction."""
    for key, level in levels.items():
        if level > _LARGEST[basis]:
            raise SettingError(f"is a fraction of `{basis}`, up to {_LARGEST[basis]:g}; write 20% as 0.2", key)


def check_not_fractions(part: Settings, unfished: float, **levels: float) -> None:
    """Catches a fraction given to a part whose levels are absolute unless it says otherwise."""
    for key, level in levels.items():
        if "relative_to" not in part.model_fields_set and 0 < level <= min(1, _TRACE * unfished):
            cause = f"is taken as a spawning biomass, but the unfished one is {unfished:,.0f}"
            raise SettingError(f'{cause}; say what it is `relative_to`: "unfished", "msy" or "absolute"', key)


def over_msy(ssb: float, ssb_msy: float) -> float:
    """A stock that cannot replace itself has no MSY, and is never at or above it."""
    return ssb / ssb_msy if ssb_msy != 0 else 0.0
