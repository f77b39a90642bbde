"""The logistic curve by its 50% and 95% points, which serves selectivity, retention and maturity alike."""

import math

import numpy as np

from simest.autodiff import Array, logistic
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import SettingError, Settings


def logistic_ogive(x: np.ndarray, l50: Array, distance_to_l95: Array) -> Array:
    """1 / (1 + exp(−ln 19 (x − L50) / (L95 − L50))), which is 0.5 at L50 and 0.95 at L95."""
    return logistic(math.log(19) / distance_to_l95 * (x - l50))


class Ogive(Settings):
    l50: Value = parameter("length or age", -math.inf, math.inf, "where the curve reaches 50%")
    l95: Value = parameter("length or age", -math.inf, math.inf, "where it reaches 95%")

    def check(self) -> None:
        super().check()
        l50 = {name: level.value for name, level in self.l50.levels("")}
        for name, level in self.l95.levels(""):
            if name in l50 and level.value <= l50[name]:
                raise SettingError("must be above `l50`", f"l95{name}")

    def ogive(self, x: np.ndarray) -> Array:
        return logistic_ogive(x, self.l50, self.l95 - self.l50)
