"""Whether each parameter suits the stock that it is in."""

from collections.abc import Mapping
from typing import Any

from simest.parameters.estimable import Estimable, Series
from simest.parameters.parameter import Parameter
from simest.parameters.settings import SettingError
from simest.parameters.table import find_parameters
from simest.population.consistency import check_name
from simest.population.stock import Stock


def check_parameters(stock: Stock, last_year: int) -> None:
    """`last_year` is that of any forecast."""
    parameters, ages = find_parameters(stock), range(stock.ages[0], stock.ages[1] + 1)
    for name, parameter in parameters.items():
        with SettingError.beneath(name):
            if isinstance(parameter.value, tuple) and len(parameter.value) != len(parameter.labels(ages)):
                raise SettingError(f"expected a value for each of {len(ages)} ages, found {len(parameter.value)}")
            if isinstance(parameter, Parameter):
                _check_variants(parameter, stock)
                _check_variation(parameter, stock, last_year)
                _check_reference(name, parameters)
                _check_density(parameter, parameters, stock)
    series: Series | None = stock.recruitment.forecast_deviations
    if series and series.years != (stock.years[1] + 1, last_year):
        raise SettingError("must have the years of the `forecast`", "recruitment.forecast_deviations")


def _check_variants(parameter: Parameter, stock: Stock) -> None:
    if parameter.male and stock.sexes == 1:
        raise SettingError("the model has one sex", "male")
    for morph in parameter.morphs:
        check_name(morph, stock.morphs, "morph", f"morphs.{morph}")
    for season in parameter.seasons:
        if not 2 <= season <= len(stock.seasons):
            cause = f"expected a season after the first, of the model's {len(stock.seasons)}"
            raise SettingError(cause, f"seasons.{season}")


def _check_variation(parameter: Parameter, stock: Stock, last_year: int) -> None:
    """A block may also be for the year before the first, which is that of the initial equilibrium."""
    for block in parameter.blocks:
        if block.years[0] > last_year or block.years[1] < stock.years[0] - 1:
            remedy = "; a later block needs a `forecast` that reaches it" if block.years[0] > last_year else ""
            raise SettingError(f"the block {list(block.years)} lies outside the model's years{remedy}")
    if (series := parameter.deviations) and not stock.years[0] <= series.years[0] <= series.years[1] <= last_year:
        raise SettingError(f"must lie within {stock.years[0]} to {last_year}", "deviations.years")
    if parameter.covariate:
        check_name(parameter.covariate.series, stock.covariates, "series of `covariates`", "covariate.series")


def _check_reference(name: str, parameters: Mapping[str, Estimable]) -> None:
    seen = [name]
    while target := getattr(parameters[seen[-1]], "relative_to", None):
        if not isinstance(parameters.get(target), Parameter):
            known = [key for key, each in parameters.items() if isinstance(each, Parameter)]
            check_name(target, known, "parameter", "relative_to")
        if target in seen:
            raise SettingError("refers to itself, directly or through others", "relative_to")
        seen.append(target)


def _check_density(parameter: Parameter, parameters: Mapping[str, Any], stock: Stock) -> None:
    if parameter.density and stock.unfished_year is not None:
        raise SettingError("needs an initial equilibrium, so it does not go with `unfished_year`", "density")
    chain = [parameter]
    while target := chain[-1].relative_to:
        chain.append(parameters[target])
    if parameter.relative_to and parameter.varies_in_time and any(each.density for each in chain):
        raise SettingError("an offset cannot vary in time where it, or its parameter, depends on density")
