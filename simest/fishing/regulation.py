"""Size limits and bag limits, which make a fleet release fish that it would have kept."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.autodiff import Array
from simest.parameters.settings import SettingError, Settings

_NO_MAXIMUM, _OWN_MORTALITY = 1e9, -1.0

NO_LIMITS = (0.0, _NO_MAXIMUM, 0.0, _OWN_MORTALITY)
"""The four `Limits` as numbers, in the order of their keys, where none is set."""


class Limits(Settings):
    """What a fleet must release. Of the fish that its `retention` would keep, it keeps only the legal ones."""

    minimum_size: NonNegativeFloat | None = Field(None, description="shorter fish are released")
    maximum_size: PositiveFloat | None = Field(None, description="longer fish are released; with both, it is a slot")
    released: float | None = Field(
        None, ge=0, le=1, description="the share of the legal fish that are released, as under a bag limit"
    )
    discard_mortality: float | None = Field(
        None, ge=0, le=1, description="the share of its discards that die; by default the fleet's own, or else all"
    )

    def check(self) -> None:
        super().check()
        if self.maximum_size is not None and self.maximum_size <= (self.minimum_size or 0):
            raise SettingError("must be above `minimum_size`", "maximum_size")

    @property
    def has_limits(self) -> bool:
        return any(getattr(self, key) is not None for key in Limits.model_fields)

    @property
    def has_size_limit(self) -> bool:
        return self.minimum_size is not None or self.maximum_size is not None

    def limits_over(self, earlier: tuple[Array, ...] = NO_LIMITS) -> tuple[Array, ...]:
        """The four as numbers, with an earlier one in place of each that is not set."""
        own = (getattr(self, key) for key in Limits.model_fields)
        return tuple(before if value is None else value for value, before in zip(own, earlier, strict=True))


class Regulation(Limits):
    """A fleet's size limits and bag limit, from one year until its next regulation."""

    from_year: int = Field(description="the first year in which it holds")

    @classmethod
    def of(cls, limits: Array, from_year: int) -> "Regulation":
        """From its four numbers, which may be traced."""
        return cls.model_construct(from_year=from_year, **{key: limits[i] for i, key in enumerate(Limits.model_fields)})


def share_kept(limits: Array, edges: np.ndarray | None) -> Array:
    """The share of the fish in each length bin that may be kept, if they are spread evenly within it.

    `limits` has the four numbers along its last axis. Without the `edges` of any bins, only the bag limit counts.
    """
    minimum, maximum, released = (limits[..., i : i + 1] for i in range(3))
    if edges is None:
        return 1 - released
    legal_width = np.minimum(edges[1:], maximum) - np.maximum(edges[:-1], minimum)
    return np.maximum(legal_width, 0.0) / np.diff(edges) * (1 - released)


def share_dying(limits: Array, own: Array) -> Array:
    """The share of the discards that die, where `own` is the fleet's share without the regulation."""
    stated = limits[..., 3:]
    return np.where(stated < 0, own, stated)
