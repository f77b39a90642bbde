"""The share of a fleet's catch that it keeps, and the share of the rest that dies."""

import math
from abc import abstractmethod
from typing import Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array, logistic
from simest.fishing.selectivity import ANY
from simest.parameters.ogive import Ogive
from simest.parameters.parameter import Value, optional, parameter
from simest.parameters.settings import Part, SettingError


class Retention(Part, family=True):
    """The share of the selected fish that is kept.

    Examples
    --------
    >>> class SlotLimit(simest.Retention, kind="slot"):
    ...     smallest: float
    ...     largest: float
    ...
    ...     def curve(self, x):
    ...         return np.where((x >= self.smallest) & (x <= self.largest), 1.0, 0.0)
    """

    by: Literal["length", "age"] = Field("length", description="what x is")

    @abstractmethod
    def curve(self, x: np.ndarray) -> Array:
        """The share of the selected fish that is kept.

        Parameters
        ----------
        x : numpy.ndarray
            The middles of the length bins, or the ages, as `by` says.

        Returns
        -------
        array
            A share from 0 to 1 for each.
        """


class LogisticRetention(Retention, kind="logistic"):
    """height / (1 + exp(−(x − inflection) / width)) (Methot 2005, 4.18), times a falling curve if one is given."""

    inflection: Value = parameter("length or age", *ANY, "where it is half its height")
    width: Value = parameter("length or age", *ANY, "the scale of the rise, which is (L95 − L50) / 2.94")
    height: Value = parameter("logit", *ANY, "the asymptote; 999 is as good as 1", default=999)
    fall_inflection: Value = optional("length or age", *ANY, "where a dome has fallen by half")
    fall_width: Value = optional("length or age", *ANY, "the scale of that fall")

    def check(self) -> None:
        if (self.fall_inflection is None) != (self.fall_width is None):
            raise SettingError("`fall_inflection` and `fall_width` go together")

    def curve(self, x: np.ndarray) -> Array:
        rise = logistic(self.height) * logistic((x - self.inflection) / self.width)
        return rise if self.fall_width is None else rise * logistic((self.fall_inflection - x) / self.fall_width)


class LogisticRetentionByL50(Ogive, Retention, instead_of=LogisticRetention):
    """The rising curve, given by the lengths or ages at which it has 50% and 95% of its height."""

    height: Value = optional("logit", *ANY, "the asymptote; without it, all large fish are kept")

    def curve(self, x: np.ndarray) -> Array:
        return self.ogive(x) if self.height is None else logistic(self.height) * self.ogive(x)


class ConstantRetention(Retention, kind="constant"):
    """The same at every length and age. At 0, all is discarded."""

    by: Literal["length", "age"] = Field("age", description="what x is")
    share: Value = parameter("", 0, 1, "that is kept")

    def curve(self, x: np.ndarray) -> Array:
        return self.share * np.ones(len(x))


class MirroredRetention(Retention, kind="mirror"):
    """That of another fleet."""

    of: str = Field(description="the name of that fleet")

    def curve(self, x: np.ndarray) -> Array:
        raise TypeError("a mirror has no curve of its own")


class DiscardMortality(Part, family=True):
    """The share of the discards that die, by length or by age, whichever retention is."""

    def curve(self, x: np.ndarray) -> Array:
        raise NotImplementedError


class ConstantDiscardMortality(DiscardMortality, kind="constant"):
    """The same at every length and age."""

    rate: Value = parameter("", 0, 1, "the share of discards that die")

    def curve(self, x: np.ndarray) -> Array:
        return self.rate


class LogisticDiscardMortality(DiscardMortality, kind="logistic"):
    """1 − (1 − rate) / (1 + exp(−(x − inflection) / width)): it falls from 1 among the smallest fish to `rate`."""

    inflection: Value = parameter("length or age", *ANY, "where it is halfway")
    width: Value = parameter("length or age", *ANY, "the scale of the fall")
    rate: Value = parameter("", -math.inf, 1, "the share of large discards that die")

    def curve(self, x: np.ndarray) -> Array:
        with np.errstate(divide="ignore"):  # a width of 0 makes a step
            return 1 - (1 - self.rate) * logistic((x - self.inflection) / self.width)
