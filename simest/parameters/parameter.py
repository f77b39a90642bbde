"""A parameter: its value, bounds, phase and prior, and how it differs by sex and by block of years."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PlainValidator

from simest.autodiff import Array
from simest.parameters.priors import Prior
from simest.parameters.settings import SettingError, Settings

Value: TypeAlias = Any
"""The type of a parameter field. It holds a `Parameter` in a model, and an array while a formula runs."""


def _numbers(raw: Any) -> float | tuple[float, ...]:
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


class Parameter(Settings):
    """A bare number is a fixed parameter. A list has a value for each age."""

    value: Annotated[Any, PlainValidator(_numbers)]
    lower: float = Field(-math.inf, allow_inf_nan=True)
    upper: float = Field(math.inf, allow_inf_nan=True)
    phase: NonNegativeInt = Field(0, description="the phase of the fit from which it is estimated; 0 fixes it")
    prior: Prior | None = None
    soft_bounds: NonNegativeFloat = Field(0, description="strength of a symmetric beta penalty, apart from the prior")
    male: "Parameter | None" = Field(None, description="the males' parameter; without it, the sexes share this one")
    blocks: "tuple[Block, ...]" = Field((), description="parameters that replace this one in spans of years")

    @classmethod
    def expand(cls, raw: Any) -> Any:
        return raw if isinstance(raw, Mapping) else {"value": raw}

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        bounds: dict[str, Any] = {key: raw[key] for key in ("lower", "upper") if key in raw}
        if raw.get("male") is not None:
            raw["male"] = _with_defaults(raw["male"], bounds)
        if isinstance(raw.get("blocks"), list | tuple):
            raw["blocks"] = [_with_defaults(block, bounds) for block in raw["blocks"]]
        return raw

    def check(self) -> None:
        if not self.lower <= self.upper or (self.phase and self.lower == self.upper):
            raise SettingError(f"the lower bound {self.lower:g} is not below the upper bound {self.upper:g}")
        for row, value in enumerate(np.ravel(self.value)):
            if not self.lower <= value <= self.upper:
                cause = f"the value {value:g} is outside its bounds, {self.lower:g} to {self.upper:g}"
                raise SettingError(cause, row=row if isinstance(self.value, tuple) else None)
        if self.prior:
            self.prior.check_bounds(self.lower, self.upper)
        if self.soft_bounds and not 0 < self.upper - self.lower < math.inf:
            raise SettingError("needs finite bounds that differ", "soft_bounds")
        if self.male and self.male.male:
            raise SettingError("the males' parameter cannot have one of its own", "male.male")
        for earlier, later in itertools.pairwise(sorted(block.years for block in self.blocks)):
            if later[0] <= earlier[1]:
                raise SettingError(f"the years {list(earlier)} and {list(later)} overlap", "blocks")

    def labels(self, ages: Sequence[int]) -> Sequence[int]:
        """What the elements of a list stand for."""
        return ages

    def bound(self, value: Array) -> Any:
        """What a formula finds in this parameter's field."""
        return value

    def variants(self, name: str) -> Iterator[tuple[str, "Parameter"]]:
        """This parameter and those that replace it, with their names."""
        yield name, self
        for block in self.blocks:
            yield f"{name}.block_{block.years[0]}", block
        if self.male:
            yield from self.male.variants(f"{name}.male")

    def variant_for(self, name: str, year: int, male: bool) -> str:
        """The name of the variant that holds in a year, for a sex."""
        if male and self.male:
            return self.male.variant_for(f"{name}.male", year, False)
        starts = [block.years[0] for block in self.blocks if block.years[0] <= year <= block.years[1]]
        return f"{name}.block_{starts[0]}" if starts else name

    def with_values(self, name: str, values: Mapping[str, Any]) -> Self:
        """A copy with new values for this parameter and its variants, by name."""
        return self.replace(
            value=_numbers(values[name]),
            male=self.male and self.male.with_values(f"{name}.male", values),
            blocks=tuple(block.with_values(f"{name}.block_{block.years[0]}", values) for block in self.blocks),
        )

    def ending_in(self, last: int, new_last: int) -> Self:
        """For the same model with another last year. A block that holds in the last year goes on."""
        blocks = [
            block.replace(years=(block.years[0], max(block.years[1], new_last))) if block.years[1] >= last else block
            for block in self.blocks
            if block.years[0] <= min(last, new_last)
        ]
        return self.replace(blocks=tuple(blocks), male=self.male and self.male.ending_in(last, new_last))


class Block(Parameter):
    years: Span

    def check(self) -> None:
        super().check()
        if self.male or self.blocks:
            raise SettingError("a block has no `male` or `blocks`; give the males' blocks under the parameter's `male`")


Parameter.model_rebuild()


@dataclass(frozen=True)
class Declaration:
    """What a part says about one of its parameters."""

    unit: str
    lower: float
    upper: float
    by_age: bool
    by_sex: bool
    varies: bool

    def validate(self, raw: Any) -> Parameter:
        chosen = Parameter.model_validate(_with_defaults(raw, {"lower": self.lower, "upper": self.upper}))
        if chosen.male and not (self.by_sex and self.varies):
            raise SettingError("this parameter cannot differ by sex", "male")
        if chosen.blocks and not self.varies:
            raise SettingError("this parameter cannot differ by year", "blocks")
        if any(isinstance(variant.value, tuple) != self.by_age for _, variant in chosen.variants("")):
            raise SettingError("expected a list with a value for each age" if self.by_age else "expected one number")
        return chosen


def parameter(
    unit: str,
    lower: float,
    upper: float,
    doc: str,
    *,
    default: float | None = None,
    by_age: bool = False,
    by_sex: bool = True,
    varies: bool = True,
) -> Any:
    """Declare a parameter of a part. `lower` and `upper` are the bounds where a file gives none.

    In a formula its value has the axes (block of years, sex, age), each of length 1 unless it differs along that
    axis, so that it broadcasts against ages or lengths. With `varies=False` it is a plain number.
    """
    declaration = Declaration(unit, lower, upper, by_age, by_sex, varies)
    field: Any = Field(... if default is None else default, description=doc, validate_default=True)
    field.metadata += [declaration, PlainValidator(declaration.validate)]
    return field


def _with_defaults(raw: Any, defaults: Mapping[str, Any]) -> Any:
    if isinstance(raw, Parameter):
        raw = {key: getattr(raw, key) for key in raw.model_fields_set}
    return {**defaults, **Parameter.expand(raw)}
