"""Errors that are correlated between the neighbouring bins of a composition, as an autoregression of order 1 or 2."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, pool


def neighbours(kept: np.ndarray) -> dict[str, np.ndarray]:
    """For each cell of (row, bin) that is kept: its rank among those of its row, and where the next one lies."""
    cells, rank = np.flatnonzero(kept), np.cumsum(kept, axis=1) * kept
    following = np.arange(kept.size)
    following[cells[:-1]] = cells[1:]
    has_next = kept * (rank < kept.sum(1, keepdims=True))
    return {"rank": rank, "next": following.reshape(kept.shape), "has_next": has_next}


class BinCorrelation(NamedTuple):
    """The partial autocorrelations at lags 1 and 2. Any two between −1 and 1 give a stationary process."""

    first: Array
    second: Array

    def independent(self, residuals: Array, prepared: Mapping[str, Array]) -> Array:
        """(row, bin) residuals without their correlation, and less the common level that suits each row best."""
        innovations, of_level = self._innovations(residuals, prepared), self._innovations(_kept(prepared), prepared)
        level = (innovations * of_level).sum(1, keepdims=True) / ((of_level**2).sum(1, keepdims=True) + 1e-100)
        return innovations - level * of_level

    def log_root(self, prepared: Mapping[str, Array]) -> Array:
        """What the correlation adds to half the log determinant of the covariance of each row's log ratios."""
        kept, rank = _kept(prepared), prepared["rank"]
        of_steps = (rank > 1).sum() * np.log(1 - self.first**2) + (rank > 2).sum() * np.log(1 - self.second**2)
        is_empty = kept.sum(1) < 1
        of_levels = np.log(((self._innovations(kept, prepared) ** 2).sum(1) + is_empty) / (kept.sum(1) + is_empty))
        return 0.5 * (of_steps + of_levels.sum())

    def errors(self, innovations: np.ndarray) -> np.ndarray:
        """One row of errors with a variance of 1, from as many independent ones."""
        errors = np.zeros(len(innovations) + 2)
        for position, innovation in enumerate(innovations):
            on_last, on_earlier, sd = self._regression(position + 1)
            errors[position + 2] = on_last * errors[position + 1] + on_earlier * errors[position] + sd * innovation
        return errors[2:]

    def _regression(self, rank: Array) -> tuple[Array, Array, Array]:
        """A bin's coefficients on the two before it, and the sd of what they leave (by Durbin-Levinson)."""
        first, second = self.first * (rank > 1), self.second * (rank > 2)
        return first * (1 - second), second, np.sqrt((1 - first**2) * (1 - second**2))

    def _innovations(self, values: Array, prepared: Mapping[str, Array]) -> Array:
        on_last, on_earlier, sd = self._regression(prepared["rank"])
        last = pool(values * prepared["has_next"], prepared["next"])
        earlier = pool(last * prepared["has_next"], prepared["next"])
        return (values - on_last * last - on_earlier * earlier) / sd


def _kept(prepared: Mapping[str, Array]) -> Array:
    return 1.0 * (prepared["rank"] > 0)
