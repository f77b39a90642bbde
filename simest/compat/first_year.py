"""The first year of iSCAM's delay-difference model, whose fish have other weights than its growth gives them."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.population.delay_difference import growth_slope, held_back, steady_factors
from simest.population.gear import Fleet
from simest.population.initial import InitialStock
from simest.population.stock import Stock
from simest.population.year import State


def with_stated_weights(initial: InitialStock, start: State, recruits: Array, stated: tuple[float, ...]) -> State:
    """The start that gives the first year the biomass of an age model with these weights at age.

    Only total numbers and biomass matter to a delay-difference model. So the last two ages, which hold its plus group,
    exchange as many fish as make up the difference.
    """
    ages, rates = len(stated), initial.dynamics.first_year
    is_recruit = np.arange(ages) == 0
    factors = steady_factors(sum(initial.per_recruit.total_mortality), growth_slope(initial.curves))
    survivors = start.survivors * ~is_recruit / factors
    numbers = survivors + recruits * rates.pick(initial.curves.recruit_distribution)
    own = rates.pick(rates.schedules.start_weight)
    surplus = (numbers * (own - np.array(stated))).sum(-1, keepdims=True)
    return start._replace(survivors=survivors + held_back(surplus / (own[..., -1:] - own[..., -2:-1]), ages))


class InitialFOfFirstYear(Fleet, extension=True):
    initial_f_follows: bool = Field(
        False, description="`initial_f` takes the value of the first year's F, where that is a parameter"
    )


def following_initial_f(stock: Stock, log_f: Array, is_parameter: np.ndarray) -> Mapping[str, Array]:
    """By the name of each `initial_f` that follows the first year's. Both arrays are (year, season, fleet)."""
    return {
        f"fleets.{name}.initial_f": np.exp(log_f[0, 0, column])
        for column, (name, fleet) in enumerate(stock.fleets.items())
        if isinstance(fleet, InitialFOfFirstYear) and fleet.initial_f_follows and is_parameter[0, 0, column]
    }
