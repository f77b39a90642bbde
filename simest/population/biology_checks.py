"""Whether a stock's biology suits its ages, its lengths and its years."""

from simest.biology.fecundity import PowerOfLength
from simest.biology.growth import GrowthCurve
from simest.biology.growth_curves import Cessation
from simest.biology.maturity import MaturityAtLength
from simest.biology.mortality import Lorenzen, NaturalMortality
from simest.biology.seasonal import SeasonalGrowth
from simest.biology.weight import Allometric
from simest.parameters.settings import SettingError
from simest.population.stock import Stock


def check_lengths(stock: Stock) -> None:
    if stock.growth and len(stock.lengths) < 2:
        raise SettingError("a model with growth needs at least two length bins", "lengths")
    if stock.lengths and (not stock.growth or stock.lengths[0] < 0):
        raise SettingError("length bins need `growth`, and cannot be negative", "lengths")
    if not stock.growth and (keys := _keys_that_use_length(stock)):
        raise SettingError("depends on length, but the model has no `growth`", keys[0])
    if isinstance(stock.maturity, MaturityAtLength) and len(stock.maturity.values) != len(stock.lengths):
        raise SettingError(f"expected a value for each of {len(stock.lengths)} length bins", "maturity.values")
    if stock.platoons and stock.growth and stock.growth.distribution == "lognormal":
        raise SettingError("need a normal distribution of length", "platoons")


def check_mortality(stock: Stock) -> None:
    if isinstance(stock.mortality, NaturalMortality) and stock.dynamics != "age":
        raise SettingError('your own natural mortality needs `dynamics = "age"`', "mortality.kind")
    if isinstance(stock.mortality, Lorenzen):
        if isinstance(stock.growth, GrowthCurve):
            raise SettingError("needs the k and L∞ of a built-in growth curve; write your own M too", "mortality.kind")
        first, last = stock.mortality.reference_ages
        if first < stock.ages[0] or last > stock.ages[1]:
            raise SettingError("the reference ages must be among the model's", "mortality")


def check_spawners(stock: Stock) -> None:
    if stock.maturity.states_mortality_before_spawning and (
        stock.spawning_time or len(stock.seasons) > 1 or stock.dynamics != "age"
    ):
        cause = 'the shares of mortality before spawning need one season, `dynamics = "age"` and no `spawning_time`'
        raise SettingError(cause, "maturity")
    if stock.maturity.first_age > stock.ages[1]:
        raise SettingError(f"no fish would spawn, since the last age is {stock.ages[1]}", "maturity.first_age")
    direction = stock.sex_change and stock.sex_change.direction
    if stock.female_fraction.value == 0 and direction != "male_to_female":
        raise SettingError("must be above 0, or no fish would spawn", "female_fraction")
    if stock.female_fraction.value == 1 and stock.sexes == 2 and direction != "female_to_male":
        raise SettingError("must be below 1 in a model with two sexes", "female_fraction")


def check_sex_change(stock: Stock) -> None:
    if not (change := stock.sex_change):
        return
    if stock.sexes == 1 or any(morph.sex != "both" for morph in stock.morphs.values()):
        raise SettingError("needs `sexes = 2`, and both sexes in every morph", "sex_change")
    if change.season and change.season > len(stock.seasons):
        raise SettingError(f"the model has {len(stock.seasons)} seasons", "sex_change.season")


def check_seasons(stock: Stock) -> None:
    growth, seasons = stock.growth, [str(season + 1) for season in range(len(stock.seasons))]
    if isinstance(growth, SeasonalGrowth):
        if list(growth.seasonal_k) != seasons:
            raise SettingError(f"expected a list with a value for each of {len(seasons)} seasons", "growth.seasonal_k")
        if stock.dynamics != "age" or isinstance(growth, Cessation):
            raise SettingError('needs `dynamics = "age"`, and a von Bertalanffy or Richards curve', "growth.seasonal_k")
    if stock.calendar and (len(seasons) > 1 or stock.dynamics != "age"):
        raise SettingError('needs one season, and `dynamics = "age"`', "calendar")
    if stock.calendar and isinstance(growth, Cessation):
        raise SettingError("does not go with a `calendar`", "growth.kind")


def check_recruitment(stock: Stock) -> None:
    recruitment = stock.recruitment
    if stock.spawning_time == 1 and stock.ages[0] == 0:
        raise SettingError("must be less than 1 where fish recruit in the year of spawning", "spawning_time")
    if stock.unfished_year is not None:
        _check_other_starts(stock)
    earliest, last = stock.first_cohort, stock.years[1]
    if any(each.years[0] < earliest or each.years[1] > last for each in recruitment.series):
        hint = "; `unfished_year` allows earlier ones" if stock.dynamics == "size" else ""
        raise SettingError(f"deviations must lie within {earliest} to {last}{hint}", "recruitment")


def _check_other_starts(stock: Stock) -> None:
    others = {
        "recruitment.initial": stock.recruitment.initial == "equilibrium",
        "growth.memory": stock.growth_has_memory,
    }
    for key, given in others.items():
        if given:
            raise SettingError("does not go with `unfished_year`; remove one of them", key)


def _keys_that_use_length(stock: Stock) -> list[str]:
    uses = {
        "weight": isinstance(stock.weight, Allometric),
        "maturity": isinstance(stock.maturity, MaturityAtLength) or getattr(stock.maturity, "by", "") == "length",
        "fecundity": isinstance(stock.fecundity, PowerOfLength) or getattr(stock.fecundity, "by", "") == "length",
        "mortality": stock.mortality.needs_growth,
        "platoons": stock.platoons is not None,
    }
    of_gears = [
        f"{stock.path_of(name)}.{key}" for name, gear in stock.gears.items() for key in gear.keys_that_use_length()
    ]
    return [key for key, used in uses.items() if used] + of_gears
