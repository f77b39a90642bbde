"""The length-based spawning potential ratio, in its form by age (Hordyk et al. 2015).

The stock is in equilibrium, so its lengths depend only on M/k, F/M and selectivity. Lengths are in units of L∞.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from simest.parameters.ogive import logistic_ogive

_AGES = 101  # evenly spaced, up to the age that only 1% of unfished recruits reach
_LAST_SURVIVAL = 0.01
_LOWER, _UPPER = np.array([(-7.0, 0.02, -6.0), (3.0, 1.2, 0.0)])  # of ln F/M, SL50, and ln(SL95 − SL50)
_NUDGE = 1e-7  # for the slopes
_NUDGES, _RIDGE = _NUDGE * np.eye(4, 3, -1), 1e-12 * np.eye(3)
_FRACTIONS = np.array([[2, 1.3, 1, 0.7, 0.4, 0.1, 0.01, 0.001]]).T  # of a step, which are tried
_MOST_STEPS, _LEAST_GAIN = 200, 1e-10  # the gain is in the log likelihood of one fish
_FLOOR = 1e-12


class Fishery(NamedTuple):
    f_over_m: Any
    l50: Any  # of selectivity
    l95: Any


def _ogive(lengths: np.ndarray, l50: Any, l95: Any) -> np.ndarray:
    return logistic_ogive(lengths, l50, l95 - l50)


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
        selectivity = _ogive(self._lengths, fishery.l50, fishery.l95)
        fished, unfished = (self._survivorship(each, selectivity) @ self._eggs for each in (fishery.f_over_m, 0))
        return float(fished / unfished)

    def shares_of_catch(self, fishery: Fishery) -> np.ndarray:
        """By length. Several fisheries can be given at once, as columns."""
        selectivity = _ogive(self._lengths, fishery.l50, fishery.l95)
        fish = self._survivorship(fishery.f_over_m, selectivity) @ self._key * selectivity + _FLOOR
        return fish / fish.sum(-1, keepdims=True)

    def fitted_to(self, fish: np.ndarray) -> Fishery:
        """The fishery under which a sample is most likely, by Fisher's scoring."""
        observed, half_of_mode = fish / fish.sum(), self._lengths[np.argmax(fish >= fish.max() / 2)]
        x = np.clip((0.0, half_of_mode, np.log(0.1)), _LOWER, _UPPER)
        for _ in range(_MOST_STEPS):
            shares, *nudged = self.shares_of_catch(_fishery(x + _NUDGES))
            slopes = (nudged - shares) / _NUDGE
            score = slopes @ (observed / shares)
            slopes[((x <= _LOWER) & (score < 0)) | ((x >= _UPPER) & (score > 0))] = 0
            step = np.linalg.solve(slopes / shares @ slopes.T + _RIDGE, score * slopes.any(1))
            tried = np.clip(x + _FRACTIONS * step / max(1, np.abs(step).max()), _LOWER, _UPPER)
            gains = np.log(self.shares_of_catch(_fishery(tried)) / shares) @ observed
            if gains.max() < _LEAST_GAIN:
                break
            x = tried[gains.argmax()]
        return Fishery(*(each.item() for each in _fishery(x[None])))

    def _survivorship(self, f_over_m: Any, selectivity: np.ndarray) -> np.ndarray:
        """To the middle of each step of age, since each step's mortality is that of the age at its middle."""
        z = self._natural_mortality * (1 + f_over_m * (selectivity @ self._key.T))
        return np.exp(z / 2 - z.cumsum(-1))


def _fishery(x: np.ndarray) -> Fishery:
    """From rows of ln F/M, SL50 and ln(SL95 − SL50)."""
    log_f_over_m, l50, log_width = x.T[..., None]
    return Fishery(np.exp(log_f_over_m), l50, l50 + np.exp(log_width))
