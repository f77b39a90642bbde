"""Whether a stock's settings suit its kind of dynamics. What a kind cannot follow is refused."""

from simest.biology.growth import GrowthCurve
from simest.biology.growth_curves import Cessation
from simest.biology.mortality import BreakpointMortality, Lorenzen, MortalityAtAge, MortalityByMaturity
from simest.fishing.retention import ConstantRetention
from simest.parameters.settings import SettingError
from simest.population.stock import Stock

MOST_SIZES = 500
NEEDS_AGES = 'depends on age, which `dynamics = "size"` does not follow; change it or remove it'
GROWTH_DEPENDS_ON_AGE = "makes growth depend on age, but fish that are counted by size grow by their size alone"
GROWTH_BY_SIZE = {"memory": False, "plus_group": "last_age", "normal_integral": "exact", "steps_per_year": 1}
"""How an age model works out its lengths. Fish that carry their own size have no use for any other choice."""


def check_dynamics(stock: Stock) -> None:
    if stock.dynamics == "age":
        if stock.transition:
            raise SettingError('needs `dynamics = "age_size"` or `"size"`', "transition")
        return
    _check_growth(stock)
    for key in ("movement", "births"):
        if getattr(stock, key):
            raise SettingError("is not supported where fish are counted by size", key)
    if stock.ages[0] == 0 and stock.spawning_time * sum(stock.seasons) >= stock.seasons[0] - 1e-9:
        cause = "must be in the first season where fish are counted by size, unless they recruit at age 1 or more"
        raise SettingError(cause, "spawning_time")
    if stock.dynamics == "size" and (keys := _keys_that_use_age(stock)):
        raise SettingError(NEEDS_AGES, keys[0])


def check_old_spread(stock: Stock) -> None:
    """Increments with a spread of their own have no use for that of old fish, though platoons do."""
    if not (growth := stock.growth):
        return
    key = "old_sd" if growth.young_sd else "old_cv"
    needed = not (stock.transition and stock.transition.has_own_spread) or stock.platoons is not None
    if needed and not getattr(growth, key):
        cause = (
            "missing; only a model by size whose `transition` has its own `cv` or `sd`, and no platoons, can lack it"
        )
        raise SettingError(cause, f"growth.{key}")
    if getattr(growth, key) and not needed:
        raise SettingError("has no effect where `transition` has its own `cv` or `sd`; remove it", f"growth.{key}")


def _check_growth(stock: Stock) -> None:
    if not (growth := stock.growth):
        raise SettingError("needs `growth` and `lengths`, whose bins are the size classes", "dynamics")
    if len(stock.lengths) > MOST_SIZES:
        raise SettingError(f"more than {MOST_SIZES} size classes", "lengths")
    if isinstance(growth, Cessation):
        raise SettingError(GROWTH_DEPENDS_ON_AGE, "growth.kind")
    if isinstance(growth, GrowthCurve) and not growth.has_increment:
        cause = f"fish that are counted by size need the method `increment(length, dt)` in {type(growth).__name__}"
        raise SettingError(cause, "growth.kind")
    if isinstance(growth, GrowthCurve) and stock.platoons:
        raise SettingError("need a built-in growth curve where fish are counted by size", "platoons")
    for key, plain in (GROWTH_BY_SIZE | {"spread_by": "length", "distribution": "normal"}).items():
        if getattr(growth, key) not in (plain, None):
            shown = f'"{plain}"' if isinstance(plain, str) else str(plain).lower()
            raise SettingError(f'is for `dynamics = "age"`; leave it out, or set it to {shown}', f"growth.{key}")
    if stock.transition and not len(stock.transition.recruit_classes(stock.grid)):
        raise SettingError("holds the middle of no size class", "transition.recruit_range")
    if stock.transition and stock.transition.seasons and stock.transition.seasons[-1] > len(stock.seasons):
        raise SettingError(f"the model has {len(stock.seasons)} seasons", "transition.seasons")


def _keys_that_use_age(stock: Stock) -> list[str]:
    parts = {"weight": stock.weight, "maturity": stock.maturity, "fecundity": stock.fecundity}
    uses = {key: part.kind == "at_age" or getattr(part, "by", "") == "age" for key, part in parts.items()}
    uses |= {
        "mortality": isinstance(stock.mortality, MortalityAtAge | BreakpointMortality | Lorenzen | MortalityByMaturity),
        "maturity.first_age": stock.maturity.first_age > stock.ages[1],
        "sex_change": stock.sex_change is not None,
        "plus_group": not stock.plus_group,
    }
    for name, gear in stock.gears.items():
        path, kept = stock.path_of(name), gear.retention
        of_age = ("age_selectivity", "youngest_age", "age_sex_offset", "age_deviations")
        uses |= {f"{path}.{key}": bool(getattr(gear, key)) for key in of_age}
        by_age, dying = bool(kept and kept.by == "age"), getattr(gear, "discard_mortality", None)
        uses[f"{path}.retention"] = by_age and not isinstance(kept, ConstantRetention)
        uses[f"{path}.discard_mortality"] = by_age and bool(dying and dying.kind == "logistic")
        uses[f"{path}.weight"] = bool(gear.weight and gear.weight.kind == "at_age")
    return [key for key, used in uses.items() if used]
