"""Selectivity curves. Each serves by length or by age."""

import math

import numpy as np
from pydantic import Field

from simest.autodiff import Array, logistic
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part, SettingError


class Selectivity(Part, family=True):
    def curve(self, x: np.ndarray) -> Array:
        """The selectivity at each of the lengths or ages `x`."""
        raise NotImplementedError


class LogisticSelectivity(Selectivity, kind="logistic"):
    """1 / (1 + exp(−ln 19 (x − inflection) / width)) (Methot 2005, 4.2 and 4.15)."""

    inflection: Value = parameter("length or age", -math.inf, math.inf, "where selectivity is 50%")
    width: Value = parameter("length or age", 1e-3, math.inf, "the distance from 50% to 95%")

    def curve(self, x: np.ndarray) -> Array:
        return logistic(math.log(19) / self.width * (x - self.inflection))


class RangeSelectivity(Selectivity, kind="range"):
    """1 from `first` to `last`, and 0 outside (Methot 2005, 4.14)."""

    first: float = 0
    last: float = Field(math.inf, allow_inf_nan=True)

    def check(self) -> None:
        if not self.first <= self.last:
            raise SettingError("must not be below `first`", "last")

    def curve(self, x: np.ndarray) -> Array:
        return 1.0 * ((self.first <= x) & (x <= self.last))


class SelectivityAtAge(Selectivity, kind="at_age"):
    """Given at each age."""

    values: Value = parameter("", 0, math.inf, "selectivity at each age", by_age=True)

    def curve(self, x: np.ndarray) -> Array:
        return self.values
