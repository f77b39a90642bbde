"""Correlation between the errors at different ages in one year."""

import math

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.parameters.estimable import Span
from simest.parameters.parameter import Value, ages_of, parameter, several
from simest.parameters.settings import Part, SettingError
from simest.parameters.states import Numbered, check_count, from_each_key_on


class Correlation(Part, family=True):
    """The correlation between the errors at different ages in one year."""

    def matrix(self, ages: np.ndarray) -> Array:
        """R, for some ages in rising order."""
        raise NotImplementedError

    def whitening(self, ages: np.ndarray) -> Array:
        """W, the inverse of the lower Cholesky factor of R. W times the errors is independent and standard normal."""
        left, rows = self.matrix(ages), np.eye(len(ages))
        whitened = []
        for _ in ages:
            scale = 1 / np.sqrt(left[0, 0])
            whitened.append(rows[0] * scale)
            column = left[1:, :1] * scale
            left, rows = left[1:, 1:] - column * column.T, rows[1:] - column * whitened[-1]
        return np.stack(whitened)

    def check_ages(self, ages: np.ndarray) -> None:
        """Raise `SettingError` if it has no correlations for some of these ages."""


class _ByDistance(Correlation):
    """Each age's error depends only on that of the age before it, so that W has two diagonals."""

    def between_neighbours(self, ages: np.ndarray) -> Array:
        """The correlation of each age with the next."""
        raise NotImplementedError

    def matrix(self, ages: np.ndarray) -> Array:
        neighbours, identity = self.between_neighbours(ages), np.eye(len(ages))
        rows = [identity[0]]
        for i in range(1, len(ages)):
            rows.append(rows[-1] * neighbours[i - 1] + identity[i])
        lower = np.stack(rows)
        return lower + lower.T - identity

    def whitening(self, ages: np.ndarray) -> Array:
        rho = np.concatenate([np.zeros(1), self.between_neighbours(ages)])[:, None]
        return (np.eye(len(ages)) - rho * np.eye(len(ages), k=-1)) * (1 / np.sqrt(1 - rho**2))


class Autoregressive(_ByDistance, kind="ar1"):
    """ρ to the power of the difference in age."""

    atanh_rho: Value = parameter("", -7, 7, "the inverse hyperbolic tangent of ρ", varies=False)

    def between_neighbours(self, ages: np.ndarray) -> Array:
        return (np.tanh(self.atanh_rho) * np.ones(len(ages) - 1)) ** np.diff(ages)


class Decaying(_ByDistance, kind="distance"):
    """½ to the power of the distance, where the ages lie along a line with estimated gaps (Berg and Nielsen 2016)."""

    log_gaps: Value = several("", -15, 15, "by age, from it to the next; each holds until the next given", varies=False)

    def check(self) -> None:
        if not len(ages_of(self.log_gaps, "log_gaps")):
            raise SettingError("needs at least one", "log_gaps")

    def between_neighbours(self, ages: np.ndarray) -> Array:
        steps = np.arange(ages[0], ages[-1] + 1)
        crossed = (ages[:-1, None] <= steps) & (steps < ages[1:, None])
        return np.exp(math.log(0.5) * (crossed * np.exp(from_each_key_on(self.log_gaps, steps))).sum(1))


class Compound(Correlation, kind="compound"):
    """The same ρ between any two ages."""

    atanh_rho: Value = parameter("", -7, 7, "the inverse hyperbolic tangent of ρ", varies=False)

    def matrix(self, ages: np.ndarray) -> Array:
        return np.eye(len(ages)) + np.tanh(self.atanh_rho) * (1 - np.eye(len(ages)))


class Unstructured(Correlation, kind="unstructured"):
    """Any correlations: L Lᵀ scaled to a diagonal of 1, where L is lower triangular with a diagonal of 1."""

    ages: Span = Field(description="the first and the last")
    entries: Numbered = Field(description="those of L below its diagonal, row by row")

    def check(self) -> None:
        count = self.ages[1] - self.ages[0] + 1
        check_count(self.entries, count * (count - 1) // 2, "entries")

    def check_ages(self, ages: np.ndarray) -> None:
        if ages.min() < self.ages[0] or ages.max() > self.ages[1]:
            raise SettingError(f"must cover {ages.min()} to {ages.max()}", "correlation.ages")

    def matrix(self, ages: np.ndarray) -> Array:
        count, entries = self.ages[1] - self.ages[0] + 1, self.entries
        below = np.tri(count, k=-1, dtype=bool)
        places = np.where(below, np.cumsum(below).reshape(below.shape) + 1, np.eye(count, dtype=int))
        rows = np.concatenate([np.arange(2.0), entries])[places[ages - self.ages[0]]]
        rows = rows * (1 / np.sqrt((rows**2).sum(1, keepdims=True)))
        return rows @ rows.T


def whitened(errors: Array, correlation: Correlation | None, ages: np.ndarray) -> tuple[Array, Array]:
    """Errors of variance 1, as (row, age), made independent; and what each age then adds to minus the log density."""
    if correlation is None or len(ages) == 1:
        return errors, np.zeros(len(ages))
    matrix, diagonal = correlation.whitening(ages), np.arange(len(ages))
    return errors @ matrix.T, -np.log(matrix[diagonal, diagonal])
