"""One total error, shared between the indices and recruitment."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.parameters.estimable import Estimable
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings
from simest.population.stock import Stock

DERIVED = OBSERVATION_SD, RECRUITMENT_SD = "variance.observation_sd", "recruitment.sigma"


class VariancePartition(Settings):
    """The observation sd is ρ / ϑ, and σ of recruitment is (1 − ρ) / ϑ.

    Where it is the variances that are shared, they are √ρ / ϑ and √(1 − ρ) / ϑ (Martell 2011, T6.2). Where ϑ is one
    over the total variance, as in later versions of iSCAM, they are √(ρ / ϑ) and √((1 − ρ) / ϑ).

    These set `variance.observation_sd` and `recruitment.sigma`. Leave `sigma` out, and give each index that takes part
    `sd_factor = { same_as = "variance.observation_sd" }`.
    """

    share: Estimable = Field(description="ρ, the share of observation error")
    precision: Estimable = Field(description="ϑ, one over the total error")
    of: Literal["sds", "variances", "total_variance"] = Field("sds", description="what is shared")
    observation_sd: Value = parameter(
        "", 0, math.inf, "for an index's `sd_factor` to refer to", default=0, varies=False
    )

    def check(self) -> None:
        for key, largest in (("share", 1), ("precision", math.inf)):
            each = getattr(self, key)
            if isinstance(each.value, tuple) or not 0 < each.value < largest:
                raise SettingError("must be one number above 0" + (" and below 1" if largest == 1 else ""), key)
            if each.phase and not 0 <= each.lower <= each.upper <= largest:
                raise SettingError(f"is estimated, so it needs bounds within 0 to {largest}", key)

    def check_against(self, stock: Stock) -> None:
        """Raises an error whose key is from the top of the model."""
        for name, each in zip(DERIVED, (self.observation_sd, stock.recruitment.sigma), strict=True):
            if each.value or each.phase or each.relative_to:
                raise SettingError("follows from the `share` and `precision` of `variance`; leave it at 0", name)

    def derived(self, values: Mapping[str, Array]) -> dict[str, Array]:
        share, precision = values["variance.share"], values["variance.precision"]
        if self.of == "total_variance":
            precision = np.sqrt(precision)
        parts = (share, 1 - share) if self.of == "sds" else (np.sqrt(share), np.sqrt(1 - share))
        return {name: part / precision for name, part in zip(DERIVED, parts, strict=True)}
