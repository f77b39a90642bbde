"""Natural mortality, M."""

import numpy as np

from simest.autodiff import Array
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part, SettingError


class Mortality(Part, family=True):
    def at(self, ages: np.ndarray) -> Array:
        raise NotImplementedError


class ConstantMortality(Mortality, kind="constant"):
    """The same at every age."""

    rate: Value = parameter("per year", 1e-6, 20, "natural mortality")

    def check(self) -> None:
        for name, variant in self.rate.variants("rate"):
            if variant.value <= 0:
                raise SettingError("must be above 0, whatever its bounds", name)

    def at(self, ages: np.ndarray) -> Array:
        return self.rate


class MortalityAtAge(Mortality, kind="at_age"):
    """Given at each age, times a factor for all ages."""

    values: Value = parameter("per year", 1e-6, 20, "natural mortality at each age", by_age=True)
    factor: Value = parameter("", 1e-3, 1e3, "multiplies every value", default=1)

    def at(self, ages: np.ndarray) -> Array:
        return self.factor * self.values
