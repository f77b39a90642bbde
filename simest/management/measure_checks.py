"""Whether measures and the fleets' behaviour make sense for the model that they will meet."""

from collections.abc import Mapping

import numpy as np

from simest.errors import suggestion
from simest.fishing.retention import MirroredRetention
from simest.fishing.selectivity import Mirror
from simest.management.advice import Advice, Control, Measures
from simest.management.behaviour import FleetBehaviour
from simest.management.plan import landing_fleets
from simest.management.schedule import AreaManagement, Entry, entries_of
from simest.model.future import FLEET_CURVES
from simest.model.model import Model
from simest.parameters.parameter import Parameter
from simest.parameters.settings import SettingError, under
from simest.parameters.table import find_parameters
from simest.population.consistency import check_name, check_size_limit


def check_schedule(
    fleets: Mapping[str, AreaManagement], areas: Mapping[str, AreaManagement], model: Model, years: np.ndarray
) -> None:
    """Check a procedure's standing measures, for a closed loop over some years."""
    entries = list(entries_of(fleets, areas))
    for entry in entries:
        with under(entry.key):
            check_measures(entry.table, entry.name, entry.measures, model)
            _check_years(entry, years)
    for name, own in fleets.items():
        area = areas.get(model.fleets[name].area or "")
        with under(f"fleets.{name}"):
            _check_keys_have_effect(own, area)
            if area and not (own.is_conditional or area.is_conditional):
                _check_against_area(own, area, str(model.fleets[name].area))
    for name, area in areas.items():
        with under(f"areas.{name}"):
            _check_keys_have_effect(area, None)


def check_advice(advice: Advice, model: Model, several_stocks: bool) -> None:
    for table, measures in (("fleets", advice.fleets), ("areas", advice.areas)):
        for name, each in measures.items():
            with under(f"{table}.{name}"):
                check_measures(table, name, each, model)
                if several_stocks:
                    check_for_several_stocks(each)


def check_for_several_stocks(measures: Measures) -> None:
    for season, control in (measures.seasons or {}).items():
        if control.catch is not None:
            raise SettingError("with several stocks, a quota is for the whole year", f"seasons.{season}.catch")


def check_measures(table: str, name: str, measures: Measures, model: Model) -> None:
    """Check the measures on one of the `fleets` or the `areas`."""
    if table == "areas":
        check_name(name, model.areas, "area", "")
        fleets = [each for each in landing_fleets(model) if (model.fleets[each].area or name) == name]
        if not fleets:
            raise SettingError("no fleet that can be managed fishes there")
    else:
        _check_is_managed(name, model)
        fleets = [name]
    for season in measures.seasons or ():
        if season > len(model.seasons):
            raise SettingError(f"the model has {len(model.seasons)} season(s)", f"seasons.{season}")
    for other in measures.moved_to or ():
        check_name(other, landing_fleets(model), "fleet", "moved_to")
    for fleet in fleets:
        check_size_limit(model, fleet, measures)
        for key, value in (measures.gear or {}).items():
            with SettingError.beneath(f"gear.{key}"):
                _check_gear(fleet, key, value, model)
    if table == "fleets" and (relative := _effort_key(measures)):
        _check_has_effort(name, relative, model)


def check_behaviour(behaviour: Mapping[str, FleetBehaviour], model: Model) -> None:
    for name, each in behaviour.items():
        with under(f"fleets.{name}"):
            _check_is_managed(name, model)
            if isinstance(each.price, dict) and not model.lengths:
                raise SettingError("a price by length needs a model with `growth` and `lengths`", "price")
            for key in ("max_effort", "cost", "attainment_fall"):
                if getattr(each, key):
                    _check_has_effort(name, key, model)


def always_outside(fleets: Mapping[str, AreaManagement], areas: Mapping[str, AreaManagement], model: Model) -> set[str]:
    """The fleets that never share the quota, once advice has begun."""

    def is_outside(each: AreaManagement | None) -> bool:
        if each is None or each.is_conditional or (each.closed and any(later.closed is False for later in each.when)):
            return False
        return all(each.in_season(season + 1).controls for season in range(len(model.seasons)))

    return {
        name
        for name in landing_fleets(model)
        if is_outside(fleets.get(name)) or is_outside(areas.get(model.fleets[name].area or ""))
    }


def _check_is_managed(name: str, model: Model) -> None:
    fleet = model.fleets.get(name)
    if fleet and fleet.discards_of:
        raise SettingError(f"is the discards of '{fleet.discards_of}', and goes with that fleet; manage that one")
    if fleet and not fleet.is_managed:
        raise SettingError("is bycatch whose F is held, and cannot be managed")
    check_name(name, landing_fleets(model), "fleet", "")


def _effort_key(measures: Measures) -> str | None:
    """The first key that asks for some share of the fleet's past effort, if any does."""
    controls: dict[str, Control] = {f"seasons.{season}.": each for season, each in (measures.seasons or {}).items()}
    keys = ((place, key) for place in ("", *controls) for key in ("effort", "season_length"))
    return next((place + key for place, key in keys if getattr(controls.get(place, measures), key)), None)


def _check_has_effort(name: str, key: str, model: Model) -> None:
    if (model.catches(model.observed)[-1, :, list(model.fleets).index(name)] == 0).all():
        raise SettingError(f"is relative to {model.calendar_years[-1]}, in which '{name}' did not fish", key)


def _check_gear(fleet: str, key: str, value: float | tuple[float, ...], model: Model) -> None:
    prefix, curve = f"fleets.{fleet}.", key.partition(".")[0]
    known = {
        name.removeprefix(prefix): each
        for name, each in find_parameters(model).items()
        if name.startswith(prefix) and name.split(".")[2].endswith(FLEET_CURVES) and isinstance(each, Parameter)
    }
    if key not in known:
        raise SettingError(f"the curves of '{fleet}' have no such parameter; {suggestion(key, known)}")
    if np.shape(value) != np.shape(known[key].value):
        raise SettingError(
            "expected a list with a value for each age" if np.ndim(known[key].value) else "expected one number"
        )
    if not known[key].phase and not (known[key].lower <= np.min(value) and np.max(value) <= known[key].upper):
        raise SettingError(f"must lie within {known[key].lower:g} to {known[key].upper:g}")
    for name, other in model.fleets.items():
        if isinstance(part := getattr(other, curve), Mirror | MirroredRetention) and part.of == fleet:
            raise SettingError(f"would also change the fleet '{name}', which mirrors this curve")


def _check_years(entry: Entry, years: np.ndarray) -> None:
    first, last = entry.measures.from_year, entry.measures.until_year
    for key, is_outside in (("from_year", first and first > years[-1]), ("until_year", last and last < years[0])):
        if is_outside:
            raise SettingError(f"is outside the simulated years, {years[0]} to {years[-1]}", key)


def _check_against_area(own: Measures, area: Measures, name: str) -> None:
    if own.controls and area.controls and not area.closed:
        raise SettingError(f"clashes with `areas.{name}.{area.controls[0]}`; give one of them", own.controls[0])


def _check_keys_have_effect(managed: AreaManagement, area: AreaManagement | None) -> None:
    """Refuse a key that only qualifies a control, where there is never any such control."""
    tables = [managed, *managed.when]
    around = [*tables, *([area, *area.when] if area else [])]
    controls: list[Control] = [*around, *(control for each in around for control in (each.seasons or {}).values())]
    needs = {
        "catch_units": ("`catch`", any(each.catch is not None for each in controls)),
        "catch_is": ("`catch`", any(each.catch is not None for each in controls)),
        "moved_to": ("`moved`", any(each.moved for each in controls)),
    }
    for key, (needed, is_there) in needs.items():
        if not is_there and any(getattr(each, key) for each in tables):
            raise SettingError(f"has no effect without {needed}", key)
