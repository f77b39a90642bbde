"""Process error in the numbers at every age, which makes a state-space model."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.parameters.parameter import Value, ages_of, several
from simest.parameters.settings import SettingError, Settings
from simest.parameters.states import Numbered, States, check_count, draw_standard, from_each_key_on, standard_nll
from simest.streams import Streams

Centre = Literal["median", "mean", "mode"]
_SHIFTS = {"median": 0.0, "mean": -0.5, "mode": 1.0}  # of the mean of the log, in variances


class StateSpace(Settings):
    """Log numbers at age are states. They are normal about what the year before predicts (Nielsen and Berg 2014).

    The first age is the recruits, whose prediction is the model's `recruitment`. Its `sigma` follows from `log_sd`.
    """

    log_numbers: States = Field(description="at the start of each year, for all of the model's years and ages")
    log_sd: Value = several("", -20, 5, "of the process error, by age; each holds until the next", varies=False)
    recruits_are: Centre | None = Field(
        None, description="what the prediction is of; by default as `curve_gives` says, and the median of a random walk"
    )
    survivors_are: Centre = Field("median", description="the same for the older ages")
    heavy_tails: tuple[float, ...] | None = Field(
        None, description="at each age, the share of the errors that are Student's t with 3 degrees of freedom"
    )
    first_mean: Numbered | None = Field(
        None, description="the prediction of the first year's log numbers; without it, they have a flat prior"
    )

    def check(self) -> None:
        count = len(self.log_numbers.ages)
        if not len(ages_of(self.log_sd, "log_sd")):
            raise SettingError("needs at least one", "log_sd")
        check_count(self.first_mean, count, "first_mean")
        if self.heavy_tails and not (len(self.heavy_tails) == count and all(0 <= p <= 1 for p in self.heavy_tails)):
            raise SettingError(f"expected a share from 0 to 1 for each of {count} ages", "heavy_tails")

    @property
    def log_sds(self) -> Array:
        """(age,)"""
        return from_each_key_on(self.log_sd, np.array(self.log_numbers.ages))

    def innovations(self, errors: Array) -> Array:
        """(year, age) standard errors, from log numbers less their predictions in the years after the first."""
        errors, before = errors - self._mean_errors, self._first_mean
        if before is not None:
            errors = np.concatenate([self.log_numbers.table[:1] - before, errors])
        return errors * np.exp(-self.log_sds)

    def nll(self, innovations: Array) -> Array:
        """(age,)"""
        return standard_nll(innovations, self._tails).sum(0) + len(innovations) * self.log_sds

    def sample(self, years: np.ndarray, streams: Streams) -> np.ndarray:
        """(year, age) errors from that density."""
        count = len(self.log_numbers.ages)
        standard = [draw_standard(each, count, self._tails) for each in streams.by_year("process error", years)]
        return self._mean_errors + np.exp(self.log_sds) * np.reshape(standard, (-1, count))

    @property
    def _first_mean(self) -> Any:
        return self.first_mean

    @property
    def _tails(self) -> np.ndarray:
        return np.array(self.heavy_tails or 0.0)

    @property
    def _mean_errors(self) -> Array:
        older = [_SHIFTS[self.survivors_are]] * (len(self.log_numbers.ages) - 1)
        return np.array([_SHIFTS[self.recruits_are or "median"], *older]) * np.exp(2 * self.log_sds)
