"""A parameter of a part: how it is declared, and how it differs by morph, sex, season and year."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator

from simest.parameters.estimable import Estimable
from simest.parameters.latent import LatentTable
from simest.parameters.settings import SettingError
from simest.parameters.variation import Block, BlockEffect, Covariate, DensityDependence, Trend, YearlyDeviations

Value: TypeAlias = Any
"""The type of a parameter field. It holds a `Parameter` in a model, and an array while a formula runs."""

_IN_TIME = ("blocks", "trend", "covariate", "deviations", "density", "latent")


class Parameter(Estimable):
    """A variant is a whole parameter of its own. One for a morph may have a `male`, and either may have `seasons`.

    [Models](models.md#parameters) explains them. `same_as = NAME` shares the value of the parameter of that name.
    """

    relative_to: str | None = Field(None, description="the name of a parameter from which this one is an offset")
    relation: Literal["multiply", "add"] = Field("multiply", description="that one times exp(this one), or their sum")
    blocks: tuple[Block, ...] = Field((), description="values for spans of years")
    block_effect: BlockEffect = Field(
        "replace",
        description="a block's value replaces the parameter, multiplies it by its exponential, adds to it, or "
        "accumulates with those before",
    )
    trend: Trend | None = None
    covariate: Covariate | None = None
    deviations: YearlyDeviations | None = None
    density: DensityDependence | None = None
    latent: LatentTable | None = None
    seasons: "dict[int, Parameter]" = Field({}, description="by season, from 2; a season left out has this one")
    male: "Parameter | None" = Field(None, description="the males' parameter; without it, the sexes share this one")
    morphs: "dict[str, Parameter]" = Field({}, description="by morph; a morph left out has this one")

    @classmethod
    def expand(cls, raw: Any) -> Any:
        """`same_as` is short for an offset of 0 from the parameter that it names."""
        raw = dict(super().expand(raw))
        if "same_as" in raw:
            for key in ("value", "phase", "relative_to", "relation"):
                if key in raw:
                    raise SettingError("does not go with `same_as`", key)
            raw |= {"value": 0.0, "relative_to": raw.pop("same_as"), "relation": "add"}
        return raw

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        own = () if raw.get("relative_to") else ("lower", "upper")
        bounds: dict[str, Any] = {key: raw[key] for key in own if key in raw}
        if raw.get("male") is not None:
            raw["male"] = _with_bounds(raw["male"], bounds)
        for key in ("morphs", "seasons"):
            if isinstance(raw.get(key), Mapping):
                raw[key] = {name: _with_bounds(variant, bounds) for name, variant in raw[key].items()}
        if isinstance(raw.get("blocks"), list | tuple) and raw.get("block_effect", "replace") == "replace":
            raw["blocks"] = [_with_bounds(block, bounds) for block in raw["blocks"]]
        return raw

    def check(self) -> None:
        super().check()
        if self.male and self.male.male:
            raise SettingError("the males' parameter cannot have one of its own", "male.male")
        if (self.male and self.male.morphs) or any(each.morphs for each in self.morphs.values()):
            raise SettingError("`morphs` go at the top, and each may have its own `male`", "morphs")
        if any(each.male or each.morphs or each.seasons for each in self.seasons.values()):
            raise SettingError("a season's parameter has no variants; give the males' under `male`", "seasons")
        for earlier, later in itertools.pairwise(sorted(block.years for block in self.blocks)):
            if later[0] <= earlier[1]:
                raise SettingError(f"the years {list(earlier)} and {list(later)} overlap", "blocks")
        if self.latent and (others := [key for key in _IN_TIME[:-1] if getattr(self, key)] + ["phase"] * self.phase):
            raise SettingError("does not go with `latent`, which gives the value in every year", others[0])
        links = [each.link for each in (self.covariate, self.deviations, self.density) if each]
        is_scaled_trend = self.trend and not self.trend.is_on_natural_scale
        if ("logit" in links or is_scaled_trend) and self.upper - self.lower == math.inf:
            raise SettingError("varies on a scale between its bounds, so they must be finite")

    def as_dict(self) -> dict[str, Any]:
        """Without the many settings that most parameters leave alone."""
        unused = {"seasons": not self.seasons, "morphs": not self.morphs, "relation": not self.relative_to}
        unused["block_effect"] = self.block_effect == "replace"
        return {key: value for key, value in super().as_dict().items() if not unused.get(key)}

    @property
    def varies_in_time(self) -> bool:
        return any(getattr(self, key) for key in _IN_TIME)

    def variants(self, name: str) -> Iterator[tuple[str, "Parameter"]]:
        """This parameter and those that stand in for it for a season, the males or a morph, with their names."""
        yield name, self
        for season, variant in self.seasons.items():
            yield f"{name}.seasons.{season}", variant
        if self.male:
            yield from self.male.variants(f"{name}.male")
        for morph, variant in self.morphs.items():
            yield from variant.variants(f"{name}.morphs.{morph}")

    def levels(self, name: str) -> Iterator[tuple[str, Estimable]]:
        """The variants and blocks whose values are the parameter's, and not offsets from something else."""
        for variant_name, variant in self.variants(name):
            if not variant.relative_to:
                yield variant_name, variant
                if variant.block_effect == "replace":
                    yield from ((f"{variant_name}.{block.label}", block) for block in variant.blocks)

    def variant_for(self, name: str, morph: str, male: bool, season: int) -> str:
        """The name of the variant that holds. Seasons count from 0."""
        if morph in self.morphs:
            return self.morphs[morph].variant_for(f"{name}.morphs.{morph}", "", male, season)
        if male and self.male:
            return self.male.variant_for(f"{name}.male", "", False, season)
        return f"{name}.seasons.{season + 1}" if season + 1 in self.seasons else name

    def ending_in(self, last: int, new_last: int) -> Self:
        """A shorter model loses the blocks that it never reaches."""
        if new_last >= last or not self.blocks:
            return self
        return self.replace(blocks=tuple(block for block in self.blocks if block.years[0] <= new_last))

    def with_blocks_continued(self, last: int, final: int, until: int) -> Self:
        """The latest block goes on `until` a year, if it ends with the model's `last` year or reaches the `final` one.

        The final year is the last of any forecast.
        """
        if not self.blocks:
            return self
        latest = max(self.blocks, key=lambda block: block.years)
        first, end = latest.years
        if end != last and end < final:
            return self
        longer = latest.replace(years=(first, max(end, until)))
        return self.replace(blocks=tuple(longer if block is latest else block for block in self.blocks))


Parameter.model_rebuild()


@dataclass(frozen=True)
class Declaration:
    """What a part says about one of its parameters: its unit, its usual bounds, and what it may differ by."""

    unit: str
    lower: float
    upper: float
    by_age: bool = False  # it is then always a list
    by_sex: bool = True
    varies: bool = True  # False for one number, which is the same in all years and for all fish
    by_morph: bool = True
    by_season: bool = False

    def validate(self, raw: Any) -> Parameter | None:
        if raw is None:
            return None
        chosen = Parameter.model_validate(_with_bounds(raw, {"lower": self.lower, "upper": self.upper}))
        if chosen.morphs and not (self.by_morph and self.varies):
            raise SettingError("this parameter cannot differ by morph", "morphs")
        for _, variant in chosen.variants(""):
            if variant.male and not (self.by_sex and self.varies):
                raise SettingError("this parameter cannot differ by sex", "male")
            if variant.seasons and not self.by_season:
                raise SettingError("this parameter cannot differ by season", "seasons")
            for key in _IN_TIME:
                if getattr(variant, key) and not self.varies:
                    raise SettingError("this parameter cannot differ by year", key)
        if any(isinstance(level.value, tuple) != self.by_age for _, level in chosen.levels("")):
            raise SettingError("expected a list with a value for each age" if self.by_age else "expected one number")
        return chosen

    def validate_one(self, raw: Any) -> Parameter | None:
        return self.validate(_given(raw))

    def validate_each(self, raw: Any) -> dict[str, Parameter | None]:
        """A table of parameters. A list is numbered from 1."""
        if isinstance(raw, list | tuple):
            raw = dict(enumerate(raw, start=1))
        if not isinstance(raw, Mapping):
            raise SettingError(f"expected a list or a table of parameters, found {raw!r}")
        each = {}
        for key, item in raw.items():
            with SettingError.beneath(str(key)):
                each[str(key)] = self.validate(_given(item))
        return each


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
    """Declare a parameter of a part, which a model file can then fix, estimate or give a prior.

    In a formula its value has the axes (block of years, group of fish, age), each of length 1 unless it differs along
    that axis, so that it broadcasts against ages or lengths.

    Parameters
    ----------
    unit : str
        The unit, such as `"cm"`.
    lower : float
        The lower bound, where a file gives none.
    upper : float
        The upper bound, where a file gives none.
    doc : str
        What the parameter means.
    default : float, optional
        The value where a file gives none. Without a default, the parameter is required.
    by_age : bool
        Whether it is a list with a value for each age.
    by_sex : bool
        Whether it may differ between the sexes, and between morphs.
    varies : bool
        Whether it may differ between years or groups of fish. If not, it is a plain number in a formula.

    Returns
    -------
    field
        The declaration, to assign to a field of the type `simest.Value` in the body of the class.
    """
    return declare(Declaration(unit, lower, upper, by_age, by_sex, varies, by_morph=by_sex), doc, default)


def declare(declaration: Declaration, doc: str, default: float | None = None) -> Any:
    return _field(... if default is None else default, doc, declaration, declaration.validate_one)


def optional(unit: str, lower: float, upper: float, doc: str, **options: bool) -> Any:
    """Declare a parameter that may be left out. Its field is then None."""
    declaration = Declaration(unit, lower, upper, **options)
    return _field(None, doc, declaration, declaration.validate)


def several(unit: str, lower: float, upper: float, doc: str, **options: bool) -> Any:
    """Declare a table of parameters, each with its own phase, prior and variation. Its field is a dict."""
    declaration = Declaration(unit, lower, upper, **options)
    return _field({}, doc, declaration, declaration.validate_each)


def ages_of(parameters: Mapping[str, Any], key: str) -> np.ndarray:
    """Of a table of parameters by age, which is under `key` in its part."""
    for age in parameters:
        if not age.isdecimal():
            raise SettingError("expected a whole age", f"{key}.{age}")
    return np.array([int(age) for age in parameters])


def _field(default: Any, doc: str, declaration: Declaration, validate: Any) -> Any:
    field: Any = Field(default, description=doc, validate_default=True)
    field.metadata += [declaration, PlainValidator(validate)]
    return field


def _given(raw: Any) -> Any:
    if raw is None:
        raise SettingError("expected a number, found None")
    return raw


def _with_bounds(raw: Any, bounds: Mapping[str, Any]) -> Any:
    """An offset is on a scale of its own, so it takes no bounds from elsewhere."""
    if isinstance(raw, Estimable):
        raw = {key: getattr(raw, key) for key in raw.model_fields_set}
    raw = Estimable.expand(raw)
    return raw if raw.get("relative_to") or "same_as" in raw else {**bounds, **raw}
