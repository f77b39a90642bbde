"""What can be estimated: a value, or a series of them, with bounds, a phase and a prior."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeFloat, PlainValidator

from simest.autodiff import Array
from simest.parameters.priors import Prior
from simest.parameters.settings import SettingError, Settings

_LONGEST_SERIES = 10_000


def numbers(raw: Any) -> float | tuple[float, ...]:
    raw = raw.tolist() if isinstance(raw, np.ndarray) else raw
    many = isinstance(raw, list | tuple)
    for item in raw if many else [raw]:
        if isinstance(item, bool) or not isinstance(item, Real) or not math.isfinite(item):
            raise SettingError(f"expected a number, found {item!r}")
    return tuple(map(float, raw)) if many else float(raw)


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise SettingError(f"expected [first, last], found {list(span)}")
    return span


Span = Annotated[tuple[int, int], AfterValidator(_in_order)]
"""[first, last], both included."""


def _not_negative(phase: Any) -> Any:
    if isinstance(phase, Real) and phase < 0:
        raise SettingError(f"cannot be {phase}; to fix a parameter, give it a phase of 0, or none")
    return phase


Phase = Annotated[
    int,
    Field(ge=0, description="the phase of the fit from which it is estimated; 0 fixes it"),
    BeforeValidator(_not_negative),
]


def within(years: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    return (span[0] <= years) & (years <= span[1])


def end_after_move(span: tuple[int, int], last: int, new_last: int) -> int:
    """Where a span ends once the model's last year has moved. One that reached it goes along, and none goes past it."""
    return new_last if span[1] >= last else min(span[1], new_last)


def lower_bound(default: float) -> Any:
    return Field(default, description="the lower bound")


def upper_bound(default: float) -> Any:
    return Field(default, description="the upper bound")


def in_phase(value: Array, early_value: float | None, early: Array) -> Array:
    """A setting that has another value while `early` is 1, which it is until the last phase of a fit."""
    return value if early_value is None else value + early * (early_value - value)


class Estimable(Settings):
    """A bare number is fixed. A list has a value for each age.

    `estimate = true` is short for `phase = 1`, and `estimate = false` for `phase = 0`.
    """

    value: Annotated[Any, PlainValidator(numbers)] = Field(
        description="the fixed or starting value: a number, or a list of them"
    )
    lower: float = Field(-math.inf, allow_inf_nan=True, description="the lower bound")
    upper: float = Field(math.inf, allow_inf_nan=True, description="the upper bound")
    phase: Phase = 0
    prior: Prior | None = Field(None, description="counts in the objective whether or not the value is estimated")
    soft_bounds: NonNegativeFloat = Field(0, description="strength of a symmetric beta penalty, apart from the prior")

    @classmethod
    def expand(cls, raw: Any) -> Any:
        if not isinstance(raw, Mapping):
            return {"value": raw}
        if "estimate" not in raw:
            return raw
        estimate, phase = raw["estimate"], raw.get("phase")
        if not isinstance(estimate, bool):
            raise SettingError(f"expected true or false, found {estimate!r}", "estimate")
        if phase is not None and bool(phase) != estimate:
            raise SettingError(f"contradicts `phase = {phase}`; give one of them", "estimate")
        return {"phase": int(estimate), **{key: value for key, value in raw.items() if key != "estimate"}}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*super().known_keys(), "estimate"]

    def check(self) -> None:
        if not self.lower <= self.upper or (self.phase and self.lower == self.upper):
            raise SettingError(f"the lower bound {self.lower:g} is not below the upper bound {self.upper:g}")
        listed = isinstance(self.value, tuple)
        for row, value in enumerate(self.value if listed else [self.value]):
            if not self.lower <= value <= self.upper:
                cause = f"the value {value:g} is outside its bounds, {self.lower:g} to {self.upper:g}"
                raise SettingError(cause, row=row if listed else None)
        if self.prior:
            self.prior.check_bounds(self.lower, self.upper)
        if self.soft_bounds and not 0 < self.upper - self.lower < math.inf:
            raise SettingError("needs finite bounds that differ", "soft_bounds")

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        """What the elements of a list stand for."""
        return ages

    def bound(self, name: str, values: Mapping[str, Array]) -> Any:
        """What a formula finds in this field."""
        return values[name]

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        """What it adds to the objective as a deviation, apart from any prior."""
        return 0.0

    def ending_in(self, last: int, new_last: int) -> Self | None:
        """For the same model with another last year."""
        return self


class Vector(Estimable):
    """Several values that are estimated together, unless a file fixes them. A formula finds the whole of it."""

    phase: Phase = 1

    def as_dict(self) -> dict[str, Any]:
        """One value stands for all where they agree, so that their number can be changed alone."""
        return {**super().as_dict(), "value": self.value[0] if len(set(self.value)) == 1 else list(self.value)}

    def bound(self, name: str, values: Mapping[str, Array]) -> Self:
        return self.replace(value=values[name])


class Series(Vector):
    """A value for each of a span of years. One number stands for all."""

    years: Span = Field(description="the first and the last")

    @classmethod
    def per_year(cls, raw: Mapping[str, Any]) -> int:
        """How many values each year has."""
        return 1

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        years, value = raw.get("years"), raw.get("value", 0.0)
        if isinstance(years, Sequence) and [type(year) for year in years] == [int, int] and np.ndim(value) == 0:
            if years[1] - years[0] > _LONGEST_SERIES:
                raise SettingError(f"spans more than {_LONGEST_SERIES:,} years", "years")
            value = [value] * ((years[1] - years[0] + 1) * cls.per_year(raw))
        return {**raw, "value": value}

    def check(self) -> None:
        super().check()
        if np.shape(self.value) != (count := len(self.labels(())),):
            each = "years" if count == len(self.all_years) else "years and bins"
            raise SettingError(f"expected one value for each of {count} {each}", "value")

    @property
    def all_years(self) -> range:
        return range(self.years[0], self.years[1] + 1)

    def labels(self, ages: Sequence[int]) -> Sequence[object]:
        return self.all_years

    def over(self, first: int, last: int) -> Self | None:
        """The same series for other years. New years start at zero."""
        rows = np.reshape(self.value, (len(self.all_years), -1)).tolist()
        known, zeros = dict(zip(self.all_years, rows, strict=True)), [0.0] * len(rows[0])
        value = tuple(each for year in range(first, last + 1) for each in known.get(year, zeros))
        return self.replace(years=(first, last), value=value) if value else None

    def following_the_end(self, last: int, new_last: int) -> Self | None:
        return self.over(self.years[0], end_after_move(self.years, last, new_last))


def laid_along(years: np.ndarray, series: Sequence[Series], values: Sequence[Array]) -> Array:
    """(year,) from an array of values for each series, with 0 in a year that none of them has."""
    position = {year: i for i, year in enumerate(year for each in series for year in each.all_years)}
    return np.concatenate([*values, np.zeros(1)])[np.array([position.get(year, -1) for year in years.tolist()])]
