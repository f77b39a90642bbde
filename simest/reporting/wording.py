"""Numbers and lists, as text. A value that is null or not finite is unknown."""

import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from simest.intervals import Z_95, t_95

UNKNOWN = "–"
_ROUNDING = 1e-6  # of a value: a smaller error is that of the arithmetic
MONTE_CARLO_BARS = "Bars are 95% Monte Carlo intervals."


class Measured(NamedTuple):
    """A value and its standard error."""

    value: float = math.nan
    error: float = math.nan

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - Z_95 * self.error, self.value + Z_95 * self.error

    def interval_from(self, replicates: int) -> tuple[float, float]:
        """The 95% interval by Student's t, which is wider where the error comes from few replicates."""
        reach = t_95(replicates) * self.error
        return self.value - reach, self.value + reach

    def as_number(self, sign: str = "") -> str:
        """Format as "value ± error", with as many decimals in the error as in the value."""
        if not (known(self.value) and known(self.error)):
            return number(self.value, sign)
        style = _format_for(max(abs(self.value), self.error))
        return f"{self.value:{sign}z{style}} ± {self._shown(f'{self.error:{style}}', 1)}"

    def in_its_style(self, other: float, sign: str = "") -> str:
        """Format another number with as many decimals as `as_number` gives this one."""
        return f"{other:{sign}z{_format_for(max(abs(self.value), self.error))}}"

    def as_percent(self, sign: str = "") -> str:
        has_error = known(self.value) and known(self.error)
        return percent(self.value, sign) + (
            f" ± {self._shown(percent(self.error).rstrip('%'), 100)}%" if has_error else ""
        )

    def _shown(self, error: str, scale: float) -> str:
        """The text of the error, with more decimals where an error above 0 would otherwise read as 0."""
        if error.strip("0.") or not self.error > _ROUNDING * max(abs(self.value), _ROUNDING):
            return error
        return f"{scale * self.error:.{-math.floor(math.log10(scale * self.error))}f}"


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def or_nan(value: float | None) -> float:
    """The value, or NaN for None, since JSON stores a number that is not finite as null."""
    return math.nan if value is None else value


def number(value: float | None, sign: str = "") -> str:
    """Format a number with three significant digits, or all of those before the point.

    A `sign` of "+" marks positive numbers too.
    """
    return f"{value:{sign}z{_format_for(abs(value))}}" if value is not None and known(value) else UNKNOWN


def fixed(value: float | None) -> str:
    """Format a number with three decimals, for objectives and other numbers whose differences matter."""
    return f"{value:z,.3f}" if value is not None and abs(value) < 1e9 else number(value)


def percent(value: float, sign: str = "") -> str:
    if not known(value):
        return UNKNOWN
    return f"{value:{sign}z.1%}" if abs(value) < 100 else f"{number(100 * value, sign)}%"


def year_in_words(year: int) -> str:
    """A year as text: "2001", or "year 12" for a simulated stock that counts its years from 1."""
    return str(year) if year >= 1000 else f"year {year}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def rest_in_tables(total: int, shown: int, noun: str) -> list[str]:
    """The sentence that ends findings which speak of only the first few of something."""
    return [f"The report's tables have {counted(total - shown, f'more {noun}')}."] if total > shown else []


def listed(items: Iterable[str], most: int = 6, last: str = "and") -> str:
    """Join items into a phrase, as "a, b and c" or "a, b and 4 more"."""
    names = list(items)
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def printable(text: str) -> str:
    """The text with its control characters replaced by spaces.

    Control characters in a user's name would act on a terminal, and are not allowed in a figure.
    """
    return "".join(character if character.isprintable() else " " for character in text)


def wrapped(text: str, width: int) -> str:
    """The text in lines of at most so many characters, fit to be drawn."""
    return textwrap.fill(printable(text), max(width, 1))


def capitalised(text: str) -> str:
    """The text with a capital at its start, and the rest as it is."""
    return text[:1].upper() + text[1:]


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def with_unit(amount: str, unit: str) -> str:
    """An amount followed by its unit.

    A unit that starts with a digit, as "1000 lb" does, is set off so that it does not run into the number.
    """
    return titled(amount, unit) if unit[:1].isdigit() else f"{amount} {unit}".strip()


def _format_for(size: float) -> str:
    """The format that gives a number of this size three significant digits."""
    if size == 0:
        return ".0f"
    return f",.{max(2 - math.floor(math.log10(size)), 0)}f" if 1e-4 <= size < 1e9 else ".2e"
