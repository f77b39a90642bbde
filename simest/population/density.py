"""The measures of a stock's density, on which its parameters may depend (see `DensityDependence`).

The state holds them as (2, measure): their levels in the initial equilibrium, and their levels now.
"""

import numpy as np

from simest.autodiff import Array
from simest.parameters.variation import DENSITIES
from simest.population.at_age import AtAge
from simest.population.rates import Pick

_IS_DEVIATION = 1.0 * (np.array(DENSITIES) == "recruitment_deviation")


def levels(schedules: AtAge, pick: Pick, numbers: Array, ssb: Array) -> Array:
    """From the numbers at the start of a year, and the latest spawning biomass."""
    layout = schedules.layout
    counted = numbers * layout.by_size(layout.fished(0) & (layout.grid.ages >= schedules.stock.density_age))
    biomass = (counted * pick(schedules.start_weight)).sum()
    by_name = {"ssb": ssb, "biomass": biomass, "numbers": counted.sum(), "recruitment_deviation": 1.0}
    return np.stack([by_name[name] for name in DENSITIES])


def log_ratios(state: Array) -> Array:
    """Of each measure to its initial level."""
    return np.log(state[1] / state[0])


def of_deviations(years: np.ndarray, deviations: Array) -> dict[int, Array]:
    """By year, what is known of the measures before the stock is run: the recruitment deviation."""
    return by_year(years, deviations[:, None] * _IS_DEVIATION)


def by_year(years: np.ndarray, table: Array) -> dict[int, Array]:
    """From (year, measure), which is empty in a model without density dependence."""
    return {year: table[row] for row, year in enumerate(years.tolist())} if np.size(table) else {}
