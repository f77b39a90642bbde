"""Indices of abundance."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.observations.lognormal import LognormalSource
from simest.observations.source import Expectation, TimedSource, require
from simest.parameters.parameter import Value, parameter
from simest.population.history import History
from simest.population.schedules import in_period


class Index(LognormalSource, TimedSource, kind="index"):
    """Î = q × selected abundance. The objective is Σ ½ (ln(I / Î) / σ)² + ln σ (Methot and Wetzel 2013, A.3.2)."""

    units: Literal["weight", "numbers"] = "weight"
    log_q: Value = parameter("", -60, 60, "log of catchability", by_sex=False)
    extra_sd: Value = parameter("", 0, 10, "added to every sd", default=0, by_sex=False)
    added_constant: NonNegativeFloat = Field(0, description="added to the abundance")
    log_sd_term: bool = Field(True, description="whether the objective includes ln σ")

    def check(self) -> None:
        super().check()
        require(self.value > 0, "an index must be above 0; leave out the years that have none", "value")

    def expected(self, history: History) -> Expectation:
        selected = self.selected(history)
        q, extra_sd = (in_period(each[:, 0, 0], selected.periods) for each in (np.exp(self.log_q), self.extra_sd))
        return Expectation(q * (selected.total(self.units) + self.added_constant), self.sd + extra_sd)

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        return {"value": np.where(observed > 0, observed, 1.0), "used": 1.0 * (self.use & (observed > 0))}

    def objective(self, expected: Expectation, prepared: Mapping[str, Array]) -> Array:
        terms = 0.5 * (np.log(prepared["value"] / expected.value) / expected.sd) ** 2
        return (prepared["used"] * (terms + self.log_sd_term * np.log(expected.sd))).sum()
