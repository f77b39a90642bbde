"""The plus group of a delay-difference model, which keeps track of its weight as well as its numbers.

Under Ford-Brody growth, a year takes a fish the share 1 − ρ of the way to its asymptotic weight. A cohort has the same
numbers and biomass if, instead, that share of its fish reach the asymptote and the rest do not grow. So the last two
ages can stand for all old fish: the last holds those at the asymptote, and the one before keeps the others.
"""

import numpy as np

from simest.autodiff import Array
from simest.biology.weight import DelayDifference
from simest.parameters.settings import SettingError
from simest.population.life_history import LifeHistory
from simest.population.stock import Stock


def growth_slope(life: LifeHistory) -> Array | None:
    """ρ, or None in any other model."""
    return life.timeline.number("weight.slope") if isinstance(life.stock.weight, DelayDifference) else None


def held_back(fish: Array, ages: int) -> Array:
    """The change in numbers at age that puts some fish of the last age in the one before."""
    return fish * np.concatenate([np.zeros(ages - 2), [1.0, -1.0]])


def steady_factors(z: Array, slope: Array) -> Array:
    """(..., age) an equilibrium's numbers, over those that it has with an ordinary plus group."""
    from_last = np.arange(z.shape[-1])[::-1]
    return (1 - slope * (from_last == 0)) / (1 - slope * np.exp(-z[..., -2:-1]) * (from_last <= 1))


def check_delay_difference(stock: Stock) -> None:
    for name, gear in stock.gears.items():
        if isinstance(gear.weight, DelayDifference):
            raise SettingError("`delay_difference` is for the stock's own weight", f"{stock.path_of(name)}.weight")
    if not isinstance(stock.weight, DelayDifference):
        return
    if stock.ages[1] <= max(stock.ages[0], 1):
        raise SettingError("a `delay_difference` weight needs at least two ages above 0", "ages")
    unsuited = {
        "plus_group": not stock.plus_group,
        "dynamics": stock.dynamics != "age",
        "growth": stock.growth,
        "movement": stock.movement,
        "sex_change": stock.sex_change,
    }
    for key, given in unsuited.items():
        if given:
            raise SettingError("does not go with a `delay_difference` weight; leave it out", key)
