"""Sequential hermaphroditism, as in groupers and some shrimps."""

import math
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from simest.autodiff import Array, normal_cdf
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings
from simest.parameters.variation import NormalIntegral


class SexChange(Settings):
    """At the end of a season, a share of one sex becomes the other. Each fish then has the biology of its new sex.

    The share rises along a normal integral, from 0 at age 0 to `height` at the last age.
    """

    direction: Literal["female_to_male", "male_to_female"] = Field("female_to_male", description="of the change")
    inflection: Value = parameter(
        "years", -math.inf, math.inf, "the age at which the share rises fastest", by_sex=False
    )
    sd: Value = parameter("years", 1e-6, math.inf, "the standard deviation of the normal curve", by_sex=False)
    height: Value = parameter("", 0, 1, "the share that changes at the last age", by_sex=False)
    first_age: NonNegativeInt = Field(0, description="no younger fish changes")
    season: PositiveInt | None = Field(None, description="counted from 1; without it, fish change in every season")
    male_share: float = Field(
        0,
        ge=0,
        le=1,
        description="of the biomass of all males that is added to spawning biomass, at their weights at the start of "
        "the spawning season",
    )
    normal_integral: NormalIntegral = "exact"

    def check(self) -> None:
        for name, level in self.sd.levels("sd"):
            if level.value <= 0:
                raise SettingError("must be above 0", name)

    def share_at_age(self, ages: np.ndarray) -> Array:
        """height × (Φ(a) − Φ(0)) / (Φ(last age) − Φ(0)), where Φ is the normal integral."""
        at_0, at_age = (
            normal_cdf((x - self.inflection) / self.sd, self.normal_integral == "polynomial") for x in (0.0, ages)
        )
        return self.height * (at_age - at_0) / (at_age[..., -1:] - at_0) * (ages >= self.first_age)

    def share_in_season(self, ages: np.ndarray, ends_the_year: bool) -> Array:
        """By the ages that fish have during the season."""
        return self.share_at_age(ages)
