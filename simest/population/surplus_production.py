"""A stock as one biomass, whose surplus production is that of Pella and Tomlinson (1969)."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, Row, scan
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Part, SettingError, Settings
from simest.parameters.states import Numbered, check_count

_SLACK = 1e-9  # in comparisons of times
_LEAST_LEFT = 0.01  # of a biomass, below which what a year leaves of it bends towards 0
_AT_A_TIME = ("log_biomass", "log_f", "log_biomass_ratio", "log_f_ratio")


class BiomassHistory(NamedTuple):
    """Each array has an entry for each of some evenly spaced times."""

    times: np.ndarray
    log_biomass: Array
    f: Array  # per year, from that time to the next
    log_usual_f: Array  # with any season averaged away
    interpolates: bool = False  # between two times; otherwise the nearer one counts, or on a tie the earlier

    @property
    def step(self) -> float:
        return float(self.times[1] - self.times[0])

    def nearest(self, times: np.ndarray) -> np.ndarray:
        return np.clip(np.ceil((times - self.times[0]) / self.step - 0.5 - _SLACK), 0, len(self.times) - 1).astype(int)

    def log_biomass_at(self, times: np.ndarray) -> Array:
        if not self.interpolates:
            return self.log_biomass[self.nearest(times)]
        before = np.clip((times - self.times[0]) // self.step, 0, len(self.times) - 2).astype(int)
        share = (times - self.times[before]) / self.step
        return (1 - share) * self.log_biomass[before] + share * self.log_biomass[before + 1]

    def catch_between(self, starts: np.ndarray, ends: np.ndarray) -> Array:
        return self.integral(self.f * np.exp(self.log_biomass), starts, ends)

    def integral(self, rate: Array, starts: np.ndarray, ends: np.ndarray) -> Array:
        """Over each span, from the rate at the start of each step in it."""
        first, end = (np.searchsorted(self.times, each - _SLACK) for each in (starts, ends))
        steps = first[:, None] + np.arange(max((end - first).max(), 1))
        return np.concatenate([rate, np.zeros(1)])[np.where(steps < end[:, None], steps, -1)].sum(1) * self.step


class DerivedPrior(Settings):
    """A normal prior on something that follows from the parameters or the states."""

    of: Literal[
        "log_r", "biomass_msy_over_k", "log_first_depletion", "log_alpha", "log_beta", "log_biomass", "log_f",
        "log_biomass_ratio", "log_f_ratio",
    ] = Field(
        description="r is the growth rate n^(n/(n−1)) m / K. α is each index's sd over that of biomass, "
        "and β the catch's "
        "over that of F. A ratio is to the value at MSY"
    )  # fmt: skip
    mean: float = Field(description="of the distribution")
    sd: PositiveFloat = Field(description="of the distribution")
    time: float | None = Field(
        None, description="of a biomass, an F or a ratio, as a decimal year; by default, the first"
    )

    def check(self) -> None:
        if self.time is not None and self.of not in _AT_A_TIME:
            raise SettingError(f"goes with {', '.join(_AT_A_TIME)}", "time")


class SurplusProduction(Part, family=True):
    """The stock is one biomass B, which grows by γ m (B/K − (B/K)ⁿ), where γ = n^(n/(n−1)) / (n − 1).

    It has no keys for ages, biology or fleets. Its data are of the kinds `catch_interval` and `biomass_index`.
    """

    log_m: Value = parameter("", -math.inf, math.inf, "ln m, the deterministic MSY", varies=False)
    log_k: Value = parameter("", -math.inf, math.inf, "ln K, the unfished biomass", varies=False)
    log_n: Value = parameter("", -10, 5, "ln n; n = 2 is Schaefer's model", default=math.log(2), varies=False)
    priors: tuple[DerivedPrior, ...] = Field((), description="beside any that the parameters have")

    def check(self) -> None:
        if abs(self.log_n.value) < 1e-6:
            raise SettingError("cannot be 0, where the curve is not defined; 0.001 is as good as Fox's model", "log_n")

    @property
    def log_r(self) -> Array:
        n = np.exp(self.log_n)
        return self.log_m - self.log_k + self.log_n * n / (n - 1)

    def growth_rate(self, log_biomass: Array) -> Array:
        """Surplus production over biomass."""
        power = np.expm1(self.log_n)
        return np.exp(self.log_r) / power * (1 - np.exp(power * (log_biomass - self.log_k)))

    def steady_biomass(self, f: Array) -> Array:
        power = np.expm1(self.log_n)
        return np.exp(self.log_k + np.log(np.maximum(1 - f * power * np.exp(-self.log_r), 1e-100)) / power)

    def at_msy(self) -> tuple[Array, Array, Array]:
        """F, the yield and the biomass."""
        biomass = np.exp(self.log_k - self.log_n / np.expm1(self.log_n))
        return np.exp(self.log_m) / biomass, np.exp(self.log_m), biomass

    def times(self, first: float, last: float) -> np.ndarray:
        """Those at which the stock is followed, for data that run from one decimal year to another."""
        raise NotImplementedError

    def one_year(self, log_biomass: float, f: float) -> tuple[float, float]:
        """The log biomass a year later, without any error, and the catch."""
        raise NotImplementedError


class PellaTomlinson(SurplusProduction, kind="pella_tomlinson"):
    """Each year's biomass is last year's, plus its surplus production, less its catch. F is the catch over the biomass.

    There is no process error. A catch that the stock cannot yield is cut, and then counts in the likelihood.
    """

    log_first_depletion: Value = parameter("", -10, 2, "of B / K in the first year", default=0, varies=False)

    def times(self, first: float, last: float) -> np.ndarray:
        return np.arange(math.floor(first), math.ceil(last - _SLACK) + 1.0)

    def run(self, times: np.ndarray, catch: Array = None, f: Array = None) -> BiomassHistory:
        """Under each year's catch, or else its F."""

        def step(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
            after, taken = self._year(state[0], row(f) * np.exp(state[0]) if catch is None else row(catch))
            return [after], [state[0], taken * np.exp(-state[0])]

        (last,), (before, rates) = scan(step, [self.log_k + self.log_first_depletion], len(times) - 1)
        rates = np.concatenate([rates, rates[-1:]])
        return BiomassHistory(times, np.concatenate([before, last[None]]), rates, np.log(rates + 1e-100), True)

    def one_year(self, log_biomass: float, f: float) -> tuple[float, float]:
        return self._year(log_biomass, f * math.exp(log_biomass))

    def _year(self, log_biomass: Array, catch: Array) -> tuple[Array, Array]:
        biomass = np.exp(log_biomass)
        grown = biomass * _kept_above_zero(1 + self.growth_rate(log_biomass))
        left = grown * _kept_above_zero(1 - catch / grown)
        return np.log(left), grown - left


def _kept_above_zero(share: Array) -> Array:
    return np.maximum(share, _LEAST_LEFT) * _LEAST_LEFT / (2 * _LEAST_LEFT - np.minimum(share, _LEAST_LEFT))


class Spict(SurplusProduction, kind="spict"):
    """Biomass and F are states in continuous time, which is taken in short steps (Pedersen and Berg 2017).

    d ln B = (production / B − F − σ_B² / 2) dt + σ_B dW, and ln F is a random walk. The first states have flat priors.
    """

    log_sd_biomass: Value = parameter("", -20, 5, "ln σ_B", varies=False)
    log_sd_f: Value = parameter("", -20, 5, "the log sd of the change in ln F over a year", varies=False)
    log_seasons: Numbered | None = Field(
        None, description="three coefficients, after one of 0, of a periodic spline of ln F with knots at the quarters"
    )
    step: float = Field(1 / 16, ge=1 / 512, le=1, description="in years")
    earlier_steps: NonNegativeInt = Field(0, le=10_000, description="before the first observation")
    advice_interval: tuple[float, float] | None = Field(
        None, description="as decimal years; by default, the first whole year after the data"
    )
    until: float | None = Field(None, description="the stock is followed at least to this time")
    reference_points: Literal["stochastic", "deterministic"] = Field(
        "stochastic", description="whether they allow for σ_B (Bordet and Rivest 2014)"
    )

    def check(self) -> None:
        super().check()
        check_count(self.log_seasons, 3, "log_seasons")
        if self.advice_interval and not self.advice_interval[0] + self.step <= self.advice_interval[1]:
            raise SettingError("expected a start, and an end at least one step later", "advice_interval")

    def interval_of_advice(self, last: float) -> tuple[float, float]:
        return self.advice_interval or (math.ceil(last - _SLACK), math.ceil(last - _SLACK) + 1)

    def times(self, first: float, last: float) -> np.ndarray:
        steps = math.ceil((max(self.interval_of_advice(last)[1], self.until or last) - first) / self.step - _SLACK)
        return first + self.step * np.arange(-self.earlier_steps, steps + 1)

    def at_msy(self) -> tuple[Array, Array, Array]:
        f, catch, biomass = super().at_msy()
        if self.reference_points == "deterministic":
            return f, catch, biomass
        n, variance = np.exp(self.log_n), np.exp(2 * self.log_sd_biomass)
        return (
            f - variance * (n - 1) * (1 - f) / (2 - f) ** 2,
            catch * (1 - variance * n / 2 / (1 - (1 - f) ** 2)),
            biomass * (1 - variance * (1 + f * (n - 2) / 2) / (f * (2 - f) ** 2)),
        )

    def history(self, times: np.ndarray, log_biomass: Array, log_f: Array) -> BiomassHistory:
        season = self._season(times)
        return BiomassHistory(times, log_biomass, np.exp(log_f + season), log_f + np.log(np.exp(season).mean()))

    def after_step(self, log_biomass: Array, f: Array) -> Array:
        """The expected log biomass."""
        return log_biomass + self.step * (self.growth_rate(log_biomass) - f - 0.5 * np.exp(2 * self.log_sd_biomass))

    def next_log_f(self, log_f: Array, log_change: Array, is_ahead: np.ndarray) -> Array:
        """The expected ln F a step later, under a known change. `is_ahead` marks the steps after the data."""
        return log_f + log_change

    def simulated(self, first: Array, f: Array, errors: Array) -> Array:
        """Log biomass at each time, from its first value, each step's F and each step's error."""

        def step(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
            after = self.after_step(state[0], row(f)) + row(errors)
            return [after], [after]

        return np.concatenate([first[None], scan(step, [first], len(errors))[1][0]])

    @property
    def log_sds_of_a_step(self) -> Array:
        """Of the errors in ln B and in ln F."""
        return np.stack([self.log_sd_biomass, self.log_sd_f]) + 0.5 * math.log(self.step)

    def one_year(self, log_biomass: float, f: float) -> tuple[float, float]:
        catch = 0.0
        for _ in range(round(1 / self.step)):
            log_biomass, catch = self.after_step(log_biomass, f), catch + self.step * f * math.exp(log_biomass)
        return log_biomass, catch

    def _season(self, times: np.ndarray) -> Array:
        """A quadratic B-spline."""
        coefficients: Any = self.log_seasons
        if coefficients is None:
            return np.zeros(len(times))
        quarter, x = np.divmod(4 * times + _SLACK, 1)
        weights = np.stack([(1 - x) ** 2 / 2, 0.5 + x - x**2, x**2 / 2], axis=1)
        return (
            np.concatenate([np.zeros(1), coefficients])[(quarter.astype(int)[:, None] + range(3)) % 4] * weights
        ).sum(1)
