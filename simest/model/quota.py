"""What the fleets are to do in a year, in the form that the solver takes, and the search for their effort."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simest.differences import forward_difference
from simest.fishing.catch_equation import f_for_catch
from simest.population.at_age import Units
from simest.population.selection import CatchPartition

CATCHES: tuple[tuple[CatchPartition, Units], ...] = (
    ("dead", "weight"), ("retained", "weight"), ("dead", "numbers"), ("retained", "numbers"),
)  # fmt: skip
"""The four ways to count a catch, in their order along the axis `count` of an array."""

KILLED, KEPT, KILLED_FISH, KEPT_FISH = range(len(CATCHES))

_MOST_ROUNDS = 100
_FIRST_EFFORT = 1e-8
_TINY = 1e-300


class Quota(NamedTuple):
    """Catches that are to be taken by groups of fleets, beside the F that is given for the others.

    A group's F is its effort times its `shares`. No two groups have the same fleet in the same season.
    """

    catch: np.ndarray  # (group,) NaN where one of several stocks sets a group no quota
    shares: np.ndarray  # (group, season, fleet)
    counted: np.ndarray  # (count, season, fleet) what each of the `CATCHES` adds to the catch of its group
    given_f: np.ndarray  # (season, fleet)
    largest: np.ndarray  # (group,) effort

    def f_at(self, effort: np.ndarray) -> np.ndarray:
        return (effort[:, None, None] * self.shares).sum(0) + self.given_f

    def taken(self, catches: np.ndarray) -> np.ndarray:
        """(group,) from a year's catches, with the axes (count, season, fleet)."""
        return ((self.shares > 0) * (catches * self.counted).sum(0)).sum((1, 2))


CatchesAt = Callable[[np.ndarray], np.ndarray]
"""From the F on a stock to the year's catches."""


def search_for_effort(stocks: Sequence[tuple[Quota, CatchesAt]], to_the_last: np.ndarray | bool = False) -> np.ndarray:
    """The effort at which each group has taken the first of its quotas, or the last where `to_the_last` says so.

    All the stocks have the same groups. The steps are Newton's, on the whole year's catch of the stock that stops each
    group. A group's slope is that when all fish harder together, but for those that are at their largest effort.
    """
    wanted = np.array([quota.catch for quota, _ in stocks])
    has_quota, groups = ~np.isnan(wanted), np.arange(wanted.shape[1])
    direction, largest = np.where(to_the_last, -1.0, 1.0), np.min([quota.largest for quota, _ in stocks], axis=0)

    def caught(effort: np.ndarray) -> np.ndarray:
        return np.array([quota.taken(catches_at(quota.f_at(effort))) for quota, catches_at in stocks])

    def excess_and_slope(effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        taken = caught(effort)
        rise = forward_difference(lambda share: caught(effort * (1 + share * (effort < largest))), 1e-6, taken)
        slope = np.maximum(rise, 0.1 * taken) / (effort + _TINY) + _TINY
        with np.errstate(over="ignore"):
            steps = np.nan_to_num(direction * (wanted - taken) / slope, nan=np.inf)
        stopping = np.where(has_quota, steps, np.inf).argmin(0), groups
        return (taken - wanted)[stopping], slope[stopping]

    fishes = np.where(to_the_last, (wanted > 0).any(0), ~(wanted == 0).any(0))
    return f_for_catch(0.0, excess_and_slope, np.minimum(_FIRST_EFFORT * fishes, largest), largest, _MOST_ROUNDS)
