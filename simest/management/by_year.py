"""Settings that a scenario gives as one number, or as a table by year."""

from collections.abc import Mapping

import numpy as np


def interpolated(values: float | Mapping[int, float], years: np.ndarray) -> np.ndarray:
    """The value in each year: on straight lines between the years of a table, and level beyond them."""
    if not isinstance(values, Mapping):
        return np.full(len(years), float(values))
    known = sorted(values)
    return np.interp(years, known, [values[year] for year in known])
