"""How unusual a fit's statistics are among those of data that its own model made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from simest.diagnostics.checks import SIDES, Checks, Key
from simest.diagnostics.refits import Refits
from simest.estimation.estimator import Estimator
from simest.model.model import Model

LEVEL = 0.05
"""A check raises an alarm at a p-value of this or less."""

_FEWEST = 19  # simulated values that a statistic needs: with fewer, no p-value could be as low as the level
_POSITIVE = ("hindcast", "spread")  # these statistics are compared by their logs
_RELATIVE_CHANGES = ("retrospective", "leave_one_out", "production")  # and these by the log of 1 + x
_TINY = 1e-12


@dataclass(frozen=True)
class Calibration:
    """The null distribution of the diagnostic statistics, from data simulated by the fitted model.

    The p-values are those of a Monte Carlo test, in which the real data count as one more replicate.
    """

    simulated: Sequence[Mapping[Key, float]]

    def values(self, key: Key) -> np.ndarray:
        return np.array([each[key] for each in self.simulated if key in each])

    def p_value(self, statistics: Mapping[Key, float], keys: Sequence[Key]) -> float:
        """The p-value of the most extreme of these statistics, which allows for multiple testing."""
        keys = [key for key in keys if key in statistics and len(self.values(key)) >= _FEWEST]
        if not keys:
            return np.nan
        table = np.array([[each.get(key, np.nan) for key in keys] for each in (statistics, *self.simulated)])
        scores = [_scores(check, column) for (check, _), column in zip(keys, table.T, strict=True)]
        worst = np.fmax.reduce(scores)  # (data set,) with the real data first
        return float(np.mean(worst[~np.isnan(worst)] >= worst[0]))

    def by_check(self, statistics: Mapping[Key, float]) -> dict[str, float]:
        return {check: self.p_value(statistics, [key for key in statistics if key[0] == check]) for check in SIDES}


@dataclass(frozen=True)
class Alarms:
    """The calibrated checks of a cross-test. `model` is the estimation model as it was fitted to the pilot data."""

    model: Model
    calibration: Calibration
    peels: ClassVar[int] = 5

    def refits(self) -> Refits:
        return Refits(Estimator(self.model), self.peels)

    def raised(self, checks: Checks) -> np.ndarray:
        """Whether each check rejects the fit, as 1 or 0. NaN for a check that could not be made."""
        p_values = np.array(list(self.calibration.by_check(checks.statistics()).values()))
        return np.where(np.isnan(p_values), np.nan, p_values <= LEVEL)


def _scores(check: str, values: np.ndarray) -> np.ndarray:
    """Standardised statistics: the distance from the median towards the check's side, over the mean distance."""
    if check in _POSITIVE:
        values = np.log(np.maximum(values, _TINY))
    elif check in _RELATIVE_CHANGES:
        values = np.log(np.maximum(values + 1, _TINY))
    distance = values - np.nanmedian(values)
    against_the_model = distance * SIDES[check] if SIDES[check] else abs(distance)
    return against_the_model / (np.nanmean(abs(distance)) or 1.0)
