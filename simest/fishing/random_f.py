"""F at age as a random process. It gives a fleet both its selectivity and its F in each year."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.fishing.unit_mean import UnitMean, When
from simest.parameters.correlation import Correlation, whitened
from simest.parameters.estimable import Span, within
from simest.parameters.parameter import Value, ages_of, several
from simest.parameters.settings import SettingError
from simest.parameters.states import Numbered, States, check_count, draw_standard, from_each_key_on, standard_nll
from simest.streams import Streams

_UNFISHED = -1


class RandomF(UnitMean):
    """Log F at age is a state. The fleet's F is its mean over `mean_ages`, and selectivity is F at age over that."""

    log_f: States = Field(description="an age without a state of its own shares that of the nearest younger one")
    state_of_age: tuple[int, ...] | None = Field(
        None, description="or else, for each age, the place of its state from 0, or -1 for an age that is not fished"
    )
    mean_ages: Span = Field(description="the first and the last age of the fleet's F, which ICES calls Fbar")
    heavy_tails: float = Field(0, ge=0, le=1, description="the share of the errors that are Student's t with 3 degrees")

    @property
    def by_year(self) -> bool:
        return True

    def check_ages(self, ages: np.ndarray) -> None:
        if self.state_of_age is None and list(self.log_f.ages) != sorted(self.log_f.ages):
            raise SettingError("must be in rising order", "log_f.ages")
        places = self._places(ages)
        if len(places) != len(ages) or set(places.tolist()) - {_UNFISHED} != set(range(len(self.log_f.ages))):
            key = "log_f.ages" if self.state_of_age is None else "state_of_age"
            raise SettingError(f"each of the {len(self.log_f.ages)} states must serve one of the model's ages", key)
        if not ages[0] <= self.mean_ages[0] <= self.mean_ages[1] <= ages[-1]:
            raise SettingError(f"must lie within {ages[0]:g} to {ages[-1]:g}", "mean_ages")
        if (places[within(ages, self.mean_ages)] == _UNFISHED).all():
            raise SettingError("none of these ages is fished", "mean_ages")

    def f_at_age(self, ages: np.ndarray, years: np.ndarray) -> Array:
        """(year, age)"""
        f = np.exp(self.log_f.in_years(years))
        return np.concatenate([f, np.zeros((len(years), 1))], axis=1)[:, self._places(ages)]

    def mean_f(self, ages: np.ndarray, years: np.ndarray) -> Array:
        """(year,)"""
        return self.f_at_age(ages, years)[:, np.flatnonzero(within(ages, self.mean_ages))].mean(1)

    def curves(self, x: np.ndarray, when: When) -> Array:
        return (self.f_at_age(x, when.years) * (1 / self.mean_f(x, when.years))[:, None])[:, None]

    def innovations(self) -> tuple[Array, Array]:
        """(year, state) the independent standard errors of the process, and the log of the Jacobian to them."""
        raise NotImplementedError

    def after(self, log_f: np.ndarray, innovations: np.ndarray) -> np.ndarray:
        """Next year's states, from this year's and one row of innovations."""
        raise NotImplementedError

    def nll(self) -> Array:
        innovations, log_jacobian = self.innovations()
        return standard_nll(innovations, self.heavy_tails).sum() + log_jacobian

    def sample(self, streams: Streams, process: str) -> np.ndarray:
        """(year, state) new states, which go on from those of the first year."""
        rows = [self.log_f.table[0]]
        for generator in streams.by_year(process, self.log_f.all_years[1:]):
            rows.append(self.after(rows[-1], draw_standard(generator, len(rows[0]), self.heavy_tails)))
        return np.array(rows)

    def _places(self, ages: np.ndarray) -> np.ndarray:
        if self.state_of_age is not None:
            return np.array(self.state_of_age, dtype=int)
        return np.searchsorted(self.log_f.ages, ages, side="right") - 1


class WalkingF(RandomF, kind="walking_f"):
    """Log F at each age is a random walk, whose steps may be correlated between ages (Nielsen and Berg 2014)."""

    log_sd: Value = several("", -20, 5, "of a step, by age; each holds until the next", varies=False)
    correlation: Correlation | None = Field(None, description="of the steps, in which the states count as ages 0, 1, …")
    first_mean: Numbered | None = Field(
        None, description="the states from which the first year's are a step; without them, those have a flat prior"
    )

    def check(self) -> None:
        if not len(ages_of(self.log_sd, "log_sd")):
            raise SettingError("needs at least one", "log_sd")
        check_count(self.first_mean, len(self.log_f.ages), "first_mean")
        if self.correlation:
            self.correlation.check_ages(self._positions)

    def innovations(self) -> tuple[Array, Array]:
        before: Any = self.first_mean
        log_f = self.log_f.table if before is None else np.concatenate([before[None], self.log_f.table])
        steps = np.diff(log_f, axis=0)
        innovations, of_correlation = whitened(steps * np.exp(-self._log_sds), self.correlation, self._positions)
        return innovations, len(steps) * (self._log_sds + of_correlation).sum()

    def after(self, log_f: np.ndarray, innovations: np.ndarray) -> np.ndarray:
        if self.correlation:
            innovations = np.linalg.cholesky(self.correlation.matrix(self._positions)) @ innovations
        return log_f + np.exp(self._log_sds) * innovations

    @property
    def _positions(self) -> np.ndarray:
        return np.arange(len(self.log_f.ages))

    @property
    def _log_sds(self) -> Array:
        return from_each_key_on(self.log_sd, np.array(self.log_f.ages))


class SeparableF(RandomF, kind="separable_f"):
    """The mean V of a year's states and their departures U from it are each autoregressive.

    U = ρ₁ U₋₁ + α + error for all the states but the last, and V = ρ₂ V₋₁ − α + error with the last α.
    """

    alpha: Numbered = Field(description="α, one for each state")
    atanh_rho: Numbered = Field(description="the inverse hyperbolic tangents of ρ₁ and ρ₂")
    log_sd: Numbered = Field(description="of the errors of U and of V")

    def check(self) -> None:
        for key, count in (("alpha", len(self.log_f.ages)), ("atanh_rho", 2), ("log_sd", 2)):
            check_count(getattr(self, key), count, key)

    def innovations(self) -> tuple[Array, Array]:
        rho, shift, log_sd = self._by_component()
        parts = self.log_f.table @ self._to_components().T
        errors = parts[1:] - rho * parts[:-1] - shift
        return errors * np.exp(-log_sd), len(errors) * log_sd.sum() + len(parts) * math.log(parts.shape[1])

    def after(self, log_f: np.ndarray, innovations: np.ndarray) -> np.ndarray:
        (rho, shift, log_sd), matrix = self._by_component(), self._to_components()
        return np.linalg.solve(matrix, rho * (matrix @ log_f) + shift + np.exp(log_sd) * innovations)

    def _to_components(self) -> np.ndarray:
        """From the states to each U, and last V."""
        count = len(self.log_f.ages)
        return np.vstack([np.eye(count)[:-1] - 1 / count, np.full(count, 1 / count)])

    def _by_component(self) -> tuple[Array, Array, Array]:
        bound: Any = self
        is_mean = (np.arange(len(self.log_f.ages)) == len(self.log_f.ages) - 1).astype(int)
        return np.tanh(bound.atanh_rho)[is_mean], bound.alpha * (1 - 2 * is_mean), bound.log_sd[is_mean]
