"""What happens to the fish as a season passes. The year's step and the equilibria both use these functions.

Each is linear in the numbers, which are (..., area, group, age). A new way for fish to pass from one area or group to
another is one more function in `AT_END_OF_SEASON`. Where it does not act, it returns the numbers that it was given.
"""

from collections.abc import Callable

import numpy as np

from simest.autodiff import Array
from simest.population.rates import YearRates
from simest.population.sizes import grown


def survive(numbers: Array, z: Array) -> Array:
    """N exp(−Z), where Z is the total mortality over the season."""
    return numbers * np.exp(-z)


def grow(rates: YearRates, season: int, numbers: Array) -> Array:
    """From one size class to another, where fish are counted by size."""
    matrix = rates.curves.transition(season)
    return grown(numbers, rates.pick(matrix)) if matrix else numbers


def change_sex(rates: YearRates, season: int, numbers: Array) -> Array:
    """From a group of one sex to the same group of the other."""
    if (shares := rates.sex_change(season)) is None:
        return numbers
    changing = numbers * shares[..., None, :, :]
    females = changing.shape[-2] // 2
    return numbers - changing + np.concatenate([changing[..., females:, :], changing[..., :females, :]], axis=-2)


def move(rates: YearRates, season: int, numbers: Array) -> Array:
    """From one area to another."""
    shares = rates.movement(season)
    return numbers if shares is None else moved(numbers, shares)


def moved(numbers: Array, shares: Array) -> Array:
    """`shares` are (..., source, destination, group, age)."""
    return (numbers[..., :, None, :, :] * shares).sum(-4)


AT_END_OF_SEASON = (grow, change_sex, move)


def acting_transitions(rates: YearRates) -> set[Callable[..., Array]]:
    """Those that act on a stock, in any season."""
    layout = rates.layout
    fish = np.ones(layout.shape)
    return {each for each in AT_END_OF_SEASON for season in layout.seasons if each(rates, season, fish) is not fish}


def through_season(rates: YearRates, season: int, numbers: Array, z: Array) -> Array:
    """From the numbers at the start of a season to those at its end."""
    numbers = survive(numbers, z)
    for transition in AT_END_OF_SEASON:
        numbers = transition(rates, season, numbers)
    return numbers


def one_year_older(numbers: Array, plus_group: bool) -> Array:
    """N(a + 1) = N(a), which leaves the first age empty. A plus group also keeps its own fish."""
    staying = (np.arange(numbers.shape[-1]) == numbers.shape[-1] - 1) * float(plus_group)
    return np.concatenate([np.zeros((*numbers.shape[:-1], 1)), numbers[..., :-1]], axis=-1) + numbers * staying
