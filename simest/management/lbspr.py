"""The length-based spawning potential ratio, in its form by age (Hordyk et al. 2015).

The stock is in equilibrium, so its lengths depend only on M/k, F/M and selectivity. Lengths are in units of L∞.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from simest.parameters.ogive import logistic_ogive

_AGES = 101  # evenly spaced, up to the age that only 1% of unfished recruits reach
_LAST_SURVIVAL = 0.01
_BOUNDS = ((-7.0, 3.0), (0.02, 1.2), (-6.0, 0.0))  # of ln F/M, SL50, and ln(SL95 − SL50)
_FLOOR = 1e-12


class Fishery(NamedTuple):
    f_over_m: float
    l50: float  # of selectivity
    l95: float


def _ogive(lengths: np.ndarray, l50: Any, l95: Any) -> np.ndarray:
    return np.asarray(logistic_ogive(lengths, l50, l95 - l50))


class LengthBasedSpr:
    """`edges` are the lower edges of the bins, and `maturity` has the lengths at which 50% and 95% are mature."""

    def __init__(
        self, edges: np.ndarray, lengths: np.ndarray, m_over_k: float, maturity: tuple[float, float], cv: float
    ) -> None:
        self._lengths, self._natural_mortality = lengths, -np.log(_LAST_SURVIVAL) / (_AGES - 1)
        mean = np.maximum(1 - np.exp(-self._natural_mortality * np.arange(_AGES) / m_over_k), 1e-6)[:, None]
        self._key = np.diff(scipy.special.ndtr((edges[1:] - mean) / (cv * mean)), prepend=0, append=1)
        self._key[:, 0] -= scipy.special.ndtr((edges[0] - mean[:, 0]) / (cv * mean[:, 0]))
        self._eggs = self._key @ (_ogive(lengths, *maturity) * lengths**3)

    def spr(self, fishery: Fishery) -> float:
        unfished = self._survivorship(fishery._replace(f_over_m=0))
        return float(self._survivorship(fishery) @ self._eggs / (unfished @ self._eggs))

    def shares_of_catch(self, fishery: Fishery) -> np.ndarray:
        fish = self._survivorship(fishery) @ self._key * _ogive(self._lengths, fishery.l50, fishery.l95) + _FLOOR
        return fish / fish.sum()

    def fitted_to(self, fish: np.ndarray) -> Fishery:
        """The fishery under which a sample is most likely."""
        shares = fish / fish.sum()

        def fishery(x: np.ndarray) -> Fishery:
            return Fishery(np.exp(x[0]), x[1], x[1] + np.exp(x[2]))

        half_of_mode = self._lengths[np.argmax(fish >= fish.max() / 2)]
        start = 0.0, np.clip(half_of_mode, *_BOUNDS[1]), np.log(0.1)
        found = scipy.optimize.minimize(
            lambda x: -shares @ np.log(self.shares_of_catch(fishery(x))), start, bounds=_BOUNDS, tol=1e-10
        )
        return fishery(found.x)

    def _survivorship(self, fishery: Fishery) -> np.ndarray:
        """To the middle of each step of age, since each step's mortality is that of the age at its middle."""
        selected = self._key @ _ogive(self._lengths, fishery.l50, fishery.l95)
        z = self._natural_mortality * (1 + fishery.f_over_m * selected)
        return np.exp(z / 2 - np.cumsum(z))
