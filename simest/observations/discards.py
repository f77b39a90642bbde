"""Discards, dead or alive."""

from typing import Literal

from pydantic import Field

from simest.observations.scalar import Measurement
from simest.observations.source import Expectation
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.population.stock import Stock

_GUARD = 1e-7  # for a season without fishing


class Discards(Measurement, kind="discards"):
    """What a fleet selects in a season and does not keep (Methot 2005, 5.5 to 5.8)."""

    units: Literal["catch_units", "numbers", "fraction"] = Field(
        "catch_units", description="a fraction is of all that the fleet selects, in the units of its catch"
    )

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.fleet in stock.surveys or not stock.fleets[self.fleet].retention:
            raise SettingError(f"'{self.fleet}' discards nothing; discards need a fleet with `retention`", "fleet")

    def expected(self, history: History) -> Expectation:
        where = self.year - history.first_year, self.in_season - 1, history.fleet_number(self.fleet)
        value = history.taken("discarded", "numbers" if self.units == "numbers" else "own")[where]
        if self.units == "fraction":
            value = value / (value + history.taken("retained", "own")[where] + _GUARD)
        return Expectation(self.pooled(value), self.weighted(self.sd))
