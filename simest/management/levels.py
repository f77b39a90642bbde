"""Levels of spawning biomass, as rules and metrics name them."""

import math
from typing import Annotated, Literal

from pydantic import Field

from simest.parameters.settings import SettingError, Settings

Basis = Annotated[
    Literal["unfished_first_year", "unfished_benchmark", "msy", "proxy", "absolute", "unfished"],
    Field(
        description="the spawning biomass that levels are fractions of: unfished under the first year's biology, "
        "unfished under that of the reference points, at true MSY, or at the model's proxy for it; or levels are "
        "`absolute`. Here `unfished` means the first, or dynamic B0 where that is chosen"
    ),
]

SSB_RELATIVE_TO: dict[Basis, str] = {
    "unfished": "depletion",
    "unfished_first_year": "first_year_depletion",
    "unfished_benchmark": "benchmark_depletion",
    "msy": "ssb_ratio",
    "proxy": "ssb_proxy_ratio",
    "absolute": "ssb",
}
"""The quantity of a closed loop's results that each basis gives."""

_LARGEST = {"msy": 5.0, "proxy": 5.0, "absolute": math.inf}  # a fraction of unfished is at most 1
_TRACE = 0.01  # of unfished spawning biomass: no rule aims as low


def check_levels(basis: Basis, **levels: float) -> None:
    """Refuse a level that is too large to be a fraction of its basis, such as a percentage or a biomass."""
    largest = _LARGEST.get(basis, 1.0)
    for key, level in levels.items():
        if level > largest:
            raise SettingError(f"is a fraction of `{basis}`, up to {largest:g}; write 20% as 0.2", key)


def check_not_fractions(part: Settings, unfished: float, **levels: float) -> None:
    """Refuse a level that looks like a fraction, where levels are absolute and `relative_to` was not given."""
    for key, level in levels.items():
        if "relative_to" not in part.model_fields_set and 0 < level <= min(1, _TRACE * unfished):
            cause = f"is taken as a spawning biomass, but the unfished one is {unfished:,.0f}"
            raise SettingError(f'{cause}; say what it is `relative_to`, such as "msy" or "absolute"', key)


def over_reference(ssb: float, reference: float) -> float:
    """Spawning biomass divided by a reference point, or 0 if that is 0.

    A stock that cannot replace itself has no equilibrium above 0, and counts as below every reference point.
    """
    return ssb / reference if reference != 0 else 0.0
