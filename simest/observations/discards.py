"""Discards, dead or alive."""

from typing import Literal

from pydantic import Field

from simest.observations.scalar import Measurement
from simest.observations.source import Predicted
from simest.parameters.settings import SettingError
from simest.population.at_age import Units
from simest.population.history import History
from simest.population.stock import Stock

_GUARD = 1e-7  # for a season without fishing


class Discards(Measurement, kind="discards"):
    """What a fleet selects in a season and does not keep (Methot 2005, 5.5 to 5.8)."""

    units: Literal["catch_units", "numbers", "fraction"] = Field(
        "catch_units", description="a fraction is of all that the fleet selects, in the units of its catch"
    )

    dead: bool = Field(False, description="whether only those that die are counted")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if self.fleet not in stock.fleets or not stock.fleets[self.fleet].has_discards:
            raise SettingError(f"'{self.fleet}' discards nothing; discards need a fleet with `retention`", "fleet")

    def expected(self, history: History) -> Predicted:
        where = self.year - history.first_year, self.in_season - 1, history.fleet_number(self.fleet)
        units: Units = "numbers" if self.units == "numbers" else "own"
        kept, discarded = history.catch_by("retained", units)[where], history.catch_by("discarded", units)[where]
        value = history.catch_by("dead", units)[where] - kept if self.dead else discarded
        if self.units == "fraction":
            value = value / (discarded + kept + _GUARD)
        return Predicted(self.pooled(value), self.weighted(self.sd))
