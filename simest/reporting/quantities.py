"""The name and the unit of each quantity. `units` are a model's own names for weight, numbers, length and SSB."""

from collections.abc import Mapping
from typing import NamedTuple

from simest.reporting.wording import titled


class Quantity(NamedTuple):
    name: str
    unit: str = ""  # itself, or its key in `units`


_QUANTITIES = {
    "ssb": Quantity("Spawning biomass", "ssb"),
    "recruitment": Quantity("Recruitment", "numbers"),
    "biomass": Quantity("Total biomass", "weight"),
    "depletion": Quantity("Depletion", "SSB / SSB0"),
    "f": Quantity("Fishing mortality", "per year"),
    "catch": Quantity("Catch", "weight"),
    "landings": Quantity("Landings", "weight"),
    "dead_discards": Quantity("Dead discards", "weight"),
    "advice": Quantity("Advice", "weight"),
    "quota": Quantity("Quota", "weight"),
    "shortfall": Quantity("Shortfall", "weight"),
    "shortfall_max_f": Quantity("Shortfall at the highest F", "weight"),
    "shortfall_max_effort": Quantity("Shortfall at the most effort", "weight"),
    "shortfall_attainment": Quantity("Shortfall in attainment", "weight"),
    "shortfall_choke": Quantity("Shortfall from a choke stock", "weight"),
    "choke": Quantity("Years as the choke stock"),
    "effort": Quantity("Relative effort"),
    "catch_rate": Quantity("Landings per unit of effort", "weight"),
    "mean_length": Quantity("Length of the landed fish", "length"),
    "mean_weight": Quantity("Weight of a landed fish"),
    "revenue": Quantity("Revenue"),
    "cost": Quantity("Cost"),
    "profit": Quantity("Profit"),
    "ssb_ratio": Quantity("SSB / SSBmsy"),
    "f_ratio": Quantity("F / Fmsy"),
    "ssb_proxy_ratio": Quantity("SSB / the proxy for SSBmsy"),
    "f_proxy_ratio": Quantity("F / the proxy for Fmsy"),
    "first_year_depletion": Quantity("SSB / the first year's SSB0"),
    "benchmark_depletion": Quantity("SSB / the benchmarks' SSB0"),
    "spr": Quantity("Spawning potential ratio"),
    "f_over_limit": Quantity("F / limit"),
    "ssb_over_limit": Quantity("SSB / limit"),
    "equilibrium_yield": Quantity("Equilibrium yield", "weight"),
    "ofl": Quantity("Overfishing limit", "weight"),
    "length": Quantity("Length", "length"),
    "increment": Quantity("Increment", "length"),
    "age": Quantity("Age", "years"),
    "r0": Quantity("Unfished recruitment", "numbers"),
    "ssb0": Quantity("Unfished spawning biomass", "ssb"),
    "msy": Quantity("MSY", "weight"),
    "f_msy": Quantity("Fmsy", "per year"),
    "discards_msy": Quantity("Dead discards at MSY", "weight"),
    "discarded_fish_msy": Quantity("Dead discards at MSY", "numbers"),
    "ssb_msy": Quantity("SSBmsy", "ssb"),
}
_LEVELS = {
    "msy": "SSBmsy",
    "proxy": "the proxy for SSBmsy",
    "unfished_first_year": "the first year's unfished level",
    "unfished_benchmark": "the benchmarks' unfished level",
}


def name_of(quantity: str) -> str:
    return _described(quantity).name


def unit_of(quantity: str, units: Mapping[str, str]) -> str:
    """The unit of a quantity. It is empty if there is none, or the model gives it no name."""
    unit = _described(quantity).unit
    return units.get(unit, unit)


def axis_unit_of(quantity: str, units: Mapping[str, str]) -> str:
    """The unit of a quantity for an axis label, which is "model units" if the model gives it no name."""
    return unit_of(quantity, units) or ("model units" if _described(quantity).unit else "")


def label_of(quantity: str, units: Mapping[str, str]) -> str:
    return titled(name_of(quantity), axis_unit_of(quantity, units))


def ssb_level(level: float, relative_to: str) -> str:
    """A limit or a target, in words."""
    if relative_to == "absolute":
        return f"{level:g}"
    return f"{100 * level:g}% of {_LEVELS.get(relative_to, 'unfished')}"


def _described(quantity: str) -> Quantity:
    """The name and unit of a quantity. A parameter goes by its own name."""
    return _QUANTITIES.get(quantity, Quantity(quantity))
