"""Whether the names and times by which a stock's settings refer to each other hold together."""

from collections.abc import Collection
from typing import Any

from simest.errors import suggestion
from simest.fishing.methods import Pope
from simest.fishing.regulation import Limits
from simest.fishing.retention import MirroredRetention
from simest.fishing.selectivity import AsFecundity, Mirror
from simest.fishing.unit_mean import Coefficients, LogisticWithWeight, UnitMean
from simest.parameters.settings import SettingError
from simest.population.selection import discards_by
from simest.population.stock import Stock


def check_name(name: str | None, known: Collection[str], what: str, key: str, needed: bool = False) -> None:
    """With `needed`, it may be left out only where there is no choice."""
    if name is None and needed and len(known) > 1:
        raise SettingError(f"missing, and the model has several {what}s; {suggestion('', known)}", key)
    if name is not None and name not in known:
        raise SettingError(f"unknown {what} '{name}'; {suggestion(name, known)}", key)


def check_structure(stock: Stock) -> None:
    tables: dict[str, Collection[str]] = {"morph": stock.morphs, "area": stock.areas, "birth": stock.births}
    for name, settlement in stock.settlements.items():
        for what, known in tables.items():
            check_name(getattr(settlement, what), known, what, f"settlements.{name}.{what}", needed=True)
    settled = [each.morph for each in stock.settlements.values() if each.morph] or stock.morphs
    sexes = {stock.morphs[name].sex for name in settled} or {"both"}
    if sexes != {"both"} and (stock.sexes == 1 or len(sexes) == 1):
        raise SettingError("morphs of one sex need a model with two, and recruits of each", "morphs")
    for name, birth in stock.births.items():
        if stock.ages[0] > 0:
            raise SettingError("needs the model's ages to start at 0", f"births.{name}")
        if birth.age + birth.delayed + birth.time < stock.spawning_time - 1e-9:
            raise SettingError("is before spawning; give `age = 1` for the next year", f"births.{name}.time")
    routes = stock.movement.routes if stock.movement else {}
    for name, route in routes.items():
        for key, what in (("source", "area"), ("destination", "area"), ("morph", "morph")):
            check_name(getattr(route, key), tables[what], what, f"movement.routes.{name}.{key}")
        if route.season > len(stock.seasons):
            raise SettingError(f"the model has {len(stock.seasons)} seasons", f"movement.routes.{name}.season")


def check_gears(stock: Stock) -> None:
    for name in stock.surveys:
        if name in stock.fleets:
            raise SettingError("a fleet has the same name", f"surveys.{name}")
    for name in stock.predators:
        if name in stock.fleets or name in stock.surveys:
            raise SettingError("a fleet or survey has the same name", f"predators.{name}")
        if isinstance(stock.fishing, Pope):
            raise SettingError("a predator needs a continuous F, and not Pope's approximation", f"predators.{name}")
    for name in stock.gears:
        with SettingError.beneath(stock.path_of(name)):
            _check_gear(stock, name)
    landing = [name for name, fleet in stock.fleets.items() if fleet.discards_of is None]
    for name, fleet in stock.fleets.items():
        if fleet.discards_of is not None and fleet.discards_of not in landing:
            hint = suggestion(fleet.discards_of, landing)
            raise SettingError(f"no fleet of that name lands fish; {hint}", f"fleets.{name}.discards_of")
        if any(isinstance(f, tuple) and len(f) != len(stock.seasons) for f in fleet.starting_f.values()):
            cause = f"expected one F, or one for each of {len(stock.seasons)} seasons"
            raise SettingError(cause, f"fleets.{name}.starting_f")
        for regulation in fleet.regulations or ():
            with SettingError.beneath(f"fleets.{name}.regulations"):
                check_years((regulation.from_year, regulation.from_year), stock, "from_year")
                check_size_limit(stock, name, regulation)
        check_years(fleet.bycatch and fleet.bycatch.f_years, stock, f"fleets.{name}.bycatch.f_years")
    if not stock.managed.any():
        raise SettingError("every fleet is bycatch whose F is held, so there is nothing to manage", "fleets")


def check_size_limit(stock: Stock, fleet: str, limits: Limits) -> None:
    if not limits.has_size_limit:
        return
    key = "maximum_size" if limits.minimum_size is None else "minimum_size"
    if not stock.lengths:
        raise SettingError(f"a size limit needs lengths, and the model of '{fleet}' has no `growth` and `lengths`", key)
    if discards_by(stock, fleet, regulated=True) == "age":
        raise SettingError(f"a size limit needs lengths, and the `retention` of '{fleet}' is by age", key)


def check_years(span: Any, stock: Stock, key: str) -> None:
    if span and (span[0] < stock.years[0] or span[1] > stock.years[1]):
        raise SettingError("must lie within the model's years", key)


def _check_gear(stock: Stock, name: str) -> None:
    gear = stock.gears[name]
    check_name(gear.area, stock.areas, "area", "area", needed=True)
    for key, mirror in (("length_selectivity", Mirror), ("age_selectivity", Mirror), ("retention", MirroredRetention)):
        seen = [name]
        while isinstance(part := getattr(stock.gears[seen[-1]], key), mirror):
            check_name(part.of, stock.gears, "fleet or survey", f"{key}.of")
            if part.of in seen:
                raise SettingError("mirrors itself, directly or through others", f"{key}.of")
            seen.append(part.of)
        if key == "retention" and len(seen) > 1 and part is None:
            raise SettingError(f"'{seen[-1]}' has no retention to mirror", "retention.of")
    for key in ("length_selectivity", "age_selectivity"):
        if stock.sexes == 1 and isinstance(part := getattr(gear, key), Mirror) and part.sex:
            raise SettingError("the model has one sex", f"{key}.sex")
    if stock.sexes == 1 and (gear.length_sex_offset or gear.age_sex_offset):
        raise SettingError("the model has one sex", "age_sex_offset" if gear.age_sex_offset else "length_sex_offset")
    if isinstance(gear.length_selectivity, AsFecundity) and "at_age" in (stock.fecundity.kind, stock.weight.kind):
        raise SettingError("needs a fecundity that depends on length", "length_selectivity")
    _check_unit_means(stock, name)
    for key, (first, last) in (("length_deviations", (1, len(stock.lengths))), ("age_deviations", stock.ages)):
        if (deviations := getattr(gear, key)) and not first <= deviations.bins[0] <= deviations.bins[1] <= last:
            raise SettingError(f"must lie within {first} to {last}", f"{key}.bins")


def _check_unit_means(stock: Stock, name: str) -> None:
    for key, count in (("length_selectivity", len(stock.lengths)), ("age_selectivity", len(stock.grid.ages))):
        part = getattr(stock.gears[name], key)
        follows_weight = isinstance(part, UnitMean) and part.follows_weight
        if follows_weight and (key != "age_selectivity" or stock.weight.kind != "at_age"):
            raise SettingError(f"`{part.kind}` is an age selectivity, for a stock whose weight is `at_age`", key)
        if isinstance(part, LogisticWithWeight) and not len(part.means) == len(part.sds) == count:
            raise SettingError(f"needs `means` and `sds` for each of {count} ages", key)
        if isinstance(part, Coefficients) and part.nodes.count > count - part.skipped:
            raise SettingError(f"cannot be more than the {count - part.skipped} lengths or ages", f"{key}.nodes.count")
