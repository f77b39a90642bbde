"""Quantities that depend on a fish's length, its age, or both."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array


@dataclass(frozen=True)
class Grid:
    """The ages and lengths that formulas are evaluated at."""

    ages: np.ndarray
    edges: np.ndarray  # the lower edge of each length bin; empty in a model without lengths

    @property
    def lengths(self) -> np.ndarray:
        """The middle of each bin. The last is as wide as the one before."""
        widths = np.diff(self.edges)
        return self.edges + np.append(widths, widths[-1:]) / 2

    @property
    def all_edges(self) -> np.ndarray:
        """The lower edges, and then the upper edge of the last bin."""
        return np.append(self.edges, 2 * self.lengths[-1] - self.edges[-1])


class AgeLengthFunction(NamedTuple):
    """A function of length times a function of age. Each broadcasts to (period, group, length or age).

    Keeping the two apart means that age × length is never formed for a fleet or a year.
    """

    by_length: Array | None = None
    by_age: Array = 1.0

    def times(self, other: "AgeLengthFunction") -> "AgeLengthFunction":
        if self.by_length is None or other.by_length is None:
            by_length = other.by_length if self.by_length is None else self.by_length
        else:
            by_length = self.by_length * other.by_length
        return AgeLengthFunction(by_length, self.by_age * other.by_age)
