"""Tags that are found when catches are scanned, as a measure of the size of a cohort when they were released."""

from collections.abc import Mapping

import numpy as np
import scipy

from simest.autodiff import Array, log_gamma, logistic
from simest.observations.at_age import by_group, check_groups
from simest.observations.source import Predicted, Source, column, require
from simest.parameters.parameter import Value, several
from simest.population.history import History
from simest.population.stock import Stock
from simest.streams import Streams


class Recaptures(Source, kind="recaptures"):
    """The count is negative binomial, with a mean of survival × released × scanned / N, and a size of φ times that.

    N is the numbers of the row's age at the start of the year of release, which is the row's year.
    """

    reserved = False

    age: np.ndarray = column("at release; an age above the model's last counts as that", dtype=int)
    released: np.ndarray = column("the number of fish that were tagged")
    scanned: np.ndarray = column("the number of the cohort's fish that were scanned, in the model's unit of numbers")
    group: np.ndarray = column("the type of tag, from 1", 1, int)
    logit_survival: Value = several(
        "", -20, 20, "of the share of the fish that survive tagging, by `group`", varies=False
    )
    log_phi: Value = several("", -20, 20, "ln φ, by `group`", varies=False)

    def check(self) -> None:
        super().check()
        require((self.value >= 0) | ~self.use, "expected a count of 0 or more", "value")
        require(self.super_period == 0, "recaptures have no super-periods", "super_period")
        for key in ("released", "scanned", "group"):
            require(getattr(self, key) > 0, "must be above 0", key)
        for key in ("logit_survival", "log_phi"):
            check_groups(self.group, getattr(self, key), "group", key)

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        require(self.age >= stock.ages[0], f"is below the model's first age, {stock.ages[0]}", "age")

    def expected(self, history: History) -> Predicted:
        """Its `parameters` are φ."""
        first, last = history.stock.ages
        numbers = history.numbers[:, 0].sum((1, 2))[self.year - history.first_year, np.minimum(self.age, last) - first]
        mean = logistic(by_group(self.logit_survival, self.group)) * (self.released * self.scanned) / numbers
        phi = np.exp(by_group(self.log_phi, self.group))
        return Predicted(mean, np.sqrt(mean * (1 + 1 / phi)), phi)

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        count, used = np.nan_to_num(observed), self.use & ~np.isnan(observed)
        return {"count": count, "log_factorial": scipy.special.gammaln(count + 1), "used": 1.0 * used}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        count, phi = prepared["count"], expected.parameters
        size = expected.value * phi
        ways = log_gamma(count + size) - log_gamma(size) - prepared["log_factorial"]
        return (prepared["used"] * (size * np.log1p(1 / phi) + count * np.log1p(phi) - ways)).sum()

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        phi, counts = expected.parameters, np.zeros(len(self.year))
        for year in np.unique(self.year).tolist():
            rows = self.year == year
            size, chance = expected.value[rows] * phi[rows], phi[rows] / (1 + phi[rows])
            counts[rows] = streams.generator(process, year).negative_binomial(size, chance)
        return counts

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        residual = (self.value - expected.value) / expected.sd
        columns = {"observed": self.value, "expected": expected.value, "sd": expected.sd, "residual": residual}
        return {"bin": 1.0 * self.age, **columns}
