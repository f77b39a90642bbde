"""Numbers, lists and quantities, as text. A value that is null or not finite is unknown."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

UNKNOWN = "–"
Z_95 = 1.959964

_QUANTITIES = {  # the name of each, and its unit or the key of its unit in a model's `units`
    "ssb": ("Spawning biomass", "ssb"),
    "recruitment": ("Recruitment", "numbers"),
    "biomass": ("Total biomass", "weight"),
    "depletion": ("Depletion", "SSB / SSB0"),
    "f": ("Fishing mortality", "per year"),
    "catch": ("Catch", "weight"),
    "landings": ("Landings", "weight"),
    "advice": ("Advice", "weight"),
    "quota": ("Quota", "weight"),
    "shortfall": ("Shortfall", "weight"),
    "ssb_ratio": ("SSB / SSBmsy", ""),
    "f_ratio": ("F / Fmsy", ""),
    "spr": ("Spawning potential ratio", ""),
    "f_over_limit": ("F / limit", ""),
    "ssb_over_limit": ("SSB / limit", ""),
    "equilibrium_yield": ("Equilibrium yield", "weight"),
    "ofl": ("Overfishing limit", "weight"),
    "length": ("Length", "length"),
    "increment": ("Increment", "length"),
    "age": ("Age", "years"),
    "r0": ("Unfished recruitment", "numbers"),
    "ssb0": ("Unfished spawning biomass", "ssb"),
    "msy": ("MSY", "weight"),
    "f_msy": ("Fmsy", "per year"),
    "discards_msy": ("Dead discards at MSY", "weight"),
    "discarded_fish_msy": ("Dead discards at MSY", "numbers"),
    "ssb_msy": ("SSBmsy", "ssb"),
}


class Measured(NamedTuple):
    """A value and its standard error."""

    value: float = math.nan
    error: float = math.nan

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - Z_95 * self.error, self.value + Z_95 * self.error

    def as_number(self, sign: str = "") -> str:
        """The error has as many decimals as the value."""
        if not (known(self.value) and known(self.error)):
            return number(self.value, sign)
        style = _style(max(abs(self.value), self.error))
        return f"{self.value:{sign}z{style}} ± {self.error:{style}}"

    def as_percent(self, sign: str = "") -> str:
        has_error = known(self.value) and known(self.error)
        return percent(self.value, sign) + (f" ± {percent(self.error)}" if has_error else "")


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def or_nan(value: float | None) -> float:
    """JSON stores a number that is not finite as null."""
    return math.nan if value is None else value


def number(value: float | None, sign: str = "") -> str:
    """Three significant digits, or all of those before the point."""
    return f"{value:{sign}z{_style(abs(value))}}" if value is not None and known(value) else UNKNOWN


def fixed(value: float | None, decimals: int = 3) -> str:
    return f"{value:z,.{decimals}f}" if value is not None and abs(value) < 1e9 else number(value)


def percent(value: float, sign: str = "") -> str:
    if not known(value):
        return UNKNOWN
    return f"{value:{sign}z.1%}" if abs(value) < 100 else f"{number(100 * value, sign)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(items: Iterable[str], most: int = 6) -> str:
    """As "a, b and c", or "a, b and 4 more"."""
    names = list(items)
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def printable(text: str) -> str:
    """Control characters in a user's name would act on a terminal, and are not allowed in a figure."""
    return "".join(character if character.isprintable() else " " for character in text)


def name_of(quantity: str) -> str:
    """A parameter goes by its own name."""
    return _QUANTITIES.get(quantity, (quantity, ""))[0]


def unit_of(quantity: str, units: Mapping[str, str]) -> str:
    unit = _QUANTITIES.get(quantity, ("", ""))[1]
    return units.get(unit, unit)


def label_of(quantity: str, units: Mapping[str, str]) -> str:
    """A quantity that has a unit says so even where the model gives it no name."""
    unnamed = "model units" if _QUANTITIES.get(quantity, ("", ""))[1] else ""
    return titled(name_of(quantity), unit_of(quantity, units) or unnamed)


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def with_unit(amount: str, unit: str) -> str:
    """A unit that starts with a digit, as "1000 lb" does, is set off so that it does not run into the number."""
    return titled(amount, unit) if unit[:1].isdigit() else f"{amount} {unit}".strip()


def _style(size: float) -> str:
    if size == 0:
        return ".0f"
    return f",.{max(2 - math.floor(math.log10(size)), 0)}f" if 1e-4 <= size < 1e9 else ".2e"
