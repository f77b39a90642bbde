"""What a predator eats."""

from typing import Literal

from pydantic import Field

from simest.observations.scalar import Measurement
from simest.observations.source import Predicted
from simest.population.consistency import check_name
from simest.population.history import History
from simest.population.stock import Stock


class Consumption(Measurement, kind="consumption"):
    """The fish that a predator kills in a season. Its `fleet` is the name of the predator."""

    units: Literal["weight", "numbers"] = Field("weight", description="of the fish that are eaten")

    def check_against(self, stock: Stock) -> None:
        check_name(self.fleet, stock.predators, "predator", "fleet")
        super().check_against(stock)

    def expected(self, history: History) -> Predicted:
        eaten = history.consumption(self.fleet, self.units)[self.year - history.first_year, self.in_season - 1]
        return Predicted(self.pooled(eaten), self.weighted(self.sd))
