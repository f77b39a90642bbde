"""Catches, in each fleet's units."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.observations.scalar import ScalarSource
from simest.observations.source import Predicted, require
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.stock import Stock
from simest.streams import Streams


class Removals(ScalarSource):
    """½ Σ (ln(C / Ĉ) / sd)², over the seasons with a catch."""

    @property
    def allows_no_expected_catch(self) -> bool:
        """Whether the term is finite where the model takes nothing of a catch."""
        return False

    def check(self) -> None:
        super().check()
        require(~(self.value < 0), "a catch cannot be negative", "value")
        firsts = np.unique(np.stack([self.year, self.in_season]), axis=1, return_index=True)[1]
        each = "season" if (self.in_season > 1).any() else "year"
        require(np.isin(np.arange(len(self.year)), firsts), f"repeated; a fleet has one catch a {each}", "year")
        require(self.super_period == 0, "catches have no super-periods", "super_period")

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        return {"value": np.nan_to_num(observed)}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        observed = prepared["value"]
        fished = observed > 0
        residuals = self.log_ratio(observed + ~fished, expected.value + ~fished)
        return (residuals**2 * (fished * (0.5 * self.use / expected.sd**2))).sum()

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        return np.where(np.isnan(self.value), np.nan, super().sample(expected, streams, process))

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.fleet not in stock.fleets:
            raise SettingError(f"'{self.fleet}' is a survey, which takes no catch", "fleet")

    def unobserved(self) -> np.ndarray:
        return np.zeros(self.value.shape)

    @property
    def usable_sd(self) -> np.ndarray:
        """A year without catch may have no sd. It gets the usual one, which serves if fishing resumes."""
        stated = self.sd > 0
        return np.where(stated, self.sd, np.median(self.sd[stated]) if stated.any() else 0.05)


class Catch(Removals, kind="catch"):
    """A fleet's retained catch by year and season.

    There is no fishing before the first value, or where the value is 0. Any later season that is blank or left out is
    missing, and its F is estimated.

    Its term is ½ Σ (ln(C / Ĉ) / sd)².
    """

    exact: bool = Field(
        False, description="simulated catches have no error; the sd still says how hard a fit holds them"
    )

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        return self.without_noise(expected) if self.exact else super().sample(expected, streams, process)

    def by_year(self, observed: np.ndarray, years: np.ndarray, seasons: int) -> np.ndarray:
        """(year, season), with NaN where the catch is missing."""
        catch = np.full((len(years), seasons), np.nan)
        catch[self.year - years[0], self.in_season - 1] = observed
        return np.where(np.cumsum(~np.isnan(catch)).reshape(catch.shape) == 0, 0.0, catch)

    def expected(self, history: History) -> Predicted:
        if history.stock.fleets[self.fleet].bycatch:  # its rows only mark when it fished
            return Predicted(np.nan_to_num(self.value), self.usable_sd)
        where = self.year - history.first_year, self.in_season - 1, history.fleet_number(self.fleet)
        return Predicted(history.catch[where], self.weighted(self.usable_sd))


class InitialCatch(Removals, kind="initial_catch"):
    """A fleet's catch in the initial equilibrium. It has a row for each season, dated the year before the first.

    A catch multiplier does not apply to it.
    """

    def check_against(self, stock: Stock) -> None:
        if stock.unfished_year is not None:
            raise SettingError("is of an equilibrium, so it does not go with `unfished_year`")
        super().check_against(stock)
        unfished = all(each.value == 0 for _, each in stock.fleets[self.fleet].initial_f.variants(""))
        if (self.value > 0).any() and unfished and not self.allows_no_expected_catch:
            raise SettingError(f"an initial catch needs `fleets.{self.fleet}.initial_f` above 0", "value")

    def check_years(self, stock: Stock) -> None:
        require(self.year == stock.years[0] - 1, f"must be {stock.years[0] - 1}, the year before the first", "year")

    def expected(self, history: History) -> Predicted:
        initial, fleet = history.initial, history.fleet_number(self.fleet)
        assert initial
        catches = [initial.per_recruit.catch(each - 1, "retained", "own")[fleet] for each in self.in_season.tolist()]
        return Predicted(initial.recruits * np.stack(catches), self.weighted(self.usable_sd))
