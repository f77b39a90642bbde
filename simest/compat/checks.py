"""Whether the conventions that a stock asks for suit the rest of it."""

from simest.compat.free_recruitment import free_recruitment_of
from simest.compat.growth import KFactors
from simest.compat.later_base import later_base_of
from simest.compat.recruitment import UnfishedConventions
from simest.parameters.settings import SettingError
from simest.population.consistency import check_years
from simest.population.size_checks import GROWTH_DEPENDS_ON_AGE, NEEDS_AGES
from simest.population.stock import Stock


def check_conventions(stock: Stock) -> None:
    if isinstance(stock.growth, KFactors) and stock.growth.k_factors and stock.dynamics != "age":
        raise SettingError(GROWTH_DEPENDS_ON_AGE, "growth.k_factors")
    if isinstance(stock.recruitment, UnfishedConventions):
        _check_unfished(stock, stock.recruitment)
    if free := free_recruitment_of(stock):
        with SettingError.beneath("recruitment.free"):
            free.check_years(stock.years, stock.ages)
            free.check_weights(stock)
        if stock.unfished_year is not None:
            raise SettingError("does not go with `unfished_year`; remove one of them", "recruitment.free")
    if (base := later_base_of(stock)) and (main := stock.recruitment.deviations):
        if main.years[1] < stock.years[0]:
            raise SettingError("needs main deviations that reach the model's first year", "recruitment.later_base")
        check_years(base.years, stock, "recruitment.later_base.years")


def _check_unfished(stock: Stock, recruitment: UnfishedConventions) -> None:
    output, ages = recruitment.unfished_output, len(stock.grid.ages)
    if output is not None and stock.dynamics == "size":
        raise SettingError(NEEDS_AGES, "recruitment.unfished_output")
    if output is not None and not (len(output) in (ages, ages * stock.sexes) and any(output)):
        raise SettingError(f"expected a value for each of {ages} ages, not all 0", "recruitment.unfished_output")
    if recruitment.unfished_from == "mean" and stock.growth_has_memory:
        raise SettingError("`mean` does not go with growth that has memory", "recruitment.unfished_from")
