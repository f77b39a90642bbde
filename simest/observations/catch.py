"""Catches, in each fleet's units."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, NonNegativeFloat

from simest.autodiff import Array
from simest.observations.lognormal import LognormalSource
from simest.observations.source import Expectation, require
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.stock import Stock
from simest.streams import Streams


class Removals(LognormalSource):
    """½ Σ (ln((1 + d) C / (Ĉ + d C)) / sd)², where the damping d keeps a catch that cannot be taken finite."""

    damping: NonNegativeFloat = Field(0, description="d; Stock Synthesis uses 0.1")

    def check(self) -> None:
        super().check()
        require(~(self.value < 0), "a catch cannot be negative", "value")
        first_of_its_year = np.isin(np.arange(len(self.year)), np.unique(self.year, return_index=True)[1])
        require(first_of_its_year, "repeated; a fleet has one catch a year", "year")

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        return {"value": np.nan_to_num(observed)}

    def objective(self, expected: Expectation, prepared: Mapping[str, Array]) -> Array:
        observed = prepared["value"]
        fished = observed > 0
        ratio = (expected.value + (self.damping * observed + ~fished)) / ((1 + self.damping) * observed + ~fished)
        return (np.log(ratio) ** 2 * (fished * (0.5 * self.use / expected.sd**2))).sum()

    def sample(self, expected: Expectation, streams: Streams, process: str) -> np.ndarray:
        return np.where(np.isnan(self.value), np.nan, super().sample(expected, streams, process))

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.fleet in stock.surveys:
            raise SettingError(f"'{self.fleet}' is a survey, which takes no catch", "fleet")

    def unobserved(self) -> np.ndarray:
        return np.zeros(self.value.shape)

    @property
    def usable_sd(self) -> np.ndarray:
        """A year without catch may have no sd. It gets the usual one, which serves if fishing resumes."""
        stated = self.sd > 0
        return np.where(stated, self.sd, np.median(self.sd[stated]) if stated.any() else 0.05)


class Catch(Removals, kind="catch"):
    """A fleet's catch by year.

    There is no fishing before the first value, or where the value is 0. Any later year that is blank or left out is
    missing, and its F is estimated.
    """

    def by_year(self, observed: np.ndarray, years: np.ndarray) -> np.ndarray:
        """The catch in each of the model's years, with NaN where it is missing."""
        catch = np.full(len(years), np.nan)
        catch[self.year - years[0]] = observed
        return np.where(np.cumsum(~np.isnan(catch)) == 0, 0.0, catch)

    def expected(self, history: History) -> Expectation:
        return Expectation(
            history.catch[self.year - history.first_year, history.fleet_number(self.fleet)], self.usable_sd
        )


class InitialCatch(Removals, kind="initial_catch"):
    """A fleet's yearly catch in the initial equilibrium. It has one row, dated the year before the first."""

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.value[0] > 0 and stock.fleets[self.fleet].initial_f.value == 0 and not self.damping:
            raise SettingError(f"an initial catch needs `fleets.{self.fleet}.initial_f` above 0", "value")

    def check_years(self, stock: Stock) -> None:
        require(self.year == stock.years[0] - 1, f"must be {stock.years[0] - 1}, the year before the first", "year")

    def expected(self, history: History) -> Expectation:
        dynamics, fleet = history.dynamics, history.fleet_number(self.fleet)
        f, per_recruit, recruits = dynamics.initial_equilibrium()
        per_f = (per_recruit.mean_numbers * dynamics.schedules.selected_in_catch_units[0, fleet]).sum()
        return Expectation(f[fleet : fleet + 1] * recruits * per_f, self.usable_sd)
