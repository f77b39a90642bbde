"""The data of a surplus production model: catches over intervals of time, and indices of biomass at instants."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from simest.autodiff import Array, logistic
from simest.observations.source import Predicted, Source, column, require
from simest.parameters.parameter import Value, parameter
from simest.parameters.settings import Settings
from simest.parameters.states import HALF_LOG_TWO_PI, standard_nll
from simest.population.stock import Stock
from simest.population.surplus_production import BiomassHistory
from simest.streams import Streams

FLEET = "fishery"


class Outliers(Settings):
    """An error has its usual sd with a probability p, and otherwise R times that."""

    logit_p: Value = parameter("", -20, 20, "the logit of p", varies=False)
    log_excess: Value = parameter("", -20, 10, "ln(R − 1)", varies=False)

    def mixture(self) -> tuple[Array, Array]:
        """p and R"""
        return logistic(self.logit_p), 1 + np.exp(self.log_excess)


class BiomassSeries(Source):
    """Lognormal about the model's value, with an sd of exp(`log_sd`) times the row's `sd`."""

    reserved = False

    fleet: str = Field(FLEET, description="a label")
    time: np.ndarray = column("a fraction of the year", 0)
    sd: np.ndarray = column("multiplies the sd", 1)
    log_sd: Value = parameter("", -20, 5, "the log of the sd of the log", varies=False)
    outliers: Outliers | None = None

    @property
    def times(self) -> np.ndarray:
        """As decimal years."""
        return self.year + self.time

    @property
    def ends(self) -> np.ndarray:
        return self.times

    def check(self) -> None:
        super().check()
        require((self.time >= 0) & (self.time <= 1), "must be a fraction of the year, from 0 to 1", "time")
        require(self.sd > 0, "must be above 0", "sd")
        require((self.value > 0) | ~self.use, "must be above 0; leave out the rows that have none", "value")
        require(self.super_period == 0, "these data have no super-periods", "super_period")

    def check_against(self, stock: Stock) -> None:
        self.check_years(stock)

    def log_median(self, history: BiomassHistory) -> Array:
        raise NotImplementedError

    def expected(self, history: Any) -> Predicted:
        """Its `parameters` are the p and R of any outliers."""
        mixture = np.stack(self.outliers.mixture()) if self.outliers else 0.0
        return Predicted(np.exp(self.log_median(history)), self.sd * np.exp(self.log_sd), mixture)

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        known = observed > 0
        return {
            "value": np.nan_to_num(observed),
            "log": np.log(np.where(known, observed, 1)),
            "used": 1.0 * (self.use & known),
        }

    def innovations(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        return np.where(prepared["used"], prepared["log"] - np.log(expected.value), 0.0) / expected.sd

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        z = self.innovations(expected, prepared)
        terms = standard_nll(z)
        if self.outliers:
            p, ratio = self.outliers.mixture()
            wide = 0.5 * (z / ratio) ** 2  # taken out of the sum, which then cannot underflow
            terms = wide + HALF_LOG_TWO_PI - np.log(p * np.exp(wide - 0.5 * z**2) + (1 - p) / ratio)
        return (prepared["used"] * (terms + np.log(expected.sd))).sum()

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        errors = streams.normal(process, self.year)
        if self.outliers:
            p, ratio = expected.parameters
            errors *= [
                1.0 if each.random() < p else ratio for each in streams.by_year(f"{process}/outliers", self.year)
            ]
        return expected.value * np.exp(expected.sd / math.sqrt(self.precision) * errors)

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        residual = np.log(self.value / expected.value) / expected.sd
        return {
            "observed": self.value,
            "expected": expected.value,
            "sd": expected.sd,
            "residual": residual,
            "time": self.time,
        }


class CatchInterval(BiomassSeries, kind="catch_interval"):
    """In a surplus production model, the catch in weight from a row's time on, for its `duration`."""

    duration: np.ndarray = column("in years", 1)
    exact: bool = Field(
        False, description="simulated catches have no error; the sd still says how hard a fit holds them"
    )

    @property
    def ends(self) -> np.ndarray:
        return self.times + self.duration

    def check(self) -> None:
        super().check()
        require((self.duration > 0) & (self.duration < 1000), "must be above 0, and below 1,000", "duration")
        require(
            np.append(True, self.times[1:] > self.ends[:-1] - 1e-6), "starts before the row above has ended", "year"
        )

    def log_median(self, history: BiomassHistory) -> Array:
        return np.log(history.catch_between(self.times, self.ends))

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        return self.without_noise(expected) if self.exact else super().sample(expected, streams, process)


class BiomassIndex(BiomassSeries, kind="biomass_index"):
    """In a surplus production model, q times the biomass at a row's time."""

    log_q: Value = parameter("", -60, 60, "log of catchability", varies=False)

    def log_median(self, history: BiomassHistory) -> Array:
        return self.log_q + history.log_biomass_at(self.times)
