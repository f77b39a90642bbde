"""The settings that divide a stock: morphs, areas, times of settlement and platoons."""

import math
from typing import Literal

from pydantic import Field, PositiveFloat

from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import SettingError, Settings


class Share(Settings):
    """Recruits go to a morph, area and birth in proportion to exp(the sum of their log shares and the settlement's)."""

    log_share: Value = optional("", -math.inf, math.inf, "without it, 0", by_sex=False, by_morph=False)


class Morph(Share):
    """Fish with their own biology. A parameter differs by morph under its `morphs`."""

    sex: Literal["both", "female", "male"] = Field("both", description="a morph may be of one sex only")


class Birth(Share):
    """A time at which recruits settle. They begin to grow then, and are fished from the start of that season."""

    time: float = Field(0, ge=0, lt=1, description="as a fraction of the year")
    age: Literal[0, 1] = Field(0, description="1 for fish that settle in the year after they were spawned")
    delayed: bool = Field(False, description="they settle in that year, and yet count as age 0 in it")

    def check(self) -> None:
        if self.delayed and self.age:
            raise SettingError("goes with `age = 0`", "delayed")


class Settlement(Share):
    """A morph, area and birth that gets recruits. Where the model has only one of a kind, it need not be named."""

    morph: str | None = Field(None, description="a name under `morphs`")
    area: str | None = Field(None, description="a name under `areas`")
    birth: str | None = Field(None, description="a name under `births`")


class Platoons(Settings):
    """Each morph is split into slow and fast growers, whose mean lengths lie one sd between platoons apart."""

    shares: tuple[PositiveFloat, ...] = Field(
        min_length=3, max_length=15, description="an odd number of them, from the slowest"
    )
    sd_ratio: Value = parameter("", 0, 100, "the sd of length within a platoon over that between them", varies=False)

    def check(self) -> None:
        if len(self.shares) % 2 == 0:
            raise SettingError("expected an odd number of platoons", "shares")
