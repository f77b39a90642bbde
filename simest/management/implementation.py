"""From advice to a quota, and from the quota to the catch that the fleets try to take."""

import math
from collections.abc import Collection
from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from simest.errors import InputError, suggestion
from simest.management.plan import landing_fleets
from simest.management.status import ShortTermForecast, Status
from simest.model.model import Model
from simest.parameters.settings import Part, SettingError
from simest.streams import Streams


class Implementation(Part, family=True, kind="standard"):
    """The implementation model, which turns advice into a quota, and the quota into the catch that is attempted.

    Limits on change come first, then the floor and the cap, then banking and borrowing, then implementation error.

    Examples
    --------
    Managers who leave the quota alone unless it would change by more than 10%:

    >>> class Sticky(simest.Implementation, kind="sticky"):
    ...     def quota(self, advice, last_quota, status):
    ...         quota = super().quota(advice, last_quota, status)
    ...         return quota if abs(quota - last_quota) > 0.1 * last_quota else last_quota
    """

    advice_is: Literal["dead_catch", "landings"] = Field(
        "dead_catch",
        description="what a quota counts, in the rule and at sea alike; fleets with `discards_of` land nothing",
    )
    allocation: dict[str, NonNegativeFloat] = Field(
        {}, description="each fleet's share of the quota; without it, fleets share F as they did lately"
    )
    max_increase: NonNegativeFloat | None = Field(
        None,
        description="the largest rise from one decision to the next, as a share of the last quota, unless that was 0",
    )
    max_decrease: float | None = Field(None, ge=0, le=1, description="the largest fall, likewise")
    limits_above: float = Field(0, ge=0, le=1, description="below this assessed depletion, the limits on change lapse")
    floor: NonNegativeFloat = Field(0, description="the smallest quota")
    cap: NonNegativeFloat | None = Field(None, description="the largest quota")
    banking: float = Field(0, ge=0, le=1, description="the share of a quota that, uncaught, carries to the next year")
    borrowing: float = Field(0, ge=0, le=1, description="the share of a quota that, overcaught, is paid back next year")
    alternate: bool = Field(False, description="fleets bank all they may in one year, and borrow all in the next")
    bias: PositiveFloat = Field(1, description="the catch over the quota, on average")
    sd: NonNegativeFloat = Field(0, description="the sd of the log error in the catch, which is mean-unbiased")

    def check(self) -> None:
        if self.cap is not None and self.cap < self.floor:
            raise SettingError("must not be below `floor`", "cap")
        if self.alternate and not (self.banking or self.borrowing):
            raise SettingError("needs `banking` or `borrowing`", "alternate")
        if self.allocation and not math.isclose(sum(self.allocation.values()), 1, abs_tol=1e-6):
            raise SettingError(f"the shares add up to {sum(self.allocation.values()):g}, not 1", "allocation")

    def quota(self, advice: float, last_quota: float, status: Status | None) -> float:
        """Set the quota from the advice, under the limits on change, the floor and the cap.

        Parameters
        ----------
        advice : float
            The catch that the rule advises, in weight.
        last_quota : float
            The quota of the year before. At the start of the loop, it is the last historical catch.
        status : Status or None
            The assessed stock at the start of the quota's year, or None without an assessment.

        Returns
        -------
        float
            The quota, finite and 0 or more.
        """
        limits_lapse = self.limits_above and status and status.depletion < self.limits_above
        if not limits_lapse:
            if self.max_increase is not None and last_quota > 0:
                advice = min(advice, last_quota * (1 + self.max_increase))
            if self.max_decrease is not None:
                advice = max(advice, last_quota * (1 - self.max_decrease))
        return min(max(advice, self.floor), math.inf if self.cap is None else self.cap)

    def attempt(self, quota: float, carried: float, year: int, first_year: int, streams: Streams) -> float:
        """Compute the catch that the fleets try to take, after banking, borrowing and implementation error.

        A closed fishery takes nothing, whatever it has banked.

        Parameters
        ----------
        quota : float
            This year's quota.
        carried : float
            What `carry` returned last year: positive if quota was banked, and negative if it is owed.
        year : int
            The year of the catch.
        first_year : int
            The first year of the closed loop.
        streams : Streams
            The replicate's random numbers.

        Returns
        -------
        float
            The attempted catch, finite and 0 or more. Less is taken if the model's `max_f` does not allow it.
        """
        allowed = max(quota + carried, 0.0) if quota > 0 else 0.0
        if self.alternate:
            is_borrowing_year = (year - first_year) % 2 == 1
            allowed += quota * (self.borrowing if is_borrowing_year else -self.banking)
        error = streams.normal("implementation", [year])[0] if self.sd else 0.0
        return max(allowed, 0.0) * self.bias * math.exp(self.sd * error - 0.5 * self.sd**2)

    def carry(self, quota: float, carried: float, taken: float) -> float:
        """Compute the amount that is carried over to next year, within the limits on banking and borrowing.

        Parameters
        ----------
        quota : float
            This year's quota.
        carried : float
            The amount that was carried into this year.
        taken : float
            The catch that was taken this year, counted as the quota is.

        Returns
        -------
        float
            The amount to add to next year's quota. It is negative when the fleets owe it.
        """
        return min(max(quota + carried - taken, -self.borrowing * quota), self.banking * quota)

    @property
    def may_carry_over(self) -> bool:
        """Whether `carry` can give anything but 0."""
        return bool(self.banking or self.borrowing) or type(self).carry is not Implementation.carry

    def check_fleets(self, model: Model, outside: Collection[str] = ()) -> None:
        """Check that an allocation names every fleet that shares the quota, and gives nothing to those `outside` it."""
        if not self.allocation:
            return
        landing = landing_fleets(model)
        for name in sorted({*self.allocation, *landing}):
            place = f"implementation.allocation.{name}"
            if name not in landing:
                raise InputError(f"lands no fish; {suggestion(name, landing)}", place=place)
            if name in outside and self.allocation.get(name):
                cause = "clashes with the fleet's own control, which puts it outside the quota; leave its share out"
                raise InputError(cause, place=place)
            if name not in outside and name not in self.allocation:
                raise InputError("needs a share, even of 0", place=place)


def lookahead_under(implementation: Implementation, model: Model, changed: Collection[str] = ()) -> ShortTermForecast:
    """Build a model's short-term projection, with the quota counted and allocated as the implementation says.

    The allocation is ignored for a model with other fleets, as an estimation model may have.
    """
    allocation = implementation.allocation if implementation.allocation.keys() <= set(landing_fleets(model)) else {}
    return ShortTermForecast(model, implementation.advice_is == "landings", allocation, changed)
